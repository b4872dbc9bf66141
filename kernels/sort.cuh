// Order a step's events by gate, time and particle.
//
// The times are nearly uniform, so a counting sort leaves each event among a few neighbours, and comparing it with
// those gives its rank. Entries from earlier steps need no order, and share the first bucket of their gate.
#pragma once
#include "memory.cuh"

constexpr int CROWD = 48;  // a fuller bucket calls for a general sort
constexpr int BY_GATE = 1, AS_ONE = 0;  // masks for `who`

// A time in about millionths of a step, modulo 2^32: one float64 addition leaves that in the sum's low word.
DEVICE unsigned coarse(double time) { return unsigned(__double_as_longlong(time + block.far_future)); }

DEVICE int bucket_of(double time, int gate) {
    const float place = float(int(coarse(time) - block.coarse_now)) * block.buckets_per_unit;
    const int fresh = min(int(place) + 1, block.buckets - 1);
    return (sooner(time, block.now) ? 0 : fresh) + gate * block.buckets;
}

DEVICE void clear_buckets(const Entries& entries) { FOR_BLOCK(b, 2 * block.buckets) entries.edge[b] = 0; }

DEVICE void count_bucket(const Entries& entries, double time, int gate) {
    const int before = atomicAdd(&entries.edge[bucket_of(time, gate)], 1);
    if (before == CROWD && !sooner(time, block.now)) atomicOr(&block.crowded, 1);
}

// One warp turns the buckets' sizes into their first places.
DEVICE void lay_out(const Entries& entries) {
    const int share = 2 * block.buckets / WARP;
    int* const edge = entries.edge + lane() * share;
    int own = 0;
    ROLLED for (int b = 0; b < share; b += 2) own += edge[b] + edge[b + 1];
    int place = own;
    for (int distance = 1; distance < WARP; distance *= 2) {
        const int below = __shfl_up_sync(ALL_LANES, place, distance);
        place += lane() >= distance ? below : 0;
    }
    place -= own;
    ROLLED for (int b = 0; b < share; b += 2) {
        const int first = edge[b], second = edge[b + 1];
        edge[b] = place;
        edge[b + 1] = place + first;
        place += first + second;
    }
}

// Afterwards, each edge is its bucket's end.
DEVICE void fill_buckets(const Entries& entries, int count, int mask) {
    FOR_BLOCK(k, count) {
        const double time = entries.time[k];
        const int who = entries.who[k], place = atomicAdd(&entries.edge[bucket_of(time, who & mask)], 1);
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
                if ((who ^ other) & mask ? who & 1 : precedes(entries, high, time, who)) {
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
DEVICE void sort(const Entries& entries, int count, int mask) {
    const bool crowded = block.crowded;
    if (warp() == 0) lay_out(entries);
    __syncthreads();
    fill_buckets(entries, count, mask);
    __syncthreads();
    if (crowded) {
        if (threadIdx.x == 0) block.crowded = 0;
        network_sort(entries, count, mask);
    }
    finish_sort(entries, count, mask, crowded);
    __syncthreads();
}
