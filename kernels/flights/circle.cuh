// Flight through an urn, without visiting its bounces: the twin of gpusim/_billiard/cpu/flights/circle.py, which explains each function.
#pragma once
#include "flights/channel.cuh"
#include "flights/trig.cuh"
#include "memory.cuh"

constexpr int MOST_ROUNDS = 256;

template <typename R>
struct Chord {
    R half, incidence, rotation;
};

template <typename R>
struct Landing {
    R chords, place;  // first_return gives the shift of the place
    bool failed;
};

template <typename R>
struct Orbit {
    R spin;
    Chord<R> each;
    R first, behind, chords, end;
};

template <typename R>
struct Flight {
    R time;
    Aim<R> aim;
    R secant;
    bool failed;
};

template <typename R>
DEVICE Chord<R> chord(R spin) {
    const R half = sqrt(larger((1 - spin) * (1 + spin), by_precision<R>(0x1p-52, 0x1p-23)));
    const R incidence = angle_of(fabs(spin), half);
    return {half, incidence, 1 - (R(0.5) + 2 * incidence)};
}

template <typename R>
DEVICE Landing<R> first_return(R arc, R rotation, R place) {
    R up = rotation, down = 1 - rotation, ups = 1, downs = 1;
    ROLLED for (int round = up > 0 ? 0 : MOST_ROUNDS; round < MOST_ROUNDS; ++round) {
        R times = floor((down - larger(up, arc)) / up) + 1;
        down = down - times * up;
        downs = downs + times * ups;
        if (!(up >= arc && down > 0)) break;
        times = floor((up - larger(down, arc)) / down) + 1;
        up = up - times * down;
        ups = ups + times * downs;
        if (!(down >= arc && up > 0)) break;
    }
    const bool rises = place + up < arc && ups > 1, falls = place >= down;
    return {rises ? ups : falls ? downs : ups + downs, rises ? up : falls ? -down : up - down, false};
}

template <typename R>
DEVICE Landing<R> first_arrival(R arc, R rotation, R place, R chords, R limit) {
    R up = rotation, down = 1 - rotation, ups = 1, downs = 1;
    // A round of this does up to three of the twin's, which needs every lane to do the same. All sums are exact.
    ROLLED for (int round = 0; round < MOST_ROUNDS; ++round) {
        if (!(place >= arc && down > 0 && chords + downs < limit)) return {chords, place, false};
        if (down > place && down > up && up > 0) {
            const R times = floor((down - larger(up, place + GRAIN_OF<R>)) / up) + 1;
            down = down - times * up;
            downs = downs + times * ups;
        }
        if (down <= place) {
            if (!(down > 0)) return {chords, place, false};
            const R times = floor((place - larger(down, arc)) / down) + 1;
            place = place - times * down;
            chords = chords + times * downs;
        } else if (!(up > 0)) {
            return {chords, place, false};
        }
        if (down <= up && place >= arc) {
            const R times = floor((up - down) / down) + 1;
            up = up - times * down;
            ups = ups + times * downs;
        }
    }
    return {chords, place, true};
}

DEVICE double spin_at(const Table<double>& table, Aim<double> in) { return table.mouth * in.sin + in.y * in.cos; }
DEVICE float spin_at(const Table<float>& table, Aim<float> in) { return in.sin + (in.y * in.cos - table.sag * in.sin); }

DEVICE double offset_at(const Table<double>& table, double sin, double spin) { return table.mouth * sin - spin; }
DEVICE float offset_at(const Table<float>& table, float sin, float spin) { return (sin - spin) - table.sag * sin; }

// A chord as it passes the mouth. The time is that from the chord's middle.
template <typename R>
DEVICE Flight<R> at_mouth(const Table<R>& table, R spin, R angle) {
    const Direction<R> to = sin_cos(angle);
    const R secant = 1 / to.cos, y = within_channel(table, offset_at(table, to.sin, spin) * secant);
    return {table.mouth * to.cos + y * to.sin, {y, angle, to.cos, to.sin}, secant, false};
}

template <typename R>
DEVICE Orbit<R> way_back(const Table<R>& table, Aim<R> in) {
    const R spin = spin_at(table, in), mirror = copysign(R(1), spin);
    const R first = table.mouth * in.cos - in.y * in.sin;
    const Chord<R> each = chord(spin);
    const R behind = each.incidence - mirror * in.angle;
    const R place = smaller(larger(behind + R(0.5) * table.arc, R(0)), table.arc - GRAIN_OF<R>);
    const Landing<R> back = first_return(table.arc, each.rotation, place);
    return {spin, each, first, behind, back.chords, behind + back.place};
}

template <typename R>
DEVICE Flight<R> leave(const Table<R>& table, const Orbit<R>& orbit, R chords, R place) {
    const R angle = place + orbit.each.incidence;
    Flight<R> flight = at_mouth(table, orbit.spin, is_negative(orbit.spin) ? -angle : angle);
    flight.time = (chords - 1) * (orbit.each.half + orbit.each.half) + flight.time + orbit.first;
    return flight;
}

// From `gap` behind the mouth, with velocity u towards it.
DEVICE Flight<double> first_flight(const Table<double>& table, double gap, double y, double u, double v) {
    const double x = table.mouth - gap, spin = x * v - y * u, along = x * u + y * v, mirror = copysign(1.0, spin);
    const double slope = angle_of(fabs(v), fabs(u)), heading = copysign(u < 0.0 ? 0.5 - slope : slope, v);
    if (u > 0.0 && fabs(y * u + v * gap) <= table.half_width * u) {  // straight into the mouth
        const double time = gap / u;
        return {time, {within_channel(table, y + v * time), heading, u, v}, 1.0 / u, false};
    }
    const Chord<double> each = chord(spin);
    double place = mirror * heading - each.incidence + 0.5 * table.arc;
    place = place < 0.0 ? place + 1.0 : place;
    place = smaller(floor(place * (1.0 / GRAIN_OF<double>)) * GRAIN_OF<double>, 1.0 - GRAIN_OF<double>);
    place = place >= table.arc ? place : place + place > table.arc ? table.arc : 1.0 - GRAIN_OF<double>;
    const Landing<double> end = first_arrival(table.arc, each.rotation, place, 0.0, INF);
    Flight<double> flight = at_mouth(table, spin, mirror * (end.place - 0.5 * table.arc + each.incidence));
    const double time = larger(end.chords * (each.half + each.half) + flight.time - along, 0.0);
    flight.time = end.place < table.arc ? time : INF;
    flight.failed = end.failed;
    return flight;
}

// A flight through a round urn is made whole, as the particle leaves the channel.
constexpr bool FLIES_IN_STEPS = false;
DEVICE Timing fly(int i) { return record(i).timing; }

DEVICE void kicked(const Job& job, Particle& particle, double now, double kick, double first, double second) {
    double& due = particle.timing.due;
    if (!(due >= now && due < INF)) return;
    const double wall = particle.timing.transit == 0 ? job.second_half_width : job.half_width;
    const double y = particle.aim.y + smaller(kick, wall) * second;
    due = now + fabs(due - now + kick * first);
    particle.aim.y = Real(fabs(y) > wall ? copysign(2.0 * wall, y) - y : y);
}
