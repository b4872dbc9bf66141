"""Where the particles of a table of any shape may start, and where they are at a given time."""

from math import copysign, inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from ..._base.jit import compiled, inlined, not_inlined
from ..._base.philox import philox as _philox
from ..layout import COLUMNS, DISC
from ..shapes.cells import cell_at, nearest_on
from ..shapes.inside import encloses
from .places import IN_GATE, ROUNDING, Motion, along_channel, at_speed_one, channel, is_still_in_channel, note

philox = inlined(_philox)
MOST_TRIES = 2**22  # each succeeds with a chance of about 10⁻⁴ at least
MOST_MENDS = 32  # a point in a sharp wedge goes from wall to wall


class Floor(NamedTuple):
    """A room as the host needs it, in the table's units. shapes/walls.py describes the parts."""

    walls: np.ndarray
    head: np.ndarray
    shape: tuple[int, int]
    first_hints: np.ndarray
    hints: np.ndarray
    border: np.ndarray
    urn_border: np.ndarray
    urn_box: np.ndarray


@inlined
def covering_disc(floor: Floor, x: float, y: float, slack: float) -> int:
    """Or −1."""
    head, (columns, layers) = floor.head, floor.shape
    cell = cell_at(y - head[1], head[2], layers) * columns + cell_at(x - head[0], head[2], columns)
    for hint in range(floor.first_hints[cell], floor.first_hints[cell + 1]):
        k = int(floor.hints[hint, 6])
        dx, dy, reach = x - floor.walls[k, 0], y - floor.walls[k, 1], floor.walls[k, 2] - slack
        if floor.walls[k, 3] == DISC and dx * dx + dy * dy < reach * reach:
            return k
    return -1


@not_inlined
def nearest_edge(walls: np.ndarray, x: float, y: float) -> tuple[int, float]:
    """And the square of the way to it."""
    nearest, least = 0, inf
    for k in range(walls.shape[0]):
        at_x, at_y = nearest_on(walls, k, x, y)
        square = (at_x - x) * (at_x - x) + (at_y - y) * (at_y - y)
        if walls[k, 3] < DISC and square < least:
            nearest, least = k, square
    return nearest, least


@inlined
def wall_in_the_way(floor: Floor, x: float, y: float, slack: float) -> int:
    """The one that the point is behind by more than `slack`, or −1."""
    disc = covering_disc(floor, x, y, slack)
    if disc >= 0 or encloses(floor.border, x, y):
        return disc
    edge, square = nearest_edge(floor.walls, x, y)
    return edge if square > slack * slack else -1


@not_inlined
def nearest_inside(floor: Floor, x: float, y: float, slack: float) -> tuple[float, float, bool]:
    """The point itself, if it is inside or within `slack`. The last says whether one was found."""
    for _ in range(MOST_MENDS):
        wall = wall_in_the_way(floor, x, y, slack)
        if wall < 0:
            return x, y, True
        x, y = nearest_on(floor.walls, wall, x, y)
    return x, y, False


@inlined
def slack_of(job: Any) -> float:
    return ROUNDING + 2.0**-50 * job.half_length


@compiled
def bring_inside(jobs: np.ndarray, floor: Floor, side: float, places: np.ndarray, moved: np.ndarray) -> None:
    """Those on one side."""
    job = jobs[0]
    for i in range(places.size):
        p = places[i]
        if p.side == side and p.in_channel != IN_GATE:
            x, y, found = nearest_inside(floor, p.depth, p.y, slack_of(job))
            way = sqrt((x - p.depth) * (x - p.depth) + (y - p.y) * (y - p.y)) if found else inf
            if p.depth < 0.0 and abs(p.y) - job.half_width < way:  # beside the channel
                x, y, way = p.depth, copysign(job.half_width, p.y), abs(p.y) - job.half_width
            p.depth, p.y, moved[i] = x, y, way


@not_inlined
def draw_one(job: Any, floor: Floor, i: int, row: np.ndarray) -> bool:
    """Place it in the box around its urn, and its velocity in a square, until both are inside."""
    word, box = np.uint64, floor.urn_box
    realization, key0, key1, key2 = word(job.realization), word(job.key[0]), word(job.key[1]), word(job.key[2])
    for attempt in range(MOST_TRIES):
        a, b, c, d = philox(word(i), word(attempt), realization, key2, key0, key1)
        x = box[0, 0] + (box[1, 0] - box[0, 0]) * ((np.int64(a) + 0.5) * 2.0**-32)
        y = box[0, 1] + (box[1, 1] - box[0, 1]) * ((np.int64(b) + 0.5) * 2.0**-32)
        u, v = (np.int64(c) + 0.5) * 2.0**-31 - 1.0, (np.int64(d) + 0.5) * 2.0**-31 - 1.0
        speed = sqrt(u * u + v * v)
        if speed < 1.0 and covering_disc(floor, x, y, 0.0) < 0 and encloses(floor.urn_border, x, y):
            row[0], row[1], row[2], row[3] = (x + job.half_length) * job.radius, y * job.radius, u / speed, v / speed
            return True
    return False


@compiled
def draw(jobs: np.ndarray, floor: Floor, side: float, first: int, last: int, rows: np.ndarray) -> bool:
    for i in range(first, last):
        if not draw_one(jobs[0], floor, i, rows[i]):
            return False
        rows[i, 0] *= side
    return True


@compiled
def locate(
    jobs: np.ndarray, floor: Floor, side: float, places: np.ndarray, state: np.ndarray, time: float, gas: np.ndarray
) -> None:
    """Those on one side. Each is one straight line, or one stay in the channel, from where the engine keeps it."""
    job, size = jobs[0], state.size // COLUMNS
    own = channel(job, False)
    for i in range(places.size):
        start, due, transit, row = places[i], state[i], state[size + i], 2 * size + 4 * i
        if copysign(1.0, transit) != side:
            continue
        at = at_speed_one(state[row + 1], state[row + 2], state[row + 3], own)
        if due == inf:
            at = Motion(start.depth, start.y, start.u, start.v)
        elif transit != 0.0 or time < due:
            at = along_channel(own, at.y, at.u, at.v, time - due)
        else:  # it may be behind a wall by the flight's slack, and is then shown on it
            x, y = state[row] + at.u * (time - due), state[row + 1] + at.v * (time - due)
            x, y, _ = nearest_inside(floor, x, y, 0.5 * slack_of(job))
            at = Motion(x, y, at.u, at.v)
        if is_still_in_channel(job, start, time):
            across = along_channel(own, start.y, 0.0, start.v, time)
            at = Motion(at.depth, across.y, at.u, across.v)
        note(job, gas, i, side, at)
