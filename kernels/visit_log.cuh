// The log of gate visits. A block appends them to its buffer in any order, and the host empties and sorts that.
// This is the twin of gpusim/_billiard/cpu/log.py.
#pragma once
#include "block.cuh"

// Return whether a visit that ends in this step, by a crossing or by a reversal, is to be logged.
DEVICE bool is_logging(bool has_crossed) {
    if (!CAN_LOG || !block.is_averaging) return false;
    return block.job.log == ALL_VISITS || (block.job.log == CROSSINGS_ONLY && has_crossed);
}

// Append one visit. Its record holds ~gate if the particle was turned back.
DEVICE void log_visit(double start, double end, Heading heading, int particle, int gate, bool has_crossed) {
    const int k = atomicAdd(&block.logged, 1);
    block.visits[k] = {start, end, heading.u, heading.v, particle, has_crossed ? gate : ~gate};
}

// Return whether the buffer can hold all that one more step may log. If it cannot, the block pauses, and loses nothing.
DEVICE bool log_has_space() {
    if (!CAN_LOG || block.job.log == NO_LOG) return true;
    return block.logged + (1 + PASSAGES) * padded_size(block.job.n) <= block.log_capacity;
}
