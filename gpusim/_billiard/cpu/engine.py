"""The host's side of the CPU engine: one worker's batch of realizations, which are run one after the other."""

import numpy as np

from ..._base.engine import Outcome, State
from ..._base.jit import compiling
from ..layout import (
    COLUMNS,
    GIVEN,
    JOB,
    NO_WALLS,
    PAGE,
    REALS,
    RUNNING,
    TO_DRAW,
    URN,
    VISIT,
    Variant,
    columns,
    padded_size,
)
from ..states.batch_state import BatchState, raise_faults
from ..states.setup import Setup
from .log import log_capacity
from .memory import OutputArrays, StateArrays, aligned, work_buffers
from .step import advance
from .variants import TABLES

VISITS_PER_CALL = 1e6  # Compiled code returns to Python after about this many gate visits.
NO_CLOCK = np.zeros(0, np.int64)


def coordinates_in(state: np.ndarray, size: int) -> np.ndarray:
    """Return the view of the coordinates in a state whose columns have this padded size."""
    return state[..., 2 * size : COLUMNS * size]


def new_state_arrays(variant: Variant, size: int, keeps_exits: bool = False) -> StateArrays:
    """Allocate the arrays for the particles of one job of this padded size."""
    real = REALS[variant.precision]
    state = aligned(variant.columns * size)
    return StateArrays(
        state=state,
        coordinates=coordinates_in(state, size) if real == np.float64 else aligned(4 * size, real),
        speeds=state[(variant.columns - 1) * size :] if variant.speeds else None,
        exits=np.empty(variant.exit_columns * size if keeps_exits else 0),
    )


def discarded_outputs(variant: Variant) -> OutputArrays:
    """Return outputs of the right types, for a job that has a single sample and whose outputs nobody reads."""
    return OutputArrays(
        content_change=np.zeros((1, 1), np.int32),
        counts=np.zeros((1, 0), np.int64),
        urns=np.zeros(2, URN) if variant.has_urn_records else None,
        net_crossings=np.zeros(1, np.int64) if variant.is_network else None,
        visits=np.zeros(0, VISIT) if variant.logged else None,
    )


