"""Observables, from a step's crossings: entries.key holds their times, entries.transit the sides they left."""

from typing import Any

import numpy as np

from ..._base.jit import inlined, not_inlined
from ..layout import CROSSED, NET, REVERSED, SAMPLE_SLACK, SECOND_CROSSED
from .memory import Entries, Particles
from .sort import BUCKET_LOAD, CROWD, LEFT, count_buckets, fill_buckets, finish_sort, lay_out


@inlined
def tick(job: Any, time: float) -> np.int64:
    return np.int64((time - job.t_burn) * job.tick_rate)


@inlined
def sample_after(job: Any, time: float) -> Any:
    return min(np.int64(time * job.sample_rate) + 1, job.samples - 1)


@inlined
def sample_of_look(job: Any, time: float) -> Any:
    """Looks often fall on samples. One that does counts there, unless the averages count it after t_burn."""
    first = np.int64(job.t_burn * job.sample_rate + SAMPLE_SLACK) + 1 if time > job.t_burn else 1
    return min(max(np.int64(time * job.sample_rate - SAMPLE_SLACK) + 1, first), job.samples - 1)


@not_inlined
def count_events(job: Any, particles: Particles, entries: Entries, crossings: int, reversals: int) -> None:
    for k in range(crossings):
        sample, transit = sample_after(job, entries.key[k]), entries.transit[k]
        particles.counts[(SECOND_CROSSED if transit == 0.0 else CROSSED) * job.samples + sample] += 1
        particles.counts[NET * job.samples + sample] += np.int64(transit < 0.0) - np.int64(transit > 0.0)
    for k in range(reversals):
        time = entries.instants[k]
        particles.counts[
            REVERSED * job.samples + (sample_of_look(job, time) if job.gate_period else sample_after(job, time))
        ] += 1


@inlined
def absolute_change(job: Any, accumulators: Any, entries: Entries, count: int, end: float) -> int:
    """What the crossings add to the sum of |N_R − N_L| up to `end`, taking them in order."""
    buckets = count // BUCKET_LOAD + 2
    per_time = (buckets - 1) / (end - accumulators.now)
    for k in range(count):
        entries.bucket[k] = min(np.int64((entries.key[k] - accumulators.now) * per_time) + 1, buckets - 1)
    count_buckets(entries, count, buckets)
    last, fullest = lay_out(entries, LEFT, buckets, CROWD)
    fill_buckets(entries, count)
    finish_sort(entries, CROWD, last, fullest)
    surplus, change, last_tick = accumulators.surplus, 0, tick(job, end)
    for j in range(CROWD, last):
        k = entries.order[j]
        after = surplus + (2 if entries.transit[k] < 0.0 else -2)
        change += (abs(after) - abs(surplus)) * (last_tick - tick(job, entries.key[k]))
        surplus = after
    return change


@not_inlined
def tally(job: Any, accumulators: Any, particles: Particles, entries: Entries, count: int, end: float) -> None:
    leftward = 0
    for k in range(count):
        leftward += entries.transit[k] > 0.0
    rightward, surplus = count - leftward, accumulators.surplus

    first, last = np.int64(accumulators.now * job.sample_rate), np.int64(end * job.sample_rate)
    if first == last:
        particles.content_change[min(last + 1, job.samples - 1)] += leftward - rightward
    else:
        for k in range(count):
            particles.content_change[sample_after(job, entries.key[k])] += 1 if entries.transit[k] > 0.0 else -1

    if accumulators.now >= job.t_burn:
        last_tick, change = tick(job, end), 0
        for k in range(count):
            change += (2 if entries.transit[k] < 0.0 else -2) * (last_tick - tick(job, entries.key[k]))
        ticks = last_tick - tick(job, accumulators.now)
        accumulators.signed_sum += surplus * ticks + change
        if surplus < 2 * leftward:  # the surplus may turn negative, or is
            change = -change if -surplus >= 2 * rightward else absolute_change(job, accumulators, entries, count, end)
        accumulators.absolute_sum += abs(surplus) * ticks + change
        accumulators.crossings += count
    accumulators.surplus += 2 * (rightward - leftward)
