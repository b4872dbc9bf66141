// One thread block advances one realization, step by step: flight, gate count, reversal.
//
// This is the twin of gpusim/_billiard/cpu/step.py, and gives the same bits if compiled with --fmad=false.
// docs/method.md says why the steps are exact.
#include "gate.cuh"
#include "start.cuh"

// The threads that a multiprocessor's registers are to hold, in one block or in several.
#if __CUDA_ARCH__ >= 1000  // these would spill at 1024
constexpr int RESIDENT_THREADS = TABLE_THREADS < 768 ? TABLE_THREADS : 768;
#else
constexpr int RESIDENT_THREADS = TABLE_THREADS;
#endif

extern __shared__ __align__(16) double shared_space[];

DEVICE bool is_gated(Real transit) { return !HAS_SECOND_CHANNEL || transit != 0; }

// One thread sets the clock.
DEVICE void plan_step(double now, long long slot, long long looks) {
    const Job& job = block.job;
    const double next_look = block.sampled ? (looks + 1) * job.gate_period : INF, slot_end = (slot + 1) * job.step;
    const bool averaging = !sooner(now, job.t_burn);
    const double halt = earlier(earlier(job.t_stop, averaging ? INF : job.t_burn), next_look), end = earlier(slot_end, halt);
    block.now = now, block.end = end, block.coarse_now = coarse(now);
    block.slot = slot, block.next_slot = slot + !sooner(end, slot_end);
    block.looks = looks, block.looking = !sooner(end, next_look), block.averaging = averaging;
    block.tagged = block.flying = block.passed = block.crowded = block.crossings = block.leftward = 0;
    block.inbound[0] = block.inbound[1] = block.unturned[0] = block.unturned[1] = 0;
}

// The top bit of each byte that equals the pattern's. No byte has its own top bit set.
DEVICE unsigned matches(unsigned tags, unsigned pattern) { return (0x80808080u - (tags ^ pattern)) & 0x80808080u; }

// Bit 8b + w of `found` stands for byte b of word w, from particle `first` on.
DEVICE void list_tagged(const Entries& entries, unsigned found, int first) {
    if (!found) return;
    int k = atomicAdd(&block.tagged, __popc(found));
    if (k + __popc(found) > entries.room) return;
    ROLLED do {
        const int bit = 31 - __clz(found);
        entries.who[k++] = first + (bit & 7) * 4 + (bit >> 3);
        found ^= 1u << bit;
    } while (found);
}

// List the particles that are tagged for this slot, and return their number.
// If that is more than the list has room for, the list is incomplete.
DEVICE int scan(const Entries& entries) {
    const unsigned pattern = 0x01010101u * unsigned(block.slot & (TAGS - 1));
    const int n = block.job.n;
    if (n <= 4 * blockDim.x) {  // there are threads enough for shorter lists each
        if (4 * threadIdx.x < n) list_tagged(entries, matches(((const unsigned*)block.particles.tags)[threadIdx.x], pattern) >> 7, 4 * threadIdx.x);
    } else {
        FOR_BLOCK(row, (n + 15) / 16) {
            const Words tags = ((const Words*)block.particles.tags)[row];
            const unsigned found = matches(tags.a, pattern) >> 7 | matches(tags.b, pattern) >> 6 |
                                   matches(tags.c, pattern) >> 5 | matches(tags.d, pattern) >> 4;
            list_tagged(entries, found, 16 * row);
        }
    }
    clear_buckets(entries);
    __syncthreads();
    return block.tagged;
}

DEVICE void retag(int i, double due) { block.particles.tags[i] = tag_for(due, block.slot_rate, block.next_slot); }

// List particle i in place k, as an entry if it is at a mouth or the seam before `end`, or is inbound already.
DEVICE void list_entry(const Entries& entries, int k, int i, Timing timing) {
    int kind = NO_ENTRY;
    if (sooner(timing.due, block.end) & !(FLIES_IN_STEPS && !is_gated(timing.transit))) {
        kind = is_gated(timing.transit) ? on_right(timing.transit) : AT_BOUNDARY;
        count_bucket(entries, entries.time[k] = kind == AT_BOUNDARY ? -1.0 : timing.due, kind);
    } else if (sooner(timing.due, INF)) {
        retag(i, timing.due);
    }
    entries.who[k] = 4 * i + kind;
}

