"""Rooms of any shape. Every wall is tried at every event; shapes/walls.py describes their rows."""

from math import inf, sqrt
from typing import Any

from ..._base.checks import BackendError
from ..._base.jit import inlined
from ..layout import DISC, FIRST_ROW, FOCUSING, HEADER, MOUTH, PERIODIC_WALL, WALL_COUNT
from .events import CROSSING, ENTRY, URN_WALL


@inlined
def first_wall(walls: Any, table: Any, p: Any) -> tuple[int, int]:
    """Where the walls of the particle's room begin among the reals, and their number."""
    header = table.walls + HEADER * (p.side > 0)
    return 4 * walls[1][header + FIRST_ROW], walls[1][header + WALL_COUNT]


@inlined
def to_segment(row: Any, at: int, p: Any, slack: float) -> float:
    x, y, ex, ey = p.depth - row[at], p.y - row[at + 1], row[at + 4], row[at + 5]
    height, closing = y * ex - x * ey, p.u * ey - p.v * ex
    if closing <= 1e-14 or height < -slack:
        return inf
    flight = max(height / closing, 0.0)
    return flight if abs((x + p.u * flight) * ex + (y + p.v * flight) * ey) <= row[at + 2] + slack else inf


@inlined
def to_circle(row: Any, at: int, p: Any, slack: float) -> float:
    x, y, radius = p.depth - row[at], p.y - row[at + 1], row[at + 2]
    speed2, along, outside = p.u * p.u + p.v * p.v, x * p.u + y * p.v, x * x + y * y - radius * radius
    discriminant, near = along * along - speed2 * outside, 2.0 * radius * slack
    if row[at + 3] == FOCUSING:  # the far root. A path along the wall gets chords of a least length.
        flight = (sqrt(max(discriminant, 1e-10 * radius * radius)) - along) / speed2
        if discriminant < -near or (flight < 0.0 and outside > near):
            return inf
    elif discriminant <= 0.0 or along > -slack or outside < -near:
        return inf
    else:
        flight = (-sqrt(discriminant) - along) / speed2
    flight = max(flight, 0.0)
    x, y = x + p.u * flight, y + p.v * flight
    towards, sideways = x * row[at + 4] + y * row[at + 5], abs(y * row[at + 4] - x * row[at + 5])
    return flight if row[at + 3] == DISC or sideways * row[at + 6] - towards * row[at + 7] <= slack else inf


def next_in_urn(walls: Any, table: Any, p: Any) -> tuple[float, int, int]:
    row, (first, count) = walls[0], first_wall(walls, table, p)
    soonest, wall, slack = inf, -1, row[first - 5]
    for at in range(first, first + 8 * count, 8):
        flight = to_segment(row, at, p, slack) if row[at + 3] < FOCUSING else to_circle(row, at, p, slack)
        if flight < soonest:
            soonest, wall = flight, at
    if wall < 0:
        raise BackendError("a particle found no wall ahead; this is a bug")
    return soonest, ENTRY if row[wall + 3] == MOUTH else CROSSING if row[wall + 3] == PERIODIC_WALL else URN_WALL, wall


def normal_at(walls: Any, table: Any, p: Any, wall: int) -> tuple[float, float]:
    """It also puts the particle on a hollow arc, which its least chords would take it out of."""
    row = walls[0]
    if row[wall + 3] < FOCUSING:
        return row[wall + 5], -row[wall + 4]
    x, y = p.depth - row[wall], p.y - row[wall + 1]
    if row[wall + 3] > FOCUSING:
        return -x, -y
    scale = row[wall + 2] / sqrt(x * x + y * y)
    p.depth, p.y = row[wall] + x * scale, row[wall + 1] + y * scale
    return x, y


def boundary_depth(walls: Any, table: Any, p: Any) -> float:
    return walls[0][first_wall(walls, table, p)[0] - 4]
