// The gate rules: the twin of gpusim/_billiard/cpu/gate.py. Each rule leaves in entries.time when that entry's gate next
// turns its inbound particles back, or infinity.
#pragma once
#include "sort.cuh"

DEVICE double crossing_of(const Entries& entries, int k) {
    return entries.time[k] + fabs(block.particles.records[entries.who[k] >> 1].timing.transit);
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

// One warp runs one gate's count over its entries in order, and returns the number of reversals.
// A gate with m inbound cannot overflow for the next T - m entries, so it is only counted after those.
DEVICE int run_gate(const Entries& entries, int first, int last, int threshold) {
    double* const held = entries.spare_time;
    int reversals = 0, unturned = first, oldest = first, i = first + threshold;
    if (i < last) FOR_WARP(j, first, last) held[j] = crossing_of(entries, j);
    __syncwarp();
    ROLLED while (i < last) {
        const double time = entries.time[i];
        int room = threshold;
        if (i - oldest <= WARP) {  // the usual case for small thresholds, which one vote settles
            room -= __popc(vote(sooner(time, held[min(oldest + lane(), i)]) && oldest + lane() < i));
        } else {
            if (i - oldest > 2 * threshold + WARP) oldest = forget_crossed(held, oldest, i, time);
            room -= count_inbound(held, oldest, i, time);
        }
        if (room > 0) {
            i += room;
        } else {
            __syncwarp();
            FOR_WARP(j, unturned, i) entries.time[j] = time;
            ++reversals;
            unturned = oldest = i + 1;
            i = oldest + threshold;
        }
    }
    __syncwarp();
    FOR_WARP(j, unturned, last) entries.time[j] = INF;
    return reversals;
}

// These two return the reversals that this thread is to report.
DEVICE int exact_gates(const Entries& entries, int count) {
    sort(entries, count, BY_GATE);
    int reversals = 0;
    ROLLED for (int gate = warp(); gate < 2; gate += warps()) {
        const int middle = entries.edge[block.buckets - 1];
        reversals += run_gate(entries, gate ? middle : 0, gate ? count : middle, block.job.threshold);
    }
    return lane() == 0 ? reversals : 0;
}

// The plain count of both gates at `time`, reduced over the block.
DEVICE int sampled_gates(const Entries& entries, int count, double time) {
    int left = 0, right = 0;
    FOR_BLOCK(k, count) {
        const bool inbound = crossing_of(entries, k) > time;
        left += inbound && !(entries.who[k] & 1);
        right += inbound && entries.who[k] & 1;
    }
    if (left) atomicAdd(&block.inbound[0], left);
    if (right) atomicAdd(&block.inbound[1], right);
    __syncthreads();
    const bool left_full = block.inbound[0] > block.job.threshold, right_full = block.inbound[1] > block.job.threshold;
    FOR_BLOCK(k, count) entries.time[k] = (entries.who[k] & 1 ? right_full : left_full) ? time : INF;
    return threadIdx.x == 0 ? left_full + right_full : 0;
}

DEVICE void gate_count(const Entries& entries, int count) {
    int reversals = 0;
    if (count <= block.job.threshold || (block.job.look != 0.0 && !block.looking)) {
        FOR_BLOCK(k, count) entries.time[k] = INF;
    } else if (block.looking) {
        reversals = sampled_gates(entries, count, block.end);
    } else {
        reversals = exact_gates(entries, count);
    }
    if (reversals && block.now >= block.job.t_burn) add_to(block.ledger->reversals, reversals);
    __syncthreads();
}
