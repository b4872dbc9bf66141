// Find the wall that a particle hits next in a chamber of any shape, and reflect it there. This is the twin of
// gpusim/_billiard/cpu/flights/walls.py, and gpusim/_billiard/shapes/walls.py describes the arrays.
//
// Each wall is one-sided. It stops a particle that moves against it, and that passes within the chamber's slack of it
// or is at most that far behind it. So rounding opens no gap at a corner. A rough test in float32 rules most walls out
// first. Only the exact test decides, so the rough one changes no bit.
#pragma once
#include "block.cuh"

// A path that meets a segment at a smaller sine than this passes along it.
constexpr Real GRAZING = by_precision<Real>(0x1p-44, 0x1p-22);
// Half a chord of a focusing arc is at least this share of the radius, so that a grazing particle gets ahead.
constexpr Real LEAST_CHORD = by_precision<Real>(0x1p-17, 0x1p-11);
// Beyond this radius the share is smaller, or such a chord could end farther behind the arc than the slack.
constexpr Real LARGE_RADIUS = 128, LEAST_CHORD_IF_LARGE = by_precision<Real>(0x1p-23, 0x1p-11);

// A position and a unit direction.
struct Ray {
    Real x, y, vx, vy;
};

struct Hit {
    Real distance;  // this is infinite if no wall is hit
    int wall;
};

// The next few functions compare bits instead of numbers, which spares the float64 unit.

// Return a < b, more cheaply than `is_less` does. At least one of the two must not be negative.
DEVICE bool is_below(double a, double b) { return is_before(a, b); }
DEVICE bool is_below(float a, float b) { return a < b; }

DEVICE Real at_least_zero(Real value) { return is_negative(value) ? 0 : value; }

// Clip a value to the range from -limit to limit.
DEVICE Real clipped(Real value, Real limit) {
    return copysign(is_below(fabs(value), limit) ? fabs(value) : limit, value);
}

DEVICE bool is_kind(const Wall& wall, int kind) {
    return !is_below(wall.kind, Real(kind)) & !is_below(Real(kind), wall.kind);
}

// Return the distance at which the ray hits a segment, or infinity if it does not.
DEVICE Real distance_to_segment(const Ray& ray, const Wall& wall, Real slack) {
    const Real half_length = wall.size;
    const Real dx = wall.x - ray.x;
    const Real dy = wall.y - ray.y;
    // In the ray's frame, the segment's middle lies at (ahead, beside), and its direction is (along, against).
    const Real ahead = ray.vx * dx + ray.vy * dy;
    const Real beside = ray.vx * dy - ray.vy * dx;
    const Real along = ray.vx * wall.ex + ray.vy * wall.ey;
    const Real against = ray.vx * wall.ey - ray.vy * wall.ex;
    const Real distance = ahead - along * clipped(beside / against, half_length);
    const bool line_meets = !is_below(against, GRAZING) & (fabs(beside) <= half_length * against + slack);
    // In the usual case the whole segment lies ahead, and the test below would hold anyway.
    if (line_meets & !is_negative(distance) & !is_below(ahead, half_length)) return distance;
    const bool is_in_front = (distance * against >= -slack) & (ahead + half_length * fabs(along) >= -slack);
    return line_meets & is_in_front ? larger(distance, Real(0)) : Real(INF);
}

// Return the distance at which the ray hits an arc or a disc of this kind, or infinity if it does not.
DEVICE Real distance_to_curve(const Ray& ray, const Wall& wall, Real slack, int kind) {
    const Real radius = wall.size;
    const Real dx = wall.x - ray.x;
    const Real dy = wall.y - ray.y;
    // In the ray's frame, the centre lies at (ahead, beside).
    const Real ahead = ray.vx * dx + ray.vy * dy;
    const Real beside = ray.vx * dy - ray.vy * dx;
    const Real half_chord_squared = (radius - beside) * (radius + beside);
    const Real half_chord = sqrt(at_least_zero(half_chord_squared));
    const bool is_approaching = !is_below(half_chord_squared, Real(0)) & !is_below(ahead, slack);
    if (kind == DISC) return is_approaching ? at_least_zero(ahead - half_chord) : Real(INF);

    // A focusing arc is hit at the far end of the chord, and a dispersing one at the near end.
    const bool is_focusing = kind == FOCUSING;
    const Real margin = (radius + radius) * slack;           // this is the slack for squared distances
    const Real depth = half_chord_squared - ahead * ahead;  // this is positive inside the circle
    const Real least_share = is_less(LARGE_RADIUS, radius) ? LEAST_CHORD_IF_LARGE : LEAST_CHORD;
    const Real to_circle = ahead + (is_focusing ? larger(half_chord, radius * least_share) : -half_chord);
    const Real distance = at_least_zero(to_circle);
    const bool meets_circle = is_focusing ? (half_chord_squared >= -margin) & ((to_circle >= 0) | (depth >= -margin))
                                          : is_approaching & (depth <= margin);

    // The point of impact, seen from the centre, must lie between the arc's ends.
    const Real x = ray.vx * distance - dx;
    const Real y = ray.vy * distance - dy;
    const Real beyond_end = fabs(y * wall.ex - x * wall.ey) * wall.cos - (x * wall.ex + y * wall.ey) * wall.sin;
    return meets_circle & (beyond_end <= slack) ? distance : Real(INF);
}

