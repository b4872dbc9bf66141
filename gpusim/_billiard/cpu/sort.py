"""Order a step's events by time, with hardly a branch.

The times are nearly uniform, so a counting sort leaves each event among a few neighbours, and comparing it
with those gives its rank. Equal times keep the order of the particles.
"""

from math import inf

import numpy as np

from ..._base.jit import inlined, not_inlined
from .access import load, store
from .lanes import WIDTH, Lanes, ballot, broadcast, count_bits, lowest_bit, where
from .memory import Entries

LEFT, RIGHT = np.int64(0), np.int64(1)  # typed, since Numba compiles anew for each literal
BUCKET_LOAD = 3  # mean events per bucket, were they all in one list
CROWD = np.int64(32)  # a fuller bucket calls for a general sort; also the gap that separates two lists


@inlined
def count_buckets(entries: Entries, count: int, buckets: int) -> None:
    for b in range(buckets):
        entries.edge[b] = 0
    for k in range(count):
        entries.edge[entries.bucket[k]] += 1


@inlined
def lay_out(entries: Entries, gate: int, buckets: int, first: int) -> tuple[int, int]:
    """Give one list's buckets their places from `first`. Return its end and its fullest bucket but the first."""
    edge, first_bucket = entries.edge, gate * buckets
    last, fullest = first + edge[first_bucket], 0
    edge[first_bucket] = first
    for b in range(first_bucket + 1, first_bucket + buckets):
        size = edge[b]
        edge[b], last, fullest = last, last + size, max(fullest, size)
    for k in range(0, CROWD, WIDTH):
        store(entries.rough_time, first - CROWD + k, broadcast(-inf))
        store(entries.rough_time, last + k, broadcast(inf))
    return last, fullest


@inlined
def fill_buckets(entries: Entries, count: int) -> None:
    for k in range(count):
        b = entries.bucket[k]
        place = entries.edge[b]
        entries.edge[b] = place + 1
        entries.rough_time[place], entries.rough_order[place] = entries.key[k], k


@inlined
def sort_few(entries: Entries, times: Lanes, members: int, first: int) -> None:
    """Order those of up to WIDTH entries whose bits are set in `members`, by counting the earlier ones."""
    waiting, free = members, -1
    while waiting:
        k = lowest_bit(waiting)
        rank = count_bits(ballot(times < entries.due[k]) & members)
        rank += lowest_bit(free >> rank)  # past equal times
        entries.order[first + rank], entries.held[first + rank] = k, entries.crossing[k]
        waiting, free = waiting & (waiting - 1), free ^ (1 << rank)


@inlined
def shell_sort(entries: Entries, first: int, last: int) -> None:
    time, order, gap = entries.rough_time, entries.rough_order, last - first
    while gap > 1:
        gap = (gap * 5 // 11) | 1
        for i in range(first + gap, last):
            t, k, j = time[i], order[i], i
            while j - gap >= first and (time[j - gap] > t or (time[j - gap] == t and order[j - gap] > k)):
                time[j], order[j] = time[j - gap], order[j - gap]
                j -= gap
            time[j], order[j] = t, k


@not_inlined
def finish_sort(entries: Entries, first: int, last: int, fullest: int) -> None:
    """Fill `order` from first to last, and `held` with the crossings in that order."""
    if fullest > CROWD:
        shell_sort(entries, first, last)
        fullest = 0
    for j in range(first, last, WIDTH):
        time, shift = load(entries.rough_time, j), broadcast(0.0)
        for distance in range(1, fullest):
            shift = where(load(entries.rough_time, j + distance) < time, shift + 1.0, shift)
            shift = where(load(entries.rough_time, j - distance) > time, shift - 1.0, shift)
        store(entries.bucket, j, shift)
    for j in range(first, last):
        rank, k = j + entries.bucket[j], entries.rough_order[j]
        entries.order[rank], entries.held[rank] = k, entries.crossing[k]
