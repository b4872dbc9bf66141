"""One stretch of work on one engine: the unit that is handed to a thread or a cluster's worker."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .engine import Engine, Outcome, State


@dataclass
class WorkUnit:
    outcome: Outcome
    backend: str
    hardware: str
    breadth: int


def work(
    engine: Engine,
    jobs: np.ndarray,
    paused: dict[int, State],
    seconds: float,
    go_on: Callable[[float], bool] = lambda progress: True,
) -> WorkUnit:
    """Work on the jobs until they are done, the time is up, or `go_on`, told the progress, says no."""
    deadline = time.monotonic() + seconds
    batch = engine.begin(jobs, paused)
    while batch.advance() and go_on(batch.progress()) and time.monotonic() < deadline:
        pass
    return WorkUnit(batch.outcome(), engine.backend, engine.hardware, engine.breadth)