// A ray in float32, for the hints and the cells. These only rule walls out, so their arithmetic need not be the CPU's.
struct RoughRay {
    float x, y, vx, vy;
    float moment;  // the cross product of the position and the direction
    float along;   // their dot product
};

DEVICE RoughRay rough(const Ray& ray) {
    const float x = in_register(float(ray.x));
    const float y = in_register(float(ray.y));
    const float vx = in_register(float(ray.vx));
    const float vy = in_register(float(ray.vy));
    return {x, y, vx, vy, in_register(fmaf(vy, x, -vx * y)), fmaf(vx, x, vy * y)};
}

// Return whether the ray's line passes through a span from its front, or misses it by at most `reach`.
DEVICE bool may_pass(const RoughRay& ray, const Span& span, float reach) {
    const float beside = fmaf(ray.vx, span.y, fmaf(-ray.vy, span.x, ray.moment));
    return fabs(beside) <= fmaf(ray.vx, span.half_y, fmaf(-ray.vy, span.half_x, reach));
}

// Return false if the hint shows that the ray cannot hit its wall.
DEVICE bool may_hit(const RoughRay& ray, const Hint& hint) {
    const bool reaches_ahead = fmaf(ray.vx, hint.span.x, fmaf(ray.vy, hint.span.y, hint.along)) >= ray.along;
    return reaches_ahead & may_pass(ray, hint.span, hint.beside);
}

// Keep the nearer of two hits. Of two at the same distance, keep the wall with the lower number.
DEVICE void keep_nearer(Hit& hit, Real distance, int wall) {
    const bool wins_tie = !is_below(hit.distance, distance) & (wall < hit.wall);
    if (is_below(distance, hit.distance) | wins_tie) hit = {distance, wall};
}

// The next two functions first try the hints, for which the lanes of a warp keep in step, and collect one bit for each
// wall that remains a candidate. They then test those few exactly. Both read up to two hints past the end.

// Try all segments of a chamber that has no cells.
DEVICE void try_few_segments(const Chamber& chamber, const Ray& ray, const RoughRay& rough_ray, Hit& hit) {
    unsigned candidates = 0;
    int first = 0;
    ROLLED do {
        unsigned three = 0;
        for (int k = 0; k < 3; ++k) {
            three |= may_pass(rough_ray, chamber.hints[first + k].span, chamber.hint_slack) << k;
        }
        candidates |= three << first;
        first += 3;
    } while (first < chamber.segments);
    candidates &= (1u << chamber.segments) - 1;
    ROLLED while (candidates) {
        const int wall = 31 - __clz(candidates);
        const Real distance = distance_to_segment(ray, chamber.walls[wall], chamber.slack);
        if (!is_below(hit.distance, distance)) hit = {distance, wall};  // the numbers fall, so the lowest wins a tie
        candidates ^= 1u << wall;
    }
}

// Try the walls of `count` hints, which may be of any kind.
DEVICE void try_walls(const Chamber& chamber, const Hint* hints, int count, const Ray& ray, const RoughRay& rough_ray,
                      Hit& hit) {
    ROLLED for (; count > 0; count -= 32, hints += 32) {
        const int tried = min(count, 32);
        unsigned candidates = 0;
        ROLLED for (int k = 0; k < tried; k += 2) {
            candidates |= (may_hit(rough_ray, hints[k]) | may_hit(rough_ray, hints[k + 1]) << 1) << k;
        }
        candidates &= 0xffffffffu >> (32 - tried);
        ROLLED while (candidates) {
            const int k = 31 - __clz(candidates);
            const int number = int(hints[k].wall);
            const Wall wall = chamber.walls[number];
            const Real distance = number < chamber.segments
                                      ? distance_to_segment(ray, wall, chamber.slack)
                                      : distance_to_curve(ray, wall, chamber.slack, int(wall.kind));
            keep_nearer(hit, distance, number);
            candidates ^= 1u << k;
        }
    }
}

