"""The flights of the `Billiard`, whose two round urns have one mouth each.

A particle's coordinates are (y, angle, cos, sin) at its gate entry, where the angle is measured from the channel's
axis. The direction is always a unit vector, and a particle's speed only turns lengths into times and back.

The docstrings here also say what these functions have to do for any other table.
"""

from math import copysign as scalar_copysign
from math import inf
from typing import Any

from ..access import store_rows
from ..lanes import Lanes, Mask, Pointer, copysign, like, wide
from ..memory import Crossings, Departing, Entries, Flying, Particles, Walls
from .channel import channel_flight, time_to_middle
from .circle import first_flight, leave, orbit_from


def first_entry(
    table: Any, job: Any, x: Lanes, y: Lanes, u: Lanes, v: Lanes, start_time: Lanes, per_speed: Lanes
) -> tuple[Lanes, Lanes, Any, Mask]:
    """Fly from a start to the first gate entry.

    At `start_time` the particle is at (x, y) with x > 0, and its direction is u towards x = 0 and v along y.
    `per_speed` is 1/speed. Return its `entry_time`, `transit_time` and coordinates, and the lanes that failed.
    """
    length, coordinates, secant, failed = first_flight(job, x - job.half_length, y, u, v)
    entry_time = start_time + length * per_speed
    return entry_time, time_to_middle(job, entry_time, secant, per_speed), coordinates, failed


def flight(
    table: Any,
    job: Any,
    accumulators: Any,
    particles: Particles,
    walls: Walls,
    entries: Entries,
    count: int,
    flying: Flying,
    crossings: Crossings,
    visits: Pointer,
    end: float,
) -> tuple[int, int, int]:
    """Fly the `count` particles that the scan has listed up to `end`, and keep in `entries` those at a channel.

    Return how many are kept, how many passages of the periodic boundary were written to `crossings` and logged
    in `visits`, and the work done, in gate visits. Round urns have nothing to do here, since `next_entry` takes a
    particle right to its entry.
    """
    return count, 0, count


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
    """Take the particles in `departing.particle` through the channel for the time `stay`, and on through an urn.

    The sign of `side` tells which urn that is. Return the new `entry_time`, `transit_time` and coordinates, and the
    soonest time at which the particle can be at a channel again. Only a network uses `graph`.
    """
    y, angle, cos, sin = coordinates
    y, flip = channel_flight(job, y, sin, like(y, stay * speed))
    exit_time = entry_time + stay
    if particles.keeps_exits:
        store_rows(particles.exits, departing.particle, 0, (exit_time, y, copysign(wide(cos), side), flip * sin))
    orbit = orbit_from(job, y, flip * angle, cos, flip * sin)
    length, coordinates, secant = leave(job, orbit, orbit.chords, orbit.end)
    per_speed = 1.0 / speed
    entry_time = exit_time + wide(length) * per_speed
    transit_time = wide(time_to_middle(job, like(y, entry_time), secant, per_speed))
    return entry_time, copysign(transit_time, side), coordinates, entry_time


def logged_direction(table: Any, job: Any, particles: Particles, particle: int) -> tuple[float, float]:
    """Return the direction (u, v) that the log gives for a particle's visit, with u > 0 into the channel."""
    return particles.coordinates[4 * particle + 2], particles.coordinates[4 * particle + 3]


def kick_particle(
    table: Any, job: Any, now: float, particles: Particles, particle: int, kick: float, first: float, second: float
) -> None:
    """Move a particle of a new replica away from its parent's, by `kick` times two random numbers from −1 to 1.

    Its coming entry is shifted in time and in y. Each is mirrored at the end of its range, which keeps it uniform.
    """
    entry_time = particles.entry_time[particle]
    if now <= entry_time < inf:
        half_width = job.second_half_width if particles.transit_time[particle] == 0.0 else job.half_width
        y = particles.coordinates[4 * particle] + min(kick, half_width) * second
        if abs(y) > half_width:
            y = scalar_copysign(2.0 * half_width, y) - y
        particles.entry_time[particle] = now + abs(entry_time - now + kick * first)
        particles.coordinates[4 * particle] = y
