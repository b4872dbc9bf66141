"""Draw the starts of a `Table`, move given starts inside it, and work out where its particles are at a given time.

The functions treat the particles of one side at a time: `side` is −1 for the left chamber and 1 for the right one.
`jobs` is an array of one job. round.py does the same for round urns.
"""

from math import copysign, inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from ..._base.jit import compiled, inlined, not_inlined
from ..._base.philox import philox as _philox
from ..layout import COLUMNS, DISC
from ..shapes.cells import cell_at, nearest_on
from ..shapes.chambers import Chamber
from ..shapes.inside import encloses
from ..shapes.outlines import border_of, bounding_box
from ..shapes.walls import Walls
from ..states.positions import (
    IN_GATE,
    ROUNDING,
    Motion,
    along_channel,
    at_speed_one,
    channel,
    is_still_in_channel,
    write_particle,
)

philox = inlined(_philox)
MOST_TRIES = 2**22  # Each try to place a particle succeeds with a chance of at least about 10⁻⁴.
MOST_MOVES = 32  # A point outside a sharp wedge is moved from wall to wall up to this many times.


class ChamberArrays(NamedTuple):
    """A chamber as this module's compiled code reads it, in the table's units.

    shapes/walls.py describes the first five fields. The borders are outlines in the form that `encloses` takes.
    """

    walls: np.ndarray
    head: np.ndarray
    shape: tuple[int, int]
    first_hints: np.ndarray
    hints: np.ndarray
    border: np.ndarray
    urn_border: np.ndarray
    urn_box: np.ndarray


def chamber_arrays(chamber: Chamber, walls: Walls, unit: float) -> ChamberArrays:
    """Return the arrays of a chamber, whose `walls` were made with this unit of length."""
    return ChamberArrays(
        walls=walls.rows,
        head=walls.head,
        shape=walls.shape,
        first_hints=walls.first_hints,
        hints=walls.hints,
        border=border_of(chamber.outline) / unit,
        urn_border=border_of(chamber.urn_outline) / unit,
        urn_box=bounding_box(chamber.urn_outline) / unit,
    )


@inlined
def covering_disc(chamber: ChamberArrays, x: float, y: float, tolerance: float) -> int:
    """Return the index of a disc in which the point lies deeper than `tolerance`, or −1 if there is none."""
    left, bottom, cell_side = chamber.head[0], chamber.head[1], chamber.head[2]
    columns, layers = chamber.shape
    cell = cell_at(y - bottom, cell_side, layers) * columns + cell_at(x - left, cell_side, columns)
    for hint in range(chamber.first_hints[cell], chamber.first_hints[cell + 1]):
        k = int(chamber.hints[hint, 6])
        dx, dy = x - chamber.walls[k, 0], y - chamber.walls[k, 1]
        radius = chamber.walls[k, 2] - tolerance
        if chamber.walls[k, 3] == DISC and dx * dx + dy * dy < radius * radius:
            return k
    return -1


@not_inlined
def nearest_edge(walls: np.ndarray, x: float, y: float) -> tuple[int, float]:
    """Return the index of the segment or arc that is nearest to the point, and the square of its distance."""
    nearest, least_square = 0, inf
    for k in range(walls.shape[0]):
        wall_x, wall_y = nearest_on(walls, k, x, y)
        square = (wall_x - x) * (wall_x - x) + (wall_y - y) * (wall_y - y)
        if walls[k, 3] < DISC and square < least_square:
            nearest, least_square = k, square
    return nearest, least_square


@inlined
def wall_in_the_way(chamber: ChamberArrays, x: float, y: float, tolerance: float) -> int:
    """Return the index of a wall that the point is behind by more than `tolerance`, or −1 if it is in the gas."""
    disc = covering_disc(chamber, x, y, tolerance)
    if disc >= 0 or encloses(chamber.border, x, y):
        return disc
    edge, square = nearest_edge(chamber.walls, x, y)
    return edge if square > tolerance * tolerance else -1


@not_inlined
def nearest_inside(chamber: ChamberArrays, x: float, y: float, tolerance: float) -> tuple[float, float, bool]:
    """Return a point of the chamber near (x, y), and whether one was found.

    A point that is inside, or outside by no more than `tolerance`, is returned as it is.
    """
    for _ in range(MOST_MOVES):
        wall = wall_in_the_way(chamber, x, y, tolerance)
        if wall < 0:
            return x, y, True
        x, y = nearest_on(chamber.walls, wall, x, y)
    return x, y, False


@inlined
def tolerance_of(job: Any) -> float:
    """Return how far outside a start may lie and be taken as it is. A long channel leaves its x fewer digits."""
    return ROUNDING + 2.0**-50 * job.half_length


