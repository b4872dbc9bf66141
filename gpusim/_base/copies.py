"""What splitting asks of an engine: numbered copies of one gas, which can be started, branched and run on.

A copy's *level* is |N_R − N_L|. It is looked at once a period.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

# One copy's run, until its level is at most `low` or at least `high`, or for `most_looks`. The rest is what it saw.
LEG = np.dtype(
    [(name, "i8") for name in ("copy", "low", "high", "most_looks", "looks", "level", "least", "most", "ended")]
)


class Gas(NamedTuple):
    """A model, as splitting sees it."""

    job: np.ndarray  # one record, with the field `key`
    n: int
    period: float  # in the model's unit of time
    relaxation: int  # the looks within which a particle has had its turn
    copy_bytes: int
    most_copies: int  # at one level
    most_bins: int  # beyond this many levels, the distribution is binned
    kicked: bool  # whether copies need a kick to part


class Copies(Protocol):
    """`streams` number the random numbers of each new copy."""

    def start(self, copies: np.ndarray, n_right: int, streams: np.ndarray) -> None: ...

    def branch(self, parents: np.ndarray, children: np.ndarray, streams: np.ndarray, kick: float) -> None:
        """No copy may be both a parent and a child."""

    def run(self, legs: np.ndarray, bins: np.ndarray, histogram: np.ndarray, pulse: Callable[[], None]) -> None:
        """End each leg. Each look adds 1 to histogram[bins[level]]. `pulse` is called several times a second."""
