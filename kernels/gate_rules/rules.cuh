// The gate count, which is the stage that finds a step's reversals. This is the only file that asks which gate rule
// a job has. It is the twin of gpusim/_billiard/cpu/gate_rules/__init__.py.
//
// A gate rule is a namespace with two functions:
//
//   double latest_step_end(long long stops)
//       One thread calls this. It returns the next instant at which a step must end for the rule, or infinity.
//       `stops` says how many steps have ended at such an instant before.
//
//   int find_reversals(const WorkSpace& entries, int count)
//       The whole block calls this with the step's entries. For each gate it sets `reversed_before` in the gate's
//       state. For each of that gate's entries before this index, it writes the time of the gate's next reversal to
//       `reversal_times`. It tallies the reversals, and ends with a barrier if it has written anything. It may sort
//       the list, and returns the list's new length.
#pragma once
#include "gate_rules/exact.cuh"
#include "gate_rules/sampled.cuh"

DEVICE double latest_step_end(long long stops) {
    if (block.job.gate_rule == SAMPLED) return sampled_gate::latest_step_end(stops);
    return exact_gate::latest_step_end(stops);
}

DEVICE int find_reversals(const WorkSpace& entries, int count) {
    // No gate can overflow if all gates together have no more entries than the lowest threshold.
    if (count <= min(block.job.threshold, block.job.left_threshold)) return count;
    if (block.job.gate_rule == SAMPLED) return sampled_gate::find_reversals(entries, count);
    return exact_gate::find_reversals(entries, count);
}
