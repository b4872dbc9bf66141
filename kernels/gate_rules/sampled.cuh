// The sampled gate counts its inbound particles once in each gate period, and turns them back if they are more than
// the threshold. This is the twin of gpusim/_billiard/cpu/gate_rules/sampled.py, and rules.cuh states the interface.
#pragma once
#include "numbering.cuh"
#include "tally.cuh"

namespace sampled_gate {

// Return the sample of the recording in which a reversal is counted. Gate samples often coincide with samples.
// One that does is counted in that sample, unless the averages count it as coming after t_burn.
DEVICE int sample_of_reversal(double time) {
    const Job& job = block.job;
    const int first = time > job.t_burn ? int(job.t_burn * job.sample_rate + SAMPLE_SLACK) + 1 : 1;
    return min(max(int(time * job.sample_rate - SAMPLE_SLACK) + 1, first), job.samples - 1);
}

DEVICE double latest_step_end(long long gate_samples) { return (gate_samples + 1) * block.job.gate_period; }

DEVICE int find_reversals(const WorkSpace& entries, int count) {
    if (!block.ends_for_gate_rule) return count;
    const double time = block.end;
    FOR_BLOCK(k, count) {
        const int gate = entries.labels[k].gate();
        if (!is_gate(gate)) continue;
        const bool is_inbound = is_before(time, crossing_time_of(entries, k));
        reversal_times(entries)[k] = time;
        if (!is_inbound) continue;
        // Only the thread whose particle takes the number above the threshold reverses the gate.
        GateState& state = gate_states(entries)[gate];
        if (atomicAdd(&state.inbound, 1) == threshold_of(gate)) {
            state.reversed_before = count;
            tally_reversals(1);
            if (block.counts) add_to_counts(REVERSED, sample_of_reversal(time), 1);
        }
    }
    __syncthreads();
    return count;
}

}  // namespace sampled_gate
