"""The particles of many realizations on a device, side by side."""

from typing import Any

import numpy as np

from ..._base.checks import BackendError
from ..layout import COLUMNS, GIVEN, NO_START, PAGE, REALS, RUNNING, TO_DRAW, columns, slots
from ..states.batch_state import Setup
from .shape import ENTRY_BYTES
from .source import Kernels

NOTHING: Any = np.uint64(0)  # a null pointer
GIVEN_BYTES, EXIT_BYTES = 40, 32
MOST_BYTES = 2**34  # at once, since a launch takes at least one step of every realization in it
FREE_SHARE = 0.8  # of the device's free memory that is taken


def record_type(precision: str) -> np.dtype:
    """The kernels' `Particle`."""
    real = REALS[precision]
    return np.dtype({"names": ["due", "transit", "aim"], "formats": ["f8", real, (real, 4)], "offsets": [0, 8, 16]})


class Gases:
    """Room for as many of the leading groups as the device holds. The device must be current for all of this."""

    def __init__(self, kernels: Kernels, setup: Setup, sizes: np.ndarray, more_bytes: Any, what: str) -> None:
        """`sizes` are in slots. Each group will need `more_bytes` besides."""
        self.kernels, self.cupy, self.record = kernels, kernels.gpu.cupy, record_type(setup.variant.precision)
        self.offsets = np.concatenate([[0], np.cumsum(sizes)])
        self.slot_bytes = self.record.itemsize, 1, ENTRY_BYTES + (ENTRY_BYTES + 8) * setup.variant.passages
        needs = np.cumsum(sum(self.slot_bytes) * sizes + more_bytes)
        self.count = max(int(np.searchsorted(needs, min(FREE_SHARE * kernels.gpu.free_bytes(), MOST_BYTES))), 1)
        while not self._allocated(int(self.offsets[self.count])):
            self.cupy.get_default_memory_pool().free_all_blocks()
            self.count //= 2
            if not self.count:
                raise BackendError(
                    f"{kernels.gpu.name} has no memory left for {what} ({needs[0] / 1e9:.2g} GB); "
                    "free some, choose another device, or use backend='cpu'"
                )
        reals, integers, hints = setup.geometry.walls
        padded = reals, integers, np.append(hints, np.zeros(16, np.float32))  # the kernel reads two hints too many
        self.walls = [self.cupy.asarray(array) if reals.size else NOTHING for array in padded]

    def _allocated(self, size: int) -> bool:
        try:
            self.records, self.tags, self.scratch = (self.cupy.empty(each * size, np.uint8) for each in self.slot_bytes)
        except self.cupy.cuda.memory.OutOfMemoryError:
            return False
        return True

    def moved(self, records: np.ndarray) -> Any:
        """CuPy arrays cannot hold records, so they travel as bytes."""
        return self.cupy.asarray(np.ascontiguousarray(records).view(np.uint8))

    def _part(self, first: int, last: int) -> Any:
        return self.records[int(first) * self.record.itemsize : int(last) * self.record.itemsize]

    def get(self, first: int, last: int) -> np.ndarray:
        return self._part(first, last).get().view(self.record)

    def set(self, first: int, state: np.ndarray) -> None:
        records = np.zeros(state.size // COLUMNS, self.record)
        records["due"], records["transit"], records["aim"] = columns(state, records.size)
        self._part(first, first + records.size).set(records.view(np.uint8))

    def start(
        self, jobs: np.ndarray, batch_accumulators: np.ndarray, offsets: np.ndarray, given: Any, pages: range
    ) -> None:
        """Launch these pages of each gas, or only tag them if it is under way. After the last, all are running."""
        failures = self.cupy.zeros(jobs.size, np.int32)
        arrays = (
            self.moved(jobs),
            self.moved(batch_accumulators),
            failures,
            self.records,
            self.tags,
            self.moved(offsets),
        )
        self.kernels.start((jobs.size, len(pages)), (128,), (*arrays, given, np.int32(pages.start)))
        batch_accumulators["status"][failures.get() > 0] = NO_START
        if pages.stop >= slots(int(jobs["n"].max())) // PAGE:
            drawn = batch_accumulators["status"] == TO_DRAW
            batch_accumulators["surplus"][drawn] = (2 * jobs["n_right"] - jobs["n"])[drawn]
            batch_accumulators["status"][batch_accumulators["status"] <= GIVEN] = RUNNING


def as_state(records: np.ndarray) -> np.ndarray:
    return np.concatenate([records["due"], records["transit"], records["aim"].ravel()], dtype=np.float64)


def as_given(state: np.ndarray) -> np.ndarray:
    """The kernels' `Given`."""
    due, _, aim = columns(state, state.size // COLUMNS)
    return np.column_stack([due, aim])
