// One thread block advances one realization, step by step. docs/method.md says why the steps are exact.
//
// A step has five stages, each in its own file: scan, flight, gate count, departure and tally. This is the twin of
// gpusim/_billiard/cpu/step.py, and gives the same bits if it is compiled with --fmad=false.
#include "departure.cuh"
#include "flight.cuh"
#include "gate_rules/rules.cuh"
#include "scan.cuh"
#include "start.cuh"
#include "tally.cuh"
#include "visit_log.cuh"

// A multiprocessor's registers must hold this many threads, in one block or in several. The host lowers THREAD_LIMIT
// if its compiler would spill registers otherwise.
constexpr int RESIDENT_THREADS = TABLE_THREADS < THREAD_LIMIT ? TABLE_THREADS : THREAD_LIMIT;

extern __shared__ __align__(16) double shared_memory[];

// One thread sets the clock for the step that begins at `now`. The step ends with its time slot, or earlier at
// t_burn, at t_stop, or at an instant that the gate rule asks for.
DEVICE void plan_step(double now, long long time_slot, long long gate_samples) {
    const Job& job = block.job;
    const double end_of_slot = (time_slot + 1) * job.step;
    const double stop_of_rule = latest_step_end(gate_samples);
    const bool is_averaging = !is_before(now, job.t_burn);
    const double stop = earlier(earlier(job.t_stop, is_averaging ? INF : job.t_burn), stop_of_rule);
    const double end = earlier(end_of_slot, stop);

    block.now = now;
    block.end = end;
    block.coarse_now = coarse(now);
    block.time_slot = time_slot;
    block.next_time_slot = is_before(end, end_of_slot) ? time_slot : time_slot + 1;
    block.gate_samples = gate_samples;
    block.ends_for_gate_rule = !is_before(end, stop_of_rule);
    block.is_averaging = is_averaging;
    block.scanned = block.flying = block.passages = block.crossings = block.leftward_crossings = block.is_crowded = 0;
}

// One thread charges the step to the budget, and plans the next step. If this one was not taken, it is planned again.
DEVICE void finish_step(bool was_taken) {
    if (!IS_NETWORK) block.surplus += 2 * block.crossings - 4 * block.leftward_crossings;
    const int fixed_cost = block.job.n / 64 + number_of_gates() + 62;
    block.budget -= block.scanned + block.flying * block.flight_cost + fixed_cost;
    if (FLIES_IN_STEPS && was_taken) {
        // Particles that have just left the channel have not flown yet. A step of no length takes them to t_stop.
        block.is_catching_up = is_before(block.now, block.end) & !is_before(block.end, block.job.t_stop);
    }
    const double now = was_taken ? block.end : block.now;
    const long long time_slot = was_taken ? block.next_time_slot : block.time_slot;
    plan_step(now, time_slot, block.gate_samples + (was_taken & block.ends_for_gate_rule));
}

// Take one step in this work space. If the step's entries do not fit, change nothing and return false.
DEVICE bool try_step(const WorkSpace& work) {
    const int count = scan(work);
    const bool fits = count <= work.capacity;
    if (fits) {
        fly_and_list_entries(work, count);
        // Reading the count again spares a register during the wall bounces.
        const int entries = find_reversals(work, FLIES_IN_STEPS ? read_again(block.scanned) : count);
        depart(work, entries);
        tally(FLIES_IN_STEPS ? with_passages(crossings_in(work)) : crossings_in(work));
    }
    __syncthreads();
    if (threadIdx.x == 0) finish_step(fits);
    __syncthreads();
    return fits;
}

// Take one step: in shared memory, which holds `capacity` entries, or else in global memory.
DEVICE void step(int capacity) {
    if (block.usually_fits && try_step(work_space_in(shared_memory, capacity))) return;
    try_step(block.scratch);
}

DEVICE bool is_catching_up() { return FLIES_IN_STEPS && block.is_catching_up; }

// Return the arrays that every realization has. All others are null.
DEVICE Realization realization_at(const Placement& at, Accumulators* own, Particle* particles, unsigned char* tags) {
    Realization realization = {};
    realization.accumulators = own;
    realization.particles = particles + at.particles;
    realization.tags = tags + at.particles;
    return realization;
}

