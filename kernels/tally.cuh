// The tally, which is the last stage of a step, updates the accumulators and the recording from the step's crossings.
// This is the twin of gpusim/_billiard/cpu/tally.py.
//
// All sums are whole numbers, so it does not matter in which order the threads add to them.
#pragma once
#include "sort.cuh"
#include "this_table.cuh"
#include "times.cuh"

// Add to one row of the recorded counts, which must have been asked for.
DEVICE void add_to_counts(int row, int sample, int change) {
    add_to(block.counts[row * block.job.samples + sample], change);
}

DEVICE void tally_reversals(int reversals) {
    if (block.is_averaging) add_to(block.accumulators->reversals, reversals);
}

// Return whether a crossing leaves the right urn, through its gate or through the periodic boundary.
DEVICE bool is_leftward(Label crossing) { return crossing.gate() & 1; }

// One warp adds this step to the time integrals of the surplus and of its absolute value. The second one needs the
// crossings in order if the surplus changes its sign.
DEVICE void integrate_surplus(const WorkSpace& crossings, int count, int surplus) {
    const long long last_tick = tick(block.end);
    const long long whole_step = lane() == 0 ? last_tick - tick(block.now) : 0;
    long long signed_sum = surplus * whole_step;
    long long absolute_sum = abs(surplus) * whole_step;
    ROLLED for (int first = 0; first < count; first += WARP) {
        const int k = first + lane();
        const unsigned leftward = vote(k < count && is_leftward(crossings.labels[k]));
        if (k < count) {
            const int before = surplus + 2 * lane() - 4 * count_below(leftward);
            const int change = is_leftward(crossings.labels[k]) ? -2 : 2;
            const long long ticks = last_tick - tick(crossings.times[k]);
            signed_sum += change * ticks;
            absolute_sum += (abs(before + change) - abs(before)) * ticks;
        }
        surplus += 2 * WARP - 4 * __popc(leftward);
    }
    if (signed_sum) add_to(block.accumulators->signed_sum, signed_sum);
    if (absolute_sum) add_to(block.accumulators->absolute_sum, absolute_sum);
}

// One warp notes the time of the first crossing after which the surplus is `wanted`. The crossings must be in order.
DEVICE void find_passage_time(const WorkSpace& crossings, int count, int surplus, int wanted) {
    ROLLED for (int first = 0; first < count; first += WARP) {
        const int k = first + lane();
        const bool leaves_right = k < count && is_leftward(crossings.labels[k]);
        const unsigned leftward = vote(leaves_right);
        const int after = surplus + 2 * lane() - 4 * count_below(leftward) + (leaves_right ? -2 : 2);
        const bool arrives = k < count && after == wanted;
        const unsigned arrivals = vote(arrives);
        if (arrives && !count_below(arrivals)) block.accumulators->passage_time = crossings.times[k];
        if (arrivals) return;
        surplus += 2 * WARP - 4 * __popc(leftward);
    }
}

// Add one crossing to the samples of the content, and to the counts if those are recorded.
DEVICE void record_crossing(double time, Label crossing) {
    const int sample = sample_after(time);
    const int left_gain = is_leftward(crossing) ? 1 : -1;
    atomicAdd(&block.content_change[sample], left_gain);
    if (!block.counts) return;
    if (is_gate(crossing.gate())) {
        add_to_counts(CROSSED, sample, 1);
        add_to_counts(NET, sample, -left_gain);
    } else {
        add_to_counts(SECOND_CROSSED, sample, 1);
    }
}

// One warp records the crossings, and adds their numbers to the accumulators.
DEVICE void count_crossings(const WorkSpace& crossings, int count) {
    int at_boundary = 0;
    int leftward_at_boundary = 0;
    ROLLED for (int first = 0; first < count; first += WARP) {
        const int k = first + lane();
        const Label crossing = k < count ? crossings.labels[k] : Label{};
        if (k < count) record_crossing(crossings.times[k], crossing);
        if (HAS_SECOND_CHANNEL) {
            at_boundary += __popc(vote(!is_gate(crossing.gate())));
            leftward_at_boundary += __popc(vote(crossing.gate() == BOUNDARY_GATE + 1));
        }
    }
    if (lane() == 0 && block.is_averaging && count) {
        Accumulators& accumulators = *block.accumulators;
        const int at_gates = count - at_boundary;
        add_to(accumulators.crossings, at_gates);
#if COUNTS_SECOND_CHANNEL
        // A particle that leaves the right urn through the periodic boundary moves towards +x.
        add_to(accumulators.passages, at_gates - 2 * (block.leftward_crossings - leftward_at_boundary));
        add_to(accumulators.second_passages, 2 * leftward_at_boundary - at_boundary);
        add_to(accumulators.second_crossings, at_boundary);
#endif
    }
}

DEVICE void sort_by_time(const WorkSpace& crossings, int count) {
    clear_counters(crossings);
    __syncthreads();
    FOR_BLOCK(k, count) count_in_bucket(crossings, crossings.times[k], 0);
    __syncthreads();
    sort(crossings, count, AS_ONE);
}

DEVICE void tally(const WorkSpace& crossings) {
    const int count = block.crossings;
    const int surplus = block.surplus;
    // Whatever the order of the crossings, the surplus stays between these two bounds.
    const int lowest = surplus - 2 * block.leftward_crossings;
    const int highest = lowest + 2 * count;
    const bool may_change_sign = lowest < 0 && highest > 0;
    const int surplus_at_target = block.job.n - 2 * block.job.target;
    const bool may_reach_target = block.job.target >= 0 && lowest <= surplus_at_target &&
                                  surplus_at_target <= highest && !is_before(block.accumulators->passage_time, INF);
    if ((block.is_averaging && may_change_sign) || may_reach_target) sort_by_time(crossings, count);
    if (warp() == 0 && may_reach_target) find_passage_time(crossings, count, surplus, surplus_at_target);
    if (warp() == 0 && block.is_averaging) integrate_surplus(crossings, count, surplus);
    if (warp() == min(1, warps() - 1)) count_crossings(crossings, count);
}
