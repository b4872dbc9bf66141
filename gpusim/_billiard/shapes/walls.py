"""Turn a chamber into the arrays that the engines read. All lengths in them are in the table's units.

A chamber's `head` is two rows of four numbers:
    (x and y of the cells' lower left corner, the side of a cell, the slack)
    (x of the periodic boundary, 0, 0, 0)

Each wall has two rows of four as well. The walls are sorted by kind, so segments come first, then arcs, then discs:
    (x, y, size, kind)      a segment's middle and half its length, or a circle's centre and radius
    (ex, ey, cos, sin)      a segment's direction; or the direction from an arc's centre to its middle, and the cosine
                            and sine of half of its angle

The box around the chamber is divided into square cells, and each cell lists the walls that pass through it as *hints*.
A hint is a row of eight float32 numbers, with which an engine cheaply rules out a wall that a path does not come near:
    (x, y, the two components of half a segment's vector,
     how far beside that a path may meet the wall, how far along the path, the wall's index, the allowance for rounding)

The hints are followed by the CPU engine's own cells, which cpu_grid.py describes.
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
from .edges import Edge, Point, cross, direction, distance, dot, turned_left

Row = tuple[float, ...]

# A wall stops each particle that passes within the *slack* of it, so that rounding opens no gap at a corner. These are
# the least slack, and its share of the largest coordinate. In float32 it is 16 roundings of that coordinate. In float64
# it also covers a start that lies outside by a rounding of its text.
SLACKS = {"double": (2.0**-28, 2.0**-46), "mixed": (0.0, 2.0**-20)}
HINT_ROUNDING = 2.0**-19  # Hints and cells allow for this share of a coordinate, since they are used in float32.
# An arc may be continued behind a mouth that is at least this share of its radius wide. Behind a narrower one it would
# be so near the mouth that rounding could bring it to the front.
NARROWEST_HIDING_MOUTH = {"double": 2.0**-18, "mixed": 2.0**-9}
OPEN_CORNER = 0.3  # A path can slip between an arc and its neighbour if the sine of the turn there is below this.
CUSP = 0.01  # In a corner whose angle has a smaller sine than this, a path along the axis meets neither wall.
CELL_SIDE = 1.0  # The side of a cell, over that of a square with one wall's share of the box.
MOST_CELLS = 2**18
FEW_DISCS_ON_CPU = 50  # The CPU engine walks through cells from fewer discs on than a GPU does.


class Walls(NamedTuple):
    """The arrays of one chamber."""

    rows: np.ndarray  # Both rows of each wall, as one row of eight.
    segments: int  # The number of segments, which is the index of the first arc.
    first_disc: int
    head: np.ndarray
    shape: tuple[int, int]  # The number of cells along x, and along y.
    first_hints: np.ndarray  # Where each cell's hints begin, and where the last cell's end.
    hints: np.ndarray
    cpu_grid: np.ndarray

    @property
    def floats(self) -> np.ndarray:
        """All float32 numbers of the chamber, in the order in which the engines expect them."""
        return np.append(self.hints, self.cpu_grid)

    @property
    def slack(self) -> float:
        return float(self.head[3])


def _edge_row(edge: Edge, straight_kind: int = STRAIGHT) -> Row:
    """Return the row of an edge. An arc is focusing if the gas is inside its circle, and dispersing if outside."""
    x, y = direction(edge.start, edge.end)
    if not edge.bulge:
        return (*edge.middle, edge.chord / 2, straight_kind, x, y, 0.0, 0.0)
    cos, sin = edge.half_angle
    if edge.bulge > 0:
        return (*edge.centre, edge.radius, FOCUSING, y, -x, cos, sin)
    return (*edge.centre, edge.radius, DISPERSING, -y, x, cos, -sin)


def _on_same_circle(one: Edge, other: Edge) -> bool:
    return one.bulge * other.bulge > 0 and distance(one.centre, other.centre) <= 1e-12 * one.radius


def _joined_behind_mouth(chamber: Chamber, precision: str) -> Edge | None:
    """Return one arc for the two that the mouth has cut apart, or None if they cannot be joined.

    The stretch between them is hidden behind the mouth, and one wall fewer makes each bounce cheaper.
    """
    below, above = chamber.outline[0], chamber.outline[-2]
    if len(chamber.outline) <= 2 or not _on_same_circle(above, below):
        return None
    if above.bulge < 0 or above.centre[0] <= 0:  # The stretch between them would be in front of the mouth.
        return None
    if chamber.mouth.chord < NARROWEST_HIDING_MOUTH[precision] * above.radius:
        return None
    tangent, along_chord = above.tangent(), direction(above.start, below.end)
    cos = dot(tangent, along_chord)
    if 1 + cos <= 0.1 or not any(along_chord):  # The joined arc would be all but a whole circle.
        return None
    return Edge(above.start, below.end, cross(tangent, along_chord) / (1 + cos))


def _plug(corner: Point, tangent: Point) -> Row:
    """Return the row of a segment of no length, which stops only the paths that pass within the slack of a corner."""
    return (*corner, 0.0, STRAIGHT, *tangent, 0.0, 0.0)


def _corner_plugs(before: Edge, after: Edge) -> list[Row]:
    """Return the plugs that the corner between two edges needs, so that no path slips through it."""
    arriving, leaving = before.tangent(at_end=True), after.tangent()
    left_turn = cross(arriving, leaving)
    goes_on = dot(arriving, leaving) > 0
    if abs(left_turn) < CUSP and not goes_on:
        return [_plug(after.start, turned_left(arriving))]
    are_different_arcs = before.bulge != 0 and after.bulge != 0 and not _on_same_circle(before, after)
    is_smooth = abs(left_turn) < 1e-9 and not are_different_arcs
    is_closed = left_turn > OPEN_CORNER or (left_turn > 0 and not goes_on)
    if is_smooth or is_closed:
        return []
    return [_plug(after.start, tangent) for edge, tangent in ((before, arriving), (after, leaving)) if edge.bulge]


def _wall_rows(chamber: Chamber, unit: float, precision: str) -> np.ndarray:
    """Return the rows of all of a chamber's walls, sorted by kind."""
    outline = chamber.outline
    kinds = {chamber.periodic_edge: PERIODIC_WALL, len(outline) - 1: MOUTH}
    found = [_edge_row(edge, kinds.get(k, STRAIGHT)) for k, edge in enumerate(outline)]
    joined = _joined_behind_mouth(chamber, precision)
    if joined:
        found = [_edge_row(joined), *found[1:-2], found[-1]]
    for k, edge in enumerate(outline):
        found += _corner_plugs(outline[k - 1], edge)
    found += [(x, y, radius, DISC, 0, 0, 0, 0) for x, y, radius in chamber.discs.tolist()]

    rows = np.array(found)
    rows = rows[np.argsort(rows[:, 3], kind="stable")]
    rows[:, :3] /= unit
    rows[np.abs(rows) < FAINTEST[1]] = 0.0
    return rows


