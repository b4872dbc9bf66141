"""The two engines of the Ehrenfest urn: batches of walks in compiled code, and in array code."""

import contextlib
from typing import Any

import numpy as np

from .._base.checks import BackendError
from .._base.engine import Outcome, State
from .._base.gpu import Gpu
from .._base.scheme import SaveAt
from .arrays import Walkers
from .jobs import ACCUMULATORS, JOB, NO_TARGET, NOT_REACHED, Recordings, result_rows, sample_steps

SLICE = 10**7  # The compiled code returns after so many steps, so that a run can be stopped and saved.
# The array code draws about so many random numbers at once: what fits in a CPU's cache, or what fills a GPU.
CPU_DRAWS = 2**15
GPU_DRAWS = 2**22
MOST_STEPS_AT_ONCE = 512


class ArrayLibrary:
    """NumPy, or CuPy on one GPU, behind one interface. `xp` is the module."""

    def __init__(self, gpu: Gpu | None) -> None:
        self.gpu = gpu
        self.xp: Any = np if gpu is None else gpu.cupy

    def current(self) -> contextlib.AbstractContextManager[None]:
        """Return the context within which the arrays may be used."""
        return contextlib.nullcontext() if self.gpu is None else self.gpu.current()

    def to_host(self, array: Any) -> np.ndarray:
        return array if self.gpu is None else self.xp.asnumpy(array)


class _WalkBatch:
    """The state of a batch of walks on the host, which both engines keep in the same form."""

    def __init__(self, save_at: SaveAt, jobs: np.ndarray, paused: dict[int, State]) -> None:
        samples = jobs["samples"][0]
        self.jobs = jobs
        self.accumulators = np.zeros(jobs.size, ACCUMULATORS)
        self.accumulators["left"] = jobs["start"]
        self.accumulators["passage"] = NOT_REACHED
        self.n_left = np.zeros((jobs.size, samples), np.int32)
        self.recordings = Recordings.empty(jobs.size, save_at.times, samples if save_at.counts else 0)
        # Checkpoints hold these arrays under these keys, and the accumulators under the key "tally".
        arrays = {"n_left": self.n_left, "snapshots": self.recordings.snapshots, "moves": self.recordings.moves}
        self.saved_arrays = {key: array for key, array in arrays.items() if array.size}
        for walk, state in paused.items():
            self._restore(walk, state)

    def _restore(self, walk: int, state: State) -> None:
        """Put one walk in a state, which is either a start that the user gave or that of a paused walk."""
        if "start" in state:
            self.accumulators["left"][walk] = state["start"][0]
            return
        self.accumulators[walk] = state["tally"][0]
        for key, array in self.saved_arrays.items():
            array[walk] = state[key]

    def _state(self, walk: int) -> State:
        arrays = {key: array[walk] for key, array in self.saved_arrays.items()}
        return {"tally": self.accumulators[walk : walk + 1], **arrays}

    def _recording(self, finished: np.ndarray) -> dict[str, np.ndarray]:
        """Return the snapshots and the cumulative counts of finished walks, as far as they were asked for."""
        recording = {}
        if self.recordings.snapshots.size:
            recording["snapshot_n_left"] = self.recordings.snapshots[finished]
        if self.recordings.moves.size:
            samples = self.n_left.shape[1]
            steps = sample_steps(self.jobs["t_end"][finished, None], samples, np.arange(samples))
            recording["crossings"] = self.recordings.moves[finished].cumsum(axis=1)
            recording["reversals"] = steps - recording["crossings"]
        return recording

    def progress(self) -> float:
        return float(np.sum(self.accumulators["now"] / self.jobs["t_end"]))

    def outcome(self) -> Outcome:
        now = self.accumulators["now"]
        finished = np.flatnonzero(now == self.jobs["t_end"])
        under_way = np.flatnonzero((now > 0) & (now < self.jobs["t_end"]))
        with_target = bool(self.jobs["target"][0] != NO_TARGET)
        rows = result_rows(self.jobs[finished], self.accumulators[finished], self.n_left[finished], with_target)
        paused = {walk: self._state(walk) for walk in under_way.tolist()}
        return Outcome(finished, rows, paused, self._recording(finished))

    def continuations(self) -> dict[int, State]:
        finished = np.flatnonzero(self.accumulators["now"] == self.jobs["t_end"])
        return {walk: {"start": self.accumulators["left"][[walk]]} for walk in finished.tolist()}


class CompiledBatch(_WalkBatch):
    """A batch whose walks are run one after another."""

    first_unfinished = 0

    def advance(self) -> bool:
        from .walker import advance  # Numba is imported only by the back end that needs it.

        self.first_unfinished = advance(
            self.jobs, self.accumulators, self.n_left, self.recordings, self.first_unfinished, SLICE
        )
        return self.first_unfinished < self.jobs.size


class ArrayBatch(_WalkBatch):
    """A batch whose walks are run together, on a GPU or else with NumPy.

    Only the walks that have the first one's window and have come equally far are run. The rest are left untouched.
    """

    def __init__(self, gpu: Gpu | None, save_at: SaveAt, jobs: np.ndarray, paused: dict[int, State]) -> None:
        super().__init__(save_at, jobs, paused)
        clocks = np.stack([self.accumulators["now"], jobs["t_burn"], jobs["t_end"]], axis=1)
        self.running = np.flatnonzero((clocks == clocks[0]).all(axis=1))
        self.library = ArrayLibrary(gpu)
        draws = CPU_DRAWS if gpu is None else GPU_DRAWS
        counters = draws // (2 * self.running.size) + 1
        self.steps_at_once = min(2 * counters, MOST_STEPS_AT_ONCE)
        self.walkers: Any = None

    def _new_walkers(self) -> Walkers:
        walks = self.running
        return Walkers(
            self.library.xp, self.jobs[walks], self.accumulators[walks], self.n_left[walks], self.recordings.of(walks)
        )

    def advance(self) -> bool:
        with self.library.current():
            try:
                if self.walkers is None:
                    self.walkers = self._new_walkers()
                self.walkers.advance(self.steps_at_once)
            except MemoryError as error:
                raise BackendError(f"no memory for {self.running.size} walkers ({error}); use backend='cpu'") from None
        self.accumulators["now"][self.running] = self.walkers.now
        return self.walkers.now < self.walkers.t_end

    def outcome(self) -> Outcome:
        to_host = self.library.to_host
        with self.library.current():
            for name, values in self.walkers.accumulators.items():
                self.accumulators[name][self.running] = to_host(values)
            self.n_left[self.running] = to_host(self.walkers.n_left)
            self.recordings.snapshots[self.running] = to_host(self.walkers.snapshots)
            self.recordings.moves[self.running] = to_host(self.walkers.moves)
        return super().outcome()


def prepare() -> None:
    """Compile the walker, or load it from the cache, by running an empty batch."""
    from .walker import advance

    advance(np.zeros(0, JOB), np.zeros(0, ACCUMULATORS), np.zeros((0, 2), np.int32), Recordings.empty(0), 0, 0)
