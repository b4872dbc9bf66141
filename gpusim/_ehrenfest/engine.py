"""The Ehrenfest Monte Carlo as engines."""

import contextlib
from typing import Any

import numpy as np

from .._base.checks import BackendError
from .._base.engine import Outcome, State
from .._base.scheme import SaveAt
from .arrays import Walkers
from .jobs import TALLY, WALK, Watched, rows, sample_steps

SLICE = 10**7  # steps of the compiled walker between two looks at the outside world
CACHE_DRAWS, GPU_DRAWS = 2**15, 2**22  # drawn at once by the array code
MOST_STEPS_AT_ONCE = 512


class _Walks:
    def __init__(self, save_at: SaveAt, jobs: np.ndarray, paused: dict[int, State]) -> None:
        self.jobs, self.tallies = jobs, np.zeros(jobs.size, TALLY)
        self.tallies["left"], self.tallies["passage"] = jobs["start"], -1
        self.n_left = np.zeros((jobs.size, jobs["samples"][0]), np.int32)
        self.watched = Watched.empty(jobs.size, save_at.times, self.n_left.shape[1] * save_at.counts)
        self.parts = {"n_left": self.n_left, "snapshots": self.watched.at_stops, "moves": self.watched.moves}
        self.parts = {name: part for name, part in self.parts.items() if part.size}
        for k, saved in paused.items():
            if "start" in saved:
                self.tallies["left"][k] = saved["start"][0]
                continue
            self.tallies[k] = saved["tally"][0]
            for name, part in self.parts.items():
                part[k] = saved[name]

    def progress(self) -> float:
        return float(np.sum(self.tallies["now"] / self.jobs["t_end"]))

    def outcome(self) -> Outcome:
        ended = self.tallies["now"] == self.jobs["t_end"]
        under_way = np.flatnonzero(~ended & (self.tallies["now"] > 0)).tolist()
        paused = {
            k: {"tally": self.tallies[k : k + 1], **{n: part[k] for n, part in self.parts.items()}} for k in under_way
        }
        table = rows(self.jobs[ended], self.tallies[ended], self.n_left[ended], bool(self.jobs["target"][0] >= 0))
        recording = {"snapshot_n_left": self.watched.at_stops[ended]} if "snapshots" in self.parts else {}
        if "moves" in self.parts:
            samples, recording["crossings"] = self.n_left.shape[1], self.watched.moves[ended].cumsum(axis=1)
            recording["reversals"] = (
                sample_steps(self.jobs["t_end"][ended, None], samples, np.arange(samples)) - recording["crossings"]
            )
        return Outcome(np.flatnonzero(ended), table, paused, recording)


class CompiledWalks(_Walks):
    current = 0

    def advance(self) -> bool:
        from .walker import advance

        self.current = advance(self.jobs, self.tallies, self.n_left, self.watched, self.current, SLICE)
        return self.current < self.jobs.size


class ArrayWalks(_Walks):
    """Takes the jobs that are in step with the first. `gpu` is None for NumPy."""

    def __init__(self, gpu: Any, save_at: SaveAt, jobs: np.ndarray, paused: dict[int, State]) -> None:
        super().__init__(save_at, jobs, paused)
        clocks = np.stack([self.tallies["now"], jobs["t_burn"], jobs["t_end"]], axis=1)
        self.taken = np.flatnonzero((clocks == clocks[0]).all(axis=1))
        self.xp: Any = gpu.cupy if gpu else np
        self.current: Any = gpu.current if gpu else contextlib.nullcontext
        self.draws = GPU_DRAWS if gpu else CACHE_DRAWS
        self.walkers: Any = None

    def advance(self) -> bool:
        with self.current():
            try:
                if self.walkers is None:
                    jobs, tallies, n_left = (part[self.taken] for part in (self.jobs, self.tallies, self.n_left))
                    watched = Watched(self.watched.stops, *(part[self.taken] for part in self.watched[1:]))
                    self.walkers = Walkers(self.xp, jobs, tallies, n_left, watched)
                self.walkers.advance(min(2 * (self.draws // (2 * self.taken.size) + 1), MOST_STEPS_AT_ONCE))
            except MemoryError as error:
                raise BackendError(f"no memory for {self.taken.size} walkers ({error}); use backend='cpu'") from None
        self.tallies["now"][self.taken] = self.walkers.now
        return self.walkers.now < self.walkers.t_end

    def outcome(self) -> Outcome:
        to_host = np.asarray if self.xp is np else self.xp.asnumpy
        with self.current():
            for name, values in self.walkers.sums.items():
                self.tallies[name][self.taken] = to_host(values)
            self.n_left[self.taken] = to_host(self.walkers.n_left)
            self.watched.at_stops[self.taken] = to_host(self.walkers.at_stops)
            self.watched.moves[self.taken] = to_host(self.walkers.moves)
        return super().outcome()


def prepare() -> None:
    from .walker import advance

    advance(np.zeros(0, WALK), np.zeros(0, TALLY), np.zeros((0, 2), np.int32), Watched.empty(0), 0, 0)
