"""How gates and urns are numbered.

A crossing takes a particle from gate g to gate g ^ 1. With two urns, gate 0 and urn 0 are on the left, gate 1 and
urn 1 are on the right, and a particle's gate is told by the sign of its `transit_time`. The two halves of a second
channel count as gates 2 and 3, which never turn anybody back. A particle that is bound for one has a `transit_time`
of ±0.
"""

from math import copysign
from typing import Any

from ..._base.jit import inlined
from ..layout import BOUNDARY_GATE
from .access import list_lanes, load
from .lanes import WIDTH
from .memory import ByGate, Entries

LEFT, RIGHT = 0, 1
SECOND_LEFT, SECOND_RIGHT = BOUNDARY_GATE + LEFT, BOUNDARY_GATE + RIGHT


@inlined
def threshold_of(job: Any, gate: int) -> int:
    """Return the number of inbound particles that a gate can hold."""
    return job.threshold if gate == RIGHT else job.left_threshold


@inlined
def gate_of(entries: Entries, k: int) -> int:
    """Return the gate of entry k."""
    transit_time = entries.transit_time[k]
    side = RIGHT if copysign(1.0, transit_time) > 0.0 else LEFT
    return side + (SECOND_LEFT if transit_time == 0.0 else 0)


@inlined
def group_by_gate(entries: Entries, count: int, by_gate: ByGate) -> int:
    """List the entries of each gate that has a threshold, in their order. Return the number of such gates."""
    listed = 0
    for gate in range(2):
        by_gate.first[gate] = listed
        side = 2.0 * gate - 1.0
        for k in range(0, count, WIDTH):
            listed += list_lanes(by_gate.entry, listed, side * load(entries.transit_time, k) > 0.0, k)
    by_gate.first[2] = listed
    return 2