@compiled
def bring_inside(
    jobs: np.ndarray, chamber: ChamberArrays, side: float, positions: np.ndarray, moved: np.ndarray
) -> None:
    """Move each particle that is outside the table onto its nearest wall, and write the distance to `moved`.

    The distance is ∞ for a particle for which no point inside was found.
    """
    job = jobs[0]
    for i in range(positions.size):
        p = positions[i]
        if 2 * p.gate - 1 != side or p.in_channel == IN_GATE:
            continue
        x, y, found = nearest_inside(chamber, p.depth, p.y, tolerance_of(job))
        distance = sqrt((x - p.depth) * (x - p.depth) + (y - p.y) * (y - p.y)) if found else inf
        to_gate = abs(p.y) - job.half_width
        if p.depth < 0.0 and to_gate < distance:  # The particle is beside the gate, whose wall is nearer.
            x, y = p.depth, copysign(job.half_width, p.y)
            distance = to_gate
        p.depth, p.y = x, y
        moved[i] = distance


@not_inlined
def draw_one(job: Any, chamber: ChamberArrays, particle: int, row: np.ndarray) -> bool:
    """Fill `row` with a particle's start (x, y, vx, vy) on the right side, and return whether one was found.

    The position is drawn in the box around the urn, and the velocity in a square, until the position is in the gas and
    the velocity in the unit circle.
    """
    word, box = np.uint64, chamber.urn_box
    realization, key0, key1, key2 = word(job.realization), word(job.key[0]), word(job.key[1]), word(job.key[2])
    for attempt in range(MOST_TRIES):
        a, b, c, d = philox(word(particle), word(attempt), realization, key2, key0, key1)
        x = box[0, 0] + (box[1, 0] - box[0, 0]) * ((np.int64(a) + 0.5) * 2.0**-32)
        y = box[0, 1] + (box[1, 1] - box[0, 1]) * ((np.int64(b) + 0.5) * 2.0**-32)
        vx = (np.int64(c) + 0.5) * 2.0**-31 - 1.0
        vy = (np.int64(d) + 0.5) * 2.0**-31 - 1.0
        speed = sqrt(vx * vx + vy * vy)
        if speed < 1.0 and covering_disc(chamber, x, y, 0.0) < 0 and encloses(chamber.urn_border, x, y):
            row[0], row[1] = (x + job.half_length) * job.radius, y * job.radius
            row[2], row[3] = vx / speed, vy / speed
            return True
    return False


@compiled
def draw(jobs: np.ndarray, chamber: ChamberArrays, side: float, first: int, last: int, rows: np.ndarray) -> bool:
    """Fill rows[first:last] with uniform starts in one urn, in the user's units. Return whether all were found."""
    for particle in range(first, last):
        if not draw_one(jobs[0], chamber, particle, rows[particle]):
            return False
        rows[particle, 0] *= side
    return True


@compiled
def locate(
    jobs: np.ndarray,
    chamber: ChamberArrays,
    side: float,
    positions: np.ndarray,
    state: np.ndarray,
    times: np.ndarray,
    gas: np.ndarray,
) -> None:
    """Write each particle's position and velocity at its own time to `gas`, from the engine's `state` and the starts.

    An engine keeps a particle at a bounce or at the mouth, from where it is one straight flight or one stay in the
    channel away.
    """
    job, padded_size = jobs[0], state.size // COLUMNS
    gated = channel(job, False)
    for i in range(positions.size):
        start, kept_time, transit_time = positions[i], state[i], state[padded_size + i]
        if copysign(1.0, transit_time) != side:
            continue
        time = times[i]
        row = 2 * padded_size + 4 * i
        kept_x, kept_y = state[row], state[row + 1]
        motion = at_speed_one(kept_y, state[row + 2], state[row + 3], gated)
        if kept_time == inf:  # It started in the gate and moves straight across it, so it never reaches a mouth.
            motion = Motion(start.depth, start.y, start.u, start.v)
        elif transit_time != 0.0 or time < kept_time:  # It has entered the channel, or has yet to leave it.
            motion = along_channel(gated, motion.y, motion.u, motion.v, time - kept_time)
        else:  # It flies in the chamber. If it is behind a wall by the wall's slack, it is shown on the wall.
            x, y = kept_x + motion.u * (time - kept_time), kept_y + motion.v * (time - kept_time)
            x, y, _ = nearest_inside(chamber, x, y, 0.5 * tolerance_of(job))
            motion = Motion(x, y, motion.u, motion.v)
        if is_still_in_channel(job, start, time):
            across = along_channel(gated, start.y, 0.0, start.v, time)
            motion = Motion(motion.depth, across.y, motion.u, across.v)
        write_particle(job, gas, i, side, motion)
