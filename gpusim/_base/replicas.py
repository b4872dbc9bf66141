"""What forward flux sampling asks of an engine: numbered replicas of one gas, which can be started, branched and run.

A replica's *order parameter* is |N_R − N_L|. It is sampled once in each period.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from .bins import Bins

# A trial is one run of one replica between two bounds. Checkpoints hold these records, so their order must stay.
TRIAL = np.dtype(
    [
        ("replica", "i8"),
        ("low", "i8"),  # The trial ends when the order parameter is at most this,
        ("high", "i8"),  # or at least this,
        ("most_samples", "i8"),  # or when it has taken so many samples.
        ("samples", "i8"),  # The engine updates this field and all that follow.
        ("order_parameter", "i8"),  # This is its value at the latest sample.
        ("least", "i8"),  # These two are its extremes so far.
        ("most", "i8"),
        ("ended", "i8"),
    ]
)


class ReplicaSystem(NamedTuple):
    """A model, as forward flux sampling sees it."""

    job: np.ndarray  # An array of one job, whose field `key` chooses the random numbers.
    n: int
    period: float  # The time between two samples, in the model's unit.
    relaxation: int  # The number of samples within which each particle has come to a gate about once.
    replica_bytes: int
    most_replicas: int  # A repeat starts at most so many trials from one interface.
    most_bins: int  # With more values than this, the order parameter's distribution is kept in coarse bins.
    kicked: bool  # Whether a replica needs a kick to part from its parent, because the dynamics is deterministic.

    @property
    def binning(self) -> Bins:
        return Bins(self.n, self.most_bins)

    def bins(self) -> np.ndarray:
        """Return the bin of each order parameter from 0 to n, for the engines to look up."""
        return self.binning.of(np.arange(self.n + 1)).astype(np.int32)


class Replicas(Protocol):
    """The replicas of one task, named by their numbers. `streams` numbers the random numbers of each new replica."""

    def start(self, replicas: np.ndarray, n_right: int, streams: np.ndarray) -> None:
        """Make each of these replicas a fresh gas with so many particles on the right."""

    def branch(self, parents: np.ndarray, children: np.ndarray, streams: np.ndarray, kick: float) -> None:
        """Make each child equal to its parent, and then kick it. No replica may be both a parent and a child."""

    def saved(self) -> dict[str, np.ndarray]:
        """Return all replicas in arrays of one dimension, which any engine of the scheme can load."""

    def load(self, saved: dict[str, np.ndarray]) -> None: ...


class TrialGroup(NamedTuple):
    """Trials of one task's replicas. Each sample adds 1 to the histogram, in the bin of its order parameter."""

    replicas: Any
    trials: np.ndarray
    histogram: np.ndarray


class ReplicaPool(Protocol):
    """The replicas of several tasks on one engine. It is made from each task's system and number of replicas."""

    @property
    def members(self) -> Sequence[Replicas]:
        """The replicas of as many of the leading tasks as the engine has room for."""

    def advance(self, groups: list[TrialGroup], /) -> None:
        """Take the trials further, for a fraction of a second."""


class OneByOne:
    """A `ReplicaPool` that takes one task at a time. `make` returns replicas with a method run(trials, histogram)."""

    def __init__(self, make: Callable[[ReplicaSystem, int], Any], wanted: list[tuple[ReplicaSystem, int]]) -> None:
        self.members: Sequence[Replicas] = [make(*wanted[0])]

    def advance(self, groups: list[TrialGroup]) -> None:
        groups[0].replicas.run(groups[0].trials, groups[0].histogram)
