"""What is a `Table`'s own: flight from bounce to bounce. billiard.py says what each function is to do.

A step flies each particle at least to its end. It may fly on, up to its next entry or to t_stop, which keeps the lanes
full and changes no bit. Only a passage of the seam must wait for its own step, whose tally needs it.
"""

from math import copysign as scalar_copysign
from math import inf
from typing import Any

import numpy as np

from ...._base.jit import inlined, phase
from ...layout import COLUMNS, CROWDED, EARLY_RETURN, LOST, MOST_BOUNCES, MOUTH, PAGE, RUNNING, SEAM_WALL, STUCK
from ..access import load_for, load_rows, store, store_rows
from ..lanes import (
    WIDTH,
    Lanes,
    Mask,
    Pointer,
    ballot,
    full_tile,
    lane_count,
    like,
    lowest_bit,
    where,
    wide,
)
from ..memory import Entries, Particles
from .battery import count_own as count_own
from .channel import channel_flight, transit_time
from .walls import Ray, Room, among_few, bounced, room_of, through_cells, wall_rows

AHEAD = 64  # bounces after which those that are past the step's end wait for a later one
PASSAGES = 2  # for each slot; the table's `Variant` makes room for them


def first_entry(
    job: Any, ledger: Any, x: Lanes, y: Lanes, u: Lanes, v: Lanes, delay: Lanes
) -> tuple[Lanes, Lanes, Any, Mask]:
    entering = (x == job.half_length) & (u > 0.0) & (abs(y) <= job.half_width)
    return delay, where(entering, transit_time(job, delay, 1.0 / u), 0.0), (x - job.half_length, y, -u, v), x < 0.0


def next_entry(
    job: Any, ledger: Any, particles: Particles, target: Pointer, due: Lanes, stay: Lanes, side: Lanes, aim: Any
) -> tuple[Lanes, Lanes, Any, Lanes]:
    """It is left at its exit. `fly_tile` checks that it comes back no sooner than it may."""
    x, y, vx, vy = aim
    y, flip = channel_flight(job, y, vy, like(y, stay))
    return due + stay, like(due, 0.0), (x, y, -vx, flip * vy), like(due, inf)


@inlined
def next_wall(
    particles: Particles, entries: Entries, room: Room, ray: Ray, flying: Pointer, first: int
) -> tuple[Lanes, Lanes]:
    if room.columns * room.layers == 1:
        return among_few(particles.walls, room, ray, entries.bucket)
    for lane in range(lane_count(ray.x)):
        i = flying[first + lane]
        if lane == 0 or i != flying[first + lane - 1]:  # the last tile is filled with copies
            time, wall = through_cells(particles.walls, room, particles.aim, np.int64(i))
        entries.key[lane], entries.turn[lane] = time, wall
    return like(ray.x, load_for(entries.key, 0, ray.x)), like(ray.x, load_for(entries.turn, 0, ray.x))


@inlined
def fly_tile(
    job: Any, ledger: Any, particles: Particles, entries: Entries, room: Room, flying: Pointer, first: int, end: float
) -> tuple[int, int, int]:
    """One bounce. Returns a bit for each that has bounced, that is at the mouth, and that is at the seam.

    Their new times are in `crossing`, and the transits of those at the mouth in `held`.
    """
    tile = full_tile(particles.aim)
    x, y, vx, vy = load_rows(particles.aim, flying, first, tile)
    ray, due = Ray(x, y, vx, vy), load_for(entries.time, first, tile)
    time, wall = next_wall(particles, entries, room, ray, flying, first)
    if ballot(~(time < inf)):
        ledger.status = LOST
    place, way = wall_rows(particles.walls, room, wall, entries.bucket)
    new, arrival = bounced(ray, time, place, way), due + wide(time)
    at_mouth, at_seam = place[3] == MOUTH, place[3] == SEAM_WALL
    moves = arrival < where(at_seam, like(due, end), job.t_stop)
    turns = moves & ~at_mouth
    row = where(moves, new.x, x), where(moves, new.y, y), where(turns, new.vx, vx), where(turns, new.vy, vy)
    store_rows(particles.aim, flying, first, row)
    store(entries.crossing, 0, where(moves, arrival, due))
    store(entries.held, 0, wide(transit_time(job, like(vx, arrival), -1.0 / vx)))
    return ballot(turns & ~at_seam), ballot(moves & at_mouth), ballot(moves & at_seam)