// One thread prepares the block for a launch. `scratch` is this realization's part of the global work space.
DEVICE void set_up_block(const Job& job, const Realization& realization, const GeometryArrays& geometry,
                         double* scratch, int scratch_capacity, int capacity, int budget) {
    (Realization&)block = realization;
    block.job = job;
    block.channels[0] = gated_channel<Real>(job);
    if (HAS_SECOND_CHANNEL) block.channels[1] = second_channel<Real>(job);
    block.scratch = work_space_in(scratch, scratch_capacity);
    if (IS_NETWORK) {
        block.network = geometry.integers + job.walls;
        block.mouth_arc = Real(job.arc);
    }
    if (FLIES_IN_STEPS) {
        block.geometry = geometry;
        for (int urn = 0; urn < 2; ++urn) block.chambers[urn] = chamber_of(geometry, job.walls + HEADER * urn);
        block.passage_times = (double*)(block.scratch.counters + scratch_capacity);
        block.passage_labels = (Label*)(block.passage_times + PASSAGES * padded_size(job.n));
    }
    block.flight_cost = int(smaller(job.bounce_rate / job.listed_rate / 2, 1e3));
    block.budget = budget;

    block.usually_fits = job.listed_rate * job.step <= capacity && fewest_counters() <= capacity;
    choose_buckets(block.usually_fits ? min(capacity, scratch_capacity) : scratch_capacity);

    const Accumulators& accumulators = *realization.accumulators;
    set_up_tally();
#if CAN_LOG
    block.logged = int(accumulators.logged);
#endif
    block.slots_per_time = slots_per_time(job);
    if (IS_NETWORK || HAS_SPEEDS) block.last_tick = tick(job.t_end);
    block.is_catching_up = 0;
    plan_step(accumulators.now, time_slot_at(job, accumulators.now), accumulators.gate_samples);
}

// One thread writes back the accumulators that the block has kept in shared memory.
DEVICE void store_accumulators() {
    block.accumulators->now = block.now;
    block.accumulators->gate_samples = block.gate_samples;
#if !IS_NETWORK
    block.accumulators->surplus = block.surplus;
#endif
#if CAN_LOG
    block.accumulators->logged = block.logged;
#endif
}

// Each block advances its realization until t_stop, for about `budget` gate visits, or until its log is full.
// The launch must provide shared memory for `capacity` entries. `placements` says where each realization's part of the
// other arrays begins.
extern "C" __global__ void __launch_bounds__(RESIDENT_THREADS, 1)
    advance(const Job* jobs, const Placement* placements, Accumulators* accumulators, Particle* particles,
            unsigned char* tags, double* scratch, const Real* reals, const int* integers, const Hint* hints,
            int* content_changes, long long* counts, UrnRecord* urns, long long* net_crossings, double* exits,
            Visit* visits, int capacity, int budget) {
    if (accumulators[blockIdx.x].status != RUNNING) return;
    if (threadIdx.x == 0) {
        const Placement& at = placements[blockIdx.x];
        const Job& job = jobs[at.job];
        Realization realization = realization_at(at, accumulators + blockIdx.x, particles, tags);
        realization.content_change = content_changes + at.content_change;
        if (counts) realization.counts = counts + (long long)blockIdx.x * COUNT_ROWS * job.samples;
        if (exits) realization.exits = (Exit*)(exits + (EXIT_COLUMNS + IS_NETWORK) * at.particles);
        if (urns) realization.urns = urns + at.urns;
        if (IS_NETWORK) realization.net_crossings = net_crossings + at.net_crossings;
        if (visits) realization.visits = visits + at.visits;
        realization.log_capacity = at.log_capacity;
        set_up_block(job, realization, {reals, integers, hints}, scratch + at.scratch, at.scratch_capacity, capacity,
                     budget);
    }
    __syncthreads();
#if IS_NETWORK
    cache_network();
#endif
    ROLLED while ((is_before(block.now, block.job.t_stop) & (block.budget >= 0) & log_has_space()) | is_catching_up()) {
        step(capacity);
    }
    if (threadIdx.x == 0) store_accumulators();
}
