"""Cut the mouths into an urn, which makes it a chamber: the urn together with its half of the second channel.

A chamber is always laid out as the right one, with its mouth on x = 0. docs/tables.md states the rules of the cut.
This module refuses only an urn that cannot be cut. Whether the chamber makes a sound table is checked in fit.py.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .areas import Measures, measures
from .edges import Edge, Point, distance, enclosed_area, segments_through
from .intersections import intersections
from .outlines import TOUCHING, bounding_box, overlap_region, shown_point, size_of
from .urn import Discs, Urn


class MouthCut(NamedTuple):
    """What cutting one mouth did to an urn, without regard to its discs."""

    parameter: str  # The table's parameter that sets the mouth's width.
    width: float
    prolonged: float  # One wall of the channel was prolonged by this length, to make the mouth upright.
    area_before: float
    area_after: float


class Obstacle(NamedTuple):
    """A point of a wall or a disc's centre, and the distance from the mouth to that wall or disc."""

    distance: float
    point: Point


@dataclass(frozen=True, eq=False)
class Chamber:
    """All that lies behind one mouth of the gated channel."""

    outline: list[Edge]  # It runs counter-clockwise from the mouth's lower corner, so its last edge is the mouth.
    urn_outline: list[Edge]  # This is the same, but closed at the outer mouth.
    periodic_edge: int | None  # The index of the periodic boundary in `outline`, if there is a second channel.
    outer_mouth: Edge | None
    urn_discs: np.ndarray  # Rows (x, y, r), in the order of `Urn.discs`.
    second_discs: np.ndarray  # The same for all of the table's `second_discs`, also those of the other half.
    origin: Point  # The middle of the mouth, in the coordinates in which the user drew the urn.
    cuts: list[MouthCut]

    @property
    def mouth(self) -> Edge:
        return self.outline[-1]

    @property
    def periodic_boundary(self) -> Edge | None:
        return None if self.periodic_edge is None else self.outline[self.periodic_edge]

    @functools.cached_property
    def channel_outline(self) -> list[Edge]:
        """The outline of the chamber's half of the second channel, which is empty if there is none."""
        boundary, mouth = self.periodic_boundary, self.outer_mouth
        if boundary is None or mouth is None:
            return []
        return segments_through(mouth.start, boundary.start, boundary.end, mouth.end, mouth.start)

    @functools.cached_property
    def has_second_disc(self) -> np.ndarray:
        """Whether each of the `second_discs` begins before the periodic boundary, and so belongs to this chamber."""
        boundary_x = self.periodic_boundary.start[0] if self.periodic_boundary else 0.0
        return self.second_discs[:, 0] - self.second_discs[:, 2] < boundary_x

    @functools.cached_property
    def discs(self) -> np.ndarray:
        """The urn's discs, and then those of the second channel that belong to this chamber."""
        return np.concatenate([self.urn_discs, self.second_discs[self.has_second_disc]])

    @functools.cached_property
    def is_disc_inside(self) -> np.ndarray:
        """Whether each of the `discs` reaches into the chamber. No particle ever meets the others."""
        return overlap_region(self.outline, self.discs)

    @functools.cached_property
    def has_discs_in_channel(self) -> bool:
        """Whether any disc, be it the urn's own, reaches into the second channel."""
        return self.periodic_edge is not None and bool(overlap_region(self.channel_outline, self.discs).any())

    @functools.cached_property
    def urn(self) -> Measures:
        """The measures of what is free in the urn. The perimeter includes the mouths."""
        return measures(self.urn_outline, self.urn_discs)

    @functools.cached_property
    def whole(self) -> Measures:
        """The same for the whole chamber. The perimeter includes the mouth and the periodic boundary."""
        return self.urn if self.periodic_edge is None else measures(self.outline, self.discs)

    @functools.cached_property
    def box(self) -> np.ndarray:
        return bounding_box(self.outline)

    @functools.cached_property
    def nearest_obstacle(self) -> Obstacle:
        """The nearest place to the mouth at which a particle that moves away from the channel can be turned back.

        That takes a disc, or a wall whose inward normal points to the left. Such a wall rises along the outline.
        """
        mouth = self.mouth
        walls = [edge for k, edge in enumerate(self.outline[:-1]) if k != self.periodic_edge]
        obstacles = [Obstacle(mouth.distance_to((x, y)) - r, (x, y)) for x, y, r in self.discs.tolist()]
        for wall in walls:
            for piece in wall.monotonic_pieces():
                if piece.end[1] - piece.start[1] > 1e-13 * piece.length:
                    points = piece.start, piece.end, piece.nearest(mouth.start), piece.nearest(mouth.end)
                    obstacles += [Obstacle(mouth.distance_to(p), p) for p in points]
        return min(obstacles, default=Obstacle(math.inf, mouth.start))

    @property
    def longest_step(self) -> float:
        """A time within which no particle that leaves the mouth is back there, or at the periodic boundary."""
        to_boundary = self.periodic_boundary.start[0] if self.periodic_boundary else math.inf
        return min(2 * self.nearest_obstacle.distance, to_boundary)


