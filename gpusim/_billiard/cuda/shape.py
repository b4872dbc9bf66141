"""How large a block is, and how long its steps are, so that a step's entries fit in shared memory."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._base.gpu import Gpu

WARP, ENTRY_BYTES = 32, 28
RESERVED_BYTES = 1024 + 128  # of a multiprocessor's shared memory, for each block
ENTRIES_PER_THREAD = 4.5  # on a full device, where each thread has about that much shared memory
FEWEST_THREADS, USUAL_THREADS = 64, 256  # on a full device, more than this only wait for each other
SHORTEST_SHARE = 1 / 8  # of a full step; below it, scanning costs more than shared memory saves


class Shape(NamedTuple):
    threads: int
    room: int  # entries in shared memory: a multiple of 32, and at least 64


class Limits(NamedTuple):
    """Of one kernel on one device."""

    multiprocessors: int
    resident_threads: int  # on one multiprocessor, and so in one block
    shared_bytes: int  # of one multiprocessor
    static_bytes: int  # that a block has besides its entries
    most_bytes: int  # for the entries of one block

    @classmethod
    def of(cls, gpu: Gpu, kernel: Any) -> "Limits":
        """The device must be current. This also lets the kernel take more shared memory than the usual 48 KiB."""
        static = kernel.shared_size_bytes
        kernel.max_dynamic_shared_size_bytes = most = gpu.block_shared_bytes - static
        threads = min(kernel.max_threads_per_block, 1024)
        return cls(gpu.multiprocessors, threads, gpu.shared_bytes, static, most)


def _carried(jobs: np.ndarray) -> np.ndarray:
    """About how many are still inbound when a step begins."""
    most = np.minimum(np.maximum(jobs["threshold"], jobs["left_threshold"]), jobs["n"] / 2)
    return np.minimum(jobs["visit_rate"] * jobs["half_length"] * np.pi / 2, most)


def _usable(room: int) -> float:
    return room - 3.5 * room**0.5  # leaves room for the count's scatter


def _span(jobs: np.ndarray) -> np.ndarray:
    return np.where(jobs["gate_period"] > 0, np.minimum(jobs["step"], jobs["gate_period"]), jobs["step"])


def shape_for(jobs: np.ndarray, blocks: int, limits: Limits) -> Shape:
    """The blocks that run at once share a multiprocessor out among them, in waves of equal size."""
    load = float(np.median(jobs["listed_rate"] * _span(jobs) + _carried(jobs)))
    crowd = math.ceil(blocks / limits.multiprocessors)
    wanted = load + 4 * load**0.5 + 16  # entries, in nearly every step
    gated = float(np.median(jobs["visit_rate"] * _span(jobs) + _carried(jobs)))  # the others only fly
    fewest = min(max(2 ** math.ceil(math.log2(gated / ENTRIES_PER_THREAD)), FEWEST_THREADS), USUAL_THREADS)
    least_bytes = ENTRY_BYTES * min(wanted, ENTRIES_PER_THREAD * fewest) + limits.static_bytes + RESERVED_BYTES
    most = min(limits.resident_threads // fewest, max(round(limits.shared_bytes / least_bytes), 1))
    resident = math.ceil(crowd / math.ceil(crowd / most))
    threads = min(limits.resident_threads // resident // WARP, max(math.ceil(wanted / WARP), 2)) * WARP
    shared = min(limits.shared_bytes // resident - RESERVED_BYTES - limits.static_bytes, limits.most_bytes)
    return Shape(threads, max(min(shared // ENTRY_BYTES // WARP, math.ceil(1.2 * wanted / WARP)), 2) * WARP)


def fitted(jobs: np.ndarray, shape: Shape) -> np.ndarray:
    """The steps, cut to fit where that pays. No result depends on them."""
    fitting, span = (_usable(shape.room) - _carried(jobs)) / jobs["listed_rate"], _span(jobs)
    return np.where(fitting > SHORTEST_SHARE * span, np.minimum(fitting, span), span)
