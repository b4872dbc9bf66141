"""The buffer for the log of gate visits, which holds the VISIT records of layout.py. The host empties it."""

from typing import Any

from ..._base.jit import inlined
from ..layout import NO_LOG
from .access import record_at
from .lanes import Pointer
from .variants import if_present

RECORDS_PER_CALL = 2**14  # The engine halts after the step that brings the buffer to this many records.


def log_capacity(most_per_step: int) -> int:
    """Return the size of a buffer that cannot overflow, if a step adds at most so many records.

    The step that passes RECORDS_PER_CALL can be followed by one in which a `Table` catches up.
    """
    return RECORDS_PER_CALL + 2 * most_per_step


@inlined
def log_is_full(visits: Pointer, accumulators: Any) -> bool:
    """Return whether the engine has to halt, so that the host can empty the buffer."""
    if visits is None:
        return False
    return accumulators.logged >= RECORDS_PER_CALL


@inlined
def write_visit(
    visits: Pointer, index: int, particle: int, gate: int, start: float, end: float, direction: Any
) -> None:
    """Fill record number `index`. `gate` is ~gate if the particle was turned back."""
    visit = record_at(visits, index)
    visit.start = start
    visit.end = end
    visit.u, visit.v = direction
    visit.particle = particle
    visit.gate = gate


@if_present
def log_passage(
    visits: Pointer, job: Any, accumulators: Any, particle: int, gate: int, time: float, direction: Any
) -> None:
    """Append a passage of a `Table`'s periodic boundary, if the job keeps a log and its window has begun."""
    if job.log != NO_LOG and accumulators.now >= job.t_burn:
        write_visit(visits, accumulators.logged, particle, gate, time, time, direction)
        accumulators.logged += 1
