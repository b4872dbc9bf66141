// How a particle is stored. gpusim/_billiard/layout.py explains the numbers.
//
// A particle is kept at a gate entry: at its next one, or at its last one while it is still inbound.
#pragma once
#include "generated.cuh"  // the host writes this file from its NumPy types; see gpusim/_billiard/cuda/records.py
#include "lanes.cuh"

// Where a particle passes the mouth, and in which direction. The angle is in turns, from the channel's axis.
// A `Table` keeps a position and a velocity in these four numbers instead, and reads them through `ray_of`.
template <typename R>
struct alignas(16) Coordinates {
    R y, angle, cos, sin;
};

// All that a gate visit touches lies together: in one 32-byte sector in mixed precision, and in two in double.
struct Particle {
    Timing timing;  // this holds `entry_time`, `transit_time`, and in a network `gate`
    Coordinates<Real> coordinates;
};
static_assert(sizeof(Particle) == PARTICLE_BYTES, "a particle must match its NumPy type");

// Return the gate of a particle's entry. With two urns, the sign of the transit time stores it.
DEVICE int gate_of(const Timing& timing) {
#if IS_NETWORK
    return timing.gate;
#else
    return !is_negative(timing.transit_time);
#endif
}

// Return the timing of a particle that enters `gate`, and then takes `transit_time` to reach the channel's middle.
DEVICE Timing timing_at(int gate, double entry_time, Real transit_time) {
#if IS_NETWORK
    return {entry_time, transit_time, gate};
#else
    return {entry_time, gate ? transit_time : -transit_time};
#endif
}

// A particle's first entry, before it is rounded to the precision of the flights.
struct FirstEntry {
    double entry_time, transit_time;
    Coordinates<double> coordinates;
    bool failed;
};

// A particle whose visit has been decided, on its way out of the channel.
struct Departure {
    int particle;
    bool is_gated;     // it is in the gated channel, and not in the second one
    bool has_crossed;  // it leaves by the other end than it came in by
    int exit_gate;     // the gate through whose mouth it leaves
    double entry_time, time_in_channel;
};

// A particle's last exit from a channel, from which the host works out a snapshot. In a network, the exits of
// a realization are followed by the gate of each, as a float64.
struct alignas(16) Exit {
    double time, y, vx, vy;
};

// Return the length of a realization's arrays, which hold whole pages and at least one spare particle.
DEVICE int padded_size(int n) { return (n / PAGE + 1) * PAGE; }
