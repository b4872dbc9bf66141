"""The host side of the CUDA engine: a batch of realizations on one GPU, a thread block for each."""

import time
from typing import Any

import numpy as np

from ..._base.checks import BackendError
from ..._base.engine import Outcome, State
from .. import stepping
from ..layout import COLUMNS, GIVEN, JOB, NO_START, PAGE, REALS, RUNNING, TO_DRAW, columns, slots
from .shape import ENTRY_BYTES, Shape, fitted, shape_for
from .source import Kernels

LAUNCH_SECONDS = 0.1
FIRST_BUDGET, MOST_BUDGET = 2_000, 2_000_000  # gate visits for each block in one launch
START_PAGES = 2**15  # in one launch of the start kernel
MOST_BYTES = 2**34  # in a batch, since a launch takes at least one step of every realization in it


def record_type(precision: str) -> np.dtype:
    """The kernels' `Particle`."""
    real = REALS[precision]
    return np.dtype({"names": ["due", "transit", "aim"], "formats": ["f8", real, (real, 4)], "offsets": [0, 8, 16]})


def next_budget(budget: int, seconds: float) -> int:
    return int(min(max(budget * min(LAUNCH_SECONDS / seconds, 4), 100), MOST_BUDGET))


class CudaBatch:
    """Takes as many of the leading jobs as the GPU's memory holds."""

    def __init__(
        self,
        kernels: Kernels,
        jobs: np.ndarray,
        paused: dict[int, State],
        traced: bool = False,
        shape: Shape | None = None,
    ) -> None:
        self.kernels, self.gpu, self.shape = kernels, kernels.gpu, shape or shape_for(jobs)
        self.record, self.budget, self.next_page = record_type(kernels.variant.precision), FIRST_BUDGET, 0
        self.offsets = np.concatenate([[0], np.cumsum(slots(jobs["n"].astype(np.int64)))])
        with self.gpu.current():
            self.jobs = fitted(jobs[: self._allocate_most(jobs, traced)], self.shape)
            self.pages = slots(int(self.jobs["n"].max())) // PAGE
            self._upload(paused)

    def _allocate_most(self, jobs: np.ndarray, traced: bool) -> int:
        needs = (self.record.itemsize + 1 + ENTRY_BYTES) * self.offsets[1:] + np.cumsum(
            4 * jobs["samples"].astype(np.int64) + 256
        )
        count = max(int(np.searchsorted(needs, min(0.8 * self.gpu.free_bytes(), MOST_BYTES))), 1)
        while count:
            try:
                self.arrays = self._allocate(count, int(jobs["samples"][0]), traced)
                return count
            except self.gpu.cupy.cuda.memory.OutOfMemoryError:
                count //= 2
            self.gpu.cupy.get_default_memory_pool().free_all_blocks()
        raise BackendError(
            f"{self.gpu.name} has no memory left for one realization of n = {jobs['n'][0]}; "
            "free some, choose another device, or use backend='cpu'"
        )

    def _allocate(self, count: int, samples: int, traced: bool) -> dict:
        cupy, size = self.gpu.cupy, int(self.offsets[count])
        return {
            "records": cupy.empty(self.record.itemsize * size, np.uint8),
            "tags": cupy.empty(size, np.uint8),
            "given": np.uint64(0),
            "scratch": cupy.empty(ENTRY_BYTES * size // 8, np.float64),
            "exits": cupy.asarray(np.full(8 * size, np.nan)) if traced else np.uint64(0),
            "fluxes": cupy.empty((count, samples), np.int32),
            "jobs": cupy.empty(count * JOB.itemsize, np.uint8),  # CuPy arrays cannot hold records
            "ledgers": cupy.empty(count * self.kernels.variant.ledger.itemsize, np.uint8),
            "offsets": cupy.asarray(self.offsets[:count]),
            "failures": cupy.zeros(count, np.int32),
        }

    def _on_device(self, k: int) -> Any:
        return self.arrays["records"][slice(*(self.record.itemsize * self.offsets[k : k + 2]).tolist())]

    def state(self, k: int) -> np.ndarray:
        with self.gpu.current():
            records = self._on_device(k).get().view(self.record)
        return np.concatenate([records["due"], records["transit"], records["aim"].ravel()], dtype=np.float64)

    def _set_state(self, k: int, state: np.ndarray) -> None:
        records = np.zeros(state.size // COLUMNS, self.record)
        due, transit, aim = columns(state, records.size)
        if self.ledgers["status"][k] == GIVEN:  # a trajectory's, which is alone in its batch
            self.arrays["given"] = self.gpu.cupy.asarray(np.column_stack([due, aim]))
        else:
            records["due"], records["transit"], records["aim"] = due, transit, aim
            self._on_device(k).set(records.view(np.uint8))

    def _upload(self, paused: dict[int, State]) -> None:
        self.ledgers = np.zeros(self.jobs.size, self.kernels.variant.ledger)
        flux = np.zeros(self.arrays["fluxes"].shape, np.int32)
        for k, saved in paused.items():
            if k < self.jobs.size:
                self.ledgers[k], flux[k] = saved["ledger"][0], saved["flux"]
                self._set_state(k, saved["state"])
        self.arrays["fluxes"].set(flux)
        self.arrays["jobs"].set(self.jobs.view(np.uint8))
        self.arrays["ledgers"].set(self.ledgers.view(np.uint8))

    def _start(self) -> None:
        """Launch the next pages of every realization. After the last, all are running."""
        pages = min(max(START_PAGES // self.jobs.size, 1), self.pages - self.next_page)
        arrays = (self.arrays[name] for name in ("jobs", "ledgers", "failures", "records", "tags", "offsets", "given"))
        self.kernels.start((self.jobs.size, pages), (128,), (*arrays, np.int32(self.next_page)))
        failed = self.arrays["failures"].get() > 0
        self.next_page += pages
        if self.next_page == self.pages:
            drawn = self.ledgers["status"] == TO_DRAW
            self.ledgers["surplus"][drawn] = (2 * self.jobs["n_right"] - self.jobs["n"])[drawn]
            self.ledgers["status"] = np.where(failed, NO_START, RUNNING)
            self.arrays["ledgers"].set(self.ledgers.view(np.uint8))

    def _step(self) -> None:
        threads, room = self.shape
        arrays = (
            self.arrays[name]
            for name in ("jobs", "ledgers", "fluxes", "records", "tags", "offsets", "exits", "scratch")
        )
        arguments = *arrays, np.int32(room), np.int32(self.budget)
        began = time.perf_counter()
        self.kernels.advance((self.jobs.size,), (threads,), arguments, shared_mem=ENTRY_BYTES * room)
        self.ledgers = self.arrays["ledgers"].get().view(self.kernels.variant.ledger)
        if (self.ledgers["now"] < self.jobs["t_end"]).any():  # else the launch's time says nothing of the budget's
            self.budget = next_budget(self.budget, time.perf_counter() - began)

    def advance(self) -> bool:
        with self.gpu.current():
            if self.next_page < self.pages:
                self._start()
            else:
                self._step()
        return not stepping.ended(self.jobs, self.ledgers).all()

    def progress(self) -> float:
        return stepping.progress(self.jobs, self.ledgers)

    def outcome(self) -> Outcome:
        ended = stepping.ended(self.jobs, self.ledgers)
        with self.gpu.current():
            flux = self.arrays["fluxes"].get()
            under_way = np.flatnonzero(~ended & (self.ledgers["status"] == RUNNING)).tolist()
            paused = {k: stepping.paused(self.ledgers[k], flux[k], self.state(k)) for k in under_way}
        return Outcome(np.flatnonzero(ended), stepping.rows(self.jobs[ended], self.ledgers[ended], flux[ended]), paused)

    def extend(self, t_end: float) -> None:
        self.jobs["t_end"] = t_end
        with self.gpu.current():
            self.arrays["jobs"].set(self.jobs.view(np.uint8))

    def particles(self) -> tuple[np.ndarray, np.ndarray]:
        with self.gpu.current():
            return self.state(0), self.arrays["exits"].get()
