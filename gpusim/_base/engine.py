"""What every engine offers. It takes jobs, each of which is one realization as a record, and returns a row for each."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from .replicas import ReplicaPool, ReplicaSystem

# A state is all that a job under way needs to go on, in named arrays of one dimension.
State = dict[str, np.ndarray]
# A recording holds what was saved besides the rows, such as snapshots, by variable. The first axis runs over jobs.
Recording = dict[str, np.ndarray]


def rows_of(columns: dict[str, np.ndarray], n_left: np.ndarray) -> np.ndarray:
    """Return the rows of finished jobs. The columns must come in the order of the scheme's observables."""
    rows = np.empty(len(n_left), [*((name, "f8") for name in columns), ("n_left", "i4", n_left.shape[1:])])
    for name, values in (columns | {"n_left": n_left}).items():
        rows[name] = values
    return rows


@dataclass
class Outcome:
    """What became of a batch. Jobs are named by their places in it, and those that are not named were not touched."""

    finished: np.ndarray
    rows: np.ndarray  # There is one for each finished job, as there is in the recording.
    paused: dict[int, State]
    recording: Recording = field(default_factory=dict)

    def only(self, chosen: np.ndarray) -> "Outcome":
        """Return the outcome of those finished jobs that the mask chooses."""
        recording = {name: values[chosen] for name, values in self.recording.items()}
        return Outcome(self.finished[chosen], self.rows[chosen], {}, recording)


class Batch(Protocol):
    """Jobs that have been given to one engine."""

    def advance(self) -> bool:
        """Work for a fraction of a second, and return whether more is left."""

    def progress(self) -> float:
        """Return how much is done, in jobs."""

    def outcome(self) -> Outcome:
        """Return the rows of the finished jobs, and the states of those that are under way."""

    def continuations(self) -> dict[int, State]:
        """Return, by place, the state from which a next leg goes on from each finished job, with its clock back at 0.

        This is called after `outcome`, and only if the scheme has a `leg_job`. An engine of breadth 1 need only
        return the state of the batch's last job.
        """
        raise NotImplementedError


@dataclass(frozen=True)
class Engine:
    """The code that advances a scheme's jobs on one CPU thread or one GPU."""

    backend: str
    hardware: str
    # This makes a batch from jobs, and from the states of those that are paused or have a given start, by place.
    begin: Callable[[np.ndarray, dict[int, State]], Batch]
    prepare: Callable[[], object] = lambda: None  # This compiles the code.
    breadth: int = 1  # The engine needs so many jobs at once to be busy.
    replica_pool: Callable[[list[tuple[ReplicaSystem, int]]], ReplicaPool] | None = None
    tasks: int = 1  # The engine needs so many tasks on replicas at once to be busy.
    advise: Callable[[], object] = lambda: None  # This may warn of slow settings, once a run has turned out to be long.
