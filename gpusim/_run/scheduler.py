"""The one loop that runs all work: hand out work units, collect them, save them, and stop safely."""

import contextlib
import math
import queue
import time
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from typing import Any, NamedTuple, Protocol

from .._base.checks import BackendError
from .._base.work_unit import WorkUnit
from .._storage.checkpoint import Checkpoint
from .._storage.work import Work
from . import signals
from .executor import Executor
from .progress import ProgressBar

POLL_SECONDS = 0.1
GRACE_SECONDS = 20.0  # After the deadline, a cluster's workers get this long to hand their states in.


class Workload(Protocol):
    """What is to be run. It may decide what comes next from what has come back."""

    def is_finished(self) -> bool: ...

    def hand_out(self, scheduler: "Scheduler") -> None:
        """Give the scheduler's executor as many work units as it has room for, and `track` each."""

    def progress(self) -> tuple[float, int]:
        """Return how much is done, and the total that is known so far."""


class Assignment(NamedTuple):
    """A work unit that is under way."""

    keys: Any  # The keys of its items, by their places in it.
    collect: Callable[[Any, WorkUnit], list[Any]]  # It takes the keys and the outcome, and returns the finished keys.


class OutOfTime(Exception):
    """The deadline has passed, or a signal has come. `Scheduler.running` catches this."""


class Scheduler:
    """Runs workloads on an executor. All that comes back goes into `work`, and into the checkpoint if there is one."""

    def __init__(self, executor: Executor, work: Work, checkpoint: Checkpoint | None = None) -> None:
        self.executor = executor
        self.work = work
        self.checkpoint = checkpoint
        self.under_way: dict[Any, Assignment] = {}  # The keys are futures.
        self.seconds = 0.0  # This is the time spent on computing, without that on compiling.
        self._returned: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._signals: list[int] = []
        self._max_seconds = math.inf
        self._began: float | None = None  # It is set when the engine is ready.
        self._bar: ProgressBar  # It exists within `running`.

    @contextlib.contextmanager
    def running(self, progress: bool, unit: str, max_seconds: float = math.inf) -> Iterator[None]:
        """Surround the calls of `run`. However the block ends, the workers are stopped and the work is saved.

        The block is left quietly when `max_seconds` have passed. A signal takes its usual course after the saving.
        """
        self._max_seconds = max_seconds
        with signals.deferred() as self._signals, ProgressBar(progress, unit) as self._bar:
            is_complete = False
            try:
                yield
                is_complete = True
            except OutOfTime:
                self._wait_for_remote_states()
            finally:
                if self._began is not None:
                    self.seconds = time.monotonic() - self._began
                self._stop_and_save(is_complete)

    def run(self, workload: Workload) -> None:
        """Run a workload until it is finished. Every workload has a limit on what it asks for."""
        while not workload.is_finished():
            self._bar.show(*workload.progress())
            if self._began is None:
                self._prepare()  # Work is then handed out once even if the time is up, so that short calls add up.
            elif self.seconds_left() < 0:
                raise OutOfTime
            if self._signals:
                raise OutOfTime
            workload.hand_out(self)
            self._wait()
        self._bar.show(*workload.progress())

    def track(self, future: Any, keys: Any, collect: Callable[[Any, WorkUnit], list[Any]]) -> None:
        """Note a work unit that has been given to the executor. See `Assignment` for the arguments."""
        self.under_way[future] = Assignment(keys, collect)
        future.add_done_callback(self._returned.put)

    def seconds_left(self) -> float:
        return self._max_seconds if self._began is None else self._began + self._max_seconds - time.monotonic()

    def work_unit_seconds(self) -> float:
        """Return how long a work unit may run before it must come back, to be saved or because the time is up."""
        between_saves = self.checkpoint.work_unit_seconds if self.checkpoint else math.inf
        return min(self.executor.work_unit_seconds, between_saves, self.seconds_left())

    def free_places(self, are_short: bool = False) -> int:
        """Return how many more work units may be handed out now.

        Short ones queue up, so that no worker waits for its next. Long ones do not, so that few states are under way,
        except on a cluster. None queue up before a deadline, since they would take their seconds with them beyond it.
        """
        may_queue = (are_short or self.executor.is_remote) and self._max_seconds == math.inf
        places = self.executor.workers() * (2 if may_queue else 1)
        return max(places - len(self.under_way), 0)

    def _prepare(self) -> None:
        """Wait until the engine is compiled, or until a signal has come."""
        compiling = self.executor.prepare()
        with self._bar.described("compiling"):
            while not self._signals and wait([compiling], POLL_SECONDS).not_done:
                self._bar.refresh()
        if not self._signals:
            compiling.result()
            self._began = time.monotonic()

    def _wait(self) -> None:
        """Collect one work unit if one comes back soon, and save if that is due."""
        with contextlib.suppress(queue.Empty):
            self._collect(self._returned.get(timeout=POLL_SECONDS))
        if self.checkpoint:
            self.checkpoint.flush_if_due()
        self.executor.advise()

    def _collect(self, future: Any) -> None:
        """Give a work unit's outcome to its workload, keep its paused states, and mark both for saving."""
        keys, collect = self.under_way.pop(future)
        work_unit: WorkUnit = self.executor.result(future)
        finished = collect(keys, work_unit)
        states = {_plain(keys[place]): state for place, state in work_unit.outcome.paused.items()}
        self.work.paused.update(states)
        self.work.backends.add(work_unit.backend)
        self.work.hardware.add(work_unit.hardware)
        self.executor.breadth = max(self.executor.breadth, work_unit.breadth)
        if self.checkpoint:  # A state that is no dict is a token for one that a cluster's worker keeps.
            self.checkpoint.note(finished, {key: state for key, state in states.items() if isinstance(state, dict)})

    def _wait_for_remote_states(self) -> None:
        """Wait for a cluster's work units, which end at the deadline and would lose their work if they were stopped."""
        if not (self.checkpoint and self.executor.is_remote):
            return
        with contextlib.suppress(BackendError, MemoryError):
            while self.under_way and self.seconds_left() > -GRACE_SECONDS and not self._signals:
                self._wait()

    def _stop_and_save(self, is_complete: bool) -> None:
        """Stop the workers, collect what they still hand in, and write the checkpoint."""
        worth_waiting = self.checkpoint is not None and not is_complete
        for future in self.executor.stop(list(self.under_way)):
            if future.done() or worth_waiting:
                with contextlib.suppress(BackendError, MemoryError):  # What the other workers did is still kept.
                    self._collect(future)
        if self.checkpoint:
            self.checkpoint.note([], self.executor.fetched(self.work.paused))
            self.checkpoint.flush()


def _plain(key: Any) -> Any:
    """Return a text as it is, and a NumPy integer as an int."""
    return key if isinstance(key, str) else int(key)
