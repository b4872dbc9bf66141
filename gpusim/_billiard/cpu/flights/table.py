"""The flights of a `Table`, which go from bounce to bounce. billiard.py says what each table's functions have to do.

A particle's coordinates are (x, y, vx, vy) in its chamber, with x measured from the mouth into the urn. While it flies
they hold at its last bounce, `entry_time` is the time of that bounce, and `transit_time` is ±0.

A step flies each particle at least to its end. It may fly on, up to the particle's next entry or to t_stop, which keeps
the lanes full and changes no bit. Only a passage of the periodic boundary waits for its own step, whose tally needs it.
"""

from math import copysign as scalar_copysign
from math import inf
from typing import Any

import numpy as np

from ...._base.jit import inlined, spliced
from ...layout import CROWDED, EARLY_RETURN, LOST, MOST_BOUNCES, MOUTH, PAGE, PERIODIC_WALL, RUNNING, STUCK
from ..access import load, speeds_of, store
from ..lanes import (
    WIDTH,
    Lanes,
    Mask,
    Pointer,
    ballot,
    copysign,
    count_bits,
    first_lane,
    last_bit,
    like,
    single,
    where,
    wide,
)
from ..log import log_passage
from ..memory import Crossings, Departing, Entries, Flying, Particles, Walls
from ..numbering import SECOND_LEFT
from .cell_walk import FEWEST_AHEAD, GROUP, Walk, has_cells, new_walk, next_through_cells
from .channel import channel_flight, time_to_middle
from .walls import Chamber, Ray, chamber_of, gather_walls, next_among_few, reflect

BOUNCES_AHEAD = 64  # After this many bounces, a particle that is past the end of the step waits for a later step.
PASSAGES_PER_PARTICLE = 2  # The table's `Variant` gives the list of crossings this much extra capacity.


def first_entry(
    table: Any, job: Any, x: Lanes, y: Lanes, u: Lanes, v: Lanes, start_time: Lanes, per_speed: Lanes
) -> tuple[Lanes, Lanes, Any, Mask]:
    """Leave each particle where it is, for `flight` to move. One that is just entering its gate gets a transit time."""
    entering = (x == job.half_length) & (u > 0.0) & (abs(y) <= job.half_width)
    transit_time = where(entering, time_to_middle(job, start_time, 1.0 / u, per_speed), 0.0)
    return start_time, transit_time, (x - job.half_length, y, -u, v), x < 0.0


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
    """Leave each particle at its exit from the channel. `fly_in_chamber` checks that it does not return too soon."""
    x, y, vx, vy = coordinates
    y, flip = channel_flight(job, y, vy, like(y, stay * speed))
    return entry_time + stay, copysign(0.0, side), (x, y, -vx, flip * vy), like(stay, inf)


def logged_direction(table: Any, job: Any, particles: Particles, particle: int) -> tuple[float, float]:
    """Return the direction at the gate entry. A chamber's x points away from the channel."""
    return -particles.coordinates[4 * particle + 2], particles.coordinates[4 * particle + 3]


