"""Find the wall that a particle hits next in a chamber of any shape, and reflect the particle there.

shapes/walls.py describes the arrays of walls and hints, and kernels/flights/walls.cuh is the twin of this file.

Each wall is one-sided. It stops a particle that moves against it, if the path passes within the chamber's `slack` of
the wall, or starts that little behind it. So a corner has no gap, and a path into one meets both walls in turn. The
nearest hit counts, and among equally near ones the wall with the lowest index. Hints and cells only rule walls out, so
they change no bit. A chamber with few walls is searched here, and one with many in cell_walk.py.
"""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from ...._base.jit import inlined
from ...layout import (
    CELL_COLUMNS,
    CELL_LAYERS,
    DISC,
    FIRST_CELL,
    FIRST_DISC,
    FIRST_ROW,
    FOCUSING,
    HEADER,
    SEGMENTS,
    WALL_COUNT,
)
from ..access import load_rows, store
from ..lanes import (
    Lanes,
    Pointer,
    any_from_zero,
    ballot,
    by_precision,
    fmax,
    fmin,
    highest_bit,
    like,
    sqrt,
    times_plus,
    where,
    wide,
)
from ..memory import Walls

# Each of these has one value for float64 and one for float32.
# A path at a smaller angle to a segment misses it. Otherwise rounding could make it hit the wall that it has just left.
GRAZING = 2.0**-44, 2.0**-22
# Half of a chord along a focusing arc is at least this share of the radius, since a tangent path would never move on.
LEAST_CHORD = 2.0**-17, 2.0**-11
# Beyond LARGE_RADIUS the share is smaller, or such a chord could end farther behind the arc than the slack.
LEAST_CHORD_IF_LARGE = 2.0**-23, 2.0**-11
LARGE_RADIUS = 128.0


class Chamber(NamedTuple):
    """Where one chamber lies in the arrays of `Walls`, and what it holds."""

    first_row: Any  # Wall k has the rows first_row + 2k and the next, and the chamber's head the two before wall 0.
    segments: int  # The segments come first, then the arcs, and then the discs.
    first_disc: int
    wall_count: int
    columns: int  # The number of cells along x.
    layers: int  # The number of cells along y.
    first_cell: int  # From here on, `integers` says where each cell's hints begin.
    slack: float


class Ray(NamedTuple):
    """The positions and the unit directions of some particles."""

    x: Lanes
    y: Lanes
    vx: Lanes
    vy: Lanes


class Wall(NamedTuple):
    """One wall as scalars, or a wall for each lane."""

    x: Any  # This is a segment's middle, or a circle's centre.
    y: Any
    size: Any  # This is half of a segment's length, or a circle's radius.
    kind: Any
    ex: Any  # This unit vector points along a segment, or from an arc's centre to its middle.
    ey: Any
    cos: Any  # These belong to half of an arc's angle.
    sin: Any


@inlined
def chamber_of(job: Any, walls: Walls, urn: int) -> Chamber:
    """Return the job's left chamber if `urn` is 0, and its right one if it is 1."""
    header = job.walls + HEADER * urn
    first_row = np.int64(walls.integers[header + FIRST_ROW])
    return Chamber(
        first_row=first_row,
        segments=walls.integers[header + SEGMENTS],
        first_disc=walls.integers[header + FIRST_DISC],
        wall_count=walls.integers[header + WALL_COUNT],
        columns=walls.integers[header + CELL_COLUMNS],
        layers=walls.integers[header + CELL_LAYERS],
        first_cell=walls.integers[header + FIRST_CELL],
        slack=walls.reals[4 * (first_row - 2) + 3],
    )


@inlined
def one_wall(walls: Walls, chamber: Chamber, index: int) -> Wall:
    """Return the chamber's wall with this index."""
    reals, at = walls.reals, 4 * (chamber.first_row + 2 * index)
    x, y, size, kind = reals[at], reals[at + 1], reals[at + 2], reals[at + 3]
    return Wall(x, y, size, kind, reals[at + 4], reals[at + 5], reals[at + 6], reals[at + 7])


@inlined
def gather_walls(walls: Walls, chamber: Chamber, index: Lanes, rows: Pointer) -> Wall:
    """Return the wall with each lane's index. `rows` is a buffer for one tile of integers."""
    store(rows, 0, wide(index) * 2.0 + chamber.first_row)
    x, y, size, kind = load_rows(walls.reals, rows, 0, index)
    ex, ey, cos, sin = load_rows(walls.second_rows, rows, 0, index)
    return Wall(x, y, size, kind, ex, ey, cos, sin)


# The next three functions return the distance along each path to a wall, or ∞ if the path misses it. Seen along the
# path, the wall's middle or centre lies `ahead`, and `beside` it to the left. Each condition for a hit is written as a
# margin that must not be negative, because the least of several margins is cheaper than the "and" of several masks.


