"""The departure, a stage of the step: send each particle back or across, and on through an urn to its next entry.

An entry is decided if its gate reverses before it reaches the middle of the channel, or if it gets there within the
step. The others stay as they are, and the next step lists them again. The work is done a tile at a time, where a tile
is as many entries as one `Lanes` value holds.
"""

from math import inf
from typing import Any

import numpy as np

from ..._base.jit import inlined, not_inlined
from ..layout import ALL_VISITS, EARLY_RETURN, NO_LOG
from .access import list_lanes, load_for, load_rows, prefetch, speeds_of, store, store_rows
from .flights import logged_direction, next_entry
from .lanes import WIDTH, Lanes, Pointer, align_stack, ballot, full_tile, lane_count, like, where
from .log import write_visit
from .memory import Crossings, Departing, Entries, Particles
from .numbering import gate_of
from .times import earlier, later
from .variants import if_present

CACHED_PARTICLES = 16_384  # The state of this many particles stays in the processor's second-level cache.


@inlined
def depart_tile(
    table: Any,
    job: Any,
    accumulators: Any,
    graph: Pointer,
    particles: Particles,
    entries: Entries,
    departing: Departing,
    first: int,
    crossed: int,
    end: float,
    tile: Lanes,
) -> int:
    """Move the decided particles among the entries from `first` on, as many as `tile` has lanes.

    Those that cross are added to `departing.crossed`, which has `crossed` items so far. Return how many were added.
    """
    entry_time = load_for(entries.entry_time, first, tile)
    transit_time = load_for(entries.transit_time, first, tile)
    reversal_time = load_for(entries.reversal_time, first, tile)
    crossing_time = load_for(entries.crossing_time, first, tile)
    back = crossing_time > reversal_time
    # Each of these masks comes from one comparison, since combining masks is slow without AVX-512.
    across = where(back, inf, crossing_time) < end
    decided = where(back, -inf, crossing_time) < end
    if not ballot(decided):
        return 0
    added = list_lanes(departing.crossed, crossed, across, first)
    # All lanes are computed. The results of the undecided ones are written to the spare particle, number n.
    store(departing.particle, 0, where(decided, load_for(entries.particle, first, tile), job.n))

    coordinates = load_rows(particles.coordinates, entries.particle, first, tile)
    speed = speeds_of(particles.speed, entries.particle, first, tile)
    # The way out of the channel takes as long as the way in. The sign of `side` is that of the next transit time.
    stay = 2.0 * where(back, reversal_time - entry_time, abs(transit_time))
    side = where(back, transit_time, -transit_time)
    entry_time, transit_time, coordinates, soonest = next_entry(
        table, job, graph, particles, departing, entry_time, stay, side, speed, coordinates
    )
    # The steps are exact only if no particle comes back within the same step. The negation also catches NaN.
    if ballot(~(where(decided, soonest, inf) >= end)):
        accumulators.status = EARLY_RETURN

    store(departing.entry_time, 0, entry_time)
    store(departing.transit_time, 0, transit_time)
    store_rows(particles.coordinates, departing.particle, 0, coordinates)
    for lane in range(lane_count(tile)):
        particle = departing.particle[lane]
        particles.entry_time[particle] = departing.entry_time[lane]
        particles.transit_time[particle] = departing.transit_time[lane]
    return added


@if_present
def log_decided(
    visits: Pointer,
    table: Any,
    job: Any,
    accumulators: Any,
    particles: Particles,
    entries: Entries,
    count: int,
    end: float,
) -> None:
    """Log the visits that end in this step, while the particles still have the directions of their entries."""
    if job.log == NO_LOG or accumulators.now < job.t_burn:
        return
    now = accumulators.now
    with_reversed = job.log == ALL_VISITS
    logged = accumulators.logged
    # Each entry is written, and an unwanted one is overwritten by the next. A branch would often be mispredicted.
    for k in range(count):
        crossing_time = entries.crossing_time[k]
        reversal_time = entries.reversal_time[k]
        back = crossing_time > reversal_time
        across = (crossing_time <= reversal_time) & (crossing_time < end)
        particle = entries.particle[k]
        gate = gate_of(table, entries, k) ^ -np.int64(back)  # This is ~gate for those that are turned back.
        visit_end = later(earlier(crossing_time, reversal_time), now)
        direction = logged_direction(table, job, particles, particle)
        write_visit(visits, logged, particle, gate, entries.entry_time[k], visit_end, direction)
        logged += across | (back & with_reversed)
    accumulators.logged = logged


@not_inlined
def departure(
    table: Any,
    job: Any,
    accumulators: Any,
    graph: Pointer,
    particles: Particles,
    entries: Entries,
    count: int,
    departing: Departing,
    crossings: Crossings,
    listed: int,
    visits: Pointer,
    end: float,
) -> int:
    """Move all decided particles. Append their crossings to the `listed` ones so far, and return the new number."""
    align_stack()
    log_decided(visits, table, job, accumulators, particles, entries, count, end)
    full = full_tile(particles.coordinates)
    size = lane_count(full)
    crossed: Any = np.int64(0)  # For a plain 0, Numba would compile `depart_tile` once more.
    for first in range(0, count, size):
        if job.n > CACHED_PARTICLES:
            for k in range(first + size, min(first + 2 * size, count)):
                prefetch(particles.coordinates, 4 * entries.particle[k])
                prefetch(particles.entry_time, entries.particle[k])
                prefetch(particles.transit_time, entries.particle[k])
        if size == WIDTH or count - first > WIDTH:
            crossed += depart_tile(
                table, job, accumulators, graph, particles, entries, departing, first, crossed, end, full
            )
        else:
            # A full tile of float32 has twice WIDTH lanes, and half of one is enough for the last entries.
            half = like(particles.coordinates, 0.0)
            crossed += depart_tile(
                table, job, accumulators, graph, particles, entries, departing, first, crossed, end, half
            )
    particles.entry_time[job.n] = inf

    now = accumulators.now
    for j in range(crossed):
        k = departing.crossed[j]
        crossings.time[listed + j] = later(entries.crossing_time[k], now)
        crossings.gate[listed + j] = gate_of(table, entries, k)
        crossings.particle[listed + j] = entries.particle[k]
    return listed + crossed