// Those that must fly first are gathered, so that they fill their warps.
DEVICE void flight(const Entries& entries, int tagged) {
    FOR_BLOCK(k, tagged) {
        const int i = entries.who[k];
        const Timing timing = block.particles.records[i].timing;
        if (FLIES_IN_STEPS && !is_gated(timing.transit) && sooner(timing.due, block.end)) {
            entries.spare_who[atomicAdd(&block.flying, 1)] = k;
        } else {
            list_entry(entries, k, i, timing);
        }
    }
    __syncthreads();
    if (FLIES_IN_STEPS) {
        FOR_BLOCK(place, block.flying) {
            const int i = entries.who[entries.spare_who[place]];
            const Timing timing = fly(i);
            list_entry(entries, ((volatile int*)entries.spare_who)[place], i, timing);  // read anew, to spare a register
        }
        __syncthreads();
    }
}

// The crossings, with the passages of the seam that flights have made. They move to the scratch if they have no room.
DEVICE Entries with_passages(const Entries& crossings) {
    const int count = block.crossings, passed = min(block.passed, PASSAGES * slots(block.job.n));
    if (!passed) return crossings;
    const bool moving = count + passed > crossings.room;
    const Entries all = moving ? block.scratch : crossings;
    FOR_BLOCK(k, moving ? count : 0) all.time[k] = crossings.time[k], all.who[k] = crossings.who[k];
    FOR_BLOCK(k, passed) {
        const bool from_right = !is_negative(block.passages[k]);
        all.time[count + k] = fabs(block.passages[k]), all.who[count + k] = 4 * (block.job.n + k) + AT_BOUNDARY + from_right;
        if (from_right) atomicAdd(&block.leftward, 1);
    }
    __syncthreads();
    if (threadIdx.x == 0) block.crossings += passed;
    __syncthreads();
    return all;
}

// Send each decided particle back or across, and on through its urn. List the crossings for `tally`.
DEVICE void reversal(const Entries& entries, int count) {
    FOR_BLOCK(k, count) {
        const int i = entries.who[k] >> 2, kind = kind_of(entries.who[k]);
        if (kind == NO_ENTRY) continue;
        const Particle& particle = block.particles.records[i];
        const Timing timing = particle.timing;
        const double due = timing.due, span = fabs(timing.transit), turn = entries.time[k], crossing = due + span;
        const bool gated = !HAS_SECOND_CHANNEL || kind != AT_BOUNDARY, right = on_right(timing.transit);
        const bool back = gated & (k < block.unturned[kind & 1]) & sooner(turn, crossing);
        if (!back) {
            if (!sooner(crossing, block.end)) {  // still inbound
                block.particles.tags[i] = block.next_slot & (TAGS - 1);
                continue;
            }
            const int listed = atomicAdd(&block.crossings, 1);
            entries.spare_time[listed] = sooner(block.now, crossing) ? crossing : block.now;
            entries.spare_who[listed] = 4 * i + (gated ? 0 : AT_BOUNDARY) + right;
            if (right) atomicAdd(&block.leftward, 1);
        }
        const Leaving leaving = {i, gated, back == right, due, 2.0 * (back ? turn - due : span)};
        const Particle onward = next_entry(leaving, particle.aim);
        const double next = onward.timing.due;
        if (!FLIES_IN_STEPS && sooner(next, block.end) | sooner(INF, next)) fail(EARLY_RETURN);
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
        flight(entries, tagged);
        reversal(entries, gate_count(entries, tagged));
        tally(FLIES_IN_STEPS ? with_passages(swapped(entries)) : swapped(entries));
    }
    __syncthreads();
    if (threadIdx.x == 0) {
        block.surplus += 2 * block.crossings - 4 * block.leftward;
        block.budget -= block.tagged + block.flying * block.flying_cost + block.job.n / 64 + 64;
        // Those who have just left the channel get to a stop in a step of no length.
        if (FLIES_IN_STEPS && fits) block.catching_up = sooner(block.now, block.end) & !sooner(block.end, block.job.t_stop);
        plan_step(fits ? block.end : block.now, fits ? block.next_slot : block.slot, block.looks + (fits & block.looking));
    }
    __syncthreads();
    return fits;
}