class EdgePoint(NamedTuple):
    """A point on a list of consecutive edges, with the index of the edge that it lies on."""

    edge: int
    point: Point


def _is_before(edges: list[Edge], one: EdgePoint, other: EdgePoint) -> bool:
    """Return whether the edges pass through one point before the other."""
    if one.edge != other.edge:
        return one.edge < other.edge
    return edges[one.edge].progress(one.point) < edges[one.edge].progress(other.point)


def _without_short_edges(edges: list[Edge], tolerance: float) -> list[Edge]:
    """Leave out edges of next to no length. The two ends stay, and each edge still starts where the last one ends."""
    kept = [edge for edge in edges if edge.chord > tolerance]
    corners = [edges[0].start, *(edge.end for edge in kept[:-1]), edges[-1].end]
    return [Edge(corners[k], corners[k + 1], edge.bulge) for k, edge in enumerate(kept)]


def _stretch(edges: list[Edge], first: EdgePoint, last: EdgePoint, tolerance: float) -> list[Edge]:
    """Return the edges from one point on them to a later one."""
    first_edge, last_edge = edges[first.edge], edges[last.edge]
    if first.edge == last.edge:
        pieces = [first_edge.part(first.point, last.point)]
    else:
        pieces = [
            first_edge.part(first.point, first_edge.end),
            *edges[first.edge + 1 : last.edge],
            last_edge.part(last_edge.start, last.point),
        ]
    return _without_short_edges(pieces, tolerance)


@dataclass(frozen=True)
class _Cutter:
    """Cuts the mouths of one urn, and knows what its messages need."""

    name: str  # The table's parameter that holds the urn.
    origin: Point  # The edges are measured from this point of the user's drawing.
    tolerance: float  # A shorter edge that a cut leaves is dropped.

    def where_wall_arrives(self, edges: list[Edge], y: float, is_gated: bool) -> EdgePoint:
        """Return where a channel's wall at this y first meets the edges.

        The gated channel comes from the left, and the second channel from the right.
        """
        (left, bottom), (right, top) = bounding_box(edges).tolist()
        touching = TOUCHING * size_of(edges)
        local_y = y - self.origin[1]
        wall = Edge((2 * left - right, local_y), (2 * right - left, local_y))
        found = []
        for k, edge in enumerate(edges):
            low, high = sorted([edge.start[1], edge.end[1]])
            if edge.bulge or low - touching <= local_y <= high + touching:
                found += [EdgePoint(k, (x, local_y)) for x, _ in intersections(wall, edge, touching)]
        if not found:
            channel, parameter = ("channel", "width") if is_gated else ("second channel", "second_width")
            raise ValueError(
                f"{self.name} misses the {channel}'s wall at y = {y:g}: it reaches from y = "
                f"{bottom + self.origin[1]:g} to {top + self.origin[1]:g}; move it, or lower {parameter}"
            )
        return min(found, key=lambda each: each.point[0] if is_gated else -each.point[0])

    def check_open(self, mouth: Edge, walls: list[Edge], what: str) -> None:
        """Refuse walls that cross a mouth elsewhere than at its corners."""
        touching = TOUCHING * size_of(walls)
        for wall in walls:
            for p in intersections(mouth, wall, touching):
                if min(distance(p, mouth.start), distance(p, mouth.end)) > 1e4 * touching:
                    raise ValueError(f"{self.name} runs across {what} at {shown_point(p, self.origin)}")

    def cut_mouth(self, outline: list[Edge], width: float) -> tuple[Edge, list[Edge]]:
        """Return the gated channel's mouth, and the stretch of the outline that is kept."""
        lower, upper = (self.where_wall_arrives(outline, y, is_gated=True) for y in (-width / 2, width / 2))
        if not _is_before(outline, lower, upper):  # The kept stretch passes the outline's first corner.
            upper = EdgePoint(upper.edge + len(outline), upper.point)
        kept = _stretch(outline + outline, lower, upper, self.tolerance)
        if not kept:
            raise ValueError(f"{self.name} has no wall left once its mouth is cut; raise width")
        x = min(lower.point[0], upper.point[0])
        mouth = Edge((x, width / 2), (x, -width / 2))
        self.check_open(mouth, kept, "its mouth")
        return mouth, kept

    def cut_outer_mouth(self, walls: list[Edge], kept: list[Edge], width: float) -> "_OuterCut":
        """Cut the second channel's mouth. `walls` are the `kept` stretch and the prolonged wall of the channel."""
        points = [self.where_wall_arrives(kept, y, is_gated=False).point for y in (-width / 2, width / 2)]
        lower, upper = (self._on_edges(walls, point) for point in points)
        if not _is_before(walls, lower, upper):
            raise self._no_wall_between(lower.point)
        below = _stretch(walls, EdgePoint(0, walls[0].start), lower, self.tolerance)
        above = _stretch(walls, upper, EdgePoint(len(walls) - 1, walls[-1].end), self.tolerance)
        x = max(lower.point[0], upper.point[0])
        mouth = Edge((x, -width / 2), (x, width / 2))
        if not below + above:
            raise self._no_wall_between(lower.point)
        self.check_open(mouth, below + above, "its outer mouth")
        return _OuterCut(below, lower.point, mouth, upper.point, above)

    def _on_edges(self, edges: list[Edge], point: Point) -> EdgePoint:
        """Return a point together with the first edge that it lies on."""
        distances = [max(edge.distance_to(point), self.tolerance) for edge in edges]
        return EdgePoint(distances.index(min(distances)), point)

    def _no_wall_between(self, point: Point) -> ValueError:
        near = shown_point(point, self.origin)
        return ValueError(f"{self.name} has no wall between its mouth and the second channel, near {near}")


