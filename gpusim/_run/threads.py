"""This machine as a pool: a thread for each core or GPU. The engines release the GIL."""

import math
import queue
import threading
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from .._base.engine import Engine, State
from .._base.shift import Shift, work


class Threads:
    batch_seconds = 0.2
    shift_seconds = math.inf

    def __init__(self, engines: list[Engine]) -> None:
        self.engines, self.breadth = engines, max(engine.breadth for engine in engines)
        self.executor = ThreadPoolExecutor(len(engines), "gpusim")
        self.idle: queue.SimpleQueue[Engine] = queue.SimpleQueue()
        for engine in engines:
            self.idle.put(engine)
        self.stopping = threading.Event()
        self.progress_by_thread: dict[int, float] = {}

    def lanes(self) -> int:
        return len(self.engines)

    def prepare(self) -> Future:
        return self.executor.submit(self.engines[0].prepare)

    def submit(self, jobs: np.ndarray, paused: dict[int, State], seconds: float) -> Future:
        return self.executor.submit(self._work, jobs, paused, seconds)

    def _go_on(self, progress: float) -> bool:
        self.progress_by_thread[threading.get_ident()] = progress
        return not self.stopping.is_set()

    def _work(self, jobs: np.ndarray, paused: dict[int, State], seconds: float) -> Shift:
        engine = self.idle.get()
        try:
            return work(engine, jobs, paused, seconds, self._go_on)
        finally:
            self._go_on(0.0)
            self.idle.put(engine)

    def progress(self) -> float:
        return sum(list(self.progress_by_thread.values()))

    def stop(self, futures: list[Future]) -> list[Future]:
        self.stopping.set()
        self.executor.shutdown(wait=False, cancel_futures=True)
        return [future for future in futures if not future.cancelled()]
