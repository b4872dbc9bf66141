"""The particles of many realizations in a GPU's memory, side by side, with their tags and work spaces."""

from typing import Any

import numpy as np

from ..._base.checks import BackendError
from ..layout import COLUMNS, GIVEN, NO_START, PAGE, RUNNING, TO_DRAW, Variant, columns, padded_size
from ..states.setup import Setup
from .block_shape import fewest_counters
from .records import PLACEMENT, event_bytes, given_type, own_fields, particle_type
from .source import Kernels

NULL: Any = np.uint64(0)  # A kernel takes this for a null pointer.
MOST_BYTES = 2**34  # No batch takes more, since a launch makes at least one step of every realization in it.
FREE_SHARE = 0.8  # A batch takes at most this share of the device's free memory.
PASSAGE_BYTES = 12  # A listed passage of the periodic boundary has a time and a label.
SPARE_HINTS = np.zeros(16, np.float32)  # The kernels read up to two hints past the end.
THREADS_PER_PAGE = 128  # This is the size of a block in the kernels that take one page of particles each.


def to_device(cupy: Any, array: np.ndarray) -> Any:
    """Copy an array to the current device as bytes, since CuPy's arrays cannot hold records. An empty one is NULL."""
    if not array.size:
        return NULL
    return cupy.asarray(np.ascontiguousarray(array).reshape(-1).view(np.uint8))


def from_device(on_device: Any, like: np.ndarray) -> np.ndarray:
    """Return the present contents of an array that `to_device` made from `like`."""
    return on_device.get().view(like.dtype).reshape(like.shape) if like.size else like


def scratch_capacities(variant: Variant, jobs: np.ndarray) -> np.ndarray:
    """Return how many events each job's work space in global memory must hold, so that any step fits."""
    sizes = padded_size(jobs["n"].astype(np.int64))
    return np.maximum((1 + variant.passages) * sizes, fewest_counters(jobs))


