"""This machine as a pool: a thread for each core or GPU. The engines release the GIL."""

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

LONG_SECONDS = 20.0


class Threads:
    batch_seconds = 0.2
    work_unit_seconds = math.inf
    queues_all = False

    def __init__(self, engines: list[Engine]) -> None:
        self.engines, self.breadth = engines, max(engine.breadth for engine in engines)
        self.tasks = max(engine.tasks for engine in engines)
        self.executor = ThreadPoolExecutor(len(engines), "gpusim")
        self.idle: queue.SimpleQueue[Engine] = queue.SimpleQueue()
        for engine in engines:
            self.idle.put(engine)
        self.began = time.monotonic()
        self.stopping = threading.Event()
        self.progress_by_thread: dict[int, float] = {}

    def lanes(self) -> int:
        return len(self.engines)

    def prepare(self) -> Future:
        return self.executor.submit(self.engines[0].prepare)

    def call(self, task: Callable[..., Any], *arguments: Any) -> Future:
        return self.executor.submit(self._work, task, *arguments)

    def submit(self, jobs: np.ndarray, paused: dict[int, State], seconds: float, lasting: bool) -> Future:
        return self.call(work, jobs, paused, seconds)

    def result(self, future: Future) -> Any:
        return future.result()

    def fetched(self, paused: dict[int, State]) -> dict[int, State]:
        return {}

    def _go_on(self, progress: float) -> bool:
        self.progress_by_thread[threading.get_ident()] = progress
        return not self.stopping.is_set()

    def _work(self, task: Callable[..., Any], *arguments: Any) -> Any:
        engine = self.idle.get()
        try:
            return task(engine, *arguments, go_on=self._go_on)
        finally:
            self._go_on(0.0)
            self.idle.put(engine)

    def progress(self) -> float:
        if time.monotonic() > self.began + LONG_SECONDS:
            for engine in self.engines:
                engine.advise()
        return sum(list(self.progress_by_thread.values()))

    def stop(self, futures: list[Future]) -> list[Future]:
        self.stopping.set()
        self.executor.shutdown(wait=False, cancel_futures=True)
        return [future for future in futures if not future.cancelled()]
