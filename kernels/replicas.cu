// The copies of splitting: the twin of gpusim/_billiard/cpu/replicas.py. They lie side by side, slots(n) records each.
#include "step.cu"

__shared__ bool going_on;

// One thread looks at the gas.
DEVICE void take_sample(Trial& trial, const int* bins, long long* histogram) {
    trial.order_parameter = abs(block.surplus);
    trial.least = min(trial.least, trial.order_parameter);
    trial.most = max(trial.most, trial.order_parameter);
    trial.ended = ++trial.samples >= trial.most_samples || trial.order_parameter <= trial.low || trial.order_parameter >= trial.high;
    add_to(histogram[bins[trial.order_parameter]], 1);
}

constexpr int TRIAL_THREADS = __CUDACC_VER_MAJOR__ >= 13 || !HAS_SECOND_CHANNEL ? 768 : FLIES_IN_STEPS ? 512 : 640;  // more would spill

// Each block takes one leg further, for about `budget` gate visits. A job's t_end is the time between two looks.
extern "C" __global__ void __launch_bounds__(RESIDENT_THREADS < TRIAL_THREADS ? RESIDENT_THREADS : TRIAL_THREADS, 1)
    explore(const Job* jobs, const TrialOffsets* errands, Trial* trials, Accumulators* batch_accumulators, int* content_changes, Particle* records,
            unsigned char* tags, double* scratch, const int* bins, long long* histogram, const Real* reals,
            const int* integers, const Hint* hints, int room, int budget) {
    const TrialOffsets& errand = errands[blockIdx.x];
    if (threadIdx.x == 0) {
        const Particles particles = {records + errand.particles, tags + errand.particles, content_changes + blockIdx.x, nullptr, nullptr};
        set_up_block(jobs[errand.job], batch_accumulators[blockIdx.x], particles, {reals, integers, hints}, scratch + scratch_before(errand.particles), room, budget);
    }
    ROLLED for (bool first = true;; first = false) {
        if (threadIdx.x == 0) {
            if (!first) take_sample(trials[blockIdx.x], bins + errand.bins, histogram + errand.histogram);
            going_on = !trials[blockIdx.x].ended && block.budget >= 0 && block.accumulators->status == RUNNING;
            block.job.t_burn = block.job.t_stop = block.now + jobs[errand.job].t_end;
            plan_step(block.now, block.slot, 0);
        }
        __syncthreads();
        if (!going_on) break;
        ROLLED while (sooner(block.now, block.job.t_stop) | is_catching_up()) step_anywhere(room);
        __syncthreads();
    }
    if (threadIdx.x == 0) store_accumulators();
}

// A block copies one page of one parent, and kicks its particles.
extern "C" __global__ void branch(const Job* jobs, const Branching* births, Particle* records, unsigned char* tags, double kick) {
    const Branching birth = births[blockIdx.x];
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
