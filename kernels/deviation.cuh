// The tally's part for a network's chi, which is proportional to the time average of the deviation. The deviation is
// the sum of |K * content - N| over the K urns.
//
// What a crossing adds to an urn's term depends on whether the urn is above or below the mean at that instant. So the
// order of the crossings matters, but only while an urn passes the mean. The step is therefore cut into buckets of
// time for each urn, and a prefix sum over their gains and losses gives the content at the beginning of each bucket.
// A crossing looks at the others in its bucket only if the content can pass the mean there.
#pragma once
#include "sort.cuh"
#include "urn_records.cuh"

// A change of content has the number 2k if it is the gain from crossing k, and 2k + 1 if it is the loss.
DEVICE bool is_loss(int change) { return change & 1; }

DEVICE int urn_of_change(Label crossing, int change) {
    return urn_of(is_loss(change) ? crossing.gate() : crossing.gate() ^ 1);
}

// While the crossings are tallied, the counters and the spare list are free. These are the views of them.

// An urn's excess is its content less N / K, rounded down. This holds the excesses at the beginning of the step.
DEVICE int* excesses(const WorkSpace& crossings) { return crossings.counters; }

// Each bucket has two counters: its gains, and its losses with a minus sign. The prefix sum turns each counter into the
// sum of all before it.
DEVICE int* gains_before(const WorkSpace& crossings, int bucket) { return bucket_edges(crossings) + 2 * bucket; }

// The changes of a bucket form a linked list, which begins at the last one that was added.
DEVICE int* last_changes(const WorkSpace& crossings) { return (int*)crossings.spare_labels; }
DEVICE int* previous_changes(const WorkSpace& crossings) { return (int*)crossings.spare_times; }

// No thread follows a longer list than this. Only many particles that cross at almost the same time make one.
constexpr int LONGEST_LIST = 1024;

// One thread divides the step into as many buckets for each urn as the counters allow.
DEVICE void choose_urn_buckets() {
    block.urn_buckets = divide_step(block.bucket_count / (2 * number_of_urns()));
    block.mean_content = block.job.n / number_of_urns();
    block.rise_at_mean = number_of_urns() - 2 * (block.job.n % number_of_urns());
}

DEVICE int first_bucket_of(int urn) { return urn * block.urn_buckets.count; }

// Return what a change adds to the deviation, given its urn's excess just before it.
DEVICE int deviation_change(int change, int excess) {
    const int lower_excess = is_loss(change) ? excess - 1 : excess;
    const int rise = lower_excess > 0 ? number_of_urns() : lower_excess < 0 ? -number_of_urns() : block.rise_at_mean;
    return is_loss(change) ? -rise : rise;
}

// Put each change into its bucket, and note each urn's excess.
DEVICE void fill_urn_buckets(const WorkSpace& crossings, int count) {
    FOR_BLOCK(urn, number_of_urns()) excesses(crossings)[urn] = int(block.urns[urn].content) - block.mean_content;
    FOR_BLOCK(k, count) {
        const Label crossing = crossings.labels[k];
        const int part = part_of_step(crossings.times[k], block.urn_buckets);
        for (int change = 2 * k; change < 2 * k + 2; ++change) {
            const int bucket = first_bucket_of(urn_of_change(crossing, change)) + part;
            atomicAdd(gains_before(crossings, bucket) + is_loss(change), is_loss(change) ? -1 : 1);
            previous_changes(crossings)[change] = atomicExch(&last_changes(crossings)[bucket], change);
        }
    }
}

// Return an excess from which `deviation_change` gets the right answer for a change at this time. It is the true excess
// just before the change, or else one on the same side of the mean.
DEVICE int excess_before(const WorkSpace& crossings, int change, int urn, double time) {
    const int bucket = first_bucket_of(urn) + part_of_step(time, block.urn_buckets);
    const int* const sums = gains_before(crossings, bucket);
    const int gains = sums[1] - sums[0];
    const int losses = sums[1] - sums[2];
    int excess = excesses(crossings)[urn] + sums[0] - *gains_before(crossings, first_bucket_of(urn));
    if ((excess - losses > 0) | (excess + gains <= 0) | (gains + losses == 1)) return excess;
    if (gains + losses > LONGEST_LIST) {
        atomicOr(&block.is_crowded, 1);
        return excess;
    }
    int other = last_changes(crossings)[bucket];
    ROLLED for (int left = gains + losses; left > 0; --left) {
        const double other_time = crossings.times[other >> 1];
        const bool is_earlier = is_before(other_time, time) | (!is_before(time, other_time) & (other < change));
        if (is_earlier) excess += is_loss(other) ? -1 : 1;
        other = previous_changes(crossings)[other];
    }
    return excess;
}

// Return this thread's share of what the crossings add to the integral of the deviation.
DEVICE long long integrate_by_buckets(const WorkSpace& crossings, int count) {
    long long integral = 0;
    FOR_BLOCK(k, count) {
        const double time = crossings.times[k];
        const Label crossing = crossings.labels[k];
        int added = 0;
        for (int change = 2 * k; change < 2 * k + 2; ++change) {
            added += deviation_change(change, excess_before(crossings, change, urn_of_change(crossing, change), time));
        }
        integral += added * remaining_ticks(time);
    }
    return integral;
}

// Return the same for a step with a crowded bucket. The crossings are sorted, and one thread takes them in turn.
DEVICE long long integrate_in_order(const WorkSpace& crossings, int count) {
    general_sort(swapped(crossings), count, AS_ONE);
    long long integral = 0;
    ROLLED for (int change = 0; threadIdx.x == 0 && change < 2 * count; ++change) {
        int& excess = excesses(crossings)[urn_of_change(crossings.labels[change >> 1], change)];
        integral += deviation_change(change, excess) * remaining_ticks(crossings.times[change >> 1]);
        excess += is_loss(change) ? -1 : 1;
    }
    __syncthreads();
    return integral;
}

// Bring each urn's content, and the deviation, to the end of the step.
DEVICE void update_contents(const WorkSpace& crossings) {
    FOR_BLOCK(urn, number_of_urns()) {
        const int* const sums = gains_before(crossings, first_bucket_of(urn));
        const int gain = sums[2 * block.urn_buckets.count] - sums[0];
        if (!gain) continue;
        const long long content = excesses(crossings)[urn] + block.mean_content;
        const long long before = number_of_urns() * content - block.job.n;
        const long long after = number_of_urns() * (content + gain) - block.job.n;
        block.urns[urn].content = content + gain;
        add_to(block.accumulators->deviation, llabs(after) - llabs(before));
    }
}

// Add the step's crossings to the urns' contents, to the deviation and to its integral.
DEVICE void tally_deviation(const WorkSpace& crossings, int count) {
    clear_counters(crossings);
    if (threadIdx.x == 0) block.is_crowded = 0;
    __syncthreads();
    fill_urn_buckets(crossings, count);
    __syncthreads();
    lay_out_buckets(crossings);
    __syncthreads();
    update_contents(crossings);
    long long integral = integrate_by_buckets(crossings, count);
    __syncthreads();
    if (block.is_crowded) integral = integrate_in_order(crossings, count);
    if (integral) add_to(block.accumulators->absolute_sum, integral);
}
