"""The host side of the CPU engine: one thread's batch of realizations, run in turn."""

import numpy as np

from ..._base.engine import Outcome, State
from ..._base.jit import compiling
from .. import stepping
from ..layout import COLUMNS, GIVEN, JOB, REALS, RUNNING, TO_DRAW, Variant, columns, slots
from .memory import aligned, work_space
from .step import advance

SLICE = 1e6  # gate visits between two looks at the outside world


class CpuBatch:
    def __init__(self, variant: Variant, jobs: np.ndarray, paused: dict[int, State], traced: bool = False) -> None:
        self.jobs, self.waiting, self.traced = jobs.copy(), dict(paused), traced
        self.real = REALS[variant.precision]
        self.ledgers = np.zeros(jobs.size, variant.ledger)
        self.flux = np.zeros((jobs.size, jobs["samples"][0]), np.int32)
        self.clock = np.zeros(0, np.int64)
        for k, saved in paused.items():
            self.ledgers[k], self.flux[k] = saved["ledger"][0], saved["flux"]
        # Compiled code goes from job to job by itself, up to one that needs another state array or a saved one.
        resized = np.flatnonzero(np.diff(slots(jobs["n"]))) + 1
        self.breaks = sorted({*resized.tolist(), *paused, jobs.size})
        self.current = self.stop = 0
        self.state = np.empty(0)

    def _load(self) -> None:
        size = slots(int(self.jobs["n"][self.current]))
        if self.state.size != COLUMNS * size:
            self.state, self.space = aligned(COLUMNS * size), work_space(size)
            self.aim = self.state[2 * size :] if self.real == np.float64 else aligned(4 * size, self.real)
            self.exits = np.full(8 * size * self.traced, np.nan)
        if self.current in self.waiting:
            self.state[:] = self.waiting.pop(self.current)["state"]
            if self.ledgers["status"][self.current] == RUNNING:
                self.aim[:] = self.state[2 * size :]
        self.stop = next(k for k in self.breaks if k > self.current)

    def advance(self, budget: float = SLICE) -> bool:
        if self.current == self.stop:
            self._load()
        records = self.jobs[: self.stop], self.ledgers, self.flux
        self.current = advance(*records, self.state, self.aim, self.exits, self.space, self.clock, self.current, budget)
        stepping.ended(self.jobs, self.ledgers)
        return self.current < self.jobs.size

    def progress(self) -> float:
        return stepping.progress(self.jobs, self.ledgers)

    def outcome(self) -> Outcome:
        k, paused = self.current, {}
        if k < self.stop and self.ledgers["status"][k] != TO_DRAW:
            paused[k] = stepping.paused(self.ledgers[k], self.flux[k], self.particles()[0])
        return Outcome(np.arange(k), stepping.rows(self.jobs[:k], self.ledgers[:k], self.flux[:k]), paused)

    def extend(self, t_end: float) -> None:
        self.jobs["t_end"], self.current = t_end, 0

    def particles(self) -> tuple[np.ndarray, np.ndarray]:
        self.state[-self.aim.size :] = self.aim
        return self.state, self.exits


def drawn_start(job: np.ndarray) -> np.ndarray:
    """The rows (x, y, vx, vy) with which the one job in `job` starts."""
    batch = CpuBatch(Variant(), job, {})
    batch.advance(-1.0)
    assert batch.ledgers["status"][0] == GIVEN
    _, _, rows = columns(batch.state, job["n"][0])
    return rows.copy()


@compiling()
def prepare(variant: Variant) -> None:
    nothing, aim = np.empty(0), np.empty(0, REALS[variant.precision])
    records = np.zeros(0, JOB), np.zeros(0, variant.ledger), np.zeros((0, 2), np.int32)
    advance(*records, nothing, aim, nothing, work_space(0), np.zeros(0, np.int64), 0, 0.0)
