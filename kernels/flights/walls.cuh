// Find the next wall in a room of any shape, and bounce off it: the twin of gpusim/_billiard/cpu/flights/walls.py, which
// explains the rule. gpusim/_billiard/shapes/walls.py describes the arrays.
#pragma once
#include "memory.cuh"

constexpr Real GRAZING = by_precision<Real>(0x1p-44, 0x1p-22), LEAST_CHORD = by_precision<Real>(0x1p-17, 0x1p-11);

struct Hit {
    Real time;  // infinite if there is none
    int wall;
};

// Times of flight are not negative, so they compare like their bits.
DEVICE bool sooner(float a, float b) { return a < b; }

// These spare the float64 unit too.
DEVICE Real from_zero(Real value) { return is_negative(value) ? 0 : value; }
DEVICE Real within(Real value, Real limit) { return copysign(sooner(fabs(value), limit) ? fabs(value) : limit, value); }
DEVICE bool is_kind(const Wall& wall, int kind) { return !sooner(wall.kind, Real(kind)) & !sooner(Real(kind), wall.kind); }

DEVICE Real time_to_segment(const Ray& ray, const Wall& wall, Real slack) {
    const Real dx = wall.x - ray.x, dy = wall.y - ray.y, half = wall.size;
    const Real ahead = ray.vx * dx + ray.vy * dy, beside = ray.vx * dy - ray.vy * dx;
    const Real along = ray.vx * wall.ex + ray.vy * wall.ey, against = ray.vx * wall.ey - ray.vy * wall.ex;
    const Real time = ahead - along * within(beside / against, half);
    const bool met = !sooner(against, GRAZING) & (fabs(beside) <= half * against + slack);
    if (met & !is_negative(time) & !sooner(ahead, half)) return time;  // then the last two conditions hold too
    return met & (time * against >= -slack) & (ahead + half * fabs(along) >= -slack) ? larger(time, Real(0)) : Real(INF);
}

DEVICE Real time_to_curve(const Ray& ray, const Wall& wall, Real slack, int kind) {
    const Real dx = wall.x - ray.x, dy = wall.y - ray.y, radius = wall.size;
    const Real ahead = ray.vx * dx + ray.vy * dy, beside = ray.vx * dy - ray.vy * dx;
    const Real square = (radius - beside) * (radius + beside), half = sqrt(from_zero(square));
    const bool approaching = !sooner(square, Real(0)) & !sooner(ahead, slack);
    if (kind == DISC) return approaching ? from_zero(ahead - half) : Real(INF);
    const Real margin = (radius + radius) * slack, depth = square - ahead * ahead;
    const bool hollow = kind == FOCUSING;
    const Real reach = ahead + (hollow ? larger(half, radius * LEAST_CHORD) : -half), time = from_zero(reach);
    const bool met = hollow ? (square >= -margin) & ((reach >= 0) | (depth >= -margin)) : approaching & (depth <= margin);
    const Real x = ray.vx * time - dx, y = ray.vy * time - dy;
    const Real beyond_end = fabs(y * wall.ex - x * wall.ey) * wall.cos - (x * wall.ex + y * wall.ey) * wall.sin;
    return met & (beyond_end <= slack) ? time : Real(INF);
}

// A path in float32, for the hints and the cells. They only rule walls out, so their arithmetic is free.
struct Sight {
    float x, y, vx, vy, moment, along;
};

// Whether the path's line passes a wall from its front, within `reach`.
DEVICE bool may_pass(const Sight& sight, const Span& span, float reach) {
    const float beside = fmaf(sight.vx, span.y, fmaf(-sight.vy, span.x, sight.moment));
    return fabs(beside) <= fmaf(sight.vx, span.half_y, fmaf(-sight.vy, span.half_x, reach));
}

DEVICE bool may_meet(const Sight& sight, const Hint& hint) {
    const bool ahead = fmaf(sight.vx, hint.span.x, fmaf(sight.vy, hint.span.y, hint.along)) >= sight.along;
    return ahead & may_pass(sight, hint.span, hint.beside);
}

DEVICE void take_if_first(Hit& hit, Real time, int wall) {
    if (sooner(time, hit.time) | (!sooner(hit.time, time) & (wall < hit.wall))) hit = {time, wall};
}

// Hints are tried first, in which lanes keep in step, and then the few walls that are left. Both functions read up to
// two hints past the end.
DEVICE void try_few_segments(const Chamber& room, const Ray& ray, const Sight& sight, Hit& hit) {
    unsigned left = 0;
    int first = 0;
    ROLLED do {
        unsigned some = 0;
        for (int k = 0; k < 3; ++k) some |= may_pass(sight, room.hints[first + k].span, room.reach) << k;
        left |= some << first, first += 3;
    } while (first < room.segments);
    ROLLED for (left &= (1u << room.segments) - 1; left;) {
        const int k = 31 - __clz(left);
        const Real time = time_to_segment(ray, room.walls[k], room.slack);
        if (!sooner(hit.time, time)) hit = {time, k};
        left ^= 1u << k;
    }
}

