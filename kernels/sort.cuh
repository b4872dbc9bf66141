// Sort a step's events by gate, time and particle. This is the twin of gpusim/_billiard/cpu/sort.py.
//
// The times are nearly uniform. So a counting sort into buckets of time leaves each event among a few neighbours, and
// comparing it with those gives its rank. Entries from earlier steps need no order, and share the first bucket of their
// gate. Entries at the periodic boundary need none either, and share one last bucket.
#pragma once
#include "numbering.cuh"

// A bucket with more events than this, as from identical particles, calls for the general sort. A network
// allows more, since most particles may gather in a few of its urns, whose gates have no more buckets than the others.
constexpr int CROWDED_BUCKET = IS_NETWORK ? 192 : 48;

// The events are sorted into one group for each gate, or all into one group.
enum Grouping { BY_GATE, AS_ONE };

DEVICE int group_of(Label label, Grouping grouping) { return grouping == BY_GATE ? label.gate() : 0; }

// Four counters, which one instruction loads or stores.
struct alignas(16) Quartet {
    int a, b, c, d;
};

// A bucket's edge first counts its events. It then becomes the index where they begin, and lastly where they end.
DEVICE int* bucket_edges(const WorkSpace& work) { return (int*)(gate_states(work) + number_of_gates()); }

// After a sort, return the index at which the events of a group end.
DEVICE int end_of_group(const WorkSpace& work, int group) {
    return bucket_edges(work)[(group + 1) * block.buckets_per_gate - 1];
}

DEVICE int start_of_group(const WorkSpace& work, int group) { return group ? end_of_group(work, group - 1) : 0; }

// Return a time in units of about a millionth of a step, modulo 2^32. Adding a huge number leaves just that in the low
// word of the sum, at the cost of one float64 operation.
DEVICE unsigned coarse(double time) { return unsigned(__double_as_longlong(time + block.far_future)); }

// Return how many counters a work space needs at least: a state and two buckets for each gate, and a last quartet.
DEVICE int fewest_counters() { return 4 * number_of_gates() + 4; }

// Cut a full step into `count` equal parts.
DEVICE StepParts divide_step(int count) { return {count, float(count) / float(coarse(block.job.step) - coarse(0.0))}; }

// Return which of these parts holds a time within the step.
DEVICE int part_of_step(double time, const StepParts& parts) {
    return min(int(float(int(coarse(time) - block.coarse_now)) * parts.per_unit), parts.count - 1);
}

// One thread chooses the buckets for a launch: about two for each entry, as far as `counters` integers allow.
DEVICE void choose_buckets(int counters) {
    const Job& job = block.job;
    const int gates = number_of_gates();
    const int most = 2 + (counters - fewest_counters()) / gates;
    const int per_gate = int(smaller((2.0 * job.visit_rate * job.step + 28.0) / gates + 2.0, double(most)));
    block.far_future = job.step * 0x1p32;
    block.bucket_count = gates * per_gate;
    block.buckets_per_gate = per_gate;
    block.gate_buckets = divide_step(per_gate - 1);  // the first bucket of each gate is for earlier times
    block.quartets = block.bucket_count / 4 + 1;
    block.quartets_per_thread = (block.quartets + blockDim.x - 1) / blockDim.x;
}

// Return the bucket of an event. Each group has `buckets_per_gate` of them, in the order of time.
DEVICE int bucket_of(double time, int group) {
    const int within_step = part_of_step(time, block.gate_buckets) + 1;
    return (is_before(time, block.now) ? 0 : within_step) + group * block.buckets_per_gate;
}

// Set the gates' states and the buckets' edges to zero. A barrier must follow.
DEVICE void clear_counters(const WorkSpace& work) {
    FOR_BLOCK(k, number_of_gates() / 2 + block.quartets) ((Quartet*)work.counters)[k] = {};
    if (warp() == 0) block.before_warp[lane()] = 0;
}

// Add one event to the size of its bucket, and note if that makes the bucket crowded.
DEVICE void count_in_bucket(const WorkSpace& work, double time, int group) {
    const int earlier_events = atomicAdd(&bucket_edges(work)[bucket_of(time, group)], 1);
    if (earlier_events == CROWDED_BUCKET && !is_before(time, block.now)) atomicOr(&block.is_crowded, 1);
}

