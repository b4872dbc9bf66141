"""The bins in which the distribution of the order parameter |N_R − N_L| is kept."""

from typing import NamedTuple

import numpy as np

COARSE_BINS = 100


class Bins(NamedTuple):
    """Each possible value has a bin of its own if there are at most `most` values. Otherwise there are a hundred.

    With two urns the order parameter has the parity of `n`, so it has n // 2 + 1 possible values.
    """

    n: int
    most: int

    @property
    def are_exact(self) -> bool:
        return self.n // 2 < self.most

    @property
    def size(self) -> int:
        return self.n // 2 + 1 if self.are_exact else COARSE_BINS

    def of(self, order_parameters: np.ndarray) -> np.ndarray:
        """Return the bin of each of these whole numbers from 0 to n."""
        if self.are_exact:
            return order_parameters // 2
        return np.minimum(COARSE_BINS * order_parameters // self.n, COARSE_BINS - 1)

    def middles(self) -> np.ndarray:
        """Return m = |N_R − N_L|/N in the middle of each bin."""
        if self.are_exact:
            return (2 * np.arange(self.size) + self.n % 2) / self.n
        return (np.arange(self.size) + 0.5) / self.size
