"""The gate count, a stage of the step: find when each gate turns its inbound particles back.

Gates do not affect each other within a step, so they are counted one after the other.
"""

from math import inf
from typing import Any

import numpy as np

from ..._base.jit import spliced
from . import gate_rules
from .access import load, shifted, store
from .lanes import WIDTH, Pointer, broadcast
from .memory import ByGate, Entries, Gate, Sorting
from .numbering import group_by_gate, threshold_of


@spliced
def gate_count(
    table: Any,
    job: Any,
    accumulators: Any,
    graph: Pointer,
    entries: Entries,
    count: int,
    by_gate: ByGate,
    sorting: Sorting,
    reversals: Pointer,
    end: float,
) -> int:
    """Set each entry's `crossing_time` and `reversal_time`. List the times of the reversals, and return how many."""
    for k in range(0, count, WIDTH):
        store(entries.crossing_time, k, load(entries.entry_time, k) + abs(load(entries.transit_time, k)))
        store(entries.reversal_time, k, broadcast(inf))
    found: Any = np.int64(0)
    if count > min(job.threshold, job.left_threshold):
        for number in range(group_by_gate(table, job, entries, count, by_gate)):
            gate = Gate(
                threshold=np.int64(threshold_of(table, job, graph, number)),
                size=np.int64(by_gate.first[number + 1] - by_gate.first[number]),
                entries=shifted(by_gate.entry, by_gate.first[number]),
                sorted_reversal_time=by_gate.sorted_reversal_time,
            )
            if gate.size > gate.threshold:  # Otherwise the gate cannot overflow.
                new_reversals = shifted(reversals, found)
                found += gate_rules.find_reversals(job, accumulators, entries, gate, sorting, new_reversals, end)
    gate_rules.finish_step(job, accumulators, end)
    return found
