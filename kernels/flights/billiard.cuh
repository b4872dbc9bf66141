// What is the billiard's own: the twin of gpusim/_billiard/cpu/flights/billiard.py, which says what each function is to do.
#pragma once
#include "memory.cuh"
#include "flights/circle.cuh"

constexpr bool HAS_SECOND_CHANNEL = false;
constexpr int TABLE_THREADS = 1024;  // that its registers allow on a multiprocessor

DEVICE Launch first_entry(const Job& job, double x, double y, double u, double v, double delay) {
    const Table<double> table = table_of<double>(job);
    const Flight<double> flight = first_flight(table, x - job.half_length, y, u, v);
    return {delay + flight.time, transit_time(table, delay + flight.time, flight.secant), flight.aim, flight.failed};
}

DEVICE Particle next_entry(Leaving at, Aim<Real> in) {
    const double exit_time = at.due + at.stay;
    const Table<Real>& table = block.tables[0];
    const Passage out = channel_flight(table, in.y, in.sin, Real(at.stay));
    if (block.particles.exits) block.particles.exits[at.i] = {exit_time, out.y, at.to_right ? in.cos : -in.cos, out.flip * in.sin};
    const Orbit<Real> orbit = way_back(table, {out.y, out.flip * in.angle, in.cos, out.flip * in.sin});
    const Flight<Real> flight = leave(table, orbit, orbit.chords, orbit.end);
    const double next = exit_time + flight.time;
    const Real transit = transit_time(table, Real(next), flight.secant);
    return {{next, at.to_right ? transit : -transit}, flight.aim};
}
