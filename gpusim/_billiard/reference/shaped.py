"""The flights of the reference engine in the chambers of a `Table`. round.py says what each function is to do.

Every wall is tried at every event. `walls` holds the geometry's reals and integers, which shapes/walls.py describes,
and a wall is named by the place of its first number among the reals.
"""

from math import inf, sqrt
from typing import Any

from ..._base.checks import BackendError
from ..._base.jit import inlined
from ..layout import DISC, FIRST_ROW, FOCUSING, HEADER, MOUTH, PERIODIC_WALL, WALL_COUNT
from ..states.positions import IN_GATE
from .events import CROSSING, ENTRY, URN_WALL
from .round import enter_gate as enter_gate

X, Y, SIZE, KIND, EX, EY, COS, SIN, WALL_SIZE = range(9)  # These are the places of a wall's numbers.
SLACK, BOUNDARY_DEPTH = -5, -4  # These numbers of the chamber come before its first wall.


@inlined
def walls_of_chamber(walls: Any, job: Any, p: Any) -> tuple[int, int]:
    """Return the first wall of the particle's chamber, and the number of its walls."""
    integers = walls[1]
    header = job.walls + HEADER * p.gate
    return 4 * integers[header + FIRST_ROW], integers[header + WALL_COUNT]


@inlined
def to_segment(reals: Any, wall: int, p: Any, slack: float) -> float:
    """Return the length of the path to a segment, or ∞ if the particle misses it."""
    x, y = p.depth - reals[wall + X], p.y - reals[wall + Y]
    ex, ey = reals[wall + EX], reals[wall + EY]
    height = y * ex - x * ey
    closing_speed = p.u * ey - p.v * ex
    if closing_speed <= 1e-14 or height < -slack:
        return inf
    length = max(height / closing_speed, 0.0)
    from_middle = (x + p.u * length) * ex + (y + p.v * length) * ey
    return length if abs(from_middle) <= reals[wall + SIZE] + slack else inf


@inlined
def to_circle(reals: Any, wall: int, p: Any, slack: float) -> float:
    """Return the length of the path to an arc or a disc, or ∞ if the particle misses it."""
    x, y = p.depth - reals[wall + X], p.y - reals[wall + Y]
    radius = reals[wall + SIZE]
    speed_squared = p.u * p.u + p.v * p.v
    along = x * p.u + y * p.v
    outside = x * x + y * y - radius * radius
    discriminant = along * along - speed_squared * outside
    near = 2.0 * radius * slack  # `outside` has this size at one slack from the circle.
    if reals[wall + KIND] == FOCUSING:  # Take the far root. A path along the wall gets chords of a least length.
        least_share = 1e-10 if radius <= 128.0 else 1e-14  # No chord may end farther behind the arc than the slack.
        length = (sqrt(max(discriminant, least_share * radius * radius)) - along) / speed_squared
        if discriminant < -near or (length < 0.0 and outside > near):
            return inf
    elif discriminant <= 0.0 or along > -slack or outside < -near:
        return inf
    else:
        length = (-sqrt(discriminant) - along) / speed_squared
    length = max(length, 0.0)
    if reals[wall + KIND] == DISC:
        return length

    # The point on the circle must lie within the arc's half angle from its middle.
    x, y = x + p.u * length, y + p.v * length
    towards_middle = x * reals[wall + EX] + y * reals[wall + EY]
    sideways = abs(y * reals[wall + EX] - x * reals[wall + EY])
    return length if sideways * reals[wall + COS] - towards_middle * reals[wall + SIN] <= slack else inf


def next_in_urn(walls: Any, job: Any, p: Any) -> tuple[float, int, int]:
    reals = walls[0]
    first, count = walls_of_chamber(walls, job, p)
    slack = reals[first + SLACK]
    shortest, nearest = inf, -1
    for wall in range(first, first + WALL_SIZE * count, WALL_SIZE):
        is_segment = reals[wall + KIND] < FOCUSING
        length = to_segment(reals, wall, p, slack) if is_segment else to_circle(reals, wall, p, slack)
        if length < shortest:
            shortest, nearest = length, wall
    if nearest < 0:
        raise BackendError("a particle found no wall ahead; this is a bug")
    if reals[nearest + KIND] == MOUTH:
        return shortest, ENTRY, nearest
    if reals[nearest + KIND] == PERIODIC_WALL:
        return shortest, CROSSING, nearest
    return shortest, URN_WALL, nearest


def normal_at(walls: Any, job: Any, p: Any, wall: int) -> tuple[float, float]:
    """This also puts the particle on a focusing arc, which its chords of a least length would take it out of."""
    reals = walls[0]
    if reals[wall + KIND] < FOCUSING:
        return reals[wall + EY], -reals[wall + EX]
    x, y = p.depth - reals[wall + X], p.y - reals[wall + Y]
    if reals[wall + KIND] > FOCUSING:
        return -x, -y
    scale = reals[wall + SIZE] / sqrt(x * x + y * y)
    p.depth, p.y = reals[wall + X] + x * scale, reals[wall + Y] + y * scale
    return x, y


def after_crossing(walls: Any, job: Any, p: Any) -> None:
    if p.in_channel != IN_GATE:
        first, _ = walls_of_chamber(walls, job, p)
        p.depth = walls[0][first + BOUNDARY_DEPTH]
