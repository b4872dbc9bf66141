"""Segments and circular arcs. What the engines get takes +, −, ×, ÷ and √ only, so it is the same everywhere."""

import itertools
import math
from typing import NamedTuple

Point = tuple[float, float]


def distance(p: Point, q: Point) -> float:
    return math.sqrt((p[0] - q[0]) * (p[0] - q[0]) + (p[1] - q[1]) * (p[1] - q[1]))


def direction(p: Point, q: Point) -> Point:
    size = distance(p, q) or math.inf
    return (q[0] - p[0]) / size, (q[1] - p[1]) / size


def cross(u: Point, v: Point) -> float:
    return u[0] * v[1] - u[1] * v[0]


def dot(u: Point, v: Point) -> float:
    return u[0] * v[0] + u[1] * v[1]


def moved(p: Point, way: Point, length: float) -> Point:
    return p[0] + way[0] * length, p[1] + way[1] * length


class Edge(NamedTuple):
    """From `a` to `b`, with the gas on its left. The bulge is tan(angle/4), and positive counter-clockwise."""

    a: Point
    b: Point
    bulge: float = 0.0

    def _beside(self, share: float) -> Point:
        """From the chord's middle, this share of its length to the left."""
        (ax, ay), (bx, by) = self.a, self.b
        return (ax + bx) / 2 - (by - ay) * share, (ay + by) / 2 + (bx - ax) * share

    @property
    def middle(self) -> Point:
        return self._beside(-self.bulge / 2)

    @property
    def centre(self) -> Point:
        return self._beside((1 - self.bulge * self.bulge) / (4 * self.bulge))

    @property
    def radius(self) -> float:
        return distance(self.a, self.b) * (1 + self.bulge * self.bulge) / (4 * abs(self.bulge))

    @property
    def half_angle(self) -> Point:
        """Its cosine and sine, with the bulge's sign."""
        scale = 1 + self.bulge * self.bulge
        return (1 - self.bulge * self.bulge) / scale, 2 * self.bulge / scale

    @property
    def length(self) -> float:
        return 4 * abs(math.atan(self.bulge)) * self.radius if self.bulge else distance(self.a, self.b)

    @property
    def area(self) -> float:
        """Its term in Green's sum for the area of a ring."""
        angle = 4 * math.atan(self.bulge)
        excess = angle - math.sin(angle) if abs(angle) > 1e-3 else angle**3 / 6 * (1 - angle**2 / 20)
        return (cross(self.a, self.b) + (excess * self.radius**2 if self.bulge else 0)) / 2

    def reversed(self) -> "Edge":
        return Edge(self.b, self.a, -self.bulge + 0.0)

    def heading(self, at_end: bool = False) -> Point:
        (x, y), (cos, sin) = direction(self.a, self.b), self.half_angle
        sin = sin if at_end else -sin
        return x * cos - y * sin, x * sin + y * cos

    def progress(self, p: Point) -> float:
        """Of a point on it: a number that grows from a to b. For an arc it is the size of the bulge so far."""
        if not self.bulge or distance(self.a, p) < 1e-13 * distance(self.a, self.b):
            return distance(self.a, p) * (not self.bulge)
        heading, chord = self.heading(), direction(self.a, p)
        return abs(cross(heading, chord)) / max(1 + dot(heading, chord), 1e-300)

    def part(self, p: Point, q: Point) -> "Edge":
        if not self.bulge or (p, q) == (self.a, self.b):
            return Edge(p, q, self.bulge)
        first, last = self.progress(p), self.progress(q)
        return Edge(p, q, math.copysign((last - first) / (1 + first * last), self.bulge))

    def cut(self, points: list[Point], slack: float) -> list["Edge"]:
        """At points on it. Those within `slack` of each other count as one."""
        stops = [self.a]
        for p in sorted(points, key=self.progress):
            if min(distance(p, stops[-1]), distance(p, self.b)) > slack:
                stops.append(p)
        return [self.part(p, q) for p, q in itertools.pairwise([*stops, self.b])]

    def nearest(self, p: Point) -> Point:
        if self.bulge:
            outwards = direction(centre := self.centre, p)
            q = moved(centre, outwards, self.radius)
            if any(outwards) and cross(direction(self.a, self.b), direction(self.a, q)) * self.bulge <= 0:
                return q
            return min(self.a, self.b, key=lambda end: distance(end, p))
        way = direction(self.a, self.b)
        return moved(self.a, way, min(max(dot(way, (p[0] - self.a[0], p[1] - self.a[1])), 0), distance(self.a, self.b)))

    def gap(self, p: Point) -> float:
        return distance(p, self.nearest(p))

    def quarters(self) -> list["Edge"]:
        """In pieces along which x and y only rise or fall."""
        if not self.bulge:
            return [self]
        extremes = (moved(self.centre, way, self.radius) for way in ((1, 0), (0, 1), (-1, 0), (0, -1)))
        slack = 1e-12 * self.radius
        return self.cut([p for p in extremes if self.gap(p) <= slack], slack)

    def box(self) -> tuple[float, float, float, float]:
        x, y = zip(self.a, *(piece.b for piece in self.quarters()), strict=True)
        return min(x), min(y), max(x), max(y)


def ring_of(corners: list[tuple[float, ...]]) -> list[Edge]:
    return [Edge((a[0], a[1]), (b[0], b[1]), a[2]) for a, b in itertools.pairwise([*corners, corners[0]])]


def round_disc(x: float, y: float, r: float) -> list[Edge]:
    """With the gas outside."""
    return ring_of([(x, y - r, -1.0), (x, y + r, -1.0)])


def _line_and_circle(start: Point, way: Point, centre: Point, radius: float) -> list[Point]:
    offset = centre[0] - start[0], centre[1] - start[1]
    along, beside = dot(way, offset), cross(way, offset)
    half = math.sqrt(max((radius - beside) * (radius + beside), 0))
    return [moved(start, way, along - half), moved(start, way, along + half)]


def meetings(one: Edge, other: Edge, slack: float) -> list[Point]:
    """Points within `slack` of both. If they share a stretch, some of its points."""
    one, other = sorted((one, other), key=lambda edge: edge.bulge != 0)
    found, way = [one.a, one.b, other.a, other.b, one.middle, other.middle], direction(one.a, one.b)
    if not other.bulge:
        if turn := cross(way, second := direction(other.a, other.b)):
            found.append(moved(one.a, way, cross((other.a[0] - one.a[0], other.a[1] - one.a[1]), second) / turn))
    elif not one.bulge:
        found += _line_and_circle(one.a, way, other.centre, other.radius)
    elif (apart := distance(one.centre, other.centre)) > slack:
        x, y = way = direction(one.centre, other.centre)
        along = (apart + (one.radius - other.radius) * (one.radius + other.radius) / apart) / 2
        found += _line_and_circle(moved(one.centre, way, along), (-y, x), one.centre, one.radius)
    return [p for p in found if one.gap(p) <= slack and other.gap(p) <= slack]
