// Observables, from a step's crossings: the twin of gpusim/_billiard/cpu/tally.py. The sums are whole numbers, so the order
// in which threads add to them does not matter.
#pragma once
#include "sort.cuh"
#include "table.cuh"  // the host puts the table's own file from flights/ here

DEVICE long long tick(const Job& job, double time) { return (long long)((time - job.t_burn) * job.tick_rate); }

DEVICE int sample_after(double time) { return min(int(time * block.job.sample_rate) + 1, block.job.samples - 1); }

DEVICE int sample_of_look(double time) {
    const Job& job = block.job;
    const int first = time > job.t_burn ? int(job.t_burn * job.sample_rate + SAMPLE_SLACK) + 1 : 1;
    return min(max(int(time * job.sample_rate - SAMPLE_SLACK) + 1, first), job.samples - 1);
}

DEVICE void count_event(int row, int sample, int change) { add_to(block.particles.counts[row * block.job.samples + sample], change); }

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
    if (signed_sum) add_to(block.accumulators->signed_sum, signed_sum);
    if (absolute_sum) add_to(block.accumulators->absolute_sum, absolute_sum);
}

// One warp notes the crossings in the samples and the ledger's counts.
DEVICE void count_crossings(const Entries& crossings, int count) {
    int seam = 0, seam_leftward = 0;
    ROLLED for (int first = 0; first < count; first += WARP) {
        const int k = first + lane(), kind = k < count ? kind_of(crossings.who[k]) : 0;
        if (k < count) {
            const int sample = sample_after(crossings.time[k]), change = kind & 1 ? 1 : -1;
            atomicAdd(&block.particles.content_change[sample], change);
            if (block.particles.counts) {
                count_event(kind & AT_BOUNDARY ? SECOND_CROSSED : CROSSED, sample, 1);
                count_event(NET, sample, kind & AT_BOUNDARY ? 0 : -change);
            }
        }
        if (HAS_SECOND_CHANNEL) seam += __popc(vote(kind >= AT_BOUNDARY)), seam_leftward += __popc(vote(kind == AT_BOUNDARY + 1));
    }
    if (lane() == 0 && block.averaging && count) {
        add_to(block.accumulators->crossings, count - seam);
#if OWN_COUNTED
        add_to(block.accumulators->passages, count - seam - 2 * (block.leftward - seam_leftward));
        add_to(block.accumulators->second_passages, 2 * seam_leftward - seam);
        add_to(block.accumulators->second_crossings, seam);
#endif
    }
}

DEVICE void tally(const Entries& crossings) {
    const int surplus = block.surplus, count = block.crossings, leftward = block.leftward, rightward = count - leftward;
    if (block.averaging && surplus < 2 * leftward && -surplus < 2 * rightward) {  // the sign may change, so order matters
        clear_buckets(crossings);
        __syncthreads();
        FOR_BLOCK(k, count) count_bucket(crossings, crossings.time[k], 0);
        __syncthreads();
        sort(crossings, count, AS_ONE);
    }
    if (warp() == 0 && block.averaging) add_to_sums(crossings, count, surplus);
    if (warp() == min(1, warps() - 1)) count_crossings(crossings, count);
}
