"""Draw a start, and bring each particle to its first gate entry."""

from math import inf
from typing import Any

import numpy as np

from .._jit import inlined, phase
from .._layout import GIVEN, NO_START, RUNNING
from .._philox import philox as _philox
from .channel import transit_time
from .lanes import WIDTH, ballot, copysign, load, load_rows, store, store_rows, where
from .memory import Entries, Particles
from .trig import sin_cos
from .urn import first_flight

philox = inlined(_philox)
MOST_TRIES = 64  # each succeeds with a chance of at least π/4


@inlined
def uniform(word: int) -> float:
    return (np.int64(word) + 0.5) * 2.0**-32


@inlined
def draw_particle(job: Any, index: int) -> tuple[bool, float, float, float, float]:
    """Success, x, y, an angle within ±1/4, and the sign of vx."""
    key, word = job.key, np.uint64
    for attempt in range(MOST_TRIES):
        a, b, c, d = philox(word(index), word(attempt), word(job.realization), word(key[2]), word(key[0]), word(key[1]))
        gap, y = uniform(a) * (1.0 + job.mouth), 2.0 * uniform(b) - 1.0
        if (job.mouth - gap) * (job.mouth - gap) + y * y < 1.0:
            x = (job.half_length + gap) * job.radius
            sense = 1.0 if uniform(d) < 0.5 else -1.0
            return True, x if index < job.n_right else -x, y * job.radius, 0.5 * uniform(c) - 0.25, sense
    return False, 0.0, 0.0, 0.0, 1.0


@inlined
def select_tile(entries: Entries, first: int) -> None:
    for lane in range(WIDTH):
        entries.who[lane] = first + lane


@phase
def draw_start(job: Any, ledger: Any, particles: Particles, entries: Entries, slots: int) -> None:
    aim = particles.aim
    ledger.status = GIVEN
    for i in range(slots):
        particles.due[i] = 0.0 if i < job.n else inf
        aim[4 * i], aim[4 * i + 1], aim[4 * i + 2], aim[4 * i + 3] = 0.0, 0.0, 0.0, 1.0
        if i < job.n:
            found, aim[4 * i], aim[4 * i + 1], aim[4 * i + 2], aim[4 * i + 3] = draw_particle(job, i)
            if not found:
                ledger.status = NO_START
    for first in range(0, job.n, WIDTH):
        select_tile(entries, first)
        x, y, angle, sense = load_rows(aim, entries.who, 0)
        sin, cos = sin_cos(angle)
        store_rows(aim, entries.who, 0, (x, y, sense * cos, sin))
    ledger.surplus = 2 * job.n_right - job.n


@phase
def launch(job: Any, ledger: Any, particles: Particles, entries: Entries) -> None:
    ledger.status = RUNNING
    for first in range(0, job.n, WIDTH):
        select_tile(entries, first)
        x, y, vx, vy = load_rows(particles.aim, entries.who, 0)
        side = copysign(1.0, x)
        time, aim, secant, failed = first_flight(job, abs(x) / job.radius - job.half_length, y / job.radius, -side * vx, vy)
        delay = load(particles.due, first)
        due = where(delay < inf, delay + time, inf)
        store(particles.due, first, due)
        store(particles.transit, first, side * transit_time(job, due, secant))
        store_rows(particles.aim, entries.who, 0, aim)
        if ballot(failed & (delay < inf)):
            ledger.status = NO_START