// Return the next hit in a chamber that has no cells.
DEVICE Hit next_among_few(const Chamber& chamber, const Ray& ray) {
    Hit hit = {Real(INF), 0};
    // Every arc is tested exactly, since its hint would rule out too little.
    ROLLED for (int number = chamber.segments; number < chamber.first_disc; ++number) {
        const Wall wall = chamber.walls[number];
        Real distance;
        if (is_kind(wall, FOCUSING)) {
            distance = distance_to_curve(ray, wall, chamber.slack, FOCUSING);
        } else {
            distance = distance_to_curve(ray, wall, chamber.slack, DISPERSING);
        }
        if (is_below(distance, hit.distance)) hit = {distance, number};
    }
    const RoughRay rough_ray = rough(ray);
    try_few_segments(chamber, ray, rough_ray, hit);
    const int discs = chamber.wall_count - chamber.first_disc;
    try_walls(chamber, chamber.hints + chamber.first_disc, discs, ray, rough_ray, hit);
    return hit;
}

// A ray's walk through the cells, along one axis.
struct CellWalk {
    int cell;
    int direction;   // this is +1, -1, or 0 if the ray never leaves the cell along this axis
    float distance;  // how far the ray has gone when it enters the next cell
    float spacing;   // how far it goes from one cell to the next

    DEVICE void go_on() {
        cell += direction;
        distance += spacing;
    }
};

DEVICE CellWalk begin_walk(float position, float velocity, float cell_side, int cells) {
    const int cell = int(smaller(larger(position / cell_side, 0.0f), cells - 1.0f));
    if (fabs(velocity) < 1e-30f) return {cell, 0, float(INF), float(INF)};
    const float per_velocity = 1.0f / velocity;
    const float next_border = (velocity > 0 ? cell + 1 : cell) * cell_side;
    return {cell, velocity > 0 ? 1 : -1, (next_border - position) * per_velocity, cell_side * fabs(per_velocity)};
}

// Return the wall that the ray hits next. With cells, try those along the ray until a hit lies within the current one.
DEVICE Hit next_wall(const Chamber& chamber, const Ray& ray) {
    if (!chamber.has_cells) return next_among_few(chamber, ray);
    const RoughRay rough_ray = rough(ray);
    Hit hit = {Real(INF), 0};
    CellWalk column = begin_walk(rough_ray.x - chamber.left, rough_ray.vx, chamber.cell_side, chamber.columns);
    CellWalk layer = begin_walk(rough_ray.y - chamber.bottom, rough_ray.vy, chamber.cell_side, chamber.layers);
    ROLLED while (unsigned(column.cell) < chamber.columns && unsigned(layer.cell) < chamber.layers) {
        const int* const first_hints = chamber.cells + layer.cell * chamber.columns + column.cell;
        const int count = first_hints[1] - first_hints[0];
        try_walls(chamber, block.geometry.hints + first_hints[0], count, ray, rough_ray, hit);
        if (float(hit.distance) <= smaller(column.distance, layer.distance)) break;
        if (column.distance < layer.distance) {
            column.go_on();
        } else {
            layer.go_on();
        }
    }
    return hit;
}

// Bring a direction's length back to 1 by one step of Newton's method, so that rounding errors do not add up.
DEVICE void normalize(double& vx, double& vy) {
    const double factor = 1.5 - 0.5 * (vx * vx + vy * vy);
    vx *= factor;
    vy *= factor;
}

DEVICE void normalize(float& vx, float& vy) {
    const float shortfall = 0.5f * fmaf(-vy, vy, fmaf(-vx, vx, 1.0f));
    vx = fmaf(vx, shortfall, vx);
    vy = fmaf(vy, shortfall, vy);
}

// Return the ray that leaves the wall, which is hit at this distance. Its starting point is made on the wall itself.
DEVICE Ray reflect(const Ray& ray, Real distance, const Wall& wall, bool is_curved) {
    // (dx, dy) is the point of impact, seen from the segment's middle or from the circle's centre.
    Real dx = (ray.x - wall.x) + ray.vx * distance;
    Real dy = (ray.y - wall.y) + ray.vy * distance;
    Real normal_x = -wall.ey;
    Real normal_y = wall.ex;
    if (is_curved) {
        const Real scale = 1 / sqrt(dx * dx + dy * dy);
        dx *= scale;
        dy *= scale;
        normal_x = is_kind(wall, FOCUSING) ? -dx : dx;
        normal_y = is_kind(wall, FOCUSING) ? -dy : dy;
        dx *= wall.size;
        dy *= wall.size;
    } else {
        const Real along = clipped(dx * wall.ex + dy * wall.ey, wall.size);
        dx = along * wall.ex;
        dy = along * wall.ey;
    }
    // A particle that already moves away from the wall, after a grazing hit, keeps its direction.
    const Real normal_velocity = times_plus(ray.vx, normal_x, ray.vy * normal_y);
    const Real push = is_below(Real(0), -normal_velocity) ? -2 * normal_velocity : -Real(0);
    Real vx = times_plus(push, normal_x, ray.vx);
    Real vy = times_plus(push, normal_y, ray.vy);
    normalize(vx, vy);
    return {wall.x + dx, wall.y + dy, vx, vy};
}
