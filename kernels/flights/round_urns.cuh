// What all tables with round urns have in common. billiard.cuh says what each table must define.
#pragma once
#include "flights/circle.cuh"

// A flight through a round urn is made whole, as the particle leaves the channel.
constexpr bool FLIES_IN_STEPS = false;
DEVICE Timing fly(int particle) { return record_of(particle).timing; }

// Return the first entry of a particle whose urn has no other mouth than that of the gated channel.
DEVICE FirstEntry first_entry_of_gate(const Job& job, double x, double y, double u, double v, double delay,
                                      Speed speed) {
    const Channel<double> channel = gated_channel<double>(job);
    const Flight<double> flight = first_flight(channel, x - job.half_length, y, u, v);
    const double entry_time = delay + speed.time_for(flight.length);
    return {entry_time, time_to_middle(channel, entry_time, flight.secant, speed), flight.coordinates, flight.failed};
}

// Return the coordinates with which a particle comes out of a channel.
DEVICE Coordinates<Real> after_channel(const Channel<Real>& channel, Coordinates<Real> entry, Real length) {
    const ChannelExit exit = channel_flight(channel, entry.y, entry.sin, length);
    return {exit.y, times_sign(entry.angle, exit.flip), entry.cos, times_sign(entry.sin, exit.flip)};
}

// Return the heading with which a particle enters a gate.
DEVICE Heading heading_at_gate(Coordinates<Real> entry) { return {entry.cos, entry.sin}; }

// Note a particle's exit from a channel, if snapshots are taken.
DEVICE void note_exit(const Departure& departure, double time, Coordinates<Real> exit) {
    if (!block.exits) return;
    const bool moves_left = !IS_NETWORK && departure.exit_gate == 0;
    block.exits[departure.particle] = {time, exit.y, moves_left ? -exit.cos : exit.cos, exit.sin};
    if (IS_NETWORK) {
        double* const exit_gates = (double*)(block.exits + padded_size(block.job.n));
        exit_gates[departure.particle] = departure.exit_gate;
    }
}

// The kick moves the particle's coming entry in time and in y. Mirroring at the ends keeps both uniform.
DEVICE void kick_particle(const Job& job, Particle& record, double now, double kick, double first, double second) {
    double& entry_time = record.timing.entry_time;
    if (!(entry_time >= now && entry_time < INF)) return;
    const double wall = record.timing.transit_time == 0 ? job.second_half_width : job.half_width;
    const double y = record.coordinates.y + smaller(kick, wall) * second;
    entry_time = now + fabs(entry_time - now + kick * first);
    record.coordinates.y = Real(fabs(y) > wall ? copysign(2.0 * wall, y) - y : y);
}
