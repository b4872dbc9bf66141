// The departure stage sends each particle whose visit is decided back or across, and on through its urn to its next
// entry. It lists the crossings for the tally. This is the twin of gpusim/_billiard/cpu/departure.py.
#pragma once
#include "numbering.cuh"
#include "this_table.cuh"
#include "times.cuh"
#include "visit_log.cuh"

// Append a crossing to the list. `gate` is the one that the particle came through.
DEVICE void list_crossing(const WorkSpace& crossings, double time, int particle, int gate) {
    const int k = atomicAdd(&block.crossings, 1);
    crossings.times[k] = time;
    crossings.labels[k] = label_for(particle, gate);
    if (!IS_NETWORK && gate & 1) atomicAdd(&block.leftward_crossings, 1);
}

// Send on each particle that is reversed, or that crosses within the step. The others are tagged for the next step.
DEVICE void depart(const WorkSpace& entries, int count) {
    FOR_BLOCK(k, count) {
        const Label label = entries.labels[k];
        if (label.gate() == NO_ENTRY) continue;
        const int particle = label.particle();
        const Particle& record = block.particles[particle];
        const Timing timing = record.timing;
        const int gate = gate_of(timing);
        const bool is_gated = !HAS_SECOND_CHANNEL || is_gate(label.gate());
        const double transit_time = fabs(timing.transit_time);
        const double crossing_time = timing.entry_time + transit_time;
        const double reversal_time = reversal_times(entries)[k];
        const bool meets_reversal = is_gated & (k < gate_states(entries)[gate].reversed_before);
        const bool is_reversed = meets_reversal & is_before(reversal_time, crossing_time);
        const int numbered_gate = is_gated ? gate : BOUNDARY_GATE + gate;
        double end_of_visit = reversal_time;
        if (!is_reversed) {
            if (!is_before(crossing_time, block.end)) {  // the particle is still inbound when the step ends
                tag_for_next_step(particle);
                continue;
            }
            end_of_visit = later(block.now, crossing_time);
            list_crossing(crossings_in(entries), end_of_visit, particle, numbered_gate);
        }
        if (is_logging(!is_reversed)) {
            const double start = is_gated ? timing.entry_time : end_of_visit;
            const Heading heading = heading_of(record.coordinates, is_gated);
            log_visit(start, end_of_visit, heading, particle, numbered_gate, !is_reversed);
        }

        // The way out of the channel takes as long as the way in.
        const double time_in_channel = 2.0 * (is_reversed ? reversal_time - timing.entry_time : transit_time);
        const int exit_gate = is_reversed ? gate : gate ^ 1;
        const Departure departure = {particle, is_gated, !is_reversed, exit_gate, timing.entry_time, time_in_channel,
                                     speed_of(timing)};
        const Particle onward = next_entry(departure, record.coordinates);

        // The steps are exact only if nobody comes back within the same step. The second test catches NaN.
        const double next_time = onward.timing.entry_time;
        if (!FLIES_IN_STEPS && is_before(next_time, block.end) | is_before(INF, next_time)) fail(EARLY_RETURN);
        // Where the flight needs all registers, reading the label again spares one.
        const int stored = HAS_SECOND_CHANNEL || IS_NETWORK ? particle_read_again(entries.labels[k]) : particle;
        block.particles[stored] = onward;
        tag(stored, next_time);
    }
    __syncthreads();
}

// Return the crossings together with the passages of the periodic boundary that the flight stage has listed.
// The joined list moves to global memory if it exceeds the capacity.
DEVICE WorkSpace with_passages(const WorkSpace& crossings) {
    const int count = block.crossings;
    const int passages = min(block.passages, PASSAGES * padded_size(block.job.n));
    if (!passages) return crossings;
    const bool must_move = count + passages > crossings.capacity;
    const WorkSpace joined = must_move ? block.scratch : crossings;
    FOR_BLOCK(k, must_move ? count : 0) {
        joined.times[k] = crossings.times[k];
        joined.labels[k] = crossings.labels[k];
    }
    FOR_BLOCK(k, passages) {
        const Label label = block.passage_labels[k];
        joined.times[count + k] = block.passage_times[k];
        joined.labels[count + k] = label;
        if (label.gate() & 1) atomicAdd(&block.leftward_crossings, 1);
    }
    __syncthreads();
    if (threadIdx.x == 0) block.crossings += passages;
    __syncthreads();
    return joined;
}
