// Draw a start, and bring each particle to its first gate entry. This is the twin of gpusim/_billiard/cpu/start.py.
#pragma once
#include "flights/trig.cuh"
#include "philox.cuh"
#include "this_table.cuh"
#include "times.cuh"

constexpr int MOST_TRIES = 64;

// A particle's position and direction at the start, in the user's units.
struct Motion {
    double x, y, vx, vy;
    bool failed;
};

// Draw a particle uniformly in its urn. It is placed in the box around the urn, again and again until it is inside.
DEVICE Motion draw_start(const Job& job, unsigned particle) {
    ROLLED for (unsigned attempt = 0; attempt < MOST_TRIES; ++attempt) {
        const Words words = philox({particle, attempt, job.realization, job.key[2]}, job.key[0], job.key[1]);
        const double depth = uniform(words.a) * (job.second_mouth + job.mouth);  // the distance behind the mouth
        const double y = 2.0 * uniform(words.b) - 1.0;
        if ((job.mouth - depth) * (job.mouth - depth) + y * y >= 1.0) continue;
        const Direction<double> direction = sin_cos(0.5 * uniform(words.c) - 0.25);
        const double x = (job.half_length + depth) * job.radius;
        const double vx = uniform(words.d) < 0.5 ? direction.cos : -direction.cos;
        return {int(particle) < job.n_right ? x : -x, y * job.radius, vx, direction.sin, false};
    }
    return {0.0, 0.0, 1.0, 0.0, true};
}

// Round a coordinate to the precision of the flights. In float32 a very small number counts as 0, so that none turns
// subnormal later: a GPU would flush such a number to 0, and a CPU would not.
DEVICE Real narrowed(double value) {
    return fabs(Real(value)) < by_precision<Real>(0.0, 0x1p-40) ? Real(0) : Real(value);
}

// Store a particle at its first entry, and return whether that entry was found. `given` says at which time the
// motion holds, and with which speed. It is zero for a start that the kernel has drawn, whose speed is 1.
// The first flight is made in float64 in both precisions.
DEVICE bool fly_to_first_entry(const Job& job, Particle& record, Motion motion, const GivenStart& given) {
    const double delay = given.delay;
    const double side = copysign(1.0, motion.x);
    const double distance = fabs(motion.x) / job.unit;
    const double y = motion.y / job.unit;
    const Speed speed = speed_of(given);
    const FirstEntry entry = first_entry(job, distance, y, -side * motion.vx, motion.vy, delay, speed);
    const Coordinates<double> exact = entry.coordinates;
    const bool ever_enters = delay < INF;
#if IS_NETWORK
    const int gate = given.gate;
#else
    const int gate = side > 0.0;
#endif
    record.timing = timing_at(gate, ever_enters ? entry.entry_time : INF, Real(entry.transit_time), speed);
    record.coordinates = {narrowed(exact.y), narrowed(exact.angle), narrowed(exact.cos), narrowed(exact.sin)};
    return !motion.failed && !(entry.failed && ever_enters);
}

// Prepare the particles for the first step. They do not interact yet, so each block takes one page of one realization.
// The particles of a realization that is under way only get their tags. `given` holds the starts that the host has
// handed over, from the first realization of this launch on.
extern "C" __global__ void start(const Job* jobs, const Placement* placements, const Accumulators* accumulators,
                                 Particle* particles, unsigned char* tags, const GivenStart* given, int* failures,
                                 int first_page) {
    const Job& job = jobs[blockIdx.x];
    const int status = accumulators[blockIdx.x].status;
    const int first = (first_page + blockIdx.y) * PAGE;
    if (first >= padded_size(job.n)) return;
    const long long time_slot = time_slot_at(job, accumulators[blockIdx.x].now);
    FOR_BLOCK(k, PAGE) {
        const int particle = first + k;
        const long long index = placements[blockIdx.x].particles + particle;
        Particle& record = particles[index];
        if (particle >= job.n) {
            record = {};
            record.timing.entry_time = INF;  // a spare particle never enters a gate
#if HAS_SPEEDS
            record.timing.speed = 1.0;
#endif
        } else if (status < RUNNING) {
            GivenStart own = {};
            if (status == GIVEN) own = given[index - placements[0].particles];
            Motion motion = {own.x, own.y, own.vx, own.vy, false};
            if (status != GIVEN) motion = draw_start(job, particle);
            if (!fly_to_first_entry(job, record, motion, own)) atomicAdd(&failures[blockIdx.x], 1);
        }
        tags[index] = first_tag(job, particle, record.timing.entry_time, time_slot);
    }
}
