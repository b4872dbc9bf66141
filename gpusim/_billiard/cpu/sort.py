"""Order some of a step's events by time, with hardly a branch.

The times are nearly uniform over the step. So a counting sort into buckets of time leaves each event among a few
neighbours, and comparing it with those gives its rank. Events with equal times keep their order.
"""

from math import inf
from typing import Any

import numpy as np

from ..._base.jit import inlined, not_inlined
from .access import load, store
from .lanes import WIDTH, Pointer, ballot, broadcast, count_bits, fmax, fmin, lowest_bit, where
from .memory import Sorting

BUCKET_LOAD = 2  # This is the mean number of events in a bucket.
# A bucket with more events than this calls for a general sort. The rough order starts at this index, and has as many
# infinite times on each side, so that its ends have neighbours too.
FULLEST = 32


@inlined
def sort_few(sorting: Sorting, events: Pointer, count: int, times: Pointer, values: Pointer) -> None:
    """Sort at most WIDTH events, by counting for each how many are earlier."""
    for j in range(count):
        sorting.rough_time[j] = times[events[j]]
    all_times = load(sorting.rough_time, 0)
    listed = (1 << count) - 1
    free_ranks = -1
    for j in range(count):
        rank = count_bits(ballot(all_times < sorting.rough_time[j]) & listed)
        rank += lowest_bit(free_ranks >> rank)  # Events with equal times take the next ranks.
        free_ranks ^= 1 << rank
        sorting.order[rank] = events[j]
        sorting.values[rank] = values[events[j]]


@inlined
def sort_into_buckets(
    sorting: Sorting, events: Pointer, count: int, times: Pointer, now: float, end: float
) -> tuple[Any, Any]:
    """Fill the rough order. Return the size of bucket 0, and that of the fullest other bucket.

    Bucket 0 takes the events from before the step, and the others divide the step evenly.
    """
    buckets = count // BUCKET_LOAD + 2
    last_bucket = np.float64(buckets - 1)
    buckets_per_time = last_bucket / (end - now)
    sizes = sorting.bucket_size
    for bucket in range(buckets):
        sizes[bucket] = 0
    for j in range(count):
        sorting.given_time[j] = times[events[j]]
    for j in range(0, count, WIDTH):
        bucket_with_fraction = (load(sorting.given_time, j) - now) * buckets_per_time + 1.0
        store(sorting.bucket, j, fmin(fmax(bucket_with_fraction, 0.0), last_bucket))
    for j in range(count):
        sizes[sorting.bucket[j]] += 1

    before_step = np.int64(sizes[0])
    fullest = np.int32(0)
    for bucket in range(1, buckets):
        fullest = max(fullest, sizes[bucket])
    next_index = sizes  # Each bucket's size is replaced by the index at which its next event goes.
    index = FULLEST
    for bucket in range(buckets):
        size = sizes[bucket]
        next_index[bucket] = index
        index += size

    for j in range(0, FULLEST, WIDTH):
        store(sorting.rough_time, j, broadcast(-inf))
        store(sorting.rough_time, FULLEST + count + j, broadcast(inf))
    for j in range(count):
        bucket = sorting.bucket[j]
        index = next_index[bucket]
        next_index[bucket] = index + 1
        sorting.rough_time[index] = sorting.given_time[j]
        sorting.rough_order[index] = events[j]
    return before_step, fullest


@inlined
def shell_sort(times: Pointer, events: Pointer, first: int, last: int) -> None:
    """Sort times[first:last] together with their events, whose numbers settle ties. This is quick for any times."""
    gap = last - first
    while gap > 1:
        gap = (gap * 5 // 11) | 1
        for i in range(first + gap, last):
            time = times[i]
            event = events[i]
            j = i
            while j - gap >= first and (times[j - gap] > time or (times[j - gap] == time and events[j - gap] > event)):
                times[j] = times[j - gap]
                events[j] = events[j - gap]
                j -= gap
            times[j] = time
            events[j] = event


@not_inlined
def sort_by_time(
    sorting: Sorting, events: Pointer, count: int, times: Pointer, values: Pointer, now: float, end: float
) -> None:
    """Write the first `count` of `events` to `sorting.order` by their times, and their values to `sorting.values`.

    `events` are increasing indices into `times` and `values`. The step lasts from `now` to `end`, and the events from
    before it come first, in any order.
    """
    if count <= WIDTH:
        sort_few(sorting, events, count, times, values)
        return
    before_step, fullest = sort_into_buckets(sorting, events, count, times, now, end)
    if fullest > FULLEST:
        shell_sort(sorting.rough_time, sorting.rough_order, FULLEST + before_step, FULLEST + count)
        fullest = 0
    for j in range(0, before_step, WIDTH):
        store(sorting.shift, j, broadcast(0.0))
    # An event moves up for each earlier one after it, and down for each later one before it.
    for j in range(before_step, count, WIDTH):
        time = load(sorting.rough_time, FULLEST + j)
        shift = broadcast(0.0)
        for distance in range(1, fullest):
            up = where(load(sorting.rough_time, FULLEST + j + distance) < time, 1.0, 0.0)
            down = where(load(sorting.rough_time, FULLEST + j - distance) > time, 1.0, 0.0)
            shift = shift + (up - down)
        store(sorting.shift, j, shift)
    for j in range(count):
        rank = j + sorting.shift[j]
        event = sorting.rough_order[FULLEST + j]
        sorting.order[rank] = event
        sorting.values[rank] = values[event]
