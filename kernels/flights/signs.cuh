// Arithmetic on signs, which are the numbers 1 and -1. With SLOW_FLOAT64 it is done on the bits, with the same results.
#pragma once
#include "lanes.cuh"

// Return value * sign.
template <typename R>
DEVICE R times_sign(R value, R sign) { return value * sign; }

// Return -1 if a whole number is odd, and otherwise 1.
template <typename R>
DEVICE R sign_by_parity(R whole) { return 1 - 2 * (whole - 2 * floor(R(0.5) * whole)); }

#if SLOW_FLOAT64
DEVICE double times_sign(double value, double sign) {
    constexpr unsigned long long SIGN_BIT = 1ull << 63;
    return __longlong_as_double(__double_as_longlong(value) ^ (__double_as_longlong(sign) & SIGN_BIT));
}

DEVICE double sign_by_parity(double whole) {
    const long long bits = __double_as_longlong(whole);
    const unsigned units_place = 1075 - (int(bits >> 52) & 0x7ff);  // this bit of the significand stands for 1
    const bool is_odd = units_place <= 52 && ((bits | 1LL << 52) >> units_place & 1);
    return is_odd ? -1.0 : 1.0;
}
#endif
