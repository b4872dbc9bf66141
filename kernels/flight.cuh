// The flight stage turns the scanned particles into the list of the step's entries.
//
// In a round urn, a particle's next entry has been known since it left the channel. In a `Table`, a particle must first
// fly from wall to wall, to find out whether it reaches the mouth in this step.
#pragma once
#include "sort.cuh"
#include "this_table.cuh"  // the host puts the table's own file from flights/ here
#include "times.cuh"

// A transit time of zero marks a particle that is bound for the periodic boundary, or flies through a `Table`.
DEVICE bool is_at_gate(const Timing& timing) { return !HAS_SECOND_CHANNEL || timing.transit_time != 0; }

DEVICE bool is_between_walls(const Timing& timing) { return FLIES_IN_STEPS && !is_at_gate(timing); }

// Fill index k of the list. The particle makes an entry if it is inbound already, or if it reaches a mouth or the
// periodic boundary within this step. Any other particle is tagged for later.
DEVICE void list_entry(const WorkSpace& entries, int k, int particle, Timing timing) {
    int gate = NO_ENTRY;
    if (is_before(timing.entry_time, block.end) & !is_between_walls(timing)) {
        gate = is_at_gate(timing) ? gate_of(timing) : BOUNDARY_GATE;
        // Entries at the periodic boundary need no order. A time in the past tells the sort so.
        const double time = is_at_gate(timing) ? timing.entry_time : -1.0;
        entries.times[k] = time;
        count_in_bucket(entries, time, gate);
    } else if (is_before(timing.entry_time, INF)) {
        tag(particle, timing.entry_time);
    }
    entries.labels[k] = label_for(particle, gate);
}

// Give each of the `count` scanned particles its time and its label.
DEVICE void fly_and_list_entries(const WorkSpace& work, int count) {
    FOR_BLOCK(k, count) {
        const int particle = scanned(work, k);
        const Timing timing = block.particles[particle].timing;
        if (is_between_walls(timing) && is_before(timing.entry_time, block.end)) {
            // Collect the particles that still need wall bounces into one list, so that no warp runs half empty.
            waiting_to_fly(work)[atomicAdd(&block.flying, 1)] = k;
        } else {
            list_entry(work, k, particle, timing);
        }
    }
    __syncthreads();
    if (FLIES_IN_STEPS) {
        FOR_BLOCK(j, block.flying) {
            const int particle = scanned(work, waiting_to_fly(work)[j]);
            const Timing timing = fly(particle);
            const int k = read_again(waiting_to_fly(work)[j]);  // reading it again spares a register
            list_entry(work, k, particle, timing);
        }
        __syncthreads();
    }
}
