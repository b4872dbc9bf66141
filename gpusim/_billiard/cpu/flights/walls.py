"""Find the next wall in a room of any shape, and bounce off it. shapes/walls.py describes the walls.

Each wall is one-sided, and stops whoever moves against it and passes within `slack` of it, or is that little behind it.
So a corner has no gap, and a path into one meets both walls in turn. The soonest hit counts, and among equal ones the
lowest wall. Cells and hints only rule walls out, so they change no bit.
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
    first_lane,
    fmax,
    fmin,
    highest_bit,
    like,
    single,
    sqrt,
    times_plus,
    where,
    wide,
)
from ..memory import Walls

GRAZING = 2.0**-44, 2.0**-22  # at a smaller angle, rounding could make a path meet the wall that it has just left
LEAST_CHORD = 2.0**-17, 2.0**-11  # half of one along a hollow arc, over its radius; a tangent path would never move


class Chamber(NamedTuple):
    first_row: Any
    segments: int
    first_disc: int
    total: int
    columns: int
    layers: int
    first_cell: int
    slack: float


class Ray(NamedTuple):
    x: Lanes
    y: Lanes
    vx: Lanes
    vy: Lanes


@inlined
def chamber_of(job: Any, walls: Walls, right: int) -> Chamber:
    integers, at = walls.integers, job.walls + HEADER * right
    first_row = np.int64(integers[at + FIRST_ROW])
    return Chamber(
        first_row=first_row,
        segments=integers[at + SEGMENTS],
        first_disc=integers[at + FIRST_DISC],
        total=integers[at + WALL_COUNT],
        columns=integers[at + CELL_COLUMNS],
        layers=integers[at + CELL_LAYERS],
        first_cell=integers[at + FIRST_CELL],
        slack=walls.reals[4 * first_row - 5],
    )


@inlined
def wall_row(walls: Walls, row: int) -> tuple[Any, ...]:
    return walls.reals[4 * row], walls.reals[4 * row + 1], walls.reals[4 * row + 2], walls.reals[4 * row + 3]


@inlined
def wall_rows(walls: Walls, room: Chamber, wall: Lanes, spare: Pointer) -> tuple[Any, Any]:
    """Both rows of each lane's wall."""
    store(spare, 0, wide(wall) * 2.0 + room.first_row)
    return load_rows(walls.reals, spare, 0, wall), load_rows(walls.second_rows, spare, 0, wall)


# Each of these gives ∞ for a miss. Conditions are margins that must not be negative, since masks are slow to combine.


@inlined
def time_to_segment(ray: Ray, place: Any, way: Any, slack: Any) -> Lanes:
    """Seen along the path, the segment's middle is `ahead` and `beside`."""
    dx, dy, half = place[0] - ray.x, place[1] - ray.y, place[2]
    ahead, beside = ray.vx * dx + ray.vy * dy, ray.vx * dy - ray.vy * dx
    along, against = ray.vx * way[0] + ray.vy * way[1], ray.vx * way[1] - ray.vy * way[0]
    time = ahead - along * fmin(fmax(beside / against, -half), half)
    not_behind = fmin(time * against, ahead + half * abs(along)) + slack
    margin = fmin(fmin(not_behind, (half * against + slack) - abs(beside)), against - by_precision(time, GRAZING))
    return where(margin >= 0.0, fmax(time, 0.0), inf)


@inlined
def time_to_disc(ray: Ray, place: Any, slack: Any) -> Lanes:
    dx, dy, radius = place[0] - ray.x, place[1] - ray.y, place[2]
    ahead, beside = ray.vx * dx + ray.vy * dy, ray.vx * dy - ray.vy * dx
    square = (radius - beside) * (radius + beside)
    return where(fmin(square, ahead - slack) >= 0.0, fmax(ahead - sqrt(abs(square)), 0.0), inf)


@inlined
def time_to_arc(ray: Ray, place: Any, way: Any, slack: Any) -> Lanes:
    dx, dy, radius = place[0] - ray.x, place[1] - ray.y, like(ray.x, place[2])
    ahead, beside = ray.vx * dx + ray.vy * dy, ray.vx * dy - ray.vy * dx
    square, near = (radius - beside) * (radius + beside), (radius + radius) * slack
    half, depth = sqrt(fmax(square, 0.0)), square - ahead * ahead  # the last is positive inside the circle
    if place[3] == FOCUSING:
        time = ahead + fmax(half, radius * by_precision(radius, LEAST_CHORD))
        margin = fmin(square + near, fmax(time, depth + near))
    else:
        time, margin = ahead - half, fmin(fmin(square, ahead - slack), near - depth)
    time = fmax(time, 0.0)
    x, y = ray.vx * time - dx, ray.vy * time - dy
    beyond_end = abs(y * way[0] - x * way[1]) * way[2] - (x * way[0] + y * way[1]) * way[3]
    return where(fmin(margin, slack - beyond_end) >= 0.0, time, inf)


