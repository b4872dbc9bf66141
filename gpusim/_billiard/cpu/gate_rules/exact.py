"""The exact gate. At the instant when an entry makes its inbound particles more than its threshold T, it turns them
all back, the newcomer included. __init__.py says what each function has to do.
"""

from math import copysign, inf
from typing import Any

from ...._base.jit import inlined, not_inlined, spliced
from ..access import load, store
from ..lanes import WIDTH, Pointer, ballot, broadcast, count_bits
from ..memory import Gate, Sorting
from ..sort import sort_by_time
from ..times import sample_after


@inlined
def latest_step_end(job: Any, accumulators: Any) -> float:
    """Return ∞, since this rule works with steps of any length."""
    return inf


@spliced
def find_reversals(
    job: Any, accumulators: Any, gate: Gate, sorting: Sorting, size: int, threshold: int, reversals: Pointer, end: float
) -> tuple[int, int]:
    """Put the entries in the order of time, and follow the number of inbound particles through them."""
    sort_by_time(sorting, gate.entry_time, gate.crossing_time, gate.sorted_crossing_time, size, accumulators.now, end)
    return follow_gate(gate, sorting.order, size, threshold, reversals)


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
def later(a: float, b: float) -> float:
    """Return the later of two times in one instruction. The built-in `max` takes more, since it looks for NaN."""
    return a if a > b else b


@inlined
def earlier(a: float, b: float) -> float:
    """Return the earlier of two times in one instruction."""
    return a if a < b else b


@inlined
def follow_small_gate(gate: Gate, order: Pointer, size: int, threshold: int, reversals: Pointer) -> int:
    """Do the work of `follow_gate` for T ≤ 2, and return the number of reversals.

    Such a gate overflows so often that any branch would be mispredicted, so this has none. It keeps the latest and the
    second latest crossing time of the inbound particles. An entry overflows the gate if both are still to come. For
    T < 2, the missing 2 − T particles are imagined to be inbound for ever.
    """
    latest_when_empty = inf if threshold < 2 else -inf
    second_when_empty = inf if threshold < 1 else -inf
    latest = latest_when_empty
    second = second_when_empty
    found = 0
    for rank in range(size):
        time = gate.entry_time[order[rank]]
        crossing_time = gate.sorted_crossing_time[rank]
        # This is ∞ if the newcomer fits. It is −∞ if the gate overflows, and then `earlier` empties the gate.
        fits = copysign(inf, time - second)
        second = later(earlier(later(second, earlier(latest, crossing_time)), fits), second_when_empty)
        latest = later(earlier(later(latest, crossing_time), fits), latest_when_empty)
        gate.sorted_reversal_time[rank] = later(time, fits)
        reversals[found] = time
        found += fits < 0.0
    # So far only the entries that overflow have a reversal time. Each of the others takes the next one after it.
    next_reversal = inf
    for rank in range(size - 1, -1, -1):
        next_reversal = earlier(next_reversal, gate.sorted_reversal_time[rank])
        gate.sorted_reversal_time[rank] = next_reversal
    return found


@not_inlined
def follow_gate(gate: Gate, order: Pointer, size: int, threshold: int, reversals: Pointer) -> tuple[int, int]:
    """Go through the sorted entries. Return the number of reversals, and how many entries have a reversal time.

    A gate with m inbound particles cannot overflow during its next T − m entries, so those are skipped.
    """
    if threshold <= 2:
        return follow_small_gate(gate, order, size, threshold, reversals), size
    found = 0
    affected = 0  # The entries before this rank have their reversal time.
    oldest = 0  # No entry before this rank is still inbound.
    rank = threshold
    while rank < size:
        time = gate.entry_time[order[rank]]
        if rank - oldest > 2 * threshold + WIDTH:
            oldest = drop_crossed(gate.sorted_crossing_time, oldest, rank, time)
            inbound = rank - oldest
        else:
            inbound = count_inbound(gate.sorted_crossing_time, oldest, rank, time)
        if inbound < threshold:
            rank += threshold - inbound
        else:
            for j in range(affected, rank + 1, WIDTH):
                store(gate.sorted_reversal_time, j, broadcast(time))
            reversals[found] = time
            found += 1
            affected = oldest = rank + 1
            rank = oldest + threshold
    return found, affected
