"""What splitting asks of an engine: numbered copies of one gas, which can be started, branched and run on.

A copy's *level* is |N_R − N_L|. It is looked at once a period.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

# One copy's run, until its level is at most `low` or at least `high`, or for `most_samples`. The rest is what it saw.
TRIAL = np.dtype(
    [
        (name, "i8")
        for name in ("replica", "low", "high", "most_samples", "samples", "order_parameter", "least", "most", "ended")
    ]
)


class ReplicaSystem(NamedTuple):
    """A model, as splitting sees it."""

    job: np.ndarray  # one record, with the field `key`
    n: int
    period: float  # in the model's unit of time
    relaxation: int  # the looks within which a particle has had its turn
    replica_bytes: int
    most_replicas: int  # at one level
    most_bins: int  # beyond this many levels, the distribution is binned
    kicked: bool  # whether copies need a kick to part

    def bins(self) -> np.ndarray:
        """By level. Each level has a bin of its own if there are not too many; else there are a hundred."""
        levels = np.arange(self.n + 1)
        return (levels // 2 if self.n // 2 < self.most_bins else np.minimum(100 * levels // self.n, 99)).astype(
            np.int32
        )


class Replicas(Protocol):
    """One task's. `streams` number the random numbers of each new copy."""

    def start(self, replicas: np.ndarray, n_right: int, streams: np.ndarray) -> None: ...

    def branch(self, parents: np.ndarray, children: np.ndarray, streams: np.ndarray, kick: float) -> None:
        """No copy may be both a parent and a child."""

    def saved(self) -> dict[str, np.ndarray]:
        """In arrays of one dimension, which any engine of the scheme can load."""

    def load(self, saved: dict[str, np.ndarray]) -> None: ...


class TrialGroup(NamedTuple):
    """Legs of one task's copies. Each look adds 1 to the histogram, in the gas's bin for that level."""

    replicas: Any
    trials: np.ndarray
    histogram: np.ndarray


class ReplicaPool(Protocol):
    """The copies of several tasks. It is made from each one's gas and number of copies."""

    @property
    def members(self) -> Sequence[Replicas]:
        """For as many of the leading tasks as there is room."""

    def advance(self, runs: list[TrialGroup]) -> None:
        """Take legs further, for a fraction of a second."""


class OneByOne:
    """A `ReplicaPool` for one task at a time. `make` gives copies that have a method run(legs, histogram)."""

    def __init__(self, make: Callable[[ReplicaSystem, int], Any], wanted: list[tuple[ReplicaSystem, int]]) -> None:
        self.members: Sequence[Replicas] = [make(*wanted[0])]

    def advance(self, runs: list[TrialGroup]) -> None:
        runs[0].replicas.run(runs[0].trials, runs[0].histogram)
