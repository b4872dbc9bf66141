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

// Each block takes one leg further, for about `budget` gate visits.
extern "C" __global__ void __launch_bounds__(256, 3)
    explore(const Job* job, Leg* legs, Ledger* ledgers, int* fluxes, Particle* records, unsigned char* tags,
            double* scratch, const int* bins, long long* histogram, double period, int room, int budget) {
    if (threadIdx.x == 0) {
        const long long size = slots(job->n), offset = legs[blockIdx.x].copy * size;
        const Particles particles = {records + offset, tags + offset, fluxes + blockIdx.x, nullptr};
        set_up_block(*job, ledgers[blockIdx.x], particles, scratch + blockIdx.x * size / 2 * 7, room, budget);
        block.next_slot = block.slot;
    }
    ROLLED for (bool first = true;; first = false) {
        if (threadIdx.x == 0) {
            if (!first) look(legs[blockIdx.x], bins, histogram);
            going_on = !legs[blockIdx.x].ended && block.budget >= 0;
            block.job.t_burn = block.job.t_end = block.now + period;
            plan_step(block.now);
        }
        __syncthreads();
        if (!going_on) break;
        ROLLED while (block.now < block.job.t_end) step_anywhere(room);
        __syncthreads();
    }
    if (threadIdx.x == 0) close_ledger();
}

struct Birth {
    long long parent, child, stream;
    double now;
};

// A block copies one page of one parent, and kicks its particles.
extern "C" __global__ void branch(const Job* jobs, const Birth* births, Particle* records, unsigned char* tags, double kick) {
    const Job& job = jobs[0];
    const Birth birth = births[blockIdx.x];
    const long long slot = slot_at(job, birth.now);
    FOR_BLOCK(k, PAGE) {
        const int i = blockIdx.y * PAGE + k;
        Particle particle = records[birth.parent * slots(job.n) + i];
        double& due = particle.timing.due;
        if (kick > 0.0 && due >= birth.now && due < INF) {
            const Words words = philox({unsigned(i), MOST_TRIES, unsigned(birth.stream), job.key[2]}, job.key[0], job.key[1]);
            const double wall = particle.timing.transit == 0 ? job.second_half_width : job.half_width;
            const double y = particle.aim.y + smaller(kick, wall) * (2.0 * uniform(words.b) - 1.0);
            due = birth.now + fabs(due - birth.now + kick * (2.0 * uniform(words.a) - 1.0));
            particle.aim.y = Real(fabs(y) > wall ? copysign(2.0 * wall, y) - y : y);
        }
        records[birth.child * slots(job.n) + i] = particle;
        tags[birth.child * slots(job.n) + i] = due < INF ? tag_for(due, slot_rate(job), slot) : i % TAGS;
    }
}
