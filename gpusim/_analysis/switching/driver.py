"""Run a campaign's tasks on a pool."""

import contextlib
import queue
import time
from typing import Any

from ..._base.checks import BackendError
from ..._run import signals
from ..._run.progress import progress_bar
from ..._run.runner import POLL_SECONDS, Pool
from ..._storage.records import Records
from .campaign import Campaign, Done, perform
from .swarm import Stopped

SAVE_SECONDS = 5.0


class Driver:
    def __init__(self, campaign: Campaign, pool: Pool, records: Records | None) -> None:
        self.campaign, self.pool, self.records = campaign, pool, records
        self.flying: dict[Any, str] = {}
        self.landed: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.unsaved: Done = {}
        self.saved_at = time.monotonic()
        campaign.done |= records.found if records else {}
        earlier = records.computers if records else ()
        self.backends, self.hardware = (
            {name for pair in earlier for name in pair[k].split("+") if name} for k in (0, 1)
        )

    def _collect(self, future: Any) -> None:
        name, (found, backend, hardware) = self.flying.pop(future), self.pool.result(future)
        self.campaign.done[name] = self.unsaved[name] = found
        self.backends.add(backend)
        self.hardware.add(hardware)

    def _save(self) -> None:
        if self.records:
            self.records.save(self.unsaved, self.backends, self.hardware)
        self.unsaved, self.saved_at = {}, time.monotonic()

    def _work(self, caught: list[int], deadline: float, bar: Any) -> bool:
        done = self.campaign.done
        for needed, likely in self.campaign.rounds(self.pool.lanes()):
            while missing := [task for task in needed if task.name not in done]:
                if caught or time.monotonic() > deadline:
                    return False
                room = self.pool.lanes() * (2 if self.pool.queues_all else 1)
                for task in missing + likely:
                    if len(self.flying) < room and task.name not in done and task.name not in self.flying.values():
                        self.flying[future := self.pool.call(perform, self.campaign.context, task)] = task.name
                        future.add_done_callback(self.landed.put)
                with contextlib.suppress(queue.Empty):
                    self._collect(self.landed.get(timeout=POLL_SECONDS))
                if time.monotonic() > self.saved_at + SAVE_SECONDS:
                    self._save()
                self.pool.progress()
                bar.total = len(done) + sum(task.name not in done for task in needed)
                bar.update(len(done) - bar.n)
        return True

    def run(self, seconds: float, progress: bool) -> bool:
        """Says whether the campaign has ended."""
        with signals.deferred() as caught, progress_bar(1, 0, progress, "tasks known so far") as bar:
            try:
                ended = self._work(caught, time.monotonic() + seconds, bar)
            finally:
                for future in self.pool.stop(list(self.flying)):
                    if future.done():
                        with contextlib.suppress(Stopped, BackendError, MemoryError):
                            self._collect(future)
                self._save()
        return ended
