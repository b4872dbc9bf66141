"""Copies of the urn for splitting. They are looked at every step, and part by their own random numbers."""

import contextlib
from typing import Any

import numpy as np

from .._base.engine import State
from .._base.replicas import ReplicaSystem
from .arrays import Walkers
from .engine import MOST_STEPS_AT_ONCE, SLICE
from .jobs import TALLY, Watched


class CompiledReplicas:
    def __init__(self, gas: ReplicaSystem, count: int) -> None:
        self.job, self.jobs, self.bins = gas.job, gas.job.repeat(count), gas.bins()

    def _renew(self, replicas: np.ndarray, left: Any, streams: np.ndarray) -> None:
        self.jobs["start"][replicas], self.jobs["realization"][replicas], self.jobs["key"][replicas] = (
            left,
            streams,
            self.job["key"],
        )

    def start(self, replicas: np.ndarray, n_right: int, streams: np.ndarray) -> None:
        self._renew(replicas, self.job["n"] - n_right, streams)

    def branch(self, parents: np.ndarray, children: np.ndarray, streams: np.ndarray, kick: float) -> None:
        self._renew(children, self.jobs["start"][parents], streams)

    def saved(self) -> State:
        return {"walks": self.jobs}

    def load(self, saved: State) -> None:
        self.jobs[:] = saved["walks"]

    def run(self, trials: np.ndarray, histogram: np.ndarray) -> None:
        going = np.flatnonzero(trials["ended"] == 0)
        part = trials[going]
        jobs = self.jobs[part["replica"]]
        jobs["key"][:, 2] += 1  # each leg counts its steps from 0
        self._walk(jobs, part, histogram)
        jobs["key"][:, 2] -= part["ended"] == 0
        self.jobs[part["replica"]], trials[going] = jobs, part

    def _walk(self, jobs: np.ndarray, trials: np.ndarray, histogram: np.ndarray) -> None:
        from .walker import explore

        explore(jobs, trials, self.bins, histogram, 0, SLICE)


class ArrayReplicas(CompiledReplicas):
    """The same numbers from the array code. `gpu` is None for NumPy."""

    def __init__(self, gpu: Any, gas: ReplicaSystem, count: int) -> None:
        super().__init__(gas, count)
        self.xp: Any = gpu.cupy if gpu else np
        self.current: Any = gpu.current if gpu else contextlib.nullcontext

    def _walk(self, jobs: np.ndarray, trials: np.ndarray, histogram: np.ndarray) -> None:
        taken = np.flatnonzero(trials["samples"] == trials["samples"].min())  # walkers go in step
        part, tallies = trials[taken], np.zeros(taken.size, TALLY)
        tallies["now"], tallies["left"] = part["samples"], jobs["start"][taken]
        with self.current():
            walkers = Walkers(self.xp, jobs[taken], tallies, np.zeros((taken.size, 2)), Watched.empty(taken.size))
            path = walkers.path(MOST_STEPS_AT_ONCE // 4)[1:]
            path = path if self.xp is np else self.xp.asnumpy(path)
        levels, looks = np.abs(self.job["n"] - 2 * path), part["samples"] + np.arange(1, len(path) + 1)[:, None]
        ends = (looks >= part["most_samples"]) | (levels <= part["low"]) | (levels >= part["high"])
        seen = ends.cumsum(axis=0) <= ends
        last = seen.sum(axis=0) - 1, np.arange(taken.size)
        np.add.at(histogram, self.bins[levels[seen]], 1)
        part["least"] = np.where(seen, levels, part["least"]).min(axis=0).clip(max=part["least"])
        part["most"] = np.where(seen, levels, part["most"]).max(axis=0).clip(min=part["most"])
        part["order_parameter"], part["samples"], part["ended"] = levels[last], looks[last], ends[last]
        trials[taken], jobs["start"][taken] = part, path[last]
