"""The host side of kernels/replicas.cu. The particles stay on the device; only the ledgers and the legs travel."""

import time

import numpy as np

from ..._base.engine import State
from ..._base.replicas import TRIAL, ReplicaSystem, TrialGroup
from ..layout import JOB, PAGE, RUNNING, slots
from ..states.batch_state import Setup, fresh_replicas, raise_faults
from ..states.stored import restored_accumulators
from .engine import FIRST_BUDGET, next_budget
from .memory import NOTHING, Gases, as_given, as_state
from .records import BRANCHING, TRIAL_OFFSETS
from .shape import ENTRY_BYTES, fitted, shape_for
from .source import Kernels

# Gate visits of a block in one launch. A block whose leg has ended waits for the others, so launches are short.
MOST_BUDGET = 200_000
USUAL_CROWD = 4  # blocks on a multiprocessor, for which the steps are cut


class CudaReplicas:
    """One task's part of a `CudaReplicaPool`."""

    def __init__(self, replica_pool: "CudaReplicaPool", number: int, count: int) -> None:
        self.replica_pool, self.number, self.job = replica_pool, number, replica_pool.jobs[number : number + 1]
        self.size, self.batch_accumulators = (
            slots(int(self.job["n"][0])),
            np.zeros(count, replica_pool.setup.variant.accumulators),
        )
        self.offsets, self.pages = (
            replica_pool.gases.offsets[number] + self.size * np.arange(count),
            range(self.size // PAGE),
        )

    def start(self, replicas: np.ndarray, n_right: int, streams: np.ndarray) -> None:
        fresh, gases = fresh_replicas(self.replica_pool.setup, self.job, n_right, streams), self.replica_pool.gases
        with self.replica_pool.gpu.current():
            if fresh.is_plain():
                gases.start(fresh.jobs, fresh.batch_accumulators, self.offsets[replicas], NOTHING, self.pages)
            for k in () if fresh.is_plain() else range(replicas.size):
                state, one = fresh.begin(k), slice(k, k + 1)
                assert state is not None
                given = gases.moved(as_given(state))
                gases.start(
                    fresh.jobs[one], fresh.batch_accumulators[one], self.offsets[replicas[one]], given, self.pages
                )
        self.batch_accumulators[replicas] = fresh.batch_accumulators
        raise_faults(fresh.batch_accumulators)

    def branch(self, parents: np.ndarray, children: np.ndarray, streams: np.ndarray, kick: float) -> None:
        self.batch_accumulators[children], births, gases = (
            self.batch_accumulators[parents],
            np.zeros(parents.size, BRANCHING),
            self.replica_pool.gases,
        )
        births["job"], births["parent"], births["child"] = self.number, self.offsets[parents], self.offsets[children]
        births["stream"], births["now"] = streams, self.batch_accumulators["now"][parents]
        with self.replica_pool.gpu.current():
            arguments = self.replica_pool.jobs_there, gases.moved(births), gases.records, gases.tags, np.float64(kick)
            gases.kernels.branch((parents.size, len(self.pages)), (128,), arguments)

    def saved(self) -> State:
        with self.replica_pool.gpu.current():
            records = self.replica_pool.gases.get(self.offsets[0], self.offsets[-1] + self.size).reshape(-1, self.size)
        states = [as_state(each) for each in records[self.batch_accumulators["status"] == RUNNING]]
        return {"ledgers": self.batch_accumulators, "states": np.ravel(states)}

    def load(self, saved: State) -> None:
        self.batch_accumulators[:] = restored_accumulators(self.replica_pool.setup.variant, saved["ledgers"])
        used = np.flatnonzero(self.batch_accumulators["status"] == RUNNING)
        with self.replica_pool.gpu.current():
            for copy, state in zip(used, saved["states"].reshape(used.size, -1), strict=True):
                self.replica_pool.gases.set(self.offsets[copy], state)
            self.replica_pool.gases.start(
                self.job.repeat(used.size), self.batch_accumulators[used], self.offsets[used], NOTHING, self.pages
            )


class CudaReplicaPool:
    """The legs of all of its tasks go into the same launches."""

    def __init__(self, kernels: Kernels, setup: Setup, wanted: list[tuple[ReplicaSystem, int]]) -> None:
        self.kernels, self.gpu, self.setup, self.budget = kernels, kernels.gpu, setup, FIRST_BUDGET
        sizes, what = np.array([count * slots(gas.n) for gas, count in wanted]), f"{wanted[0][1]} copies"
        with self.gpu.current():
            self.gases = Gases(
                kernels, setup, sizes, np.array([16 * gas.n + 512 * count for gas, count in wanted]), what
            )
            wanted = wanted[: self.gases.count]
            self.jobs = jobs = np.concatenate([gas.job for gas, _ in wanted], dtype=JOB)
            self.shape = shape_for(jobs, USUAL_CROWD * self.gpu.multiprocessors, kernels.limits)
            # A look, each t_end, falls between two slots.
            jobs["step"] = jobs["t_end"] / np.ceil(jobs["t_end"] / fitted(jobs, self.shape))
            bins = [gas.bins() for gas, _ in wanted]
            self.first_bins = np.cumsum([0, *map(len, bins)])
            self.jobs_there, self.bins = self.gases.moved(jobs), self.gpu.cupy.asarray(np.concatenate(bins))
        self.members = [CudaReplicas(self, number, count) for number, (_, count) in enumerate(wanted)]

    def advance(self, runs: list[TrialGroup]) -> None:
        going = [np.flatnonzero(run.trials["ended"] == 0) for run in runs]
        replicas = [run.trials["replica"][chosen] for run, chosen in zip(runs, going, strict=True)]
        trials = np.concatenate([run.trials[chosen] for run, chosen in zip(runs, going, strict=True)])
        batch_accumulators = np.concatenate(
            [run.replicas.batch_accumulators[chosen] for run, chosen in zip(runs, replicas, strict=True)]
        )
        counts, histograms = [chosen.size for chosen in going], np.cumsum([0, *(run.histogram.size for run in runs)])
        errands = np.zeros(trials.size, TRIAL_OFFSETS)
        errands["job"], errands["histogram"] = np.repeat(
            [[run.replicas.number for run in runs], histograms[:-1]], counts, 1
        )
        errands["particles"] = np.concatenate(
            [run.replicas.offsets[chosen] for run, chosen in zip(runs, replicas, strict=True)]
        )
        errands["bins"] = self.first_bins[errands["job"]]

        trials, batch_accumulators, seen = self._launch(errands, trials, batch_accumulators, int(histograms[-1]))
        raise_faults(batch_accumulators)
        for k, (run, first) in enumerate(zip(runs, np.cumsum([0, *counts]), strict=False)):
            part = slice(first, first + counts[k])
            run.trials[going[k]], run.replicas.batch_accumulators[replicas[k]] = trials[part], batch_accumulators[part]
            run.histogram[:] += seen[histograms[k] : histograms[k + 1]]

    def _launch(
        self, errands: np.ndarray, trials: np.ndarray, batch_accumulators: np.ndarray, bins: int
    ) -> tuple[np.ndarray, ...]:
        gases, cupy, room = self.gases, self.gpu.cupy, self.shape.room
        crowd = min(trials.size, USUAL_CROWD * self.gpu.multiprocessors)
        threads = shape_for(self.jobs, crowd, self.kernels.limits).threads
        with self.gpu.current():
            there, seen = (
                [gases.moved(records) for records in (errands, trials, batch_accumulators)],
                cupy.zeros(bins, np.int64),
            )
            arrays = (
                cupy.zeros(trials.size, np.int32),
                gases.records,
                gases.tags,
                gases.scratch,
                self.bins,
                seen,
                *gases.walls,
            )
            arguments, began = (
                (self.jobs_there, *there, *arrays, np.int32(room), np.int32(self.budget)),
                time.perf_counter(),
            )
            self.kernels.advance((trials.size,), (threads,), arguments, shared_mem=ENTRY_BYTES * room)
            trials, batch_accumulators = there[1].get().view(TRIAL), there[2].get().view(batch_accumulators.dtype)
            if not trials["ended"].all():
                self.budget = min(next_budget(self.budget, time.perf_counter() - began), MOST_BUDGET)
            return trials, batch_accumulators, seen.get()
