"""Run the tasks of several campaigns on one pool."""

import contextlib
import itertools
import math
import queue
import time
from collections.abc import Iterator
from typing import Any

from .._base.checks import BackendError
from .._run import signals
from .._run.progress import progress_bar
from .._run.runner import POLL_SECONDS, Pool, wait_until_ready
from .._storage.records import Records, Work
from .campaign import Campaign, Round
from .crew import Report, perform
from .swarm import Task

SAVE_SECONDS = 5.0
GRACE_SECONDS = 20.0  # after the deadline, for a cluster's workers to hand their states in
RUNNING_COPIES = 2  # for each task that a GPU can take: up to so many, its blocks hardly slow each other
# Besides the needed tasks, as many likely ones are waited for: that takes little longer, and often spares a round.
FEWEST_AWAITED = 12


class OutOfTime(Exception):
    """`max_seconds` has run out, or a signal has come."""


class Driver:
    def __init__(self, pool: Pool, work: Work, records: Records | None) -> None:
        self.pool, self.work, self.records = pool, work, records
        self.flying: dict[Any, list[str]] = {}
        self.landed: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.saved_at, self.deadline, self.began = time.monotonic(), math.inf, False
        self.caught: list[int] = []
        self.bar: Any = None

    def _collect(self, future: Any) -> None:
        keys, work = self.flying.pop(future), self.work
        report: Report = self.pool.result(future)
        for k, record in report.done.items():
            work.done[keys[k]] = record
            work.paused.pop(keys[k], None)
        work.paused |= {keys[k]: state for k, state in report.paused.items()}
        work.backends.add(report.backend)
        work.hardware.add(report.hardware)

    def _submit(self, needed: dict[str, Task], likely: dict[str, Task]) -> None:
        """Deal the first of them out among the idle workers."""
        # A task that waits in a cluster's line would take its seconds with it, beyond the deadline.
        room = self.pool.lanes() * (2 if self.pool.queues_all and self.deadline == math.inf else 1) - len(self.flying)
        ready, places = needed | likely, max(room, 0) * self.pool.tasks
        running = itertools.accumulate(task.running or task.replicas for task in ready.values())
        filled = sum(replicas <= RUNNING_COPIES * places for replicas in running)
        keys = list(ready)[: min(max(len(needed), room, filled), places)]
        hands = min(room, len(keys))
        for bundle in (keys[hand::hands] for hand in range(hands)):
            paused = {k: self.work.paused[key] for k, key in enumerate(bundle) if key in self.work.paused}
            tasks, seconds = [ready[key] for key in bundle], self.deadline - time.monotonic()
            awaited = max(2 * sum(key in needed for key in bundle), FEWEST_AWAITED)
            self.flying[future := self.pool.call(perform, tasks, paused, seconds, bool(self.records), awaited)] = bundle
            future.add_done_callback(self.landed.put)

    def _missing(self, campaign: Campaign, tasks: list[Task]) -> dict[str, Task]:
        return {key: task for task in tasks if (key := campaign.key(task.name)) not in self.work.done}

    def _wait(self) -> None:
        with contextlib.suppress(queue.Empty):
            self._collect(self.landed.get(timeout=POLL_SECONDS))
        if self.records and time.monotonic() > self.saved_at + SAVE_SECONDS:
            self.records.save()
            self.saved_at = time.monotonic()
        self.pool.progress()

    def run(self, campaigns: list[Campaign], preparing: bool = False) -> None:
        """To their ends, or only through their preparation."""
        rounds = {c: c.preparation() if preparing else c.rounds(self.pool.lanes() * self.pool.tasks) for c in campaigns}
        current = dict.fromkeys(campaigns, Round([], []))
        while True:  # each campaign has a limit on its rounds
            for campaign in list(current):
                while campaign in current and not self._missing(campaign, current[campaign].needed):
                    if following := next(rounds[campaign], None):
                        current[campaign] = following
                    else:
                        del current[campaign]
            if not current:
                return
            # However short the time, one turn is taken, so that short slots add up.
            if self.caught or (self.began and time.monotonic() > self.deadline):
                raise OutOfTime
            needed, likely = (
                {k: t for c, round_ in current.items() for k, t in self._missing(c, round_[part]).items()}
                for part in (0, 1)
            )
            flying = {key for keys in self.flying.values() for key in keys}
            self._submit(*({key: task for key, task in part.items() if key not in flying} for part in (needed, likely)))
            self.began = True
            self._wait()
            self.bar.total = len(self.work.done) + len(needed)
            self.bar.update(len(self.work.done) - self.bar.n)

    def _bring_in(self, cut_short: bool) -> None:
        """What is under way. Threads stop when told to, and a cluster's tasks at the deadline."""
        if cut_short and self.records and self.pool.queues_all and not self.caught:
            with contextlib.suppress(BackendError, MemoryError):
                while self.flying and time.monotonic() < self.deadline + GRACE_SECONDS and not self.caught:
                    self._wait()
        for future in self.pool.stop(list(self.flying)):
            if future.done() or (cut_short and self.records):
                with contextlib.suppress(BackendError, MemoryError):
                    self._collect(future)

    @contextlib.contextmanager
    def running(self, seconds: float, progress: bool) -> Iterator[None]:
        """Its block is left quietly when the time is up. The work is saved, however it ends."""
        with signals.deferred() as self.caught, progress_bar(1, 0, progress, "tasks known so far") as self.bar:
            cut_short = False
            try:
                wait_until_ready(self.pool, self.caught, self.bar)
                self.deadline = time.monotonic() + seconds
                yield
            except OutOfTime:
                cut_short = True
            finally:
                self._bring_in(cut_short)
                if self.records:
                    self.records.save(with_paused=cut_short)
