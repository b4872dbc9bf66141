// The records that the host and the kernels exchange. gpusim/_billiard/layout.py is the twin of this file, and explains them.
#pragma once
#include "generated.cuh"  // the host writes this from its own types and constants
#include "lanes.cuh"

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

DEVICE Chamber chamber_of(const Walls& walls, int header) {
    const int* const at = walls.integers + header;
    const Real* const rows = walls.reals + 4 * (long long)at[FIRST_ROW];
    const int* const cells = walls.integers + at[FIRST_CELL];
    return {(const Wall*)rows, walls.hints + cells[0], cells, at[SEGMENTS], at[FIRST_DISC], at[WALL_COUNT], at[CELL_COLUMNS], at[CELL_LAYERS],
            at[CELL_COLUMNS] * at[CELL_LAYERS] > 1, float(rows[-8]), float(rows[-7]), float(rows[-6]),
            walls.hints[cells[0]].reach, rows[-5], rows[-4]};
}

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
constexpr R GRAIN_OF = by_precision<R>(0x1p-53, 0x1p-24);

// For arc <= 1/2. Floats from 1/2 to 1 are a grain apart.
template <typename R>
DEVICE R on_grain(R arc) { return 1 - (1 - arc); }

template <typename R>
DEVICE Table<R> table_of(const Job& job, bool outer = false) {
    Table<R> table = {R(job.mouth), R(job.half_width), R(job.half_length), R(job.per_width), on_grain(R(job.arc))};
    if (outer) table = {R(job.second_mouth), R(job.second_half_width), R(job.second_half_length), R(job.second_per_width), on_grain(R(job.second_arc))};
    if constexpr (sizeof(R) == 4) table.sag = float(outer ? job.second_sag : job.sag);
    return table;
}
