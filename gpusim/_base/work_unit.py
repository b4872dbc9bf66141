"""One stretch of work on one engine: the unit that is handed to a thread or to a cluster's worker."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .engine import Engine, State

# An executor passes one of these to the work. It is told the progress in jobs, and says whether the work may go on.
GoOn = Callable[[float], bool]


def always(progress: float) -> bool:
    return True


@dataclass
class WorkUnit:
    """What comes back from a worker: the outcome, and what is known of the engine that made it."""

    outcome: Any  # An `Outcome` for a batch of jobs. Every kind has `paused`, the states by their items' places.
    backend: str
    hardware: str
    breadth: int

    @classmethod
    def on(cls, engine: Engine, outcome: Any) -> "WorkUnit":
        return cls(outcome, engine.backend, engine.hardware, engine.breadth)


def work(engine: Engine, jobs: np.ndarray, paused: dict[int, State], seconds: float, go_on: GoOn = always) -> WorkUnit:
    """Work on a batch of jobs until they are done, the time is up, or `go_on` says no."""
    deadline = time.monotonic() + seconds
    batch = engine.begin(jobs, paused)
    while batch.advance() and go_on(batch.progress()) and time.monotonic() < deadline:
        pass
    return WorkUnit.on(engine, batch.outcome())
