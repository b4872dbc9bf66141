"""What every engine offers. A job is one realization, as a record; its result is a row."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from .replicas import ReplicaPool, ReplicaSystem

State = dict[str, np.ndarray]  # all that a job under way needs to go on, in arrays of one dimension
Recording = dict[str, np.ndarray]  # snapshots and counts, by variable; the first axis runs over jobs


def rows_of(columns: dict[str, np.ndarray], n_left: np.ndarray) -> np.ndarray:
    """The columns must come in the order of the scheme's observables."""
    rows = np.empty(len(n_left), [*((name, "f8") for name in columns), ("n_left", "i4", n_left.shape[1:])])
    for name, values in (columns | {"n_left": n_left}).items():
        rows[name] = values
    return rows


@dataclass
class Outcome:
    """Jobs are named by their place in the batch. Those in neither `finished` nor `paused` were not touched."""

    finished: np.ndarray
    rows: np.ndarray
    paused: dict[int, State]
    recording: Recording = field(default_factory=dict)

    def only(self, chosen: np.ndarray) -> "Outcome":
        """These of the finished jobs."""
        return Outcome(self.finished[chosen], self.rows[chosen], {}, {k: v[chosen] for k, v in self.recording.items()})


class Batch(Protocol):
    def advance(self) -> bool:
        """Work for a fraction of a second, and say whether more is left."""

    def progress(self) -> float:
        """In jobs."""

    def outcome(self) -> Outcome: ...


@dataclass(frozen=True)
class Engine:
    backend: str
    hardware: str
    begin: Callable[[np.ndarray, dict[int, State]], Batch]
    prepare: Callable[[], object] = lambda: None  # compile
    breadth: int = 1  # the jobs that it needs at once to be busy
    replica_pool: Callable[[list[tuple[ReplicaSystem, int]]], ReplicaPool] | None = None
    tasks: int = 1  # of splitting, that it needs at once to be busy
    advise: Callable[[], object] = lambda: None  # called once a run has turned out to be long
