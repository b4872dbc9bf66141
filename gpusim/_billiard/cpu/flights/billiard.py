"""What is the billiard's own: one mouth in each urn."""

from math import copysign as scalar_copysign
from math import inf
from typing import Any

from ...layout import COLUMNS
from ..access import store_rows
from ..lanes import Lanes, Mask, Pointer, copysign, like, wide
from ..memory import Entries, Particles
from .channel import channel_flight, transit_time
from .circle import first_flight, leave, way_back


def first_entry(
    job: Any, accumulators: Any, x: Lanes, y: Lanes, u: Lanes, v: Lanes, delay: Lanes
) -> tuple[Lanes, Lanes, Any, Mask]:
    """`due`, `transit`, `aim` and the failed lanes, from x > 0 with velocity u towards x = 0 at the time `delay`."""
    time, aim, secant, failed = first_flight(job, x - job.half_length, y, u, v)
    return delay + time, transit_time(job, delay + time, secant), aim, failed


def flown(
    job: Any, accumulators: Any, particles: Particles, entries: Entries, count: int, end: float
) -> tuple[int, ...]:
    """From the particles that are due, make the list of those at a mouth or the seam, with the gates' first.

    Returns its length, the number at the gates, the number of `passages`, and the effort in gate visits.
    """
    return count, count, 0, count


def next_entry(
    job: Any, accumulators: Any, particles: Particles, target: Pointer, due: Lanes, stay: Lanes, side: Lanes, aim: Any
) -> tuple[Lanes, Lanes, Any, Lanes]:
    """`due`, |`transit`| and `aim`, after `stay` in the channel and a flight through the urn on `side`; and the
    soonest time at which it can meet a gate or the seam."""
    y, angle, cos, sin = aim
    y, flip = channel_flight(job, y, sin, like(y, stay))
    if particles.traced:
        store_rows(particles.exits, target, 0, (due + stay, y, copysign(wide(cos), side), flip * sin))
    orbit = way_back(job, y, flip * angle, cos, flip * sin)
    time, aim, secant = leave(job, orbit, orbit.chords, orbit.end)
    due = due + stay + wide(time)
    return due, wide(transit_time(job, like(y, due), secant)), aim, due


def count_own(job: Any, accumulators: Any, entries: Entries, crossings: int) -> None:
    """Add a step's crossings to the table's own counts."""


def kicked(job: Any, accumulators: Any, state: Any, aim: Any, i: int, kick: float, first: float, second: float) -> None:
    """Part particle i from its parent's, by `kick` times two numbers from −1 to 1.

    Its coming entry moves in time and in y. Mirroring at the ends keeps both uniform.
    """
    if accumulators.now <= state[i] < inf:
        wall = job.second_half_width if state[state.size // COLUMNS + i] == 0.0 else job.half_width
        y = aim[4 * i] + min(kick, wall) * second
        state[i] = accumulators.now + abs(state[i] - accumulators.now + kick * first)
        aim[4 * i] = scalar_copysign(2.0 * wall, y) - y if abs(y) > wall else y
