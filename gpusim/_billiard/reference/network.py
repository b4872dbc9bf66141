"""Flights through the urns of a network, one bounce at a time.

A particle in an urn stays in the frame of the port by which it came, until it enters another. `walls` is the
geometry's array of integers, which layout.py describes. The *wall* of an entry is the number of ports by which its
mouth lies ahead of that frame's.
"""

from math import atan2, cos, pi, sin, sqrt
from typing import Any

from ..._base.jit import inlined
from ..layout import GATE_PORT, GATE_PORTS, GATE_ROW, GATE_URN
from .events import ENTRY, URN_WALL


@inlined
def _turned_back(x: float, y: float, angle: float) -> tuple[float, float]:
    """Return a vector in the frame that is turned by `angle`."""
    return x * cos(angle) + y * sin(angle), y * cos(angle) - x * sin(angle)


def next_in_urn(walls: Any, job: Any, particle: Any) -> tuple[float, int, int]:
    """Return the length of the path to the particle's next event, the kind of that event, and its wall."""
    x, y, vx, vy = job.mouth - particle.depth, particle.y, -particle.u, particle.v
    speed_squared, along = vx * vx + vy * vy, x * vx + y * vy
    # This is the far root of |position + t × velocity| = 1. Rounding cannot resolve a half chord below 2⁻²⁶.
    half_chord = sqrt(max(along * along + speed_squared * (1.0 - x * x - y * y), 2.0**-52))
    length = max((half_chord - along) / speed_squared, 0.0)

    # The particle leaves if its chord ends on the arc that the nearest port cuts away.
    end_x, end_y = x + vx * length, y + vy * length
    ports = walls[job.walls + GATE_ROW * particle.gate + GATE_PORTS]
    ahead = round(atan2(end_y, end_x) / (2.0 * pi) * ports) % ports
    angle = 2.0 * pi * ahead / ports
    end_x, end_y = _turned_back(end_x, end_y, angle)
    towards_mouth, _ = _turned_back(vx, vy, angle)
    if towards_mouth > 0.0 and abs(end_y) * job.mouth < end_x * job.half_width:
        depth = job.mouth - _turned_back(x, y, angle)[0]
        return min(max(depth / towards_mouth, 0.0), length), ENTRY, ahead
    return length, URN_WALL, 0


def normal_at(walls: Any, job: Any, particle: Any, wall: int) -> tuple[float, float]:
    """Return the wall's outward normal at the particle, along the depth and y."""
    return particle.depth - job.mouth, particle.y


def enter_gate(walls: Any, job: Any, particle: Any, wall: int) -> None:
    """Give a particle that has reached a mouth that mouth's gate, and turn it into the frame of that port."""
    row = job.walls + GATE_ROW * particle.gate
    ports = walls[row + GATE_PORTS]
    angle = 2.0 * pi * wall / ports
    _, particle.y = _turned_back(job.mouth - particle.depth, particle.y, angle)
    towards_mouth, particle.v = _turned_back(-particle.u, particle.v, angle)
    particle.u = -towards_mouth

    first_ports = job.walls + GATE_ROW * job.gates
    gates_at_ports = first_ports + job.urns
    port = (walls[row + GATE_PORT] + wall) % ports
    particle.gate = walls[gates_at_ports + walls[first_ports + walls[row + GATE_URN]] + port]


def after_crossing(walls: Any, job: Any, particle: Any) -> None:
    """Turn a particle that has crossed into the frame of its new gate, which lies half a turn from the old one."""
    particle.y = -particle.y
    particle.v = -particle.v
