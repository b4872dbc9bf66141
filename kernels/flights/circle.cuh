// The flight through a round urn, computed without visiting its bounces. docs/method.md derives the algebra.
// This is the twin of gpusim/_billiard/cpu/flights/circle.py.
//
// The urn is the unit circle, with its mouth at x = channel.mouth. The angular momentum is conserved, so each bounce
// moves the point of impact by the same rotation. We mirror y so that the angular momentum is positive, and measure a
// `position` on the circle from the mouth's lower corner. The mouth is then 0 <= position < channel.arc.
#pragma once
#include "block.cuh"
#include "flights/channel.cuh"
#include "flights/exact_numbers.cuh"
#include "flights/trig.cuh"

// Euclid's algorithm on 53-bit numbers needs at most 77 divisions, and a first flight three times as many.
constexpr int MOST_ROUNDS = 256;

// What all chords of an orbit have in common.
template <typename R>
struct Chord {
    R half_length;
    R incidence;  // the angle between the chord and the wall's normal
    R rotation;   // the angle by which each bounce moves the point of impact
};

// After so many chords an orbit is back at the mouth, and its position has shifted by so much.
template <typename R>
struct Return {
    R chords, shift;
};

// After so many chords an orbit is at this position. The search has failed if it ran out of rounds.
template <typename R>
struct Arrival {
    R chords, position;
    bool failed;
};

// An orbit from a mouth back to it.
template <typename R>
struct Orbit {
    R angular_momentum;
    Chord<R> chord;
    R to_first_middle;  // the distance from the mouth to the middle of the first chord
    R behind;           // where that chord, drawn backwards, meets the circle, measured from the mouth's middle
    R chords;
    R end;  // where the last chord meets the circle, measured from the mouth's middle
};

// A flight that ends at a mouth.
template <typename R>
struct Flight {
    R length;
    Coordinates<R> coordinates;
    R secant;  // this is 1 / coordinates.cos
    bool failed;
};

template <typename R>
DEVICE Chord<R> chord_of(R angular_momentum) {
    constexpr R LEAST_SQUARE = by_precision<R>(0x1p-52, 0x1p-23);  // rounding cannot resolve a shorter chord
    const R half_length = sqrt(larger((1 - angular_momentum) * (1 + angular_momentum), LEAST_SQUARE));
    const R incidence = angle_of(fabs(angular_momentum), half_length);
    return {half_length, incidence, 1 - (R(0.5) + 2 * incidence)};  // the sum rounds the rotation to a whole grain
}

// The state of Euclid's algorithm: `ups` chords shift a point by +up, and `downs` chords shift it by -down.
// Its numbers are floats or integers, as exact_numbers.cuh explains.
template <typename Number>
struct Euclid {
    Number up, down, ups, downs;

    // Take `up` from `down` for as long as `down` is at least `least`. One division does all these subtractions.
    DEVICE void reduce_down(Number least) {
        const Number times = subtractions(down, least, up);
        down = down - times * up;
        downs = downs + times * ups;
    }

    // Take `down` from `up` for as long as `up` is at least `least`.
    DEVICE void reduce_up(Number least) {
        const Number times = subtractions(up, least, down);
        up = up - times * down;
        ups = ups + times * downs;
    }
};

// Return the shifts that one chord makes.
template <typename R>
DEVICE Euclid<typename Exact<R>::Number> first_shifts(R rotation) {
    const auto up = Exact<R>::from_angle(rotation);
    return {up, Exact<R>::from_angle(1) - up, 1, 1};
}

// Run Euclid's algorithm on a rotation until both shifts are below the arc, or one of them is 0.
template <typename R>
DEVICE Euclid<R> shifts_below(R arc, R rotation) {
    using Numbers = Exact<R>;
    const auto least = Numbers::from_angle(arc);
    auto shifts = first_shifts(rotation);
    ROLLED for (int round = shifts.up > 0 ? 0 : MOST_ROUNDS; round < MOST_ROUNDS; ++round) {
        shifts.reduce_down(larger(shifts.up, least));
        if (!(shifts.up >= least && shifts.down > 0)) break;
        shifts.reduce_up(larger(shifts.down, least));
        if (!(shifts.down >= least && shifts.up > 0)) break;
    }
    return {Numbers::to_angle(shifts.up), Numbers::to_angle(shifts.down), Numbers::to_count(shifts.ups),
            Numbers::to_count(shifts.downs)};
}

