"""What a running realization points at."""

from typing import Any, NamedTuple

import numpy as np

from ..._base.jit import inlined
from ..layout import COLUMNS
from .access import pointer
from .lanes import Pointer


class Walls(NamedTuple):
    """shapes/walls.py describes them. Round urns have none."""

    reals: Pointer
    second_rows: Pointer  # the same, one row on
    integers: Pointer
    hints: Pointer


class Particles(NamedTuple):
    """The columns that layout.py describes, and the realization's outputs."""

    due: Pointer
    transit: Pointer
    aim: Pointer  # in the precision of the flights
    content_change: Pointer  # by sample: the change of N_L since the sample before
    counts: Pointer
    exits: Pointer
    counted: bool
    traced: bool
    walls: Walls


class Entries(NamedTuple):
    """One step's work space."""

    # By entry, in the order of the particles:
    due: Pointer
    transit: Pointer
    crossing: Pointer  # when it would reach x = 0
    turn: Pointer  # the first reversal of its gate at or after the entry
    key: Pointer  # the time to sort by
    # By bucket:
    rough_time: Pointer
    # By rank in time:
    time: Pointer
    held: Pointer  # `crossing`, for the gate count to pack
    # By reversal:
    instants: Pointer
    # By passage of the seam that a flight has made: its time, with the sign of the side that it left
    passages: Pointer
    # Their integer companions:
    who: Pointer
    bucket: Pointer
    edge: Pointer
    rough_order: Pointer
    order: Pointer


class Candidates(NamedTuple):
    """The particles that are due within the next few steps, and room for scanning them."""

    due: Pointer
    who: Pointer
    found: Pointer
    words: Pointer
    offsets: Pointer


REAL_LISTS, INTEGER_LISTS = 11, 8
SPARE = 256 + 48  # vector loops run past the end of a list; the rest staggers the lists across cache sets


def aligned(size: int, dtype: type = np.float64) -> np.ndarray:
    """Zeros that start on a cache line."""
    raw = np.zeros(size * np.dtype(dtype).itemsize + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + raw.size - 64].view(dtype)


def work_space(slots: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Room for a step in which every particle enters."""
    size = slots + SPARE
    return aligned(REAL_LISTS * size), aligned(INTEGER_LISTS * size, np.int32), aligned(slots // 64 + 1, np.int64)


@inlined
def particles_in(
    state: np.ndarray,
    aim: np.ndarray,
    content_change: np.ndarray,
    counts: np.ndarray,
    exits: np.ndarray,
    walls: Any,
    job: int,
) -> Particles:
    return Particles(
        due=pointer(state, 0),
        transit=pointer(state, state.size // COLUMNS),
        aim=pointer(aim, 0),
        content_change=pointer(content_change, job * content_change.shape[1]),
        counts=pointer(counts, job * counts.shape[1]),
        exits=pointer(exits, 0),
        counted=counts.size > 0,
        traced=exits.size > 0,
        walls=Walls(pointer(walls[0], 0), pointer(walls[0], 4), pointer(walls[1], 0), pointer(walls[2], 0)),
    )


@inlined
def lists_in(reals: np.ndarray, integers: np.ndarray, words: np.ndarray) -> tuple[Entries, Candidates]:
    size = reals.size // REAL_LISTS
    entries = Entries(
        due=pointer(reals, 0),
        transit=pointer(reals, size),
        crossing=pointer(reals, 2 * size),
        turn=pointer(reals, 3 * size),
        key=pointer(reals, 4 * size),
        rough_time=pointer(reals, 5 * size),
        time=pointer(reals, 6 * size),
        held=pointer(reals, 7 * size),
        instants=pointer(reals, 9 * size),
        passages=pointer(reals, 10 * size),
        who=pointer(integers, 0),
        bucket=pointer(integers, size),
        edge=pointer(integers, 2 * size),
        rough_order=pointer(integers, 3 * size),
        order=pointer(integers, 4 * size),
    )
    candidates = Candidates(
        due=pointer(reals, 8 * size),
        who=pointer(integers, 5 * size),
        found=pointer(integers, 6 * size),
        words=pointer(words, 0),
        offsets=pointer(integers, 7 * size),
    )
    return entries, candidates
