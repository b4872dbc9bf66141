"""The flights of the `Battery`, whose urns have a second, outer mouth opposite the gated one.

A particle's coordinates are those of billiard.py at whichever mouth it leaves by, mirrored in x if that is the outer
one. A particle that is bound for the second channel is kept at its passage of the periodic boundary, with a
`transit_time` of ±0. billiard.py says what each table's functions have to do.
"""

from typing import Any, NamedTuple

from ...._base.jit import inlined
from ...layout import GRAINS
from ..access import store_rows
from ..lanes import (
    Lanes,
    Mask,
    Pointer,
    broadcast,
    by_precision,
    copysign,
    first_lane,
    floor,
    like,
    single,
    where,
    wide,
)
from ..memory import Departing, Particles
from .billiard import flight as flight
from .billiard import kick_particle as kick_particle
from .channel import channel_flight, time_to_middle
from .circle import Orbit, first_arrival, first_flight, leave, on_grain, orbit_from


class Channel(NamedTuple):
    """The numbers of each lane's channel. They have the names of the job's fields, so that this can stand for a job."""

    mouth: Lanes
    half_width: Lanes
    half_length: Lanes
    per_width: Lanes
    arc: Lanes
    sag: Lanes


@inlined
def channel_of(job: Any, outer: Mask) -> Channel:
    """Return the second channel in the `outer` lanes, and the gated one in the others."""
    return Channel(
        where(outer, job.second_mouth, job.mouth),
        where(outer, job.second_half_width, job.half_width),
        where(outer, job.second_half_length, job.half_length),
        where(outer, job.second_per_width, job.per_width),
        where(outer, job.second_arc, job.arc),
        where(outer, job.second_sag, job.sag),
    )


@inlined
def earlier_mouth(orbit: Orbit, arc: Lanes) -> tuple[Mask, Lanes, Lanes]:
    """Find out whether the orbit reaches the opposite mouth, whose size is `arc`, before it returns to its own.

    Return the lanes in which it does, the number of chords to the earlier mouth, and where the last chord ends,
    measured from the middle of that mouth.
    """
    grain = by_precision(arc, GRAINS)
    behind = floor((orbit.behind + 0.5 * arc) * (1.0 / grain) + 0.5) * grain
    # The first chord ends here, measured from the lower corner of the opposite mouth, which is half a turn away.
    position = (orbit.rotation - 0.5) + behind
    position = where(position < 0.0, position + 1.0, position)
    chords, position, _ = first_arrival(arc, orbit.rotation, position, like(arc, 1.0), orbit.chords)
    opposite = (position < arc) & (chords < orbit.chords)
    return opposite, where(opposite, chords, orbit.chords), where(opposite, position - 0.5 * arc, orbit.end)


def first_entry(
    table: Any, job: Any, x: Lanes, y: Lanes, u: Lanes, v: Lanes, start_time: Lanes, per_speed: Lanes
) -> tuple[Lanes, Lanes, Any, Mask]:
    """Take the earlier of two flights, since until it leaves a particle flies as it would with either mouth alone."""
    length, gated, secant, failed = first_flight(job, x - job.half_length, y, u, v)
    every_lane = broadcast(0.0) == 0.0
    outer_mouth = job.half_length + (job.mouth + job.second_mouth)
    second_length, second, second_secant, second_failed = first_flight(
        channel_of(job, every_lane), outer_mouth - x, y, -u, v
    )
    outer = (second_length < length) & (broadcast(job.second_arc) > 0.0)
    coordinates = (
        where(outer, second[0], gated[0]),
        where(outer, second[1], gated[1]),
        where(outer, second[2], gated[2]),
        where(outer, second[3], gated[3]),
    )
    length = where(outer, second_length + job.second_half_length * second_secant, length)
    entry_time = start_time + length * per_speed
    transit_time = where(outer, 0.0, time_to_middle(job, entry_time, secant, per_speed))
    return entry_time, transit_time, coordinates, failed | second_failed


def next_entry(
    table: Any,
    job: Any,
    graph: Pointer,
    particles: Particles,
    departing: Departing,
    entry_time: Lanes,
    stay: Lanes,
    side: Lanes,
    speed: Lanes,
    coordinates: Any,
) -> tuple[Lanes, Lanes, Any, Lanes]:
    """Go through either channel, and then through the urn to the mouth that comes first."""
    y, angle, cos, sin = coordinates
    per_speed = 1.0 / speed
    outer = like(y, side) == 0.0
    channel = channel_of(job, outer)
    half_passage = job.second_half_length / cos  # This is the path from the periodic boundary to an outer mouth.
    y, flip = channel_flight(channel, y, sin, where(outer, half_passage + half_passage, like(y, stay * speed)))
    exit_time = entry_time + where(outer, wide(half_passage) * per_speed, stay)
    if particles.keeps_exits:
        signed_time = where(side == 0.0, -exit_time, exit_time)
        store_rows(particles.exits, departing.particle, 0, (signed_time, y, copysign(wide(cos), side), flip * sin))

    orbit = orbit_from(channel, y, flip * angle, cos, flip * sin)
    opposite, chords, end = earlier_mouth(orbit, on_grain(where(outer, job.arc, job.second_arc)))
    outer = (outer & ~opposite) | (opposite & ~outer)
    length, (y, angle, cos, sin), secant = leave(channel_of(job, outer), orbit, chords, end)
    # `leave` has seen the opposite mouth turned by half a turn, which is the wanted mirror in x and also one in y.
    mirror = where(opposite, -1.0, 1.0)
    entry_time = exit_time + wide(where(outer, length + job.second_half_length * secant, length)) * per_speed
    transit_time = wide(where(outer, 0.0, time_to_middle(job, like(y, entry_time), secant, per_speed)))
    return entry_time, copysign(transit_time, side), (mirror * y, mirror * angle, cos, mirror * sin), entry_time


def logged_direction(table: Any, job: Any, particles: Particles, particle: int) -> tuple[float, float]:
    """Return the direction at the gate entry, or the one with which the particle meets the periodic boundary."""
    y = single(particles.coordinates, particles.coordinates[4 * particle])
    cos = single(particles.coordinates, particles.coordinates[4 * particle + 2])
    sin = single(particles.coordinates, particles.coordinates[4 * particle + 3])
    if particles.transit_time[particle] == 0.0:
        second_channel = channel_of(job, cos > 0.0)  # The mask is always true.
        _, flip = channel_flight(second_channel, y, sin, job.second_half_length / cos)
        sin = flip * sin
    return first_lane(cos), first_lane(sin)
