// The numbers on which Euclid's algorithm runs. They are all whole numbers of grains or of chords, so floats and
// integers give the same results. Floats are faster, except for float64 on a device that is slow at it.
#pragma once
#include "geometry.cuh"

template <typename R, bool IN_INTEGERS = SLOW_FLOAT64 && sizeof(R) == 8>
struct Exact {
    using Number = R;
    static DEVICE Number from_angle(R angle) { return angle; }
    static DEVICE Number from_count(R count) { return count; }
    static DEVICE R to_angle(Number angle) { return angle; }
    static DEVICE R to_count(Number count) { return count; }
};

// Return how often `part` can be taken from `whole`, if `whole` must be at least `least` before each subtraction.
// `whole` must be at least `least - part`.
template <typename R>
DEVICE R subtractions(R whole, R least, R part) { return floor((whole - least) / part) + 1; }

// What follows is the same in 64-bit integers, with angles counted in grains of 2^-53 turns. Conversions work on the
// bits, since the device's own would take the float64 unit.

// Return value * 2^power, which must be a whole number from 0 to 2^62.
DEVICE long long scaled_to_integer(double value, int power) {
    const unsigned long long bits = __double_as_longlong(value);
    const unsigned long long significand = bits << 11 | 1ull << 63;  // this is value * 2^(1086 - exponent)
    const int exponent = int(bits >> 52);
    return exponent ? significand >> (1086 - exponent - power) : 0;
}

// Return value / 2^power. The value must not be negative, and loses any digits beyond its first 53.
DEVICE double scaled_to_double(long long value, int power) {
    const int zeros = __clzll(value | 1);
    const long long significand = (unsigned long long)value << zeros >> 11;  // its leading 1 adds to the exponent
    return __longlong_as_double(value ? ((long long)(1085 - zeros - power) << 52) + significand : 0);
}

template <>
struct Exact<double, true> {
    using Number = long long;
    static DEVICE Number from_angle(double angle) { return scaled_to_integer(angle, 53); }
    static DEVICE Number from_count(double count) { return scaled_to_integer(count, 0); }
    static DEVICE double to_angle(Number angle) { return scaled_to_double(angle, 53); }
    static DEVICE double to_count(Number count) { return scaled_to_double(count, 0); }
};

// Return a number that is not negative to within 2^-22 of itself.
DEVICE float roughly(long long value) { return fmaf(float(unsigned(value >> 32)), 0x1p32f, float(unsigned(value))); }

// The quotient is estimated in float32, a little too low, so that no subtraction is ever made too many. What is left
// over is divided again. Each round gains 19 bits, and one round nearly always suffices.
DEVICE long long subtractions(long long whole, long long least, long long part) {
    constexpr int MOST_ESTIMATES = 8;
    const float per_part = (1.0f - 0x1p-20f) / roughly(part);
    long long count = 0, excess = whole - least;
    ROLLED for (int round = 0; (excess >= 0) & (round < MOST_ESTIMATES); ++round) {
        const float quotient = roughly(excess) * per_part;
        // A large quotient keeps only its upper word, so that one conversion of 32 bits serves.
        const bool is_large = quotient >= 0x1p32f;
        const long long word = unsigned(is_large ? quotient * 0x1p-32f : quotient);
        const long long more = (is_large ? word << 32 : word) + 1;
        count += more;
        excess -= more * part;
    }
    return count;
}
