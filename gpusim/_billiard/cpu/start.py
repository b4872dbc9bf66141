"""Draw a start, and bring each particle to its first gate entry."""

from math import inf
from typing import Any

import numpy as np

from ..._base.jit import inlined, not_inlined
from ..._base.philox import philox as _philox
from ..layout import FAINTEST, GIVEN, NO_START, RUNNING
from .access import load, load_rows, store, store_rows
from .flights import first_entry
from .flights.trig import sin_cos
from .lanes import WIDTH, Lanes, Pointer, ballot, by_precision, copysign, like, where, wide
from .memory import Entries, Particles

philox = inlined(_philox)
DRAWN_AT_ONCE = 512  # so that the work stays in the first cache
MOST_TRIES = 64  # each succeeds with a chance of at least π/4


@inlined
def uniform(word: int) -> float:
    return (np.int64(word) + 0.5) * 2.0**-32


@inlined
def propose(job: Any, entries: Entries, count: int, attempt: int) -> None:
    """Four uniform numbers for each particle listed in `who`."""
    word = np.uint64
    realization, key0, key1, key2 = word(job.realization), word(job.key[0]), word(job.key[1]), word(job.key[2])
    for k in range(count):
        a, b, c, d = philox(word(np.uint32(entries.who[k])), word(attempt), realization, key2, key0, key1)
        entries.due[k], entries.transit[k] = uniform(a), uniform(b)
        entries.turn[k], entries.key[k] = uniform(c), uniform(d)


@inlined
def select_tile(entries: Entries, first: int) -> None:
    for lane in range(WIDTH):
        entries.who[lane] = first + lane


@not_inlined
def draw_start(
    job: Any, accumulators: Any, particles: Particles, starts: Pointer, entries: Entries, slots: int
) -> None:
    """Place each particle in the box around its urn, again and again until it is inside."""
    for i in range(slots):
        particles.due[i] = 0.0 if i < job.n else inf
    for i in range(4 * job.n, 4 * slots):
        starts[i] = 0.0
    who, missing = entries.who, 0
    for first in range(0, job.n, DRAWN_AT_ONCE):
        count = min(job.n - first, DRAWN_AT_ONCE)
        for k in range(count):
            who[k] = first + k
        for attempt in range(MOST_TRIES):
            for k in range(WIDTH):
                who[count + k] = job.n
            propose(job, entries, count + WIDTH, attempt)
            tried, count = count, 0
            for k in range(0, tried, WIDTH):
                gap, y = load(entries.due, k) * (job.second_mouth + job.mouth), 2.0 * load(entries.transit, k) - 1.0
                sin, cos = sin_cos(0.5 * load(entries.turn, k) - 0.25)
                vx = where(load(entries.key, k) < 0.5, cos, -cos)
                store_rows(starts, who, k, ((job.half_length + gap) * job.radius, y * job.radius, vx, sin))
                store(entries.time, k, (job.mouth - gap) * (job.mouth - gap) + y * y)
            for k in range(tried):
                who[count] = who[k]
                count += entries.time[k] >= 1.0
            if count == 0:
                break
        missing += count
    for i in range(job.n_right, job.n):
        starts[4 * i] = -starts[4 * i]
    accumulators.surplus = 2 * job.n_right - job.n
    accumulators.status = NO_START if missing else GIVEN


@inlined
def narrowed(aim: Pointer, value: Lanes) -> Lanes:
    rounded = like(aim, value)
    return where(abs(rounded) < by_precision(rounded, FAINTEST), 0.0, rounded)


@not_inlined
def launch(job: Any, accumulators: Any, particles: Particles, starts: Pointer, entries: Entries) -> None:
    """The first flight is in float64 in both precisions."""
    accumulators.status, to = RUNNING, particles.aim
    for first in range(0, job.n, WIDTH):
        select_tile(entries, first)
        delay = load(particles.due, first)
        x, y, vx, vy = load_rows(starts, entries.who, 0, delay)
        side = copysign(1.0, x)
        due, transit, aim, failed = first_entry(
            job, accumulators, abs(x) / job.unit, y / job.unit, -side * vx, vy, delay
        )
        store(particles.due, first, where(delay < inf, due, inf))
        store(particles.transit, first, wide(like(to, side * transit)))
        row = narrowed(to, aim[0]), narrowed(to, aim[1]), narrowed(to, aim[2]), narrowed(to, aim[3])
        store_rows(to, entries.who, 0, row)
        if ballot(failed & (delay < inf)):
            accumulators.status = NO_START
