"""The copies of splitting, and the kick that parts them. Nothing else in gpusim changes a particle."""

from collections.abc import Callable
from math import copysign, inf
from typing import Any

import numpy as np

from ..._base.copies import Gas
from ..._base.jit import compiled
from .. import stepping
from ..layout import COLUMNS, REALS, RUNNING, Variant, slots
from .engine import SLICE
from .memory import aligned, work_space
from .start import MOST_TRIES, philox, uniform
from .step import advance


@compiled
def kick_copy(jobs: np.ndarray, now: float, state: np.ndarray, aim: np.ndarray, stream: int, kick: float) -> None:
    """Move each coming entry by up to `kick` in time and in y. Mirroring at the ends keeps both uniform."""
    job, word, size = jobs[0], np.uint64, state.size // COLUMNS
    key0, key1, key2 = word(job.key[0]), word(job.key[1]), word(job.key[2])
    for i in range(job.n):
        if now <= state[i] < inf:
            a, b, _, _ = philox(word(i), word(MOST_TRIES), word(stream), key2, key0, key1)  # no start uses this counter
            wall = job.second_half_width if state[size + i] == 0.0 else job.half_width
            y = aim[4 * i] + min(kick, wall) * (2.0 * uniform(b) - 1.0)
            state[i] = now + abs(state[i] - now + kick * (2.0 * uniform(a) - 1.0))
            aim[4 * i] = copysign(2.0 * wall, y) - y if abs(y) > wall else y


@compiled
def explore(
    jobs: np.ndarray,
    legs: np.ndarray,
    ledgers: np.ndarray,
    gas: Any,
    space: Any,
    bins: np.ndarray,
    histogram: np.ndarray,
    period: float,
) -> None:
    """Take one leg further, for about a SLICE of gate visits. `gas` is its state and its aim."""
    job, leg, ledger = jobs[0], legs[0], ledgers[0]
    flux, nothing, clock = np.zeros((1, 1), np.int32), np.empty(0), np.empty(0, np.int64)
    for _ in range(int(SLICE / (job.visit_rate * period + job.n / 100 + 20)) + 1):
        job.t_burn = job.t_end = ledger.now + period
        advance(jobs, ledgers, flux, gas[0], gas[1], nothing, space, clock, np.int64(0), inf)
        leg.level, leg.looks = abs(ledger.surplus), leg.looks + 1
        leg.least, leg.most = min(leg.least, leg.level), max(leg.most, leg.level)
        histogram[bins[leg.level]] += 1
        if leg.looks >= leg.most_looks or not leg.low < leg.level < leg.high or ledger.status != RUNNING:
            leg.ended = 1
            break


class CpuCopies:
    def __init__(self, variant: Variant, gas: Gas, count: int) -> None:
        size, real = slots(gas.n), REALS[variant.precision]
        self.job, self.period, self.space = gas.job.copy(), float(gas.job["t_end"][0]), work_space(size)
        self.ledgers = np.zeros(count, variant.ledger)
        self.states = aligned(count * COLUMNS * size).reshape(count, -1)
        self.aims = (
            self.states[:, 2 * size :] if real == np.float64 else aligned(count * 4 * size, real).reshape(count, -1)
        )
        self.timing = slice(2 * size)

    def start(self, copies: np.ndarray, n_right: int, streams: np.ndarray) -> None:
        jobs, flux, clock = (
            stepping.fresh_jobs(self.job, n_right, streams),
            np.zeros((1, 1), np.int32),
            np.zeros(0, np.int64),
        )
        self.ledgers[copies] = np.zeros((), self.ledgers.dtype)
        for k, copy in enumerate(copies):
            records = jobs[k : k + 1], self.ledgers[copy : copy + 1], flux
            advance(*records, self.states[copy], self.aims[copy], np.empty(0), self.space, clock, 0, inf)
        stepping.check_sound(self.ledgers)

    def branch(self, parents: np.ndarray, children: np.ndarray, streams: np.ndarray, kick: float) -> None:
        self.ledgers[children] = self.ledgers[parents]
        for parent, child, stream in zip(parents, children, streams, strict=True):
            self.states[child, self.timing], self.aims[child] = self.states[parent, self.timing], self.aims[parent]
            if kick:
                kick_copy(self.job, self.ledgers["now"][child], self.states[child], self.aims[child], stream, kick)

    def run(self, legs: np.ndarray, bins: np.ndarray, histogram: np.ndarray, pulse: Callable[[], None]) -> None:
        for k, copy in enumerate(legs["copy"]):
            records, gas = (
                (self.job, legs[k : k + 1], self.ledgers[copy : copy + 1]),
                (self.states[copy], self.aims[copy]),
            )
            while not legs["ended"][k]:
                explore(*records, gas, self.space, bins, histogram, self.period)
                pulse()
        stepping.check_sound(self.ledgers)