@inlined
def curves_in_turn(
    walls: Walls, room: Chamber, ray: Ray, last: int, soonest: Lanes, first: Lanes
) -> tuple[Lanes, Lanes]:
    """All lanes try each curved wall before `last`."""
    for k in range(last - 1, room.segments - 1, -1):
        place = wall_row(walls, room.first_row + 2 * k)
        if place[3] == DISC:
            time = time_to_disc(ray, place, room.slack)
        else:
            time = time_to_arc(ray, place, wall_row(walls, room.first_row + 2 * k + 1), room.slack)
        first, soonest = where(time <= soonest, k, first), fmin(time, soonest)
    return soonest, first


@inlined
def likely_disc(walls: Walls, room: Chamber, sight: Ray) -> tuple[Lanes, Lanes]:
    """From the hints: the disc that may be met first, and a time before which no other is."""
    moment, along = sight.vx * sight.y - sight.vy * sight.x, sight.vx * sight.x + sight.vy * sight.y
    least = second = like(moment, inf)
    likely, hints, first_hint = like(moment, room.first_disc), walls.hints, walls.integers[room.first_cell]
    for k in range(first_hint + room.first_disc, first_hint + room.total):
        x, y, radius, reach = hints[8 * k], hints[8 * k + 1], hints[8 * k + 4], hints[8 * k + 7]
        ahead, beside = sight.vx * x + sight.vy * y - along, sight.vx * y - sight.vy * x - moment
        square = (radius - beside) * (radius + beside)
        time = where(fmin(square, ahead + reach) >= 0.0, ahead - sqrt(abs(square)), inf)
        likely, second = where(time < least, hints[8 * k + 6], likely), fmin(fmax(time, least), second)
        least = fmin(time, least)
    return likely, second


@inlined
def among_few(walls: Walls, room: Chamber, ray: Ray, spare: Pointer) -> tuple[Lanes, Lanes]:
    """The time to the next wall, and its number, in a room of one cell. All lanes try each hint together."""
    soonest, first, last, hints = like(ray.x, inf), like(ray.x, 0.0), room.first_disc, walls.hints
    sight = Ray(like(hints, ray.x), like(hints, ray.y), like(hints, ray.vx), like(hints, ray.vy))
    if room.total > room.first_disc:
        likely, others = likely_disc(walls, room, sight)
        first = like(ray.x, likely)
        soonest = time_to_disc(ray, wall_rows(walls, room, first, spare)[0], room.slack)
        if ballot((like(ray.x, others) <= soonest) & (others < inf)):  # rare: a near miss, or a near tie
            soonest, last = like(ray.x, inf), room.total
    soonest, first = curves_in_turn(walls, room, ray, last, soonest, first)

    # The segments that each path's line passes from their front, as bits. In a convex room there is one.
    moment, passed = sight.vx * sight.y - sight.vy * sight.x, like(sight.x, 0.0)
    for k in range(room.segments - 1, -1, -1):
        at = 8 * (walls.integers[room.first_cell] + k)
        beside = sight.vx * hints[at + 1] - sight.vy * hints[at] - moment
        span = sight.vx * hints[at + 3] - sight.vy * hints[at + 2] + hints[at + 4]
        passed = passed + passed + where(abs(beside) <= span, like(passed, 1.0), 0.0)
    bits = like(ray.x, passed)
    for _ in range(room.segments):
        if not any_from_zero(bits - 1.0):
            break
        bit, wall = highest_bit(bits)
        wall = fmax(wall, 0.0)  # a lane that has none tries the first, which does no harm
        place, way = wall_rows(walls, room, wall, spare)
        time = time_to_segment(ray, place, way, room.slack)
        first, soonest, bits = where(time <= soonest, wall, first), fmin(time, soonest), bits - bit
    return soonest, first