DEVICE void set_up_block(const Job& job, Accumulators& accumulators, Particles particles, Walls walls, double* scratch, int room, int budget) {
    block.usually_fits = job.listed_rate * job.step <= room;
    // About two buckets for each entry.
    const int most = block.usually_fits ? min(room, slots(job.n)) : slots(job.n);
    block.buckets = 2 * int(smaller(0.5 * job.visit_rate * job.step + 8.0, double(most / 4 - 1)));
    block.share = (fours() + blockDim.x - 1) / blockDim.x;
    block.far_future = job.step * 0x1p32;
    block.buckets_per_unit = float(block.buckets - 1) / float(coarse(job.step) - coarse(0.0));
    block.job = job;
    block.sampled = job.gate_period != 0.0;
    block.tables[0] = table_of<Real>(job);
    if (HAS_SECOND_CHANNEL) block.tables[1] = table_of<Real>(job, true);
    block.slot_rate = slot_rate(job);
    block.accumulators = &accumulators;
    block.surplus = int(accumulators.surplus);
    block.particles = particles;
    block.scratch = entries_in(scratch, (1 + PASSAGES) * slots(job.n));
    if (FLIES_IN_STEPS) {
        block.walls = walls, block.passages = scratch + 7 * (block.scratch.room / 2);
        for (int right = 0; right < 2; ++right) block.rooms[right] = chamber_of(walls, job.walls + HEADER * right);
    }
    block.budget = budget, block.catching_up = 0, block.flying_cost = int(smaller(job.bounce_rate / job.listed_rate / 2, 1e3));
    plan_step(accumulators.now, slot_at(job, accumulators.now), accumulators.looks);
}

DEVICE bool is_catching_up() { return FLIES_IN_STEPS && block.catching_up; }

DEVICE void step_anywhere(int room) {
    if (!block.usually_fits || !step(entries_in(shared_space, room))) step(block.scratch);
}

DEVICE void store_accumulators() {
    block.accumulators->now = block.now;
    block.accumulators->looks = block.looks;
    block.accumulators->surplus = block.surplus;
}

// Step until t_stop, or for about `budget` gate visits. The launch gives shared memory for `room` entries; a step
// with more is taken in `scratch`, which has room for every particle.
extern "C" __global__ void __launch_bounds__(RESIDENT_THREADS, 1)
    advance(const Job* jobs, Accumulators* batch_accumulators, int* content_changes, long long* counts, Particle* records, unsigned char* tags,
            const long long* offsets, Exit* exits, double* scratch, const Real* reals, const int* integers,
            const Hint* hints, int room, int budget) {
    if (batch_accumulators[blockIdx.x].status != RUNNING) return;
    if (threadIdx.x == 0) {
        const Job& job = jobs[blockIdx.x];
        const long long offset = offsets[blockIdx.x], sample = (long long)blockIdx.x * job.samples;
        const Particles particles = {records + offset, tags + offset, content_changes + sample,
                                     counts ? counts + COUNT_ROWS * sample : nullptr, exits ? exits + offset : nullptr};
        set_up_block(job, batch_accumulators[blockIdx.x], particles, {reals, integers, hints}, scratch + scratch_before(offset), room, budget);
    }
    __syncthreads();
    ROLLED while ((sooner(block.now, block.job.t_stop) & (block.budget >= 0)) | is_catching_up()) step_anywhere(room);
    if (threadIdx.x == 0) store_accumulators();
}
