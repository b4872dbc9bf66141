"""The workload of `stationary`: the runs of all points, which share the workers."""

import math
from collections import deque
from typing import NamedTuple

from .._base import machine
from .._base.scheme import Scheme
from .._base.work_unit import WorkUnit
from .._run.executor import Executor
from .._run.scheduler import Scheduler
from .._storage.task_work import TaskWork
from .runs import Extension, extend_runs
from .sampler import Sampler
from .schedule import FIRST_RUNS
from .trapping import find_trapped_share

MOST_BATCH_BYTES = 2**30  # The states and the samples of one work unit take about so much memory at most.
MEMORY_SHARE = 0.25  # No further point is begun while the runs under way take this share of the memory.


class WaitingRun(NamedTuple):
    """A run that is to be extended, with the sampler that waits for it."""

    sampler: Sampler
    extension: Extension

    def key(self) -> str:
        return self.extension.schedule.key(self.extension.run)

    def samples_left(self) -> int:
        return self.extension.schedule.length(self.extension.round_) - self.sampler.samples_of(self.extension.run)


class StationaryWorkload:
    """Points are begun in order, and only as many at a time as keep the workers busy. Each stops when it is done."""

    def __init__(
        self, scheme: Scheme, executor: Executor, work: TaskWork, samplers: list[Sampler], keeps_states: bool
    ) -> None:
        self.scheme = scheme
        self.executor = executor
        self.work = work
        self.keeps_states = keeps_states  # Whether the runs of a finished point are still needed, for the output.
        self.not_begun = deque(samplers)
        self.outstanding: dict[Sampler, int] = {}  # For each point under way, this counts the runs that it waits for.
        self.queue: deque[WaitingRun] = deque()
        self.to_probe: list[Sampler] = []  # These points wait for their share of trapped particles to be measured.
        self.returned: list[WaitingRun] = []  # These have come back, and have not been looked at yet.
        self.completed = 0
        self.memory = machine.memory()

    def is_finished(self) -> bool:
        """Look at what has come back, let the samplers decide, and return whether all of them have a finding."""
        for run in self.returned:
            if run.samples_left() > 0:
                self.queue.appendleft(run)
                continue
            self.completed += 1
            self.outstanding[run.sampler] -= 1
        self.returned = []
        for sampler in [sampler for sampler, count in self.outstanding.items() if count == 0]:
            self._take_further(sampler)
        while self.not_begun and self._has_room_for_point():
            self._take_further(self.not_begun.popleft())
        return not self.outstanding

    def progress(self) -> tuple[float, int]:
        return self.completed, self.completed + sum(self.outstanding.values()) + FIRST_RUNS * len(self.not_begun)

    def hand_out(self, scheduler: Scheduler) -> None:
        while self.to_probe and scheduler.free_places():
            self._hand_out_probe(scheduler, self.to_probe.pop())
        while self.queue and scheduler.free_places(are_short=self._is_short(self.queue[0])):
            self._hand_out_runs(scheduler, self._next_runs())

    def _has_room_for_point(self) -> bool:
        if not self.outstanding:
            return True
        held_bytes = sum(sampler.runs * sampler.schedule.state_bytes for sampler in self.outstanding)
        enough_runs = 2 * self.executor.workers() * self.executor.breadth
        return len(self.queue) < enough_runs and held_bytes < MEMORY_SHARE * self.memory

    def _take_further(self, sampler: Sampler) -> None:
        """Let a sampler decide until it has its finding or needs something run. Stored runs may have all it needs."""
        while sampler.finding is None:
            missing = sampler.missing()
            if missing:
                self.queue.extend(WaitingRun(sampler, extension) for extension in missing)
                self.outstanding[sampler] = len(missing)
                return
            sampler.decide()
            if sampler.wants_trapped_share:
                self.to_probe.append(sampler)
                self.outstanding[sampler] = 1
                return
        self.outstanding.pop(sampler, None)
        if not self.keeps_states:
            sampler.forget_runs()

    def _seconds(self, run: WaitingRun) -> float:
        return run.samples_left() * run.extension.schedule.sample_seconds

    def _is_short(self, run: WaitingRun) -> bool:
        return self.executor.breadth == 1 and self._seconds(run) < self.executor.batch_seconds

    def _next_runs(self) -> list[WaitingRun]:
        """Take enough runs from the queue to fill an engine, or to be worth handing out if they are short."""
        executor = self.executor
        to_fill_engine = min(executor.breadth, math.ceil(sum(self.outstanding.values()) / executor.workers()))
        most_in_bundle = len(self.queue) // (2 * executor.workers())  # So all workers finish a round together.
        runs: list[WaitingRun] = []
        seconds = size = 0.0
        while self.queue and size < MOST_BATCH_BYTES:
            is_small_bundle = seconds < executor.batch_seconds and len(runs) < most_in_bundle
            if len(runs) >= to_fill_engine and not is_small_bundle:
                break
            run = self.queue.popleft()
            runs.append(run)
            seconds += self._seconds(run)
            size += run.extension.schedule.state_bytes + run.extension.schedule.leg_bytes
        return runs

    def _hand_out_runs(self, scheduler: Scheduler, runs: list[WaitingRun]) -> None:
        def collect(keys: list[str], work_unit: WorkUnit) -> list[str]:
            self.returned += runs  # The scheduler stores their states.
            return []

        keys = [run.key() for run in runs]
        states = [self.work.paused.get(key, {}) for key in keys]
        extensions = [run.extension for run in runs]
        future = self.executor.call(extend_runs, self.scheme, extensions, states, scheduler.work_unit_seconds())
        scheduler.track(future, keys, collect)

    def _hand_out_probe(self, scheduler: Scheduler, sampler: Sampler) -> None:
        def collect(keys: list[str], work_unit: WorkUnit) -> list[str]:
            if work_unit.outcome.record is None:  # The whole call is being stopped.
                return []
            self.work.add_records({sampler.trapped_key: work_unit.outcome.record})
            self.outstanding[sampler] = 0
            return keys

        scheduler.track(self.executor.call(find_trapped_share, sampler.schedule), [sampler.trapped_key], collect)
