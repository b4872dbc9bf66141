"""Round urns."""

from math import sqrt
from typing import Any

from .events import ENTRY, SECOND_ENTRY, URN_WALL


def next_in_urn(walls: Any, table: Any, p: Any) -> tuple[float, int, int]:
    """The time to the next event, its kind, and the wall."""
    x = table.mouth - p.depth  # from the centre, towards the mouth
    speed2, along = p.u * p.u + p.v * p.v, p.y * p.v - x * p.u
    # The far root of |position + t·velocity| = 1. Rounding cannot resolve a half chord below 2⁻²⁶.
    half_chord = sqrt(max(along * along + speed2 * (1.0 - x * x - p.y * p.y), 2.0**-52))
    flight = max((half_chord - along) / speed2, 0.0)
    x_end, y_end = x - p.u * flight, p.y + p.v * flight
    if p.u < 0.0 and abs(y_end) * table.mouth < x_end * table.half_width:  # it ends on the arc that is cut away
        return min(max(p.depth / -p.u, 0.0), flight), ENTRY, 0
    if p.u > 0.0 and abs(y_end) * table.second_mouth < -x_end * table.second_half_width:
        return min(max((table.mouth + table.second_mouth - p.depth) / p.u, 0.0), flight), SECOND_ENTRY, 0
    return flight, URN_WALL, 0


def normal_at(walls: Any, table: Any, p: Any, wall: int) -> tuple[float, float]:
    """Outwards, of any length."""
    return p.depth - table.mouth, p.y


def boundary_depth(walls: Any, table: Any, p: Any) -> float:
    return table.mouth + table.second_mouth + table.second_half_length
