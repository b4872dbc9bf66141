"""Flight through an urn, without visiting its bounces. docs/method.md derives the algebra.

The urn is the unit circle with its mouth at x = job.mouth. The angular momentum, `spin`, is conserved, so each
bounce turns the hit point by the same rotation. We mirror y so that the spin is positive, and measure
`place` on the circle from the mouth's lower corner: the mouth is 0 ≤ place < job.arc.
"""

from math import inf
from typing import Any, NamedTuple

from ...._base.jit import inlined
from ...layout import GRAIN, GRAINS
from ..lanes import Lanes, Mask, any_from_zero, ballot, by_precision, copysign, floor, fmax, fmin, like, sqrt, where
from .trig import angle_of, sin_cos

# Euclid's algorithm on 53-bit numbers needs at most 77 divisions, and a first flight three times as many.
MOST_ROUNDS = 256
IS_DOUBLE = 1.0, 0.0
LEAST_SQUARE = 2.0**-52, 2.0**-23  # rounding cannot resolve a shorter chord


class Orbit(NamedTuple):
    """From a mouth back to it."""

    spin: Lanes
    mirror: Lanes
    half: Lanes
    incidence: Lanes
    rotation: Lanes
    first: Lanes  # the distance from the mouth to the first chord's middle
    behind: Lanes  # where that chord, drawn backwards, meets the circle, from the mouth's middle
    chords: Lanes
    end: Lanes  # of the last chord


@inlined
def on_grain(arc: Lanes) -> Lanes:
    """For arc ≤ 1/2. Floats from 1/2 to 1 are a grain apart."""
    return 1.0 - (1.0 - arc)


