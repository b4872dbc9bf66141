"""The flight through a round urn, in closed form and without visiting its bounces. docs/method.md derives the algebra.

The urn is the unit circle with its mouth at x = job.mouth, and angles are in turns. The angular momentum is conserved,
so each bounce moves the hit point along the circle by the same `rotation`. We mirror y so that the angular momentum is
positive. A `position` on the circle is measured from the mouth's lower corner, so the mouth is 0 ≤ position < job.arc.

Rotations and arcs are rounded to multiples of a tiny angle, the grain, so that subtracting them is exact.
"""

from math import inf
from typing import Any, NamedTuple

from ...._base.jit import inlined
from ...layout import GRAIN, GRAINS
from ..lanes import Lanes, Mask, any_from_zero, ballot, by_precision, copysign, floor, fmax, fmin, like, sqrt, where
from .trig import angle_of, sin_cos

# Euclid's algorithm on 53-bit numbers needs at most 77 divisions, and a first flight three times as many.
MOST_ROUNDS = 256
# Each of these pairs has a value for float64 and one for float32.
IS_DOUBLE = 1.0, 0.0
LEAST_SQUARE = 2.0**-52, 2.0**-23  # Rounding cannot resolve a half chord whose square is less than this.


class Orbit(NamedTuple):
    """A particle's path from a mouth through the urn and back to that mouth."""

    angular_momentum: Lanes
    mirror: Lanes  # This is −1 if y has been mirrored, and 1 otherwise.
    half_chord: Lanes
    incidence: Lanes  # This is the angle between a chord and the wall's normal.
    rotation: Lanes
    lead_in: Lanes  # This is the distance from the mouth to the middle of the first chord.
    # The first chord, drawn backwards, meets the circle at `behind`, and the last chord ends at `end`. Both are
    # measured from the middle of the mouth.
    behind: Lanes
    chords: Lanes
    end: Lanes


@inlined
def on_grain(arc: Lanes) -> Lanes:
    """Round an angle between 0 and 1 to a whole number of grains, which is the spacing of floats from 1/2 to 1."""
    return 1.0 - (1.0 - arc)


