// Sine, cosine and arcsine in turns: the twin of gpusim/_billiard/cpu/trig.py.
#pragma once
#include "lanes.cuh"

constexpr double SIN_SIXTEENTH = 0.3826834323650898, SIN_EIGHTH = 0.7071067811865476, LEAST_ANGLE = 0x1p-60;

struct Direction {
    double sin, cos;
};

// For |angle| <= 1/4.
DEVICE Direction sin_cos(double angle) {
    const bool steep = fabs(angle) > 0.125;
    const double x = steep ? larger(0.25 - fabs(angle), LEAST_ANGLE) : fabs(angle), z = x * x;
    double odd = ((3.7808689593022957 * z - 15.093804209987114) * z + 42.058685020160894) * z - 76.70585970427454;
    odd = (((odd * z + 81.60524927594804) * z - 41.341702240399634) * z + 6.283185307179586) * x;
    double even = ((-1.6990343940660637 * z + 7.903206911569678) * z - 26.426253275854723) * z + 60.24464135270201;
    even = (((even * z - 85.4568172066438) * z + 64.93939402266824) * z - 19.739208802178716) * z + 1.0;
    return {copysign(steep ? even : odd, angle), steep ? odd : even};
}

// For sin, cos >= 0.
DEVICE double angle_of(double sin, double cos) {
    const bool flat = sin < SIN_SIXTEENTH, steep = cos < SIN_SIXTEENTH;
    const double x = flat ? sin : steep ? -cos : (sin - cos) * SIN_EIGHTH, z = x * x;
    double odd = (0.002805337368867671 * z + 0.0009706983609651882) * z + 0.0019607041145170982;
    odd = ((odd * z + 0.0022070846637309454) * z + 0.002763022977126372) * z + 0.003560575969928242;
    odd = ((odd * z + 0.004835438663211675) * z + 0.007105131350669663) * z + 0.011936620732244803;
    odd = (odd * z + 0.026525823848647927) * z + 0.15915494309189535;
    return odd * x + (flat ? 0.0 : steep ? 0.25 : 0.125);
}
