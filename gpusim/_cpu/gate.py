"""The gate rules: when does each gate turn its inbound particles back?"""

from math import inf
from typing import Any

from .._jit import inlined, phase
from .lanes import WIDTH, Pointer, ballot, broadcast, count_bits, floor, fmin, load, store, where
from .memory import Entries
from .sort import fill_buckets, finish_sort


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


@phase
def run_gate(entries: Entries, first: int, last: int, threshold: int) -> int:
    """Run one gate's count over its entries in order, mark its reversals, and return their number.

    A gate with m inbound cannot overflow for the next T − m entries, so it is only counted after those.
    """
    reversals, oldest, i = 0, first, first + threshold
    while i < last:
        time = entries.time[i]
        inbound = count_inbound(entries.held, oldest, i, time)
        if inbound < threshold:
            if i - oldest > 2 * threshold + 32:
                oldest = forget_crossed(entries.held, oldest, i, time)
            i += threshold - inbound
        else:
            for j in range(first, i + 1):
                entries.turn[entries.order[j]] = time
            reversals += 1
            first = oldest = i + 1
            i = first + threshold
    return reversals


@phase
def order_entries(entries: Entries, count: int, now: float, end: float) -> int:
    """Sort the entries by gate and roughly by time, and return where the right gate begins.

    Those inbound since an earlier step need no order, and share the first bucket of their gate.
    """
    per_time, before = count / (end - now), now - (end - now)
    for k in range(0, count, WIDTH):
        due = load(entries.due, k)
        bucket = where(due < now, 0.0, fmin(floor((due - now) * per_time) + 1.0, count))
        store(entries.bucket, k, bucket + where(load(entries.transit, k) > 0.0, count + 1, 0.0))
        store(entries.key, k, where(due < now, before, due))
    fill_buckets(entries, count, 2 * count + 2)
    return entries.edge[count]


@inlined
def exact_gates(job: Any, entries: Entries, count: int, now: float, end: float) -> int:
    if count <= job.threshold:
        return 0
    middle = order_entries(entries, count, now, end)
    reversals = 0
    for gate in range(2):
        first, last = (middle, count) if gate else (0, middle)
        if last - first > job.threshold:
            finish_sort(entries, first, last)
            for j in range(first, last):
                k = entries.order[j]
                entries.held[j] = entries.due[k] + abs(entries.transit[k])
            reversals += run_gate(entries, first, last, job.threshold)
    return reversals


@phase
def sampled_gates(job: Any, entries: Entries, count: int, time: float) -> int:
    left = right = 0
    for k in range(count):
        inbound = entries.due[k] + abs(entries.transit[k]) > time
        left += inbound & (entries.transit[k] < 0.0)
        right += inbound & (entries.transit[k] > 0.0)
    for k in range(count):
        if (right if entries.transit[k] > 0.0 else left) > job.threshold:
            entries.turn[k] = time
    return (left > job.threshold) + (right > job.threshold)


@inlined
def gate_count(job: Any, ledger: Any, entries: Entries, count: int, end: float) -> None:
    """Set each entry's `turn`."""
    for k in range(0, count, WIDTH):
        store(entries.turn, k, broadcast(inf))
    reversals = 0
    if job.look == 0.0:
        reversals = exact_gates(job, entries, count, ledger.now, end)
    elif end == (ledger.looks + 1) * job.look:
        reversals = sampled_gates(job, entries, count, end)
        ledger.looks += 1
    if ledger.now >= job.t_burn:
        ledger.reversals += reversals
