// The kernels that run and copy replicas. This is the twin of gpusim/_billiard/cpu/trials.py, and
// gpusim/_base/replicas.py explains replicas and trials.
#include "step.cu"

// With more threads on a multiprocessor, `run_trials` would spill registers.
constexpr int TRIAL_THREADS = RESIDENT_THREADS < 768 ? RESIDENT_THREADS : 768;

__shared__ bool trial_goes_on;

// One thread notes the order parameter in the trial and in the histogram, and decides whether the trial has ended.
DEVICE void take_sample(Trial& trial, const int* bins, long long* histogram) {
    const long long order_parameter = abs(block.surplus);
    trial.order_parameter = order_parameter;
    trial.least = min(trial.least, order_parameter);
    trial.most = max(trial.most, order_parameter);
    trial.samples += 1;
    trial.ended = trial.samples >= trial.most_samples || order_parameter <= trial.low || order_parameter >= trial.high;
    add_to(histogram[bins[order_parameter]], 1);
}

// Each block takes one trial further, for about `budget` gate visits. A job's t_end is the time between two samples.
// The other arguments are those of `advance`.
extern "C" __global__ void __launch_bounds__(TRIAL_THREADS, 1)
    run_trials(const Job* jobs, const Placement* placements, Accumulators* accumulators, Particle* particles,
               unsigned char* tags, double* scratch, const Real* reals, const int* integers, const Hint* hints,
               int* content_changes, Trial* trials, const int* bins, long long* histograms, int capacity, int budget) {
    const Placement& at = placements[blockIdx.x];
    if (threadIdx.x == 0) {
        Realization replica = realization_at(at, accumulators + blockIdx.x, particles, tags);
        replica.content_change = content_changes + blockIdx.x;
        set_up_block(jobs[at.job], replica, {reals, integers, hints}, scratch + at.scratch, at.scratch_capacity,
                     capacity, budget);
    }
    // Each round runs to the next sample, and uses up some of the budget.
    ROLLED for (bool has_run = false;; has_run = true) {
        if (threadIdx.x == 0) {
            if (has_run) take_sample(trials[blockIdx.x], bins + at.bins, histograms + at.histogram);
            trial_goes_on = !trials[blockIdx.x].ended && block.budget >= 0 && block.accumulators->status == RUNNING;
            block.job.t_stop = block.now + jobs[at.job].t_end;
            block.job.t_burn = block.job.t_stop;  // a replica keeps no time averages
            plan_step(block.now, block.time_slot, 0);
        }
        __syncthreads();
        if (!trial_goes_on) break;
        ROLLED while (is_before(block.now, block.job.t_stop) | is_catching_up()) step(capacity);
        __syncthreads();
    }
    if (threadIdx.x == 0) store_accumulators();
}

// Each block copies one page of a parent's particles to its child. If `kick` is positive, it also disturbs them by
// about that much, so that the child's path parts from the parent's.
extern "C" __global__ void branch(const Job* jobs, const Branching* branchings, Particle* particles,
                                  unsigned char* tags, double kick) {
    const Branching branching = branchings[blockIdx.x];
    const Job& job = jobs[branching.job];
    const long long time_slot = time_slot_at(job, branching.now);
    FOR_BLOCK(k, PAGE) {
        const int particle = blockIdx.y * PAGE + k;
        Particle record = particles[branching.parent + particle];
        if (kick > 0.0 && particle < job.n) {
            // No start makes attempt number MOST_TRIES, so these random numbers are fresh.
            const Words counter = {unsigned(particle), MOST_TRIES, unsigned(branching.stream), job.key[2]};
            const Words words = philox(counter, job.key[0], job.key[1]);
            kick_particle(job, record, branching.now, kick, 2.0 * uniform(words.a) - 1.0, 2.0 * uniform(words.b) - 1.0);
        }
        particles[branching.child + particle] = record;
        tags[branching.child + particle] = first_tag(job, particle, record.timing.entry_time, time_slot);
    }
}
