"""Advance thousands of walks at once, in array code that runs on NumPy or on CuPy."""

from typing import Any

import numpy as np

from .._base.philox import philox
from .jobs import LARGEST_DRAW, NO_TARGET, NOT_REACHED, Recordings, sample_steps

_LOW_WORD = np.uint64(0xFFFFFFFF)
_WORD_BITS = np.uint64(32)
_ONE = np.uint64(1)


def _moves_in(path: Any) -> Any:
    """Return how often each walk moves along a path, which is over (step, walk)."""
    return (path[1:] != path[:-1]).sum(axis=0)


class Walkers:
    """Walks that have the same window and have come equally far.

    `xp` is the array module, NumPy or CuPy. The arguments are copied into its arrays, which run over the walks.
    """

    def __init__(
        self, xp: Any, jobs: np.ndarray, accumulators: np.ndarray, n_left: np.ndarray, recordings: Recordings
    ) -> None:
        def copied(column: np.ndarray, dtype: type = np.int64) -> Any:
            return xp.asarray(np.array(column, dtype))

        self.xp = xp
        self.now = int(accumulators["now"][0])
        self.t_burn = int(jobs["t_burn"][0])
        self.t_end = int(jobs["t_end"][0])
        samples = n_left.shape[1]
        self.sample_steps = sample_steps(self.t_end, samples, np.arange(samples))
        self.snapshot_steps = recordings.snapshot_steps

        self.n = copied(jobs["n"])
        self.slowed_from = copied(jobs["slowed_from"])
        self.free = copied(jobs["free"])
        self.slow = copied(jobs["slow"])
        self.target = None if jobs["target"][0] == NO_TARGET else copied(jobs["target"])
        self.realization = copied(jobs["realization"], np.uint64)
        self.key = [copied(word, np.uint64) for word in jobs["key"].T]

        self.accumulators = {name: copied(accumulators[name]) for name in accumulators.dtype.names or ()}
        del self.accumulators["now"]  # All walks share this one.
        self.n_left = copied(n_left, np.int32)
        self.snapshots = copied(recordings.snapshots)
        self.moves = copied(recordings.moves)

    def _draws(self, steps: int) -> Any:
        """Return the random numbers of the next steps, over (step, walk). Each Philox counter gives two of them."""
        xp = self.xp
        counter = xp.arange(self.now // 2, (self.now + steps + 1) // 2, dtype=np.uint64)[:, None]
        key0, key1, key2 = self.key
        a, b, c, d = philox(counter & _LOW_WORD, counter >> _WORD_BITS, self.realization, key2, key0, key1)
        pairs = xp.stack([(a << _WORD_BITS | b) >> _ONE, (c << _WORD_BITS | d) >> _ONE], axis=1)
        return pairs.reshape(-1, a.shape[1])[:steps].astype(np.int64)

    def walk(self, steps: int) -> Any:
        """Take so many steps. Return the left urn's content before them and after each, over (step, walk)."""
        xp = self.xp
        draws = self._draws(steps)
        draws_from_top = LARGEST_DRAW - draws
        path = xp.empty((steps + 1, draws.shape[1]), np.int64)
        left = self.accumulators["left"]
        path[0] = left
        for k in range(steps):
            right = self.n - left
            down = draws[k] < left * xp.where(left >= self.slowed_from, self.slow, self.free)
            up = draws_from_top[k] < right * xp.where(right >= self.slowed_from, self.slow, self.free)
            left = left + up - down
            path[k + 1] = left
        self.accumulators["left"] = left
        return path

    def _tally(self, path: Any) -> None:
        """Add the part of the path that lies in the window to the sums, and look for the target along all of it."""
        xp = self.xp
        sums = self.accumulators
        in_window = path[max(self.t_burn - self.now, 0) :]
        if len(in_window) > 1:
            surplus = self.n - 2 * in_window[1:]
            sums["signed_sum"] = sums["signed_sum"] + surplus.sum(axis=0)
            sums["absolute_sum"] = sums["absolute_sum"] + xp.abs(surplus).sum(axis=0)
            sums["moves"] = sums["moves"] + _moves_in(in_window)
        if self.target is not None:
            at_target = path == self.target
            is_first_passage = (sums["passage"] == NOT_REACHED) & at_target.any(axis=0)
            sums["passage"] = xp.where(is_first_passage, self.now + at_target.argmax(axis=0), sums["passage"])

    def _record(self, path: Any) -> None:
        """Save the samples, snapshots and counts that fall on the path."""
        end = self.now + len(path) - 1
        for steps, contents in ((self.sample_steps, self.n_left), (self.snapshot_steps, self.snapshots)):
            for k in range(*np.searchsorted(steps, [self.now, end + 1])):
                contents[:, k] = path[int(steps[k]) - self.now]
        if self.moves.size:
            first, last = np.searchsorted(self.sample_steps, [self.now + 1, end])
            for k in range(first, last + 1):
                since = max(int(self.sample_steps[k - 1]) - self.now, 0)
                until = int(self.sample_steps[k]) - self.now
                self.moves[:, k] = self.moves[:, k] + _moves_in(path[since : until + 1])

    def advance(self, steps: int) -> None:
        """Take so many steps, or those that are left, and update the accumulators and the recordings."""
        steps = min(steps, self.t_end - self.now)
        path = self.walk(steps)
        self._tally(path)
        self._record(path)
        self.now += steps
