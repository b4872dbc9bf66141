"""The logs of gate visits that a run has so far. They differ in length, and no length is known in advance."""

from collections.abc import Iterable

import numpy as np

from .._base import machine
from .._base.engine import Recording

HEADROOM = 1.15  # The arrays are this much longer than the longest log so far, so that they seldom have to be moved.


class Logs:
    """Each variable of the log as an array over (job, visit).

    A large log costs most of its time in touching fresh memory. So the arrays are left unwritten beyond each job's
    length, and are padded only when they are read.
    """

    def __init__(self, names: Iterable[str], jobs: int) -> None:
        self.arrays = {name: np.empty((jobs, 0)) for name in names}
        self.lengths = np.zeros(jobs, np.int64)

    @property
    def longest(self) -> int:
        return int(self.lengths.max(initial=0))

    def add(self, numbers: np.ndarray, recording: Recording) -> None:
        """Take the logs of these finished jobs from their recording, where they are padded with NaN."""
        if not self.arrays:
            return
        first_name = next(iter(self.arrays))
        lengths = np.count_nonzero(~np.isnan(recording[first_name]), axis=1)
        if np.array_equal(numbers, np.arange(self.lengths.size)):  # These are all the jobs, so no copy is needed.
            self.arrays = {name: np.require(recording[name], float, "W") for name in self.arrays}
        else:
            longest = int(lengths.max())
            if longest > self.arrays[first_name].shape[1]:
                self._make_room(longest)
            for name, array in self.arrays.items():
                array[numbers, :longest] = recording[name][:, :longest]
        self.lengths[numbers] = lengths

    def _make_room(self, length: int) -> None:
        jobs = self.lengths.size
        size, limit = 8 * len(self.arrays) * jobs * length, machine.memory()
        if size > limit:  # After a MemoryError, the scheduler still saves what has been finished.
            raise MemoryError(
                f"the log has outgrown the memory: {jobs:,} realizations of up to {length:,} visits need "
                f"{size / 1e9:,.2g} GB, and this process may use {limit / 1e9:.2g}; "
                "log fewer particles, fewer realizations or a shorter window"
            )
        filled, longest = np.flatnonzero(self.lengths), self.longest
        for name, old in self.arrays.items():
            self.arrays[name] = np.empty((jobs, int(HEADROOM * length)))
            self.arrays[name][filled, :longest] = old[filled, :longest]

    def padded(self, name: str, numbers: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return one variable of these jobs, as long as their longest log and padded with NaN."""
        lengths = self.lengths[numbers]
        array = self.arrays[name][numbers, : lengths.max(initial=0)]
        for row, length in zip(array, lengths.tolist(), strict=True):
            row[length:] = np.nan
        return array
