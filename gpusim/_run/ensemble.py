"""The workload of `simulate` and `sweep`: a plan's jobs, cut into batches."""

import math
from collections import deque

import numpy as np

from .._base.work_unit import WorkUnit
from .._plan.results import Results
from .executor import Executor
from .scheduler import Scheduler

MOST_JOBS = 2**20  # A batch has at most so many jobs.
MOST_BYTES = 2**28  # Its results and its starts take about so much memory at most.
SHORT_SECONDS = 2.0  # Jobs that are quicker than this may wait in a worker's queue.


class EnsembleWorkload:
    """Runs the jobs that `results` still lacks. Jobs are named by their numbers in the plan."""

    def __init__(self, results: Results, executor: Executor) -> None:
        self.results = results
        self.plan = results.plan
        self.executor = executor
        schedule = self.plan.schedule()
        missing = schedule[~results.done[schedule]]
        self.total = schedule.size
        self.unfinished = missing.size
        self.waiting = missing.size  # These are the unfinished jobs that are not under way.
        self.queue = deque([missing])

    def is_finished(self) -> bool:
        return self.unfinished == 0

    def progress(self) -> tuple[float, int]:
        return min(self.total - self.unfinished + self.executor.progress(), self.total), self.total

    def hand_out(self, scheduler: Scheduler) -> None:
        seconds = scheduler.work_unit_seconds()
        while self.waiting and scheduler.free_places(self._next_is_short()):
            numbers = self._next_batch(self.executor.workers())
            is_long = self._seconds(numbers).sum() > seconds / 2
            states = self.plan.states(numbers, self.results.paused)
            future = self.executor.submit_batch(self.plan.jobs(numbers), states, seconds, is_long)
            scheduler.track(future, numbers, self._collect)

    def _seconds(self, numbers: np.ndarray) -> np.ndarray:
        """Return roughly how long each of these jobs takes on one core."""
        return self.plan.seconds[numbers % self.plan.points]

    def _next_is_short(self) -> bool:
        return self.executor.breadth == 1 and self._seconds(self.queue[0][:1])[0] < SHORT_SECONDS

    def _next_batch(self, workers: int) -> np.ndarray:
        """Take the numbers of the next batch from the front of the queue."""
        numbers = self.queue.popleft()
        size = self._batch_size(self._seconds(numbers[:MOST_JOBS:64]).max(), workers)
        while numbers.size < min(size, self.executor.breadth) and self.queue:  # Small remainders cannot fill a GPU.
            numbers = np.concatenate([numbers, self.queue.popleft()])
        if size < numbers.size:
            self.queue.appendleft(numbers[size:])
        batch = numbers[:size]
        self.waiting -= batch.size
        return batch

    def _batch_size(self, job_seconds: float, workers: int) -> int:
        # Towards the end the bundles of short jobs shrink, so that all workers finish together.
        bundle = min(int(self.executor.batch_seconds / job_seconds), self.waiting // (2 * workers))
        to_fill_engine = min(self.executor.breadth, math.ceil(self.unfinished / workers))
        start_bytes = self.plan.starts.states[0, 0].nbytes if self.plan.starts else 0
        fitting = MOST_BYTES // (self.plan.job_bytes + start_bytes) + 1
        return min(max(bundle, to_fill_engine, 1), MOST_JOBS, fitting)

    def _collect(self, numbers: np.ndarray, work_unit: WorkUnit) -> list[int]:
        """Add the finished jobs to the results, and put the others back at the front of the queue."""
        outcome = work_unit.outcome
        finished = numbers[outcome.finished]
        self.results.add(finished, outcome.rows, outcome.recording)
        self.results.computed += finished.size
        self.results.work += self.plan.work[finished % self.plan.points].sum()
        self.unfinished -= finished.size
        if finished.size < numbers.size:
            self.queue.appendleft(np.delete(numbers, outcome.finished))
            self.waiting += numbers.size - finished.size
        return finished.tolist()
