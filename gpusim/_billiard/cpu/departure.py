"""The departure, a stage of the step: send each particle back or across, and on through an urn to its next entry.

An entry is decided if its gate reverses before it reaches the middle of the channel, or if it gets there within the
step. The others stay as they are, and the next step lists them again. The work is done a tile at a time, where a tile
is as many entries as one `Lanes` value holds.
"""

from math import inf
from typing import Any

from ..._base.jit import inlined, not_inlined
from ..layout import EARLY_RETURN
from .access import list_lanes, load_for, load_rows, prefetch, store, store_rows
from .flights import next_entry
from .lanes import WIDTH, Lanes, ballot, copysign, full_tile, lane_count, like, where
from .memory import Crossings, Departing, Entries, Particles
from .numbering import gate_of

CACHED_PARTICLES = 16_384  # The state of this many particles stays in the processor's second cache.


@inlined
def depart_tile(
    table: Any,
    job: Any,
    accumulators: Any,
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
    crossing_time = entry_time + abs(transit_time)
    back = crossing_time > reversal_time
    across = ~back & (crossing_time < end)
    decided = back | across
    if not ballot(decided):
        return 0
    added = list_lanes(departing.crossed, crossed, across, first)
    # All lanes are computed. The results of the undecided ones are written to the spare particle, number n.
    store(departing.particle, 0, where(decided, load_for(entries.particle, first, tile), job.n))

    coordinates = load_rows(particles.coordinates, entries.particle, first, tile)
    stay = 2.0 * where(back, reversal_time - entry_time, abs(transit_time))
    side = where(back, transit_time, -transit_time)
    entry_time, transit_time, coordinates, soonest = next_entry(
        table, job, particles, departing.particle, entry_time, stay, side, coordinates
    )
    if ballot(decided & ~(soonest >= end)):
        accumulators.status = EARLY_RETURN

    store(departing.entry_time, 0, entry_time)
    store(departing.transit_time, 0, copysign(transit_time, side))
    store_rows(particles.coordinates, departing.particle, 0, coordinates)
    for lane in range(lane_count(tile)):
        particle = departing.particle[lane]
        particles.entry_time[particle] = departing.entry_time[lane]
        particles.transit_time[particle] = departing.transit_time[lane]
    return added


@not_inlined
def departure(
    table: Any,
    job: Any,
    accumulators: Any,
    particles: Particles,
    entries: Entries,
    count: int,
    departing: Departing,
    crossings: Crossings,
    listed: int,
    end: float,
) -> int:
    """Move all decided particles. Append their crossings to the `listed` ones so far, and return the new number."""
    full = full_tile(particles.coordinates)
    size = lane_count(full)
    crossed = 0
    for first in range(0, count, size):
        if job.n > CACHED_PARTICLES:
            for k in range(first + size, min(first + 2 * size, count)):
                prefetch(particles.coordinates, 4 * entries.particle[k])
                prefetch(particles.entry_time, entries.particle[k])
                prefetch(particles.transit_time, entries.particle[k])
        if size == WIDTH or count - first > WIDTH:
            crossed += depart_tile(table, job, accumulators, particles, entries, departing, first, crossed, end, full)
        else:
            # A full tile of float32 has twice WIDTH lanes, and half of one is enough for the last entries.
            half = like(particles.coordinates, 0.0)
            crossed += depart_tile(table, job, accumulators, particles, entries, departing, first, crossed, end, half)
    particles.entry_time[job.n] = inf

    now = accumulators.now
    for j in range(crossed):
        k = departing.crossed[j]
        crossings.time[listed + j] = max(entries.entry_time[k] + abs(entries.transit_time[k]), now)
        crossings.gate[listed + j] = gate_of(entries, k)
        crossings.particle[listed + j] = entries.particle[k]
    return listed + crossed
