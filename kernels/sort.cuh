// Order a step's events by gate, time and particle.
//
// The times are nearly uniform, so a counting sort leaves each event among a few neighbours, and comparing it with
// those gives its rank. Entries from earlier steps need no order, and share the first bucket of their gate.
// Nor do those of the seam, which come last.
#pragma once
#include "memory.cuh"

constexpr int CROWD = 48;  // a fuller bucket calls for a general sort
constexpr int BY_GATE = 3, AS_ONE = 0;  // masks for `who`

// A time in about millionths of a step, modulo 2^32: one float64 addition leaves that in the sum's low word.
DEVICE unsigned coarse(double time) { return unsigned(__double_as_longlong(time + block.far_future)); }

DEVICE int bucket_of(double time, int gate) {
    const float place = float(int(coarse(time) - block.coarse_now)) * block.buckets_per_unit;
    const int fresh = min(int(place) + 1, block.buckets - 1);
    return (sooner(time, block.now) ? 0 : fresh) + gate * block.buckets;
}

struct alignas(16) Four {
    int a, b, c, d;
};

DEVICE int fours() { return block.buckets / 2 + 1; }

DEVICE void clear_buckets(const Entries& entries) {
    FOR_BLOCK(k, fours()) ((Four*)entries.edge)[k] = {};
    if (warp() == 0) block.below[lane()] = 0;
}

DEVICE void count_bucket(const Entries& entries, double time, int gate) {
    const int before = atomicAdd(&entries.edge[bucket_of(time, gate)], 1);
    if (before == CROWD && !sooner(time, block.now)) atomicOr(&block.crowded, 1);
}

// Turn the buckets' sizes into their first places. Each thread takes a run of them.
DEVICE void lay_out(const Entries& entries) {
    Four* const edge = (Four*)entries.edge;
    const int first = threadIdx.x * block.share, last = min(first + block.share, fours());
    int own = 0, place = 0;
    if (warp() * WARP * block.share < fours()) {
        ROLLED for (int k = first; k < last; ++k) {
            const Four sizes = edge[k];
            own += (sizes.a + sizes.b) + (sizes.c + sizes.d);
        }
        place = own;
        for (int distance = 1; distance < WARP; distance *= 2) {
            const int below = __shfl_up_sync(ALL_LANES, place, distance);
            place += lane() >= distance ? below : 0;
        }
        const int total = __shfl_sync(ALL_LANES, place, WARP - 1);
        if (lane() > warp()) atomicAdd(&block.below[lane()], total);
    }
    __syncthreads();
    place += block.below[warp()] - own;
    ROLLED for (int k = first; k < last; ++k) {
        const Four sizes = edge[k];
        edge[k] = {place, place + sizes.a, place + sizes.a + sizes.b, place + sizes.a + sizes.b + sizes.c};
        place += (sizes.a + sizes.b) + (sizes.c + sizes.d);
    }
}

// Afterwards, each edge is its bucket's end.
DEVICE void fill_buckets(const Entries& entries, int count, int mask) {
    FOR_BLOCK(k, count) {
        const double time = entries.time[k];
        const int who = entries.who[k];
        if ((who & mask) == NO_ENTRY) continue;
        const int place = atomicAdd(&entries.edge[bucket_of(time, who & mask)], 1);
        entries.spare_time[place] = time;
        entries.spare_who[place] = who;
    }
}

DEVICE bool precedes(const Entries& entries, int place, double time, int who) {
    const double other = entries.spare_time[place];
    return sooner(other, time) | (!sooner(time, other) & (entries.spare_who[place] < who));
}

// A bitonic network whose comparisons all point one way, so that it takes any count.
DEVICE void network_sort(const Entries& entries, int count, int mask) {
    ROLLED for (int size = 2; size / 2 < count; size *= 2) {
        ROLLED for (int stride = size / 2; stride > 0; stride /= 2) {
            FOR_BLOCK(low, count) {
                const int high = low ^ (2 * stride == size ? size - 1 : stride);
                if (high < low || high >= count) continue;
                const double time = entries.spare_time[low];
                const int who = entries.spare_who[low], other = entries.spare_who[high];
                if ((who ^ other) & mask ? kind_of(other) < kind_of(who) : precedes(entries, high, time, who)) {
                    entries.spare_time[low] = entries.spare_time[high];
                    entries.spare_who[low] = other;
                    entries.spare_time[high] = time;
                    entries.spare_who[high] = who;
                }
            }
            __syncthreads();
        }
    }
}

DEVICE void finish_sort(const Entries& entries, int count, int mask, bool ordered) {
    FOR_BLOCK(place, count) {
        const double time = entries.spare_time[place];
        const int who = entries.spare_who[place];
        int rank = place;
        if (!ordered && !sooner(time, block.now)) {
            const int bucket = bucket_of(time, who & mask), last = entries.edge[bucket];
            int other = rank = entries.edge[bucket - 1];
            ROLLED do rank += precedes(entries, other, time, who);
            while (++other < last);
        }
        entries.time[rank] = time;
        entries.who[rank] = who;
    }
}

// Sort `time` and `who` in place, once each event has been through count_bucket, and a barrier.
// Returns how many are left without those that are NO_ENTRY.
DEVICE int sort(const Entries& entries, int count, int mask) {
    const bool crowded = block.crowded;
    lay_out(entries);
    __syncthreads();
    fill_buckets(entries, count, mask);
    __syncthreads();
    count = entries.edge[2 * block.buckets];
    if (crowded) {
        if (threadIdx.x == 0) block.crowded = 0;
        network_sort(entries, count, mask);
    }
    finish_sort(entries, count, mask, crowded);
    __syncthreads();
    return count;
}
