// What is the battery's own: the twin of gpusim/_billiard/cpu/flights/battery.py, which explains it.
#pragma once
#include "memory.cuh"
#include "flights/circle.cuh"

constexpr bool HAS_SECOND_CHANNEL = true;
#if __CUDA_ARCH__ >= 1000
constexpr int TABLE_THREADS = sizeof(Real) == 8 ? 640 : 1024;
#else
constexpr int TABLE_THREADS = __CUDACC_VER_MAJOR__ < 13 && sizeof(Real) == 8 ? 768 : 1024;
#endif

DEVICE Launch first_entry(const Job& job, double x, double y, double u, double v, double delay) {
    const Table<double> table = table_of<double>(job);
    const double outer_mouth = job.half_length + (job.mouth + job.second_mouth);
    const Flight<double> inner = first_flight(table, x - job.half_length, y, u, v);
    const Flight<double> outer = first_flight(table_of<double>(job, true), outer_mouth - x, y, -u, v);
    const bool failed = inner.failed || outer.failed;
    if (outer.time < inner.time && job.second_arc > 0.0) {
        return {delay + (outer.time + job.second_half_length * outer.secant), 0.0, outer.aim, failed};
    }
    return {delay + inner.time, transit_time(table, delay + inner.time, inner.secant), inner.aim, failed};
}

DEVICE volatile Particle& parking(int i) { return record(i); }

DEVICE Particle next_entry(Leaving at, Aim<Real> in) {
    bool outer = !at.gated;
    Real passage = Real(at.stay);
    if (outer) {
        const Real beyond_seam = block.tables[1].half_length / in.cos;
        passage = beyond_seam + beyond_seam;
        at.stay = beyond_seam;
    }
    const double exit_time = at.due + at.stay;
    // In float64 the registers do not hold both ways at once, so five numbers wait in the particle's own record.
    constexpr bool PARKING = sizeof(Real) == 8;
    if (PARKING) parking(at.i).timing.due = exit_time;
    const Passage out = channel_flight(block.tables[outer], in.y, in.sin, passage);
    if (block.particles.exits) {
        block.particles.exits[at.i] = {outer ? -exit_time : exit_time, out.y, at.to_right ? in.cos : -in.cos, out.flip * in.sin};
    }
    Orbit<Real> orbit = way_back(block.tables[outer], {out.y, out.flip * in.angle, in.cos, out.flip * in.sin});

    if (PARKING) {
        volatile Aim<Real>& parked = parking(at.i).aim;
        parked.y = orbit.first, parked.angle = orbit.each.incidence, parked.cos = orbit.each.half, parked.sin = orbit.end;
    }
    const Real arc = block.tables[!outer].arc, half_arc = Real(0.5) * arc;
    const Real offset = floor((orbit.behind + half_arc) * (1 / GRAIN_OF<Real>) + Real(0.5)) * GRAIN_OF<Real>;
    const Real place = (orbit.each.rotation - Real(0.5)) + offset;
    const Landing<Real> other = first_arrival(arc, orbit.each.rotation, place < 0 ? place + 1 : place, Real(1), orbit.chords);
    const bool across = other.place < arc && other.chords < orbit.chords;

    if (PARKING) {
        volatile Aim<Real>& parked = parking(at.i).aim;
        orbit.first = parked.y, orbit.each.incidence = parked.angle, orbit.each.half = parked.cos, orbit.end = parked.sin;
    }
    outer ^= across;
    const Table<Real>& table = block.tables[outer];
    const Flight<Real> flight = leave(table, orbit, across ? other.chords : orbit.chords, across ? other.place - half_arc : orbit.end);
    const double next = (PARKING ? parking(at.i).timing.due : exit_time) + (outer ? flight.time + table.half_length * flight.secant : flight.time);
    const Real transit = outer ? Real(0) : transit_time(table, Real(next), flight.secant), turn = across ? -1 : 1;
    const Aim<Real> aim = flight.aim;
    return {{next, at.to_right ? transit : -transit}, {turn * aim.y, turn * aim.angle, aim.cos, turn * aim.sin}};
}
