// The copies of splitting: the twin of gpusim/_billiard/cpu/copies.py. They lie side by side, slots(n) records each.
#include "step.cu"

// The twin of LEG in gpusim/_base/copies.py.
struct Leg {
    long long copy, low, high, most_looks, looks, level, least, most, ended;
};

__shared__ bool going_on;

// One thread looks at the gas.
DEVICE void look(Leg& leg, const int* bins, long long* histogram) {
    leg.level = abs(block.surplus);
    leg.least = min(leg.least, leg.level);
    leg.most = max(leg.most, leg.level);
    leg.ended = ++leg.looks >= leg.most_looks || leg.level <= leg.low || leg.level >= leg.high;
    add_to(histogram[bins[leg.level]], 1);
}

// Where a leg's things are among those of all tasks.
struct Errand {
    long long job, offset, bins, histogram;
};

constexpr int LEG_THREADS = __CUDACC_VER_MAJOR__ >= 13 || !HAS_SEAM ? 768 : FLIES_IN_STEPS ? 512 : 640;  // more would spill

// Each block takes one leg further, for about `budget` gate visits. A job's t_end is the time between two looks.
extern "C" __global__ void __launch_bounds__(RESIDENT_THREADS < LEG_THREADS ? RESIDENT_THREADS : LEG_THREADS, 1)
    explore(const Job* jobs, const Errand* errands, Leg* legs, Ledger* ledgers, int* fluxes, Particle* records,
            unsigned char* tags, double* scratch, const int* bins, long long* histogram, const Real* reals,
            const int* integers, const Hint* hints, int room, int budget) {
    const Errand& errand = errands[blockIdx.x];
    if (threadIdx.x == 0) {
        const Particles particles = {records + errand.offset, tags + errand.offset, fluxes + blockIdx.x, nullptr, nullptr};
        set_up_block(jobs[errand.job], ledgers[blockIdx.x], particles, {reals, integers, hints}, scratch + scratch_before(errand.offset), room, budget);
    }
    ROLLED for (bool first = true;; first = false) {
        if (threadIdx.x == 0) {
            if (!first) look(legs[blockIdx.x], bins + errand.bins, histogram + errand.histogram);
            going_on = !legs[blockIdx.x].ended && block.budget >= 0 && block.ledger->status == RUNNING;
            block.job.t_burn = block.job.t_stop = block.now + jobs[errand.job].t_end;
            plan_step(block.now, block.slot, 0);
        }
        __syncthreads();
        if (!going_on) break;
        ROLLED while (sooner(block.now, block.job.t_stop) | is_catching_up()) step_anywhere(room);
        __syncthreads();
    }
    if (threadIdx.x == 0) close_ledger();
}

struct Birth {
    long long job, parent, child, stream;  // the two copies by their offsets
    double now;
};

// A block copies one page of one parent, and kicks its particles.
extern "C" __global__ void branch(const Job* jobs, const Birth* births, Particle* records, unsigned char* tags, double kick) {
    const Birth birth = births[blockIdx.x];
    const Job& job = jobs[birth.job];
    const long long slot = slot_at(job, birth.now);
    FOR_BLOCK(k, PAGE) {
        const int i = blockIdx.y * PAGE + k;
        Particle particle = records[birth.parent + i];
        if (kick > 0.0 && i < job.n) {
            const Words words = philox({unsigned(i), MOST_TRIES, unsigned(birth.stream), job.key[2]}, job.key[0], job.key[1]);
            kicked(job, particle, birth.now, kick, 2.0 * uniform(words.a) - 1.0, 2.0 * uniform(words.b) - 1.0);
        }
        const double due = particle.timing.due;
        records[birth.child + i] = particle;
        tags[birth.child + i] = due < INF ? tag_for(due, slot_rate(job), slot) : i % TAGS;
    }
}