class DeviceParticles:
    """Holds the particles for as many of the leading jobs as the device has memory for.

    The device must be current for the constructor and for every method.

    Attributes
    ----------
    count
        The number of jobs that are held.
    placements
        Where each realization lies. The realizations of one job follow each other.
    geometry
        The three arrays of the run's geometry, as the kernels take them.
    """

    def __init__(
        self, kernels: Kernels, setup: Setup, jobs: np.ndarray, realizations: Any, other_bytes: Any, what: str
    ) -> None:
        """Allocate memory for this many `realizations` of each job.

        `other_bytes` is what the caller will allocate for each job besides. `what` names the first job in an error.
        """
        self.kernels = kernels
        self.cupy = kernels.gpu.cupy
        self.variant = variant = setup.variant
        self.record = particle_type(variant)

        sizes = padded_size(jobs["n"].astype(np.int64))
        capacities = scratch_capacities(variant, jobs)
        scratch_bytes = event_bytes(variant) * capacities + PASSAGE_BYTES * variant.passages * sizes
        job_bytes = realizations * ((self.record.itemsize + 1) * sizes + scratch_bytes) + other_bytes
        allowed_bytes = min(FREE_SHARE * kernels.gpu.free_bytes(), MOST_BYTES)
        self.count = max(int(np.searchsorted(np.cumsum(job_bytes), allowed_bytes)), 1)
        while not self._allocate((realizations * sizes)[: self.count], (realizations * scratch_bytes)[: self.count]):
            self.cupy.get_default_memory_pool().free_all_blocks()
            self.count //= 2
            if not self.count:
                raise BackendError(
                    f"{kernels.gpu.name} has no memory left for {what} ({job_bytes[0] / 1e9:.2g} GB); "
                    "free some, choose another device, or use backend='cpu'"
                )

        numbers = np.arange(self.count).repeat(np.broadcast_to(realizations, jobs.shape)[: self.count])
        self.placements = np.zeros(numbers.size, PLACEMENT)
        self.placements["job"] = numbers
        self.placements["particles"] = np.cumsum(sizes[numbers]) - sizes[numbers]
        self.placements["scratch"] = (np.cumsum(scratch_bytes[numbers]) - scratch_bytes[numbers]) // 8
        self.placements["scratch_capacity"] = capacities[numbers]

        reals, integers, hints = setup.geometry.walls
        padded_hints = np.append(hints, SPARE_HINTS) if reals.size else hints
        self.geometry = tuple(to_device(self.cupy, array) for array in (reals, integers, padded_hints))

    def _allocate(self, particles: np.ndarray, scratch_bytes: np.ndarray) -> bool:
        """Allocate the three large arrays for the sums of these sizes, and return whether that worked."""
        size = int(particles.sum())
        try:
            sizes = self.record.itemsize * size, size, int(scratch_bytes.sum())
            self.records, self.tags, self.scratch = (self.cupy.empty(each, np.uint8) for each in sizes)
        except self.cupy.cuda.memory.OutOfMemoryError:
            return False
        return True

    @property
    def arguments(self) -> tuple[Any, ...]:
        """The arrays that a stepping kernel takes after the accumulators."""
        return self.records, self.tags, self.scratch, *self.geometry

    def _bytes_of(self, first: int, last: int) -> Any:
        return self.records[int(first) * self.record.itemsize : int(last) * self.record.itemsize]

    def fetch(self, first: int, last: int) -> np.ndarray:
        """Return the records of the particles from index `first` up to `last`."""
        return self._bytes_of(first, last).get().view(self.record)

    def load(self, first: int, state: np.ndarray) -> None:
        """Store the state of a realization that is under way, from the particle with index `first` on."""
        records = as_records(self.variant, state)
        self._bytes_of(first, first + records.size).set(records.view(np.uint8))

    def start(
        self, jobs: np.ndarray, accumulators: np.ndarray, placements: np.ndarray, given: Any, pages: range
    ) -> None:
        """Bring the particles in these pages of each realization to their first entries.

        Those of a realization that is under way only get their tags. `given` holds on the device the starts that were
        handed over. After the last page, the accumulators say that each realization is running, or why it is not.
        """
        failures = self.cupy.zeros(jobs.size, np.int32)
        records = [to_device(self.cupy, array) for array in (jobs, placements, accumulators)]
        arguments = *records, self.records, self.tags, given, failures, np.int32(pages.start)
        self.kernels.start((jobs.size, len(pages)), (THREADS_PER_PAGE,), arguments)
        status = accumulators["status"]
        status[failures.get() > 0] = NO_START
        if pages.stop >= padded_size(int(jobs["n"].max())) // PAGE:
            drawn = status == TO_DRAW
            if drawn.any():
                accumulators["surplus"][drawn] = (2 * jobs["n_right"] - jobs["n"])[drawn]
            status[status <= GIVEN] = RUNNING


def _copy_own_columns(state: np.ndarray, records: np.ndarray, variant: Variant) -> None:
    """Copy the columns that follow the coordinates in a state into the records' fields for them."""
    for (name, _), column in zip(own_fields(variant), state.reshape(-1, records.size)[COLUMNS:], strict=True):
        records[name] = column


def as_records(variant: Variant, state: np.ndarray) -> np.ndarray:
    """Turn a state, which has the columns that layout.py describes, into the kernels' records."""
    records = np.zeros(state.size // variant.columns, particle_type(variant))
    timing = records["timing"]
    timing["entry_time"], timing["transit_time"], records["coordinates"] = columns(state, records.size, variant.columns)
    _copy_own_columns(state, timing, variant)
    return records


def as_state(records: np.ndarray) -> np.ndarray:
    """Turn the kernels' records of one realization into a state."""
    timing = records["timing"]
    parts = [timing["entry_time"], timing["transit_time"], records["coordinates"].ravel()]
    parts += [timing[name] for name in (timing.dtype.names or ())[2:]]
    return np.concatenate(parts, dtype=np.float64)


def as_given(variant: Variant, state: np.ndarray) -> np.ndarray:
    """Turn a state with the status GIVEN into the records that the start kernel reads."""
    given = np.zeros(state.size // variant.columns, given_type(variant))
    given["delay"], _, motion = columns(state, given.size, variant.columns)
    given["x"], given["y"], given["vx"], given["vy"] = motion.T
    _copy_own_columns(state, given, variant)
    return given
