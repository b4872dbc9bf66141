"""The gate rules of the reference engine. This is the only place that chooses among them.

A rule is a file with these two functions:

- `reverses_at_entry(inbound, threshold)` says whether a gate turns its inbound particles back right after an entry,
  and at the start.
- `next_sample_time(job, accumulators)` is the next time at which every gate with more inbound particles than its
  threshold turns them back, or ∞. `accumulators.gate_samples` counts the times that have passed.
"""

from typing import Any

from ...._base.jit import inlined
from ...layout import SAMPLED
from . import exact, sampled


@inlined
def reverses_at_entry(job: Any, inbound: int, threshold: int) -> bool:
    if job.gate_rule == SAMPLED:
        return sampled.reverses_at_entry(inbound, threshold)
    return exact.reverses_at_entry(inbound, threshold)


@inlined
def next_sample_time(job: Any, accumulators: Any) -> float:
    if job.gate_rule == SAMPLED:
        return sampled.next_sample_time(job, accumulators)
    return exact.next_sample_time(job, accumulators)
