// Draw a start, and bring each particle to its first gate entry: the twin of gpusim/_billiard/cpu/start.py.
#pragma once
#include "memory.cuh"
#include "philox.cuh"
#include "urn.cuh"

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
        const double gap = uniform(words.a) * (1.0 + job.mouth), y = 2.0 * uniform(words.b) - 1.0;
        if ((job.mouth - gap) * (job.mouth - gap) + y * y >= 1.0) continue;
        const Direction to = sin_cos(0.5 * uniform(words.c) - 0.25);
        const double x = (job.half_length + gap) * job.radius;
        return {int(i) < job.n_right ? x : -x, y * job.radius, uniform(words.d) < 0.5 ? to.cos : -to.cos, to.sin, false};
    }
    return {0.0, 0.0, 1.0, 0.0, true};
}

// Returns whether it worked.
DEVICE bool launch(const Job& job, const Particles& particles, int i, Motion at, double delay) {
    const double side = copysign(1.0, at.x), gap = fabs(at.x) / job.radius - job.half_length;
    const Flight flight = first_flight(job, gap, at.y / job.radius, -side * at.vx, at.vy);
    const double due = delay < INF ? delay + flight.time : INF;
    particles.due[i] = due;
    particles.transit[i] = side * transit_time(job, due, flight.secant);
    particles.aim[i] = flight.aim;
    return !at.failed && !(flight.failed && delay < INF);
}

// Particles do not interact before the first step, so a block here takes one page of one realization.
extern "C" __global__ void start(const Job* jobs, const int* statuses, int* failures, double* states,
                                 const long long* offsets, int first_page) {
    const Job& job = jobs[blockIdx.x];
    const int status = statuses[blockIdx.x], first = (first_page + blockIdx.y) * PAGE;
    if (status > GIVEN || first >= slots(job.n)) return;
    const Particles particles = particles_in(states, offsets[blockIdx.x], job.n, nullptr, nullptr);
    FOR_BLOCK(k, PAGE) {
        const int i = first + k;
        if (i >= job.n) {
            particles.due[i] = INF;
            particles.transit[i] = 0.0;
            particles.aim[i] = {0.0, 0.0, 0.0, 0.0};
            continue;
        }
        Motion at;
        double delay = 0.0;
        if (status == GIVEN) {
            const Aim row = particles.aim[i];
            at = {row.y, row.angle, row.cos, row.sin, false};
            delay = particles.due[i];
        } else {
            at = draw_start(job, i);
        }
        if (!launch(job, particles, i, at, delay)) atomicAdd(&failures[blockIdx.x], 1);
    }
}