def _hints(rows: np.ndarray, allowance: np.ndarray) -> np.ndarray:
    """Return the hint of each wall, given how much each must allow for rounding."""
    x, y, size, kind, ex, ey = rows.T[:6]
    half_length = np.where(kind < FOCUSING, size, 0)
    radius = size - half_length
    columns = x, y, half_length * ex, half_length * ey, radius + allowance, size + allowance
    return np.column_stack([*columns, np.arange(len(rows)), allowance]).astype(np.float32)


def walls_of(chamber: Chamber, unit: float, precision: str, half_length: float) -> Walls:
    """Return a chamber's arrays. `unit` is the table's unit of length, and `half_length` a gate's length in it."""
    from .cells import listed_by_cell  # These import Numba.
    from .cpu_grid import NO_GRID, cpu_grid

    rows = _wall_rows(chamber, unit, precision)
    segments = int(np.sum(rows[:, 3] < FOCUSING))
    first_disc = len(rows) - len(chamber.discs)
    low, high = chamber.box / unit

    largest_coordinates = np.abs(rows[:, :2]).max(axis=1) + rows[:, 2]
    least_slack, share = SLACKS[precision]
    slack = max(least_slack, share * float(largest_coordinates.max()), 2.0**-46 * half_length)
    # The far centre of a nearly flat arc blurs its own hint only. The cells and all segments share one allowance.
    largest_inside = max(np.abs([low, high]).max(), largest_coordinates[:segments].max())
    allowance = 4 * slack + HINT_ROUNDING * largest_inside
    hints = _hints(rows, 4 * slack + HINT_ROUNDING * np.maximum(largest_coordinates, largest_inside))

    side = max(high - low) + 4 * allowance
    if segments > FEW_SEGMENTS or first_disc - segments > FEW_ARCS or len(chamber.discs) > FEW_DISCS:
        side = max(CELL_SIDE * math.sqrt(np.prod(high - low) / len(rows)), side / math.sqrt(MOST_CELLS))
    columns, layers = (max(math.ceil((span + 2 * allowance) / side), 1) for span in high - low)
    boundary_x = chamber.periodic_boundary.start[0] / unit if chamber.periodic_boundary else 0.0
    head = np.array([*(low - allowance), side, slack, boundary_x, 0, 0, 0])
    first_hints, members = listed_by_cell(rows, head, columns, layers, 2 * allowance)

    grid = NO_GRID
    if columns * layers > 1 or len(chamber.discs) > FEW_DISCS_ON_CPU:
        grid = cpu_grid(rows, hints, chamber.box / unit, allowance)
    return Walls(rows, segments, first_disc, head, (columns, layers), first_hints, hints[members], grid)
