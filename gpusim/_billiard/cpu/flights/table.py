"""What is a `Table`'s own: flight from bounce to bounce. billiard.py says what each function is to do.

A step flies each particle at least to its end. It may fly on, up to its next entry or to t_stop, which keeps the lanes
full and changes no bit. Only a passage of the seam must wait for its own step, whose tally needs it.
"""

from math import copysign as scalar_copysign
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ...._base.jit import inlined, not_inlined
from ...layout import COLUMNS, CROWDED, EARLY_RETURN, LOST, MOST_BOUNCES, MOUTH, PAGE, PERIODIC_WALL, RUNNING, STUCK
from ..access import load, store
from ..lanes import (
    WIDTH,
    Lanes,
    Mask,
    Pointer,
    ballot,
    broadcast,
    count_bits,
    first_lane,
    last_bit,
    like,
    single,
    where,
    wide,
)
from ..memory import Entries, Particles, Walls
from .battery import count_own as count_own
from .channel import channel_flight, transit_time
from .walls import Chamber, Ray, among_few, bounced, chamber_of, through_cells, wall_rows

AHEAD = 64  # bounces after which those that are past the step's end wait for a later one
PASSAGES = 2  # for each slot; the table's `Variant` makes room for them


def first_entry(
    job: Any, accumulators: Any, x: Lanes, y: Lanes, u: Lanes, v: Lanes, delay: Lanes
) -> tuple[Lanes, Lanes, Any, Mask]:
    entering = (x == job.half_length) & (u > 0.0) & (abs(y) <= job.half_width)
    return delay, where(entering, transit_time(job, delay, 1.0 / u), 0.0), (x - job.half_length, y, -u, v), x < 0.0


def next_entry(
    job: Any, accumulators: Any, particles: Particles, target: Pointer, due: Lanes, stay: Lanes, side: Lanes, aim: Any
) -> tuple[Lanes, Lanes, Any, Lanes]:
    """It is left at its exit. `fly_in_chamber` checks that it comes back no sooner than it may."""
    x, y, vx, vy = aim
    y, flip = channel_flight(job, y, vy, like(y, stay))
    return due + stay, like(due, 0.0), (x, y, -vx, flip * vy), like(due, inf)


