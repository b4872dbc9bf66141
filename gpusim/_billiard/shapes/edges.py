"""Segments and circular arcs, of which outlines are made.

Every number that reaches an engine is computed with +, −, ×, ÷ and √ only, so it has the same bits on every machine.
Lengths and areas also use the arctangent.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

Point = tuple[float, float]

# A point that is computed from an arc's centre is wrong by a rounding of the radius. That is too much for an arc whose
# chord is shorter than the first share of its radius, and for the direction to a point within the second of its start.
SHORT_CHORD, AT_START = 2.0**-14, 2.0**-22


def distance(p: Point, q: Point) -> float:
    return math.sqrt((p[0] - q[0]) * (p[0] - q[0]) + (p[1] - q[1]) * (p[1] - q[1]))


def displacement(p: Point, q: Point) -> Point:
    """Return the vector from p to q."""
    return q[0] - p[0], q[1] - p[1]


def direction(p: Point, q: Point) -> Point:
    """Return the unit vector from p to q, or (0, 0) if they are the same point."""
    length = distance(p, q)
    if length == 0:
        return 0.0, 0.0
    return (q[0] - p[0]) / length, (q[1] - p[1]) / length


def cross(u: Point, v: Point) -> float:
    return u[0] * v[1] - u[1] * v[0]


def dot(u: Point, v: Point) -> float:
    return u[0] * v[0] + u[1] * v[1]


def turned_left(u: Point) -> Point:
    """Return the vector turned counter-clockwise by a right angle."""
    return -u[1], u[0]


def moved(p: Point, vector: Point, factor: float) -> Point:
    """Return p + factor × vector."""
    return p[0] + vector[0] * factor, p[1] + vector[1] * factor


class Edge(NamedTuple):
    """A segment or an arc from `start` to `end`, with the gas on its left.

    The bulge is tan(angle/4), where the angle is the one by which the edge turns counter-clockwise. A segment has 0.
    """

    start: Point
    end: Point
    bulge: float = 0.0

    @property
    def chord(self) -> float:
        """The distance between the two ends."""
        return distance(self.start, self.end)

    @property
    def is_nearly_flat(self) -> bool:
        """Whether this is an arc whose centre is too far away to compute with."""
        return 0 < 4 * abs(self.bulge) < SHORT_CHORD

    def _left_of_chord(self, share: float) -> Point:
        """Return the point that lies this share of the chord's length to the left of the chord's middle."""
        (x0, y0), (x1, y1) = self.start, self.end
        return (x0 + x1) / 2 - (y1 - y0) * share, (y0 + y1) / 2 + (x1 - x0) * share

    @property
    def middle(self) -> Point:
        """The point halfway along the edge."""
        return self._left_of_chord(-self.bulge / 2)

    @property
    def centre(self) -> Point:
        """The centre of an arc's circle."""
        return self._left_of_chord((1 - self.bulge * self.bulge) / (4 * self.bulge))

    @property
    def radius(self) -> float:
        """The radius of an arc's circle."""
        return self.chord * (1 + self.bulge * self.bulge) / (4 * abs(self.bulge))

    @property
    def curvature(self) -> float:
        """One over the radius. It is negative where the edge turns clockwise, and 0 for a segment."""
        return 4 * self.bulge / (self.chord * (1 + self.bulge * self.bulge))

    @property
    def half_angle(self) -> Point:
        """The cosine and the sine of half the angle by which the edge turns."""
        scale = 1 + self.bulge * self.bulge
        return (1 - self.bulge * self.bulge) / scale, 2 * self.bulge / scale

    @property
    def length(self) -> float:
        if not self.bulge:
            return self.chord
        return 4 * abs(math.atan(self.bulge)) * self.radius

    @property
    def area(self) -> float:
        """The signed area that a line from the origin sweeps along the edge. Its sum is an outline's area."""
        if not self.bulge:
            return cross(self.start, self.end) / 2
        angle = 4 * math.atan(self.bulge)
        # The area between the arc and its chord is (angle − sin angle) r²/2. For small angles the series is more exact.
        excess = angle - math.sin(angle) if abs(angle) > 1e-3 else angle**3 / 6 * (1 - angle**2 / 20)
        return (cross(self.start, self.end) + excess * self.radius**2) / 2

    def reversed(self) -> "Edge":
        """Return the same curve, run through from its end to its start."""
        return Edge(self.end, self.start, -self.bulge + 0.0)

    def seen_from(self, origin: Point) -> "Edge":
        """Return the same edge in coordinates that start at `origin`."""
        return Edge(displacement(origin, self.start), displacement(origin, self.end), self.bulge)

    def tangent(self, at_end: bool = False) -> Point:
        """Return the unit vector along the edge at its start, or at its end."""
        x, y = direction(self.start, self.end)
        cos, sin = self.half_angle
        if not at_end:
            sin = -sin
        return x * cos - y * sin, x * sin + y * cos

    def progress(self, p: Point) -> float:
        """Return a number that grows from 0 as the point p moves along the edge.

        On a segment it is the distance from the start. On an arc it is the size of the bulge of the stretch up to p.
        """
        chord = distance(self.start, p)
        if not self.bulge:
            return chord
        if chord < 1e-13 * self.chord:
            return 0.0
        tangent, along_chord = self.tangent(), direction(self.start, p)
        cos = dot(tangent, along_chord)  # The angle between the two is half of the stretch's angle.
        is_at_start = chord < AT_START * self.radius and (cos > 0 or abs(self.bulge) <= 1)
        if self.is_nearly_flat or is_at_start:  # The angle is too small to be measured, but the chord gives it.
            sin = chord / (2 * self.radius)
            return sin / (1 + math.sqrt(1 - sin * sin))
        return abs(cross(tangent, along_chord)) / max(1 + cos, 1e-300)

    def part(self, p: Point, q: Point) -> "Edge":
        """Return the stretch from the point p on the edge to the later point q."""
        if not self.bulge or (p, q) == (self.start, self.end):
            return Edge(p, q, self.bulge)
        first, last = self.progress(p), self.progress(q)
        # Both are tangents of a quarter of an angle, so this is the tangent of the difference.
        return Edge(p, q, math.copysign((last - first) / (1 + first * last), self.bulge))

    def cut(self, points: list[Point], tolerance: float) -> list["Edge"]:
        """Return the pieces between some points on the edge. Points within `tolerance` of each other count as one."""
        stops = [self.start]
        for p in sorted(points, key=self.progress):
            if min(distance(p, stops[-1]), distance(p, self.end)) > tolerance:
                stops.append(p)
        return [self.part(p, q) for p, q in itertools.pairwise([*stops, self.end])]

    def nearest(self, p: Point) -> Point:
        """Return the point of the edge that is nearest to p."""
        along_chord = direction(self.start, self.end)
        if not self.bulge:
            along = dot(along_chord, displacement(self.start, p))
            return moved(self.start, along_chord, min(max(along, 0), self.chord))
        if self.is_nearly_flat:
            return self._nearest_on_parabola(p)
        centre = self.centre
        outwards = direction(centre, p)
        on_circle = moved(centre, outwards, self.radius)
        # The arc is the part of its circle that lies on the bulge's side of the chord.
        if any(outwards) and cross(along_chord, direction(self.start, on_circle)) * self.bulge <= 0:
            return on_circle
        return min(self.start, self.end, key=lambda corner: distance(corner, p))

    def _nearest_on_parabola(self, p: Point) -> Point:
        """Do the same for a nearly flat arc, which differs from a parabola by less than a rounding of its chord."""
        middle, along_chord, curvature = self.middle, direction(self.start, self.end), self.curvature
        offset = displacement(middle, p)
        # The line from the centre through p meets the arc this far from the arc's middle.
        along = dot(along_chord, offset) / max(1 - curvature * cross(along_chord, offset), 1e-300)
        if abs(along) >= self.chord / 2:
            return self.end if along > 0 else self.start
        return moved(moved(middle, along_chord, along), turned_left(along_chord), curvature * along * along / 2)

    def distance_to(self, p: Point) -> float:
        return distance(p, self.nearest(p))

    def monotonic_pieces(self) -> list["Edge"]:
        """Return the edge in pieces along each of which x and y only rise or only fall."""
        if not self.bulge:
            return [self]
        extremes = [moved(self.centre, axis, self.radius) for axis in ((1, 0), (0, 1), (-1, 0), (0, -1))]
        tolerance = 1e-12 * self.radius + 1e-15 * max(map(abs, self.start))
        return self.cut([p for p in extremes if self.distance_to(p) <= tolerance], tolerance)

    def box(self) -> tuple[float, float, float, float]:
        """Return the least x and y of the edge, and then the greatest."""
        x, y = zip(self.start, *(piece.end for piece in self.monotonic_pieces()), strict=True)
        return min(x), min(y), max(x), max(y)


def edges_between(corners: Sequence[Sequence[float]]) -> list[Edge]:
    """Return the closed outline through rows (x, y, bulge). Edge k starts at corner k."""
    pairs = itertools.pairwise([*corners, *corners[:1]])
    return [Edge((start[0], start[1]), (end[0], end[1]), start[2]) for start, end in pairs]


def segments_through(*points: Point) -> list[Edge]:
    """Return the segments from each point to the next."""
    return [Edge(p, q) for p, q in itertools.pairwise(points)]


def half_circles(x: float, y: float, radius: float) -> list[Edge]:
    """Return the rim of a disc as two clockwise arcs, so that the gas is outside."""
    return edges_between([(x, y - radius, -1.0), (x, y + radius, -1.0)])


def enclosed_area(edges: Sequence[Edge]) -> float:
    """Return the area within closed curves, by Green's theorem. It is negative if they run clockwise."""
    return math.fsum(edge.area for edge in edges)