class _OuterCut(NamedTuple):
    """An urn's walls in counter-clockwise order, parted where the second channel's two walls meet them."""

    below: list[Edge]
    lower_corner: Point
    mouth: Edge
    upper_corner: Point
    above: list[Edge]

    def closed_at(self, x: float) -> list[Edge]:
        """Return the walls, with the second channel's walls running to this x and an upright edge between them."""
        lower_end, upper_end = (x, self.mouth.start[1]), (x, self.mouth.end[1])
        return self.below + segments_through(self.lower_corner, lower_end, upper_end, self.upper_corner) + self.above


@functools.lru_cache(maxsize=64)
def chamber_for(
    name: str, urn: Urn, width: float, second: tuple[float, float], second_discs: Discs, left: bool
) -> Chamber:
    """Return the chamber that the parameter `name`, which holds `urn`, gives behind a channel of this `width`.

    `second` is the second channel's width and length. `left` says that the chamber is the left one, which sees the
    `second_discs` from their far end. A ValueError names the place at which a mouth cannot be cut.
    """
    origin, outline, urn_discs = urn._local
    cutter = _Cutter(name, origin, 100 * TOUCHING * size_of(outline))
    mouth, kept = cutter.cut_mouth(outline, width)
    lower_corner, upper_corner = kept[0].start, kept[-1].end
    walls = [Edge(mouth.end, lower_corner), *kept, Edge(upper_corner, mouth.start)]
    walls = urn_walls = _without_short_edges(walls, cutter.tolerance)
    area = enclosed_area([*walls, mouth])
    cuts = [MouthCut("width", width, abs(upper_corner[0] - lower_corner[0]), enclosed_area(outline), area)]

    second_width, second_length = second
    periodic_edge = outer_mouth = None
    channel_discs = np.zeros((0, 3))
    if second_width:
        cut = cutter.cut_outer_mouth(walls, kept, second_width)
        outer_mouth, outer_x = cut.mouth, cut.mouth.start[0]
        urn_walls = _without_short_edges(cut.closed_at(outer_x), cutter.tolerance)
        walls = cut.closed_at(outer_x + second_length / 2)
        periodic_edge = len(cut.below) + 1
        prolonged = abs(cut.upper_corner[0] - cut.lower_corner[0])
        cuts.append(MouthCut("second_width", second_width, prolonged, area, enclosed_area([*urn_walls, mouth])))
        channel_discs = np.array(second_discs).reshape(-1, 3)
        from_outer_mouth = second_length - channel_discs[:, 0] if left else channel_discs[:, 0]
        channel_discs[:, 0] = outer_x + from_outer_mouth

    mouth_middle = mouth.start[0], 0.0
    return Chamber(
        outline=[edge.seen_from(mouth_middle) for edge in (*walls, mouth)],
        urn_outline=[edge.seen_from(mouth_middle) for edge in (*urn_walls, mouth)],
        periodic_edge=periodic_edge,
        outer_mouth=outer_mouth.seen_from(mouth_middle) if outer_mouth else None,
        urn_discs=urn_discs - (*mouth_middle, 0.0),
        second_discs=channel_discs - (*mouth_middle, 0.0),
        origin=(origin[0] + mouth_middle[0], 0.0),
        cuts=cuts,
    )