@inlined
def chord(spin: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Half the chord's length, its angle to the wall's normal, and the rotation per bounce."""
    half = sqrt(fmax((1.0 - spin) * (1.0 + spin), by_precision(spin, LEAST_SQUARE)))
    incidence = angle_of(abs(spin), half)
    return half, incidence, 1.0 - (0.5 + 2.0 * incidence)  # the sum rounds the rotation to a whole grain


@inlined
def excess_of(large: Lanes, small: Lanes, arc: Lanes) -> Lanes:
    """`small` is taken from `large` as long as this is at least 0."""
    return where(small > 0.0, large - fmax(small, arc), -1.0)


@inlined
def first_return(arc: Lanes, rotation: Lanes, place: Lanes) -> tuple[Lanes, Lanes]:
    """How many chords, on from `chords`, bring `place` back into the mouth, and how far it has then shifted.

    Throughout, `ups` chords shift a point by +up, and `downs` chords by −down.
    """
    up, down = rotation, 1.0 - rotation
    ups = downs = like(place, 1.0)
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
    rises = (place + up < arc) & (ups > 1.0)  # one chord cannot do it: that is a hit on the corner
    falls = place >= down
    return where(rises, ups, where(falls, downs, ups + downs)), where(rises, up, where(falls, -down, up - down))


@inlined
def first_arrival(arc: Lanes, rotation: Lanes, place: Lanes, chords: Lanes, limit: Lanes) -> tuple[Lanes, Lanes, Mask]:
    """How many chords, on from `chords`, bring any `place` into the mouth, where it lands, and if that is undecided.

    Each new lowest place follows the last by the first `down` of Euclid's algorithm that fits below it.
    A periodic orbit runs out of these, and stays outside the mouth. So may one that needs `limit` chords or more.
    """
    up, down = rotation, 1.0 - rotation
    ups = downs = like(place, 1.0)
    for _ in range(MOST_ROUNDS):
        fits = down <= place
        busy = (place >= arc) & (down > 0.0) & (fits | (up > 0.0)) & (chords + downs < limit)
        if not ballot(busy):
            break
        lowers = down > up
        large = where(fits, place, fmax(down, up))
        small = where(fits, down, fmin(down, up))
        least = fmax(small, where(fits, arc, where(lowers, place + by_precision(place, GRAINS), 0.0)))
        times = where(busy, floor((large - least) / small) + 1.0, 0.0)
        moves, cuts_down, cuts_up = (
            where(fits, times, 0.0),
            where(~fits & lowers, times, 0.0),
            where(fits | lowers, 0.0, times),
        )
        place, chords = place - moves * down, chords + moves * downs
        down, downs = down - cuts_down * up, downs + cuts_down * ups
        up, ups = up - cuts_up * down, ups + cuts_up * downs
    return chords, place, busy


@inlined
def spin_at(job: Any, y: Lanes, cos: Lanes, sin: Lanes) -> Lanes:
    """In float32, a rounded `mouth` would push the angle the same way in every flight, so 1 − sag stands for it."""
    return job.mouth * sin + y * cos if by_precision(y, IS_DOUBLE) else sin + (y * cos - job.sag * sin)


@inlined
def at_mouth(job: Any, spin: Lanes, angle: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """y, cos, sin and 1/cos as a chord passes the mouth, and the distance from the chord's middle."""
    sin, cos = sin_cos(angle)
    secant = 1.0 / cos
    offset = job.mouth * sin - spin if by_precision(sin, IS_DOUBLE) else (sin - spin) - job.sag * sin
    y = fmin(fmax(offset * secant, -job.half_width), job.half_width)  # trims rounding only
    return y, cos, sin, secant, job.mouth * cos + y * sin


@inlined
def way_back(job: Any, y: Lanes, angle: Lanes, cos: Lanes, sin: Lanes) -> Orbit:
    spin = spin_at(job, y, cos, sin)
    mirror = copysign(1.0, spin)
    half, incidence, rotation = chord(spin)
    behind, arc = incidence - mirror * angle, on_grain(like(y, job.arc))
    chords, shift = first_return(arc, rotation, fmin(fmax(behind + 0.5 * arc, 0.0), arc - by_precision(y, GRAINS)))
    return Orbit(spin, mirror, half, incidence, rotation, job.mouth * cos - y * sin, behind, chords, behind + shift)


@inlined
def leave(job: Any, orbit: Orbit, chords: Lanes, place: Lanes) -> tuple[Lanes, Any, Lanes]:
    """The time taken, the new aim and 1/cos, if chord number `chords` ends at `place` from the middle of this mouth."""
    angle = orbit.mirror * (place + orbit.incidence)
    y, cos, sin, secant, last = at_mouth(job, orbit.spin, angle)
    return (chords - 1.0) * (orbit.half + orbit.half) + last + orbit.first, (y, angle, cos, sin), secant


@inlined
def first_flight(job: Any, gap: Lanes, y: Lanes, u: Lanes, v: Lanes) -> tuple[Lanes, Any, Lanes, Mask]:
    """As `leave`, from `gap` behind the mouth with velocity u towards it. Last come the lanes that failed."""
    x = job.mouth - gap
    spin, along = x * v - y * u, x * u + y * v
    mirror = copysign(1.0, spin)
    half, incidence, rotation = chord(spin)
    slope = angle_of(abs(v), abs(u))
    heading = copysign(where(u < 0.0, 0.5 - slope, slope), v)
    straight = (u > 0.0) & (abs(y * u + v * gap) <= job.half_width * u)

    place = mirror * heading - incidence + 0.5 * job.arc
    place = where(place < 0.0, place + 1.0, place)
    place = fmin(floor(place * (1.0 / GRAIN)) * GRAIN, 1.0 - GRAIN)
    # The first chord misses the mouth, so only rounding can put its end there: it hits a corner.
    place = where(place >= job.arc, place, where(place + place > job.arc, job.arc, 1.0 - GRAIN))
    chords, place, failed = first_arrival(job.arc, rotation, where(straight, 0.0, place), like(y, 0.0), inf)
    angle = mirror * (place - 0.5 * job.arc + incidence)
    new_y, cos, sin, secant, last = at_mouth(job, spin, angle)
    time = where(place < job.arc, fmax(chords * (half + half) + last - along, 0.0), inf)

    time = where(straight, gap / u, time)
    new_y = where(straight, fmin(fmax(y + v * time, -job.half_width), job.half_width), new_y)
    aim = new_y, where(straight, heading, angle), where(straight, u, cos), where(straight, v, sin)
    return time, aim, where(straight, 1.0 / u, secant), failed
