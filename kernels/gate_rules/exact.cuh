// The exact gate turns all of its inbound particles back at the instant when an entry takes their number above the
// threshold T. This is the twin of gpusim/_billiard/cpu/gate_rules/exact.py, and rules.cuh states the interface.
//
// The entries are sorted by gate and time, and one warp goes through the entries of each gate. A gate with m inbound
// particles cannot overflow during its next T - m entries, so the warp skips those.
#pragma once
#include "sort.cuh"
#include "tally.cuh"

namespace exact_gate {

// How far a warp has come in the entries of its gate.
struct Progress {
    int next;              // the entry at which the inbound particles are counted next
    int first_unreversed;  // the first entry after the gate's last reversal
    int reversals;
};

// Return how many of the crossing times from `first` up to `last` come after `time`.
DEVICE int count_inbound(const double* crossing_times, int first, int last, double time) {
    int inbound = 0;
    ROLLED for (; last - first > WARP; first += WARP) {
        inbound += __popc(vote(is_before(time, crossing_times[first + lane()])));
    }
    return inbound + __popc(vote(first + lane() < last && is_before(time, crossing_times[first + lane()])));
}

// Drop the crossing times that have passed, and pack the others against `last`. Return the index where they begin.
DEVICE int forget_crossed(double* crossing_times, int first, int last, double time) {
    int first_kept = last;
    ROLLED for (int top = last - 1; top >= first; top -= WARP) {
        const double crossing_time = top - lane() >= first ? crossing_times[top - lane()] : time;
        const unsigned inbound = vote(is_before(time, crossing_time));
        __syncwarp();
        if (is_before(time, crossing_time)) crossing_times[first_kept - 1 - count_below(inbound)] = crossing_time;
        first_kept -= __popc(inbound);
    }
    __syncwarp();
    return first_kept;
}

// Find the gate's reversals for as long as at most VOTES * WARP entries lie between the last one and `at.next`.
// This is the usual case, and its loop has no branch. It cannot be used if the reversals are recorded in the counts.
template <int VOTES>
DEVICE void count_while_few(const WorkSpace& entries, Progress& at, int last, int threshold) {
    ROLLED while ((at.next < last) & (at.next - at.first_unreversed <= VOTES * WARP)) {
        const double time = entries.times[at.next];
        bool is_inbound[VOTES];
        for (int k = 0, j = at.first_unreversed + lane(); k < VOTES; ++k, j += WARP) {
            is_inbound[k] = is_before(time, crossing_times(entries)[min(j, at.next)]) & (j < at.next);
        }
        __syncwarp();
        int vacancies = threshold;
        for (int k = 0; k < VOTES; ++k) vacancies -= __popc(vote(is_inbound[k]));
        const bool overflows = vacancies <= 0;
        // The entry that makes the gate overflow is reversed at its own time, so its number need not be written.
        for (int k = 0, j = at.first_unreversed + lane(); k < VOTES; ++k, j += WARP) {
            if (overflows & (j < at.next)) reversal_times(entries)[j] = time;
        }
        at.reversals += overflows;
        at.first_unreversed = overflows ? at.next + 1 : at.first_unreversed;
        at.next += overflows ? threshold + 1 : vacancies;
    }
}

// Go on to the gate's next reversal, however many entries that takes.
DEVICE void count_to_reversal(const WorkSpace& entries, Progress& at, int last, int threshold) {
    int oldest = at.first_unreversed;
    ROLLED while (at.next < last) {
        const double time = entries.times[at.next];
        if (at.next - oldest > 2 * threshold + WARP) {
            oldest = forget_crossed(crossing_times(entries), oldest, at.next, time);
        }
        const int vacancies = threshold - count_inbound(crossing_times(entries), oldest, at.next, time);
        if (vacancies <= 0) {
            __syncwarp();
            FOR_WARP(j, at.first_unreversed, at.next) reversal_times(entries)[j] = time;
            if (block.counts && lane() == 0) add_to_counts(REVERSED, sample_after(time), 1);
            at = {at.next + 1 + threshold, at.next + 1, at.reversals + 1};
            return;
        }
        at.next += vacancies;
    }
}

// One warp finds the reversals of one gate, whose entries lie in order from `first` up to `last`.
DEVICE void count_gate(const WorkSpace& entries, int gate, int first, int last) {
    const int threshold = threshold_of(gate);
    if (IS_NETWORK && last - first <= threshold) return;
    Progress at = {first + threshold, first, 0};
    ROLLED while (at.next < last) {
        if (!block.counts && threshold < 3 * WARP / 4) {
            count_while_few<1>(entries, at, last, threshold);
        } else if (!block.counts) {
            count_while_few<5>(entries, at, last, threshold);
        }
        count_to_reversal(entries, at, last, threshold);
    }
    if (lane() == 0) {
        gate_states(entries)[gate].reversed_before = at.first_unreversed;
        if (at.reversals) tally_reversals(at.reversals);
    }
}

DEVICE double latest_step_end(long long) { return INF; }

DEVICE int find_reversals(const WorkSpace& entries, int count) {
    count = sort(entries, count, BY_GATE);
    const int at_gates = end_of_group(entries, number_of_gates() - 1);
    FOR_BLOCK(k, at_gates) crossing_times(entries)[k] = crossing_time_of(entries, k);
    __syncthreads();
    ROLLED for (int gate = warp(); gate < number_of_gates(); gate += warps()) {
        count_gate(entries, gate, start_of_group(entries, gate), end_of_group(entries, gate));
    }
    __syncthreads();
    return count;
}

}  // namespace exact_gate
