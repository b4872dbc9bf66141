"""The host's side of the replicas that `switching` uses on the CPU. _base/replicas.py states the interface."""

from math import inf

import numpy as np

from ..._base.engine import State
from ..._base.replicas import ReplicaSystem
from ..layout import COLUMNS, REALS, RUNNING, padded_size
from ..states.batch_state import fresh_replicas, raise_faults
from ..states.setup import Setup
from ..states.stored import restored_accumulators
from .engine import NO_CLOCK, VISITS_PER_CALL, coordinates_in, discarded_outputs
from .memory import StateArrays, aligned, work_buffers
from .step import advance
from .trials import kick_replica, run_trial
from .variants import TABLES

NO_EXITS = np.zeros(0)


class CpuReplicas:
    """The `count` replicas of one task. Each has a row in the arrays of states, and they share one work space."""

    def __init__(self, setup: Setup, system: ReplicaSystem, count: int) -> None:
        variant = setup.variant
        size = padded_size(system.n)
        real = REALS[variant.precision]
        self.setup = setup
        self.table = TABLES[variant.table]
        self.job = system.job.copy()
        self.period = float(system.job["t_end"][0])
        self.bins = system.bins()
        self.accumulators = variant.new_accumulators(count)
        self.buffers = work_buffers(size * (1 + variant.passages))
        self.outputs = discarded_outputs(variant)
        self.states = aligned(count * COLUMNS * size).reshape(count, -1)
        self.times = self.states[:, : 2 * size]  # This is a view of the entry times and the transit times.
        self.stored_coordinates = coordinates_in(self.states, size)
        if real == np.float64:
            self.coordinates = self.stored_coordinates
        else:
            self.coordinates = aligned(count * 4 * size, real).reshape(count, -1)
        # The last two terms stand for the scan and for the overhead of a call.
        visits_per_sample = self.job["visit_rate"][0] * self.period + system.n / 100 + 20
        self.samples_per_call = int(VISITS_PER_CALL / visits_per_sample) + 1

    def _arrays(self, replica: int) -> StateArrays:
        return StateArrays(self.states[replica], self.coordinates[replica], speeds=None, exits=NO_EXITS)

    def start(self, replicas: np.ndarray, n_right: int, streams: np.ndarray) -> None:
        """Give each of these replicas a random start with `n_right` particles on the right."""
        fresh = fresh_replicas(self.setup, self.job, n_right, streams)
        for k, replica in enumerate(replicas):
            state = fresh.begin(k)
            if state is not None:
                self.states[replica] = state
            records = fresh.jobs[k : k + 1], fresh.accumulators[k : k + 1]
            arrays = self._arrays(replica), self.outputs, self.setup.geometry.walls, self.buffers
            advance(self.table, *records, *arrays, NO_CLOCK, 0, inf)
        self.accumulators[replicas] = fresh.accumulators
        raise_faults(fresh.accumulators)

    def branch(self, parents: np.ndarray, children: np.ndarray, streams: np.ndarray, kick: float) -> None:
        """Make each child a copy of its parent, and kick it."""
        self.accumulators[children] = self.accumulators[parents]
        for parent, child, stream in zip(parents, children, streams, strict=True):
            self.times[child] = self.times[parent]
            self.coordinates[child] = self.coordinates[parent]
            if kick:
                now = self.accumulators["now"][child]
                kick_replica(self.table, self.job, now, self._arrays(child), stream, kick)

    def saved(self) -> State:
        """Return the accumulators of all replicas, and the states of those that are in use."""
        used = self.accumulators["status"] == RUNNING
        states = np.hstack([self.times[used], self.coordinates[used]])
        return {"ledgers": self.accumulators, "states": states.ravel()}  # Stored files have these keys.

    def load(self, saved: State) -> None:
        """Restore what `saved` returned, on this engine or on another."""
        self.accumulators[:] = restored_accumulators(self.setup.variant, saved["ledgers"])
        used = self.accumulators["status"] == RUNNING
        self.states[used] = saved["states"].reshape(-1, self.states.shape[1])
        self.coordinates[:] = self.stored_coordinates

    def run(self, trials: np.ndarray, histogram: np.ndarray) -> None:
        """Take the unfinished trials further, one after the other, for about VISITS_PER_CALL gate visits in all."""
        samples_left = self.samples_per_call
        for k in np.flatnonzero(trials["ended"] == 0):
            replica = trials["replica"][k]
            samples_before = trials["samples"][k]
            run_trial(
                self.table,
                self.job,
                trials[k : k + 1],
                self.accumulators[replica : replica + 1],
                self._arrays(replica),
                self.outputs,
                self.setup.geometry.walls,
                self.buffers,
                self.bins,
                histogram,
                self.period,
                self.samples_per_call,
            )
            samples_left -= trials["samples"][k] - samples_before
            if samples_left <= 0:
                break
        raise_faults(self.accumulators)
