"""Draw a random start in two round urns, and bring the particles of any start to their first gate entries."""

from math import inf
from typing import Any

import numpy as np

from ..._base.jit import inlined, not_inlined
from ..._base.philox import philox as plain_philox
from ..layout import FAINTEST, GIVEN, NO_START, RUNNING
from .access import load, load_rows, speeds_of, store, store_rows
from .flights import first_entry
from .flights.trig import sin_cos
from .lanes import WIDTH, Lanes, Pointer, ballot, by_precision, copysign, like, where, wide
from .memory import Particles, Proposals
from .variants import ForBattery, ForBilliard, only_for

philox = inlined(plain_philox)
DRAWN_AT_ONCE = 512  # The proposals for this many particles stay in the processor's first-level cache.
MOST_TRIES = 64  # Each try succeeds with a chance of at least π/4.


@inlined
def uniform(word: int) -> float:
    """Turn 32 random bits into a number strictly between 0 and 1."""
    return (np.int64(word) + 0.5) * 2.0**-32


@inlined
def propose(job: Any, proposals: Proposals, count: int, attempt: int) -> None:
    """Draw four uniform numbers for each listed particle. They depend on its number, and not on the list."""
    realization = np.uint64(job.realization)
    key0, key1, key2 = np.uint64(job.key[0]), np.uint64(job.key[1]), np.uint64(job.key[2])
    for k in range(count):
        particle = np.uint64(np.uint32(proposals.particle[k]))
        words = philox(particle, np.uint64(attempt), realization, key2, key0, key1)
        proposals.x[k] = uniform(words[0])
        proposals.y[k] = uniform(words[1])
        proposals.angle[k] = uniform(words[2])
        proposals.sign[k] = uniform(words[3])


@only_for(ForBilliard, ForBattery, inlined=False)
def draw_start(
    table: Any,
    job: Any,
    accumulators: Any,
    particles: Particles,
    starts: Pointer,
    proposals: Proposals,
    padded_size: int,
) -> None:
    """Fill `starts` with rows (x, y, vx, vy) that are uniform in the urns.

    Each particle is put at random into the box around the right urn, again and again until it is inside the urn.
    Those that belong on the left are then mirrored. The starts of the other tables are drawn by the host.
    """
    for particle in range(padded_size):
        particles.entry_time[particle] = 0.0 if particle < job.n else inf
    for k in range(4 * job.n, 4 * padded_size):
        starts[k] = 0.0
    unplaced = 0
    for first in range(0, job.n, DRAWN_AT_ONCE):
        count = min(job.n - first, DRAWN_AT_ONCE)
        for k in range(count):
            proposals.particle[k] = first + k
        for attempt in range(MOST_TRIES):
            for k in range(WIDTH):  # The spare particle, number n, fills the last tile.
                proposals.particle[count + k] = job.n
            propose(job, proposals, count + WIDTH, attempt)
            for k in range(0, count, WIDTH):
                depth = load(proposals.x, k) * (job.second_mouth + job.mouth)  # This is measured from the mouth.
                y = 2.0 * load(proposals.y, k) - 1.0
                sin, cos = sin_cos(0.5 * load(proposals.angle, k) - 0.25)
                vx = where(load(proposals.sign, k) < 0.5, cos, -cos)
                row = (job.half_length + depth) * job.radius, y * job.radius, vx, sin
                store_rows(starts, proposals.particle, k, row)
                store(proposals.squared_radius, k, (job.mouth - depth) * (job.mouth - depth) + y * y)
            outside = 0
            for k in range(count):
                proposals.particle[outside] = proposals.particle[k]
                outside += proposals.squared_radius[k] >= 1.0
            count = outside
            if count == 0:
                break
        unplaced += count
    for particle in range(job.n_right, job.n):
        starts[4 * particle] = -starts[4 * particle]
    accumulators.surplus = 2 * job.n_right - job.n
    accumulators.status = NO_START if unplaced else GIVEN


@inlined
def rounded_for(coordinates: Pointer, value: Lanes) -> Lanes:
    """Round a value to the precision of the flights. In float32, one that could turn subnormal becomes 0."""
    rounded = like(coordinates, value)
    return where(abs(rounded) < by_precision(rounded, FAINTEST), 0.0, rounded)


@not_inlined
def fly_from_start(
    table: Any, job: Any, accumulators: Any, particles: Particles, starts: Pointer, tile: Pointer
) -> None:
    """Turn the rows (x, y, vx, vy) in `starts` into the running state, by each particle's first flight.

    That flight is in float64 in both precisions. `tile` is a free list for the numbers of one tile's particles.
    """
    accumulators.status = RUNNING
    coordinates = particles.coordinates
    for first in range(0, job.n, WIDTH):
        for lane in range(WIDTH):
            tile[lane] = first + lane
        start_time = load(particles.entry_time, first)  # This is ∞ for the spare particles.
        x, y, vx, vy = load_rows(starts, tile, 0, start_time)
        side = copysign(1.0, x)
        per_speed = 1.0 / speeds_of(particles.speed, tile, 0, start_time)
        entry_time, transit_time, row, failed = first_entry(
            table, job, abs(x) / job.unit, y / job.unit, -side * vx, vy, start_time, per_speed
        )
        store(particles.entry_time, first, where(start_time < inf, entry_time, inf))
        store(particles.transit_time, first, wide(like(coordinates, side * transit_time)))
        rounded_row = (
            rounded_for(coordinates, row[0]),
            rounded_for(coordinates, row[1]),
            rounded_for(coordinates, row[2]),
            rounded_for(coordinates, row[3]),
        )
        store_rows(coordinates, tile, 0, rounded_row)
        if ballot(failed & (start_time < inf)):
            accumulators.status = NO_START
