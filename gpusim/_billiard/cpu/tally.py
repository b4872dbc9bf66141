"""The tally, the last stage of a step: update the accumulators from the step's crossings and reversals.

Each observable of observables.py has its part here. Integrals over time are summed in whole ticks, so that they do not
depend on where the steps end. A crossing adds its change to an integral, times the ticks that remain after it.

Any number of urns is tallied in their URN records. Two urns are the case that is fixed at compile time, in which one
number, the surplus, gives both contents. They have URN records too only if their energies are wanted.
"""

from math import inf
from typing import Any

import numpy as np

from ..._base.jit import inlined, not_inlined, spliced
from ..layout import CROSSED, NET, REVERSED, SECOND_CROSSED
from . import gate_rules
from .access import record_at
from .lanes import Pointer, long_product
from .memory import Crossings, Outputs, Sorting
from .numbering import LEFT, RIGHT, SECOND_LEFT, SECOND_RIGHT, urn_of
from .sort import sort_by_time
from .times import sample_after, tick
from .variants import if_kept, if_present, is_network


@spliced
def tally(
    table: Any,
    job: Any,
    accumulators: Any,
    graph: Pointer,
    speeds: Pointer,
    outputs: Outputs,
    crossings: Crossings,
    count: int,
    reversals: Pointer,
    reversal_count: int,
    sorting: Sorting,
    end: float,
) -> None:
    """Add `count` crossings and `reversal_count` reversals to all observables, for the step that lasts until `end`."""
    tally_surplus(accumulators, job, outputs, crossings, count, sorting, end)
    tally_urns(outputs.urns, table, job, accumulators, graph, speeds, outputs, crossings, count, sorting, end)
    if outputs.counted:
        tally_counts(table, job, outputs, crossings, count, reversals, reversal_count)
    if accumulators.now >= job.t_burn:
        accumulators.crossings += count
        accumulators.reversals += reversal_count
        tally_currents(accumulators, crossings, count)


@spliced
def sort_crossings(sorting: Sorting, crossings: Crossings, count: int, now: float, end: float) -> None:
    """Write the indices of the crossings to `sorting.order`, by their times."""
    for k in range(count):
        crossings.index[k] = k
    sort_by_time(sorting, crossings.index, count, crossings.time, crossings.time, now, end)


@not_inlined
def tally_counts(
    table: Any, job: Any, outputs: Outputs, crossings: Crossings, count: int, reversals: Pointer, reversal_count: int
) -> None:
    """Count each crossing and each reversal at the sample that it belongs to."""
    for k in range(count):
        sample = sample_after(job, crossings.time[k])
        gate = crossings.gate[k]
        if gate >= SECOND_LEFT and not is_network(table):
            outputs.counts[SECOND_CROSSED * job.samples + sample] += 1
        else:
            outputs.counts[CROSSED * job.samples + sample] += 1
            outputs.counts[NET * job.samples + sample] += 1 - 2 * (gate & 1)
    for k in range(reversal_count):
        outputs.counts[REVERSED * job.samples + gate_rules.sample_of_reversal(job, reversals[k])] += 1


@if_kept("second_crossings")
def tally_currents(accumulators: Any, crossings: Crossings, count: int) -> None:
    """Count the net passages towards +x of each of two channels, and all passages of the periodic boundary."""
    net: Any = 0
    second_net: Any = 0
    second = 0
    for k in range(count):
        gate = crossings.gate[k]
        net += np.int64(gate == LEFT) - np.int64(gate == RIGHT)
        second_net += np.int64(gate == SECOND_RIGHT) - np.int64(gate == SECOND_LEFT)
        second += gate >= SECOND_LEFT
    accumulators.passages += net
    accumulators.second_passages += second_net
    accumulators.second_crossings += second
    accumulators.crossings -= second  # `tally` has added them along with the crossings of the gated channel.


# ---- The contents of numbered urns ----


@if_present
def tally_urns(
    urns: Pointer,
    table: Any,
    job: Any,
    accumulators: Any,
    graph: Pointer,
    speeds: Pointer,
    outputs: Outputs,
    crossings: Crossings,
    count: int,
    sorting: Sorting,
    end: float,
) -> None:
    """Move each crossing's particle from one URN record to another. Their integrals reach to t_end."""
    # Only the integral of a network's deviation depends on the order, and only within the window.
    in_order = is_network(table) and accumulators.now >= job.t_burn
    if in_order:
        sort_crossings(sorting, crossings, count, accumulators.now, end)
    last_tick = tick(job, job.t_end)
    for rank in range(count):
        k = sorting.order[rank] if in_order else rank
        time = crossings.time[k]
        gate = crossings.gate[k]
        remaining = last_tick - tick(job, time)
        source_urn = urn_of(table, graph, gate)
        target_urn = urn_of(table, graph, gate ^ 1)
        source = record_at(urns, source_urn)
        target = record_at(urns, target_urn)
        tally_deviation(accumulators, job, source.content, target.content, remaining)
        tally_channel(outputs.net_crossings, job, accumulators, outputs, gate, source_urn, target_urn, time)
        tally_energy(speeds, job, source, target, crossings.particle[k], remaining)
        source.content -= 1
        target.content += 1
        source.occupancy_sum -= remaining
        target.occupancy_sum += remaining


