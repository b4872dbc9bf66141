"""What a gate rule must offer. This is the only file of the CPU engine that asks which rule a job has.

A rule is a file in this folder with the four functions below, and has a branch in each of them.
"""

from typing import Any

from ...._base.jit import inlined, spliced
from ...layout import SAMPLED
from ..lanes import Pointer
from ..memory import Entries, Gate, Sorting
from . import exact, sampled


@inlined
def latest_step_end(job: Any, accumulators: Any) -> float:
    """Return the next time at which the rule needs a step to end, or ∞."""
    if job.gate_rule == SAMPLED:
        return sampled.latest_step_end(job, accumulators)
    return exact.latest_step_end(job, accumulators)


@spliced
def find_reversals(
    job: Any, accumulators: Any, entries: Entries, gate: Gate, sorting: Sorting, reversals: Pointer, end: float
) -> int:
    """Find the reversals of one gate in the step that lasts until `end`.

    This is called only for a gate that has more entries than its threshold. The rule sets the `reversal_time` of each
    entry to the first reversal at or after it, if there is one. It writes the times of the reversals to `reversals`,
    and returns their number.
    """
    if job.gate_rule == SAMPLED:
        return sampled.find_reversals(job, accumulators, entries, gate, sorting, reversals, end)
    return exact.find_reversals(job, accumulators, entries, gate, sorting, reversals, end)


@inlined
def finish_step(job: Any, accumulators: Any, end: float) -> None:
    """Update what the rule keeps in the accumulators, once all gates have been counted."""
    if job.gate_rule == SAMPLED:
        sampled.finish_step(job, accumulators, end)
    else:
        exact.finish_step(job, accumulators, end)


@inlined
def sample_of_reversal(job: Any, time: float) -> int:
    """Return the sample in which a reversal at this time is counted."""
    if job.gate_rule == SAMPLED:
        return sampled.sample_of_reversal(job, time)
    return exact.sample_of_reversal(job, time)
