"""What is the billiard's own: one mouth in each urn."""

from typing import Any

from ..access import store_rows
from ..lanes import Lanes, Mask, Pointer, copysign, like, wide
from ..memory import Entries, Particles
from .channel import channel_flight, transit_time
from .circle import first_flight, leave, way_back


def first_entry(
    job: Any, ledger: Any, x: Lanes, y: Lanes, u: Lanes, v: Lanes, delay: Lanes
) -> tuple[Lanes, Lanes, Any, Mask]:
    """`due`, `transit`, `aim` and the failed lanes, from x > 0 with velocity u towards x = 0 at the time `delay`."""
    time, aim, secant, failed = first_flight(job, x - job.half_length, y, u, v)
    return delay + time, transit_time(job, delay + time, secant), aim, failed


def gated_first(job: Any, ledger: Any, entries: Entries, count: int) -> int:
    """Put the entries of the gates first, and return their number."""
    return count


def next_entry(
    job: Any, ledger: Any, particles: Particles, target: Pointer, due: Lanes, stay: Lanes, side: Lanes, aim: Any
) -> tuple[Lanes, Lanes, Any]:
    """`due`, |`transit`| and `aim`, after `stay` in the channel and a flight through the urn on `side`."""
    y, angle, cos, sin = aim
    y, flip = channel_flight(job, y, sin, like(y, stay))
    if particles.traced:
        store_rows(particles.exits, target, 0, (due + stay, y, copysign(wide(cos), side), flip * sin))
    orbit = way_back(job, y, flip * angle, cos, flip * sin)
    time, aim, secant = leave(job, orbit, orbit.chords, orbit.end)
    due = due + stay + wide(time)
    return due, wide(transit_time(job, like(y, due), secant)), aim


def count_own(job: Any, ledger: Any, entries: Entries, crossings: int) -> None:
    """Add a step's crossings to the table's own counts."""
