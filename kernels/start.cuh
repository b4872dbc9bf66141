// Draw a start, and bring each particle to its first gate entry: the twin of gpusim/_billiard/cpu/start.py.
#pragma once
#include "memory.cuh"
#include "flights/trig.cuh"
#include "philox.cuh"
#include "table.cuh"

constexpr int MOST_TRIES = 64;

struct Motion {
    double x, y, vx, vy;
    bool failed;
};

DEVICE double uniform(unsigned word) { return (word + 0.5) * 0x1p-32; }

// Place the particle in the box around its urn, again and again until it is inside.
DEVICE Motion draw_start(const Job& job, unsigned i) {
    ROLLED for (unsigned attempt = 0; attempt < MOST_TRIES; ++attempt) {
        const Words words = philox({i, attempt, job.realization, job.key[2]}, job.key[0], job.key[1]);
        const double gap = uniform(words.a) * (job.second_mouth + job.mouth), y = 2.0 * uniform(words.b) - 1.0;
        if ((job.mouth - gap) * (job.mouth - gap) + y * y >= 1.0) continue;
        const Direction<double> to = sin_cos(0.5 * uniform(words.c) - 0.25);
        const double x = (job.half_length + gap) * job.radius;
        return {int(i) < job.n_right ? x : -x, y * job.radius, uniform(words.d) < 0.5 ? to.cos : -to.cos, to.sin, false};
    }
    return {0.0, 0.0, 1.0, 0.0, true};
}

// In float32 a number that faint counts as 0. Then none turns subnormal, which a GPU would flush and a CPU not.
DEVICE Real narrowed(double value) { return fabs(Real(value)) < by_precision<Real>(0.0, 0x1p-40) ? Real(0) : Real(value); }

// The first flight is in float64 in both precisions. Returns whether it worked.
DEVICE bool launch(const Job& job, Particle& particle, Motion at, double delay) {
    const double side = copysign(1.0, at.x);
    const Launch flight = first_entry(job, fabs(at.x) / job.unit, at.y / job.unit, -side * at.vx, at.vy, delay);
    const Aim<double> aim = flight.aim;
    particle.timing = {delay < INF ? flight.due : INF, Real(side * flight.transit)};
    particle.aim = {narrowed(aim.y), narrowed(aim.angle), narrowed(aim.cos), narrowed(aim.sin)};
    return !at.failed && !(flight.failed && delay < INF);
}

// Particles do not interact before the first step, so a block here takes one page of one realization. Those of a
// realization under way only get their tags. `offsets` counts the slots of the realizations before each.
extern "C" __global__ void start(const Job* jobs, const Accumulators* batch_accumulators, int* failures, Particle* records,
                                 unsigned char* tags, const long long* offsets, const Given* given, int first_page) {
    const Job& job = jobs[blockIdx.x];
    const int status = batch_accumulators[blockIdx.x].status, first = (first_page + blockIdx.y) * PAGE;
    if (first >= slots(job.n)) return;
    const long long slot = slot_at(job, batch_accumulators[blockIdx.x].now);
    FOR_BLOCK(k, PAGE) {
        const int i = first + k;
        Particle& particle = records[offsets[blockIdx.x] + i];
        if (i >= job.n) {
            particle = {{INF, 0}, {0, 0, 0, 0}};
        } else if (status < RUNNING) {
            const Given own = status == GIVEN ? given[offsets[blockIdx.x] - offsets[0] + i] : Given{};
            const Motion at = status == GIVEN ? Motion{own.x, own.y, own.vx, own.vy, false} : draw_start(job, i);
            if (!launch(job, particle, at, own.delay)) atomicAdd(&failures[blockIdx.x], 1);
        }
        const double due = particle.timing.due;
        tags[offsets[blockIdx.x] + i] = due < INF ? tag_for(due, slot_rate(job), slot) : i % TAGS;
    }
}
