// Sine, cosine and arcsine, with angles in turns. They are polynomials of our own, so that every engine gets the same
// bits. This is the twin of gpusim/_billiard/cpu/flights/trig.py.
#pragma once
#include "lanes.cuh"

constexpr double SIN_SIXTEENTH = 0.3826834323650898, SIN_EIGHTH = 0.7071067811865476;

// With z = x * x, these polynomials give sin(x) / x, cos(x) and arcsin(x) / x for small x.
DEVICE double sine(double z) {
    return horner(z, 3.7808689593022957, -15.093804209987114, 42.058685020160894, -76.70585970427454,
                  81.60524927594804, -41.341702240399634, 6.283185307179586);
}
DEVICE double cosine(double z) {
    return horner(z, -1.6990343940660637, 7.903206911569678, -26.426253275854723, 60.24464135270201, -85.4568172066438,
                  64.93939402266824, -19.739208802178716, 1.0);
}
DEVICE double arcsine(double z) {
    return horner(z, 0.002805337368867671, 0.0009706983609651882, 0.0019607041145170982, 0.0022070846637309454,
                  0.002763022977126372, 0.003560575969928242, 0.004835438663211675, 0.007105131350669663,
                  0.011936620732244803, 0.026525823848647927, 0.15915494309189535);
}
DEVICE float sine(float z) { return horner(z, -75.87073f, 81.60536f, -41.341763f, 6.2831855f); }
DEVICE float cosine(float z) { return horner(z, 58.764736f, -85.42824f, 64.93917f, -19.739208f, 1.0f); }
DEVICE float arcsine(float z) {
    return horner(z, 0.005993437f, 0.007031229f, 0.011932567f, 0.026526248f, 0.15915494f);
}

template <typename R>
struct Direction {
    R sin, cos;
};

// Return the sine and the cosine of an angle between -1/4 and 1/4. The cosine is never 0.
template <typename R>
DEVICE Direction<R> sin_cos(R angle) {
    const bool steep = is_less(R(0.125), fabs(angle));
    const R x = steep ? larger(R(0.25) - fabs(angle), by_precision<R>(0x1p-60, 0x1p-27)) : fabs(angle);
    const R odd = sine(x * x) * x;
    const R even = cosine(x * x);
    return {copysign(steep ? even : odd, angle), steep ? odd : even};
}

// Return the angle with this sine and cosine, neither of which may be negative. The polynomial only has to give the
// difference from the nearest multiple of 1/8.
template <typename R>
DEVICE R angle_of(R sin, R cos) {
    const bool flat = is_less(sin, R(SIN_SIXTEENTH));
    const bool steep = is_less(cos, R(SIN_SIXTEENTH));
    const R x = flat ? sin : steep ? -cos : (sin - cos) * R(SIN_EIGHTH);
    return arcsine(x * x) * x + (flat ? R(0) : steep ? R(0.25) : R(0.125));
}
