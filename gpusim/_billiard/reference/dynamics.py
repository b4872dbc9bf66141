"""One event per wall hit, mouth passage and crossing, taken from a heap in order of time.

Lengths are in units of the radius. A particle is on a `side`, ±1, at a `depth` behind that side's mouth: positive in
the urn, and −half_length at x = 0. Its velocity is `u` along the depth and `v` along y, so inbound means u < 0.
Behind a round urn, a second channel begins at the depth mouth + second_mouth, and its half ends at the seam.
"""

import heapq
from math import inf
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from ..._base.jit import INLINED, compiled, inlined
from . import round as round_urns
from . import shaped
from .events import CHANNEL_WALL, CROSSING, ENTRY, EXIT, IN_GATE, IN_SECOND, IN_URN, SECOND_ENTRY, URN_WALL

PARTICLE = np.dtype(
    [(name, "f8") for name in ("time", "depth", "y", "u", "v", "next_time")]  # as of its last event
    + [(name, "i8") for name in ("side", "in_channel", "next_event")]
)
# Sums since t = 0. The integrals of the surplus N_R − N_L reach to the last crossing.
TOTALS = np.dtype(
    [(name, "f8") for name in ("now", "last_crossing", "signed", "absolute")]
    + [(name, "i8") for name in ("surplus", "events", "crossings", "reversals", "looks")]
)


def _brought(name: str) -> Any:
    """By a kind of table. Round urns have None for their walls."""

    def function(walls: Any, *arguments: Any) -> Any:
        raise TypeError(f"only compiled code can call {name}")

    choose = lambda walls, *_: getattr(round_urns if isinstance(walls, types.NoneType) else shaped, name)  # noqa: E731
    overload(function, jit_options=INLINED, strict=False)(choose)
    return function


next_in_urn, normal_at, boundary_depth = map(_brought, ("next_in_urn", "normal_at", "boundary_depth"))


@inlined
def next_in_channel(table: Any, p: Any) -> tuple[float, int, int]:
    depth, u, half_width, half_length = p.depth, p.u, table.half_width, table.half_length
    if p.in_channel == IN_SECOND:  # seen from its own mouth
        depth, u = table.mouth + table.second_mouth - depth, -u
        half_width, half_length = table.second_half_width, table.second_half_length
    to_wall = inf if p.v == 0.0 else max(((half_width if p.v > 0.0 else -half_width) - p.y) / p.v, 0.0)
    if u < 0.0:
        to_end, event = max((depth + half_length) / -u, 0.0), CROSSING
    else:
        to_end, event = (inf if u == 0.0 else max(-depth / u, 0.0)), EXIT
    return (to_end, event, 0) if to_end <= to_wall else (to_wall, CHANNEL_WALL, 0)


@inlined
def schedule(walls: Any, table: Any, p: Any) -> None:
    flight, p.next_event, _ = next_in_channel(table, p) if p.in_channel else next_in_urn(walls, table, p)
    p.next_time = p.time + flight


@inlined
def fly(p: Any, flight: float, time: float) -> None:
    p.depth, p.y, p.time = p.depth + p.u * flight, p.y + p.v * flight, time


@inlined
def meet(walls: Any, table: Any, p: Any) -> None:
    """Take a particle to its next event, and through it."""
    # The flight is found again, since the difference of two large times has lost digits.
    flight, event, wall = next_in_channel(table, p) if p.in_channel else next_in_urn(walls, table, p)
    fly(p, flight, p.next_time)
    outer_mouth = table.mouth + table.second_mouth
    if event == URN_WALL:
        nx, ny = normal_at(walls, table, p, wall)
        outward = max((p.u * nx + p.v * ny) / (nx * nx + ny * ny), 0.0)
        p.u, p.v = p.u - 2.0 * outward * nx, p.v - 2.0 * outward * ny
    elif event == CHANNEL_WALL:
        p.v = -p.v
    elif event == CROSSING:
        p.side, p.u = -p.side, -p.u
        p.depth = -table.half_length if p.in_channel == IN_GATE else boundary_depth(walls, table, p)
    else:
        p.depth = outer_mouth if event == SECOND_ENTRY or p.in_channel == IN_SECOND else 0.0
        p.in_channel = IN_URN if event == EXIT else IN_GATE if event == ENTRY else IN_SECOND