@phase
def fly_in_room(
    job: Any, ledger: Any, particles: Particles, entries: Entries, right: int, count: int, passages: int, end: float
) -> tuple[int, int]:
    """Fly those in `order`, a bounce at a time. Those that pass the seam are listed in `edge` and in `passages`.

    Returns how many did, and the new number of passages.
    """
    room, flying, size, side = (
        room_of(job, particles.walls, right),
        entries.order,
        lane_count(full_tile(particles.aim)),
        2.0 * right - 1.0,
    )
    other_seam, passed = particles.walls.reals[4 * room_of(job, particles.walls, 1 - right).first_row - 4], 0
    for k in range(count):
        entries.time[k] = particles.due[flying[k]]
    for bounces in range(MOST_BOUNCES):
        for k in range(count, count + size):
            flying[k], entries.time[k] = flying[count - 1], entries.time[count - 1]
        kept = behind = 0
        for first in range(0, count, size):
            goes_on, entered, at_seam = fly_tile(job, ledger, particles, entries, room, flying, first, end)
            lanes = min(size, count - first)
            events = (entered | at_seam) & (-1 if lanes == 64 else (1 << lanes) - 1)
            while events:
                lane = lowest_bit(events)
                i, time, events = flying[first + lane], entries.crossing[lane], events & (events - 1)
                if time < ledger.now:
                    ledger.status = EARLY_RETURN
                if entered >> lane & 1:
                    particles.transit[i] = side * entries.held[lane]
                elif passages == PASSAGES * PAGE * (job.n // PAGE + 1):
                    ledger.status = CROWDED
                else:
                    particles.transit[i], particles.aim[4 * i] = -side * 0.0, other_seam
                    entries.passages[passages], entries.edge[passed] = scalar_copysign(time, side), i
                    passages, passed = passages + 1, passed + 1
            for lane in range(lanes):
                i, time, stays = flying[first + lane], entries.crossing[lane], goes_on >> lane & 1
                particles.due[i] = entries.time[kept] = time
                flying[kept] = i
                kept, behind = kept + stays, behind + (stays & (time < end))
        count, ledger.bounces = kept, ledger.bounces + kept
        if ledger.status != RUNNING or (not behind and (count < size or bounces >= AHEAD)):
            return passed, passages
        if behind and bounces >= AHEAD:  # a long stay in a cusp or along an arc must not take the others with it
            kept = 0
            for k in range(count):
                flying[kept], entries.time[kept] = flying[k], entries.time[k]
                kept += entries.time[k] < end
            count = kept
    ledger.status = STUCK
    return passed, passages


def flown(job: Any, ledger: Any, particles: Particles, entries: Entries, count: int, end: float) -> tuple[int, ...]:
    passages, passed, bounces = np.int64(0), np.int64(0), ledger.bounces
    for turn in range(
        2 + PASSAGES * PAGE * (job.n // PAGE + 1)
    ):  # the two rooms in turn; each has passages, or ends it
        right, flying = np.int64(turn & 1), passed
        for k in range(passed):
            entries.order[k] = entries.edge[k]
        for k in range(count if turn < 2 else 0):
            entries.order[flying] = entries.who[k]
            flying += (entries.transit[k] == 0.0) & ((scalar_copysign(1.0, entries.transit[k]) > 0.0) == right)
        if flying:
            passed, passages = fly_in_room(job, ledger, particles, entries, right, flying, passages, end)
        if (turn and not passed) or ledger.status != RUNNING:
            break
    gated = 0
    for k in range(count):
        entries.who[gated] = i = entries.who[k]
        entries.due[gated], entries.transit[gated] = particles.due[i], particles.transit[i]
        gated += (particles.transit[i] != 0.0) & (particles.due[i] < end)
    for k in range(gated, gated + WIDTH):  # a spare slot fills the last tile
        entries.who[k], entries.due[k], entries.transit[k] = job.n, inf, 0.0
    return gated, gated, passages, gated + (ledger.bounces - bounces) // 2


def kicked(job: Any, ledger: Any, state: Any, aim: Any, i: int, kick: float, first: float, second: float) -> None:
    """A particle in a room turns where it is, by up to `kick` radians. That keeps the uniform measure."""
    if state[state.size // COLUMNS + i] == 0.0 and state[i] <= ledger.now:
        vx, vy, flight, tangent = (
            np.float64(aim[4 * i + 2]),
            np.float64(aim[4 * i + 3]),
            ledger.now - state[i],
            0.5 * kick * first,
        )
        cos, sin = (1.0 - tangent * tangent) / (1.0 + tangent * tangent), 2.0 * tangent / (1.0 + tangent * tangent)
        state[i], aim[4 * i], aim[4 * i + 1] = ledger.now, aim[4 * i] + vx * flight, aim[4 * i + 1] + vy * flight
        aim[4 * i + 2], aim[4 * i + 3] = vx * cos - vy * sin, vx * sin + vy * cos
