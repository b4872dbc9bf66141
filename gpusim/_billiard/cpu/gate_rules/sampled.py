"""The sampled gate. Once in each `gate_period` it counts its inbound particles, and turns them back if they are more
than its threshold. __init__.py says what each function has to do.
"""

from typing import Any

import numpy as np

from ...._base.jit import inlined, not_inlined
from ...layout import SAMPLE_SLACK
from ..lanes import Pointer
from ..memory import Entries, Gate, Sorting


@inlined
def latest_step_end(job: Any, accumulators: Any) -> float:
    """Return the time of the next gate sample."""
    return (accumulators.gate_samples + 1) * job.gate_period


@not_inlined
def find_reversals(
    job: Any, accumulators: Any, entries: Entries, gate: Gate, sorting: Sorting, reversals: Pointer, end: float
) -> int:
    """Reverse at the end of the step, if a gate sample falls there and finds the gate overfull."""
    if end != latest_step_end(job, accumulators):
        return 0
    inbound = 0
    for j in range(gate.size):
        inbound += entries.crossing_time[gate.entries[j]] > end
    if inbound <= gate.threshold:
        return 0
    reversals[0] = end
    for j in range(gate.size):
        entries.reversal_time[gate.entries[j]] = end
    return 1


@inlined
def finish_step(job: Any, accumulators: Any, end: float) -> None:
    """Count the gate sample, if the step has ended on one."""
    if end == latest_step_end(job, accumulators):
        accumulators.gate_samples += 1


@inlined
def sample_of_reversal(job: Any, time: float) -> Any:
    """Return the first sample at or after `time`, since gate samples often coincide with the recorded samples.

    A reversal that the rates count after t_burn is never put into a sample at or before t_burn.
    """
    earliest = np.int64(job.t_burn * job.sample_rate + SAMPLE_SLACK) + 1 if time > job.t_burn else 1
    sample = np.int64(time * job.sample_rate - SAMPLE_SLACK) + 1
    return min(max(sample, earliest), job.samples - 1)
