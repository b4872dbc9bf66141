"""Replicas of the Ehrenfest urn, for `switching`.

A replica is a job record whose `start` is its present content. Its order parameter is sampled after every step.
Replicas need no kick, since each has random numbers of its own.
"""

import numpy as np

from .._base.engine import State
from .._base.gpu import Gpu
from .._base.replicas import ReplicaSystem
from .arrays import Walkers
from .engine import MOST_STEPS_AT_ONCE, SLICE, ArrayLibrary
from .jobs import ACCUMULATORS, Recordings


class CompiledReplicas:
    """`count` replicas, whose trials are run one after another."""

    def __init__(self, system: ReplicaSystem, count: int) -> None:
        self.job = system.job
        self.jobs = system.job.repeat(count)
        self.bins = system.bins()

    def _renew(self, replicas: np.ndarray, left: np.ndarray, streams: np.ndarray) -> None:
        """Give these replicas new contents, and put each at the beginning of its stream of random numbers."""
        self.jobs["start"][replicas] = left
        self.jobs["realization"][replicas] = streams
        self.jobs["key"][replicas] = self.job["key"]

    def start(self, replicas: np.ndarray, n_right: int, streams: np.ndarray) -> None:
        self._renew(replicas, self.job["n"] - n_right, streams)

    def branch(self, parents: np.ndarray, children: np.ndarray, streams: np.ndarray, kick: float) -> None:
        self._renew(children, self.jobs["start"][parents], streams)

    def saved(self) -> State:
        return {"walks": self.jobs}

    def load(self, saved: State) -> None:
        self.jobs[:] = saved["walks"]

    def run(self, trials: np.ndarray, histogram: np.ndarray) -> None:
        """Take the unfinished trials further, for a fraction of a second."""
        unfinished = np.flatnonzero(trials["ended"] == 0)
        running = trials[unfinished]
        jobs = self.jobs[running["replica"]]
        # Each trial counts its steps from 0, so it needs a key of its own. The new key is kept once the trial ends.
        jobs["key"][:, 2] += 1
        self._walk(jobs, running, histogram)
        jobs["key"][running["ended"] == 0, 2] -= 1
        self.jobs[running["replica"]] = jobs
        trials[unfinished] = running

    def _walk(self, jobs: np.ndarray, trials: np.ndarray, histogram: np.ndarray) -> None:
        from .walker import run_trials  # Numba is imported only by the back end that needs it.

        run_trials(jobs, trials, self.bins, histogram, SLICE)


class ArrayReplicas(CompiledReplicas):
    """Replicas whose trials are run together, on a GPU or else with NumPy. The numbers are the compiled code's."""

    def __init__(self, gpu: Gpu | None, system: ReplicaSystem, count: int) -> None:
        super().__init__(system, count)
        self.library = ArrayLibrary(gpu)

    def _next_contents(self, jobs: np.ndarray, now: int) -> np.ndarray:
        """Return the left urn's content after each of the next steps, over (step, replica)."""
        accumulators = np.zeros(jobs.size, ACCUMULATORS)
        accumulators["now"] = now
        accumulators["left"] = jobs["start"]
        unused_samples = np.zeros((jobs.size, 2))
        with self.library.current():
            walkers = Walkers(self.library.xp, jobs, accumulators, unused_samples, Recordings.empty(jobs.size))
            return self.library.to_host(walkers.walk(MOST_STEPS_AT_ONCE // 4)[1:])

    def _walk(self, jobs: np.ndarray, trials: np.ndarray, histogram: np.ndarray) -> None:
        now = trials["samples"].min()
        chosen = np.flatnonzero(trials["samples"] == now)  # The array code needs walks that have come equally far.
        running = trials[chosen]
        contents = self._next_contents(jobs[chosen], now)

        # These arrays are over (step, replica). The steps after a trial's first end are thrown away.
        order_parameter = np.abs(self.job["n"] - 2 * contents)
        samples = running["samples"] + np.arange(1, len(contents) + 1)[:, None]
        is_outside = (order_parameter <= running["low"]) | (order_parameter >= running["high"])
        is_end = is_outside | (samples >= running["most_samples"])
        earlier_ends = is_end.cumsum(axis=0) - is_end
        is_taken = earlier_ends == 0
        last_step = is_taken.sum(axis=0) - 1, np.arange(chosen.size)

        np.add.at(histogram, self.bins[order_parameter[is_taken]], 1)
        running["least"] = np.minimum(running["least"], order_parameter.min(0, where=is_taken, initial=2**62))
        running["most"] = np.maximum(running["most"], order_parameter.max(0, where=is_taken, initial=0))
        running["order_parameter"] = order_parameter[last_step]
        running["samples"] = samples[last_step]
        running["ended"] = is_end[last_step]
        trials[chosen] = running
        jobs["start"][chosen] = contents[last_step]
