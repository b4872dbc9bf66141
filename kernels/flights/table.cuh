// What is a `Table`'s own: the twin of gpusim/_billiard/cpu/flights/table.py, which explains it.
#pragma once
#include "flights/channel.cuh"
#include "flights/walls.cuh"

constexpr bool HAS_SECOND_CHANNEL = true, FLIES_IN_STEPS = true;
constexpr int TABLE_THREADS = sizeof(Real) == 8 ? 640 : __CUDACC_VER_MAJOR__ < 13 ? 768 : 1024;

DEVICE Launch first_entry(const Job& job, double x, double y, double u, double v, double delay) {
    const bool entering = x == job.half_length && u > 0.0 && fabs(y) <= job.half_width;
    return {delay, entering ? transit_time(table_of<double>(job), delay, 1.0 / u) : 0.0, {x - job.half_length, y, -u, v}, false};
}

DEVICE Ray ray_of(const Aim<Real>& aim) { return {aim.y, aim.angle, aim.cos, aim.sin}; }

DEVICE Particle next_entry(Leaving at, Aim<Real> in) {
    const Ray ray = ray_of(in);
    const Passage out = channel_flight(block.tables[0], ray.y, ray.vy, Real(at.stay));
    return {{at.due + at.stay, at.to_right ? Real(0) : -Real(0)}, {ray.x, out.y, -ray.vx, out.flip * ray.vy}};
}

// Fly a particle at least to the step's end, and if it gets to no entry and to no stop, by GPU_BOUNCES bounces and for
// as long as its warp must fly anyway. No result depends on how far that is.
DEVICE Timing fly(int i) {
    const Particle& particle = block.particles.records[i];
    Ray ray = ray_of(particle.aim);
    double due = particle.timing.due;
    int right = on_right(particle.timing.transit);
    bool entered = false;
    ROLLED for (int bounces = 0; (bounces < GPU_BOUNCES) | any_active(sooner(due, block.end)); ++bounces) {
        const Chamber& room = block.rooms[right];
        const Hit hit = next_wall(room, ray);
        const Wall wall = room.walls[hit.wall];
        const double arrival = due + hit.time;
        const bool at_seam = is_kind(wall, PERIODIC_WALL);
        if (!sooner(arrival, at_seam ? block.end : block.job.t_stop) | (bounces == MOST_BOUNCES)) {
            if (!sooner(arrival, INF) | (bounces == MOST_BOUNCES)) fail(bounces == MOST_BOUNCES ? STUCK : LOST);
            break;
        }
        const Ray next = bounced(ray, hit.time, wall, hit.wall >= room.segments);
        entered = is_kind(wall, MOUTH);
        ray = {next.x, next.y, entered ? ray.vx : next.vx, entered ? ray.vy : next.vy}, due = arrival;
        if (entered | at_seam) {
            if (sooner(due, block.now)) fail(EARLY_RETURN);
            if (entered) break;
            const int place = atomicAdd(&block.passed, 1);
            if (place >= PASSAGES * slots(block.job.n)) {
                fail(CROWDED);
                break;
            }
            block.passages[place] = right ? due : -due;
            right ^= 1, ray.x = block.rooms[right].seam;
        }
    }
    const Real transit = entered ? transit_time(block.tables[0], Real(due), -1 / ray.vx) : 0;
    record(i) = {{due, right ? transit : -transit}, {ray.x, ray.y, ray.vx, ray.vy}};
    return {due, right ? transit : -transit};
}

DEVICE void kicked(const Job&, Particle& particle, double now, double kick, double first, double) {
    if (particle.timing.transit != 0 || !(particle.timing.due <= now)) return;
    const Ray ray = ray_of(particle.aim);
    const double vx = ray.vx, vy = ray.vy, flight = now - particle.timing.due, tangent = 0.5 * kick * first;
    const double cos = (1.0 - tangent * tangent) / (1.0 + tangent * tangent), sin = 2.0 * tangent / (1.0 + tangent * tangent);
    particle.timing.due = now;
    particle.aim = {Real(ray.x + vx * flight), Real(ray.y + vy * flight), Real(vx * cos - vy * sin), Real(vx * sin + vy * cos)};
}
