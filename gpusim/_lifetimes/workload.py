"""The workload of `switching` and `coexistence`: the tasks that several samplers ask for, round by round."""

import itertools
from collections.abc import Iterator

from .._base.work_unit import WorkUnit
from .._run.scheduler import Scheduler
from .._storage.task_work import TaskWork
from .sampler import Round, Sampler
from .tasks import Task
from .work_unit import run_tasks

# Up to so many running replicas for each task that a GPU can take, its thread blocks hardly slow each other.
RUNNING_PER_TASK = 2
# Besides the needed tasks, as many likely ones are waited for. That takes little longer, and often spares a round.
FEWEST_AWAITED = 12


class SamplerWorkload:
    """Takes each sampler through the rounds that are given for it."""

    def __init__(self, work: TaskWork, rounds: dict[Sampler, Iterator[Round]]) -> None:
        self.work = work
        self.rounds = rounds
        self.current = dict.fromkeys(rounds, Round([], []))  # A sampler is removed from here after its last round.

    def is_finished(self) -> bool:
        """Begin the next round of each sampler that has all that it needed, and return whether none is left."""
        for sampler in list(self.current):
            while not self._missing(sampler, self.current[sampler].needed):
                following = next(self.rounds[sampler], None)
                if following is None:
                    del self.current[sampler]
                    break
                self.current[sampler] = following
        return not self.current

    def progress(self) -> tuple[float, int]:
        missing = sum(len(self._missing(sampler, round_.needed)) for sampler, round_ in self.current.items())
        return len(self.work.records), len(self.work.records) + missing

    def hand_out(self, scheduler: Scheduler) -> None:
        """Deal the needed tasks out among the idle workers, and then as many likely ones as come for free."""
        free = scheduler.free_places()
        if not free:
            return
        under_way = {key for assignment in scheduler.under_way.values() for key in assignment.keys}
        needed: dict[str, Task] = {}
        likely: dict[str, Task] = {}
        for sampler, round_ in self.current.items():
            needed |= self._missing(sampler, round_.needed)
            likely |= self._missing(sampler, round_.likely)
        ready = {key: task for key, task in (needed | likely).items() if key not in under_way}

        capacity = free * scheduler.executor.tasks
        running = itertools.accumulate(task.running or task.replicas for task in ready.values())
        without_crowding = sum(replicas <= RUNNING_PER_TASK * capacity for replicas in running)
        count = max(len(needed.keys() - under_way), free, without_crowding)
        keys = list(ready)[: min(count, capacity)]

        bundles = min(free, len(keys))
        for first in range(bundles):
            bundle = keys[first::bundles]
            tasks = [ready[key] for key in bundle]
            paused = {place: self.work.paused[key] for place, key in enumerate(bundle) if key in self.work.paused}
            awaited = max(2 * sum(key in needed for key in bundle), FEWEST_AWAITED)
            # The states of a task's replicas are large, so it is paused only when the whole call stops.
            keep_states = scheduler.checkpoint is not None
            future = scheduler.executor.call(run_tasks, tasks, paused, scheduler.seconds_left(), keep_states, awaited)
            scheduler.track(future, bundle, self._collect)

    def _missing(self, sampler: Sampler, tasks: list[Task]) -> dict[str, Task]:
        """Return those of a sampler's tasks that have no record yet, by their keys."""
        by_key = {sampler.key(task.name): task for task in tasks}
        return {key: task for key, task in by_key.items() if key not in self.work.records}

    def _collect(self, keys: list[str], work_unit: WorkUnit) -> list[str]:
        records = {keys[place]: record for place, record in work_unit.outcome.records.items()}
        self.work.add_records(records)
        return list(records)


def run_samplers(scheduler: Scheduler, work: TaskWork, samplers: list[Sampler]) -> None:
    """Run each sampler to its end."""

    def at_once() -> int:  # A cluster tells this only once it is ready, and it can change.
        return scheduler.executor.workers() * scheduler.executor.tasks

    scheduler.run(SamplerWorkload(work, {sampler: sampler.rounds(at_once) for sampler in samplers}))


def prepare_samplers(scheduler: Scheduler, work: TaskWork, samplers: list[Sampler]) -> None:
    """Run each sampler's survey and pilots, but no repeats."""
    scheduler.run(SamplerWorkload(work, {sampler: sampler.preparation() for sampler in samplers}))
