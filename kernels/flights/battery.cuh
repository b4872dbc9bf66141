// The flights of the `Battery`, whose urns have a second mouth opposite the first. billiard.cuh says what each function
// is to do. This is the twin of gpusim/_billiard/cpu/flights/battery.py.
//
// A particle is seen from its own mouth, mirrored in x if that is the second one. The other mouth is half a turn away.
// A particle that is bound for the second channel is stored at its passage of the periodic boundary.
#pragma once
#include "flights/round_urns.cuh"

constexpr bool HAS_SECOND_CHANNEL = true;
constexpr int TABLE_THREADS = HAS_SPEEDS ? 768 : 1024;

// Until it leaves the urn, a particle flies as it would with either mouth alone. So the shorter flight is the true one.
DEVICE FirstEntry first_entry(const Job& job, double x, double y, double u, double v, double delay, Speed speed) {
    const Channel<double> channel = gated_channel<double>(job);
    const double second_mouth_x = job.half_length + (job.mouth + job.second_mouth);
    const Flight<double> to_gate = first_flight(channel, x - job.half_length, y, u, v);
    const Flight<double> to_second = first_flight(second_channel<double>(job), second_mouth_x - x, y, -u, v);
    const bool failed = to_gate.failed || to_second.failed;
    if (to_second.length < to_gate.length && job.second_arc > 0.0) {
        const double to_boundary = to_second.length + job.second_half_length * to_second.secant;
        return {delay + speed.time_for(to_boundary), 0.0, to_second.coordinates, failed};
    }
    const double entry_time = delay + speed.time_for(to_gate.length);
    return {entry_time, time_to_middle(channel, entry_time, to_gate.secant, speed), to_gate.coordinates, failed};
}

// In float64 the registers cannot hold the ways to both mouths at once. So five numbers wait in the particle's own
// record, which is written anew afterwards anyway. This is a view of that record.
constexpr bool USES_STASH = sizeof(Real) == 8;
struct Stash {
    double exit_time;
    char rest_of_timing[sizeof(Timing) - sizeof(double)];
    Real to_first_middle, incidence, half_length, end;
};
DEVICE volatile Stash& stash_of(int particle) { return (volatile Stash&)record_of(particle); }

DEVICE void stash_orbit(int particle, const Orbit<Real>& orbit) {
    volatile Stash& stash = stash_of(particle);
    stash.to_first_middle = orbit.to_first_middle;
    stash.incidence = orbit.chord.incidence;
    stash.half_length = orbit.chord.half_length;
    stash.end = orbit.end;
}

DEVICE void restore_orbit(int particle, Orbit<Real>& orbit) {
    volatile Stash& stash = stash_of(particle);
    orbit.to_first_middle = stash.to_first_middle;
    orbit.chord.incidence = stash.incidence;
    orbit.chord.half_length = stash.half_length;
    orbit.end = stash.end;
}

// Find the orbit's first arrival at the opposite mouth, which has this arc. The search stops at the orbit's return.
DEVICE Arrival<Real> way_across(const Orbit<Real>& orbit, Real arc) {
    constexpr Real grain = GRAIN_OF<Real>;
    const Real start = floor((orbit.behind + Real(0.5) * arc) * (1 / grain) + Real(0.5)) * grain;
    const Real position = (orbit.chord.rotation - Real(0.5)) + start;
    return first_arrival(arc, orbit.chord.rotation, position < 0 ? position + 1 : position, Real(1), orbit.chords);
}

DEVICE Heading heading_of(Coordinates<Real> entry, bool is_gated) {
    if (is_gated) return heading_at_gate(entry);
    const Channel<Real>& channel = block.channels[1];
    return heading_at_gate(after_channel(channel, entry, channel.half_length / entry.cos));
}

DEVICE Particle next_entry(Departure departure, Coordinates<Real> entry) {
    const int particle = departure.particle;
    const bool from_second = !departure.is_gated;
    const Speed speed = departure.speed;
    Real path_in_channel = Real(speed.length_in(departure.time_in_channel));
    if (from_second) {
        // The coordinates are those at the mouth by which the particle came in, but its time is that at the boundary.
        const Real beyond_boundary = block.channels[1].half_length / entry.cos;
        path_in_channel = beyond_boundary + beyond_boundary;
        departure.time_in_channel = speed.time_for(beyond_boundary);
    }
    double exit_time = departure.entry_time + departure.time_in_channel;
    if (USES_STASH) stash_of(particle).exit_time = exit_time;
    const Coordinates<Real> exit = after_channel(block.channels[from_second], entry, path_in_channel);
    note_exit(departure, from_second ? -exit_time : exit_time, exit);

    Orbit<Real> orbit = orbit_from(block.channels[from_second], exit);
    if (USES_STASH) stash_orbit(particle, orbit);
    const Real other_arc = block.channels[!from_second].arc;
    const Arrival<Real> across = way_across(orbit, other_arc);
    const bool goes_across = across.position < other_arc && across.chords < orbit.chords;
    if (USES_STASH) restore_orbit(particle, orbit);

    const bool to_second = from_second != goes_across;
    const Channel<Real>& channel = block.channels[to_second];
    const Real end = goes_across ? across.position - Real(0.5) * other_arc : orbit.end;
    const Flight<Real> flight = leave(channel, orbit, goes_across ? across.chords : orbit.chords, end);
    const Real length = to_second ? flight.length + channel.half_length * flight.secant : flight.length;
    if (USES_STASH) exit_time = stash_of(particle).exit_time;
    const double entry_time = exit_time + speed.time_for(length);
    const Real transit = to_second ? Real(0) : time_to_middle(channel, Real(entry_time), flight.secant, speed);

    // Half a turn about the urn's centre is a mirror in x and one in y. Only the latter changes the coordinates.
    const Real mirror = goes_across ? -1 : 1;
    const Coordinates<Real> at = flight.coordinates;
    return {timing_at(departure.exit_gate, entry_time, transit, speed),
            {times_sign(at.y, mirror), times_sign(at.angle, mirror), at.cos, times_sign(at.sin, mirror)}};
}
