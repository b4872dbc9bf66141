// The tally's part for each single urn: the integrals over time of its content and of its energy. A network has these
// records, and so has any table whose particles have speeds.
//
// The integrals reach to t_end from the start, as if nobody crossed any more, and each crossing corrects them.
#pragma once
#include "times.cuh"

// Return the ticks of the averaging window that come after `time`.
DEVICE long long remaining_ticks(double time) { return block.last_tick - tick(later(time, block.job.t_burn)); }

// Add to an urn's energy integral, which is one integer of 128 bits. Other threads may add at the same time.
// Whichever of them makes the low word overflow adds the carry.
DEVICE void add_energy(UrnRecord& record, unsigned long long low, unsigned long long high) {
    const bool overflows = atomicAdd(&record.energy_low, low) + low < low;
    add_to(record.energy_high, overflows ? high + 1 : high);
}

// Move a particle from one urn's integrals to the other's, for so many ticks.
DEVICE void move_between_urns(int particle, UrnRecord& source, UrnRecord& destination, long long ticks) {
    add_to(source.occupancy_sum, -ticks);
    add_to(destination.occupancy_sum, ticks);
#if HAS_SPEEDS
    const double speed = block.particles[particle].timing.speed;
    const unsigned long long energy = (long long)(speed * speed * block.job.energy_scale);
    const unsigned long long low = energy * ticks;
    const unsigned long long high = __umul64hi(energy, ticks);
    add_energy(source, 0 - low, low ? ~high : 0 - high);  // these two words are the product's negative
    add_energy(destination, low, high);
#endif
}
