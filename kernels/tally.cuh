// Observables, from a step's crossings: the twin of gpusim/_billiard/cpu/tally.py. The sums are whole numbers, so the order
// in which threads add to them does not matter.
#pragma once
#include "sort.cuh"

DEVICE long long tick(const Job& job, double time) { return (long long)((time - job.t_burn) * job.tick_rate); }

// One warp adds the step to the sums of N_R - N_L and of its size, taking the crossings as they are listed.
DEVICE void add_to_sums(const Entries& crossings, int count, int surplus) {
    const long long last_tick = tick(block.job, block.end);
    const long long whole_step = lane() == 0 ? last_tick - tick(block.job, block.now) : 0;
    long long signed_sum = surplus * whole_step, absolute_sum = abs(surplus) * whole_step;
    ROLLED for (int first = 0; first < count; first += WARP) {
        const int k = first + lane();
        const unsigned leftward = vote(k < count && crossings.who[k] & 1);
        if (k < count) {
            const int before = surplus + 2 * lane() - 4 * count_below(leftward), change = crossings.who[k] & 1 ? -2 : 2;
            const long long ticks = last_tick - tick(block.job, crossings.time[k]);
            signed_sum += change * ticks;
            absolute_sum += (abs(before + change) - abs(before)) * ticks;
        }
        surplus += 2 * WARP - 4 * __popc(leftward);
    }
    if (signed_sum) add_to(block.ledger->signed_sum, signed_sum);
    if (absolute_sum) add_to(block.ledger->absolute_sum, absolute_sum);
    if (lane() == 0) add_to(block.ledger->crossings, count);
}

// `who` holds the gate that each crossing left.
DEVICE void tally(const Entries& crossings) {
    const int surplus = block.surplus, count = block.crossings, leftward = block.leftward, rightward = count - leftward;
    const bool averaging = block.now >= block.job.t_burn;
    if (averaging && surplus < 2 * leftward && -surplus < 2 * rightward) {  // the sign may change, so order matters
        clear_buckets(crossings);
        __syncthreads();
        FOR_BLOCK(k, count) count_bucket(crossings, crossings.time[k], 0);
        __syncthreads();
        sort(crossings, count, AS_ONE);
    }
    if (warp() == 0) {
        FOR_WARP(k, 0, count) {
            const int sample = min(int(crossings.time[k] * block.job.sample_rate) + 1, block.job.samples - 1);
            atomicAdd(&block.particles.flux[sample], crossings.who[k] & 1 ? 1 : -1);
        }
        if (averaging) add_to_sums(crossings, count, surplus);
    }
}
