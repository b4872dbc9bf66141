"""The copies of splitting, and the kick that parts them. Nothing else in gpusim changes a particle."""

from math import inf
from typing import Any

import numpy as np

from ..._base.engine import State
from ..._base.jit import compiled
from ..._base.replicas import ReplicaSystem
from ..layout import COLUMNS, REALS, RUNNING, slots
from ..states.batch_state import Setup, fresh_replicas, raise_faults
from ..states.stored import restored_accumulators
from .engine import NO_CLOCK, NO_COUNTS, NO_EXITS, SLICE
from .flights import kicked
from .memory import aligned, work_space
from .start import MOST_TRIES, philox, uniform
from .step import advance


@compiled
def kick_copy(
    jobs: np.ndarray, batch_accumulators: np.ndarray, state: np.ndarray, aim: np.ndarray, stream: int, kick: float
) -> None:
    job, word = jobs[0], np.uint64
    key0, key1, key2 = word(job.key[0]), word(job.key[1]), word(job.key[2])
    for i in range(job.n):
        a, b, _, _ = philox(word(i), word(MOST_TRIES), word(stream), key2, key0, key1)  # no start has this stream
        kicked(job, batch_accumulators[0], state, aim, i, kick, 2.0 * uniform(a) - 1.0, 2.0 * uniform(b) - 1.0)


@compiled
def explore(
    jobs: np.ndarray,
    trials: np.ndarray,
    batch_accumulators: np.ndarray,
    gas: Any,
    walls: Any,
    space: Any,
    bins: np.ndarray,
    histogram: np.ndarray,
    period: float,
) -> None:
    """Take one leg further, for about a SLICE of gate visits. `gas` is its state and its aim."""
    job, trial, accumulators = jobs[0], trials[0], batch_accumulators[0]
    content_change, nothing, clock = np.zeros((1, 1), np.int32), np.empty(0), np.empty(0, np.int64)
    counts = np.empty((1, 0), np.int64)
    for _ in range(int(SLICE / (job.visit_rate * period + job.n / 100 + 20)) + 1):
        job.t_burn = job.t_end = job.t_stop = accumulators.now + period
        advance(
            jobs,
            batch_accumulators,
            content_change,
            counts,
            gas[0],
            gas[1],
            nothing,
            walls,
            space,
            clock,
            np.int64(0),
            inf,
        )
        trial.order_parameter, trial.samples = abs(accumulators.surplus), trial.samples + 1
        trial.least, trial.most = min(trial.least, trial.order_parameter), max(trial.most, trial.order_parameter)
        histogram[bins[trial.order_parameter]] += 1
        if (
            trial.samples >= trial.most_samples
            or not trial.low < trial.order_parameter < trial.high
            or accumulators.status != RUNNING
        ):
            trial.ended = 1
            break


class CpuReplicas:
    def __init__(self, setup: Setup, gas: ReplicaSystem, count: int) -> None:
        size, real = slots(gas.n), REALS[setup.variant.precision]
        self.setup, self.job, self.period, self.bins = setup, gas.job.copy(), float(gas.job["t_end"][0]), gas.bins()
        self.batch_accumulators, self.space = (
            np.zeros(count, setup.variant.accumulators),
            work_space(size * (1 + setup.variant.passages)),
        )
        self.states = aligned(count * COLUMNS * size).reshape(count, -1)
        self.timing, self.wide_aims = slice(2 * size), self.states[:, 2 * size :]
        self.aims = self.wide_aims if real == np.float64 else aligned(count * 4 * size, real).reshape(count, -1)

    def start(self, replicas: np.ndarray, n_right: int, streams: np.ndarray) -> None:
        fresh = fresh_replicas(self.setup, self.job, n_right, streams)
        for k, copy in enumerate(replicas):
            if (state := fresh.begin(k)) is not None:
                self.states[copy] = state
            records = fresh.jobs[: k + 1], fresh.batch_accumulators, fresh.content_change, NO_COUNTS
            gas = self.states[copy], self.aims[copy], NO_EXITS
            advance(*records, *gas, self.setup.geometry.walls, self.space, NO_CLOCK, k, inf)
        self.batch_accumulators[replicas] = fresh.batch_accumulators
        raise_faults(fresh.batch_accumulators)

    def branch(self, parents: np.ndarray, children: np.ndarray, streams: np.ndarray, kick: float) -> None:
        self.batch_accumulators[children] = self.batch_accumulators[parents]
        for parent, child, stream in zip(parents, children, streams, strict=True):
            self.states[child, self.timing], self.aims[child] = self.states[parent, self.timing], self.aims[parent]
            if kick:
                kick_copy(
                    self.job,
                    self.batch_accumulators[child : child + 1],
                    self.states[child],
                    self.aims[child],
                    stream,
                    kick,
                )

    def saved(self) -> State:
        used = self.batch_accumulators["status"] == RUNNING
        return {
            "ledgers": self.batch_accumulators,
            "states": np.hstack([self.states[used, self.timing], self.aims[used]]).ravel(),
        }

    def load(self, saved: State) -> None:
        self.batch_accumulators[:] = restored_accumulators(self.setup.variant, saved["ledgers"])
        self.states[self.batch_accumulators["status"] == RUNNING] = saved["states"].reshape(-1, self.states.shape[1])
        self.aims[:] = self.wide_aims

    def run(self, trials: np.ndarray, histogram: np.ndarray) -> None:
        """Take the legs in turn, for about a SLICE of gate visits."""
        looks = 1 + SLICE / (self.job["visit_rate"][0] * self.period + self.job["n"][0] / 100 + 20)
        for k in np.flatnonzero(trials["ended"] == 0):
            copy, looks = trials["replica"][k], looks + trials["samples"][k]
            records, gas = (
                (self.job, trials[k : k + 1], self.batch_accumulators[copy : copy + 1]),
                (self.states[copy], self.aims[copy]),
            )
            explore(*records, gas, self.setup.geometry.walls, self.space, self.bins, histogram, self.period)
            if (looks := looks - trials["samples"][k]) <= 1:
                break
        raise_faults(self.batch_accumulators)
