// The flights of a `Table`, which go from bounce to bounce. billiard.cuh says what each function is to do.
// This is the twin of gpusim/_billiard/cpu/flights/table.py.
//
// A particle in flight is stored at its last bounce, or at its exit from the channel, with a transit time of zero.
// Its four coordinates are its position and its direction in its chamber, which has the mouth at x = 0.
#pragma once
#include "flights/channel.cuh"
#include "flights/walls.cuh"
#include "visit_log.cuh"

constexpr bool HAS_SECOND_CHANNEL = true;
constexpr bool FLIES_IN_STEPS = true;
constexpr int TABLE_THREADS = sizeof(Real) == 8 ? 640 : HAS_SPEEDS ? 768 : 1024;

DEVICE Ray ray_of(const Coordinates<Real>& stored) { return {stored.y, stored.angle, stored.cos, stored.sin}; }

DEVICE Coordinates<Real> coordinates_of(const Ray& ray) { return {ray.x, ray.y, ray.vx, ray.vy}; }

// The particle is stored where it is. It is at an entry only if the host has put it right on the mouth.
DEVICE FirstEntry first_entry(const Job& job, double x, double y, double u, double v, double delay, Speed speed) {
    const bool is_entering = x == job.half_length && u > 0.0 && fabs(y) <= job.half_width;
    const double transit = is_entering ? time_to_middle(gated_channel<double>(job), delay, 1.0 / u, speed) : 0.0;
    return {delay, transit, {x - job.half_length, y, -u, v}, false};
}

DEVICE Heading heading_of(Coordinates<Real> entry, bool) {
    const Ray ray = ray_of(entry);
    return {-ray.vx, ray.vy};
}

// The particle is stored at its exit from the channel. The flight stage takes it on from there.
DEVICE Particle next_entry(Departure departure, Coordinates<Real> entry) {
    const Ray ray = ray_of(entry);
    const Real length = Real(departure.speed.length_in(departure.time_in_channel));
    const ChannelExit exit = channel_flight(block.channels[0], ray.y, ray.vy, length);
    const double exit_time = departure.entry_time + departure.time_in_channel;
    return {timing_at(departure.exit_gate, exit_time, 0, departure.speed),
            coordinates_of({ray.x, exit.y, -ray.vx, exit.flip * ray.vy})};
}

// List a passage of the periodic boundary out of `urn` for the tally. Return false if the list is full.
DEVICE bool list_passage(double time, int particle, int urn) {
    const int k = atomicAdd(&block.passages, 1);
    if (k >= PASSAGES * padded_size(block.job.n)) return false;
    block.passage_times[k] = time;
    block.passage_labels[k] = label_for(particle, BOUNDARY_GATE + urn);
    return true;
}

// Take a particle from wall to wall, store it, and return its new timing.
//
// The flight ends at an entry, and never goes beyond t_stop. Otherwise it goes to the end of the step, makes at least
// GPU_BOUNCES bounces, and lasts as long as its warp must fly anyway. No result depends on how far that is. Only a
// passage of the periodic boundary must wait for its own step, whose tally needs it.
DEVICE Timing fly(int particle) {
    const Particle& record = block.particles[particle];
    Ray ray = ray_of(record.coordinates);
    double time = record.timing.entry_time;
    const Speed speed = speed_of(record.timing);
    int urn = gate_of(record.timing);
    bool has_entered = false;
    ROLLED for (int bounces = 0; (bounces < GPU_BOUNCES) | any_active(is_before(time, block.end)); ++bounces) {
        const Chamber& chamber = block.chambers[urn];
        const Hit hit = next_wall(chamber, ray);
        const Wall wall = chamber.walls[hit.wall];
        const double arrival_time = time + speed.time_for(hit.distance);
        const bool is_at_boundary = is_kind(wall, PERIODIC_WALL);
        const bool is_stuck = bounces == MOST_BOUNCES;
        if (!is_before(arrival_time, is_at_boundary ? block.end : block.job.t_stop) | is_stuck) {
            if (!is_before(arrival_time, INF) | is_stuck) fail(is_stuck ? STUCK : LOST);
            break;
        }

        const Ray reflected = reflect(ray, hit.distance, wall, hit.wall >= chamber.segments);
        has_entered = is_kind(wall, MOUTH);
        ray = {reflected.x, reflected.y, has_entered ? ray.vx : reflected.vx, has_entered ? ray.vy : reflected.vy};
        time = arrival_time;
        if (has_entered | is_at_boundary) {
            if (is_before(time, block.now)) fail(EARLY_RETURN);
            if (has_entered) break;
            if (!list_passage(time, particle, urn)) {
                fail(CROWDED);
                break;
            }
            if (is_logging(true)) log_visit(time, time, {fabs(ray.vx), ray.vy}, particle, BOUNDARY_GATE + urn, true);
            // Each chamber is seen with its mouth on the left, so the reflected direction is right for the other one.
            urn ^= 1;
            ray.x = block.chambers[urn].boundary_x;
        }
    }
    const Real transit = has_entered ? time_to_middle(block.channels[0], Real(time), -1 / ray.vx, speed) : 0;
    const Timing timing = timing_at(urn, time, transit, speed);
    record_of(particle) = {timing, coordinates_of(ray)};
    return timing;
}

// The kick brings a particle in flight to the time `now`, and turns its direction by a small angle.
DEVICE void kick_particle(const Job&, Particle& record, double now, double kick, double first, double) {
    if (record.timing.transit_time != 0 || !(record.timing.entry_time <= now)) return;
    const Ray ray = ray_of(record.coordinates);
    const double vx = ray.vx;
    const double vy = ray.vy;
    const double distance = now - record.timing.entry_time;
    const double tangent = 0.5 * kick * first;  // this is the tangent of half the angle
    const double cos = (1.0 - tangent * tangent) / (1.0 + tangent * tangent);
    const double sin = 2.0 * tangent / (1.0 + tangent * tangent);
    record.timing.entry_time = now;
    record.coordinates = coordinates_of({Real(ray.x + vx * distance), Real(ray.y + vy * distance),
                                         Real(vx * cos - vy * sin), Real(vx * sin + vy * cos)});
}