// Turn the buckets' sizes into the indices at which they begin. This is a prefix sum, in which each thread takes a run
// of buckets.
DEVICE void lay_out_buckets(const WorkSpace& work) {
    Quartet* const edges = (Quartet*)bucket_edges(work);
    const int first = threadIdx.x * block.quartets_per_thread;
    const int last = min(first + block.quartets_per_thread, block.quartets);
    int own_events = 0;
    int index = 0;
    if (warp() * WARP * block.quartets_per_thread < block.quartets) {
        ROLLED for (int k = first; k < last; ++k) {
            const Quartet sizes = edges[k];
            own_events += (sizes.a + sizes.b) + (sizes.c + sizes.d);
        }
        index = own_events;
        for (int distance = 1; distance < WARP; distance *= 2) {
            const int below = __shfl_up_sync(ALL_LANES, index, distance);
            index += lane() >= distance ? below : 0;
        }
        const int events_of_warp = __shfl_sync(ALL_LANES, index, WARP - 1);
        if (lane() > warp()) atomicAdd(&block.before_warp[lane()], events_of_warp);
    }
    __syncthreads();
    index += block.before_warp[warp()] - own_events;
    ROLLED for (int k = first; k < last; ++k) {
        const Quartet sizes = edges[k];
        edges[k] = {index, index + sizes.a, index + sizes.a + sizes.b, index + sizes.a + sizes.b + sizes.c};
        index += (sizes.a + sizes.b) + (sizes.c + sizes.d);
    }
}

// Copy each event to its bucket in the spare list, in any order.
DEVICE void fill_buckets(const WorkSpace& work, int count, Grouping grouping) {
    FOR_BLOCK(k, count) {
        const double time = work.times[k];
        const Label label = work.labels[k];
        const int group = group_of(label, grouping);
        if (group == NO_ENTRY) continue;
        const int index = atomicAdd(&bucket_edges(work)[bucket_of(time, group)], 1);
        work.spare_times[index] = time;
        work.spare_labels[index] = label;
    }
}

// Return whether the event at this index of the spare list comes before another one of its group.
DEVICE bool precedes(const WorkSpace& work, int index, double other_time, Label other_label) {
    const double time = work.spare_times[index];
    const bool wins_tie = work.spare_labels[index].tie_breaker() < other_label.tie_breaker();
    return is_before(time, other_time) | (!is_before(other_time, time) & wins_tie);
}

// Sort the spare list, however its times are spread. This is a bitonic sort whose comparisons all point the same way,
// so the count need not be a power of two.
DEVICE void general_sort(const WorkSpace& work, int count, Grouping grouping) {
    ROLLED for (int size = 2; size / 2 < count; size *= 2) {
        ROLLED for (int stride = size / 2; stride > 0; stride /= 2) {
            FOR_BLOCK(low, count) {
                const int high = low ^ (2 * stride == size ? size - 1 : stride);
                if (high < low || high >= count) continue;
                const double low_time = work.spare_times[low];
                const Label low_label = work.spare_labels[low];
                const Label high_label = work.spare_labels[high];
                const int low_group = group_of(low_label, grouping);
                const int high_group = group_of(high_label, grouping);
                if (high_group == low_group ? precedes(work, high, low_time, low_label) : high_group < low_group) {
                    work.spare_times[low] = work.spare_times[high];
                    work.spare_labels[low] = high_label;
                    work.spare_times[high] = low_time;
                    work.spare_labels[high] = low_label;
                }
            }
            __syncthreads();
        }
    }
}

// Return how many events of the spare list, from `first` up to `last`, come before the given one, which is among them.
DEVICE int count_preceding(const WorkSpace& work, int first, int last, double time, Label label) {
    int earlier_events = 0;
    int simultaneous_events = 0;
    const double* other = work.spare_times + first;
    ROLLED do {
        earlier_events += is_before(*other, time);
        simultaneous_events += __double_as_longlong(*other) == __double_as_longlong(time);
    } while (++other < work.spare_times + last);
    if (simultaneous_events == 1) return earlier_events;

    // Only the rare ties need the labels.
    int preceding = 0;
    ROLLED for (int k = first; k < last; ++k) preceding += precedes(work, k, time, label);
    return preceding;
}

// Copy each event back from the spare list, to its rank among the events of its bucket.
DEVICE void rank_within_buckets(const WorkSpace& work, int count, Grouping grouping, bool is_sorted_already) {
    FOR_BLOCK(k, count) {
        const double time = work.spare_times[k];
        const Label label = work.spare_labels[k];
        int rank = k;
        if (!is_sorted_already & !is_before(time, block.now)) {
            const int bucket = bucket_of(time, group_of(label, grouping));
            const int first = bucket_edges(work)[bucket - 1];
            rank = first + count_preceding(work, first, bucket_edges(work)[bucket], time, label);
        }
        work.times[rank] = time;
        work.labels[rank] = label;
    }
}

// Sort the list in place. Each event must have been through `count_in_bucket`, and a barrier must have followed.
// Events that are marked NO_ENTRY are dropped, and the number of the others is returned.
DEVICE int sort(const WorkSpace& work, int count, Grouping grouping) {
    const bool is_crowded = block.is_crowded;
    lay_out_buckets(work);
    __syncthreads();
    fill_buckets(work, count, grouping);
    __syncthreads();
    count = bucket_edges(work)[block.bucket_count];
    if (is_crowded) {
        if (threadIdx.x == 0) block.is_crowded = 0;
        general_sort(work, count, grouping);
    }
    rank_within_buckets(work, count, grouping, is_crowded);
    __syncthreads();
    return count;
}
