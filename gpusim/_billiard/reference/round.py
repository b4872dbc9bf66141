"""The flights of the reference engine in the round urns of a `Billiard` or a `Battery`.

`p` is a particle. The centre of its urn lies at the depth `mouth`. A second channel begins at the depth
mouth + second_mouth, and its half ends at the periodic boundary.
"""

from math import sqrt
from typing import Any

from ..states.positions import IN_GATE
from .events import ENTRY, SECOND_ENTRY, URN_WALL


def next_in_urn(walls: Any, job: Any, p: Any) -> tuple[float, int, int]:
    """Return the length of the path to the particle's next event, the kind of that event, and the wall it is at."""
    x = job.mouth - p.depth  # This runs from the centre towards the gated mouth.
    speed_squared = p.u * p.u + p.v * p.v
    along = p.y * p.v - x * p.u
    # Take the far root of |position + length × direction| = 1. Rounding cannot resolve a half chord below 2⁻²⁶.
    half_chord = sqrt(max(along * along + speed_squared * (1.0 - x * x - p.y * p.y), 2.0**-52))
    length = max((half_chord - along) / speed_squared, 0.0)

    # A chord that ends on an arc that is cut away passes the mouth there.
    x_end, y_end = x - p.u * length, p.y + p.v * length
    if p.u < 0.0 and abs(y_end) * job.mouth < x_end * job.half_width:
        return min(max(p.depth / -p.u, 0.0), length), ENTRY, 0
    if p.u > 0.0 and abs(y_end) * job.second_mouth < -x_end * job.second_half_width:
        return min(max((job.mouth + job.second_mouth - p.depth) / p.u, 0.0), length), SECOND_ENTRY, 0
    return length, URN_WALL, 0


def normal_at(walls: Any, job: Any, p: Any, wall: int) -> tuple[float, float]:
    """Return the outward normal, of any length, of the wall that the particle has reached."""
    return p.depth - job.mouth, p.y


def enter_gate(walls: Any, job: Any, p: Any, wall: int) -> None:
    """Give a particle that has reached the mouth `wall` the gate behind it. With two urns, it has that gate already."""


def after_crossing(walls: Any, job: Any, p: Any) -> None:
    """Finish the change of frame of a particle that has just crossed, and has its new gate and its new `u`."""
    if p.in_channel != IN_GATE:
        p.depth = job.mouth + job.second_mouth + job.second_half_length
