"""The loop of the reference engine: each wall hit, mouth passage and crossing is one event, taken from a heap in order.

`p` is a PARTICLE of records.py. Its position is seen from the mouth of its `gate`, as states/positions.py describes,
and (u, v) is its unit direction. `gates` has a row for each gate, as layout.py describes.
"""

import heapq
from math import inf
from typing import Any

import numpy as np

from ..._base.jit import compiled, inlined, not_inlined
from ..layout import GATE_THRESHOLD, NO_LOG
from ..states.positions import IN_GATE, IN_SECOND, IN_URN
from .events import CHANNEL_WALL, CROSSING, ENTRY, EXIT, SECOND_ENTRY, URN_WALL
from .flights import after_crossing, enter_gate, next_in_urn, normal_at
from .gate_rules import next_sample_time, reverses_at_entry
from .tally import Tally, tally_crossing, tally_reversal


@inlined
def next_in_channel(job: Any, p: Any) -> tuple[float, int, int]:
    """Return the length of the path to the next event of a particle in a channel, the kind of that event, and 0."""
    depth, u = p.depth, p.u
    half_width, half_length = job.half_width, job.half_length
    if p.in_channel == IN_SECOND:  # Look at it from the second channel's own mouth.
        depth, u = job.mouth + job.second_mouth - depth, -u
        half_width, half_length = job.second_half_width, job.second_half_length

    wall_y = half_width if p.v > 0.0 else -half_width
    to_wall = inf if p.v == 0.0 else max((wall_y - p.y) / p.v, 0.0)
    if u < 0.0:
        to_end, event = max((depth + half_length) / -u, 0.0), CROSSING
    else:
        to_end, event = (inf if u == 0.0 else max(-depth / u, 0.0)), EXIT
    return (to_end, event, 0) if to_end <= to_wall else (to_wall, CHANNEL_WALL, 0)


@inlined
def next_event(walls: Any, job: Any, p: Any) -> tuple[float, int, int]:
    """Return the length of the path to a particle's next event, the kind of that event, and the wall that it is at."""
    return next_in_urn(walls, job, p) if p.in_channel == IN_URN else next_in_channel(job, p)


@inlined
def schedule(walls: Any, job: Any, p: Any) -> None:
    """Note the kind and the time of a particle's next event."""
    length, p.next_event, _ = next_event(walls, job, p)
    p.next_time = p.time + length / p.speed


@inlined
def fly(p: Any, length: float, time: float) -> None:
    """Move a particle straight on by `length`, where it is at `time`."""
    p.depth += p.u * length
    p.y += p.v * length
    p.time = time


@inlined
def pass_event(walls: Any, job: Any, p: Any) -> None:
    """Take a particle to its next event, and through it."""
    # The path is found again, since the difference of two large times has lost digits.
    length, event, wall = next_event(walls, job, p)
    fly(p, length, p.next_time)
    second_mouth_depth = job.mouth + job.second_mouth
    if event == URN_WALL:
        nx, ny = normal_at(walls, job, p, wall)
        outward = max((p.u * nx + p.v * ny) / (nx * nx + ny * ny), 0.0)
        p.u, p.v = p.u - 2.0 * outward * nx, p.v - 2.0 * outward * ny
    elif event == CHANNEL_WALL:
        p.v = -p.v
    elif event == CROSSING:
        p.gate ^= 1
        p.u = -p.u
        p.depth = -job.half_length
        after_crossing(walls, job, p)
    elif event == ENTRY:
        enter_gate(walls, job, p, wall)
        p.depth = 0.0
        p.in_channel = IN_GATE
        p.entry_time, p.entry_u, p.entry_v = p.time, -p.u, p.v
    elif event == SECOND_ENTRY:
        p.depth = second_mouth_depth
        p.in_channel = IN_SECOND
    else:
        p.depth = second_mouth_depth if p.in_channel == IN_SECOND else 0.0
        p.in_channel = IN_URN


@not_inlined
def reverse(walls: Any, job: Any, gas: np.ndarray, tally: Tally, heap: Any, inbound: list[int]) -> None:
    """Turn back the `inbound` particles of one gate. The events that they had on the heap no longer count."""
    now = tally.accumulators[0].now
    tally_reversal(job, tally, gas, inbound)
    for particle in inbound:
        p = gas[particle]
        fly(p, (now - p.time) * p.speed, now)
        p.u = -p.u
        schedule(walls, job, p)
        heapq.heappush(heap, (p.next_time, p.next_event, particle))
    inbound.clear()


@compiled
def run(
    walls: Any,
    gates: np.ndarray,
    jobs: np.ndarray,
    gas: np.ndarray,
    tally: Tally,
    until: float,
    last_event: int,
    budget: int,
) -> bool:
    """Take the events before the time `until`, up to the number `last_event`, and return True.

    Return False if `budget` events are spent before that, or if the log's buffer may be too full for the next one.
    """
    job, accumulators = jobs[0], tally.accumulators[0]
    # The inbound particles of each gate are kept in a list, since Numba's sets can hang after many removals.
    inbound = [[particle for particle in range(0)] for _ in range(len(gates))]
    for particle in range(gas.size):
        p = gas[particle]
        schedule(walls, job, p)
        if p.in_channel == IN_GATE and p.u < 0.0:
            inbound[p.gate].append(particle)
    heap = [(gas[particle].next_time, gas[particle].next_event, particle) for particle in range(gas.size)]
    heapq.heapify(heap)

    if until > 0.0:  # A given start may have too many inbound particles.
        for gate in range(len(gates)):
            if reverses_at_entry(job, len(inbound[gate]), gates[gate, GATE_THRESHOLD]):
                reverse(walls, job, gas, tally, heap, inbound[gate])

    for _ in range(budget):
        if accumulators.events >= last_event:
            return True
        if job.log != NO_LOG and accumulators.logged + gas.size > tally.visits.size:
            return False
        time, event, particle = heap[0]

        # The gates are sampled after the crossings of the same instant, and before its entries.
        sample_time = next_sample_time(job, accumulators)
        if sample_time < inf and sample_time <= until and (sample_time, ENTRY) <= (time, event):
            accumulators.now = sample_time
            accumulators.gate_samples += 1
            for gate in range(len(gates)):
                if len(inbound[gate]) > gates[gate, GATE_THRESHOLD]:
                    reverse(walls, job, gas, tally, heap, inbound[gate])
            continue
        if time >= until:
            accumulators.now = until
            return True

        heapq.heappop(heap)
        p = gas[particle]
        if time != p.next_time or event != p.next_event:  # A reversal has cancelled this event.
            continue
        accumulators.now = time
        accumulators.events += 1
        pass_event(walls, job, p)
        schedule(walls, job, p)
        heapq.heappush(heap, (p.next_time, p.next_event, particle))
        if event == CROSSING:
            if p.in_channel == IN_GATE:
                inbound[p.gate ^ 1].remove(particle)
            tally_crossing(job, gates, tally, p, particle)
        elif event == ENTRY:
            inbound[p.gate].append(particle)
            if reverses_at_entry(job, len(inbound[p.gate]), gates[p.gate, GATE_THRESHOLD]):
                reverse(walls, job, gas, tally, heap, inbound[p.gate])
    return accumulators.events >= last_event
