// The lists that one step works on. They lie in shared memory if they fit, and otherwise in global memory.
//
// In the kernels, an event is an entry or a crossing. A list holds events, each with a time and a label. A step first
// lists its entries, and later its crossings.
#pragma once
#include "generated.cuh"
#include "lanes.cuh"

// A label says which particle an event belongs to, and at which gate it happens. numbering.cuh has the numbers.
// All entries at the periodic boundary have BOUNDARY_GATE, and only its crossings tell the two sides apart.
// NO_ENTRY stands in place of a gate if the scan has listed a particle that makes no entry in this step.
#if IS_NETWORK
struct alignas(8) Label {
    int particle_number, gate_number;
    DEVICE int particle() const { return particle_number; }
    DEVICE int gate() const { return gate_number; }
    DEVICE int tie_breaker() const { return particle_number; }  // this orders the events of one instant
};
DEVICE Label label_for(int particle, int gate) { return {particle, gate}; }
DEVICE int particle_read_again(const Label& label) { return read_again(label.particle_number); }
constexpr int NO_ENTRY = -1;
#else
struct Label {
    int bits;
    DEVICE int particle() const { return bits >> 2; }
    DEVICE int gate() const { return bits & 3; }
    DEVICE int tie_breaker() const { return bits; }
};
DEVICE Label label_for(int particle, int gate) { return {4 * particle + gate}; }
DEVICE int particle_read_again(const Label& label) { return Label{read_again(label.bits)}.particle(); }
constexpr int NO_ENTRY = 3;
#endif

// What a gate rule has found out about one gate in this step. Both numbers start at zero.
struct GateState {
    int reversed_before;  // the gate's entries before this index of the list have a reversal time
    int inbound;          // a rule may count the gate's inbound particles here
};

// A list of events, with a spare list of the same capacity and the counters of the sort.
struct WorkSpace {
    double *times, *spare_times;
    Label *labels, *spare_labels;
    int* counters;  // there are `capacity` of these: first the gates' states, and then the edges of the sort's buckets
    int capacity;
};
static_assert(2 * sizeof(double) + 2 * sizeof(Label) + sizeof(int) == EVENT_BYTES, "the host allots this much");

// Lay a work space out in `memory`. The capacity must be a multiple of 4.
DEVICE WorkSpace work_space_in(double* memory, int capacity) {
    Label* const labels = (Label*)(memory + 2 * capacity);
    return {memory, memory + capacity, labels, labels + capacity, (int*)(labels + 2 * capacity), capacity};
}

// Return the same work space with its two lists exchanged.
DEVICE WorkSpace swapped(const WorkSpace& work) {
    return {work.spare_times, work.times, work.spare_labels, work.labels, work.counters, work.capacity};
}

// The stages use the same arrays for different things. These views name each use.

DEVICE GateState* gate_states(const WorkSpace& work) { return (GateState*)work.counters; }

// The scan lists bare particle numbers, each of which is then replaced by its label.
DEVICE int& scanned(const WorkSpace& work, int k) { return *(int*)&work.labels[k]; }

// In a `Table`, the flight stage lists the indices of the particles that need wall bounces.
DEVICE int* waiting_to_fly(const WorkSpace& work) { return (int*)work.spare_labels; }

// While the gates are counted, this holds the time at which each entry would reach the channel's middle.
DEVICE double* crossing_times(const WorkSpace& entries) { return entries.spare_times; }

// The gate count overwrites the time of an entry with that of its gate's next reversal.
DEVICE double* reversal_times(const WorkSpace& entries) { return entries.times; }

// The departure stage lists the crossings in the spare arrays. Afterwards the entries' arrays are the spare ones.
DEVICE WorkSpace crossings_in(const WorkSpace& entries) { return swapped(entries); }