@inlined
def chord_of(angular_momentum: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Return half the length of a chord, its angle to the wall's normal, and the rotation per bounce."""
    square = (1.0 - angular_momentum) * (1.0 + angular_momentum)
    half_chord = sqrt(fmax(square, by_precision(square, LEAST_SQUARE)))
    incidence = angle_of(abs(angular_momentum), half_chord)
    rotation = 1.0 - (0.5 + 2.0 * incidence)  # The inner sum rounds the rotation to a whole number of grains.
    return half_chord, incidence, rotation


@inlined
def excess_of(large: Lanes, small: Lanes, arc: Lanes) -> Lanes:
    """Return a number that is at least 0 as long as Euclid's algorithm has to take `small` from `large`."""
    return where(small > 0.0, large - fmax(small, arc), -1.0)


@inlined
def first_return(arc: Lanes, rotation: Lanes, position: Lanes, whole_turns: Any) -> tuple[Lanes, Lanes]:
    """Return how many chords bring a `position` in the mouth back into it, and how far it has then shifted.

    This is Euclid's algorithm. Throughout, `ups` chords shift a point by +up, and `downs` chords shift it by −down.
    It ends when both shifts are smaller than the mouth. The return then takes one of them, or their sum.

    On the folded circle of network.py, a chord may span `whole_turns` besides its rotation. Otherwise that is 0.
    """
    up = rotation
    down = 1.0 - rotation
    ups = downs = like(position, 1.0)
    excess = excess_of(down, up, arc)
    for _ in range(MOST_ROUNDS):
        times = fmax(floor(excess / up) + 1.0, 0.0)
        down, downs = down - times * up, downs + times * ups
        excess = excess_of(up, down, arc)
        if not any_from_zero(excess):
            break
        times = fmax(floor(excess / down) + 1.0, 0.0)
        up, ups = up - times * down, ups + times * downs
        excess = excess_of(down, up, arc)
        if not any_from_zero(excess):
            break
    # A single chord cannot lead from a mouth into the same mouth. If rounding says so, it has hit the corner.
    rises = (position + up < arc) & (ups > 1.0 - whole_turns)
    falls = position >= down
    return where(rises, ups, where(falls, downs, ups + downs)), where(rises, up, where(falls, -down, up - down))


@inlined
def first_arrival(
    arc: Lanes, rotation: Lanes, position: Lanes, chords: Lanes, limit: Lanes
) -> tuple[Lanes, Lanes, Mask]:
    """Follow an orbit from any `position`, which it has reached after `chords` chords, into the mouth.

    Return the number of chords at the arrival, the position there, and the lanes that are still undecided after
    MOST_ROUNDS. Each new lowest position follows from the last by the first `down` of Euclid's algorithm that fits
    below it. A periodic orbit runs out of such shifts, and its position stays outside the mouth. So may the position of
    an orbit that needs `limit` chords or more.
    """
    up = rotation
    down = 1.0 - rotation
    ups = downs = like(position, 1.0)
    for _ in range(MOST_ROUNDS):
        fits = down <= position
        busy = (position >= arc) & (down > 0.0) & (fits | (up > 0.0)) & (chords + downs < limit)
        if not ballot(busy):
            break
        # Each lane makes one division: of the position if `down` fits below it, and else of the larger shift.
        down_is_larger = down > up
        large = where(fits, position, fmax(down, up))
        small = where(fits, down, fmin(down, up))
        just_above = position + by_precision(position, GRAINS)
        least = fmax(small, where(fits, arc, where(down_is_larger, just_above, 0.0)))
        times = where(busy, floor((large - least) / small) + 1.0, 0.0)
        moves = where(fits, times, 0.0)
        cuts_of_down = where(~fits & down_is_larger, times, 0.0)
        cuts_of_up = where(fits | down_is_larger, 0.0, times)
        position, chords = position - moves * down, chords + moves * downs
        down, downs = down - cuts_of_down * up, downs + cuts_of_down * ups
        up, ups = up - cuts_of_up * down, ups + cuts_of_up * downs
    return chords, position, busy


@inlined
def angular_momentum_at(job: Any, y: Lanes, cos: Lanes, sin: Lanes) -> Lanes:
    """Return the angular momentum of a particle that comes in through the mouth at y.

    In float32 a rounded `mouth` would push the angle the same way in every flight, so 1 − sag stands for it.
    """
    return job.mouth * sin + y * cos if by_precision(y, IS_DOUBLE) else sin + (y * cos - job.sag * sin)


@inlined
def at_mouth(job: Any, angular_momentum: Lanes, angle: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Return y, cos, sin and 1/cos where a chord passes out through the mouth, and the distance from its middle."""
    sin, cos = sin_cos(angle)
    secant = 1.0 / cos
    if by_precision(sin, IS_DOUBLE):
        offset = job.mouth * sin - angular_momentum
    else:
        offset = (sin - angular_momentum) - job.sag * sin
    y = fmin(fmax(offset * secant, -job.half_width), job.half_width)  # This trims rounding errors only.
    return y, cos, sin, secant, job.mouth * cos + y * sin


@inlined
def orbit_from(job: Any, y: Lanes, angle: Lanes, cos: Lanes, sin: Lanes) -> Orbit:
    """Return the orbit of a particle that comes in through the mouth with these coordinates."""
    angular_momentum = angular_momentum_at(job, y, cos, sin)
    mirror = copysign(1.0, angular_momentum)
    half_chord, incidence, rotation = chord_of(angular_momentum)
    behind = incidence - mirror * angle
    arc = on_grain(like(y, job.arc))
    position = fmin(fmax(behind + 0.5 * arc, 0.0), arc - by_precision(y, GRAINS))
    chords, shift = first_return(arc, rotation, position, 0.0)
    lead_in = job.mouth * cos - y * sin
    return Orbit(angular_momentum, mirror, half_chord, incidence, rotation, lead_in, behind, chords, behind + shift)


@inlined
def leave(job: Any, orbit: Orbit, chords: Lanes, end: Lanes) -> tuple[Lanes, Any, Lanes]:
    """Leave the urn on chord number `chords`, which ends at `end` from the middle of a mouth.

    Return the length of the whole flight, the coordinates at that mouth, and 1/cos there.
    """
    angle = orbit.mirror * (end + orbit.incidence)
    y, cos, sin, secant, lead_out = at_mouth(job, orbit.angular_momentum, angle)
    length = (chords - 1.0) * (orbit.half_chord + orbit.half_chord) + lead_out + orbit.lead_in
    return length, (y, angle, cos, sin), secant


@inlined
def first_flight(job: Any, depth: Lanes, y: Lanes, u: Lanes, v: Lanes) -> tuple[Lanes, Any, Lanes, Mask]:
    """Fly to the mouth from a point that is `depth` behind it, with the velocity u towards it and v along y.

    Return the same as `leave`, and then the lanes that failed. The length is ∞ for an orbit that never leaves.
    """
    x = job.mouth - depth
    angular_momentum = x * v - y * u
    past_middle = x * u + y * v  # This is how far the particle is beyond the middle of its chord.
    mirror = copysign(1.0, angular_momentum)
    half_chord, incidence, rotation = chord_of(angular_momentum)
    slope = angle_of(abs(v), abs(u))
    heading = copysign(where(u < 0.0, 0.5 - slope, slope), v)
    direct = (u > 0.0) & (abs(y * u + v * depth) <= job.half_width * u)  # These reach the mouth without a bounce.

    position = mirror * heading - incidence + 0.5 * job.arc
    position = where(position < 0.0, position + 1.0, position)
    position = fmin(floor(position * (1.0 / GRAIN)) * GRAIN, 1.0 - GRAIN)
    # The first chord misses the mouth, so only rounding can put its end there. It then hits the nearer corner.
    corner = where(position + position > job.arc, job.arc, 1.0 - GRAIN)
    position = where(position >= job.arc, position, corner)
    chords, position, failed = first_arrival(job.arc, rotation, where(direct, 0.0, position), like(y, 0.0), inf)
    angle = mirror * (position - 0.5 * job.arc + incidence)
    new_y, cos, sin, secant, lead_out = at_mouth(job, angular_momentum, angle)
    length = where(position < job.arc, fmax(chords * (half_chord + half_chord) + lead_out - past_middle, 0.0), inf)

    length = where(direct, depth / u, length)
    new_y = where(direct, fmin(fmax(y + v * length, -job.half_width), job.half_width), new_y)
    coordinates = new_y, where(direct, heading, angle), where(direct, u, cos), where(direct, v, sin)
    return length, coordinates, where(direct, 1.0 / u, secant), failed
