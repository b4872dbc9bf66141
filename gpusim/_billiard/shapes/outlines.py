"""Questions about an outline, which is a closed list of edges: its size, whether it crosses itself, what it holds."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .edges import Edge, Point, direction, distance, turned_left
from .intersections import intersections

TOUCHING = 1e-10  # Two things that are nearer than this share of an outline's size touch.
POINTS_A_TURN = 200  # A whole circle is drawn through this many points.
# Rounding makes two edges that are tangent at their corner seem to meet a little way from it. That is allowed for up to
# the first share of an arc's radius or the outline's size, and never beyond the second share of the size.
AT_CORNER, FARTHEST_FROM_CORNER = 1e-6, 1e-3


def bounding_box(edges: list[Edge]) -> np.ndarray:
    """Return the rows (least x, least y) and (greatest x, greatest y)."""
    boxes = np.array([edge.box() for edge in edges])
    return np.array([boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)])


def size_of(edges: list[Edge]) -> float:
    """Return the longer side of the bounding box."""
    return float(np.ptp(bounding_box(edges), axis=0).max())


def points_along(edges: list[Edge]) -> np.ndarray:
    """Return rows (x, y) through which consecutive edges can be drawn with straight lines."""
    points = [np.array([edges[0].start])]
    for edge in edges:
        if edge.bulge:
            angle, centre = 4 * math.atan(edge.bulge), complex(*edge.centre)
            count = math.ceil(abs(angle) / math.tau * POINTS_A_TURN)
            angles = np.linspace(0, angle, count + 2)[1:-1]
            on_arc = centre + (complex(*edge.start) - centre) * np.exp(1j * angles)
            points.append(np.column_stack([on_arc.real, on_arc.imag]))
        points.append(np.array([edge.end]))
    return np.concatenate(points)


def shown_point(p: Point, origin: Point = (0.0, 0.0)) -> str:
    """Return a point for a message, in the user's coordinates. `p` is measured from `origin`."""
    x, y = p[0] + origin[0], p[1] + origin[1]
    if max(abs(x), abs(y)) <= 1e-3:
        return f"({x:.3g}, {y:.3g})"
    digits = 12 if any(origin) else 6
    return f"({round(x, 9) + 0.0:.{digits}g}, {round(y, 9) + 0.0:.{digits}g})"


class SelfCrossing(NamedTuple):
    """Two edges of an outline, by their indices, and a point that they share."""

    first: int
    second: int
    point: Point


def _pairs_that_may_meet(outline: list[Edge], tolerance: float) -> Iterator[tuple[int, int]]:
    """Yield the pairs j < k of edges whose boxes overlap, but for segments j that lie wholly beside a segment k."""
    boxes = np.array([edge.box() for edge in outline])
    starts = np.array([edge.start for edge in outline])
    ends = np.array([edge.end for edge in outline])
    straight = np.array([not edge.bulge for edge in outline])
    for k, edge in enumerate(outline):
        overlapping = (boxes[:k, :2] <= boxes[k, 2:] + tolerance) & (boxes[:k, 2:] >= boxes[k, :2] - tolerance)
        near = np.flatnonzero(overlapping[:, 0] & overlapping[:, 1])
        if straight[k]:
            normal = turned_left(direction(edge.start, edge.end))
            heights = np.array([(corners[near] - edge.start) @ normal for corners in (starts, ends)])
            beside = (heights.min(axis=0) > tolerance) | (heights.max(axis=0) < -tolerance)
            near = near[~(straight[near] & beside)]
        for j in near.tolist():
            yield j, k


def first_self_crossing(outline: list[Edge]) -> SelfCrossing | None:
    """Return two edges that meet elsewhere than at a corner of both, or None if there are none."""
    size = size_of(outline)
    for j, k in _pairs_that_may_meet(outline, TOUCHING * size):
        shared_corners = []
        if k == j + 1:
            shared_corners.append(outline[k].start)
        if k - j == len(outline) - 1:
            shared_corners.append(outline[j].start)
        radii = [edge.radius for edge in (outline[j], outline[k]) if edge.bulge]
        allowed = min(AT_CORNER * max([size, *radii]), FARTHEST_FROM_CORNER * size)
        for p in intersections(outline[j], outline[k], TOUCHING * size):
            if all(distance(p, corner) > allowed for corner in shared_corners):
                return SelfCrossing(j, k, p)
    return None


def border_of(outline: list[Edge]) -> np.ndarray:
    """Return the outline as `inside.encloses` reads it, in pieces along which y only rises or only falls.

    A row is (x and y of the start, of the end, of an arc's centre, and its radius). The radius is 0 for a segment, and
    negative for a piece on the left half of its circle.
    """
    rows = []
    for edge in outline:
        centre, radius = (edge.centre, edge.radius) if edge.bulge else ((0.0, 0.0), 0.0)
        for piece in edge.monotonic_pieces():
            rows.append((*piece.start, *piece.end, *centre, math.copysign(radius, piece.middle[0] - centre[0])))
    return np.array(rows)


def are_inside(outline: list[Edge], points: np.ndarray) -> np.ndarray:
    """Return for each row (x, y) whether the outline encloses it."""
    from .inside import enclosed  # This imports Numba, which a table without discs does not need yet.

    return enclosed(border_of(outline), np.array(points, float, order="C").reshape(-1, 2))


def distances_to(edge: Edge, discs: np.ndarray) -> np.ndarray:
    """Return the distance from an edge to each disc's centre. It may be given as ∞ where it exceeds the radius."""
    x, y, radius = discs.T
    middle = edge.middle
    found = np.full(len(discs), math.inf)
    for k in np.flatnonzero(np.hypot(x - middle[0], y - middle[1]) <= edge.length / 2 + radius):
        found[k] = edge.distance_to((float(x[k]), float(y[k])))
    return found


def overlap_edges(edges: list[Edge], discs: np.ndarray) -> np.ndarray:
    """Return for each row (x, y, r) whether that disc covers a part of some edge."""
    found = np.zeros(len(discs), bool)
    for edge in edges:
        undecided = np.flatnonzero(~found)
        if not undecided.size:
            break
        found[undecided] = distances_to(edge, discs[undecided]) < discs[undecided, 2]
    return found


def overlap_region(outline: list[Edge], discs: np.ndarray) -> np.ndarray:
    """Return for each row (x, y, r) whether that disc covers a part of what the outline encloses."""
    if not len(discs):
        return np.zeros(0, bool)
    found = are_inside(outline, discs[:, :2])
    found[~found] = overlap_edges(outline, discs[~found])
    return found
