"""Observables, from a step's crossings: entries.key holds their times, entries.transit the sides they left."""

from typing import Any

import numpy as np

from ..._base.jit import inlined, phase
from .memory import Entries, Particles
from .sort import BUCKET_LOAD, CROWD, LEFT, count_buckets, fill_buckets, finish_sort, lay_out


@inlined
def tick(job: Any, time: float) -> np.int64:
    return np.int64((time - job.t_burn) * job.tick_rate)


@inlined
def absolute_change(job: Any, ledger: Any, entries: Entries, count: int, end: float) -> int:
    """What the crossings add to the sum of |N_R − N_L| up to `end`, taking them in order."""
    buckets = count // BUCKET_LOAD + 2
    per_time = (buckets - 1) / (end - ledger.now)
    for k in range(count):
        entries.bucket[k] = min(np.int64((entries.key[k] - ledger.now) * per_time) + 1, buckets - 1)
    count_buckets(entries, count, buckets)
    last, fullest = lay_out(entries, LEFT, buckets, CROWD)
    fill_buckets(entries, count)
    finish_sort(entries, CROWD, last, fullest)
    surplus, change, last_tick = ledger.surplus, 0, tick(job, end)
    for j in range(CROWD, last):
        k = entries.order[j]
        after = surplus + (2 if entries.transit[k] < 0.0 else -2)
        change += (abs(after) - abs(surplus)) * (last_tick - tick(job, entries.key[k]))
        surplus = after
    return change


@phase
def tally(job: Any, ledger: Any, particles: Particles, entries: Entries, count: int, end: float) -> None:
    leftward = 0
    for k in range(count):
        leftward += entries.transit[k] > 0.0
    rightward, surplus = count - leftward, ledger.surplus

    first, last = np.int64(ledger.now * job.sample_rate), np.int64(end * job.sample_rate)
    if first == last:
        particles.flux[min(last + 1, job.samples - 1)] += leftward - rightward
    else:
        for k in range(count):
            sample = min(np.int64(entries.key[k] * job.sample_rate) + 1, job.samples - 1)
            particles.flux[sample] += 1 if entries.transit[k] > 0.0 else -1

    if ledger.now >= job.t_burn:
        last_tick, change = tick(job, end), 0
        for k in range(count):
            change += (2 if entries.transit[k] < 0.0 else -2) * (last_tick - tick(job, entries.key[k]))
        ticks = last_tick - tick(job, ledger.now)
        ledger.signed_sum += surplus * ticks + change
        if surplus < 2 * leftward:  # the surplus may turn negative, or is
            change = -change if -surplus >= 2 * rightward else absolute_change(job, ledger, entries, count, end)
        ledger.absolute_sum += abs(surplus) * ticks + change
        ledger.crossings += count
    ledger.surplus += 2 * (rightward - leftward)
