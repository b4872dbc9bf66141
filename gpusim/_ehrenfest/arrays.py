"""Thousands of walkers at once, in array code that runs on NumPy or on CuPy."""

from typing import Any

import numpy as np

from .._base.philox import philox
from .jobs import TOP, Watched, sample_steps

_LOW, _HALF, _ONE = np.uint64(0xFFFFFFFF), np.uint64(32), np.uint64(1)
SUMS = ("left", "signed_sum", "absolute_sum", "moves", "passage")


class Walkers:
    """Walks that have the same window and have come equally far. `xp` is the array module."""

    def __init__(self, xp: Any, jobs: np.ndarray, tallies: np.ndarray, n_left: np.ndarray, watched: Watched) -> None:
        def moved(column: np.ndarray, dtype: type = np.int64) -> Any:
            return xp.asarray(np.array(column, dtype))

        self.xp, self.now, self.t_burn = xp, int(tallies["now"][0]), int(jobs["t_burn"][0])
        self.t_end, samples = int(jobs["t_end"][0]), n_left.shape[1]
        self.sample_at = sample_steps(self.t_end, samples, np.arange(samples))
        self.rule = [moved(jobs[name]) for name in ("n", "slowed_from", "free", "slow")]
        self.stream = [moved(word, np.uint64) for word in (jobs["realization"], *jobs["key"].T[[2, 0, 1]])]
        self.target = moved(jobs["target"]) if jobs["target"][0] >= 0 else None
        self.sums = {name: moved(tallies[name]) for name in SUMS}
        self.n_left = moved(n_left, np.int32)
        self.stops, self.at_stops, self.moves = watched.stops, moved(watched.at_stops), moved(watched.moves)

    def _draws(self, steps: int) -> Any:
        """A number from 0 to TOP, by step and walker."""
        xp = self.xp
        pair = xp.arange(self.now // 2, (self.now + steps + 1) // 2, dtype=np.uint64)[:, None]
        a, b, c, d = philox(pair & _LOW, pair >> _HALF, *self.stream)
        both = xp.stack([(a << _HALF | b) >> _ONE, (c << _HALF | d) >> _ONE], axis=1)
        return both.reshape(-1, a.shape[1])[:steps].astype(np.int64)

    def path(self, steps: int) -> Any:
        """The left urn's content now, and after each of the next steps."""
        xp, (n, slowed_from, free, slow), low = self.xp, self.rule, self._draws(steps)
        high, path = TOP - low, xp.empty((steps + 1, low.shape[1]), np.int64)
        left = path[0] = self.sums["left"]
        for k in range(steps):
            right = n - left
            down = low[k] < left * xp.where(left >= slowed_from, slow, free)
            up = high[k] < right * xp.where(right >= slowed_from, slow, free)
            left = path[k + 1] = left + up - down
        self.sums["left"] = left
        return path

    def advance(self, steps: int) -> None:
        xp, sums, steps = self.xp, self.sums, min(steps, self.t_end - self.now)
        path = self.path(steps)
        if (burning := max(self.t_burn - self.now, 0)) < steps:
            window = path[burning:]
            surplus = self.rule[0] - 2 * window[1:]
            sums["signed_sum"] = sums["signed_sum"] + surplus.sum(axis=0)
            sums["absolute_sum"] = sums["absolute_sum"] + xp.abs(surplus).sum(axis=0)
            sums["moves"] = sums["moves"] + (window[1:] != window[:-1]).sum(axis=0)
        if self.target is not None:
            hits = path == self.target
            first = (sums["passage"] < 0) & hits.any(axis=0)
            sums["passage"] = xp.where(first, self.now + hits.argmax(axis=0), sums["passage"])
        for k in range(*np.searchsorted(self.sample_at, [self.now, self.now + steps + 1])):
            self.n_left[:, k] = path[int(self.sample_at[k]) - self.now]
        for k in range(*np.searchsorted(self.stops, [self.now, self.now + steps + 1])):
            self.at_stops[:, k] = path[int(self.stops[k]) - self.now]
        if self.moves.size:
            first, last = np.searchsorted(self.sample_at, [self.now + 1, self.now + steps])
            for k in range(first, last + 1):
                part = path[max(int(self.sample_at[k - 1]) - self.now, 0) : int(self.sample_at[k]) - self.now + 1]
                self.moves[:, k] = self.moves[:, k] + (part[1:] != part[:-1]).sum(axis=0)
        self.now += steps
