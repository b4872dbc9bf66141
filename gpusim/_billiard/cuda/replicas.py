"""The host side of kernels/replicas.cu. The particles stay on the device, and only accumulators and trials travel."""

import time

import numpy as np

from ..._base.engine import State
from ..._base.replicas import ReplicaSystem, TrialGroup
from ..layout import JOB, PAGE, RUNNING, padded_size
from ..states.batch_state import fresh_replicas, raise_faults
from ..states.setup import Setup
from ..states.stored import restored_accumulators
from .block_shape import block_shape_for, fitted_steps
from .engine import FIRST_BUDGET, next_budget
from .memory import NULL, THREADS_PER_PAGE, DeviceParticles, as_given, as_state, from_device, to_device
from .records import BRANCHING
from .source import ReplicaKernels

# A block may make this many gate visits in one launch. That is few, since one whose trial has ended waits for the rest.
MOST_BUDGET = 200_000
USUAL_RESIDENT_BLOCKS = 4  # The steps are shortened to fit if this many blocks share a multiprocessor.


class CudaReplicas:
    """The `Replicas` of one task, which are a part of a `CudaReplicaPool`."""

    def __init__(self, pool: "CudaReplicaPool", task: int) -> None:
        self.pool = pool
        self.memory = pool.memory
        self.task = task
        self.job = pool.jobs[task : task + 1]
        self.placements = pool.memory.placements[pool.memory.placements["job"] == task]
        self.accumulators = pool.setup.variant.new_accumulators(self.placements.size)
        self.size = padded_size(int(self.job["n"][0]))
        self.pages = range(self.size // PAGE)

    def start(self, replicas: np.ndarray, n_right: int, streams: np.ndarray) -> None:
        """Give these replicas random starts with `n_right` particles in the right urn."""
        fresh = fresh_replicas(self.pool.setup, self.job, n_right, streams)
        placements = self.placements[replicas]
        with self.pool.gpu.current():
            if fresh.engines_draw_starts:
                self.memory.start(fresh.jobs, fresh.accumulators, placements, NULL, self.pages)
            else:
                for k in range(replicas.size):
                    state = fresh.begin(k)
                    assert state is not None
                    given = to_device(self.memory.cupy, as_given(self.memory.variant, state))
                    one = slice(k, k + 1)
                    self.memory.start(fresh.jobs[one], fresh.accumulators[one], placements[one], given, self.pages)
        self.accumulators[replicas] = fresh.accumulators
        raise_faults(fresh.accumulators)

    def branch(self, parents: np.ndarray, children: np.ndarray, streams: np.ndarray, kick: float) -> None:
        """Copy each parent into its child, and kick the child's particles."""
        self.accumulators[children] = self.accumulators[parents]
        branchings = np.zeros(parents.size, BRANCHING)
        branchings["job"] = self.task
        branchings["parent"] = self.placements["particles"][parents]
        branchings["child"] = self.placements["particles"][children]
        branchings["stream"] = streams
        branchings["now"] = self.accumulators["now"][parents]
        with self.pool.gpu.current():
            device_branchings = to_device(self.memory.cupy, branchings)
            arguments = (
                self.pool.device_jobs,
                device_branchings,
                self.memory.records,
                self.memory.tags,
                np.float64(kick),
            )
            self.pool.kernels.branch((parents.size, len(self.pages)), (THREADS_PER_PAGE,), arguments)

    def saved(self) -> State:
        """Return the accumulators of all replicas, and the states of those that are in use."""
        first = self.placements["particles"][0]
        with self.pool.gpu.current():
            records = self.memory.fetch(first, first + self.placements.size * self.size).reshape(-1, self.size)
        states = [as_state(each) for each in records[self.accumulators["status"] == RUNNING]]
        return {"ledgers": self.accumulators, "states": np.ravel(states)}  # Stored files have these two keys.

    def load(self, saved: State) -> None:
        """Restore what `saved` returned, on this engine or on the CPU's."""
        self.accumulators[:] = restored_accumulators(self.memory.variant, saved["ledgers"])
        in_use = np.flatnonzero(self.accumulators["status"] == RUNNING)
        placements = self.placements[in_use]
        with self.pool.gpu.current():
            for first, state in zip(placements["particles"], saved["states"].reshape(in_use.size, -1), strict=True):
                self.memory.load(first, state)
            self.memory.start(self.job.repeat(in_use.size), self.accumulators[in_use], placements, NULL, self.pages)


class CudaReplicaPool:
    """A `ReplicaPool` on one GPU. The trials of all its tasks go into the same launches.

    `wanted` has each task's system and number of replicas. The pool takes as many of the leading tasks as fit.
    """

    def __init__(self, kernels: ReplicaKernels, setup: Setup, wanted: list[tuple[ReplicaSystem, int]]) -> None:
        self.kernels = kernels
        self.gpu = kernels.gpu
        self.setup = setup
        self.budget = FIRST_BUDGET
        jobs = np.concatenate([system.job for system, _ in wanted], dtype=JOB)
        counts = np.array([count for _, count in wanted])
        other_bytes = 16 * jobs["n"].astype(np.int64) + 512 * counts  # These hold the bins and the records.
        with self.gpu.current():
            self.memory = DeviceParticles(kernels, setup, jobs, counts, other_bytes, f"{counts[0]} replicas")
            self.jobs = jobs = jobs[: self.memory.count]
            self.block_shape = block_shape_for(jobs, USUAL_RESIDENT_BLOCKS * self.gpu.multiprocessors, kernels.limits)
            # A job's t_end is the time between two samples. A whole number of steps must fill it.
            jobs["step"] = jobs["t_end"] / np.ceil(jobs["t_end"] / fitted_steps(jobs, self.block_shape))
            self.device_jobs = to_device(self.gpu.cupy, jobs)

            bins = [system.bins() for system, _ in wanted[: jobs.size]]
            self.device_bins = to_device(self.gpu.cupy, np.concatenate(bins))
        first_bins = np.cumsum([0, *map(len, bins)])
        self.memory.placements["bins"] = first_bins[self.memory.placements["job"]]
        self.members = [CudaReplicas(self, task) for task in range(jobs.size)]

    def advance(self, groups: list[TrialGroup]) -> None:
        """Take the unfinished trials of all groups further, in one launch."""
        running = [np.flatnonzero(group.trials["ended"] == 0) for group in groups]
        first_trials = np.cumsum([0, *map(len, running)])
        first_bins = np.cumsum([0, *(group.histogram.size for group in groups)])

        trials = np.concatenate([group.trials[chosen] for group, chosen in zip(groups, running, strict=True)])
        placements = np.empty(trials.size, self.memory.placements.dtype)
        accumulators = np.empty(trials.size, self.setup.variant.accumulators)
        for k, group in enumerate(groups):
            own = slice(*first_trials[k : k + 2])
            placements[own] = group.replicas.placements[trials["replica"][own]]
            placements["histogram"][own] = first_bins[k]
            accumulators[own] = group.replicas.accumulators[trials["replica"][own]]

        histograms = np.zeros(first_bins[-1], np.int64)
        self._launch(placements, accumulators, trials, histograms)
        raise_faults(accumulators)

        for k, group in enumerate(groups):
            own = slice(*first_trials[k : k + 2])
            group.trials[running[k]] = trials[own]
            group.replicas.accumulators[trials["replica"][own]] = accumulators[own]
            group.histogram[:] += histograms[first_bins[k] : first_bins[k + 1]]

    def _launch(
        self, placements: np.ndarray, accumulators: np.ndarray, trials: np.ndarray, histograms: np.ndarray
    ) -> None:
        """Run one block for each trial, and update the last three arrays in place."""
        cupy, limits = self.gpu.cupy, self.kernels.limits
        # With few trials each block gets more threads. The capacity stays, since the steps were fitted to it.
        resident_blocks = min(trials.size, USUAL_RESIDENT_BLOCKS * self.gpu.multiprocessors)
        threads = block_shape_for(self.jobs, resident_blocks, limits).threads
        capacity = self.block_shape.capacity
        with self.gpu.current():
            device_accumulators = to_device(cupy, accumulators)
            device_trials = to_device(cupy, trials)
            device_histograms = to_device(cupy, histograms)
            unused_content_changes = cupy.zeros(trials.size, np.int32)
            arguments = (
                self.device_jobs,
                to_device(cupy, placements),
                device_accumulators,
                *self.memory.arguments,
                unused_content_changes,
                device_trials,
                self.device_bins,
                device_histograms,
                np.int32(capacity),
                np.int32(self.budget),
            )
            began = time.perf_counter()
            self.kernels.advance((trials.size,), (threads,), arguments, shared_mem=limits.event_bytes * capacity)
            trials[:] = from_device(device_trials, trials)
            accumulators[:] = from_device(device_accumulators, accumulators)
            if not trials["ended"].all():
                self.budget = min(next_budget(self.budget, time.perf_counter() - began), MOST_BUDGET)
            histograms[:] = from_device(device_histograms, histograms)