@inlined
def passage_capacity(job: Any) -> int:
    """Return how many passages of the periodic boundary one step can list."""
    return PASSAGES_PER_PARTICLE * PAGE * (job.n // PAGE + 1)


@inlined
def copy_flying(flying: Flying, source: int, target: int) -> None:
    """Copy one item of the list of flying particles over another."""
    flying.particle[target] = flying.particle[source]
    flying.time[target] = flying.time[source]
    flying.x[target] = flying.x[source]
    flying.y[target] = flying.y[source]
    flying.vx[target] = flying.vx[source]
    flying.vy[target] = flying.vy[source]


@inlined
def load_flying(particles: Particles, flying: Flying, k: int) -> None:
    """Fill item k of the list from the state of its particle."""
    particle = flying.particle[k]
    flying.time[k] = particles.entry_time[particle]
    flying.x[k] = particles.coordinates[4 * particle]
    flying.y[k] = particles.coordinates[4 * particle + 1]
    flying.vx[k] = particles.coordinates[4 * particle + 2]
    flying.vy[k] = particles.coordinates[4 * particle + 3]


@inlined
def store_flying(particles: Particles, flying: Flying, k: int) -> None:
    """Write item k of the list back to the state of its particle."""
    particle = flying.particle[k]
    particles.entry_time[particle] = flying.time[k]
    particles.coordinates[4 * particle] = flying.x[k]
    particles.coordinates[4 * particle + 1] = flying.y[k]
    particles.coordinates[4 * particle + 2] = flying.vx[k]
    particles.coordinates[4 * particle + 3] = flying.vy[k]


@inlined
def bounce_tile(
    job: Any, walls: Walls, chamber: Chamber, speeds: Pointer, flying: Flying, walk: Walk, first: int, end: float
) -> tuple[int, int]:
    """Move each particle of a tile to its next wall, and note the time of that hit and the kind of the wall.

    Return two sets of bits: the lanes that must leave the list, and those whose hit is before `end`. A particle leaves
    the list at the mouth, at the periodic boundary, or if its hit is too late to be made.
    """
    x = like(walls.reals, load(flying.x, first))
    y = like(walls.reals, load(flying.y, first))
    vx = like(walls.reals, load(flying.vx, first))
    vy = like(walls.reals, load(flying.vy, first))
    ray = Ray(x, y, vx, vy)
    if not has_cells(walls, chamber):
        distance, index = next_among_few(walls, chamber, ray, flying.wall_rows)
    else:  # The tile's group has already walked through the cells.
        distance = like(x, load(walk.nearest, first % GROUP))
        index = like(x, load(walk.nearest_wall, first % GROUP))
    wall = gather_walls(walls, chamber, index, flying.wall_rows)
    reflected = reflect(ray, distance, wall)

    time = load(flying.time, first)
    hit_time = time + wide(distance) * (1.0 / speeds_of(speeds, flying.particle, first, time))
    kind = wide(wall.kind)
    at_mouth = wall.kind == MOUTH
    moves = hit_time < where(kind == PERIODIC_WALL, end, job.t_stop)
    store(flying.time, first, where(moves, hit_time, time))
    store(flying.x, first, where(moves, wide(reflected.x), wide(x)))
    store(flying.y, first, where(moves, wide(reflected.y), wide(y)))
    store(flying.vx, first, where(moves, wide(where(at_mouth, vx, reflected.vx)), wide(vx)))
    store(flying.vy, first, where(moves, wide(where(at_mouth, vy, reflected.vy)), wide(vy)))
    store(flying.hit_time, 0, hit_time)
    store(flying.hit_kind, 0, kind)
    # MOUTH and PERIODIC_WALL are consecutive numbers, so one comparison finds both. Combining masks would be slower.
    from_opening = abs(kind - 0.5 * (MOUTH + PERIODIC_WALL))
    return ballot(where(moves, from_opening, 0.0) < 1.0), ballot(hit_time < end)


@spliced
def fly_in_chamber(
    job: Any,
    accumulators: Any,
    particles: Particles,
    walls: Walls,
    urn: int,
    flying: Flying,
    count: int,
    crossings: Crossings,
    passages: int,
    visits: Pointer,
    end: float,
) -> tuple[int, int]:
    """Fly the `count` particles in `flying.particle` through the chamber of this urn, a bounce at a time.

    Those that pass the periodic boundary are listed in `flying.passed`, and appended to `crossings`, which holds
    `passages` items so far. Return how many passed, and the new number of passages.
    """
    chamber = chamber_of(job, walls, urn)
    side = 2.0 * urn - 1.0
    # The row before a chamber's first wall begins with the x of its periodic boundary.
    other_boundary_x = walls.reals[4 * chamber_of(job, walls, 1 - urn).first_row - 4]
    walks = has_cells(walls, chamber)
    walk = new_walk()
    fewest_ahead = FEWEST_AHEAD if walks else WIDTH
    passed = 0
    for k in range(count):
        load_flying(particles, flying, k)
    for k in range(count, count + WIDTH):  # The spare lanes of the last tile need valid numbers.
        copy_flying(flying, 0, k)

    for bounces in range(MOST_BOUNCES + 1):
        unfinished = 0  # This counts the particles that have not yet reached the end of the step.
        # The tiles are taken from the last to the first, so that the last particle can fill the gap that one leaves.
        group = count  # The particles from this one on have walked through the cells.
        for first in range((count - 1) // WIDTH * WIDTH, -1, -WIDTH):
            lanes = min(count - first, WIDTH)
            if walks and first < group:
                group = first - first % GROUP
                next_through_cells(walls, chamber, flying, group, first + lanes - group, walk)
            in_use = (1 << lanes) - 1
            leaving, before_end = bounce_tile(job, walls, chamber, particles.speed, flying, walk, first, end)
            if bounces >= BOUNCES_AHEAD:
                leaving |= ~before_end
            leaving &= in_use
            unfinished += count_bits(before_end & ~leaving & in_use)
            while leaving:
                lane = last_bit(leaving)
                leaving ^= 1 << lane
                k = first + lane
                particle = flying.particle[k]
                hit_time = flying.hit_time[lane]
                kind = flying.hit_kind[lane]
                store_flying(particles, flying, k)
                if kind == MOUTH and hit_time < job.t_stop:
                    secant = -1.0 / single(walls.reals, flying.vx[k])
                    per_speed = 1.0 / speeds_of(particles.speed, flying.particle, k, secant)
                    transit_time = time_to_middle(job, single(walls.reals, hit_time), secant, per_speed)
                    particles.transit_time[particle] = side * first_lane(transit_time)
                    if hit_time < accumulators.now:
                        accumulators.status = EARLY_RETURN
                elif kind == PERIODIC_WALL and hit_time < end and passages < passage_capacity(job):
                    particles.transit_time[particle] = scalar_copysign(0.0, -side)
                    particles.coordinates[4 * particle] = other_boundary_x
                    crossings.time[passages] = hit_time
                    crossings.gate[passages] = SECOND_LEFT + urn
                    crossings.particle[passages] = particle
                    passages += 1
                    direction = abs(flying.vx[k]), flying.vy[k]
                    log_passage(visits, job, accumulators, particle, SECOND_LEFT + urn, hit_time, direction)
                    flying.passed[passed] = particle
                    passed += 1
                elif not end <= hit_time < inf:
                    accumulators.status = CROWDED if hit_time < end else LOST
                count -= 1
                copy_flying(flying, count, k)
        accumulators.bounces += count
        if bounces == MOST_BOUNCES and unfinished:
            accumulators.status = STUCK
        # Flying ahead pays only while it fills a whole tile, or most of a group.
        if accumulators.status != RUNNING or (not unfinished and count < fewest_ahead):
            break
    for k in range(count):
        store_flying(particles, flying, k)
    return passed, passages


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
) -> tuple[Any, ...]:
    """Fly the particles of the two chambers in turn, until none passes from one into the other any more."""
    bounces_before = accumulators.bounces
    passages = np.int64(0)
    passed = np.int64(0)
    for turn in range(2 + passage_capacity(job)):
        urn = np.int64(turn & 1)
        listed = passed
        for k in range(passed):
            flying.particle[k] = flying.passed[k]
        if turn < 2:
            for k in range(count):
                flying.particle[listed] = entries.particle[k]
                on_right = scalar_copysign(1.0, entries.transit_time[k]) > 0.0
                listed += (entries.transit_time[k] == 0.0) & (on_right == urn)
        if listed:
            passed, passages = fly_in_chamber(
                job, accumulators, particles, walls, urn, flying, listed, crossings, passages, visits, end
            )
        if (turn > 0 and not passed) or accumulators.status != RUNNING:
            break

    # Keep the particles that have entered a gate by the end of the step.
    kept = 0
    for k in range(count):
        particle = entries.particle[k]
        entries.particle[kept] = particle
        entries.entry_time[kept] = particles.entry_time[particle]
        entries.transit_time[kept] = particles.transit_time[particle]
        kept += (particles.transit_time[particle] != 0.0) & (particles.entry_time[particle] < end)
    for k in range(kept, kept + WIDTH):  # The spare particle, number n, fills the last tile.
        entries.particle[k] = job.n
        entries.entry_time[k] = inf
        entries.transit_time[k] = 0.0
    # Two bounces count as the work of one gate visit.
    return kept, passages, kept + (accumulators.bounces - bounces_before) // 2


def kick_particle(
    table: Any, job: Any, now: float, particles: Particles, particle: int, kick: float, first: float, second: float
) -> None:
    """Turn a flying particle where it is, by up to `kick` radians. That keeps the uniform measure."""
    if particles.transit_time[particle] == 0.0 and particles.entry_time[particle] <= now:
        coordinates = particles.coordinates
        row = 4 * particle
        vx = np.float64(coordinates[row + 2])
        vy = np.float64(coordinates[row + 3])
        distance = now - particles.entry_time[particle]
        tangent = 0.5 * kick * first  # This is the tangent of half the angle.
        cos = (1.0 - tangent * tangent) / (1.0 + tangent * tangent)
        sin = 2.0 * tangent / (1.0 + tangent * tangent)
        particles.entry_time[particle] = now
        coordinates[row] = coordinates[row] + vx * distance
        coordinates[row + 1] = coordinates[row + 1] + vy * distance
        coordinates[row + 2] = vx * cos - vy * sin
        coordinates[row + 3] = vx * sin + vy * cos
