"""The host side of kernels/copies.cu. The particles stay on the device; only the ledgers and the legs travel."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base.checks import BackendError
from ..._base.copies import LEG, Gas
from ..._base.gpu import Gpu
from .. import stepping
from ..layout import NO_START, PAGE, RUNNING, Variant, slots
from .engine import FIRST_BUDGET, next_budget, record_type
from .shape import ENTRY_BYTES, fitted, shape_for
from .source import Kernels

BIRTH = np.dtype([("parent", "i8"), ("child", "i8"), ("stream", "i8"), ("now", "f8")])


class CudaCopies:
    def __init__(self, gpu: Gpu, variant: Variant, gas: Gas, count: int) -> None:
        self.gpu, self.kernels, self.size = gpu, gpu.once(Kernels, variant, "copies.cu"), slots(gas.n)
        self.shape, self.period, self.budget = shape_for(gas.job), float(gas.job["t_end"][0]), FIRST_BUDGET
        self.job, self.ledgers = fitted(gas.job, self.shape), np.zeros(count, variant.ledger)
        self.job["step"] = self.period / math.ceil(self.period / self.job["step"][0])  # looks fall between two slots
        sizes = [count * self.size * each for each in (record_type(variant.precision).itemsize, 1, ENTRY_BYTES)]
        with gpu.current():
            try:
                self.records, self.tags, self.scratch = (gpu.cupy.empty(size, np.uint8) for size in sizes)
            except gpu.cupy.cuda.memory.OutOfMemoryError:
                need = f"{count} copies of n = {gas.n} need {sum(sizes) / 1e9:.2g} GB"
                raise BackendError(f"{gpu.name} has no memory left: {need}; free some, or use backend='cpu'") from None
            self.fluxes, self.job_there = gpu.cupy.zeros(count, np.int32), self._moved(self.job)
            self.explore, self.branching = (self.kernels.module.get_function(name) for name in ("explore", "branch"))

    def _moved(self, records: np.ndarray) -> Any:
        return self.gpu.cupy.asarray(records.view(np.uint8))

    def start(self, copies: np.ndarray, n_right: int, streams: np.ndarray) -> None:
        jobs = stepping.fresh_jobs(self.job, n_right, streams)
        ledgers: Any = np.zeros(copies.size, self.ledgers.dtype)
        with self.gpu.current():
            failures, offsets = (
                self.gpu.cupy.zeros(copies.size, np.int32),
                self._moved(self.size * copies.astype(np.int64)),
            )
            arguments = self._moved(jobs), self._moved(ledgers), failures, self.records, self.tags, offsets
            self.kernels.start((copies.size, self.size // PAGE), (128,), (*arguments, np.uint64(0), np.int32(0)))
            ledgers["status"], ledgers["surplus"] = np.where(failures.get(), NO_START, RUNNING), 2 * n_right - jobs["n"]
        self.ledgers[copies] = ledgers
        stepping.check_sound(ledgers)

    def branch(self, parents: np.ndarray, children: np.ndarray, streams: np.ndarray, kick: float) -> None:
        self.ledgers[children] = self.ledgers[parents]
        births = np.rec.fromarrays([parents, children, streams, self.ledgers["now"][parents]], BIRTH)
        with self.gpu.current():
            arguments = self.job_there, self._moved(np.asarray(births)), self.records, self.tags, np.float64(kick)
            self.branching((parents.size, self.size // PAGE), (128,), arguments)

    def run(self, legs: np.ndarray, bins: np.ndarray, histogram: np.ndarray, pulse: Callable[[], None]) -> None:
        threads, room = self.shape
        with self.gpu.current():
            counts = self.gpu.cupy.asarray(histogram)
            rest = self.fluxes, self.records, self.tags, self.scratch, self.gpu.cupy.asarray(bins), counts
            while (going := np.flatnonzero(legs["ended"] == 0)).size:
                copies, began = legs["copy"][going], time.perf_counter()
                there = self._moved(legs[going]), self._moved(self.ledgers[copies])
                arguments = (
                    self.job_there,
                    *there,
                    *rest,
                    np.float64(self.period),
                    np.int32(room),
                    np.int32(self.budget),
                )
                self.explore((going.size,), (threads,), arguments, shared_mem=ENTRY_BYTES * room)
                legs[going], self.ledgers[copies] = there[0].get().view(LEG), there[1].get().view(self.ledgers.dtype)
                if not legs["ended"].all():
                    self.budget = next_budget(self.budget, time.perf_counter() - began)
                stepping.check_sound(self.ledgers)
                pulse()
            histogram[:] = counts.get()