DEVICE void try_walls(const Chamber& room, const Hint* hints, int count, const Ray& ray, const Sight& sight, Hit& hit) {
    ROLLED for (; count > 0; count -= WARP, hints += WARP) {
        unsigned left = 0;
        const int some = min(count, WARP);
        ROLLED for (int k = 0; k < some; k += 2) left |= (may_meet(sight, hints[k]) | may_meet(sight, hints[k + 1]) << 1) << k;
        ROLLED for (left &= ALL_LANES >> (WARP - some); left;) {
            const int k = 31 - __clz(left), number = int(hints[k].wall);
            const Wall wall = room.walls[number];
            take_if_first(hit, number < room.segments ? time_to_segment(ray, wall, room.slack) : time_to_curve(ray, wall, room.slack, int(wall.kind)), number);
            left ^= 1u << k;
        }
    }
}

// Along one axis: the cell, the time to the next, and the time between two.
struct Walk {
    int cell, step;
    float time, gap;
};

DEVICE Walk first_cell(float at, float speed, float side, int count) {
    const int cell = int(smaller(larger(at / side, 0.0f), count - 1.0f));
    if (fabs(speed) < 1e-30f) return {cell, 0, float(INF), float(INF)};
    const float per_speed = 1.0f / speed;
    return {cell, speed > 0 ? 1 : -1, ((cell + (speed > 0)) * side - at) * per_speed, side * fabs(per_speed)};
}

DEVICE Sight sight_of(const Ray& ray) {
    const float x = kept(float(ray.x)), y = kept(float(ray.y)), vx = kept(float(ray.vx)), vy = kept(float(ray.vy));
    return {x, y, vx, vy, kept(fmaf(vy, x, -vx * y)), fmaf(vx, x, vy * y)};
}

DEVICE Hit among_few(const Chamber& room, const Ray& ray) {
    Hit hit = {Real(INF), 0};
    ROLLED for (int k = room.segments; k < room.first_disc; ++k) {  // an arc's hint would rule out too little
        const Wall wall = room.walls[k];
        Real time;
        if (is_kind(wall, FOCUSING)) time = time_to_curve(ray, wall, room.slack, FOCUSING);
        else time = time_to_curve(ray, wall, room.slack, DISPERSING);
        if (sooner(time, hit.time)) hit = {time, k};
    }
    const Sight sight = sight_of(ray);
    try_few_segments(room, ray, sight, hit);
    try_walls(room, room.hints + room.first_disc, room.count - room.first_disc, ray, sight, hit);
    return hit;
}

DEVICE Hit next_wall(const Chamber& room, const Ray& ray) {
    if (!room.has_cells) return among_few(room, ray);
    const Sight sight = sight_of(ray);
    Hit hit = {Real(INF), 0};
    Walk across = first_cell(sight.x - room.left, sight.vx, room.side, room.columns);
    Walk up = first_cell(sight.y - room.bottom, sight.vy, room.side, room.layers);
    ROLLED while (unsigned(across.cell) < room.columns && unsigned(up.cell) < room.layers) {
        const int* const cell = room.cells + up.cell * room.columns + across.cell;
        try_walls(room, block.walls.hints + cell[0], cell[1] - cell[0], ray, sight, hit);
        if (float(hit.time) <= smaller(across.time, up.time)) break;
        if (across.time < up.time) across.cell += across.step, across.time += across.gap;
        else up.cell += up.step, up.time += up.gap;
    }
    return hit;
}

DEVICE void to_unit_speed(double& vx, double& vy) {
    const double factor = 1.5 - 0.5 * (vx * vx + vy * vy);
    vx *= factor, vy *= factor;
}

DEVICE void to_unit_speed(float& vx, float& vy) {
    const float lack = 0.5f * fmaf(-vy, vy, fmaf(-vx, vx, 1.0f));
    vx = fmaf(vx, lack, vx), vy = fmaf(vy, lack, vy);
}

DEVICE Ray bounced(const Ray& ray, Real time, const Wall& wall, bool curved) {
    Real dx = (ray.x - wall.x) + ray.vx * time, dy = (ray.y - wall.y) + ray.vy * time, normal_x = -wall.ey, normal_y = wall.ex;
    if (curved) {
        const Real scale = 1 / sqrt(dx * dx + dy * dy);
        dx *= scale, dy *= scale;
        normal_x = is_kind(wall, FOCUSING) ? -dx : dx, normal_y = is_kind(wall, FOCUSING) ? -dy : dy;
        dx *= wall.size, dy *= wall.size;
    } else {
        const Real along = within(dx * wall.ex + dy * wall.ey, wall.size);
        dx = along * wall.ex, dy = along * wall.ey;
    }
    const Real closing = times_plus(ray.vx, normal_x, ray.vy * normal_y), push = sooner(Real(0), -closing) ? -2 * closing : -Real(0);
    Real vx = times_plus(push, normal_x, ray.vx), vy = times_plus(push, normal_y, ray.vy);
    to_unit_speed(vx, vy);
    return {wall.x + dx, wall.y + dy, vx, vy};
}
