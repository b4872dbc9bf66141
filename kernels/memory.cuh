// What a running realization points at.
#pragma once
#include "lanes.cuh"
#include "layout.cuh"

struct Particles {
    double *due, *transit;
    Aim* aim;
    int* flux;
    Exit* exits;  // null unless a trajectory is being traced
};

// One step's work space, in shared memory if it fits and else in global memory: 28 bytes for each of `room` events.
struct Entries {
    double *time, *spare_time;
    int *who, *spare_who;  // 2 * particle + gate, where the right gate is 1
    int* edge;             // of the sort's buckets
    int room;
};

// What the threads of a block share, besides the entries. Registers are scarce, so the clock is here too.
struct Block {
    Job job;
    Ledger* ledger;
    Particles particles;
    Entries scratch;
    double now, end;  // of this step
    long long looks;
    int looking, surplus, budget;
    double buckets_per_time;
    int buckets;  // for each gate: a multiple of WARP
    int found, crowded, inbound[2], crossings, leftward;
};
__shared__ Block block;

DEVICE int slots(int n) { return (n / PAGE + 1) * PAGE; }

// `offset` counts the slots of the realizations before this one.
DEVICE Particles particles_in(double* states, long long offset, int n, int* flux, Exit* exits) {
    double* due = states + COLUMNS * offset;
    return {due, due + slots(n), (Aim*)(due + 2 * slots(n)), flux, exits};
}

DEVICE Entries entries_in(double* space, int room) {
    int* integers = (int*)(space + 2 * room);
    return {space, space + room, integers, integers + room, integers + 2 * room, room};
}

DEVICE Entries swapped(const Entries& e) { return {e.spare_time, e.time, e.spare_who, e.who, e.edge, e.room}; }
