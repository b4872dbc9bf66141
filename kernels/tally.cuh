// The tally, which is the last stage of a step, updates the accumulators and the recording from the step's crossings.
// This is the twin of gpusim/_billiard/cpu/tally.py.
//
// All sums are whole numbers, so it does not matter in which order the threads add to them.
#pragma once
#include "sort.cuh"
#include "this_table.cuh"
#include "times.cuh"
#include "urn_records.cuh"
#if IS_NETWORK
#include "deviation.cuh"
#endif

// Add to one row of the recorded counts, which must have been asked for.
DEVICE void add_to_counts(int row, int sample, int change) {
    add_to(block.counts[row * block.job.samples + sample], change);
}

DEVICE void tally_reversals(int reversals) {
    if (block.is_averaging) add_to(block.accumulators->reversals, reversals);
}

#if IS_NETWORK

DEVICE void set_up_tally() { choose_urn_buckets(); }

// Add one crossing to the samples of the contents, to its channel's current, and to the counts if those are recorded.
DEVICE void record_crossing(double time, int gate, int source, int destination) {
    const int sample = sample_after(time);
    int* const content_change = block.content_change + (long long)sample * number_of_urns();
    atomicAdd(&content_change[source], -1);
    atomicAdd(&content_change[destination], 1);
    if (block.is_averaging) add_to(block.net_crossings[gate >> 1], gate & 1 ? -1 : 1);
    if (block.counts) add_to_counts(CROSSED, sample, 1);
}

// Add the step's crossings to the urns' contents, to the deviation, and to the number of crossings.
DEVICE void tally_contents(const WorkSpace& crossings, int count) {
    if (!count) return;
    tally_deviation(crossings, count);
    if (threadIdx.x == 0 && block.is_averaging) add_to(block.accumulators->crossings, count);
}

#else

// With two urns, one number says where the particles are: the surplus N_R - N_L. Its integrals reach to the end of the
// step, and each step adds its own part.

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

// No surplus is ever this large.
constexpr int NO_TARGET = 1 << 30;

// One thread takes up the accumulators that the tally keeps in shared memory.
DEVICE void set_up_tally() {
    const Job& job = block.job;
    block.surplus = int(block.accumulators->surplus);
    const bool seeks_target = job.target >= 0 && !is_before(block.accumulators->passage_time, INF);
    block.surplus_at_target = seeks_target ? job.n - 2 * job.target : NO_TARGET;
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
        if (arrives && !count_below(arrivals)) {
            block.accumulators->passage_time = crossings.times[k];
            block.surplus_at_target = NO_TARGET;
        }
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
        const Label crossing = k < count ? crossings.labels[k] : label_for(0, 0);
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

// Put the crossings of both gates into one order of time.
DEVICE void sort_by_time(const WorkSpace& crossings, int count) {
    clear_counters(crossings);
    __syncthreads();
    FOR_BLOCK(k, count) count_in_bucket(crossings, crossings.times[k], 0);
    __syncthreads();
    sort(crossings, count, AS_ONE);
}

// Add the step's crossings to all that follows from the surplus. They are sorted only if their order matters.
// `finish_step` in step.cu updates the surplus itself.
DEVICE void tally_contents(const WorkSpace& crossings, int count) {
    const int surplus = block.surplus;
    // Whatever the order of the crossings, the surplus stays between these two bounds.
    const int lowest = surplus - 2 * block.leftward_crossings;
    const int highest = lowest + 2 * count;
    const bool may_change_sign = (lowest < 0) & (highest > 0);
    const int surplus_at_target = block.surplus_at_target;
    const bool may_reach_target = (lowest <= surplus_at_target) & (surplus_at_target <= highest);
    if ((block.is_averaging & may_change_sign) | may_reach_target) {
        sort_by_time(crossings, count);
        if (warp() == 0 && may_reach_target) find_passage_time(crossings, count, surplus, surplus_at_target);
    }
    if (warp() == 0 && block.is_averaging) integrate_surplus(crossings, count, surplus);
    if (warp() == min(1, warps() - 1)) count_crossings(crossings, count);
    if (HAS_SPEEDS && threadIdx.x == 0) {
        const int right_gain = count - 2 * block.leftward_crossings;
        block.urns[0].content -= right_gain;
        block.urns[1].content += right_gain;
    }
}

#endif

// Run the whole stage. A network, or a run with speeds, also keeps a record for each urn; see urn_records.cuh.
DEVICE void tally(const WorkSpace& crossings) {
    const int count = block.crossings;
    tally_contents(crossings, count);
#if IS_NETWORK || HAS_SPEEDS
    FOR_BLOCK(k, count) {
        const double time = crossings.times[k];
        const Label crossing = crossings.labels[k];
        const int source = urn_of(crossing.gate());
        const int destination = urn_of(crossing.gate() ^ 1);
        move_between_urns(crossing.particle(), block.urns[source], block.urns[destination], remaining_ticks(time));
#if IS_NETWORK
        record_crossing(time, crossing.gate(), source, destination);
#endif
    }
#endif
}
