// How gates and urns are numbered. The stages learn about them only from here. This is the twin of
// gpusim/_billiard/cpu/numbering.py.
//
// A crossing takes a particle from gate g to gate g ^ 1. With two urns, gate 0 and urn 0 are on the left, and gate 1
// and urn 1 are on the right. The two halves of a second channel have the numbers BOUNDARY_GATE and BOUNDARY_GATE + 1.
// In a network, channel c has the gates 2c and 2c + 1, and the geometry's integers say to which urn each belongs.
#pragma once
#include "block.cuh"

#if IS_NETWORK

// What the geometry's integers hold for each gate. Its mouth is number `port` of the `ports` mouths of its urn.
struct alignas(16) GateRow {
    int threshold, urn, ports, port;
};
static_assert(GATE_THRESHOLD == 0 && GATE_URN == 1 && GATE_PORTS == 2 && GATE_PORT == 3 && GATE_ROW == 4);

DEVICE const GateRow& row_of(int gate) { return ((const GateRow*)block.network)[gate]; }

DEVICE int number_of_gates() { return block.job.gates; }
DEVICE int number_of_urns() { return block.job.urns; }
DEVICE int threshold_of(int gate) { return row_of(gate).threshold; }
DEVICE int urn_of(int gate) { return row_of(gate).urn; }

// Return whether the number in a label is that of a gate.
DEVICE bool is_gate(int number) { return number != NO_ENTRY; }

DEVICE int gate_at(int urn, int port) {
    const int* const first_ports = block.network + GATE_ROW * number_of_gates();
    const int* const gates_by_port = first_ports + number_of_urns();
    return gates_by_port[first_ports[urn] + port];
}

// Every visit reads these integers several times. So the block copies them to shared memory if they are few.
constexpr int CACHED_INTEGERS = 360;  // this is enough for 64 gates
__shared__ GateRow cached_network[CACHED_INTEGERS / GATE_ROW];

DEVICE void cache_network() {
    const int integers = (GATE_ROW + 1) * number_of_gates() + number_of_urns();
    if (integers > CACHED_INTEGERS) return;
    FOR_BLOCK(k, integers) ((int*)cached_network)[k] = block.network[k];
    __syncthreads();
    if (threadIdx.x == 0) block.network = (const int*)cached_network;
    __syncthreads();
}

#else

DEVICE int number_of_gates() { return 2; }
DEVICE int number_of_urns() { return 2; }
DEVICE int threshold_of(int gate) { return gate ? block.job.threshold : block.job.left_threshold; }
DEVICE int urn_of(int gate) { return gate & 1; }

// Return whether the number in a label is that of a gate with a threshold.
DEVICE bool is_gate(int number) { return number < BOUNDARY_GATE; }

#endif
