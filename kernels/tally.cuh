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

// Each crossing changes the contents of two urns. A list of such changes belongs to one urn, and the lowest bit of each
// label says whether a particle leaves it. With two urns the crossings themselves are the changes of the right urn.
DEVICE bool is_loss(Label change) { return change.gate() & 1; }

// An urn's deviation is K * content - N, for K urns. That of the right one of two urns is the surplus N_R - N_L.
#if IS_NETWORK
using Deviation = long long;
#else
using Deviation = int;
#endif

DEVICE Deviation magnitude(Deviation deviation) { return deviation < 0 ? -deviation : deviation; }

// Return how many particles an urn gains by so many changes, of which so many are losses.
DEVICE int gain_from(int changes, int losses) { return changes - 2 * losses; }

// One lane's share of what some changes add to the integrals over time of a content and of |deviation|.
struct Integrals {
    long long content, absolute_deviation;
};

// One warp adds the changes of one urn, from `first` up to `last`, to the integrals. Each counts from its own time,
// or from t_burn, up to `last_tick`. They must be in order if the deviation changes its sign. Return the urn's gain.
DEVICE int integrate_changes(const WorkSpace& changes, int first, int last, Deviation deviation, long long last_tick,
                             Integrals& integrals) {
    int gain = 0;
    ROLLED for (; first < last; first += WARP) {
        const int k = first + lane();
        const bool loses = k < last && is_loss(changes.labels[k]);
        const unsigned losses = vote(loses);
        if (k < last) {
            const int earlier_gain = gain + gain_from(lane(), count_below(losses));
            const Deviation before = deviation + Deviation(number_of_urns()) * earlier_gain;
            const Deviation after = before + (loses ? -number_of_urns() : number_of_urns());
            const double time = IS_NETWORK ? later(changes.times[k], block.job.t_burn) : changes.times[k];
            const long long ticks = last_tick - tick(time);
            integrals.content += loses ? -ticks : ticks;
            integrals.absolute_deviation += int(magnitude(after) - magnitude(before)) * ticks;
        }
        gain += gain_from(min(last - first, WARP), __popc(losses));
    }
    return gain;
}

#if HAS_SPEEDS

// A signed integer of 128 bits. The integral of an urn's energy reaches to t_end from the start, as if nobody crossed
// any more, and each crossing corrects it.
struct EnergySum {
    unsigned long long low, high;
};

DEVICE EnergySum negated(EnergySum sum) { return {0 - sum.low, sum.low ? ~sum.high : 0 - sum.high}; }

// Return what the changes k = first, first + stride, ... before `last` add to the integral of their urn's energy.
DEVICE EnergySum integrate_energy(const WorkSpace& changes, int first, int last, int stride) {
    const long long last_tick = tick(block.job.t_end);
    EnergySum sum = {};
    ROLLED for (int k = first; k < last; k += stride) {
        const Label change = changes.labels[k];
        const double speed = block.particles[change.particle()].timing.speed;
        const unsigned long long energy = (long long)(speed * speed * block.job.energy_scale);
        const unsigned long long ticks = last_tick - tick(later(changes.times[k], block.job.t_burn));
        EnergySum term = {energy * ticks, __umul64hi(energy, ticks)};
        if (is_loss(change)) term = negated(term);
        sum.low += term.low;
        sum.high += term.high + (sum.low < term.low ? 1 : 0);
    }
    return sum;
}

// Other threads may add at the same time. Whichever of them makes the low word overflow adds the carry.
DEVICE void add_energy(UrnRecord& record, EnergySum term) {
    if (!term.low && !term.high) return;
    const unsigned long long low = atomicAdd(&record.energy_low, term.low) + term.low;
    add_to(record.energy_high, term.high + (low < term.low ? 1 : 0));
}

#endif

#if IS_NETWORK

// A network's integrals reach to t_end from the start, as if nobody crossed any more, and each crossing corrects them.

// Add one crossing to the current of its channel, and to the counts if those are recorded.
DEVICE void record_crossing(double time, int gate) {
    if (block.is_averaging) add_to(block.net_crossings[gate >> 1], gate & 1 ? -1 : 1);
    if (block.counts) add_to_counts(CROSSED, sample_after(time), 1);
}

// Put a change of an urn's content at index k of the list, and count it for the sort.
DEVICE void list_change(const WorkSpace& changes, int k, double time, int particle, int urn, bool is_loss) {
    changes.times[k] = time;
    changes.labels[k] = label_for(particle, 2 * urn + is_loss);
    count_in_bucket(changes, time, urn, BY_URN);
    atomicAdd(&block.content_change[(long long)sample_after(time) * number_of_urns() + urn], is_loss ? -1 : 1);
}

