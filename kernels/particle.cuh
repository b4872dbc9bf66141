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
    Timing timing;  // this holds `entry_time` and `transit_time`, and `gate` and `speed` if the variant has them
    Coordinates<Real> coordinates;
};
static_assert(sizeof(Particle) == PARTICLE_BYTES, "a particle must match its NumPy type");

// A particle follows the same path at any speed. So flights are computed as lengths, which this turns into times.
#if HAS_SPEEDS
struct Speed {
    double value, reciprocal;
    DEVICE double time_for(double length) const { return length * reciprocal; }
    DEVICE double length_in(double time) const { return time * value; }
};
template <typename Record>
DEVICE Speed speed_of(const Record& record) { return {record.speed, 1.0 / record.speed}; }
#else
struct Speed {
    DEVICE double time_for(double length) const { return length; }
    DEVICE double length_in(double time) const { return time; }
};
template <typename Record>
DEVICE Speed speed_of(const Record&) { return {}; }
#endif

// Return the gate of a particle's entry. With two urns, the sign of the transit time stores it.
DEVICE int gate_of(const Timing& timing) {
#if IS_NETWORK
    return timing.gate;
#else
    return !is_negative(timing.transit_time);
#endif
}

// Return the timing of a particle that enters `gate`, and then takes `transit_time` to reach the channel's middle.
DEVICE Timing timing_at(int gate, double entry_time, Real transit_time, Speed speed) {
    Timing timing;
    timing.entry_time = entry_time;
#if IS_NETWORK
    timing.transit_time = transit_time;
    timing.gate = gate;
#else
    timing.transit_time = gate ? transit_time : -transit_time;
#endif
#if HAS_SPEEDS
    timing.speed = speed.value;
#endif
    return timing;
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
    Speed speed;
};

// The direction of a particle in a channel, where u > 0 is along the channel's axis.
struct Heading {
    Real u, v;
};

// A particle's last exit from a channel, from which the host works out a snapshot. In a network, the exits of
// a realization are followed by the gate of each, as a float64.
struct alignas(16) Exit {
    double time, y, vx, vy;
};

// Return the length of a realization's arrays, which hold whole pages and at least one spare particle.
DEVICE int padded_size(int n) { return (n / PAGE + 1) * PAGE; }
