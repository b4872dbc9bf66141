// The records that the host and the kernels exchange. gpusim/_billiard/layout.py is the twin of this file, and explains them.
#pragma once

struct Job {
    double radius, mouth, half_width, half_length, per_width, arc;
    double step, look, t_burn, t_end, tick_rate, sample_rate, visit_rate;
    int n, n_right, threshold, samples;
    unsigned key[3], realization;
};

struct Ledger {
    double now;
    long long status, looks, surplus, signed_sum, absolute_sum, crossings, reversals;
};
static_assert(sizeof(Job) == 136 && sizeof(Ledger) == 64, "the records must match their NumPy types");

enum Status { TO_DRAW, GIVEN, RUNNING, EARLY_RETURN, NO_START };

struct alignas(16) Aim {
    double y, angle, cos, sin;
};

struct alignas(16) Exit {
    double time, y, vx, vy;
};

constexpr int COLUMNS = 6, PAGE = 512;
constexpr double GRAIN = 0x1p-53;
