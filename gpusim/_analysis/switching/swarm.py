"""One task's copies, as seen from a phase."""

import hashlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._base.copies import LEG, Gas
from ..._base.engine import Engine

FAR = 2**62


class Stopped(Exception):
    """The pool wants no more work."""


class Trapped(Exception):
    """A copy has reached none of its ends in all the time that it was given."""


class Context(NamedTuple):
    gas: Gas
    seed: int
    kick: float


def bin_numbers(n: int, most: int) -> np.ndarray:
    """By level. Each level has a bin of its own if there are not too many; else there are a hundred."""
    levels = np.arange(n + 1)
    return (levels // 2 if n // 2 < most else np.minimum(100 * levels // n, 99)).astype(np.int32)


class Swarm:
    """A *height* is the level times `sign`, so that a phase is always left upwards."""

    def __init__(
        self, engine: Engine, context: Context, name: str, count: int, go_on: Callable[[float], bool], sign: int = 1
    ) -> None:
        assert engine.copies is not None
        self.gas, self.kick, self.sign, self.go_on = context.gas, context.kick, sign, go_on
        self.digest, job = hashlib.sha256(f"{context.seed} {name}".encode()), context.gas.job.copy()
        job["key"] = np.frombuffer(self.digest.digest()[:12], "<u4")
        self.copies, self.bins = (
            engine.copies(context.gas._replace(job=job), count),
            bin_numbers(self.gas.n, self.gas.most_bins),
        )
        self.heights, self.streams, self.looks = np.zeros(count, np.int64), 0, 0

    def _pulse(self) -> None:
        if not self.go_on(0.0):
            raise Stopped

    def new_streams(self, count: int) -> np.ndarray:
        self.streams += count
        return np.arange(self.streams - count, self.streams)

    def picks(self, choices: int, count: int) -> np.ndarray:
        """Each of the choices equally often on average, and as evenly as can be."""
        self.digest.update(b"picks")
        return (
            (np.arange(count) * choices + int.from_bytes(self.digest.digest()[:8], "little") % choices)
            // count
            % choices
        )

    def start(self, copies: np.ndarray, height: int) -> None:
        n_right = (self.gas.n + abs(height) + 1) // 2
        self.copies.start(copies, n_right, self.new_streams(copies.size))
        self.heights[copies] = self.sign * (2 * n_right - self.gas.n)

    def branch(
        self, parents: np.ndarray, children: np.ndarray, kicked: bool, streams: np.ndarray | None = None
    ) -> None:
        streams = self.new_streams(children.size) if streams is None else streams
        self.copies.branch(parents, children, streams, self.kick * kicked)
        self.heights[children] = self.heights[parents]

    def run(
        self, copies: np.ndarray, below: int, above: int, looks: int, must_end: bool = True
    ) -> tuple[np.ndarray, ...]:
        """Until each is at most `below` or at least `above`. Returns the histogram, and each one's looks and peak."""
        peaks, taken = self.heights[copies], np.zeros(copies.size, np.int64)
        going, histogram = (below < peaks) & (peaks < above), np.zeros(self.bins[-1] + 1, np.int64)
        legs: Any = np.zeros(np.sum(going), LEG)
        legs["copy"], legs["most_looks"] = copies[going], min(looks, FAR)
        legs["low"], legs["high"] = sorted((self.sign * below, self.sign * above))
        legs["least"] = legs["most"] = np.abs(peaks[going])
        if legs.size:
            self.copies.run(legs, self.bins, histogram, self._pulse)
        if must_end and ((legs["low"] < legs["level"]) & (legs["level"] < legs["high"])).any():
            raise Trapped
        self.heights[legs["copy"]], taken[going] = self.sign * legs["level"], legs["looks"]
        peaks[going] = legs["most"] if self.sign > 0 else -legs["least"]
        self.looks += int(taken.sum())
        return histogram, taken, peaks
