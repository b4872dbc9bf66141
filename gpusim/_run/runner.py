"""Hand a plan's jobs to a pool in batches, and collect the rows."""

import contextlib
import math
import queue
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import wait
from typing import Any, Protocol

import numpy as np

from .._base.checks import BackendError
from .._base.engine import State
from .._base.work_unit import WorkUnit
from .._plan.results import Results
from .._storage.checkpoint import Checkpoint
from . import signals
from .progress import progress_bar

MOST_JOBS = 2**20  # in one batch, and
MOST_BYTES = 2**28  # in its results, and in its starts
POLL_SECONDS = 0.1


class Pool(Protocol):
    batch_seconds: float  # short jobs are bundled to about this much work
    work_unit_seconds: float  # after this long, a batch comes back paused
    queues_all: bool  # whether long batches wait in line too
    breadth: int  # the jobs, and
    tasks: int  # the tasks of splitting, that a worker needs at once

    def lanes(self) -> int: ...

    def prepare(self) -> Any: ...

    def call(self, task: Callable[..., Any], *arguments: Any) -> Any:
        """The future of task(engine, *arguments). A pool that can stop a task also passes `go_on`."""

    def submit(self, jobs: np.ndarray, paused: dict[int, State], seconds: float, lasting: bool) -> Any:
        """The future of a `WorkUnit`. `lasting` says that it will likely come back paused."""

    def result(self, future: Any) -> Any:
        """A shift's paused states may be the pool's own tokens, for `submit` and `fetched`."""

    def fetched(self, paused: dict[int, State]) -> dict[int, State]: ...

    def progress(self) -> float: ...

    def stop(self, futures: list[Any]) -> list[Any]:
        """End all work soon, and return the futures that will still give a result."""


def wait_until_ready(pool: Pool, caught: list[int], bar: Any) -> None:
    """Or until a signal has come."""
    compiling = pool.prepare()
    bar.set_description("compiling", refresh=False)
    while not caught and wait([compiling], POLL_SECONDS).not_done:
        bar.update(0)
    bar.set_description("", refresh=False)
    if not caught:
        compiling.result()


class Runner:
    def __init__(self, results: Results, pool: Pool, saver: Checkpoint | None = None) -> None:
        self.results, self.plan, self.pool, self.saver = results, results.plan, pool, saver
        schedule = self.plan.schedule()
        self.total, missing = schedule.size, schedule[~results.done[schedule]]
        self.missing = self.waiting = missing.size
        self.pending = deque([missing])
        self.flying: dict[Any, np.ndarray] = {}
        self.landed: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def _next_batch(self, lanes: int) -> np.ndarray:
        numbers = self.pending.popleft()
        seconds = self.plan.seconds[numbers[:MOST_JOBS:64] % self.plan.points].max()
        share = math.ceil((self.waiting + sum(batch.size for batch in self.flying.values())) / lanes)
        # Towards the end batches shrink, so that all lanes finish together.
        bundle = min(int(self.pool.batch_seconds / seconds), self.waiting // (2 * lanes))
        size = max(bundle, min(self.pool.breadth, share), 1)
        each = self.plan.job_bytes + (self.plan.starts.states[0, 0].nbytes if self.plan.starts else 0)
        size = min(size, MOST_JOBS, MOST_BYTES // each + 1)
        while numbers.size < min(size, self.pool.breadth) and self.pending:  # batches that came back too small
            numbers = np.concatenate([numbers, self.pending.popleft()])
        if size < numbers.size:
            self.pending.appendleft(numbers[size:])
        self.waiting -= min(size, numbers.size)
        return numbers[:size]

    def _fill_pool(self) -> None:
        lanes, paused = self.pool.lanes(), self.results.paused
        seconds = min(self.pool.work_unit_seconds, self.saver.work_unit_seconds if self.saver else math.inf)
        # Short batches queue up, so that no lane waits for the next. Long ones do not, so that few are under way.
        while self.waiting and len(self.flying) < lanes * (2 if self.pool.queues_all or self._short() else 1):
            numbers = self._next_batch(lanes)
            lasting = self.plan.seconds[numbers % self.plan.points].sum() > seconds / 2
            future = self.pool.submit(self.plan.jobs(numbers), self.plan.states(numbers, paused), seconds, lasting)
            self.flying[future] = numbers
            future.add_done_callback(self.landed.put)

    def _short(self) -> bool:
        return self.pool.breadth == 1 and self.plan.seconds[self.pending[0][0] % self.plan.points] < 2.0

    def _collect(self, future: Any) -> None:
        numbers, results = self.flying.pop(future), self.results
        shift: WorkUnit = self.pool.result(future)
        finished = numbers[shift.outcome.finished]
        results.add(finished, shift.outcome.rows, shift.outcome.recording)
        results.paused.update(paused := {int(numbers[k]): state for k, state in shift.outcome.paused.items()})
        results.backends.add(shift.backend)
        results.hardware.add(shift.hardware)
        results.computed += finished.size
        results.work += self.plan.work[finished % self.plan.points].sum()
        self.pool.breadth = max(self.pool.breadth, shift.breadth)
        self.missing -= finished.size
        if finished.size < numbers.size:
            self.pending.appendleft(np.delete(numbers, shift.outcome.finished))
            self.waiting += numbers.size - finished.size
        if self.saver:
            self.saver.record(finished, {k: state for k, state in paused.items() if isinstance(state, dict)})

    def _work(self, caught: list[int], bar: Any) -> None:
        wait_until_ready(self.pool, caught, bar)
        start = time.perf_counter()
        while self.missing and not caught:
            self._fill_pool()
            with contextlib.suppress(queue.Empty):
                self._collect(self.landed.get(timeout=POLL_SECONDS))
            if self.saver:
                self.saver.flush(if_due=True)
            bar.update(max(min(self.total - self.missing + self.pool.progress(), self.total) - bar.n, 0))
        self.results.seconds = time.perf_counter() - start

    def run(self, progress: bool) -> None:
        if not self.missing:
            return
        with signals.deferred() as caught, progress_bar(self.total, self.total - self.missing, progress) as bar:
            try:
                self._work(caught, bar)
            finally:
                last = self.pool.stop(list(self.flying))
                if self.saver:
                    for future in last:
                        with contextlib.suppress(BackendError, MemoryError):  # keep what the other lanes did
                            self._collect(future)
                    self.saver.record(np.zeros(0, int), self.pool.fetched(self.results.paused))
                    self.saver.flush()