@inlined
def enqueue(heap: Any, gas: np.ndarray, i: int) -> None:
    heapq.heappush(heap, (gas[i].next_time, gas[i].next_event, i))


@inlined
def apply_threshold(
    walls: Any, table: Any, gas: np.ndarray, totals: Any, heap: Any, inbound: list[int], threshold: int
) -> None:
    if len(inbound) > threshold:
        for i in inbound:
            p = gas[i]
            fly(p, totals.now - p.time, totals.now)
            p.u = -p.u
            schedule(walls, table, p)
            enqueue(heap, gas, i)
        inbound.clear()
        totals.reversals += 1


@inlined
def count_crossing(totals: Any, loop: np.ndarray, arrived_on: int, seam: bool) -> None:
    totals.signed += totals.surplus * (totals.now - totals.last_crossing)
    totals.absolute += abs(totals.surplus) * (totals.now - totals.last_crossing)
    totals.last_crossing = totals.now
    totals.surplus += 2 * arrived_on
    totals.crossings += not seam
    if seam:
        loop[1], loop[2] = loop[1] - arrived_on, loop[2] + 1
    elif loop.size:
        loop[0] += arrived_on


@compiled
def run(
    walls: Any,
    tables: np.ndarray,
    gas: np.ndarray,
    sums: np.ndarray,
    loop: np.ndarray,
    until: float,
    last_event: int,
    budget: int,
) -> bool:
    """Take the events before `until`, up to number `last_event`. False means that the budget ran out first.

    `loop` holds the LOOP_COUNTS of layout.py, or is empty for a table that has none.
    """
    table, totals = tables[0], sums[0]
    for i in range(gas.size):
        schedule(walls, table, gas[i])
    heap = [(gas[i].next_time, gas[i].next_event, i) for i in range(gas.size)]
    heapq.heapify(heap)
    all_inbound = [i for i in range(gas.size) if gas[i].in_channel == IN_GATE and gas[i].u < 0.0]
    # Lists, since Numba's sets can hang after many removals.
    left, right = [i for i in all_inbound if gas[i].side < 0], [i for i in all_inbound if gas[i].side > 0]
    exact = table.gate_period == 0.0
    check = exact and until > 0.0  # a given start may have too many inbound

    for spent in range(budget + 1):
        if check:
            apply_threshold(walls, table, gas, totals, heap, left, table.left_threshold)
            apply_threshold(walls, table, gas, totals, heap, right, table.threshold)
            check = False
        if totals.events >= last_event:
            return True
        if spent == budget:
            break
        time, event, i = heap[0]
        gate_period = inf if exact else (totals.looks + 1) * table.gate_period
        if not exact and gate_period <= until and (gate_period, ENTRY) <= (time, event):
            totals.now, check = gate_period, True
            totals.looks += 1
            continue
        if time >= until:
            totals.now = until
            return True
        heapq.heappop(heap)
        p = gas[i]
        if time != p.next_time or event != p.next_event:  # a reversal has cancelled it
            continue

        totals.now = time
        totals.events += 1
        inbound = right if p.side > 0 else left
        meet(walls, table, p)
        schedule(walls, table, p)
        enqueue(heap, gas, i)
        if event == CROSSING:
            if p.in_channel == IN_GATE:
                inbound.remove(i)
            count_crossing(totals, loop, p.side, p.in_channel != IN_GATE)
        elif event == ENTRY:
            inbound.append(i)
            check = exact and len(inbound) > min(table.threshold, table.left_threshold)
    return False