// Once the shifts are below the arc, a position in the mouth comes back by one of them, or else by both together.
template <typename R>
DEVICE Return<R> return_by(const Euclid<R>& shifts, R arc, R position, bool may_rise) {
    const bool rises = is_less(position + shifts.up, arc) && may_rise;
    const bool falls = !is_less(position, shifts.down);
    const R chords = rises ? shifts.ups : falls ? shifts.downs : shifts.ups + shifts.downs;
    return {chords, rises ? shifts.up : falls ? -shifts.down : shifts.up - shifts.down};
}

// Find the first return to the mouth of an orbit that starts at `position` within it.
template <typename R>
DEVICE Return<R> first_return(R arc, R rotation, R position) {
    const Euclid<R> shifts = shifts_below(arc, rotation);
    const bool may_rise = is_less(R(1), shifts.ups);  // a rise by a single chord would be a hit on the corner
    return return_by(shifts, arc, position, may_rise);
}

// Find the first arrival in the mouth of an orbit that is at any `position` after so many `chords`.
//
// Each new lowest position follows from the last by the first `down` of Euclid's algorithm that fits below it.
// A periodic orbit runs out of these, and stays outside the mouth. So may an orbit that needs `limit` chords or more.
// One round here does up to three rounds of the CPU's version, with the same result, since all sums are exact.
template <typename Number>
DEVICE Arrival<Number> search_arrival(Number arc, Euclid<Number> shifts, Number grain, Number position, Number chords,
                                      Number limit) {
    ROLLED for (int round = 0; round < MOST_ROUNDS; ++round) {
        if (!(position >= arc && shifts.down > 0 && chords + shifts.downs < limit)) return {chords, position, false};
        if (shifts.down > position && shifts.down > shifts.up && shifts.up > 0) {
            shifts.reduce_down(larger(shifts.up, position + grain));
        }
        if (shifts.down <= position) {
            if (!(shifts.down > 0)) return {chords, position, false};
            const Number times = subtractions(position, larger(shifts.down, arc), shifts.down);
            position = position - times * shifts.down;
            chords = chords + times * shifts.downs;
        } else if (!(shifts.up > 0)) {
            return {chords, position, false};
        }
        if (shifts.down <= shifts.up && position >= arc) shifts.reduce_up(shifts.down);
    }
    return {chords, position, true};
}

// Make that search in the numbers that suit the device. `limit` must be at most 2^62.
template <typename R>
DEVICE Arrival<R> first_arrival(R arc, R rotation, R position, R chords, R limit) {
    using Numbers = Exact<R>;
    const auto found = search_arrival(Numbers::from_angle(arc), first_shifts(rotation),
                                      Numbers::from_angle(GRAIN_OF<R>), Numbers::from_angle(position),
                                      Numbers::from_count(chords), Numbers::from_count(limit));
    return {Numbers::to_count(found.chords), Numbers::to_angle(found.position), found.failed};
}

// Return the angular momentum of a particle at the mouth. In float32 a rounded `mouth` would push the angle the same
// way in every flight, so 1 - sag stands for it, here and in `y_times_cos`.
DEVICE double angular_momentum_at(const Channel<double>& channel, Coordinates<double> at) {
    return channel.mouth * at.sin + at.y * at.cos;
}
DEVICE float angular_momentum_at(const Channel<float>& channel, Coordinates<float> at) {
    return at.sin + (at.y * at.cos - channel.sag * at.sin);
}

// Return y * cos where a chord with this sine and angular momentum passes the mouth.
DEVICE double y_times_cos(const Channel<double>& channel, double sin, double angular_momentum) {
    return channel.mouth * sin - angular_momentum;
}
DEVICE float y_times_cos(const Channel<float>& channel, float sin, float angular_momentum) {
    return (sin - angular_momentum) - channel.sag * sin;
}

// Return the flight from the middle of the last chord, which has this angle, to the mouth.
template <typename R>
DEVICE Flight<R> at_mouth(const Channel<R>& channel, R angular_momentum, R angle) {
    const Direction<R> direction = sin_cos(angle);
    const R secant = 1 / direction.cos;
    const R y = within_channel(channel, y_times_cos(channel, direction.sin, angular_momentum) * secant);
    return {channel.mouth * direction.cos + y * direction.sin, {y, angle, direction.cos, direction.sin}, secant, false};
}

