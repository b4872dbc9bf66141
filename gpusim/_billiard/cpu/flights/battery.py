"""What is the battery's own: a second mouth opposite the first. billiard.py says what each function is to do.

A particle is seen from its own mouth, mirrored in x if that is the outer one. The other is half a turn away.
"""

from math import copysign as scalar_copysign
from typing import Any, NamedTuple

from ...._base.jit import inlined
from ...layout import GRAINS
from ..access import store_rows
from ..lanes import Lanes, Mask, Pointer, broadcast, by_precision, copysign, floor, like, where, wide
from ..memory import Entries, Particles
from .billiard import kicked as kicked
from .channel import channel_flight, transit_time
from .circle import Orbit, first_arrival, first_flight, leave, on_grain, way_back


class Channel(NamedTuple):
    mouth: Lanes
    half_width: Lanes
    half_length: Lanes
    per_width: Lanes
    arc: Lanes
    sag: Lanes


@inlined
def channel(job: Any, outer: Mask) -> Channel:
    return Channel(
        where(outer, job.second_mouth, job.mouth),
        where(outer, job.second_half_width, job.half_width),
        where(outer, job.second_half_length, job.half_length),
        where(outer, job.second_per_width, job.per_width),
        where(outer, job.second_arc, job.arc),
        where(outer, job.second_sag, job.sag),
    )


@inlined
def way_across(orbit: Orbit, arc: Lanes) -> tuple[Mask, Lanes, Lanes]:
    """Whether the other mouth, of this `arc`, comes first; and the chords and the end of the way that does."""
    grain = by_precision(arc, GRAINS)
    place = (orbit.rotation - 0.5) + (floor((orbit.behind + 0.5 * arc) * (1.0 / grain) + 0.5) * grain)
    chords, place, _ = first_arrival(
        arc, orbit.rotation, where(place < 0.0, place + 1.0, place), like(arc, 1.0), orbit.chords
    )
    sooner = (place < arc) & (chords < orbit.chords)
    return sooner, where(sooner, chords, orbit.chords), where(sooner, place - 0.5 * arc, orbit.end)


def first_entry(
    job: Any, accumulators: Any, x: Lanes, y: Lanes, u: Lanes, v: Lanes, delay: Lanes
) -> tuple[Lanes, Lanes, Any, Mask]:
    """Until it leaves, a particle flies as it would with either mouth alone."""
    time, aim, secant, failed = first_flight(job, x - job.half_length, y, u, v)
    outer_mouth = job.half_length + (job.mouth + job.second_mouth)
    other, aim2, secant2, failed2 = first_flight(channel(job, broadcast(0.0) == 0.0), outer_mouth - x, y, -u, v)
    outer = (other < time) & (broadcast(job.second_arc) > 0.0)
    aim = (
        where(outer, aim2[0], aim[0]),
        where(outer, aim2[1], aim[1]),
        where(outer, aim2[2], aim[2]),
        where(outer, aim2[3], aim[3]),
    )
    due = delay + where(outer, other + job.second_half_length * secant2, time)
    return due, where(outer, 0.0, transit_time(job, due, secant)), aim, failed | failed2


def flown(
    job: Any, accumulators: Any, particles: Particles, entries: Entries, count: int, end: float
) -> tuple[int, ...]:
    gated = others = 0
    for k in range(count):
        who, due, transit = entries.who[k], entries.due[k], entries.transit[k]
        entries.who[gated], entries.due[gated], entries.transit[gated] = who, due, transit
        entries.order[others], entries.time[others], entries.held[others] = who, due, transit
        gated, others = gated + (transit != 0.0), others + (transit == 0.0)
    for k in range(others):
        last = gated + k
        entries.who[last], entries.due[last], entries.transit[last] = entries.order[k], entries.time[k], entries.held[k]
    return count, gated, 0, count


def next_entry(
    job: Any, accumulators: Any, particles: Particles, target: Pointer, due: Lanes, stay: Lanes, side: Lanes, aim: Any
) -> tuple[Lanes, Lanes, Any, Lanes]:
    y, angle, cos, sin = aim
    outer = like(y, side) == 0.0
    own, beyond_seam = channel(job, outer), job.second_half_length / cos
    y, flip = channel_flight(own, y, sin, where(outer, beyond_seam + beyond_seam, like(y, stay)))
    due = due + where(outer, wide(beyond_seam), stay)
    if particles.traced:
        store_rows(
            particles.exits, target, 0, (where(side == 0.0, -due, due), y, copysign(wide(cos), side), flip * sin)
        )
    orbit = way_back(own, y, flip * angle, cos, flip * sin)
    across, chords, end = way_across(orbit, on_grain(where(outer, job.arc, job.second_arc)))
    outer = (outer & ~across) | (across & ~outer)
    time, (y, angle, cos, sin), secant = leave(channel(job, outer), orbit, chords, end)
    turn = where(across, -1.0, 1.0)  # half a turn about the centre is a mirror in x, and one in y
    due = due + wide(where(outer, time + job.second_half_length * secant, time))
    return (
        due,
        wide(where(outer, 0.0, transit_time(job, like(y, due), secant))),
        (turn * y, turn * angle, cos, turn * sin),
        due,
    )


def count_own(job: Any, accumulators: Any, entries: Entries, crossings: int) -> None:
    for k in range(crossings):
        seam, side = entries.transit[k] == 0.0, int(scalar_copysign(1.0, entries.transit[k]))
        entries.transit[k] = side
        if accumulators.now >= job.t_burn:
            accumulators.passages -= 0 if seam else side
            accumulators.second_passages += side if seam else 0
            accumulators.second_crossings += seam
            accumulators.crossings -= seam  # `tally` adds them all
