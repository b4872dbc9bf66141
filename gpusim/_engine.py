"""What every engine offers. A job is one realization, as a record; its result is a row."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

State = dict[str, np.ndarray]  # all that a job under way needs to go on, in arrays of one dimension
OBSERVABLES = ("chi", "imbalance", "crossing_rate", "reversal_rate")


def row_type(samples: int, *extras: str) -> np.dtype:
    return np.dtype([*((name, "f8") for name in OBSERVABLES + extras), ("n_left", "i4", (samples,))])


def reference_row(samples: int, by_events: bool) -> np.dtype:
    return row_type(samples, "event_rate", *(("window_start", "window_end") if by_events else ()))


@dataclass
class Outcome:
    """Jobs are named by their place in the batch. Those in neither `finished` nor `paused` were not touched."""

    finished: np.ndarray
    rows: np.ndarray
    paused: dict[int, State]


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
    breadth: int = 1  # the jobs that it needs at once to be busy
    prepare: Callable[[], object] = lambda: None  # compile
