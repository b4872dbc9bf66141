"""Find the next wall in a room of any shape, and bounce off it. shapes/walls.py describes the walls.

Each wall is one-sided, and stops whoever moves against it and passes within `slack` of it, or is that little behind it.
So a corner has no gap, and a path into one meets both walls in turn. The soonest hit counts, and among equal ones the
lowest wall. Cells and hints only rule walls out, so they change no bit.
"""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from ...._base.jit import inlined, phase
from ...layout import CELL_COLUMNS, CELL_LAYERS, DISC, FIRST_CELL, FIRST_ROW, FOCUSING, HEADER, SEGMENTS, WALL_COUNT
from ..access import load_rows, store
from ..lanes import (
    Lanes,
    Pointer,
    ballot,
    by_precision,
    first_lane,
    fmax,
    fmin,
    highest_bit,
    like,
    single,
    sqrt,
    where,
    wide,
)
from ..memory import Walls

GRAZING = 2.0**-44, 2.0**-22  # at a smaller angle, rounding could make a path meet the wall that it has just left
LEAST_CHORD = 2.0**-17, 2.0**-11  # half of one along a hollow arc, over its radius; a tangent path would never move


class Room(NamedTuple):
    first_row: int
    segments: int
    count: int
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
def room_of(job: Any, walls: Walls, right: int) -> Room:
    integers, at = walls.integers, job.walls + HEADER * right
    first_row = np.int64(integers[at + FIRST_ROW])
    sizes = integers[at + SEGMENTS], integers[at + WALL_COUNT], integers[at + CELL_COLUMNS], integers[at + CELL_LAYERS]
    return Room(
        first_row, sizes[0], sizes[1], sizes[2], sizes[3], integers[at + FIRST_CELL], walls.reals[4 * first_row - 5]
    )


@inlined
def wall_row(walls: Walls, row: int) -> tuple[Any, ...]:
    return walls.reals[4 * row], walls.reals[4 * row + 1], walls.reals[4 * row + 2], walls.reals[4 * row + 3]


@inlined
def wall_rows(walls: Walls, room: Room, wall: Lanes, spare: Pointer) -> tuple[Any, Any]:
    """Both rows of each lane's wall."""
    row = wide(wall) * 2.0 + room.first_row
    store(spare, 0, row)
    store(spare, 64, row + 1.0)
    return load_rows(walls.reals, spare, 0, wall), load_rows(walls.reals, spare, 64, wall)


@inlined
def time_to_segment(ray: Ray, place: Any, way: Any, slack: Any) -> Lanes:
    """Or ∞. Seen along the path, the segment's middle is `ahead` and `beside`."""
    dx, dy, half = place[0] - ray.x, place[1] - ray.y, place[2]
    ahead, beside = ray.vx * dx + ray.vy * dy, ray.vx * dy - ray.vy * dx
    along, against = ray.vx * way[0] + ray.vy * way[1], ray.vx * way[1] - ray.vy * way[0]
    time = ahead - along * fmin(fmax(beside / against, -half), half)
    met = (against > by_precision(time, GRAZING)) & (abs(beside) <= half * against + slack)
    met = met & (time * against >= -slack) & (ahead + half * abs(along) >= -slack)
    return where(met, fmax(time, 0.0), inf)


@inlined
def time_to_disc(ray: Ray, place: Any, slack: Any) -> Lanes:
    dx, dy, radius = place[0] - ray.x, place[1] - ray.y, place[2]
    ahead, beside = ray.vx * dx + ray.vy * dy, ray.vx * dy - ray.vy * dx
    square = (radius - beside) * (radius + beside)
    met = (square > 0.0) & (ahead > slack)
    return where(met, fmax(ahead - sqrt(abs(square)), 0.0), inf) if ballot(met) else like(dx, inf)


@inlined
def time_to_arc(ray: Ray, place: Any, way: Any, slack: Any) -> Lanes:
    dx, dy, radius = place[0] - ray.x, place[1] - ray.y, like(ray.x, place[2])
    ahead, beside = ray.vx * dx + ray.vy * dy, ray.vx * dy - ray.vy * dx
    square, margin = (radius - beside) * (radius + beside), (radius + radius) * slack
    half, depth = sqrt(fmax(square, 0.0)), square - ahead * ahead  # the last is positive inside the circle
    if place[3] == FOCUSING:
        time = ahead + fmax(half, radius * by_precision(radius, LEAST_CHORD))
        met = (square >= -margin) & ((time >= 0.0) | (depth >= -margin))
    else:
        time, met = ahead - half, (square > 0.0) & (ahead > slack) & (depth <= margin)
    time = fmax(time, 0.0)
    x, y = ray.vx * time - dx, ray.vy * time - dy
    beyond_end = abs(y * way[0] - x * way[1]) * way[2] - (x * way[0] + y * way[1]) * way[3]
    return where(met & (beyond_end <= slack), time, inf)


