"""The host side of the CPU engine: one thread's batch of realizations, run in turn."""

import numpy as np

from ..._base.engine import Outcome, State
from ..._base.jit import compiling
from ..layout import ACCUMULATORS, COLUMNS, GIVEN, JOB, NO_WALLS, PAGE, REALS, RUNNING, TO_DRAW, columns, slots
from ..states.batch_state import BatchState, Setup, raise_faults
from .memory import aligned, work_space
from .step import advance

SLICE = 1e6  # gate visits between two looks at the outside world
NO_CLOCK, NO_COUNTS, NO_EXITS = np.zeros(0, np.int64), np.zeros((1, 0), np.int64), np.zeros(0)


class CpuBatch:
    def __init__(self, setup: Setup, jobs: np.ndarray, paused: dict[int, State]) -> None:
        self.batch_state, self.real, self.clock = (
            BatchState(setup, jobs, paused),
            REALS[setup.variant.precision],
            NO_CLOCK,
        )
        # Compiled code goes from job to job by itself, up to one that needs another state array or the host.
        resized = np.flatnonzero(np.diff(slots(jobs["n"]))) + 1
        self.breaks = (
            np.unique([*resized, *paused, jobs.size]) if self.batch_state.is_plain() else np.arange(jobs.size + 1)
        )
        self.current = self.stop = 0
        self.state = np.empty(0)

    def _load(self) -> None:
        batch_state, k = self.batch_state, self.current
        size = slots(int(batch_state.jobs["n"][k]))
        if self.state.size != COLUMNS * size:
            self.state, self.space = (
                aligned(COLUMNS * size),
                work_space(size * (1 + batch_state.setup.variant.passages)),
            )
            self.aim = self.state[2 * size :] if self.real == np.float64 else aligned(4 * size, self.real)
            self.exits = np.empty(4 * size * batch_state.setup.traced)
        self.exits[:] = batch_state.saved.get(k, {}).get("exits", np.nan)
        if (state := batch_state.begin(k)) is not None:
            self.state[:] = state
            if batch_state.batch_accumulators["status"][k] == RUNNING:
                self.aim[:] = self.state[2 * size :]
        self.stop = int(self.breaks[np.searchsorted(self.breaks, k, "right")])

    def advance(self, budget: float = SLICE) -> bool:
        if self.current == self.stop:
            self._load()
        batch_state, k = self.batch_state, self.current
        records = (
            batch_state.jobs[: self.stop],
            batch_state.batch_accumulators,
            batch_state.content_change,
            batch_state.counts,
        )
        gas = self.state, self.aim, self.exits
        self.current = advance(*records, *gas, batch_state.setup.geometry.walls, self.space, self.clock, k, budget)
        if self.current < self.stop:
            raise_faults(
                batch_state.batch_accumulators[self.current :][:1], batch_state.jobs["realization"][self.current :]
            )
        while batch_state.is_due(k):
            batch_state.take_snapshot(k, self.particles(), self.exits)
        return self.current < batch_state.jobs.size

    def progress(self) -> float:
        return self.batch_state.progress()

    def outcome(self) -> Outcome:
        k, paused = self.current, {}
        if k < self.stop and self.batch_state.batch_accumulators["status"][k] != TO_DRAW:
            paused[k] = self.batch_state.paused(k, self.particles(), self.exits)
        return self.batch_state.outcome(np.arange(k), paused)

    def particles(self) -> np.ndarray:
        if self.real != np.float64:
            self.state[-self.aim.size :] = self.aim
        return self.state


def drawn_start(job: np.ndarray) -> np.ndarray:
    """The rows (x, y, vx, vy) with which the one job in `job` starts, if its urns are round."""
    state, accumulators = aligned(COLUMNS * (size := slots(int(job["n"][0])))), np.zeros(1, ACCUMULATORS)
    records, gas = (job, accumulators, np.zeros((1, 1), np.int32), NO_COUNTS), (state, state[2 * size :], NO_EXITS)
    advance(*records, *gas, NO_WALLS[np.float64], work_space(PAGE), NO_CLOCK, 0, -1.0)
    assert accumulators["status"][0] == GIVEN
    return columns(state, job["n"][0])[2]


@compiling()
def prepare(setup: Setup) -> None:
    records = np.zeros(0, JOB), np.zeros(0, setup.variant.accumulators), np.zeros((0, 2), np.int32), NO_COUNTS
    gas = np.empty(0), np.empty(0, REALS[setup.variant.precision]), NO_EXITS
    advance(*records, *gas, setup.geometry.walls, work_space(0), NO_CLOCK, 0, 0.0)
