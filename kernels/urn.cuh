// Flight through an urn, without visiting its bounces: the twin of gpusim/_billiard/cpu/urn.py, which explains each function.
#pragma once
#include "channel.cuh"
#include "trig.cuh"

constexpr int MOST_ROUNDS = 256;
constexpr double LEAST_SQUARE = 0x1p-52;

struct Chord {
    double half, incidence, rotation;
};

struct Landing {
    double chords, place;  // first_return gives the shift of the place
    bool failed;
};

struct Flight {
    double time;
    Aim aim;
    double secant;
    bool failed;
};

DEVICE Chord chord(double spin) {
    const double half = sqrt(larger((1.0 - spin) * (1.0 + spin), LEAST_SQUARE));
    const double incidence = angle_of(fabs(spin), half);
    return {half, incidence, 1.0 - (0.5 + 2.0 * incidence)};
}

DEVICE Landing first_return(double arc, double rotation, double place) {
    double up = rotation, down = 1.0 - rotation, ups = 1.0, downs = 1.0;
    ROLLED for (int round = up > 0.0 ? 0 : MOST_ROUNDS; round < MOST_ROUNDS; ++round) {
        double times = floor((down - larger(up, arc)) / up) + 1.0;
        down = down - times * up;
        downs = downs + times * ups;
        if (!(up >= arc && down > 0.0)) break;
        times = floor((up - larger(down, arc)) / down) + 1.0;
        up = up - times * down;
        ups = ups + times * downs;
        if (!(down >= arc && up > 0.0)) break;
    }
    const bool rises = place + up < arc && ups > 1.0, falls = place >= down;
    return {rises ? ups : falls ? downs : ups + downs, rises ? up : falls ? -down : up - down, false};
}

DEVICE Landing first_arrival(double arc, double rotation, double place) {
    double up = rotation, down = 1.0 - rotation, ups = 1.0, downs = 1.0, chords = 0.0;
    ROLLED for (int round = 0; round < MOST_ROUNDS; ++round) {
        const bool fits = down <= place, lowers = down > up;
        if (!(place >= arc && down > 0.0 && (fits || up > 0.0))) return {chords, place, false};
        const double large = fits ? place : larger(down, up), small = fits ? down : smaller(down, up);
        const double least = larger(small, fits ? arc : lowers ? place + GRAIN : 0.0);
        const double times = floor((large - least) / small) + 1.0;
        if (fits) {
            place = place - times * down;
            chords = chords + times * downs;
        } else if (lowers) {
            down = down - times * up;
            downs = downs + times * ups;
        } else {
            up = up - times * down;
            ups = ups + times * downs;
        }
    }
    return {chords, place, true};
}

// A chord as it passes the mouth. The time is that from the chord's middle.
DEVICE Flight at_mouth(const Job& job, double spin, double angle) {
    const Direction to = sin_cos(angle);
    const double secant = 1.0 / to.cos, y = within_channel(job, (job.mouth * to.sin - spin) * secant);
    return {job.mouth * to.cos + y * to.sin, {y, angle, to.cos, to.sin}, secant, false};
}

// From the mouth back to the mouth.
DEVICE Flight urn_flight(const Job& job, Aim in) {
    const double spin = job.mouth * in.sin + in.y * in.cos, mirror = copysign(1.0, spin);
    const double first = job.mouth * in.cos - in.y * in.sin;
    const Chord each = chord(spin);
    const double behind = each.incidence - mirror * in.angle;
    const double place = smaller(larger(behind + 0.5 * job.arc, 0.0), job.arc - GRAIN);
    const Landing back = first_return(job.arc, each.rotation, place);
    Flight flight = at_mouth(job, spin, mirror * (behind + back.place + each.incidence));
    flight.time = (back.chords - 1.0) * (each.half + each.half) + flight.time + first;
    return flight;
}

// From `gap` behind the mouth, with velocity u towards it.
DEVICE Flight first_flight(const Job& job, double gap, double y, double u, double v) {
    const double x = job.mouth - gap, spin = x * v - y * u, along = x * u + y * v, mirror = copysign(1.0, spin);
    const double slope = angle_of(fabs(v), fabs(u)), heading = copysign(u < 0.0 ? 0.5 - slope : slope, v);
    if (u > 0.0 && fabs(y * u + v * gap) <= job.half_width * u) {  // straight into the mouth
        const double time = gap / u;
        return {time, {within_channel(job, y + v * time), heading, u, v}, 1.0 / u, false};
    }
    const Chord each = chord(spin);
    double place = mirror * heading - each.incidence + 0.5 * job.arc;
    place = place < 0.0 ? place + 1.0 : place;
    place = smaller(floor(place * (1.0 / GRAIN)) * GRAIN, 1.0 - GRAIN);
    place = place >= job.arc ? place : place + place > job.arc ? job.arc : 1.0 - GRAIN;
    const Landing end = first_arrival(job.arc, each.rotation, place);
    Flight flight = at_mouth(job, spin, mirror * (end.place - 0.5 * job.arc + each.incidence));
    const double time = larger(end.chords * (each.half + each.half) + flight.time - along, 0.0);
    flight.time = end.place < job.arc ? time : INF;
    flight.failed = end.failed;
    return flight;
}