@inlined
def distance_to_segment(ray: Ray, wall: Wall, slack: Any) -> Lanes:
    dx, dy, half_length = wall.x - ray.x, wall.y - ray.y, wall.size
    ahead = ray.vx * dx + ray.vy * dy
    beside = ray.vx * dy - ray.vy * dx
    along = ray.vx * wall.ex + ray.vy * wall.ey  # These are the velocity's parts along the segment and against it.
    against = ray.vx * wall.ey - ray.vy * wall.ex
    distance = ahead - along * fmin(fmax(beside / against, -half_length), half_length)
    not_behind = fmin(distance * against, ahead + half_length * abs(along)) + slack
    between_ends = (half_length * against + slack) - abs(beside)
    margin = fmin(fmin(not_behind, between_ends), against - by_precision(distance, GRAZING))
    return where(margin >= 0.0, fmax(distance, 0.0), inf)


@inlined
def distance_to_disc(ray: Ray, wall: Wall, slack: Any) -> Lanes:
    dx, dy, radius = wall.x - ray.x, wall.y - ray.y, wall.size
    ahead = ray.vx * dx + ray.vy * dy
    beside = ray.vx * dy - ray.vy * dx
    half_chord_squared = (radius - beside) * (radius + beside)
    margin = fmin(half_chord_squared, ahead - slack)
    return where(margin >= 0.0, fmax(ahead - sqrt(abs(half_chord_squared)), 0.0), inf)


@inlined
def distance_to_arc(ray: Ray, wall: Wall, slack: Any, is_focusing: bool) -> Lanes:
    # A focusing arc is hit where the path leaves its circle, and a dispersing one where the path enters it.
    dx, dy, radius = wall.x - ray.x, wall.y - ray.y, like(ray.x, wall.size)
    ahead = ray.vx * dx + ray.vy * dy
    beside = ray.vx * dy - ray.vy * dx
    half_chord_squared = (radius - beside) * (radius + beside)
    half_chord = sqrt(fmax(half_chord_squared, 0.0))
    depth = half_chord_squared - ahead * ahead  # This is positive if the particle is inside the circle.
    slack_of_square = (radius + radius) * slack
    if is_focusing:
        if_large, otherwise = by_precision(radius, LEAST_CHORD_IF_LARGE), by_precision(radius, LEAST_CHORD)
        distance = ahead + fmax(half_chord, radius * where(radius > LARGE_RADIUS, if_large, otherwise))
        margin = fmin(half_chord_squared + slack_of_square, fmax(distance, depth + slack_of_square))
    else:
        distance = ahead - half_chord
        margin = fmin(fmin(half_chord_squared, ahead - slack), slack_of_square - depth)
    distance = fmax(distance, 0.0)
    x, y = ray.vx * distance - dx, ray.vy * distance - dy  # This is the hit, seen from the centre.
    beyond_end = abs(y * wall.ex - x * wall.ey) * wall.cos - (x * wall.ex + y * wall.ey) * wall.sin
    return where(fmin(margin, slack - beyond_end) >= 0.0, distance, inf)


@inlined
def try_curves(
    walls: Walls, chamber: Chamber, ray: Ray, end: int, nearest: Lanes, nearest_wall: Lanes
) -> tuple[Lanes, Lanes]:
    """Try each arc and disc whose index is below `end`. Return the nearest hit so far, and the index of its wall."""
    for index in range(end - 1, chamber.segments - 1, -1):  # Going downwards lets the lowest index win a tie.
        wall = one_wall(walls, chamber, index)
        if wall.kind == DISC:
            distance = distance_to_disc(ray, wall, chamber.slack)
        else:
            distance = distance_to_arc(ray, wall, chamber.slack, wall.kind == FOCUSING)
        nearest_wall = where(distance <= nearest, index, nearest_wall)
        nearest = fmin(distance, nearest)
    return nearest, nearest_wall


@inlined
def likely_disc(walls: Walls, chamber: Chamber, rough: Ray) -> tuple[Lanes, Lanes]:
    """Judge by the hints which disc each path hits first. Return its index, and a distance within which no other is."""
    hints, first_hint = walls.hints, walls.integers[chamber.first_cell]
    # These are the particle's own coordinates in the frame of its path.
    own_beside = rough.vx * rough.y - rough.vy * rough.x
    own_ahead = rough.vx * rough.x + rough.vy * rough.y
    likely = like(rough.x, chamber.first_disc)
    nearest = like(rough.x, inf)
    second_nearest = like(rough.x, inf)
    for hint in range(first_hint + chamber.first_disc, first_hint + chamber.wall_count):
        x, y, radius = hints[8 * hint], hints[8 * hint + 1], hints[8 * hint + 4]
        index, allowance = hints[8 * hint + 6], hints[8 * hint + 7]
        ahead = rough.vx * x + rough.vy * y - own_ahead
        beside = rough.vx * y - rough.vy * x - own_beside
        half_chord_squared = (radius - beside) * (radius + beside)
        margin = fmin(half_chord_squared, ahead + allowance)
        distance = where(margin >= 0.0, ahead - sqrt(abs(half_chord_squared)), inf)
        likely = where(distance < nearest, index, likely)
        second_nearest = fmin(fmax(distance, nearest), second_nearest)
        nearest = fmin(distance, nearest)
    return likely, second_nearest


