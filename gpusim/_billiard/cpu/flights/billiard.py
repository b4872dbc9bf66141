"""The flights of the `Billiard`, whose two round urns have one mouth each.

A particle's coordinates are (y, angle, cos, sin) at its gate entry, where the angle is measured from the channel's
axis. The docstrings here also say what these functions have to do for any other table.
"""

from math import copysign as scalar_copysign
from math import inf
from typing import Any

from ..access import store_rows
from ..lanes import Lanes, Mask, Pointer, copysign, like, wide
from ..memory import Crossings, Entries, Flying, Particles, Walls
from .channel import channel_flight, time_to_middle
from .circle import first_flight, leave, orbit_from


def first_entry(
    table: Any, job: Any, x: Lanes, y: Lanes, u: Lanes, v: Lanes, start_time: Lanes
) -> tuple[Lanes, Lanes, Any, Mask]:
    """Fly from a start to the first gate entry.

    At `start_time` the particle is at (x, y) with x > 0, and has the velocity u towards x = 0 and v along y.
    Return its `entry_time`, `transit_time` and coordinates, and the lanes in which no flight was found.
    """
    time, coordinates, secant, failed = first_flight(job, x - job.half_length, y, u, v)
    entry_time = start_time + time
    return entry_time, time_to_middle(job, entry_time, secant), coordinates, failed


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
    end: float,
) -> tuple[int, int, int]:
    """Fly the `count` particles that the scan has listed up to `end`, and keep in `entries` those at a channel.

    Return how many are kept, how many passages of the periodic boundary were written to `crossings`, and the work
    done, in gate visits. Round urns have nothing to do here, since `next_entry` takes a particle right to its entry.
    """
    return count, 0, count


def next_entry(
    table: Any,
    job: Any,
    particles: Particles,
    numbers: Pointer,
    entry_time: Lanes,
    stay: Lanes,
    side: Lanes,
    coordinates: Any,
) -> tuple[Lanes, Lanes, Any, Lanes]:
    """Take the particles with these `numbers` through the channel for the time `stay`, and on through an urn.

    The sign of `side` tells which urn that is. Return the new `entry_time`, the size of the new `transit_time`, the
    new coordinates, and the soonest time at which the particle can be at a channel again.
    """
    y, angle, cos, sin = coordinates
    y, flip = channel_flight(job, y, sin, like(y, stay))
    exit_time = entry_time + stay
    if particles.traced:
        store_rows(particles.exits, numbers, 0, (exit_time, y, copysign(wide(cos), side), flip * sin))
    orbit = orbit_from(job, y, flip * angle, cos, flip * sin)
    time, coordinates, secant = leave(job, orbit, orbit.chords, orbit.end)
    entry_time = exit_time + wide(time)
    return entry_time, wide(time_to_middle(job, like(y, entry_time), secant)), coordinates, entry_time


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
