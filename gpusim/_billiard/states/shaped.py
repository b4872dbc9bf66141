"""Where the particles of a table of any shape may start, and where they are at a given time."""

from math import copysign, inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from ..._base.jit import compiled, inlined, phase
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


@phase
def nearest_inside(floor: Floor, x: float, y: float, slack: float) -> tuple[float, float, bool]:
    """The point itself, if it is inside or within `slack`. The last says whether one was found."""
    for _ in range(MOST_MENDS):
        if (disc := covering_disc(floor, x, y, slack)) >= 0:
            x, y = nearest_on(floor.walls, disc, x, y)
            continue
        if encloses(floor.border, x, y):
            return x, y, True
        least, best = inf, (x, y)
        for k in range(floor.walls.shape[0]):
            if floor.walls[k, 3] < DISC:
                at = nearest_on(floor.walls, k, x, y)
                if (square := (at[0] - x) * (at[0] - x) + (at[1] - y) * (at[1] - y)) < least:
                    least, best = square, at
        if least <= slack * slack:
            return x, y, True
        x, y = best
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


@compiled
def draw(jobs: np.ndarray, floor: Floor, side: float, first: int, last: int, rows: np.ndarray) -> bool:
    """Place each particle in the box around its urn, and its velocity in a square, until both are inside."""
    job, word, box = jobs[0], np.uint64, floor.urn_box
    realization, key0, key1, key2 = word(job.realization), word(job.key[0]), word(job.key[1]), word(job.key[2])
    for i in range(first, last):
        for attempt in range(MOST_TRIES + 1):
            a, b, c, d = philox(word(i), word(attempt), realization, key2, key0, key1)
            x = box[0, 0] + (box[1, 0] - box[0, 0]) * ((np.int64(a) + 0.5) * 2.0**-32)
            y = box[0, 1] + (box[1, 1] - box[0, 1]) * ((np.int64(b) + 0.5) * 2.0**-32)
            u, v = (np.int64(c) + 0.5) * 2.0**-31 - 1.0, (np.int64(d) + 0.5) * 2.0**-31 - 1.0
            if (
                (speed := sqrt(u * u + v * v)) < 1.0
                and covering_disc(floor, x, y, 0.0) < 0
                and encloses(floor.urn_border, x, y)
            ):
                break
            if attempt == MOST_TRIES:
                return False
        rows[i, 0], rows[i, 1] = side * (x + job.half_length) * job.radius, y * job.radius
        rows[i, 2], rows[i, 3] = u / speed, v / speed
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
