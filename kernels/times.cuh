// The kernels' measures of time: time slots for the scan, ticks for the averages, and samples for the recording.
#pragma once
#include "block.cuh"

// Time is cut into slots as long as a full step. A particle's tag is the time slot of its next entry, modulo TAGS,
// so the scan reads only one byte for each particle. A tag may be too early, but it is never too late.
constexpr int TAGS = 128;

// The result is a little low, so that rounding puts no time into a later slot.
DEVICE double slots_per_time(const Job& job) { return (1.0 - 0x1p-50) / job.step; }

// Return the time slot that holds `time`.
DEVICE long long time_slot_at(const Job& job, double time) {
    const long long slot = (long long)(time * slots_per_time(job));
    return (slot + 1) * job.step <= time ? slot + 1 : slot;
}

// Return the tag for an entry, which the scan of `earliest_slot` is the first that can still find.
DEVICE unsigned char tag_for(double entry_time, double slots_per_time, long long earliest_slot) {
    return max((long long)(entry_time * slots_per_time), earliest_slot) & (TAGS - 1);
}

// Return a particle's tag before the first step. Those that never enter are spread evenly over the tags.
DEVICE unsigned char first_tag(const Job& job, int particle, double entry_time, long long time_slot) {
    return entry_time < INF ? tag_for(entry_time, slots_per_time(job), time_slot) : particle % TAGS;
}

// Tag a particle, so that a later step finds it.
DEVICE void tag(int particle, double entry_time) {
    block.tags[particle] = tag_for(entry_time, block.slots_per_time, block.next_time_slot);
}

DEVICE void tag_for_next_step(int particle) { block.tags[particle] = block.next_time_slot & (TAGS - 1); }

// Return the time since t_burn in whole ticks. Sums of whole numbers do not depend on the order of their terms.
DEVICE long long tick(double time) { return (long long)((time - block.job.t_burn) * block.job.tick_rate); }

// Return the first sample after `time`, in which an event at that time is counted.
DEVICE int sample_after(double time) { return min(int(time * block.job.sample_rate) + 1, block.job.samples - 1); }
