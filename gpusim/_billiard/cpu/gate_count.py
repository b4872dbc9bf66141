"""The gate count, a stage of the step: find when each gate turns its inbound particles back.

Gates do not affect each other within a step, so they are counted one after the other.
"""

from math import inf
from typing import Any

import numpy as np

from ..._base.jit import not_inlined
from . import gate_rules
from .access import shifted, store
from .lanes import WIDTH, Pointer, broadcast
from .memory import ByGate, Entries, Gate, Sorting
from .numbering import group_by_gate, threshold_of


@not_inlined
def gate_count(
    table: Any,
    job: Any,
    accumulators: Any,
    graph: Pointer,
    entries: Entries,
    count: int,
    by_gate: ByGate,
    gate: Gate,
    sorting: Sorting,
    reversals: Pointer,
    end: float,
) -> int:
    """Set the `reversal_time` of each entry, list the times of the step's reversals, and return their number."""
    for k in range(0, count, WIDTH):
        store(entries.reversal_time, k, broadcast(inf))
    found = 0
    if count > min(job.threshold, job.left_threshold):
        for number in range(group_by_gate(table, job, entries, count, by_gate)):
            size = np.int64(by_gate.first[number + 1] - by_gate.first[number])
            threshold = np.int64(threshold_of(table, job, graph, number))
            if size <= threshold:  # The gate cannot overflow.
                continue
            members = shifted(by_gate.entry, by_gate.first[number])
            for j in range(size):
                entry_time = entries.entry_time[members[j]]
                gate.entry_time[j] = entry_time
                gate.crossing_time[j] = entry_time + abs(entries.transit_time[members[j]])
            new_reversals, affected = gate_rules.find_reversals(
                job, accumulators, gate, sorting, size, threshold, shifted(reversals, found), end
            )
            found += new_reversals
            for rank in range(affected):
                entries.reversal_time[members[sorting.order[rank]]] = gate.sorted_reversal_time[rank]
    gate_rules.finish_step(job, accumulators, end)
    return found
