"""Run several tasks together on one engine."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.engine import Engine, State
from .._base.replicas import TrialGroup
from .swarm import Swarm, Task, Trapped


class Report(NamedTuple):
    """Tasks are named by their place. Those in neither `done` nor `paused` are as they were."""

    done: dict[int, np.ndarray]  # packed; empty if a copy was trapped
    paused: dict[int, State]
    backend: str
    hardware: str


def perform(
    engine: Engine,
    tasks: list[Task],
    paused: dict[int, State],
    seconds: float,
    keep: bool,
    awaited: int = 0,
    go_on: Callable[[float], bool] = lambda progress: True,
) -> Report:
    """Until the first `awaited` are done (by default all), the time is up, or `go_on` says no.

    With `keep`, those of them that are not done come back paused. The other tasks only use idle parts of the engine.
    """
    assert engine.replica_pool is not None
    deadline, replica_pool = (
        time.monotonic() + seconds,
        engine.replica_pool([(task.keyed_gas(), task.replicas) for task in tasks]),
    )
    swarms = [Swarm(tasks[k], replicas, paused.get(k)) for k, replicas in enumerate(replica_pool.members)]
    steps = [task.steps(swarm, *task.arguments) for task, swarm in zip(tasks, swarms, strict=False)]
    done: dict[int, np.ndarray] = {}

    def next_runs() -> list[TrialGroup]:
        runs = []
        for k in (k for k in range(len(steps)) if k not in done):
            try:
                runs.append(next(steps[k]))
            except StopIteration as end:
                done[k] = end.value.packed()
            except Trapped:
                done[k] = np.zeros(0)
        return runs

    runs, wanted = next_runs(), set(range(len(steps))[: awaited or None])
    while not wanted <= done.keys():  # each run has a limit on its looks, and each task on its runs
        replica_pool.advance(runs)
        runs = next_runs()
        if not go_on(0.0) or time.monotonic() > deadline:
            break
    states = {k: swarms[k].paused() for k in sorted(wanted - done.keys()) if keep}
    return Report(done, states, engine.backend, engine.hardware)
