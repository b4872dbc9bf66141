"""The host side of the CUDA engine: a batch of realizations on one GPU, a thread block for each."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._base.checks import BackendError
from ..._base.engine import Outcome, State
from ..layout import COUNT_ROWS, GIVEN, PAGE, RUNNING, slots
from ..states.batch_state import BatchState, Setup
from .memory import EXIT_BYTES, GIVEN_BYTES, NOTHING, Gases, as_given, as_state
from .shape import ENTRY_BYTES, Shape, fitted, shape_for
from .source import Kernels

LAUNCH_SECONDS = 0.1
FIRST_BUDGET, MOST_BUDGET = 2_000, 4_000_000  # gate visits for each block in one launch
START_PAGES = 2**15  # in one launch of the start kernel
FETCHED_SLOTS = 2**20  # in one transfer


def next_budget(budget: int, seconds: float) -> int:
    return int(min(max(budget * min(LAUNCH_SECONDS / seconds, 4), 100), MOST_BUDGET))


class CudaBatch:
    """Takes as many of the leading jobs as the GPU's memory holds."""

    def __init__(
        self, kernels: Kernels, setup: Setup, jobs: np.ndarray, paused: dict[int, State], shape: Shape | None = None
    ) -> None:
        self.kernels, self.gpu, self.budget, self.next_page = kernels, kernels.gpu, FIRST_BUDGET, 0
        sizes, handed = slots(jobs["n"].astype(np.int64)), bool(paused) or not setup.geometry.drawn_by_engines
        more = (EXIT_BYTES * setup.traced + GIVEN_BYTES * handed) * sizes + 512
        more += (4 + 8 * COUNT_ROWS * setup.save_at.counts) * jobs["samples"].astype(np.int64)
        with self.gpu.current():
            self.gases = Gases(kernels, setup, sizes, more, f"one realization of n = {jobs['n'][0]}")
            self.batch_state = batch_state = BatchState(setup, jobs[: self.gases.count], paused)
            self.offsets, self.pages = (
                self.gases.offsets[: batch_state.jobs.size + 1],
                sizes[: batch_state.jobs.size].max() // PAGE,
            )
            self.shape = shape or shape_for(batch_state.jobs, batch_state.jobs.size, kernels.limits)
            batch_state.jobs["step"] = fitted(batch_state.jobs, self.shape)
            try:
                self._upload()
            except self.gpu.cupy.cuda.memory.OutOfMemoryError:
                raise BackendError(f"{self.gpu.name} has no memory left; free some, or use backend='cpu'") from None

    def _upload(self) -> None:
        batch_state, cupy, size = self.batch_state, self.gpu.cupy, int(self.offsets[-1])
        given, exits = np.zeros((0, 5)), np.full((size * batch_state.setup.traced, 4), np.nan)
        for k in (
            sorted(batch_state.saved.keys() & range(batch_state.jobs.size))
            if batch_state.is_plain()
            else range(batch_state.jobs.size)
        ):
            part, state = slice(*self.offsets[k : k + 2]), batch_state.begin(k)
            exits[part].reshape(-1)[:] = batch_state.saved.get(k, {}).get("exits", np.nan)
            if state is not None and batch_state.batch_accumulators["status"][k] == GIVEN:
                given = given if given.size else np.zeros((size, 5))
                given[part] = as_given(state)
            elif state is not None:
                self.gases.set(part.start, state)
        self.given, self.exits, self.counts, self.content_change = (
            cupy.asarray(array) if array.size else NOTHING
            for array in (given, exits, batch_state.counts, batch_state.content_change)
        )
        self.jobs, self.offsets_there = self.gases.moved(batch_state.jobs), self.gases.moved(self.offsets)

    def _start(self) -> None:
        pages = range(self.next_page, min(self.next_page + START_PAGES // self.batch_state.jobs.size + 1, self.pages))
        self.gases.start(self.batch_state.jobs, self.batch_state.batch_accumulators, self.offsets, self.given, pages)
        self.next_page = pages.stop
        if self.next_page == self.pages:
            self.given, self.batch_accumulators = NOTHING, self.gases.moved(self.batch_state.batch_accumulators)

    def _step(self) -> None:
        (threads, room), gases, batch_state = self.shape, self.gases, self.batch_state
        records = (
            self.jobs,
            self.batch_accumulators,
            self.content_change,
            self.counts,
            gases.records,
            gases.tags,
            self.offsets_there,
        )
        arguments = *records, self.exits, gases.scratch, *gases.walls, np.int32(room), np.int32(self.budget)
        began = time.perf_counter()
        self.kernels.advance((batch_state.jobs.size,), (threads,), arguments, shared_mem=ENTRY_BYTES * room)
        batch_state.batch_accumulators = self.batch_accumulators.get().view(batch_state.batch_accumulators.dtype)
        if (
            batch_state.batch_accumulators["now"] < batch_state.jobs["t_stop"]
        ).any():  # else the launch's time says nothing of the budget's
            self.budget = next_budget(self.budget, time.perf_counter() - began)
        elif batch_state.setup.save_at.times:
            for k, state, exits in self.particles(np.arange(batch_state.jobs.size)):
                while batch_state.is_due(k):
                    batch_state.take_snapshot(k, state, exits)
            self.jobs = gases.moved(batch_state.jobs)

    def particles(self, chosen: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Each of these jobs with its state and its exits, fetched in a few large transfers."""
        for group in np.split(chosen, np.flatnonzero(np.diff(self.offsets[chosen] // FETCHED_SLOTS)) + 1):
            if not group.size:
                continue
            first, last = int(self.offsets[group[0]]), int(self.offsets[group[-1] + 1])
            records: Any = self.gases.get(first, last)
            exits = self.exits[first:last].get() if self.batch_state.setup.traced else np.zeros((0, 4))
            for k in group.tolist():
                part = slice(*(self.offsets[k : k + 2] - first))
                yield k, as_state(records[part]), exits[part].ravel()

    def advance(self) -> bool:
        with self.gpu.current():
            if self.next_page < self.pages:
                self._start()
            else:
                self._step()
        return not self.batch_state.ended().all()

    def progress(self) -> float:
        return self.batch_state.progress()

    def outcome(self) -> Outcome:
        batch_state, ended = self.batch_state, self.batch_state.ended()
        with self.gpu.current():
            batch_state.content_change, batch_state.counts = (
                self.content_change.get(),
                self.counts.get() if batch_state.counts.size else batch_state.counts,
            )
            under_way = np.flatnonzero(~ended & (batch_state.batch_accumulators["status"] == RUNNING))
            paused = {k: batch_state.paused(k, state, exits) for k, state, exits in self.particles(under_way)}
        return batch_state.outcome(np.flatnonzero(ended), paused)
