// One thread block advances one realization, step by step: flight, gate count, reversal.
//
// This is the twin of gpusim/_billiard/cpu/step.py, and gives the same bits if compiled with --fmad=false.
// docs/method.md says why the steps are exact.
#include "gate.cuh"
#include "start.cuh"
#include "tally.cuh"
#include "urn.cuh"

// Blocks of 256 threads that a multiprocessor's registers are to hold. The newest architectures would spill at 4.
#if __CUDA_ARCH__ >= 1000
#define RESIDENT_BLOCKS 3
#else
#define RESIDENT_BLOCKS 4
#endif

extern __shared__ double shared_space[];

// One thread sets the clock.
DEVICE void plan_step(double now) {
    const Job& job = block.job;
    const double next_look = job.look == 0.0 ? INF : (block.looks + 1) * job.look;
    block.now = now;
    block.end = smaller(smaller(now + job.step, now < job.t_burn ? job.t_burn : job.t_end), next_look);
    block.looking = block.end == next_look;
    block.found = block.inbound[0] = block.inbound[1] = block.crossings = block.leftward = 0;
}

// List the particles that reach a mouth before `end`, or are inbound already, and return their number.
// If that is more than the list has room for, the list is incomplete.
DEVICE int flight(const Entries& entries) {
    const double end = block.end;
    ROLLED for (int first = warp() * PAGE + lane(); first - lane() < block.job.n; first += warps() * PAGE) {
        const double* const due = block.particles.due + first;
        unsigned arrivals = 0;
#pragma unroll
        for (int row = 0; row < PAGE / WARP; ++row) arrivals |= due[row * WARP] < end ? 1u << row : 0u;
        int k = atomicAdd(&block.found, __popc(arrivals));
        if (k + __popc(arrivals) > entries.room) continue;
        ROLLED for (; arrivals; arrivals &= arrivals - 1) entries.who[k++] = 2 * (first + (__ffs(arrivals) - 1) * WARP);
    }
    clear_buckets(entries);
    __syncthreads();
    return block.found;
}

// Send each decided particle back or across, and on through its urn. List the crossings for `tally`.
DEVICE void reversal(const Entries& entries, int count) {
    const Job& job = block.job;
    FOR_BLOCK(k, count) {
        const int i = entries.who[k] >> 1;
        const double due = block.particles.due[i], transit = block.particles.transit[i], turn = entries.time[k];
        const double crossing = due + fabs(transit);
        const bool back = crossing > turn;
        if (!back) {
            if (crossing >= block.end) continue;  // still inbound
            const int place = atomicAdd(&block.crossings, 1);
            entries.spare_time[place] = larger(crossing, block.now);
            entries.spare_who[place] = 2 * i + (transit > 0.0);
            if (transit > 0.0) atomicAdd(&block.leftward, 1);
        }
        const Aim in = block.particles.aim[i];
        const double stay = 2.0 * (back ? turn - due : fabs(transit)), side = back ? transit : -transit;
        const Passage out = channel_flight(job, in.y, in.sin, stay);
        if (block.particles.exits) block.particles.exits[i] = {due + stay, out.y, copysign(in.cos, side), out.flip * in.sin};

        const Flight round_urn = urn_flight(job, {out.y, out.flip * in.angle, in.cos, out.flip * in.sin});
        const double next = due + stay + round_urn.time;
        if (!(next >= block.end)) atomicExch((unsigned long long*)&block.ledger->status, (unsigned long long)EARLY_RETURN);
        block.particles.due[i] = next;
        block.particles.transit[i] = copysign(transit_time(job, next, round_urn.secant), side);
        block.particles.aim[i] = round_urn.aim;
    }
    __syncthreads();
}

// Returns false, with nothing changed, if the step's entries have no room.
DEVICE bool step(const Entries& entries) {
    const int count = flight(entries);
    const bool fits = count <= entries.room;
    if (fits) {
        gate_count(entries, count);
        reversal(entries, count);
        tally(swapped(entries));
    }
    __syncthreads();
    if (threadIdx.x == 0) {
        block.surplus += 2 * block.crossings - 4 * block.leftward;
        block.looks += fits && block.looking;
        block.budget -= block.found + block.job.n / 16 + 64;
        plan_step(fits ? block.end : block.now);
    }
    __syncthreads();
    return fits;
}

DEVICE bool usually_fits(const Job& job, int room) { return job.visit_rate * job.step <= room; }

DEVICE void set_up_block(const Job& job, Ledger& ledger, int room) {
    // About two buckets for each entry, in a whole number of pairs for each lane of lay_out.
    const int most = usually_fits(job, room) ? min(room, slots(job.n)) : slots(job.n);
    block.buckets = WARP * int(smaller(job.visit_rate * job.step / WARP + 1.0, most / (2 * WARP)));
    block.buckets_per_time = (block.buckets - 1) / job.step;
    block.crowded = 0;
    block.job = job;
    block.ledger = &ledger;
    block.looks = ledger.looks;
    block.surplus = int(ledger.surplus);
    plan_step(ledger.now);
}

// Step until t_end, or for about `budget` gate visits. The launch gives shared memory for `room` entries; a step
// with more is taken in `scratch`, which has room for every particle.
extern "C" __global__ void __launch_bounds__(256, RESIDENT_BLOCKS)
    advance(const Job* jobs, Ledger* ledgers, int* fluxes, double* states, const long long* offsets, Exit* exits,
            double* scratch, int room, int budget) {
    if (ledgers[blockIdx.x].status != RUNNING) return;
    if (threadIdx.x == 0) {
        const Job& job = jobs[blockIdx.x];
        const long long offset = offsets[blockIdx.x];
        set_up_block(job, ledgers[blockIdx.x], room);
        block.particles = particles_in(states, offset, job.n, fluxes + (long long)blockIdx.x * job.samples, exits);
        block.scratch = entries_in(scratch + offset / 2 * 7, slots(job.n));
        block.budget = budget;
    }
    __syncthreads();
    ROLLED while (block.now < block.job.t_end && block.budget >= 0) {
        if (!usually_fits(block.job, room) || !step(entries_in(shared_space, room))) step(block.scratch);
    }
    if (threadIdx.x == 0) {
        block.ledger->now = block.now;
        block.ledger->looks = block.looks;
        block.ledger->surplus = block.surplus;
    }
}