class CpuBatch:
    """A `Batch` on the CPU. It keeps the particles of one job at a time, and reuses their memory for the next."""

    def __init__(self, setup: Setup, jobs: np.ndarray, paused: dict[int, State]) -> None:
        self.setup = setup
        self.batch_state = BatchState(setup, jobs, paused)
        self.clock = NO_CLOCK  # The benchmark replaces this, to measure the stages.
        # Compiled code goes from job to job by itself, up to one that needs arrays of another size or the host's help.
        if self.batch_state.engines_draw_starts and not (setup.variant.has_urn_records or setup.variant.logged):
            resized = np.flatnonzero(np.diff(padded_size(jobs["n"]))) + 1
            self.breaks = np.unique([*resized, *paused, jobs.size])
        else:
            self.breaks = np.arange(jobs.size + 1)
        self.current = 0  # This is the first job that is not finished.
        self.next_break = 0
        self.size = 0

    def _allocate(self, size: int) -> None:
        """Make the arrays for jobs of this padded size."""
        variant = self.setup.variant
        capacity = size * (1 + variant.passages)
        self.size = size
        self.arrays = new_state_arrays(variant, size, self.setup.keeps_exits)
        self.buffers = work_buffers(capacity, int(self.batch_state.jobs["gates"].max()))
        self.visits = np.empty(log_capacity(capacity), VISIT) if variant.logged else None

    def _load(self) -> None:
        """Put the current job's start or saved state into the arrays, unless compiled code is to draw the start."""
        batch_state, variant, k = self.batch_state, self.setup.variant, self.current
        size = padded_size(int(batch_state.jobs["n"][k]))
        if size != self.size:
            self._allocate(size)
        self.arrays.exits[:] = batch_state.saved_exits(k)
        state = batch_state.begin(k)
        if state is not None:
            self.arrays.state[:] = state
            if batch_state.accumulators["status"][k] == RUNNING:
                self.arrays.coordinates[:] = coordinates_in(state, size)
        self.outputs = OutputArrays(
            content_change=batch_state.content_change,
            counts=batch_state.counts,
            urns=batch_state.urns[k] if variant.has_urn_records else None,
            net_crossings=batch_state.net_crossings[k] if variant.is_network else None,
            visits=self.visits,
        )
        self.next_break = int(self.breaks[np.searchsorted(self.breaks, k, "right")])

    def advance(self, budget: float = VISITS_PER_CALL) -> bool:
        """Work for up to about `budget` gate visits, and return whether any job is unfinished."""
        if self.current == self.next_break:
            self._load()
        batch_state, k = self.batch_state, self.current
        self.current = advance(
            TABLES[self.setup.variant.table],
            batch_state.jobs[: self.next_break],
            batch_state.accumulators,
            self.arrays,
            self.outputs,
            self.setup.geometry.walls,
            self.buffers,
            self.clock,
            k,
            budget,
        )
        if self.current < self.next_break:
            halted = slice(self.current, self.current + 1)
            raise_faults(batch_state.accumulators[halted], batch_state.jobs["realization"][halted])
        if self.visits is not None and batch_state.accumulators["logged"][k]:
            batch_state.add_visits(k, self.visits[: batch_state.accumulators["logged"][k]])
            batch_state.accumulators["logged"][k] = 0
        while batch_state.snapshot_is_due(k):
            batch_state.take_snapshot(k, self.particles(), self.arrays.exits)
        return self.current < batch_state.jobs.size

    def progress(self) -> float:
        """Return the work done, in jobs."""
        return self.batch_state.progress()

    def outcome(self) -> Outcome:
        """Return the rows of the finished jobs, and the state of the one that is under way."""
        k = self.current
        paused = {}
        if k < self.next_break and self.batch_state.accumulators["status"][k] != TO_DRAW:
            paused[k] = self.batch_state.paused(k, self.particles(), self.arrays.exits)
        return self.batch_state.outcome(np.arange(k), paused)

    def continuations(self) -> dict[int, State]:
        """Return the state from which a next leg goes on, for the one finished job whose particles are still here."""
        if not 0 < self.current == self.next_break:
            return {}
        return {self.current - 1: self.batch_state.continuation(self.current - 1, self.particles())}

    def particles(self) -> np.ndarray:
        """Return the state of the job that ran last, in the float64 form that layout.py describes."""
        if self.arrays.coordinates.dtype != np.float64:
            coordinates_in(self.arrays.state, self.size)[:] = self.arrays.coordinates
        return self.arrays.state


def drawn_start(job: np.ndarray) -> np.ndarray:
    """Return the rows (x, y, vx, vy) with which the one job in `job` starts, if it has two round urns."""
    n = int(job["n"][0])
    variant = Variant()
    accumulators = variant.new_accumulators(1)
    arrays = new_state_arrays(variant, padded_size(n))
    outputs = discarded_outputs(variant)
    no_walls = NO_WALLS[np.float64]
    advance(TABLES[variant.table], job, accumulators, arrays, outputs, no_walls, work_buffers(PAGE), NO_CLOCK, 0, -1.0)
    assert accumulators["status"][0] == GIVEN
    return columns(arrays.state, n)[2]


@compiling()
def prepare(setup: Setup) -> None:
    """Compile the engine for this variant, or load it from the cache, by running it on no jobs."""
    variant = setup.variant
    advance(
        TABLES[variant.table],
        np.zeros(0, JOB),
        variant.new_accumulators(0),
        new_state_arrays(variant, PAGE),
        discarded_outputs(variant),
        setup.geometry.walls,
        work_buffers(0),
        NO_CLOCK,
        0,
        0.0,
    )
