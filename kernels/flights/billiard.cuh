// The flights of the `Billiard`, which has one mouth in each of two round urns. This is the twin of
// gpusim/_billiard/cpu/flights/billiard.py.
//
// Each table has a file like this one, which must define the following.
//
//   HAS_SECOND_CHANNEL  says whether particles can pass a periodic boundary.
//   FLIES_IN_STEPS      says whether the flight stage has to call `fly`.
//   TABLE_THREADS       is the number of threads that a multiprocessor can hold without spilling registers,
//                       under the usual compilers.
//   first_entry         returns the first entry of a particle that is at x > 0 and y at the time `delay`, with the
//                       direction (u, v), where u points towards x = 0.
//   next_entry          returns a departing particle as it is stored next, given its coordinates at the last entry.
//   heading_of          returns the heading of a stored particle, at its gate or else at the periodic boundary.
//   fly                 takes a particle from wall to wall, at least to the end of the step, and returns its timing.
//   kick_particle       disturbs a particle of a new replica by `kick` times two random numbers between -1 and 1.
#pragma once
#include "flights/round_urns.cuh"

constexpr bool HAS_SECOND_CHANNEL = false;
constexpr int TABLE_THREADS = HAS_SPEEDS ? 768 : 1024;

DEVICE FirstEntry first_entry(const Job& job, double x, double y, double u, double v, double delay, Speed speed) {
    return first_entry_of_gate(job, x, y, u, v, delay, speed);
}

DEVICE Heading heading_of(Coordinates<Real> entry, bool) { return heading_at_gate(entry); }

DEVICE Particle next_entry(Departure departure, Coordinates<Real> entry) {
    const Channel<Real>& channel = block.channels[0];
    const Speed speed = departure.speed;
    const double exit_time = departure.entry_time + departure.time_in_channel;
    const Coordinates<Real> exit = after_channel(channel, entry, Real(speed.length_in(departure.time_in_channel)));
    note_exit(departure, exit_time, exit);

    const Orbit<Real> orbit = orbit_from(channel, exit);
    const Flight<Real> flight = leave(channel, orbit, orbit.chords, orbit.end);
    const double entry_time = exit_time + speed.time_for(flight.length);
    const Real transit = time_to_middle(channel, Real(entry_time), flight.secant, speed);
    return {timing_at(departure.exit_gate, entry_time, transit, speed), flight.coordinates};
}
