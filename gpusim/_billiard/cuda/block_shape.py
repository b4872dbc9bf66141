"""Choose how large a thread block is and how long its steps are, so that a step's entries fit in shared memory.

The blocks that run on one multiprocessor at the same time are called resident. No bit of a result depends on these
choices.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._base.gpu import Gpu

WARP = 32
RESERVED_BYTES = 1024 + 128  # The device keeps this much of a multiprocessor's shared memory for each block.
ENTRIES_PER_THREAD = 4.5  # On a full device, each thread has about enough shared memory for this many entries.
FEWEST_THREADS = 64
USUAL_THREADS = 256  # On a full device, more threads in a block would only wait for each other.
SHORTEST_SHARE = 1 / 8  # Below this share of a full step, scanning costs more than shared memory saves.


class BlockShape(NamedTuple):
    """The size of the blocks in a launch."""

    threads: int
    capacity: int  # This many entries fit in a block's shared memory. It is a multiple of 32, and at least 64.


class Limits(NamedTuple):
    """What one device offers to one kernel."""

    multiprocessors: int
    resident_threads: int  # One multiprocessor holds this many threads, and so no block has more.
    shared_bytes: int  # This is the shared memory of one multiprocessor.
    static_bytes: int  # A block takes this much shared memory besides that of its entries.
    most_bytes: int  # The entries of one block may take this much.
    event_bytes: int  # Each entry takes this much.

    @classmethod
    def of(cls, gpu: Gpu, kernel: Any, event_bytes: int) -> "Limits":
        """Read the limits, and let the kernel take more than the usual 48 KiB. The device must be current."""
        static_bytes = kernel.shared_size_bytes
        most_bytes = gpu.block_shared_bytes - static_bytes
        kernel.max_dynamic_shared_size_bytes = most_bytes
        threads = min(kernel.max_threads_per_block, 1024)
        return cls(gpu.multiprocessors, threads, gpu.shared_bytes, static_bytes, most_bytes, event_bytes)


def fewest_counters(jobs: np.ndarray) -> np.ndarray:
    """Return the capacity that each job's gates need in a work space, however few its entries are."""
    return 4 * jobs["gates"].astype(np.int64) + 4


def _still_inbound(jobs: np.ndarray) -> np.ndarray:
    """Return about how many particles of each job are still inbound when a step begins."""
    most = np.minimum(np.maximum(jobs["threshold"], jobs["left_threshold"]) * (jobs["gates"] / 2), jobs["n"] / 2)
    mean_transit_time = jobs["half_length"] * np.pi / 2
    return np.minimum(jobs["visit_rate"] * mean_transit_time, most)


def _full_steps(jobs: np.ndarray) -> np.ndarray:
    """Return the longest step that each job's table and gate rule allow."""
    return np.where(jobs["gate_period"] > 0, np.minimum(jobs["step"], jobs["gate_period"]), jobs["step"])


def _wanted_capacity(jobs: np.ndarray) -> float:
    """Return the number of entries that suffices for nearly every full step of jobs like these."""
    listed = float(np.median(jobs["listed_rate"] * _full_steps(jobs) + _still_inbound(jobs)))
    return max(listed + 4 * listed**0.5 + 16, float(np.median(fewest_counters(jobs))))


def _most_rows(limits: Limits, resident: int) -> int:
    """Return the capacity, in rows of 32 entries, of each of `resident` blocks that share a multiprocessor."""
    own_bytes = limits.shared_bytes // resident - limits.static_bytes - RESERVED_BYTES
    return min(own_bytes, limits.most_bytes) // limits.event_bytes // WARP


def block_shape_for(jobs: np.ndarray, blocks: int, limits: Limits) -> BlockShape:
    """Return the shape for a launch of `blocks` blocks with jobs like these.

    This is the shape that a run begins with. The blocks of a multiprocessor run in waves of equal size. Those of one
    wave share out its threads and its shared memory.
    """
    wanted_capacity = _wanted_capacity(jobs)

    # A block should not be smaller than this. Listed particles that only fly on need no threads of their own.
    entries = float(np.median(jobs["visit_rate"] * _full_steps(jobs) + _still_inbound(jobs)))
    fewest_threads = 2 ** math.ceil(math.log2(entries / ENTRIES_PER_THREAD))
    fewest_threads = min(max(fewest_threads, FEWEST_THREADS), USUAL_THREADS)
    overhead_bytes = limits.static_bytes + RESERVED_BYTES
    least_bytes = limits.event_bytes * min(wanted_capacity, ENTRIES_PER_THREAD * fewest_threads) + overhead_bytes

    most_resident = min(limits.resident_threads // fewest_threads, max(round(limits.shared_bytes / least_bytes), 1))
    per_multiprocessor = math.ceil(blocks / limits.multiprocessors)
    waves = math.ceil(per_multiprocessor / most_resident)
    resident = math.ceil(per_multiprocessor / waves)

    warps = min(limits.resident_threads // resident // WARP, max(math.ceil(wanted_capacity / WARP), 2))
    rows = min(_most_rows(limits, resident), math.ceil(1.2 * wanted_capacity / WARP))
    return BlockShape(threads=warps * WARP, capacity=max(rows, 2) * WARP)


def resident_blocks(shape: BlockShape, blocks: int, limits: Limits) -> int:
    """Return how many of a launch's `blocks` blocks run at once on its fullest multiprocessor."""
    block_bytes = limits.event_bytes * shape.capacity + limits.static_bytes + RESERVED_BYTES
    fitting = min(limits.resident_threads // shape.threads, limits.shared_bytes // block_bytes)
    return max(min(fitting, math.ceil(blocks / limits.multiprocessors)), 1)


def candidate_shapes(usual: BlockShape, jobs: np.ndarray, limits: Limits) -> tuple[BlockShape, ...]:
    """Return the shapes that are worth timing on a device for these jobs, with the `usual` one first.

    The others have more or fewer threads, and more or fewer resident blocks. Fewer blocks keep fewer particles in the
    cache. A block keeps others off its multiprocessor by taking a larger share of the shared memory.
    """
    usual_resident = resident_blocks(usual, jobs.size, limits)
    useful_warps = max(math.ceil(_wanted_capacity(jobs) / WARP), 2)
    shapes = [usual]
    for factor in (0.5, 0.25, 2):
        warps = int(factor * usual.threads) // WARP
        if 1 <= warps <= limits.resident_threads // WARP:
            shapes.append(usual._replace(threads=warps * WARP))
    for resident in (usual_resident // 2, usual_resident // 4, 2 * usual_resident):
        if not 1 <= resident <= math.ceil(jobs.size / limits.multiprocessors):
            continue
        most_warps = min(limits.resident_threads // resident // WARP, useful_warps)
        rows = _most_rows(limits, resident)
        for warps in (most_warps, most_warps // 2):
            if warps >= 1 and rows >= 2:
                shapes.append(BlockShape(warps * WARP, rows * WARP))
    return tuple(dict.fromkeys(shapes))


def fitted_steps(jobs: np.ndarray, shape: BlockShape) -> np.ndarray:
    """Return each job's step, shortened so that its entries fit in shared memory unless it would get too short."""
    usable_capacity = shape.capacity - 3.5 * shape.capacity**0.5  # The rest is left for the scatter of the count.
    fitting = (usable_capacity - _still_inbound(jobs)) / jobs["listed_rate"]
    full = _full_steps(jobs)
    pays = (fitting > SHORTEST_SHARE * full) & (fewest_counters(jobs) <= shape.capacity)
    return np.where(pays, np.minimum(fitting, full), full)
