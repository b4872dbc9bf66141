"""The gate rules: when does each gate turn its inbound particles back?"""

from math import copysign, inf
from typing import Any

import numpy as np

from ..._base.jit import inlined, not_inlined
from .access import load, store
from .lanes import WIDTH, Pointer, ballot, broadcast, count_bits, floor, fmin, where
from .memory import Entries
from .sort import BUCKET_LOAD, CROWD, LEFT, RIGHT, count_buckets, fill_buckets, finish_sort, lay_out, sort_few


@inlined
def threshold_of(job: Any, gate: int) -> int:
    return job.threshold if gate else job.left_threshold


@inlined
def count_inbound(held: Pointer, first: int, last: int, time: float) -> int:
    """How many of held[first:last] have not reached x = 0 at `time`."""
    inbound = 0
    while last - first > WIDTH:
        inbound += count_bits(ballot(load(held, first) > time))
        first += WIDTH
    return inbound + count_bits(ballot(load(held, first) > time) & ((1 << (last - first)) - 1))


@inlined
def forget_crossed(held: Pointer, first: int, last: int, time: float) -> int:
    """Pack those still inbound against `last`, and return where they begin."""
    kept = last
    for j in range(last - 1, first - 1, -1):
        held[kept - 1] = crossing = held[j]
        kept -= crossing > time
    return kept


@inlined
def later(a: float, b: float) -> float:
    """One instruction, where `max` also looks for NaN."""
    return a if a > b else b


@inlined
def earlier(a: float, b: float) -> float:
    return a if a < b else b


@inlined
def run_small_gate(entries: Entries, first: int, last: int, threshold: int, reversals: int) -> int:
    """`run_gate` for T ≤ 2, where nothing can be skipped, without a branch to mispredict.

    The gate has two places, which keep the latest two crossing times. Places beyond T are taken for ever.
    """
    order = entries.order
    latest = empty_latest = inf if threshold < 2 else -inf
    second = empty_second = inf if threshold < 1 else -inf
    for j in range(first, last):
        time, crossing = entries.key[order[j]], entries.held[j]
        room = copysign(inf, time - second)  # −∞ if both places are taken, which then empties them
        second = later(earlier(later(second, earlier(latest, crossing)), room), empty_second)
        latest = later(earlier(later(latest, crossing), room), empty_latest)
        entries.time[j] = later(time, room)
        entries.instants[reversals] = time
        reversals += room < 0.0
    turn = inf
    for j in range(last - 1, first - 1, -1):
        entries.turn[order[j]] = turn = earlier(turn, entries.time[j])
    return reversals


@not_inlined
def run_gate(entries: Entries, first: int, last: int, threshold: int, reversals: int) -> int:
    """Run one gate's count over its entries in order, and add its reversals to those so far.

    A gate with m inbound cannot overflow for the next T − m entries, so it is only counted after those.
    """
    if threshold <= 2:
        return run_small_gate(entries, first, last, threshold, reversals)
    order, held = entries.order, entries.held
    unturned, oldest, i = first, first, first + threshold
    while i < last:
        time = entries.key[order[i]]
        if i - oldest > 2 * threshold + WIDTH:
            oldest = forget_crossed(held, oldest, i, time)
            inbound = i - oldest
        else:
            inbound = count_inbound(held, oldest, i, time)
        if inbound < threshold:
            i += threshold - inbound
        else:
            while unturned <= i:
                store(entries.time, unturned, broadcast(time))
                unturned += WIDTH
            entries.instants[reversals] = time
            reversals += 1
            unturned = oldest = i + 1
            i = oldest + threshold
    for j in range(first, unturned):
        entries.turn[order[j]] = entries.time[j]
    return reversals


@inlined
def exact_gates_of_few(job: Any, entries: Entries, count: int) -> Any:
    due, transit = load(entries.due, 0), load(entries.transit, 0)
    store(entries.key, 0, due)
    store(entries.crossing, 0, due + abs(transit))
    right, reversals = ballot(transit > 0.0), np.int64(0)
    for gate in range(2):
        members = (right if gate else ~right) & ((1 << count) - 1)
        if count_bits(members) > threshold_of(job, gate):
            sort_few(entries, due, members, CROWD)
            reversals = run_gate(entries, CROWD, CROWD + count_bits(members), threshold_of(job, gate), reversals)
    return reversals


@inlined
def exact_gates(job: Any, entries: Entries, count: int, now: float, end: float) -> Any:
    # Those inbound since an earlier step need no order, and share the first bucket of their gate.
    buckets = count // BUCKET_LOAD + 2
    per_time, before = (buckets - 1) / (end - now), now - (end - now)
    for k in range(0, count, WIDTH):
        due, transit = load(entries.due, k), load(entries.transit, k)
        bucket = where(due < now, 0.0, fmin(floor((due - now) * per_time) + 1.0, buckets - 1))
        store(entries.bucket, k, bucket + where(transit > 0.0, buckets, 0.0))
        store(entries.crossing, k, due + abs(transit))
        store(entries.key, k, where(due < now, before, due))
    count_buckets(entries, count, 2 * buckets)
    middle, left_fullest = lay_out(entries, LEFT, buckets, CROWD)
    top, right_fullest = lay_out(entries, RIGHT, buckets, middle + 2 * CROWD)
    fill_buckets(entries, count)

    reversals = np.int64(0)
    for gate in range(2):
        first, last, fullest = (middle + 2 * CROWD, top, right_fullest) if gate else (CROWD, middle, left_fullest)
        if last - first > threshold_of(job, gate):
            finish_sort(entries, first, last, fullest)
            reversals = run_gate(entries, first, last, threshold_of(job, gate), reversals)
    return reversals


@not_inlined
def sampled_gates(job: Any, entries: Entries, count: int, time: float) -> int:
    left = right = 0
    for k in range(count):
        inbound = entries.due[k] + abs(entries.transit[k]) > time
        left += inbound & (entries.transit[k] < 0.0)
        right += inbound & (entries.transit[k] > 0.0)
    for k in range(count):
        if right > job.threshold if entries.transit[k] > 0.0 else left > job.left_threshold:
            entries.turn[k] = time
    entries.instants[0] = entries.instants[1] = time
    return (left > job.left_threshold) + (right > job.threshold)


@not_inlined
def gate_count(job: Any, accumulators: Any, entries: Entries, total: int, count: int, end: float) -> int:
    """Set each entry's `turn`, and return the number of reversals. Only the first `count` are in a gate."""
    for k in range(0, total, WIDTH):
        store(entries.turn, k, broadcast(inf))
    reversals, least = 0, min(job.threshold, job.left_threshold)
    if job.gate_period == 0.0:
        if least < count <= WIDTH:
            reversals = exact_gates_of_few(job, entries, count)
        elif count > least:
            reversals = exact_gates(job, entries, count, accumulators.now, end)
    elif end == (accumulators.looks + 1) * job.gate_period:
        reversals = sampled_gates(job, entries, count, end)
        accumulators.looks += 1
    if accumulators.now >= job.t_burn:
        accumulators.reversals += reversals
    return reversals
