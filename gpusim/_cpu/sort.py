"""Order a step's events by time. They are nearly uniform, so a counting sort does most of it."""

from .._jit import inlined, phase
from .memory import Entries

MOVES_PER_EVENT = 16  # beyond this, the times are bunched and insertion would take quadratic time


@phase
def fill_buckets(entries: Entries, count: int, buckets: int) -> None:
    """Place the keys in `time` by bucket, keeping their order. Bucket b then ends at edge[b]."""
    edge, bucket = entries.edge, entries.bucket
    for b in range(buckets):
        edge[b] = 0
    for k in range(count):
        edge[bucket[k]] += 1
    total = 0
    for b in range(buckets):
        edge[b], total = total, total + edge[b]
    for k in range(count):
        b = bucket[k]
        rank = edge[b]
        edge[b] = rank + 1
        entries.time[rank], entries.order[rank] = entries.key[k], k


@inlined
def insertion_pass(entries: Entries, first: int, last: int, gap: int, moves: int) -> bool:
    """Sort every gap-th event by (time, order). Gives up, with False, after about `moves` moves."""
    time, order = entries.time, entries.order
    for i in range(first + gap, last):
        if time[i - gap] < time[i]:
            continue
        t, k, j = time[i], order[i], i
        while j - gap >= first and (time[j - gap] > t or (time[j - gap] == t and order[j - gap] > k)):
            time[j], order[j] = time[j - gap], order[j - gap]
            j -= gap
            moves -= 1
        time[j], order[j] = t, k
        if moves < 0:
            return False
    return True


@phase
def finish_sort(entries: Entries, first: int, last: int) -> None:
    if insertion_pass(entries, first, last, 1, MOVES_PER_EVENT * (last - first)):
        return
    gap = last - first
    while gap > 1:  # Shell's sort
        gap = (gap * 5 // 11) | 1
        insertion_pass(entries, first, last, gap, 2**62)
