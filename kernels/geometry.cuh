// The geometry of a table as the flights read it: its channels, and the walls of a `Table`'s chambers.
// Lengths are in units of the radius, and angles in turns.
#pragma once
#include "generated.cuh"
#include "lanes.cuh"

// Rotations are multiples of this grain, which makes Euclid's algorithm on them exact.
template <typename R>
constexpr R GRAIN_OF = by_precision<R>(0x1p-53, 0x1p-24);

// Round an arc of at most one turn to a whole grain. Floats from 1/2 to 1 are one grain apart.
template <typename R>
DEVICE R on_grain(R arc) { return 1 - (1 - arc); }

// A channel and its mouth, rounded once to the precision of the flights. The fields are those of the job.
template <typename R>
struct Channel {
    R mouth, half_width, half_length, per_width, arc;
};

template <>
struct Channel<float> {
    float mouth, half_width, half_length, per_width, arc, sag;
};

template <typename R>
DEVICE Channel<R> gated_channel(const Job& job) {
    Channel<R> channel = {R(job.mouth), R(job.half_width), R(job.half_length), R(job.per_width), on_grain(R(job.arc))};
    if constexpr (sizeof(R) == 4) channel.sag = float(job.sag);
    return channel;
}

template <typename R>
DEVICE Channel<R> second_channel(const Job& job) {
    Channel<R> channel = {R(job.second_mouth), R(job.second_half_width), R(job.second_half_length),
                          R(job.second_per_width), on_grain(R(job.second_arc))};
    if constexpr (sizeof(R) == 4) channel.sag = float(job.second_sag);
    return channel;
}

// The rest of this file reads the arrays that gpusim/_billiard/shapes/walls.py describes.

// A segment has its middle (x, y), half its length `size`, and its direction (ex, ey). An arc or a disc has its centre
// (x, y) and its radius `size`. An arc also has the direction (ex, ey) of its middle, and half its angle (cos, sin).
struct alignas(16) Wall {
    Real x, y, size, kind, ex, ey, cos, sin;
};

// A segment in float32, by its middle and half its vector.
struct alignas(16) Span {
    float x, y, half_x, half_y;
};

// A rough outline of one wall, which rules out most paths cheaply.
struct Hint {
    Span span;
    float beside, along;  // how far the wall reaches from its span, across a path and along it
    float wall;           // the wall's number
    float slack;          // this covers the rounding errors of the rough test
};

// The arrays that describe all tables of a run. Each job knows where its own part begins.
struct GeometryArrays {
    const Real* reals;
    const int* integers;
    const Hint* hints;
};

// The two rows of `reals` that come before a chamber's walls.
struct ChamberRows {
    Real left, bottom, cell_side, slack, boundary_x, unused[3];
};

// In each case, the flights would spill registers with the other alignment.
#if __CUDA_ARCH__ == 750
constexpr int CHAMBER_ALIGNMENT = sizeof(Real) == 8 ? 16 : 8;
#else
constexpr int CHAMBER_ALIGNMENT = 16;
#endif

// An urn with its half of the second channel.
struct alignas(CHAMBER_ALIGNMENT) Chamber {
    const Wall* walls;  // the segments come first, then the arcs, then the discs
    const Hint* hints;  // those of the chamber's first cell
    const int* cells;   // where each cell's hints begin
    int segments, first_disc, wall_count, columns, layers, has_cells;
    float left, bottom, cell_side, hint_slack;
    Real slack;       // a wall stops a particle that passes within this distance
    Real boundary_x;  // where the periodic boundary is
};

// Return the chamber whose header begins at this index of the integer array.
DEVICE Chamber chamber_of(const GeometryArrays& geometry, int index) {
    const int* const header = geometry.integers + index;
    const Wall* const walls = (const Wall*)(geometry.reals + 4 * (long long)header[FIRST_ROW]);
    const ChamberRows& rows = ((const ChamberRows*)walls)[-1];
    const int* const cells = geometry.integers + header[FIRST_CELL];
    const Hint* const hints = geometry.hints + cells[0];
    const bool has_cells = header[CELL_COLUMNS] * header[CELL_LAYERS] > 1;
    return {walls, hints, cells,
            header[SEGMENTS], header[FIRST_DISC], header[WALL_COUNT], header[CELL_COLUMNS], header[CELL_LAYERS],
            has_cells, float(rows.left), float(rows.bottom), float(rows.cell_side), hints->slack,
            rows.slack, rows.boundary_x};
}
