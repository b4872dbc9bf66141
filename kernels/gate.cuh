// The gate rules: the twin of gpusim/_billiard/cpu/gate.py. For each entry before its gate's `unturned`, they leave in
// entries.time when that gate next turns its inbound particles back.
#pragma once
#include "tally.cuh"

DEVICE int threshold_of(int gate) { return gate ? block.job.threshold : block.job.left_threshold; }

DEVICE double crossing_of(const Entries& entries, int k) {
    return entries.time[k] + fabs(block.particles.records[entries.who[k] >> 2].timing.transit);
}

// How many of held[first:last] have not reached x = 0 at `time`.
DEVICE int count_inbound(const double* held, int first, int last, double time) {
    int inbound = 0;
    ROLLED for (; last - first > WARP; first += WARP) inbound += __popc(vote(sooner(time, held[first + lane()])));
    return inbound + __popc(vote(first + lane() < last && sooner(time, held[first + lane()])));
}

// Pack those still inbound against `last`, and return where they begin.
DEVICE int forget_crossed(double* held, int first, int last, double time) {
    int kept = last;
    ROLLED for (int top = last - 1; top >= first; top -= WARP) {
        const double crossing = top - lane() >= first ? held[top - lane()] : time;
        const unsigned inbound = vote(sooner(time, crossing));
        __syncwarp();
        if (sooner(time, crossing)) held[kept - 1 - count_below(inbound)] = crossing;
        kept -= __popc(inbound);
    }
    __syncwarp();
    return kept;
}

// How far one gate's count has come. A gate with m inbound cannot overflow for the next T - m entries, so it is only
// counted after those.
struct Count {
    int next;      // the entry at which it is counted next
    int unturned;  // the first since its last reversal
    int reversals;
};

// The usual case, without a branch: VOTES votes cover all entries since the last reversal.
template <int VOTES>
DEVICE void count_briskly(const Entries& entries, Count& at, int last, int threshold) {
    ROLLED while ((at.next < last) & (at.next - at.unturned <= VOTES * WARP)) {
        const double time = entries.time[at.next];
        bool inbound[VOTES];
        int room = threshold;
        for (int k = 0, j = at.unturned + lane(); k < VOTES; ++k, j += WARP) {
            inbound[k] = sooner(time, entries.spare_time[min(j, at.next)]) & (j < at.next);
        }
        __syncwarp();
        for (int k = 0; k < VOTES; ++k) room -= __popc(vote(inbound[k]));
        const bool full = room <= 0;
        for (int k = 0, j = at.unturned + lane(); k < VOTES; ++k, j += WARP) {
            if (full & (j < at.next)) entries.time[j] = time;
        }
        at.reversals += full;
        at.unturned = full ? at.next + 1 : at.unturned;
        at.next += full ? threshold + 1 : room;
    }
}

// Any case, up to the next reversal.
DEVICE void count_to_reversal(const Entries& entries, Count& at, int last, int threshold) {
    double* const held = entries.spare_time;
    ROLLED for (int oldest = at.unturned; at.next < last;) {
        const double time = entries.time[at.next];
        if (at.next - oldest > 2 * threshold + WARP) oldest = forget_crossed(held, oldest, at.next, time);
        const int room = threshold - count_inbound(held, oldest, at.next, time);
        if (room <= 0) {
            __syncwarp();
            FOR_WARP(j, at.unturned, at.next) entries.time[j] = time;
            if (block.particles.counts && lane() == 0) count_event(REVERSED, sample_after(time), 1);
            at = {at.next + 1 + threshold, at.next + 1, at.reversals + 1};
            return;
        }
        at.next += room;
    }
}

// One warp runs one gate's count over its entries in order. Their crossing times are in spare_time.
DEVICE void run_gate(const Entries& entries, int gate, int first, int last) {
    const int threshold = threshold_of(gate);
    Count at = {first + threshold, first, 0};
    ROLLED while (at.next < last) {
        if (!block.particles.counts && threshold < 3 * WARP / 4) count_briskly<1>(entries, at, last, threshold);
        else if (!block.particles.counts) count_briskly<5>(entries, at, last, threshold);
        count_to_reversal(entries, at, last, threshold);
    }
    if (lane() == 0) {
        block.unturned[gate] = at.unturned;
        if (at.reversals && block.averaging) add_to(block.accumulators->reversals, at.reversals);
    }
}

DEVICE int exact_gates(const Entries& entries, int count) {
    count = sort(entries, count, BY_GATE);
    const int middle = entries.edge[block.buckets - 1], gated = entries.edge[2 * block.buckets - 1];
    FOR_BLOCK(k, gated) entries.spare_time[k] = crossing_of(entries, k);
    __syncthreads();
    ROLLED for (int gate = warp(); gate < 2; gate += warps()) run_gate(entries, gate, gate ? middle : 0, gate ? gated : middle);
    __syncthreads();
    return count;
}

// The plain count of both gates at `time`, reduced over the block.
DEVICE void sampled_gates(const Entries& entries, int count, double time) {
    int left = 0, right = 0;
    FOR_BLOCK(k, count) {
        const int kind = kind_of(entries.who[k]);
        const bool inbound = kind < AT_BOUNDARY && crossing_of(entries, k) > time;
        left += inbound && kind == LEFT_GATE;
        right += inbound && kind == RIGHT_GATE;
        entries.time[k] = time;
    }
    if (left) atomicAdd(&block.inbound[0], left);
    if (right) atomicAdd(&block.inbound[1], right);
    __syncthreads();
    if (threadIdx.x < 2 && block.inbound[threadIdx.x] > threshold_of(threadIdx.x)) {
        block.unturned[threadIdx.x] = count;
        if (block.averaging) add_to(block.accumulators->reversals, 1);
        if (block.particles.counts) count_event(REVERSED, sample_of_look(time), 1);
    }
    __syncthreads();
}

// Returns how many are listed now.
DEVICE int gate_count(const Entries& entries, int count) {
    if (count <= min(block.job.threshold, block.job.left_threshold)) return count;
    if (!block.sampled) return exact_gates(entries, count);
    if (block.looking) sampled_gates(entries, count, block.end);
    return count;
}
