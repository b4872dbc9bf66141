// Passage through the channel: the twin of gpusim/_billiard/cpu/flights/channel.py.
#pragma once
#include "lanes.cuh"
#include "layout.cuh"

struct Passage {
    Real y, flip;  // flip is -1 if the walls have turned vy round, else 1
};

template <typename R>
DEVICE R within_channel(const Table<R>& table, R y) { return smaller(larger(y, -table.half_width), table.half_width); }

// From the mouth to x = 0. However short the channel, a crossing comes after its entry.
template <typename R>
DEVICE R transit_time(const Table<R>& table, R due, R secant) { return larger(table.half_length * secant, due * R(0x1p-52)); }

DEVICE Passage channel_flight(const Table<Real>& table, Real y, Real sin, Real time) {
    const Real unfolded = y + sin * time;
    const Real hits = floor(unfolded * table.per_width + Real(0.5));
    const Real flip = 1 - 2 * (hits - 2 * floor(Real(0.5) * hits));
    return {within_channel(table, flip * (unfolded - hits * (2 * table.half_width))), flip};
}
