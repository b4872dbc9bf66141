// One thread block advances one realization, step by step: flight, gate count, reversal.
//
// This is the twin of gpusim/_billiard/cpu/step.py, and gives the same bits if compiled with --fmad=false.
// docs/method.md says why the steps are exact.
#include "gate.cuh"
#include "start.cuh"
#include "tally.cuh"

// Blocks of 256 threads that a multiprocessor's registers are to hold. The newest architectures would spill at 4,
// and so would a second channel in float64 under CUDA 12.
#if __CUDA_ARCH__ >= 1000
constexpr int RESIDENT_BLOCKS = 3;
#elif __CUDACC_VER_MAJOR__ < 13
constexpr int RESIDENT_BLOCKS = HAS_SEAM && sizeof(Real) == 8 ? 3 : 4;
#else
constexpr int RESIDENT_BLOCKS = 4;
#endif

extern __shared__ double shared_space[];

DEVICE bool is_gated(Real transit) { return !HAS_SEAM || transit != 0; }

// One thread sets the clock.
DEVICE void plan_step(double now) {
    const Job& job = block.job;
    const double next_look = job.look == 0.0 ? INF : (block.looks + 1) * job.look;
    block.now = now;
    block.coarse_now = coarse(now);
    block.slot = block.next_slot;
    const double slot_end = (block.slot + 1) * job.step;
    block.end = smaller(smaller(slot_end, now < job.t_burn ? job.t_burn : job.t_end), next_look);
    block.next_slot = block.slot + (block.end == slot_end);
    block.looking = block.end == next_look;
    block.tagged = block.found = block.crowded = block.crossings = block.leftward = 0;
    block.inbound[0] = block.inbound[1] = block.ungated = block.outer[0] = block.outer[1] = 0;
}

// The top bit of each byte that equals the pattern's. No byte has its own top bit set.
DEVICE unsigned matches(unsigned tags, unsigned pattern) { return (0x80808080u - (tags ^ pattern)) & 0x80808080u; }

// List the particles that are tagged for this slot, and return their number.
// If that is more than the list has room for, the list is incomplete.
DEVICE int scan(const Entries& entries) {
    const unsigned pattern = 0x01010101u * unsigned(block.slot & (TAGS - 1));
    FOR_BLOCK(row, (block.job.n + 15) / 16) {
        const Words tags = ((const Words*)block.particles.tags)[row];
        unsigned found = matches(tags.a, pattern) >> 7 | matches(tags.b, pattern) >> 6 | matches(tags.c, pattern) >> 5 |
                         matches(tags.d, pattern) >> 4;
        int k = atomicAdd(&block.tagged, __popc(found));
        if (k + __popc(found) > entries.room) continue;
        ROLLED for (; found; found &= found - 1) entries.spare_who[k++] = 32 * row + __ffs(found) - 1;
    }
    clear_buckets(entries);
    __syncthreads();
    return block.tagged;
}

DEVICE void retag(int i, double due) { block.particles.tags[i] = tag_for(due, block.slot_rate, block.next_slot); }

// Of those, list the ones that reach a mouth before `end`, or are inbound already, and return their number.
// Those that are due at the seam meet no gate: they are listed from the far end, and counted in `ungated`.
DEVICE int flight(const Entries& entries, int tagged) {
    FOR_BLOCK(k, tagged) {
        const int bit = entries.spare_who[k], i = (bit >> 5 << 4) + (bit & 3) * 4 + (bit >> 3 & 3);
        const Timing timing = block.particles.records[i].timing;
        if (sooner(timing.due, block.end) && !is_gated(timing.transit)) {
            const int place = entries.room - 1 - atomicAdd(&block.ungated, 1);
            entries.time[place] = INF;
            entries.who[place] = 2 * i;
            atomicAdd(&block.outer[on_right(timing.transit)], 1);
        } else if (sooner(timing.due, block.end)) {
            const int place = atomicAdd(&block.found, 1), gate = on_right(timing.transit);
            entries.time[place] = timing.due;
            entries.who[place] = 2 * i + gate;
            count_bucket(entries, timing.due, gate);
        } else if (timing.due < INF) {
            retag(i, timing.due);
        }
    }
    __syncthreads();
    return block.found;
}

