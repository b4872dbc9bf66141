"""Copies of the urn for splitting. They are looked at every step, and part by their own random numbers."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.copies import Gas
from .arrays import Walkers
from .engine import MOST_STEPS_AT_ONCE, SLICE
from .jobs import TALLY


class CompiledCopies:
    def __init__(self, gas: Gas, count: int) -> None:
        self.job, self.jobs = gas.job, gas.job.repeat(count)

    def _renew(self, copies: np.ndarray, left: Any, streams: np.ndarray) -> None:
        self.jobs["start"][copies], self.jobs["realization"][copies], self.jobs["key"][copies] = (
            left,
            streams,
            self.job["key"],
        )

    def start(self, copies: np.ndarray, n_right: int, streams: np.ndarray) -> None:
        self._renew(copies, self.job["n"] - n_right, streams)

    def branch(self, parents: np.ndarray, children: np.ndarray, streams: np.ndarray, kick: float) -> None:
        self._renew(children, self.jobs["start"][parents], streams)

    def run(self, legs: np.ndarray, bins: np.ndarray, histogram: np.ndarray, pulse: Callable[[], None]) -> None:
        jobs = self.jobs[legs["copy"]]
        jobs["key"][:, 2] += 1  # each leg counts its steps from 0
        self._walk(jobs, legs, bins, histogram, pulse)
        self.jobs[legs["copy"]] = jobs

    def _walk(self, jobs: np.ndarray, legs: np.ndarray, bins: np.ndarray, histogram: np.ndarray, pulse: Any) -> None:
        from .walker import explore

        current = 0
        while current < legs.size:
            current = explore(jobs, legs, bins, histogram, current, SLICE)
            pulse()


class ArrayCopies(CompiledCopies):
    """The same numbers from the array code. `gpu` is None for NumPy."""

    def __init__(self, gpu: Any, gas: Gas, count: int) -> None:
        super().__init__(gas, count)
        self.xp: Any = gpu.cupy if gpu else np
        self.current: Any = gpu.current if gpu else contextlib.nullcontext

    def _walk(self, jobs: np.ndarray, legs: np.ndarray, bins: np.ndarray, histogram: np.ndarray, pulse: Any) -> None:
        while (going := np.flatnonzero(legs["ended"] == 0)).size:
            part, tallies = legs[going], np.zeros(going.size, TALLY)
            tallies["now"], tallies["left"] = part["looks"], jobs["start"][going]
            with self.current():
                path = Walkers(self.xp, jobs[going], tallies, np.zeros((going.size, 2))).path(MOST_STEPS_AT_ONCE // 4)[
                    1:
                ]
                path = path if self.xp is np else self.xp.asnumpy(path)
            levels, looks = np.abs(self.job["n"] - 2 * path), part["looks"] + np.arange(1, len(path) + 1)[:, None]
            ends = (looks >= part["most_looks"]) | (levels <= part["low"]) | (levels >= part["high"])
            seen = ends.cumsum(axis=0) <= ends
            last = seen.sum(axis=0) - 1, np.arange(going.size)
            np.add.at(histogram, bins[levels[seen]], 1)
            part["least"] = np.where(seen, levels, part["least"]).min(axis=0).clip(max=part["least"])
            part["most"] = np.where(seen, levels, part["most"]).max(axis=0).clip(min=part["most"])
            part["level"], part["looks"], part["ended"] = levels[last], looks[last], ends[last]
            legs[going], jobs["start"][going] = part, path[last]
            pulse()
