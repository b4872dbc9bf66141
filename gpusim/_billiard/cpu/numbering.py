"""How gates and urns are numbered. A crossing always takes a particle from gate g to gate g ^ 1.

In a network, the state has a column with each particle's gate, and `graph` points at the integers that layout.py
describes, which begin with a row for each gate.

Two urns are a case that is fixed at compile time. Gate 0 and urn 0 are on the left, gate 1 and urn 1 are on the right,
and a particle's gate is told by the sign of its `transit_time`. The two halves of a second channel count as gates 2
and 3, which never turn anybody back. A particle that is bound for one of them has a `transit_time` of ±0.
"""

from typing import Any

import numpy as np

from ..._base.jit import inlined
from ..layout import BOUNDARY_GATE, GATE_ROW, GATE_THRESHOLD, GATE_URN
from .access import list_lanes, load
from .lanes import WIDTH, Pointer
from .memory import ByGate, Entries, Particles
from .variants import ForNetwork, is_network, only_for

LEFT, RIGHT = 0, 1
SECOND_LEFT, SECOND_RIGHT = BOUNDARY_GATE + LEFT, BOUNDARY_GATE + RIGHT


@inlined
def threshold_of(table: Any, job: Any, graph: Pointer, gate: int) -> int:
    """Return the number of inbound particles that a gate can hold."""
    if is_network(table):
        return graph[GATE_ROW * gate + GATE_THRESHOLD]
    return job.threshold if gate == RIGHT else job.left_threshold


@inlined
def urn_of(table: Any, graph: Pointer, gate: int) -> int:
    """Return the urn that a gate belongs to."""
    return graph[GATE_ROW * gate + GATE_URN] if is_network(table) else gate & 1


@inlined
def gate_of(table: Any, entries: Entries, k: int) -> int:
    """Return the gate of entry k."""
    if is_network(table):
        return entries.gate[k]
    transit_time = entries.transit_time[k]
    side = LEFT if np.signbit(transit_time) else RIGHT
    return side + (SECOND_LEFT if transit_time == 0.0 else 0)


@only_for(ForNetwork)
def copy_gates(table: Any, job: Any, particles: Particles, entries: Entries, count: int) -> None:
    """Copy the gate of each entry from the state."""
    particles.gate[job.n] = 0  # The spare particle departs along with the others, so its gate must exist.
    for k in range(count):
        entries.gate[k] = particles.gate[entries.particle[k]]


@only_for(ForNetwork)
def sort_by_gate(table: Any, job: Any, entries: Entries, count: int, by_gate: ByGate) -> None:
    """Do the work of `group_by_gate` for any number of gates, by a counting sort."""
    first = by_gate.first
    for gate in range(job.gates + 2):
        first[gate] = 0
    for k in range(count):
        first[entries.gate[k] + 2] += 1
    for gate in range(job.gates):
        first[gate + 2] += first[gate + 1]
    # Now first[g + 1] is where gate g begins. Placing its entries moves that on to where gate g + 1 begins.
    for k in range(count):
        following = entries.gate[k] + 1
        index = first[following]
        first[following] = index + 1
        by_gate.entry[index] = k


@inlined
def group_by_gate(table: Any, job: Any, entries: Entries, count: int, by_gate: ByGate) -> int:
    """List the entries of each gate that has a threshold, in their order. Return the number of such gates."""
    if is_network(table):
        sort_by_gate(table, job, entries, count, by_gate)
        return job.gates
    listed = 0
    for gate in range(2):
        by_gate.first[gate] = listed
        side = 2.0 * gate - 1.0
        for k in range(0, count, WIDTH):
            listed += list_lanes(by_gate.entry, listed, side * load(entries.transit_time, k) > 0.0, k)
    by_gate.first[2] = listed
    return 2
