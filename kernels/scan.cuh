// The scan, which is the first stage of a step. It lists the particles whose tags name the current time slot.
#pragma once
#include "sort.cuh"
#include "times.cuh"

// Compare four tags with four copies of one tag, and set the top bit of each byte that is equal.
// This works because no tag has its own top bit set.
DEVICE unsigned matches(unsigned tags, unsigned wanted) { return (0x80808080u - (tags ^ wanted)) & 0x80808080u; }

// Append the particles that `found` marks to the list. Its bit 8b + w stands for particle first + 4w + b.
DEVICE void list_found(const WorkSpace& work, unsigned found, int first) {
    if (!found) return;
    int k = atomicAdd(&block.scanned, __popc(found));
    if (k + __popc(found) > work.capacity) return;
    ROLLED do {
        const int bit = 31 - __clz(found);
        scanned(work, k++) = first + (bit & 7) * 4 + (bit >> 3);
        found ^= 1u << bit;
    } while (found);
}

// List the tagged particles, and return their number. If that exceeds the capacity, the list is incomplete.
DEVICE int scan(const WorkSpace& work) {
    const unsigned wanted = 0x01010101u * unsigned(block.time_slot & (TAGS - 1));
    const int n = block.job.n;
    if (n <= 4 * blockDim.x) {
        // There are so many threads that each needs to read only four tags.
        if (4 * threadIdx.x < n) {
            const unsigned tags = ((const unsigned*)block.tags)[threadIdx.x];
            list_found(work, matches(tags, wanted) >> 7, 4 * threadIdx.x);
        }
    } else {
        FOR_BLOCK(row, (n + 15) / 16) {
            const Quartet tags = ((const Quartet*)block.tags)[row];
            const unsigned found = matches(tags.a, wanted) >> 7 | matches(tags.b, wanted) >> 6 |
                                   matches(tags.c, wanted) >> 5 | matches(tags.d, wanted) >> 4;
            list_found(work, found, 16 * row);
        }
    }
    clear_counters(work);
    __syncthreads();
    return block.scanned;
}