// Send each decided particle back or across, and on through its urn. List the crossings for `tally`.
DEVICE void reversal(const Entries& entries, int count) {
    const volatile int &gated = block.found, &ungated = block.ungated;  // read anew each time, to spare registers
    FOR_BLOCK(place, HAS_SEAM ? gated + ungated : count) {
        const int k = !HAS_SEAM || place < gated ? place : entries.room - 1 - (place - gated), i = entries.who[k] >> 1;
        const Particle& particle = block.particles.records[i];
        const Timing timing = particle.timing;
        const double due = timing.due, span = fabs(timing.transit), turn = entries.time[k], crossing = due + span;
        const bool back = sooner(turn, crossing);
        if (!back) {
            if (!sooner(crossing, block.end)) {  // still inbound
                block.particles.tags[i] = block.next_slot & (TAGS - 1);
                continue;
            }
            const int listed = atomicAdd(&block.crossings, 1);
            entries.spare_time[listed] = sooner(block.now, crossing) ? crossing : block.now;
            entries.spare_who[listed] = 2 * i + on_right(timing.transit);
            if (on_right(timing.transit)) atomicAdd(&block.leftward, 1);
        }
        const double stay = 2.0 * (back ? turn - due : span);
        const Leaving leaving = {i, is_gated(timing.transit), back == on_right(timing.transit), due, stay};
        const Particle onward = next_entry(leaving, particle.aim);
        const double next = onward.timing.due;
        if (!(next >= block.end)) atomicExch((unsigned long long*)&block.ledger->status, (unsigned long long)EARLY_RETURN);
        block.particles.records[i] = onward;
        retag(i, next);
    }
    __syncthreads();
}

// Returns false, with nothing changed, if the step's entries have no room.
DEVICE bool step(const Entries& entries) {
    const int tagged = scan(entries);
    const bool fits = tagged <= entries.room;
    if (fits) {
        const int count = flight(entries, tagged);
        gate_count(entries, count);
        reversal(entries, count);
        tally(swapped(entries));
    }
    __syncthreads();
    if (threadIdx.x == 0) {
        count_own();
        block.surplus += 2 * block.crossings - 4 * block.leftward;
        block.looks += fits && block.looking;
        block.budget -= block.tagged + block.job.n / 64 + 64;
        block.next_slot = fits ? block.next_slot : block.slot;
        plan_step(fits ? block.end : block.now);
    }
    __syncthreads();
    return fits;
}

DEVICE void set_up_block(const Job& job, Ledger& ledger, Particles particles, double* scratch, int room, int budget) {
    block.usually_fits = job.visit_rate * job.step <= room;
    // About two buckets for each entry, in a whole number of pairs for each lane of lay_out.
    const int most = block.usually_fits ? min(room, slots(job.n)) : slots(job.n);
    block.buckets = WARP * int(smaller(job.visit_rate * job.step / WARP + 1.0, double(most / (2 * WARP))));
    block.far_future = job.step * 0x1p32;
    block.buckets_per_unit = float(block.buckets - 1) / float(coarse(job.step) - coarse(0.0));
    block.job = job;
    block.tables[0] = table_of<Real>(job);
    if (HAS_SEAM) block.tables[1] = table_of<Real>(job, true);
    block.slot_rate = slot_rate(job);
    block.next_slot = slot_at(job, ledger.now);
    block.ledger = &ledger;
    block.looks = ledger.looks;
    block.surplus = int(ledger.surplus);
    block.particles = particles;
    block.scratch = entries_in(scratch, slots(job.n));
    block.budget = budget;
    plan_step(ledger.now);
}

DEVICE void step_anywhere(int room) {
    if (!block.usually_fits || !step(entries_in(shared_space, room))) step(block.scratch);
}

DEVICE void close_ledger() {
    block.ledger->now = block.now;
    block.ledger->looks = block.looks;
    block.ledger->surplus = block.surplus;
}

// Step until t_end, or for about `budget` gate visits. The launch gives shared memory for `room` entries; a step
// with more is taken in `scratch`, which has room for every particle.
extern "C" __global__ void __launch_bounds__(256, RESIDENT_BLOCKS)
    advance(const Job* jobs, Ledger* ledgers, int* fluxes, Particle* records, unsigned char* tags,
            const long long* offsets, Exit* exits, double* scratch, int room, int budget) {
    if (ledgers[blockIdx.x].status != RUNNING) return;
    if (threadIdx.x == 0) {
        const Job& job = jobs[blockIdx.x];
        const long long offset = offsets[blockIdx.x];
        const Particles particles = {records + offset, tags + offset, fluxes + (long long)blockIdx.x * job.samples, exits};
        set_up_block(job, ledgers[blockIdx.x], particles, scratch + offset / 2 * 7, room, budget);
    }
    __syncthreads();
    ROLLED while (block.now < block.job.t_end && block.budget >= 0) step_anywhere(room);
    if (threadIdx.x == 0) close_ledger();
}