@inlined
def among_few(walls: Walls, room: Room, ray: Ray, spare: Pointer) -> tuple[Lanes, Lanes]:
    """The time to the next wall, and its number, in a room of one cell. All lanes try each wall together."""
    soonest, first = like(ray.x, inf), like(ray.x, 0.0)
    for k in range(room.count - 1, room.segments - 1, -1):
        place = wall_row(walls, room.first_row + 2 * k)
        if place[3] == DISC:
            time = time_to_disc(ray, place, room.slack)
        else:
            time = time_to_arc(ray, place, wall_row(walls, room.first_row + 2 * k + 1), room.slack)
        first, soonest = where(time <= soonest, k, first), fmin(time, soonest)

    # The segments that each path's line passes from their front, as bits. In a convex room there is one.
    bits, moment, hints = like(ray.x, 0.0), ray.vx * ray.y - ray.vy * ray.x, walls.hints
    for k in range(room.segments - 1, -1, -1):
        at = 8 * (walls.integers[room.first_cell] + k)
        beside, span = (
            ray.vx * hints[at + 1] - ray.vy * hints[at] - moment,
            ray.vx * hints[at + 3] - ray.vy * hints[at + 2],
        )
        bits = bits + bits + where(abs(beside) - span <= hints[at + 4], like(bits, 1.0), 0.0)
    for _ in range(room.segments):
        if not ballot(bits > 0.0):
            break
        bit, wall = highest_bit(bits)
        place, way = wall_rows(walls, room, fmax(wall, 0.0), spare)
        time = where(bits > 0.0, time_to_segment(ray, place, way, room.slack), inf)
        first, soonest, bits = where((time <= soonest) & (bits > 0.0), wall, first), fmin(time, soonest), bits - bit
    return soonest, first


@inlined
def first_cell(at: float, speed: float, side: float, count: int) -> tuple[int, int, float, float]:
    """Along one axis: the cell, the step to the next, the time of that, and the time between two."""
    cell = np.int64(min(max(at / side, 0.0), count - 1.0))
    if abs(speed) < 1e-30:
        return cell, 0, inf, inf
    per_speed = 1.0 / speed
    return cell, 1 if speed > 0.0 else -1, ((cell + (speed > 0.0)) * side - at) * per_speed, side * abs(per_speed)


@phase
def through_cells(walls: Walls, room: Room, aim: Pointer, i: int) -> tuple[float, float]:
    """The same for particle i alone, from cell to cell until a hit lies within one."""
    ray = Ray(
        single(aim, aim[4 * i]), single(aim, aim[4 * i + 1]), single(aim, aim[4 * i + 2]), single(aim, aim[4 * i + 3])
    )
    x, y, vx, vy = first_lane(ray.x), first_lane(ray.y), first_lane(ray.vx), first_lane(ray.vy)
    (left, bottom, side, _), hints = wall_row(walls, room.first_row - 2), walls.hints
    column, across, x_time, x_gap = first_cell(x - left, vx, side, room.columns)
    layer, upwards, y_time, y_gap = first_cell(y - bottom, vy, side, room.layers)
    soonest, first, moment = inf, np.int64(0), vx * y - vy * x
    while 0 <= column < room.columns and 0 <= layer < room.layers:
        cell = room.first_cell + layer * room.columns + column
        for at in range(8 * walls.integers[cell], 8 * walls.integers[cell + 1], 8):
            span = vx * hints[at + 3] - vy * hints[at + 2]
            if abs(vx * hints[at + 1] - vy * hints[at] - moment) - span <= hints[at + 4]:
                k = np.int64(hints[at + 6])
                place, way = wall_row(walls, room.first_row + 2 * k), wall_row(walls, room.first_row + 2 * k + 1)
                if place[3] == DISC:
                    time = first_lane(time_to_disc(ray, place, room.slack))
                elif place[3] >= FOCUSING:
                    time = first_lane(time_to_arc(ray, place, way, room.slack))
                else:
                    time = first_lane(time_to_segment(ray, place, way, room.slack))
                if (time < soonest) | ((time == soonest) & (k < first)):
                    soonest, first = time, k
        if soonest <= min(x_time, y_time):
            break
        sideways = x_time < y_time
        column, x_time = column + (across if sideways else 0), x_time + (x_gap if sideways else 0.0)
        layer, y_time = layer + (0 if sideways else upwards), y_time + (0.0 if sideways else y_gap)
    return soonest, np.float64(first)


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
    push = 2.0 * fmin(ray.vx * normal_x + ray.vy * normal_y, 0.0)
    vx, vy = ray.vx - push * normal_x, ray.vy - push * normal_y
    mend = 1.5 - 0.5 * (vx * vx + vy * vy)  # one step of Newton's keeps the speed at 1
    return Ray(place[0] + dx_on, place[1] + dy_on, vx * mend, vy * mend)