@inlined
def first_cell(at: float, speed: float, side: float, count: int) -> tuple[Any, int, float, float]:
    """Along one axis: the cell, the step to the next, the time of that, and the time between two."""
    cell = np.int64(min(max(at * (1.0 / side), 0.0), count - 1.0))
    if abs(speed) < 1e-30:
        return cell, 0, inf, inf
    per_speed = 1.0 / speed
    return cell, 1 if speed > 0.0 else -1, ((cell + (speed > 0.0)) * side - at) * per_speed, side * abs(per_speed)


@inlined
def through_cells(walls: Walls, room: Chamber, x: float, y: float, vx: float, vy: float) -> tuple[float, float]:
    """The same for one particle, from cell to cell until a hit lies within one. That cell has all walls of a tie."""
    reals, hints, moment = walls.reals, walls.hints, vx * y - vy * x
    ray = Ray(single(reals, x), single(reals, y), single(reals, vx), single(reals, vy))
    left, bottom, side, _ = wall_row(walls, room.first_row - 2)
    column, across, x_time, x_gap = first_cell(x - left, vx, side, room.columns)
    layer, upwards, y_time, y_gap = first_cell(y - bottom, vy, side, room.layers)
    soonest, first = single(reals, inf), single(reals, 0.0)
    while 0 <= column < room.columns and 0 <= layer < room.layers:
        cell = room.first_cell + layer * room.columns + column
        for hint in range(walls.integers[cell + 1] - 1, walls.integers[cell] - 1, -1):
            at = 8 * hint
            k = np.int64(hints[at + 6])
            place, way = wall_row(walls, room.first_row + 2 * k), wall_row(walls, room.first_row + 2 * k + 1)
            if k >= room.first_disc:  # as cheap as its hint, and with no branch to mispredict
                time = time_to_disc(ray, place, room.slack)
            elif k >= room.segments:
                time = time_to_arc(ray, place, way, room.slack)
            elif (
                abs(vx * hints[at + 1] - vy * hints[at] - moment)
                <= vx * hints[at + 3] - vy * hints[at + 2] + hints[at + 4]
            ):
                time = time_to_segment(ray, place, way, room.slack)
            else:
                continue
            first, soonest = first + where(time <= soonest, hints[at + 6] - first, 0.0), fmin(time, soonest)
        if first_lane(soonest) <= min(x_time, y_time):
            break
        sideways = x_time < y_time
        column, x_time = column + (across if sideways else 0), x_time + (x_gap if sideways else 0.0)
        layer, y_time = layer + (0 if sideways else upwards), y_time + (0.0 if sideways else y_gap)
    return first_lane(soonest), first_lane(first)


@inlined
def at_unit_speed(vx: Lanes, vy: Lanes) -> tuple[Lanes, Lanes]:
    """One step of Newton's. In float32 a factor near 1 would round unevenly, and in a polygon that adds up."""
    factor, lack = 1.5 - 0.5 * (vx * vx + vy * vy), 0.5 * times_plus(-vy, vy, times_plus(-vx, vx, 1.0))
    return by_precision(vx, ((vx * factor, vy * factor), (times_plus(vx, lack, vx), times_plus(vy, lack, vy))))


@inlined
def bounced(ray: Ray, time: Lanes, place: Any, way: Any) -> Ray:
    """The new point is made on its wall, so errors do not add up. `normal` points into the room."""
    dx, dy, size, kind = (ray.x - place[0]) + ray.vx * time, (ray.y - place[1]) + ray.vy * time, place[2], place[3]
    along = fmin(fmax(dx * way[0] + dy * way[1], -size), size)
    dx_on, dy_on, normal_x, normal_y = along * way[0], along * way[1], -way[1], way[0]
    curved = kind >= FOCUSING
    if ballot(curved):
        scale = 1.0 / sqrt(dx * dx + dy * dy)
        dx, dy, inwards = dx * scale, dy * scale, where(kind == FOCUSING, like(dx, -1.0), 1.0)
        dx_on, dy_on = where(curved, size * dx, dx_on), where(curved, size * dy, dy_on)
        normal_x, normal_y = where(curved, inwards * dx, normal_x), where(curved, inwards * dy, normal_y)
    push = -2.0 * fmin(times_plus(ray.vx, normal_x, ray.vy * normal_y), 0.0)
    vx, vy = at_unit_speed(times_plus(push, normal_x, ray.vx), times_plus(push, normal_y, ray.vy))
    return Ray(place[0] + dx_on, place[1] + dy_on, vx, vy)