// One warp takes each urn, and updates its record and the accumulators from its changes.
DEVICE void tally_urns(const WorkSpace& changes) {
    const long long last_tick = tick(block.job.t_end);
    long long absolute_sum = 0;
    long long deviation_sum = 0;
    ROLLED for (int urn = warp(); urn < number_of_urns(); urn += warps()) {
        const int first = start_of_group(changes, urn, BY_URN);
        const int last = end_of_group(changes, urn, BY_URN);
        if (first == last) continue;
        UrnRecord& record = block.urns[urn];
        const long long content = record.content;
        const Deviation deviation = number_of_urns() * content - block.job.n;
        Integrals integrals = {};
        const int gain = integrate_changes(changes, first, last, deviation, last_tick, integrals);
        if (integrals.content) add_to(record.occupancy_sum, integrals.content);
#if HAS_SPEEDS
        add_energy(record, integrate_energy(changes, first + lane(), last, WARP));
#endif
        absolute_sum += integrals.absolute_deviation;
        deviation_sum += magnitude(deviation + Deviation(number_of_urns()) * gain) - magnitude(deviation);
        __syncwarp();
        if (lane() == 0) record.content = content + gain;
    }
    if (absolute_sum) add_to(block.accumulators->absolute_sum, absolute_sum);
    if (lane() == 0 && deviation_sum) add_to(block.accumulators->deviation, deviation_sum);
}

DEVICE void tally(const WorkSpace& crossings) {
    const int count = block.crossings;
    if (!count) return;
    if (threadIdx.x == 0 && block.is_averaging) add_to(block.accumulators->crossings, count);
    // The changes are twice as many as the crossings. If they do not fit beside those, they go to global memory.
    WorkSpace changes = 2 * count <= crossings.capacity ? swapped(crossings) : block.scratch;
    changes.counters = crossings.counters;
    clear_counters(changes);
    __syncthreads();
    FOR_BLOCK(k, count) {
        const double time = crossings.times[k];
        const Label crossing = crossings.labels[k];
        record_crossing(time, crossing.gate());
        list_change(changes, k, time, crossing.particle(), urn_of(crossing.gate()), true);
        list_change(changes, count + k, time, crossing.particle(), urn_of(crossing.gate() ^ 1), false);
    }
    __syncthreads();
    sort(changes, 2 * count, BY_URN);
    tally_urns(changes);
}

#else

// With two urns the integrals reach to the end of the step, and each step adds its own part.

// Return whether a crossing leaves the right urn, through its gate or through the periodic boundary.
DEVICE bool is_leftward(Label crossing) { return is_loss(crossing); }

// One warp adds this step to the integrals of the surplus and of its absolute value.
DEVICE void integrate_surplus(const WorkSpace& crossings, int count, int surplus) {
    const long long last_tick = tick(block.end);
    const long long whole_step = lane() == 0 ? last_tick - tick(block.now) : 0;
    Integrals integrals = {0, abs(surplus) * whole_step};
    integrate_changes(crossings, 0, count, surplus, last_tick, integrals);
    const long long signed_sum = surplus * whole_step + 2 * integrals.content;
    if (signed_sum) add_to(block.accumulators->signed_sum, signed_sum);
    if (integrals.absolute_deviation) add_to(block.accumulators->absolute_sum, integrals.absolute_deviation);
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

#if HAS_SPEEDS

// With speeds, two urns have records too, whose integrals reach to t_end. What the right urn gains, the left one loses.
DEVICE void tally_urn_records(const WorkSpace& crossings, int count) {
    if (threadIdx.x >= count) return;
    const long long last_tick = tick(block.job.t_end);
    long long occupancy = 0;
    FOR_BLOCK(k, count) {
        const long long ticks = last_tick - tick(later(crossings.times[k], block.job.t_burn));
        occupancy += is_leftward(crossings.labels[k]) ? -ticks : ticks;
    }
    const EnergySum energy = integrate_energy(crossings, threadIdx.x, count, blockDim.x);
    UrnRecord& left = block.urns[0];
    UrnRecord& right = block.urns[1];
    add_to(left.occupancy_sum, -occupancy);
    add_to(right.occupancy_sum, occupancy);
    add_energy(left, negated(energy));
    add_energy(right, energy);
    if (threadIdx.x == 0) {
        const int gain = gain_from(count, block.leftward_crossings);
        left.content -= gain;
        right.content += gain;
    }
}

#endif

DEVICE void sort_by_time(const WorkSpace& crossings, int count) {
    clear_counters(crossings);
    __syncthreads();
    FOR_BLOCK(k, count) count_in_bucket(crossings, crossings.times[k], 0, BY_URN);
    __syncthreads();
    sort(crossings, count, BY_URN);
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
#if HAS_SPEEDS
    tally_urn_records(crossings, count);
#endif
}

#endif