@if_kept("deviation")
def tally_deviation(accumulators: Any, job: Any, source_content: int, target_content: int, remaining: int) -> None:
    """Update Σ|K·n_k − N| and its integral, which gives χ, for a crossing between urns that had these contents."""
    source_excess = job.urns * source_content - job.n
    target_excess = job.urns * target_content - job.n
    change = abs(source_excess - job.urns) - abs(source_excess) + abs(target_excess + job.urns) - abs(target_excess)
    accumulators.deviation += change
    accumulators.absolute_sum += change * remaining


@if_present
def tally_channel(
    net_crossings: Pointer,
    job: Any,
    accumulators: Any,
    outputs: Outputs,
    gate: int,
    source_urn: int,
    target_urn: int,
    time: float,
) -> None:
    """Add a crossing in a network to the current of its channel, and to the contents at the next sample."""
    if accumulators.now >= job.t_burn:
        net_crossings[gate >> 1] += 1 - 2 * (gate & 1)
    row = sample_after(job, time) * job.urns
    outputs.content_change[row + source_urn] -= 1
    outputs.content_change[row + target_urn] += 1


@if_present
def tally_energy(speeds: Pointer, job: Any, source: Any, target: Any, particle: int, remaining: int) -> None:
    """Move a particle's energy from the integral of one urn to that of another."""
    energy = np.int64(speeds[particle] * speeds[particle] * job.energy_scale)
    add_energy(source, -energy, remaining)
    add_energy(target, energy, remaining)


@inlined
def add_energy(urn: Any, energy: int, ticks: int) -> None:
    """Add energy × ticks to an urn's integral, which is an integer of 128 bits."""
    low, high = long_product(energy, ticks)
    urn.energy_low += low
    carry = urn.energy_low < low
    urn.energy_high += high + carry


# ---- The contents of two urns ----


@inlined
def surplus_change(gate: int) -> int:
    """Return what a crossing from this gate adds to the surplus N_R − N_L."""
    return 2 - 4 * (gate & 1)


@if_kept("surplus", inlined=False)
def tally_surplus(
    accumulators: Any, job: Any, outputs: Outputs, crossings: Crossings, count: int, sorting: Sorting, end: float
) -> None:
    """Update the surplus and all that follows from it. Its integrals reach to the end of the step."""
    now = accumulators.now
    leftward = 0
    for k in range(count):
        leftward += crossings.gate[k] & 1
    rightward = count - leftward

    if sample_after(job, now) == sample_after(job, end):
        outputs.content_change[sample_after(job, end)] += leftward - rightward
    else:
        for k in range(count):
            outputs.content_change[sample_after(job, crossings.time[k])] -= surplus_change(crossings.gate[k]) // 2

    lowest_surplus = accumulators.surplus - 2 * leftward
    highest_surplus = accumulators.surplus + 2 * rightward
    # The order of the crossings matters only if the surplus can change its sign, or can reach the target.
    awaits_target = job.target >= 0 and accumulators.passage_time == inf
    near_target = awaits_target and lowest_surplus <= job.n - 2 * job.target <= highest_surplus
    in_order = near_target or (now >= job.t_burn and lowest_surplus < 0 < highest_surplus)
    if in_order:
        sort_crossings(sorting, crossings, count, now, end)
    if near_target:
        tally_passage_time(job, accumulators, crossings, count, sorting.order)

    if now >= job.t_burn:
        tally_averages(job, accumulators, crossings, count, sorting.order, in_order, end)
    accumulators.surplus += 2 * (rightward - leftward)


@inlined
def tally_averages(
    job: Any, accumulators: Any, crossings: Crossings, count: int, order: Pointer, in_order: bool, end: float
) -> None:
    """Add the step to the time integrals of the surplus and of its absolute value.

    The surplus at the start of the step is counted for the whole step, and each crossing's change from its time on.
    If the surplus can change its sign, then `in_order` is true and `order` lists the crossings by time.
    """
    last_tick = tick(job, end)
    ticks = last_tick - tick(job, accumulators.now)
    surplus = accumulators.surplus
    signed_sum = surplus * ticks
    for k in range(count):
        signed_sum += surplus_change(crossings.gate[k]) * (last_tick - tick(job, crossings.time[k]))
    absolute_sum = abs(signed_sum)
    if in_order:
        absolute_sum = abs(surplus) * ticks
        for rank in range(count):
            k = order[rank]
            after = surplus + surplus_change(crossings.gate[k])
            absolute_sum += (abs(after) - abs(surplus)) * (last_tick - tick(job, crossings.time[k]))
            surplus = after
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
