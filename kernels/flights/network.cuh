// The flights of a `Network`, whose round urns have their mouths at equal angles. billiard.cuh says what each function
// is to do. This is the twin of gpusim/_billiard/cpu/flights/network.py.
//
// A particle is seen in the frame of its port, in which that mouth lies at +x as in circle.cuh. An urn with d ports
// looks the same after a d-th of a turn. So if all angles are multiplied by d, its mouths become one, and the first
// return to that mouth is the flight to whichever port comes first.
#pragma once
#include "flights/round_urns.cuh"
#include "numbering.cuh"

constexpr bool HAS_SECOND_CHANNEL = false;
constexpr int TABLE_THREADS = HAS_SPEEDS ? 768 : 1024;

// The host makes the first flights, and hands each particle over at the mouth of its first entry.
DEVICE FirstEntry first_entry(const Job& job, double x, double y, double u, double v, double delay, Speed speed) {
    return first_entry_of_gate(job, x, y, u, v, delay, speed);
}

// Return by how many ports an orbit moves on, from 0 to ports - 1, in the direction in which it goes round.
// Each chord passes `whole` ports and the fraction `rest` of the way to the next. These fractions add up to whole
// ports and the shift.
DEVICE int ports_passed(Return<double> back, double whole, double rest, int ports) {
    const unsigned long long by_fractions = (long long)((back.chords * rest - back.shift) + 0.5);
    return ((long long)back.chords * int(whole) + by_fractions) % unsigned(ports);
}

// float32 cannot hold that sum, but in units of the grain it is one of integers.
DEVICE int ports_passed(Return<float> back, float whole, float rest, int ports) {
    const int chords = int(back.chords);
    const long long grains = (long long)chords * int(rest * 0x1p24f) - int(back.shift * 0x1p24f);
    const unsigned by_fractions = (grains + (1 << 23)) >> 24;
    return (chords * int(whole) + by_fractions) % unsigned(ports);  // at most 2^24 chords pass at most 64 ports each
}

DEVICE Heading heading_of(Coordinates<Real> entry, bool) { return heading_at_gate(entry); }

DEVICE Particle next_entry(Departure departure, Coordinates<Real> entry) {
    const Channel<Real>& channel = block.channels[0];
    const Speed speed = departure.speed;
    const double exit_time = departure.entry_time + departure.time_in_channel;
    Coordinates<Real> exit = after_channel(channel, entry, Real(speed.length_in(departure.time_in_channel)));
    // The frames at the two ends of a channel differ by half a turn.
    if (departure.has_crossed) exit = {-exit.y, -exit.angle, exit.cos, -exit.sin};
    note_exit(departure, exit_time, exit);

    const GateRow row = row_of(departure.exit_gate);
    const Real ports = Real(row.ports);
    const Orbit<Real> orbit = begin_orbit(channel, exit);
    const Real rotation = ports * orbit.chord.rotation;
    const Real whole = floor(rotation);
    const Real rest = rotation - whole;
    const Real arc = on_grain(ports * block.mouth_arc);
    const Euclid<Real> shifts = shifts_below(arc, rest);
    // A single chord that passes no whole port cannot end in a mouth, as in an urn with one.
    const bool may_rise = is_less(Real(0), whole) | is_less(Real(1), shifts.ups);
    const Return<Real> back = return_by(shifts, arc, position_in_mouth(arc, ports * orbit.behind), may_rise);

    int passed = ports_passed(back, whole, rest, row.ports);
    if (is_negative(orbit.angular_momentum)) passed = -passed;
    int port = row.port + passed;
    port += port < 0 ? row.ports : port >= row.ports ? -row.ports : 0;
    const int gate = gate_at(row.urn, port);

    const Flight<Real> flight = leave(channel, orbit, back.chords, orbit.behind + back.shift / ports);
    const double entry_time = exit_time + speed.time_for(flight.length);
    const Real transit = time_to_middle(channel, Real(entry_time), flight.secant, speed);
    return {timing_at(gate, entry_time, transit, speed), flight.coordinates};
}
