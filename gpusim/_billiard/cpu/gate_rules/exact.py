"""The exact gate. At the instant when an entry makes its inbound particles more than its threshold T, it turns them
all back, the newcomer included. __init__.py says what each function has to do.
"""

from math import copysign, inf
from typing import Any

import numpy as np

from ...._base.jit import inlined, not_inlined, spliced
from ..access import load, store
from ..lanes import WIDTH, Pointer, ballot, broadcast, count_bits
from ..memory import Entries, Gate, Sorting
from ..sort import sort_by_time
from ..times import earlier, later, sample_after


@inlined
def latest_step_end(job: Any, accumulators: Any) -> float:
    """Return ∞, since this rule works with steps of any length."""
    return inf


@spliced
def find_reversals(
    job: Any, accumulators: Any, entries: Entries, gate: Gate, sorting: Sorting, reversals: Pointer, end: float
) -> int:
    """Put the entries in the order of time, and follow the number of inbound particles through them."""
    sort_by_time(sorting, gate.entries, gate.size, entries.entry_time, entries.crossing_time, accumulators.now, end)
    return follow_gate(entries, gate, sorting.order, sorting.values, reversals)


@inlined
def finish_step(job: Any, accumulators: Any, end: float) -> None:
    """Do nothing, since this rule keeps nothing from step to step."""


@inlined
def sample_of_reversal(job: Any, time: float) -> Any:
    """Return the first sample after `time`, as for any other event."""
    return sample_after(job, time)


@inlined
def count_inbound(crossing_times: Pointer, first: int, last: int, time: float) -> int:
    """Return how many of crossing_times[first:last] are later than `time`."""
    inbound = 0
    while last - first > WIDTH:
        inbound += count_bits(ballot(load(crossing_times, first) > time))
        first += WIDTH
    remaining_lanes = (1 << (last - first)) - 1
    return inbound + count_bits(ballot(load(crossing_times, first) > time) & remaining_lanes)


@inlined
def drop_crossed(crossing_times: Pointer, first: int, last: int, time: float) -> int:
    """Keep only those of crossing_times[first:last] that are later than `time`, moved up so that they end at `last`.

    Return the index at which they begin.
    """
    kept = last
    for j in range(last - 1, first - 1, -1):
        crossing_time = crossing_times[j]
        crossing_times[kept - 1] = crossing_time
        kept -= crossing_time > time
    return kept


@inlined
def follow_small_gate(entries: Entries, gate: Gate, order: Pointer, crossing_times: Pointer, reversals: Pointer) -> int:
    """Do the work of `follow_gate` for T ≤ 2.

    Such a gate overflows so often that any branch would be mispredicted, so this has none. It keeps the latest and the
    second latest crossing time of the inbound particles. An entry overflows the gate if both are still to come. For
    T < 2, the missing 2 − T particles are imagined to be inbound for ever.
    """
    latest_when_empty = inf if gate.threshold < 2 else -inf
    second_when_empty = inf if gate.threshold < 1 else -inf
    latest = latest_when_empty
    second = second_when_empty
    found = 0
    for rank in range(gate.size):
        time = entries.entry_time[order[rank]]
        crossing_time = crossing_times[rank]
        # This is ∞ if the newcomer fits. It is −∞ if the gate overflows, and then `earlier` empties the gate.
        fits = copysign(inf, time - second)
        second = later(earlier(later(second, earlier(latest, crossing_time)), fits), second_when_empty)
        latest = later(earlier(later(latest, crossing_time), fits), latest_when_empty)
        gate.sorted_reversal_time[rank] = later(time, fits)
        reversals[found] = time
        found += fits < 0.0
    # So far only the entries that overflow have a reversal time. Each of the others takes the next one after it.
    next_reversal = inf
    for rank in range(gate.size - 1, -1, -1):
        next_reversal = earlier(next_reversal, gate.sorted_reversal_time[rank])
        entries.reversal_time[order[rank]] = next_reversal
    return found


@not_inlined
def follow_gate(entries: Entries, gate: Gate, order: Pointer, crossing_times: Pointer, reversals: Pointer) -> int:
    """Find the reversals from the entries in `order`, whose `crossing_times` are in that order too.

    A gate with m inbound particles cannot overflow during its next T − m entries, so those are skipped.
    """
    threshold = gate.threshold
    if threshold <= 2:
        return follow_small_gate(entries, gate, order, crossing_times, reversals)
    found = 0
    affected = 0  # The entries before this rank have their reversal time.
    oldest: Any = np.int64(0)  # No entry before this rank is still inbound.
    rank = threshold
    while rank < gate.size:
        time = entries.entry_time[order[rank]]
        if rank - oldest > 2 * threshold + WIDTH:
            oldest = drop_crossed(crossing_times, oldest, rank, time)
            inbound = rank - oldest
        else:
            inbound = count_inbound(crossing_times, oldest, rank, time)
        if inbound < threshold:
            rank += threshold - inbound
        else:
            for j in range(affected, rank + 1, WIDTH):
                store(gate.sorted_reversal_time, j, broadcast(time))
            reversals[found] = time
            found += 1
            affected = oldest = rank + 1
            rank = oldest + threshold
    for rank in range(affected):
        entries.reversal_time[order[rank]] = gate.sorted_reversal_time[rank]
    return found
