"""The host side of the CUDA engine: a batch of realizations on one GPU, a thread block for each."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._base.checks import BackendError
from ..._base.engine import Outcome, State
from ..layout import COUNT_ROWS, GIVEN, PAGE, RUNNING, slots
from ..states.course import Course, Setup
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
        sizes, handed = slots(jobs["n"].astype(np.int64)), bool(paused) or not setup.ground.drawn_by_engines
        more = (EXIT_BYTES * setup.traced + GIVEN_BYTES * handed) * sizes + 512
        more += (4 + 8 * COUNT_ROWS * setup.watch.counts) * jobs["samples"].astype(np.int64)
        with self.gpu.current():
            self.gases = Gases(kernels, setup, sizes, more, f"one realization of n = {jobs['n'][0]}")
            self.course = course = Course(setup, jobs[: self.gases.count], paused)
            self.offsets, self.pages = (
                self.gases.offsets[: course.jobs.size + 1],
                sizes[: course.jobs.size].max() // PAGE,
            )
            self.shape = shape or shape_for(course.jobs, course.jobs.size, kernels.limits)
            course.jobs["step"] = fitted(course.jobs, self.shape)
            try:
                self._upload()
            except self.gpu.cupy.cuda.memory.OutOfMemoryError:
                raise BackendError(f"{self.gpu.name} has no memory left; free some, or use backend='cpu'") from None

    def _upload(self) -> None:
        course, cupy, size = self.course, self.gpu.cupy, int(self.offsets[-1])
        given, exits = np.zeros((0, 5)), np.full((size * course.setup.traced, 4), np.nan)
        for k in (
            sorted(course.saved.keys() & range(course.jobs.size)) if course.is_plain() else range(course.jobs.size)
        ):
            part, state = slice(*self.offsets[k : k + 2]), course.begin(k)
            exits[part].reshape(-1)[:] = course.saved.get(k, {}).get("exits", np.nan)
            if state is not None and course.ledgers["status"][k] == GIVEN:
                given = given if given.size else np.zeros((size, 5))
                given[part] = as_given(state)
            elif state is not None:
                self.gases.set(part.start, state)
        self.given, self.exits, self.counts, self.flux = (
            cupy.asarray(array) if array.size else NOTHING for array in (given, exits, course.counts, course.flux)
        )
        self.jobs, self.offsets_there = self.gases.moved(course.jobs), self.gases.moved(self.offsets)

    def _start(self) -> None:
        pages = range(self.next_page, min(self.next_page + START_PAGES // self.course.jobs.size + 1, self.pages))
        self.gases.start(self.course.jobs, self.course.ledgers, self.offsets, self.given, pages)
        self.next_page = pages.stop
        if self.next_page == self.pages:
            self.given, self.ledgers = NOTHING, self.gases.moved(self.course.ledgers)

    def _step(self) -> None:
        (threads, room), gases, course = self.shape, self.gases, self.course
        records = self.jobs, self.ledgers, self.flux, self.counts, gases.records, gases.tags, self.offsets_there
        arguments = *records, self.exits, gases.scratch, *gases.walls, np.int32(room), np.int32(self.budget)
        began = time.perf_counter()
        self.kernels.advance((course.jobs.size,), (threads,), arguments, shared_mem=ENTRY_BYTES * room)
        course.ledgers = self.ledgers.get().view(course.ledgers.dtype)
        if (course.ledgers["now"] < course.jobs["t_stop"]).any():  # else the launch's time says nothing of the budget's
            self.budget = next_budget(self.budget, time.perf_counter() - began)
        elif course.setup.watch.times:
            for k, state, exits in self.particles(np.arange(course.jobs.size)):
                while course.is_due(k):
                    course.take_snapshot(k, state, exits)
            self.jobs = gases.moved(course.jobs)

    def particles(self, chosen: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Each of these jobs with its state and its exits, fetched in a few large transfers."""
        for group in np.split(chosen, np.flatnonzero(np.diff(self.offsets[chosen] // FETCHED_SLOTS)) + 1):
            if not group.size:
                continue
            first, last = int(self.offsets[group[0]]), int(self.offsets[group[-1] + 1])
            records: Any = self.gases.get(first, last)
            exits = self.exits[first:last].get() if self.course.setup.traced else np.zeros((0, 4))
            for k in group.tolist():
                part = slice(*(self.offsets[k : k + 2] - first))
                yield k, as_state(records[part]), exits[part].ravel()

    def advance(self) -> bool:
        with self.gpu.current():
            if self.next_page < self.pages:
                self._start()
            else:
                self._step()
        return not self.course.ended().all()

    def progress(self) -> float:
        return self.course.progress()

    def outcome(self) -> Outcome:
        course, ended = self.course, self.course.ended()
        with self.gpu.current():
            course.flux, course.counts = self.flux.get(), self.counts.get() if course.counts.size else course.counts
            under_way = np.flatnonzero(~ended & (course.ledgers["status"] == RUNNING))
            paused = {k: course.paused(k, state, exits) for k, state, exits in self.particles(under_way)}
        return course.outcome(np.flatnonzero(ended), paused)
