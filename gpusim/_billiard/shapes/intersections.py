"""Find the points that two edges share."""

import math

from .edges import Edge, Point, cross, direction, displacement, distance, dot, moved, turned_left

# The crossings of two circles, if computed from their centres, are wrong by a rounding of R²/r, where R is the larger
# radius and r the smaller. The centres are used while that length is below this many chords.
FARTHEST_CENTRES = 1e4


def intersections(one: Edge, other: Edge, tolerance: float) -> list[Point]:
    """Return points that lie within `tolerance` of both edges. Of a shared stretch, some points are returned."""
    if one.bulge and not other.bulge:
        one, other = other, one
    candidates = [one.start, one.end, other.start, other.end, one.middle, other.middle]
    if not other.bulge:
        candidates += _of_two_lines(one, other)
    elif _has_far_centre(one, other):
        candidates += _from_curvatures(one, other)
    elif not one.bulge:
        candidates += _of_line_and_circle(one.start, direction(one.start, one.end), other.centre, other.radius)
    else:
        candidates += _of_two_circles(one, other, tolerance)
    return [p for p in candidates if one.distance_to(p) <= tolerance and other.distance_to(p) <= tolerance]


def _has_far_centre(one: Edge, arc: Edge) -> bool:
    """Return whether crossings that are computed from the centres would be too inexact."""
    if one.is_nearly_flat or arc.is_nearly_flat:
        return True
    if not one.bulge:
        return False
    smaller, larger = sorted([one.radius, arc.radius])
    return larger * larger > FARTHEST_CENTRES * smaller * max(one.chord, arc.chord)


def _of_two_lines(one: Edge, other: Edge) -> list[Point]:
    first, second = direction(one.start, one.end), direction(other.start, other.end)
    sin = cross(first, second)
    if sin == 0:
        return []
    return [moved(one.start, first, cross(displacement(one.start, other.start), second) / sin)]


def _of_line_and_circle(start: Point, along_line: Point, centre: Point, radius: float) -> list[Point]:
    """Return the two crossings. If the line misses the circle, both are the line's point nearest to it."""
    to_centre = displacement(start, centre)
    ahead, beside = dot(along_line, to_centre), cross(along_line, to_centre)
    half_chord = math.sqrt(max((radius - beside) * (radius + beside), 0))
    return [moved(start, along_line, ahead - half_chord), moved(start, along_line, ahead + half_chord)]


def _of_two_circles(one: Edge, other: Edge, tolerance: float) -> list[Point]:
    apart = distance(one.centre, other.centre)
    if apart <= tolerance:
        return []
    # The common chord is perpendicular to the line between the centres, and this far from the first centre.
    to_chord = (apart + (one.radius - other.radius) * (one.radius + other.radius) / apart) / 2
    axis = direction(one.centre, other.centre)
    return _of_line_and_circle(moved(one.centre, axis, to_chord), turned_left(axis), one.centre, one.radius)


def _from_curvatures(one: Edge, other: Edge) -> list[Point]:
    """Return the crossings of the two edges' circles or lines, without using a centre.

    With q measured from an edge's middle, where its left normal is n and its curvature k, its circle or line is
    k|q|² − 2n·q = 0. A multiple of the rounder edge's equation cancels |q|² in the flatter one's. That leaves the line
    g·q = c through both crossings, which is then put into the rounder edge's equation.
    """
    flatter, rounder = sorted([one, other], key=lambda edge: abs(edge.curvature))
    flat_normal, round_normal = (turned_left(direction(edge.start, edge.end)) for edge in (flatter, rounder))
    offset = displacement(rounder.middle, flatter.middle)
    g = moved(moved(flat_normal, offset, flatter.curvature), round_normal, -flatter.curvature / rounder.curvature)
    c = dot(flat_normal, offset) + flatter.curvature * dot(offset, offset) / 2
    if dot(g, g) == 0:  # The circles have the same centre.
        return []

    # The line is foot + t × along_line, and the equation for t is k t² − 2 slope t + constant = 0.
    foot = moved((0.0, 0.0), g, c / dot(g, g))
    along_line = turned_left(direction((0.0, 0.0), g))
    slope = dot(round_normal, along_line)
    constant = rounder.curvature * dot(foot, foot) - 2 * dot(round_normal, foot)
    discriminant = slope * slope - rounder.curvature * constant
    if discriminant <= 0:  # The line touches or misses the circle, and this is its nearest point.
        roots = [slope / rounder.curvature]
    else:
        larger = slope + math.copysign(math.sqrt(discriminant), slope)  # This sum cancels no digits.
        roots = [larger / rounder.curvature, constant / larger]
    return [moved(moved(rounder.middle, foot, 1.0), along_line, t) for t in roots]
