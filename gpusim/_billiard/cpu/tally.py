"""The tally, the last stage of a step: update the accumulators from the step's crossings and reversals.

Each observable of observables.py has its part here. Time averages are summed in whole ticks, so that they do not
depend on where the steps end.
"""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np
from numba.extending import overload

from ..._base.jit import INLINED, inlined, not_inlined
from ..layout import CROSSED, NET, REVERSED, SECOND_CROSSED
from . import gate_rules
from .lanes import Pointer
from .memory import Crossings, Outputs, Sorting
from .numbering import LEFT, RIGHT, SECOND_LEFT, SECOND_RIGHT
from .sort import sort_by_time
from .times import sample_after, tick


def if_kept(accumulator: str) -> Callable[[Callable[..., None]], Any]:
    """Decorate a part of the tally that is compiled only if the accumulators, its first argument, have this field."""

    def decorate(part: Callable[..., None]) -> Any:
        def choose(accumulators: Any, *arguments: Any) -> Any:
            return part if accumulator in accumulators.fields else lambda accumulators, *arguments: None

        overload(part, jit_options=INLINED, strict=False)(choose)
        return part

    return decorate


@inlined
def surplus_change(gate: int) -> int:
    """Return what a crossing from this gate adds to the surplus N_R − N_L."""
    return 2 - 4 * (gate & 1)


@inlined
def tally_samples(job: Any, outputs: Outputs, crossings: Crossings, count: int) -> None:
    """Add each crossing to the change of content at the first sample after it."""
    for k in range(count):
        outputs.content_change[sample_after(job, crossings.time[k])] -= surplus_change(crossings.gate[k]) // 2


@not_inlined
def tally_counts(
    job: Any, outputs: Outputs, crossings: Crossings, count: int, reversals: Pointer, reversal_count: int
) -> None:
    """Count each crossing and each reversal at the sample that it belongs to."""
    for k in range(count):
        sample = sample_after(job, crossings.time[k])
        gate = crossings.gate[k]
        if gate >= SECOND_LEFT:
            outputs.counts[SECOND_CROSSED * job.samples + sample] += 1
        else:
            outputs.counts[CROSSED * job.samples + sample] += 1
            outputs.counts[NET * job.samples + sample] += 1 if gate == LEFT else -1
    for k in range(reversal_count):
        outputs.counts[REVERSED * job.samples + gate_rules.sample_of_reversal(job, reversals[k])] += 1


@if_kept("second_crossings")
def tally_currents(accumulators: Any, crossings: Crossings, count: int) -> None:
    """Count the net passages towards +x of each of two channels, and all passages of the periodic boundary."""
    net = second_net = second = 0
    for k in range(count):
        gate = crossings.gate[k]
        net += np.int64(gate == LEFT) - np.int64(gate == RIGHT)
        second_net += np.int64(gate == SECOND_RIGHT) - np.int64(gate == SECOND_LEFT)
        second += gate >= SECOND_LEFT
    accumulators.passages += net
    accumulators.second_passages += second_net
    accumulators.second_crossings += second
    accumulators.crossings -= second  # `tally` has added them along with the crossings of the gated channel.


@inlined
def tally_averages(
    job: Any, accumulators: Any, crossings: Crossings, count: int, sorting: Sorting, in_order: bool, end: float
) -> None:
    """Add the step to the time integrals of the surplus and of its absolute value.

    The surplus at the start of the step is counted for the whole step, and each crossing's change from its time on.
    The crossings are taken in the order of `sorting` if `in_order` is true.
    """
    last_tick = tick(job, end)
    surplus = accumulators.surplus
    ticks = last_tick - tick(job, accumulators.now)
    signed_sum = surplus * ticks
    absolute_sum = abs(surplus) * ticks
    for rank in range(count):
        k = sorting.order[rank] if in_order else rank
        remaining = last_tick - tick(job, crossings.time[k])
        change = surplus_change(crossings.gate[k])
        signed_sum += change * remaining
        absolute_sum += (abs(surplus + change) - abs(surplus)) * remaining
        surplus += change
    accumulators.signed_sum += signed_sum
    accumulators.absolute_sum += absolute_sum


@inlined
def tally_passage_time(job: Any, accumulators: Any, crossings: Crossings, count: int, order: Pointer) -> None:
    """Note the time of the first crossing after which the left urn holds `job.target` particles, if there is one.

    `order` lists the crossings by time. Those at one instant are taken in the order of their particles.
    """
    for rank in range(1, count):
        k = order[rank]
        while rank > 0 and crossings.time[order[rank - 1]] == crossings.time[k]:
            if crossings.particle[order[rank - 1]] <= crossings.particle[k]:
                break
            order[rank] = order[rank - 1]
            rank -= 1
        order[rank] = k
    surplus = accumulators.surplus
    for rank in range(count):
        surplus += surplus_change(crossings.gate[order[rank]])
        if job.n - surplus == 2 * job.target:
            accumulators.passage_time = crossings.time[order[rank]]
            break


@not_inlined
def tally(
    job: Any,
    accumulators: Any,
    outputs: Outputs,
    crossings: Crossings,
    count: int,
    reversals: Pointer,
    reversal_count: int,
    sorting: Sorting,
    end: float,
) -> None:
    """Add `count` crossings and `reversal_count` reversals to all observables, for the step that lasts until `end`."""
    now = accumulators.now
    leftward = 0
    for k in range(count):
        leftward += crossings.gate[k] & 1
    rightward = count - leftward
    lowest_surplus = accumulators.surplus - 2 * leftward
    highest_surplus = accumulators.surplus + 2 * rightward

    if sample_after(job, now) == sample_after(job, end):
        outputs.content_change[sample_after(job, end)] += leftward - rightward
    else:
        tally_samples(job, outputs, crossings, count)
    if outputs.counted:
        tally_counts(job, outputs, crossings, count, reversals, reversal_count)

    # The order of the crossings matters only if the surplus can change its sign, or can reach the target.
    awaits_target = job.target >= 0 and accumulators.passage_time == inf
    near_target = awaits_target and lowest_surplus <= job.n - 2 * job.target <= highest_surplus
    in_order = near_target or (now >= job.t_burn and lowest_surplus < 0 < highest_surplus)
    if in_order:
        sort_by_time(sorting, crossings.time, crossings.time, crossings.sorted_time, count, now, end)
    if near_target:
        tally_passage_time(job, accumulators, crossings, count, sorting.order)

    if now >= job.t_burn:
        tally_averages(job, accumulators, crossings, count, sorting, in_order, end)
        accumulators.crossings += count
        accumulators.reversals += reversal_count
        tally_currents(accumulators, crossings, count)
    accumulators.surplus += 2 * (rightward - leftward)
