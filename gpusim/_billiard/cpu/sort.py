"""Order a list of a step's events by time, with hardly a branch.

The times are nearly uniform over the step. So a counting sort into buckets of time leaves each event among a few
neighbours, and comparing it with those gives its rank. Events with equal times keep their order in the list.
"""

from math import inf

from ..._base.jit import inlined, not_inlined
from .access import load, store
from .lanes import WIDTH, Pointer, ballot, broadcast, count_bits, floor, fmin, lowest_bit, where
from .memory import Sorting

BUCKET_LOAD = 2  # This is the mean number of events in a bucket.
# A bucket with more events than this calls for a general sort. The rough order starts at this index, and has as many
# infinite keys on each side, so that its ends have neighbours too.
FULLEST = 32
EARLIER = -1e300  # This is the key of all events from before the step.


@inlined
def sort_few(times: Pointer, values: Pointer, count: int, order: Pointer, sorted_values: Pointer) -> None:
    """Sort at most WIDTH events, by counting for each how many are earlier."""
    all_times = load(times, 0)
    listed = (1 << count) - 1
    free_ranks = -1
    for k in range(count):
        rank = count_bits(ballot(all_times < times[k]) & listed)
        rank += lowest_bit(free_ranks >> rank)  # Events with equal times take the next ranks.
        free_ranks ^= 1 << rank
        order[rank] = k
        sorted_values[rank] = values[k]


@inlined
def sort_into_buckets(sorting: Sorting, times: Pointer, count: int, now: float, end: float) -> int:
    """Fill the rough order, and return the size of the fullest bucket within the step.

    The events from before the step share bucket 0, which needs no further sorting.
    """
    buckets = count // BUCKET_LOAD + 2
    buckets_per_time = (buckets - 1) / (end - now)
    for k in range(0, count, WIDTH):
        time = load(times, k)
        bucket = fmin(floor((time - now) * buckets_per_time) + 1.0, buckets - 1)
        store(sorting.bucket, k, where(time < now, 0.0, bucket))
        store(sorting.key, k, where(time < now, EARLIER, time))

    sizes = sorting.bucket_size
    for bucket in range(buckets):
        sizes[bucket] = 0
    for k in range(count):
        sizes[sorting.bucket[k]] += 1

    next_index = sizes  # Each bucket's size is replaced by the index at which its next event goes.
    index = FULLEST + sizes[0]
    next_index[0] = FULLEST
    fullest = 0
    for bucket in range(1, buckets):
        size = sizes[bucket]
        next_index[bucket] = index
        index += size
        fullest = max(fullest, size)

    for k in range(0, FULLEST, WIDTH):
        store(sorting.rough_key, k, broadcast(-inf))
        store(sorting.rough_key, FULLEST + count + k, broadcast(inf))
    for k in range(count):
        bucket = sorting.bucket[k]
        index = next_index[bucket]
        next_index[bucket] = index + 1
        sorting.rough_key[index] = sorting.key[k]
        sorting.rough_order[index] = k
    return fullest


@inlined
def shell_sort(keys: Pointer, order: Pointer, first: int, last: int) -> None:
    """Sort keys[first:last] together with `order`, which also settles ties. This is quick for any keys."""
    gap = last - first
    while gap > 1:
        gap = (gap * 5 // 11) | 1
        for i in range(first + gap, last):
            key = keys[i]
            event = order[i]
            j = i
            while j - gap >= first and (keys[j - gap] > key or (keys[j - gap] == key and order[j - gap] > event)):
                keys[j] = keys[j - gap]
                order[j] = order[j - gap]
                j -= gap
            keys[j] = key
            order[j] = event


@not_inlined
def sort_by_time(
    sorting: Sorting, times: Pointer, values: Pointer, sorted_values: Pointer, count: int, now: float, end: float
) -> None:
    """Write the indices of `count` events to `sorting.order` by their times, and their `values` to `sorted_values`.

    The step lasts from `now` to `end`. Events from before it come first, in any order.
    """
    if count <= WIDTH:
        sort_few(times, values, count, sorting.order, sorted_values)
        return
    fullest = sort_into_buckets(sorting, times, count, now, end)
    if fullest > FULLEST:
        shell_sort(sorting.rough_key, sorting.rough_order, FULLEST, FULLEST + count)
        fullest = 0
    # An event moves up for each earlier one after it, and down for each later one before it.
    for j in range(0, count, WIDTH):
        key = load(sorting.rough_key, FULLEST + j)
        shift = broadcast(0.0)
        for distance in range(1, fullest):
            shift = where(load(sorting.rough_key, FULLEST + j + distance) < key, shift + 1.0, shift)
            shift = where(load(sorting.rough_key, FULLEST + j - distance) > key, shift - 1.0, shift)
        store(sorting.shift, j, shift)
    for j in range(count):
        rank = j + sorting.shift[j]
        event = sorting.rough_order[FULLEST + j]
        sorting.order[rank] = event
        sorted_values[rank] = values[event]