// Return the orbit of a particle that comes out of the mouth, as yet without its `chords` and its `end`.
template <typename R>
DEVICE Orbit<R> begin_orbit(const Channel<R>& channel, Coordinates<R> exit) {
    const R angular_momentum = angular_momentum_at(channel, exit);
    const R mirror = is_negative(angular_momentum) ? -1 : 1;
    const R to_first_middle = channel.mouth * exit.cos - exit.y * exit.sin;
    const Chord<R> chord = chord_of(angular_momentum);
    return {angular_momentum, chord, to_first_middle, chord.incidence - times_sign(exit.angle, mirror), 0, 0};
}

// Turn an angle from the middle of a mouth into a position, which rounding must not put outside that mouth.
template <typename R>
DEVICE R position_in_mouth(R arc, R from_middle) {
    return smaller(larger(from_middle + R(0.5) * arc, R(0)), arc - GRAIN_OF<R>);
}

// Return the orbit of a particle that comes out of the mouth, up to its return to that mouth.
template <typename R>
DEVICE Orbit<R> orbit_from(const Channel<R>& channel, Coordinates<R> exit) {
    Orbit<R> orbit = begin_orbit(channel, exit);
    const R position = position_in_mouth(channel.arc, orbit.behind);
    const Return<R> back = first_return(channel.arc, orbit.chord.rotation, position);
    orbit.chords = back.chords;
    orbit.end = orbit.behind + back.shift;
    return orbit;
}

// Return the whole flight, if chord number `chords` of the orbit ends at `end` from the middle of this channel's mouth.
template <typename R>
DEVICE Flight<R> leave(const Channel<R>& channel, const Orbit<R>& orbit, R chords, R end) {
    const R mirrored_angle = end + orbit.chord.incidence;
    const R angle = is_negative(orbit.angular_momentum) ? -mirrored_angle : mirrored_angle;
    Flight<R> flight = at_mouth(channel, orbit.angular_momentum, angle);
    const R chord_length = orbit.chord.half_length + orbit.chord.half_length;
    flight.length = (chords - 1) * chord_length + flight.length + orbit.to_first_middle;
    return flight;
}

// Return the flight to the mouth from a point that lies `depth` behind it, with the direction (u, v), where u points
// towards the mouth. Its length is infinite if the orbit never finds the mouth.
DEVICE Flight<double> first_flight(const Channel<double>& channel, double depth, double y, double u, double v) {
    const double x = channel.mouth - depth;
    const double angular_momentum = x * v - y * u;
    const double past_middle = x * u + y * v;  // how far the particle is beyond the middle of its chord
    const double mirror = copysign(1.0, angular_momentum);
    const double slope = angle_of(fabs(v), fabs(u));
    const double heading = copysign(u < 0.0 ? 0.5 - slope : slope, v);
    if (u > 0.0 && fabs(y * u + v * depth) <= channel.half_width * u) {  // it flies straight into the mouth
        const double length = depth / u;
        return {length, {within_channel(channel, y + v * length), heading, u, v}, 1.0 / u, false};
    }

    const Chord<double> chord = chord_of(angular_momentum);
    double position = mirror * heading - chord.incidence + 0.5 * channel.arc;
    if (position < 0.0) position += 1.0;
    position = smaller(floor(position * (1.0 / GRAIN)) * GRAIN, 1.0 - GRAIN);
    // The first chord misses the mouth. If rounding has put its end there, it hits the nearer corner.
    if (!(position >= channel.arc)) position = position + position > channel.arc ? channel.arc : 1.0 - GRAIN;

    const Arrival<double> arrival = first_arrival(channel.arc, chord.rotation, position, 0.0, 0x1p62);
    const double angle = mirror * (arrival.position - 0.5 * channel.arc + chord.incidence);
    Flight<double> flight = at_mouth(channel, angular_momentum, angle);
    const double length = arrival.chords * (chord.half_length + chord.half_length) + flight.length - past_middle;
    flight.length = arrival.position < channel.arc ? larger(length, 0.0) : INF;
    flight.failed = arrival.failed;
    return flight;
}
