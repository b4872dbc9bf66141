"""Measure the part of an outline's inside that some discs leave free.

The edges and the discs' rims are cut wherever they cross. The pieces with gas beside them bound the free region, and
Green's theorem gives its area as a sum over them.
"""

import math
from typing import NamedTuple

import numpy as np

from .edges import Edge, Point, direction, enclosed_area, half_circles, moved
from .intersections import intersections
from .outlines import TOUCHING, are_inside, distances_to, size_of

# In a heap of discs, one that is hidden at all is nearly always hidden by so many nearest and so many largest ones.
NEAREST_TRIED, LARGEST_TRIED = 16, 256
ANGLE_MARGIN = 1e-6  # A point of a rim is surely covered if it lies this many radians within a covered stretch.


class Measures(NamedTuple):
    """The area of a free region, and the length of its boundary."""

    area: float
    perimeter: float


def measures(outline: list[Edge], discs: np.ndarray) -> Measures:
    """Measure what rows of discs (x, y, r) leave free of a counter-clockwise outline."""
    boundary = _free_boundary(outline, discs) if len(discs) else outline
    return Measures(enclosed_area(boundary), math.fsum(piece.length for piece in boundary))


def _free_boundary(outline: list[Edge], discs: np.ndarray) -> list[Edge]:
    """Return the pieces of the edges and of the discs' rims that have gas on their left."""
    tolerance = TOUCHING * size_of(outline)
    discs = _distinct(discs, tolerance)
    exposed = _exposed_discs(discs)
    rims = {k: half_circles(*discs[k].tolist()) for k in exposed}

    boundary = []
    edges_touching: dict[int, list[Edge]] = {k: [] for k in exposed}
    for edge in outline:
        touching = np.flatnonzero(distances_to(edge, discs) <= discs[:, 2])
        cutting = [k for k in touching.tolist() if k in exposed]
        for k in cutting:
            edges_touching[k].append(edge)
        boundary += _uncovered(edge, [half for k in cutting for half in rims[k]], discs[touching], tolerance)

    arcs, beside_arcs = [], []
    for k, neighbours in exposed.items():
        other_rims = [half for j in neighbours.cutting for half in half_circles(*discs[j].tolist())]
        centre: Point = tuple(discs[k, :2].tolist())
        for half in rims[k]:
            for arc in _uncovered(half, edges_touching[k] + other_rims, discs[neighbours.overlapping], tolerance):
                arcs.append(arc)
                beside_arcs.append(moved(arc.middle, direction(centre, arc.middle), tolerance))
    inside = are_inside(outline, np.array(beside_arcs))
    return boundary + [arc for arc, is_inside in zip(arcs, inside, strict=True) if is_inside]


def _uncovered(edge: Edge, cutting_edges: list[Edge], discs: np.ndarray, tolerance: float) -> list[Edge]:
    """Cut an edge where the other edges cross it, and return the pieces that none of the discs covers."""
    pieces = [edge]
    if cutting_edges:
        pieces = edge.cut([p for other in cutting_edges for p in intersections(edge, other, tolerance)], tolerance)
    if not len(discs):
        return pieces
    return [piece for piece in pieces if (_distances_from(piece.middle, discs) > discs[:, 2]).all()]


def _distances_from(p: Point, discs: np.ndarray) -> np.ndarray:
    """Return the distance from p to each disc's centre."""
    dx, dy = discs[:, 0] - p[0], discs[:, 1] - p[1]
    return np.sqrt(dx * dx + dy * dy)


def _distinct(discs: np.ndarray, tolerance: float) -> np.ndarray:
    """Return the discs in sorted order, with only one of any that differ by no more than `tolerance`."""
    from scipy.spatial import KDTree

    discs = np.unique(discs, axis=0)
    _, firsts = np.unique(np.round(discs / tolerance), axis=0, return_index=True)
    discs = discs[np.sort(firsts)]
    # Rounding has left at most a few of each kind, which lie on either side of a multiple of the tolerance.
    repeats = KDTree(discs).query_pairs(2 * tolerance, output_type="ndarray")[:, 1]
    return np.delete(discs, repeats, axis=0)


class Neighbours(NamedTuple):
    """The indices of the discs that overlap one disc, and of those among them at which a free arc of it may end."""

    overlapping: np.ndarray
    cutting: np.ndarray


def _exposed_discs(discs: np.ndarray) -> dict[int, Neighbours]:
    """Return the neighbours of each disc whose rim the others do not wholly cover."""
    from scipy.spatial import KDTree

    centres, radii = discs[:, :2], discs[:, 2]
    _, nearest = KDTree(centres).query(centres, list(range(1, min(NEAREST_TRIED, len(discs)) + 1)))
    is_crowded = np.hypot(*(centres[nearest[:, -1]] - centres).T) < radii + radii[nearest[:, -1]]
    largest_discs = np.argsort(radii)[-LARGEST_TRIED:]
    # Each factor of 4 in the radius has its own tree, so that one large disc does not widen every search.
    size_classes = np.frexp(radii)[1] // 2
    classes = [np.flatnonzero(size_classes == size_class) for size_class in np.unique(size_classes)]
    trees = [(KDTree(centres[members]), members, radii[members].max()) for members in classes]

    exposed = {}
    for k in range(len(discs)):
        if is_crowded[k] and _neighbours_among(discs, k, np.append(nearest[k], largest_discs)) is None:
            continue
        near = [members[tree.query_ball_point(centres[k], radii[k] + largest)] for tree, members, largest in trees]
        neighbours = _neighbours_among(discs, k, np.sort(np.concatenate(near)))
        if neighbours is not None:
            exposed[k] = neighbours
    return exposed


def _neighbours_among(discs: np.ndarray, k: int, candidates: np.ndarray) -> Neighbours | None:
    """Return the neighbours of disc k among the candidates, or None if they cover its whole rim."""
    candidates = candidates[candidates != k]
    if not candidates.size:
        return Neighbours(candidates, candidates)
    x, y, radius = discs[k]
    apart, radii = _distances_from((x, y), discs[candidates]), discs[candidates, 2]
    if (apart + radius < radii).any():
        return None
    reach_rim = (apart < radius + radii) & (apart + radii >= radius) & (apart > 0)
    overlapping, apart, radii = candidates[reach_rim], apart[reach_rim], radii[reach_rim]
    if overlapping.size < 2:
        return Neighbours(overlapping, overlapping)

    # Each neighbour covers a stretch of the rim, whose half angle follows from the law of cosines.
    bearings = np.arctan2(discs[overlapping, 1] - y, discs[overlapping, 0] - x)
    cosines = ((apart - radii) * (apart + radii) + radius * radius) / (2 * apart * radius)
    half_angles = np.arccos(np.clip(cosines, -1, 1))
    ends = np.stack([bearings - half_angles, bearings + half_angles])

    # An end is covered if more stretches begin before it than finish before it. They repeat with each turn.
    surely = np.maximum(half_angles - ANGLE_MARGIN, 0)
    turns = np.array([[-math.tau], [0], [math.tau]])
    beginnings = np.sort(bearings - surely + turns, axis=None)
    finishes = np.sort(bearings + surely + turns, axis=None)
    is_covered = np.searchsorted(beginnings, ends) > np.searchsorted(finishes, ends)
    if is_covered.all():
        return None
    return Neighbours(overlapping, overlapping[~is_covered.all(axis=0)])