@inlined
def segments_in_line(walls: Walls, chamber: Chamber, rough: Ray) -> Lanes:
    """Return a whole number for each path, whose bit k says that its line may cross segment k from the front.

    In a convex chamber that is nearly always one segment.
    """
    hints, first_hint = walls.hints, walls.integers[chamber.first_cell]
    own_beside = rough.vx * rough.y - rough.vy * rough.x
    bits = like(rough.x, 0.0)
    for index in range(chamber.segments - 1, -1, -1):
        at = 8 * (first_hint + index)
        beside = rough.vx * hints[at + 1] - rough.vy * hints[at] - own_beside
        half_span = rough.vx * hints[at + 3] - rough.vy * hints[at + 2] + hints[at + 4]
        bits = bits + bits + where(abs(beside) <= half_span, like(bits, 1.0), 0.0)
    return bits


@inlined
def next_among_few(walls: Walls, chamber: Chamber, ray: Ray, rows: Pointer) -> tuple[Lanes, Lanes]:
    """Return the distance to each path's next wall and that wall's index, in a chamber of a single cell.

    All lanes try each hint together, and then each lane tries the few walls that its hints have left.
    """
    hints = walls.hints
    rough = Ray(like(hints, ray.x), like(hints, ray.y), like(hints, ray.vx), like(hints, ray.vy))  # This is float32.
    nearest, nearest_wall = like(ray.x, inf), like(ray.x, 0.0)
    end_of_curves = chamber.first_disc
    if chamber.wall_count > chamber.first_disc:
        likely, to_others = likely_disc(walls, chamber, rough)
        nearest_wall = like(ray.x, likely)
        nearest = distance_to_disc(ray, gather_walls(walls, chamber, nearest_wall, rows), chamber.slack)
        # Rarely, a path just misses its likely disc, or hits another at nearly the same distance. Then all are tried.
        if ballot((like(ray.x, to_others) <= nearest) & (to_others < inf)):
            nearest = like(ray.x, inf)
            end_of_curves = chamber.wall_count
    nearest, nearest_wall = try_curves(walls, chamber, ray, end_of_curves, nearest, nearest_wall)

    untried = like(ray.x, segments_in_line(walls, chamber, rough))
    for _ in range(chamber.segments):
        if not any_from_zero(untried - 1.0):
            break
        bit, index = highest_bit(untried)
        untried = untried - bit
        index = fmax(index, 0.0)  # A lane that has no segment left tries the first one, which does no harm.
        distance = distance_to_segment(ray, gather_walls(walls, chamber, index, rows), chamber.slack)
        nearest_wall = where(distance <= nearest, index, nearest_wall)
        nearest = fmin(distance, nearest)
    return nearest, nearest_wall


@inlined
def normalized(vx: Lanes, vy: Lanes) -> tuple[Lanes, Lanes]:
    """Bring a direction whose length is nearly 1 to length 1, by one step of Newton's method.

    In float32 a factor near 1 would round unevenly, which adds up in a polygon. So there the correction is added.
    """
    factor = 1.5 - 0.5 * (vx * vx + vy * vy)
    correction = 0.5 * times_plus(-vy, vy, times_plus(-vx, vx, 1.0))
    in_float64 = vx * factor, vy * factor
    in_float32 = times_plus(vx, correction, vx), times_plus(vy, correction, vy)
    return by_precision(vx, (in_float64, in_float32))


@inlined
def reflect(ray: Ray, distance: Lanes, wall: Wall) -> Ray:
    """Return each particle just after it has flown this distance and been reflected by its wall.

    The new position is constructed on the wall, so that errors do not add up from bounce to bounce.
    """
    dx = (ray.x - wall.x) + ray.vx * distance
    dy = (ray.y - wall.y) + ray.vy * distance
    along = fmin(fmax(dx * wall.ex + dy * wall.ey, -wall.size), wall.size)
    on_wall_x, on_wall_y = along * wall.ex, along * wall.ey
    normal_x, normal_y = -wall.ey, wall.ex  # The normal points into the chamber.
    is_curved = wall.kind >= FOCUSING
    if ballot(is_curved):
        scale = 1.0 / sqrt(dx * dx + dy * dy)
        radial_x, radial_y = dx * scale, dy * scale
        on_wall_x = where(is_curved, wall.size * radial_x, on_wall_x)
        on_wall_y = where(is_curved, wall.size * radial_y, on_wall_y)
        sign = where(wall.kind == FOCUSING, like(dx, -1.0), 1.0)
        normal_x = where(is_curved, sign * radial_x, normal_x)
        normal_y = where(is_curved, sign * radial_y, normal_y)
    push = -2.0 * fmin(times_plus(ray.vx, normal_x, ray.vy * normal_y), 0.0)
    vx, vy = normalized(times_plus(push, normal_x, ray.vx), times_plus(push, normal_y, ray.vy))
    return Ray(wall.x + on_wall_x, wall.y + on_wall_y, vx, vy)