@inlined
def most_passages(job: Any) -> int:
    return PASSAGES * PAGE * (job.n // PAGE + 1)


class Flock(NamedTuple):
    """Those that are flying in one room, in a step's free lists."""

    who: Pointer
    due: Pointer
    x: Pointer
    y: Pointer
    vx: Pointer
    vy: Pointer
    spare: Pointer  # for one tile
    spare_integers: Pointer


@inlined
def flock_in(entries: Entries) -> Flock:
    reals = entries.time, entries.key, entries.turn, entries.crossing, entries.held, entries.rough_time
    return Flock(entries.order, reals[0], reals[1], reals[2], reals[3], reals[4], reals[5], entries.bucket)


@inlined
def copy_member(flock: Flock, source: int, target: int) -> None:
    flock.who[target], flock.due[target] = flock.who[source], flock.due[source]
    flock.x[target], flock.y[target] = flock.x[source], flock.y[source]
    flock.vx[target], flock.vy[target] = flock.vx[source], flock.vy[source]


@inlined
def put_down(particles: Particles, flock: Flock, k: int) -> None:
    i, aim = flock.who[k], particles.aim
    particles.due[i] = flock.due[k]
    aim[4 * i], aim[4 * i + 1], aim[4 * i + 2], aim[4 * i + 3] = flock.x[k], flock.y[k], flock.vx[k], flock.vy[k]


@not_inlined
def through_cells_in_turn(walls: Walls, room: Chamber, flock: Flock, first: int, count: int) -> None:
    for lane in range(count):
        k = first + lane
        flock.spare[lane], flock.spare[64 + lane] = through_cells(
            walls, room, flock.x[k], flock.y[k], flock.vx[k], flock.vy[k]
        )


@inlined
def fly_tile(
    job: Any, walls: Walls, room: Chamber, flock: Flock, first: int, lanes: int, end: float
) -> tuple[int, ...]:
    """One bounce. Returns a bit for each that must stop, and for each that is still before `end`.

    `spare` gets the time of each hit, and from 64 on the kind of its wall.
    """
    tile = like(walls.reals, 0.0)
    x, y = like(tile, load(flock.x, first)), like(tile, load(flock.y, first))
    vx, vy = like(tile, load(flock.vx, first)), like(tile, load(flock.vy, first))
    ray, due = Ray(x, y, vx, vy), load(flock.due, first)
    if room.columns * room.layers == 1:
        time, wall = among_few(walls, room, ray, flock.spare_integers)
    else:
        store(flock.spare, 64, broadcast(0.0))
        through_cells_in_turn(walls, room, flock, first, lanes)
        time, wall = like(tile, load(flock.spare, 0)), like(tile, load(flock.spare, 64))
    place, way = wall_rows(walls, room, wall, flock.spare_integers)
    new, arrival, kind = bounced(ray, time, place, way), due + wide(time), wide(place[3])
    moves = arrival < where(kind == PERIODIC_WALL, end, job.t_stop)
    store(flock.due, first, where(moves, arrival, due))
    store(flock.x, first, where(moves, wide(new.x), wide(x)))
    store(flock.y, first, where(moves, wide(new.y), wide(y)))
    store(flock.vx, first, where(moves, wide(where(place[3] == MOUTH, vx, new.vx)), wide(vx)))
    store(flock.vy, first, where(moves, wide(where(place[3] == MOUTH, vy, new.vy)), wide(vy)))
    store(flock.spare, 0, arrival)
    store(flock.spare, 64, kind)
    return ballot(where(moves, abs(kind - 0.5 * (MOUTH + PERIODIC_WALL)), 0.0) < 1.0), ballot(arrival < end)


@not_inlined
def fly_in_chamber(
    job: Any,
    accumulators: Any,
    particles: Particles,
    entries: Entries,
    right: int,
    count: int,
    passages: int,
    end: float,
) -> tuple[int, int]:
    """Fly those in `order`, a bounce at a time. Those that pass the seam are listed in `edge` and in `passages`.

    Returns how many did, and the new number of passages.
    """
    walls, aim, flock, side = particles.walls, particles.aim, flock_in(entries), 2.0 * right - 1.0
    room, other_seam, passed = (
        chamber_of(job, walls, right),
        walls.reals[4 * chamber_of(job, walls, 1 - right).first_row - 4],
        0,
    )
    for k in range(count):
        i = flock.who[k]
        flock.due[k], flock.x[k], flock.y[k] = particles.due[i], aim[4 * i], aim[4 * i + 1]
        flock.vx[k], flock.vy[k] = aim[4 * i + 2], aim[4 * i + 3]
    for k in range(count, count + WIDTH):  # the spare lanes of the last tile need sound numbers
        copy_member(flock, 0, k)
    for bounces in range(MOST_BOUNCES + 1):
        behind = 0
        for first in range((count - 1) // WIDTH * WIDTH, -1, -WIDTH):  # downwards, so that the last can fill a gap
            lanes = min(count - first, WIDTH)
            stopped, within = fly_tile(job, walls, room, flock, first, lanes, end)
            stopped = (stopped | (~within if bounces >= AHEAD else 0)) & ((1 << lanes) - 1)
            behind += count_bits(within & ~stopped & ((1 << lanes) - 1))
            while stopped:
                lane = last_bit(stopped)
                k, arrival, kind, stopped = (
                    first + lane,
                    flock.spare[lane],
                    flock.spare[64 + lane],
                    stopped ^ (1 << lane),
                )
                i = flock.who[k]
                put_down(particles, flock, k)
                if kind == MOUTH and arrival < job.t_stop:
                    transit = transit_time(job, single(aim, arrival), -1.0 / single(aim, flock.vx[k]))
                    particles.transit[i] = side * first_lane(transit)
                    accumulators.status = EARLY_RETURN if arrival < accumulators.now else accumulators.status
                elif kind == PERIODIC_WALL and arrival < end and passages < most_passages(job):
                    particles.transit[i], aim[4 * i] = -side * 0.0, other_seam
                    entries.passages[passages], entries.edge[passed] = scalar_copysign(arrival, side), i
                    passages, passed = passages + 1, passed + 1
                elif not end <= arrival < inf:
                    accumulators.status = CROWDED if arrival < end else LOST
                count -= 1
                copy_member(flock, count, k)
        accumulators.bounces += count
        if bounces == MOST_BOUNCES and behind:
            accumulators.status = STUCK
        if accumulators.status != RUNNING or (not behind and count < WIDTH):
            break
    for k in range(count):
        put_down(particles, flock, k)
    return passed, passages


def flown(
    job: Any, accumulators: Any, particles: Particles, entries: Entries, count: int, end: float
) -> tuple[Any, ...]:
    passages, passed, bounces = np.int64(0), np.int64(0), accumulators.bounces
    for turn in range(2 + most_passages(job)):  # the two rooms in turn; each has passages, or ends it
        right, flying = np.int64(turn & 1), passed
        for k in range(passed):
            entries.order[k] = entries.edge[k]
        for k in range(count if turn < 2 else 0):
            entries.order[flying] = entries.who[k]
            flying += (entries.transit[k] == 0.0) & ((scalar_copysign(1.0, entries.transit[k]) > 0.0) == right)
        if flying:
            passed, passages = fly_in_chamber(job, accumulators, particles, entries, right, flying, passages, end)
        if (turn and not passed) or accumulators.status != RUNNING:
            break
    gated = 0
    for k in range(count):
        entries.who[gated] = i = entries.who[k]
        entries.due[gated], entries.transit[gated] = particles.due[i], particles.transit[i]
        gated += (particles.transit[i] != 0.0) & (particles.due[i] < end)
    for k in range(gated, gated + WIDTH):  # a spare slot fills the last tile
        entries.who[k], entries.due[k], entries.transit[k] = job.n, inf, 0.0
    return gated, gated, passages, gated + (accumulators.bounces - bounces) // 2


def kicked(job: Any, accumulators: Any, state: Any, aim: Any, i: int, kick: float, first: float, second: float) -> None:
    """A particle in a room turns where it is, by up to `kick` radians. That keeps the uniform measure."""
    if state[state.size // COLUMNS + i] == 0.0 and state[i] <= accumulators.now:
        vx, vy, flight, tangent = (
            np.float64(aim[4 * i + 2]),
            np.float64(aim[4 * i + 3]),
            accumulators.now - state[i],
            0.5 * kick * first,
        )
        cos, sin = (1.0 - tangent * tangent) / (1.0 + tangent * tangent), 2.0 * tangent / (1.0 + tangent * tangent)
        state[i], aim[4 * i], aim[4 * i + 1] = accumulators.now, aim[4 * i] + vx * flight, aim[4 * i + 1] + vy * flight
        aim[4 * i + 2], aim[4 * i + 3] = vx * cos - vy * sin, vx * sin + vy * cos
