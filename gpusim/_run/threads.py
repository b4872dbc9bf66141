"""This machine as an executor: a thread for each core or GPU. The engines release the GIL."""

import math
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from .._base.engine import Engine, State
from .._base.work_unit import work

LONG_SECONDS = 20.0  # After this long, a run is long enough for an engine's advice to matter.


class Threads:
    """An `Executor` with one thread for each of `engines`. An engine serves one work unit at a time."""

    batch_seconds = 0.2
    work_unit_seconds = math.inf
    is_remote = False

    def __init__(self, engines: list[Engine]) -> None:
        self.engines = engines
        self.breadth = max(engine.breadth for engine in engines)
        self.tasks = max(engine.tasks for engine in engines)
        self._threads = ThreadPoolExecutor(len(engines), "gpusim")
        self._idle_engines: queue.SimpleQueue[Engine] = queue.SimpleQueue()
        for engine in engines:
            self._idle_engines.put(engine)
        self._began = time.monotonic()
        self._stopping = threading.Event()
        self._progress_by_thread: dict[int, float] = {}

    def workers(self) -> int:
        return len(self.engines)

    def prepare(self) -> Future:
        return self._threads.submit(self.engines[0].prepare)

    def call(self, function: Callable[..., Any], *arguments: Any) -> Future:
        return self._threads.submit(self._with_engine, function, *arguments)

    def submit_batch(self, jobs: np.ndarray, paused: dict[int, State], seconds: float, is_long: bool) -> Future:
        return self.call(work, jobs, paused, seconds)

    def result(self, future: Future) -> Any:
        return future.result()

    def fetched(self, paused: dict[Any, State]) -> dict[Any, State]:
        return {}

    def progress(self) -> float:
        return sum(list(self._progress_by_thread.values()))

    def stop(self, futures: list[Future]) -> list[Future]:
        self._stopping.set()
        self._threads.shutdown(wait=False, cancel_futures=True)
        return [future for future in futures if not future.cancelled()]

    def advise(self) -> None:
        if time.monotonic() > self._began + LONG_SECONDS:
            for engine in self.engines:
                engine.advise()

    def _with_engine(self, function: Callable[..., Any], *arguments: Any) -> Any:
        engine = self._idle_engines.get()
        try:
            return function(engine, *arguments, go_on=self._go_on)
        finally:
            self._progress_by_thread[threading.get_ident()] = 0.0
            self._idle_engines.put(engine)

    def _go_on(self, progress: float) -> bool:
        """Note how far this thread's work unit has come, and return whether it may go on."""
        self._progress_by_thread[threading.get_ident()] = progress
        return not self._stopping.is_set()
