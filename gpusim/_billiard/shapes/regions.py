"""What a ring of edges and some discs enclose."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from .edges import Edge, Point, direction, distance, meetings, moved, round_disc

TOUCH = 1e-10  # of a ring's size: nearer than this, two things meet
POINTS_A_TURN = 200  # of an arc that is drawn
AT_CORNER = 1e-6  # tangent edges seem to meet this far from their corner, the root of rounding


def box_of(edges: list[Edge]) -> np.ndarray:
    """Rows of the least and the greatest (x, y)."""
    boxes = np.array([edge.box() for edge in edges])
    return np.array([boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)])


def size_of(edges: list[Edge]) -> float:
    return float(np.ptp(box_of(edges), axis=0).max())


def points_along(edges: list[Edge]) -> np.ndarray:
    points = [np.array([edges[0].a])]
    for edge in edges:
        if edge.bulge:
            angle, centre = 4 * math.atan(edge.bulge), complex(*edge.centre)
            turns = np.linspace(0, angle, math.ceil(abs(angle) / math.tau * POINTS_A_TURN) + 2)[1:-1]
            along = centre + (complex(*edge.a) - centre) * np.exp(1j * turns)
            points.append(np.column_stack([along.real, along.imag]))
        points.append(np.array([edge.b]))
    return np.concatenate(points)


def place(p: Point) -> str:
    return (
        f"({round(p[0], 9) + 0.0:.6g}, {round(p[1], 9) + 0.0:.6g})"
        if max(map(abs, p)) > 1e-3
        else f"({p[0]:.3g}, {p[1]:.3g})"
    )


def _may_meet(ring: list[Edge], slack: float) -> np.ndarray:
    """Pairs whose boxes overlap, without those in which a segment has another wholly on one side."""
    boxes, pairs = np.array([edge.box() for edge in ring]), []
    a, b, straight = (np.array(column) for column in zip(*((e.a, e.b, not e.bulge) for e in ring), strict=True))
    for k, edge in enumerate(ring):
        near = (boxes[:k, :2] <= boxes[k, 2:] + slack).all(axis=1) & (boxes[:k, 2:] >= boxes[k, :2] - slack).all(axis=1)
        x, y = direction(edge.a, edge.b)
        sides = np.array([(ends[:k] - edge.a) @ (-y, x) for ends in (a, b)])
        near &= ~(straight[k] & straight[:k] & ((sides.min(axis=0) > slack) | (sides.max(axis=0) < -slack)))
        pairs += [(j, k) for j in np.flatnonzero(near)]
    return np.array(pairs).reshape(-1, 2)


def first_crossing(ring: list[Edge]) -> tuple[int, int, Point] | None:
    """Two edges that meet elsewhere than at a corner of both."""
    size = size_of(ring)
    for j, k in _may_meet(ring, TOUCH * size).tolist():
        shared = [ring[k].a] * (k == j + 1) + [ring[j].a] * (k - j == len(ring) - 1)
        reach = AT_CORNER * max([size, *(edge.radius for edge in (ring[j], ring[k]) if edge.bulge)])
        for p in meetings(ring[j], ring[k], TOUCH * size):
            if all(distance(p, corner) > reach for corner in shared):
                return j, k, p
    return None


def border_of(ring: list[Edge]) -> np.ndarray:
    """For `encloses`: rows of (ax, ay, bx, by, cx, cy, r) along which y only rises or falls. r < 0 on a left half."""
    rows = []
    for edge in ring:
        for piece in edge.quarters():
            (x, y), r = (edge.centre, edge.radius) if edge.bulge else ((0.0, 0.0), 0.0)
            rows.append((*piece.a, *piece.b, x, y, math.copysign(r, piece.middle[0] - x)))
    return np.array(rows)


class Measures(NamedTuple):
    area: float  # of what is free
    wall: float  # the length of its boundary


def _neighbours(ring: list[Edge], discs: np.ndarray) -> tuple[list[list[int]], list[list[int]]]:
    """The discs that each edge touches, and those that each disc does."""
    from scipy.spatial import KDTree

    tree, (x, y, r) = KDTree(discs[:, :2]), discs.T
    of_edges = []
    for edge in ring:
        near = np.flatnonzero(np.hypot(x - edge.middle[0], y - edge.middle[1]) <= edge.length / 2 + r).tolist()
        of_edges.append([k for k in near if edge.gap((x[k], y[k])) <= r[k]])
    of_discs: list[set[int]] = [set() for _ in discs]
    for k, near in enumerate(tree.query_ball_point(discs[:, :2], 2 * r)):  # the larger of two finds the smaller
        for j in (j for j in near if j != k and math.hypot(x[j] - x[k], y[j] - y[k]) < r[j] + r[k]):
            of_discs[k].add(j)
            of_discs[j].add(k)
    return of_edges, [sorted(each) for each in of_discs]


def measures(ring: list[Edge], discs: np.ndarray) -> Measures:
    """By Green's theorem, over the pieces of edges and circles that have gas beside them."""
    if not len(discs):
        return Measures(math.fsum(edge.area for edge in ring), math.fsum(edge.length for edge in ring))
    from .inside import enclosed

    discs, slack, border = np.unique(discs, axis=0), TOUCH * size_of(ring), border_of(ring)
    (of_edges, of_discs), rows = _neighbours(ring, discs), discs.tolist()
    circles, walls_of = [round_disc(*row) for row in rows], [list[Edge]() for _ in rows]
    for edge, near in zip(ring, of_edges, strict=True):
        for k in near:
            walls_of[k].append(edge)

    def uncovered(edge: Edge, near: list[int], walls: list[Edge]) -> list[Edge]:
        others = itertools.chain(walls, *(circles[k] for k in near))
        pieces = (
            edge.cut([p for other in others for p in meetings(edge, other, slack)], slack) if near or walls else [edge]
        )
        return [piece for piece in pieces if all(distance(piece.middle, rows[k][:2]) > rows[k][2] for k in near)]

    pieces = [piece for edge, near in zip(ring, of_edges, strict=True) for piece in uncovered(edge, near, [])]
    arcs = [
        (arc, row)
        for k, row in enumerate(rows)
        for half in circles[k]
        for arc in uncovered(half, of_discs[k], walls_of[k])
    ]
    beside = [moved(arc.middle, direction(row[:2], arc.middle), slack) for arc, row in arcs]
    pieces += [arc for (arc, _), kept in zip(arcs, enclosed(border, np.reshape(beside, (-1, 2))), strict=True) if kept]
    return Measures(math.fsum(piece.area for piece in pieces), math.fsum(piece.length for piece in pieces))
