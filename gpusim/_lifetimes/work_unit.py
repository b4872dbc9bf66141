"""Run several tasks together on one engine."""

import time
from typing import NamedTuple

import numpy as np

from .._base.engine import Engine, State
from .._base.replicas import TrialGroup
from .._base.work_unit import GoOn, WorkUnit, always
from .tasks import Stalled, Task, TaskReplicas


class TaskOutcome(NamedTuple):
    """Tasks are named by their places in the work unit. Those that are not named are as they were."""

    records: dict[int, np.ndarray]  # These belong to the finished tasks. A task with a stalled trial has an empty one.
    paused: dict[int, State]


def run_tasks(
    engine: Engine,
    tasks: list[Task],
    paused: dict[int, State],
    seconds: float,
    keep_states: bool,
    awaited: int | None = None,
    go_on: GoOn = always,
) -> WorkUnit:
    """Run tasks until the first `awaited` of them (by default all) are finished, the time is up, or `go_on` says no.

    With `keep_states`, the awaited tasks that are not finished come back paused. The other tasks only use parts of the
    engine that would be idle, and are dropped if they do not finish.
    """
    assert engine.replica_pool is not None
    deadline = time.monotonic() + seconds
    pool = engine.replica_pool([(task.keyed_system(), task.replicas) for task in tasks])
    replicas = [TaskReplicas(tasks[place], member, paused.get(place)) for place, member in enumerate(pool.members)]
    unfinished = {place: tasks[place].steps(own, *tasks[place].arguments) for place, own in enumerate(replicas)}
    awaited_places = range(len(replicas))[:awaited]
    records: dict[int, np.ndarray] = {}

    def next_trials() -> list[TrialGroup]:
        """Take each task on to its next trials, or to its end."""
        groups = []
        for place, steps in list(unfinished.items()):
            try:
                groups.append(next(steps))
                continue
            except StopIteration as end:
                records[place] = end.value.packed()
            except Stalled:
                records[place] = np.zeros(0)
            del unfinished[place]
        return groups

    groups = next_trials()
    # This loop ends, since each task has a limit on its trials and their lengths.
    while any(place in unfinished for place in awaited_places):
        pool.advance(groups)
        groups = next_trials()
        if not go_on(0.0) or time.monotonic() > deadline:
            break
    to_keep = [place for place in awaited_places if place in unfinished] if keep_states else []
    return WorkUnit.on(engine, TaskOutcome(records, {place: replicas[place].paused() for place in to_keep}))
