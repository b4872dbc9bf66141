// What a running realization points at.
#pragma once
#include "lanes.cuh"
#include "layout.cuh"

// Time is cut into slots as long as a full step. A particle's tag is the slot in which it is next due, modulo TAGS, so
// a step scans one byte a particle. A tag may be early, but never late.
constexpr int TAGS = 128;

// A particle on its way out of the channel.
struct Leaving {
    int i;
    bool gated, to_right;
    double due, stay;
};

// A particle's first entry, before it is rounded to the precision of the flights.
struct Launch {
    double due, transit;
    Aim<double> aim;
    bool failed;
};

struct Particles {
    Particle* records;
    unsigned char* tags;
    int* content_change;
    long long* counts;  // null unless they are noted
    Exit* exits;        // null unless there are snapshots
};

// An entry is 4 * particle + one of these. A crossing is that for the side that it left, + AT_SEAM if it is there.
enum Kind { LEFT_GATE, RIGHT_GATE, AT_BOUNDARY, NO_ENTRY };
DEVICE int kind_of(int who) { return who & 3; }

// One step's work space, in shared memory if it fits and else in global memory: 28 bytes for each of `room` events.
struct Entries {
    double *time, *spare_time;
    int *who, *spare_who;
    int* edge;  // of the sort's buckets
    int room;
};

// What the threads of a block share, besides the entries. Registers are scarce, so the clock is here too.
struct Block {
    Job job;
    Table<Real> tables[2];  // the gated channel and the outer one
    Walls walls;
    Chamber rooms[2];     // the left one and the right, in a table of any shape
    double* passages;  // of the seam, that its flights have made; negative from the left
    Accumulators* accumulators;
    Particles particles;
    Entries scratch;
    double now, end;  // of this step
    double slot_rate;
    long long slot, next_slot, looks;  // next_slot is that of the next step
    int sampled, looking, averaging, catching_up, surplus, budget, flying_cost, usually_fits;
    double far_future;
    unsigned coarse_now;
    float buckets_per_unit;
    int buckets;  // for each gate: an even number
    int share;    // of the buckets, in fours, that one thread lays out
    int tagged, flying, passed, crowded, inbound[2], crossings, leftward;
    int unturned[2];  // each gate's entries before this place have a time of reversal
    int below[WARP];  // the events in the buckets of the earlier warps
};
__shared__ Block block;

// The address is read anew, so that no register keeps it through a flight.
DEVICE Particle& record(int i) { return (*(Particle* volatile*)&block.particles.records)[i]; }

DEVICE void fail(int why) { atomicExch((unsigned long long*)&block.accumulators->status, (unsigned long long)why); }

DEVICE bool on_right(Real transit) { return !is_negative(transit); }  // also for 0

DEVICE int slots(int n) { return (n / PAGE + 1) * PAGE; }

// A little low, so that rounding puts no time into a later slot.
DEVICE double slot_rate(const Job& job) { return (1.0 - 0x1p-50) / job.step; }

DEVICE unsigned char tag_for(double due, double slot_rate, long long soonest) {
    return max((long long)(due * slot_rate), soonest) & (TAGS - 1);
}

// The slot that holds `time`.
DEVICE long long slot_at(const Job& job, double time) {
    const long long slot = (long long)(time * slot_rate(job));
    return slot + ((slot + 1) * job.step <= time);
}

DEVICE Entries entries_in(double* space, int room) {
    int* integers = (int*)(space + 2 * room);
    return {space, space + room, integers, integers + room, integers + 2 * room, room};
}

// In doubles for each slot: room to list it and its passages, and the passages themselves.
DEVICE long long scratch_before(long long slots) { return slots / 2 * (7 + 9 * PASSAGES); }

DEVICE Entries swapped(const Entries& e) { return {e.spare_time, e.time, e.spare_who, e.who, e.edge, e.room}; }
