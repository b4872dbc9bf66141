"""A room as the arrays that the engines read, in the table's units. kernels/flights/walls.cuh is their twin.

`reals` has two rows of four for each wall, the straight ones first:
    (x, y, size, kind)      a segment's middle and half its length, or a centre and a radius
    (ex, ey, cos, sin)      a segment's direction; or that from an arc's centre to its middle, and its half angle
The room's own two rows come before them: (x, y of the cells' corner, a cell's side, slack), and (the seam's x, 0, ...).
`hints` lists each cell's walls, as rows of float32 that rule most of them out cheaply:
    (x, y, half the segment's vector, the reach beside that, the reach along the path, the wall's number, their slack)
`integers` has a header for each room, and where each cell's hints begin.
"""

import math
from typing import NamedTuple

import numpy as np

from ..layout import (
    DISC,
    DISPERSING,
    FAINTEST,
    FEW_ARCS,
    FEW_DISCS,
    FEW_SEGMENTS,
    FOCUSING,
    MOUTH,
    PERIODIC_WALL,
    STRAIGHT,
)
from .chambers import Chamber
from .edges import Edge, Point, cross, direction, distance, dot

# A wall stops whoever passes within the slack of it, so that rounding opens no gap at a corner. In float32 that is 16
# roundings of the largest coordinate. In float64 it also covers a start that is outside by a rounding of its text.
SLACKS = {"double": (2.0**-28, 2.0**-46), "mixed": (0.0, 2.0**-20)}  # the least, and the share of that coordinate
HINT_SLACK = 2.0**-19
OPEN_CORNER = 0.3  # the sine of the turn up to which a path can slip between an arc and its neighbour
CUSP = 0.01  # the sine of an angle so sharp that a path along its axis meets neither wall
CELL_SIDE = 1.0  # times that of a square with one wall's share of the box
MOST_CELLS = 2**18


class Walls(NamedTuple):
    rows: np.ndarray  # over (wall, 8)
    segments: int
    first_disc: int
    head: np.ndarray  # the room's own rows
    shape: tuple[int, int]  # of the cells
    first_hints: np.ndarray
    hints: np.ndarray

    @property
    def slack(self) -> float:
        return float(self.head[3])


def _stub(at: Point, heading: Point) -> tuple[float, ...]:
    return (*at, 0.0, STRAIGHT, *heading, 0.0, 0.0)


def _row(edge: Edge, kind: int) -> tuple[float, ...]:
    if not edge.bulge:
        return (*edge.middle, distance(edge.a, edge.b) / 2, kind, *direction(edge.a, edge.b), 0.0, 0.0)
    (x, y), (cos, sin), sign = direction(edge.a, edge.b), edge.half_angle, math.copysign(1, edge.bulge)
    return (*edge.centre, edge.radius, FOCUSING if sign > 0 else DISPERSING, sign * y, -sign * x, cos, abs(sin))


def _same_circle(one: Edge, other: Edge) -> bool:
    return one.bulge * other.bulge > 0 and distance(one.centre, other.centre) <= 1e-12 * one.radius


def _across_mouth(above: Edge, below: Edge) -> Edge | None:
    """One arc for the two that the mouth has cut apart, since what lies between them is hidden behind it."""
    if not (_same_circle(above, below) and above.bulge > 0 and above.centre[0] > 0):
        return None
    heading, chord = above.heading(), direction(above.a, below.b)
    return (
        Edge(above.a, below.b, cross(heading, chord) / (1 + dot(heading, chord)))
        if 1 + dot(heading, chord) > 0.1 and any(chord)
        else None
    )


def _stubs(before: Edge, after: Edge) -> list[tuple[float, ...]]:
    """Walls of no length that close a corner, where the slack of a segment does not."""
    arriving, leaving = before.heading(at_end=True), after.heading()
    turn, straight_on = cross(arriving, leaving), dot(arriving, leaving) > 0
    if abs(turn) < CUSP and not straight_on:
        return [_stub(after.a, (-arriving[1], arriving[0]))]
    smooth = abs(turn) < 1e-9 and (not (before.bulge and after.bulge) or _same_circle(before, after))
    if smooth or (turn > 0 and (turn > OPEN_CORNER or not straight_on)):
        return []
    return [_stub(after.a, heading) for edge, heading in ((before, arriving), (after, leaving)) if edge.bulge]


def _hints(rows: np.ndarray, reach: float) -> np.ndarray:
    x, y, size, kind, ex, ey = rows.T[:6]
    half = np.where(kind < FOCUSING, size, 0)
    return np.column_stack(
        [x, y, half * ex, half * ey, size - half + reach, size + reach, np.arange(x.size), reach + 0 * x]
    )


def walls_of(room: Chamber, unit: float, precision: str, half_length: float) -> Walls:
    from .cells import listed_by_cell

    ring, kinds = room.ring, {room.seam: PERIODIC_WALL, len(room.ring) - 1: MOUTH}
    found = [_row(edge, kinds.get(k, STRAIGHT)) for k, edge in enumerate(ring)]
    if len(ring) > 2 and (whole := _across_mouth(ring[-2], ring[0])):
        found = [_row(whole, STRAIGHT), *found[1:-2], found[-1]]
    found += [stub for k, edge in enumerate(ring) for stub in _stubs(ring[k - 1], edge)]
    rows = np.array(found + [(x, y, r, DISC, 0, 0, 0, 0) for x, y, r in room.discs.tolist()])
    rows = rows[np.argsort(rows[:, 3], kind="stable")] / [unit, unit, unit, 1, 1, 1, 1, 1]
    rows[np.abs(rows) < FAINTEST[1]] = 0.0
    (low, high), segments = room.box / unit, int(np.sum(rows[:, 3] < FOCUSING))
    first_disc = len(rows) - len(room.discs)
    extent = float((np.abs(rows[:, :2]).max(axis=1) + rows[:, 2]).max())
    least, share = SLACKS[precision]
    slack = max(least, share * extent, 2.0**-46 * half_length)
    reach = 4 * slack + HINT_SLACK * extent

    side = max(high - low) + 4 * reach
    if segments > FEW_SEGMENTS or first_disc - segments > FEW_ARCS or len(room.discs) > FEW_DISCS:
        side = max(CELL_SIDE * math.sqrt(np.prod(high - low) / len(rows)), side / math.sqrt(MOST_CELLS))
    columns, layers = (max(math.ceil((span + 2 * reach) / side), 1) for span in high - low)
    head = np.array([*(low - reach), side, slack, 0 if room.seam is None else ring[room.seam].a[0] / unit, 0, 0, 0])
    first, members = listed_by_cell(rows, head, columns, layers, 2 * reach)
    return Walls(
        rows, segments, first_disc, head, (columns, layers), first, _hints(rows, reach)[members].astype(np.float32)
    )
