// What the threads of one block share while they advance their realization.
#pragma once
#include "geometry.cuh"
#include "particle.cuh"
#include "work_space.cuh"

// The arrays of one realization in global memory.
struct Realization {
    Accumulators* accumulators;
    Particle* particles;
    unsigned char* tags;       // times.cuh explains these
    int* content_change;       // how much the left urn, or each urn of a network, has gained since the sample before
    long long* counts;         // this is null unless counts are recorded
    Exit* exits;               // this is null unless snapshots are taken
    UrnRecord* urns;           // only a network or a run with speeds has these
    long long* net_crossings;  // only a network has these, one for each channel
    Visit* visits;             // this is the buffer of the log, if there is one
    int log_capacity;
};

// A division of a step's time into equal parts.
struct StepParts {
    int count;
    float per_unit;  // the unit is that of `coarse` times; see sort.cuh
};

// Registers are scarce, so all that is the same for every thread is kept here, in shared memory.
struct Block : Realization {
    // These stay the same during a launch.
    Job job;
    Channel<Real> channels[2];  // the gated channel and the second one
    WorkSpace scratch;          // the work space in global memory, which can hold any step
    int usually_fits;           // whether a step is first tried in shared memory
    int flight_cost;            // the work of one particle's wall bounces, in gate visits

    // Only a `Table` uses these.
    GeometryArrays geometry;
    Chamber chambers[2];    // the left one and the right one
    double* passage_times;  // this and the next list the step's passages of the periodic boundary
    Label* passage_labels;

    // Only a network uses these; see numbering.cuh and deviation.cuh.
    const int* network;  // the integers that describe its gates
    Real mouth_arc;      // the job's arc in the precision of the flights, but not on their grain
    StepParts urn_buckets;
    int mean_content;  // N / K, rounded down
    int rise_at_mean;  // what an urn with that content adds to the deviation when it gains a particle

    // The clock describes the current step; see times.cuh.
    double now, end;
    double slots_per_time;
    long long last_tick;                  // the tick of t_end
    long long time_slot, next_time_slot;  // the time slots in which this step and the next one begin
    long long gate_samples;               // how many the sampled gate has taken before this step
    int ends_for_gate_rule;               // whether the step ends at an instant that the gate rule asked for
    int is_averaging;                     // whether the step lies after t_burn
    int is_catching_up;                   // whether a step of no length must follow; see `finish_step`

    // These describe the sort's buckets; see sort.cuh.
    double far_future;
    unsigned coarse_now;
    StepParts gate_buckets;
    int buckets_per_gate, bucket_count;
    int quartets, quartets_per_thread;  // the counters are cleared and summed four at a time
    int is_crowded;                     // whether a bucket is so full that the general sort is needed
    int before_warp[WARP];              // how many events lie in the buckets of the earlier warps

    // The stages count these in each step.
    int scanned, flying, passages, crossings, leftward_crossings;

    // These carry over from step to step.
    int surplus;            // with two urns, N_R - N_L at the beginning of the step
    int surplus_at_target;  // the surplus whose first passage is sought
    int logged;             // how many visits the log's buffer holds
    int budget;             // about how many more gate visits this launch may make
};
__shared__ Block block;

// Return a particle's record. The address is read anew, so that no register has to keep it during a flight.
DEVICE Particle& record_of(int particle) { return (*(Particle* volatile*)&block.particles)[particle]; }

// Mark the realization as failed. The host raises the error that belongs to this status after the launch.
DEVICE void fail(int status) {
    atomicExch((unsigned long long*)&block.accumulators->status, (unsigned long long)status);
}

// Return when the particle of entry k reaches the channel's middle, unless it is reversed before.
DEVICE double crossing_time_of(const WorkSpace& entries, int k) {
    return entries.times[k] + fabs(block.particles[entries.labels[k].particle()].timing.transit_time);
}
