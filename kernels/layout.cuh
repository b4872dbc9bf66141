// The records that the host and the kernels exchange. gpusim/_billiard/layout.py is the twin of this file, and explains them.
#pragma once
#include "lanes.cuh"

struct Job {
    double radius, unit, mouth, half_width, half_length, per_width, arc;
    double second_mouth, second_half_width, second_half_length, second_per_width, second_arc;
    double step, gate_period, t_burn, t_end, t_stop, tick_rate, sample_rate, visit_rate, listed_rate, bounce_rate, sag, second_sag;
    int n, n_right, threshold, left_threshold, walls, samples;
    unsigned key[3], realization;
};

// The host defines OWN_COUNTS, as the members that the table adds, OWN_COUNTED as their number, and PASSAGES
// as in its `Variant`.
struct Accumulators {
    OWN_COUNTS
    double now;
    long long status, looks, surplus, signed_sum, absolute_sum, crossings, reversals;
};
static_assert(sizeof(Job) == 232, "the record must match its NumPy type");

enum Status { TO_DRAW, GIVEN, RUNNING, EARLY_RETURN, NO_START, LOST, STUCK, CROWDED };

// The host defines FLIGHT_REAL as double or float.
using Real = FLIGHT_REAL;

template <typename R>
struct alignas(16) Aim {
    R y, angle, cos, sin;
};

struct alignas(16) Timing {
    double due;
    Real transit;
};

// All that a visit touches lies together: in one 32-byte sector in mixed precision, and in two in double.
struct Particle {
    Timing timing;
    Aim<Real> aim;
};

// A start that was handed over, which holds at the time `delay`.
struct Given {
    double delay, x, y, vx, vy;
};

struct alignas(16) Exit {
    double time, y, vx, vy;
};

// A table of any shape keeps a Ray in each Aim. gpusim/_billiard/shapes/walls.py describes its walls.
struct Ray {
    Real x, y, vx, vy;
};

struct alignas(16) Wall {
    Real x, y, size, kind, ex, ey, cos, sin;
};

struct alignas(16) Span {
    float x, y, half_x, half_y;
};

struct Hint {
    Span span;
    float beside, along, wall, reach;
};

struct Walls {
    const Real* reals;
    const int* integers;
    const Hint* hints;
};

struct alignas(PASSAGES && sizeof(Real) == 4 ? 16 : 8) Chamber {  // with the other alignment, each variant spills
    const Wall* walls;
    const Hint* hints;  // of its first cell
    const int* cells;
    int segments, first_disc, count, columns, layers, has_cells;
    float left, bottom, side, reach;
    Real slack, seam;
};

enum WallKind { STRAIGHT, MOUTH, PERIODIC_WALL, FOCUSING, DISPERSING, DISC };
enum Header { FIRST_ROW, SEGMENTS, FIRST_DISC, WALL_COUNT, CELL_COLUMNS, CELL_LAYERS, FIRST_CELL, HEADER };

DEVICE Chamber chamber_of(const Walls& walls, int header) {
    const int* const at = walls.integers + header;
    const Real* const rows = walls.reals + 4 * (long long)at[FIRST_ROW];
    const int* const cells = walls.integers + at[FIRST_CELL];
    return {(const Wall*)rows, walls.hints + cells[0], cells, at[SEGMENTS], at[FIRST_DISC], at[WALL_COUNT], at[CELL_COLUMNS], at[CELL_LAYERS],
            at[CELL_COLUMNS] * at[CELL_LAYERS] > 1, float(rows[-8]), float(rows[-7]), float(rows[-6]),
            walls.hints[cells[0]].reach, rows[-5], rows[-4]};
}

constexpr int PAGE = 512;
enum CountRow { CROSSED, REVERSED, NET, SECOND_CROSSED, COUNT_ROWS };
constexpr double SAMPLE_SLACK = 1e-9;

// One of the job's channels, rounded once to the precision of the flights.
template <typename R>
struct Table {
    R mouth, half_width, half_length, per_width, arc;
};

template <>
struct Table<float> {
    float mouth, half_width, half_length, per_width, arc, sag;
};

template <typename R>
constexpr R GRAIN = by_precision<R>(0x1p-53, 0x1p-24);

// For arc <= 1/2. Floats from 1/2 to 1 are a grain apart.
template <typename R>
DEVICE R on_grain(R arc) { return 1 - (1 - arc); }

template <typename R>
DEVICE Table<R> table_of(const Job& job, bool outer = false) {
    const double* const at = outer ? &job.second_mouth : &job.mouth;
    Table<R> table = {R(at[0]), R(at[1]), R(at[2]), R(at[3]), on_grain(R(at[4]))};
    if constexpr (sizeof(R) == 4) table.sag = float(outer ? job.second_sag : job.sag);
    return table;
}
