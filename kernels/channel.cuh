// Passage through the channel: the twin of gpusim/_billiard/cpu/channel.py.
#pragma once
#include "lanes.cuh"
#include "layout.cuh"

constexpr double ONE_BIT = 0x1p-52;

struct Passage {
    double y, flip;  // flip is -1 if the walls have turned vy round, else 1
};

DEVICE double within_channel(const Job& job, double y) { return smaller(larger(y, -job.half_width), job.half_width); }

// From the mouth to x = 0. However short the channel, a crossing comes after its entry.
DEVICE double transit_time(const Job& job, double due, double secant) {
    return larger(job.half_length * secant, due * ONE_BIT);
}

DEVICE Passage channel_flight(const Job& job, double y, double sin, double time) {
    const double unfolded = y + sin * time;
    const double hits = floor(unfolded * job.per_width + 0.5);
    const double flip = 1.0 - 2.0 * (hits - 2.0 * floor(0.5 * hits));
    return {within_channel(job, flip * (unfolded - hits * (2.0 * job.half_width))), flip};
}
