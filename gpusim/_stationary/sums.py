"""What a run remembers of its samples: sums over each of its last few rounds."""

from collections.abc import Mapping

import numpy as np

from .._base.engine import State
from .schedule import LONG_WINDOW, Schedule

KEPT_ROUNDS = LONG_WINDOW + 1  # With one more, the window can be read while the next round is under way.
MOST_ROUNDS = 100  # The last of these would make a run 10¹⁷ samples long.
BLOCK_SIZES = 56  # The means of m are taken over blocks of 1, 2, 4, ... samples, in so many sizes.
PREFIX = "sums."  # In a run's state, the names of the sums begin with this.


class Sums:
    """The sums of one run. Each is an array whose row k % KEPT_ROUNDS belongs to round k.

    - `m4` sums m⁴ over the samples, and `histogram` counts the samples by bin.
    - `block_squares` sums the square of each block's mean, by block size. Its first column is the sum of m².
    - Each observable's value in each leg is summed under its own name, weighted by the leg's samples.

    Only `m_by_round`, the sum of m, is kept for every round.
    """

    def __init__(self, schedule: Schedule, state: State) -> None:
        """Take the sums out of a run's state, which is left as it is. With an empty state they are zero."""
        self.bins = schedule.bins
        shapes = {"m4": (), "histogram": (self.bins.size,), "block_squares": (BLOCK_SIZES,)} | schedule.shapes
        self.arrays = {name: np.zeros((KEPT_ROUNDS, *shape)) for name, shape in shapes.items()}
        # A block can be longer than a leg. By size, this is the mean of a block that waits for its second half, or NaN.
        self.first_halves = np.full(BLOCK_SIZES, np.nan)
        self.m_by_round = np.zeros(MOST_ROUNDS)
        if state:
            self.m_by_round[:] = state["m_by_round"]
            self.first_halves[:] = state["first_halves"]
            for name, array in self.arrays.items():
                array[:] = state[PREFIX + name].reshape(array.shape)

    def state(self) -> State:
        recent = {PREFIX + name: array.ravel() for name, array in self.arrays.items()}
        return {"m_by_round": self.m_by_round, "first_halves": self.first_halves, **recent}

    def begin_round(self, round_: int) -> None:
        self.first_halves[:] = np.nan
        for array in self.arrays.values():
            array[round_ % KEPT_ROUNDS] = 0

    def add_leg(self, round_: int, m: np.ndarray, observables: Mapping[str, np.ndarray]) -> None:
        """Add a leg's samples of m, whose number is a power of two, and the leg's values of the observables."""
        row = round_ % KEPT_ROUNDS
        squares = m * m
        bins = self.bins.of(np.rint(m * self.bins.n).astype(np.int64))
        self.m_by_round[round_] += m.sum()
        self.arrays["m4"][row] += (squares * squares).sum()
        self.arrays["histogram"][row] += np.bincount(bins, minlength=self.bins.size)
        for name, value in observables.items():
            self.arrays[name][row] += m.size * value

        block_squares = self.arrays["block_squares"][row]
        means = m
        for size in range(BLOCK_SIZES):
            block_squares[size] += (means * means).sum()
            if means.size > 1:
                means = (means[0::2] + means[1::2]) / 2
            elif np.isnan(self.first_halves[size]):
                self.first_halves[size] = means[0]
                break
            else:
                means = (self.first_halves[size] + means) / 2
                self.first_halves[size] = np.nan


def round_sums(states: list[State], name: str, round_: int) -> np.ndarray:
    """Return one of the sums of one round, over (run, its own flattened shape)."""
    return np.array([state[PREFIX + name].reshape(KEPT_ROUNDS, -1)[round_ % KEPT_ROUNDS] for state in states])
