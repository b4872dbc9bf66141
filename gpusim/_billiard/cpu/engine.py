"""The host's side of the CPU engine: one worker's batch of realizations, which are run one after the other."""

import numpy as np

from ..._base.engine import Outcome, State
from ..._base.jit import compiling
from ..layout import COLUMNS, GIVEN, JOB, NO_WALLS, PAGE, REALS, RUNNING, TO_DRAW, Variant, columns, padded_size
from ..states.batch_state import BatchState, Setup, raise_faults
from .flights import TABLES
from .memory import aligned, work_buffers
from .step import advance

VISITS_PER_CALL = 1e6  # Compiled code returns to Python after about this many gate visits.
NO_CLOCK = np.zeros(0, np.int64)
NO_COUNTS = np.zeros((1, 0), np.int64)
NO_EXITS = np.zeros(0)


def coordinates_in(state: np.ndarray, size: int) -> np.ndarray:
    """Return the view of the coordinates in a state whose columns have this padded size."""
    return state[..., 2 * size : COLUMNS * size]


class CpuBatch:
    """A `Batch` on the CPU. It keeps the particles of one job at a time, and reuses their memory for the next."""

    def __init__(self, setup: Setup, jobs: np.ndarray, paused: dict[int, State]) -> None:
        self.setup = setup
        self.batch_state = BatchState(setup, jobs, paused)
        self.clock = NO_CLOCK  # The benchmark replaces this, to measure the stages.
        # Compiled code goes from job to job by itself, up to one that needs arrays of another size or the host's help.
        if self.batch_state.is_plain():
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
        real = REALS[variant.precision]
        self.size = size
        self.state = aligned(variant.columns * size)
        self.coordinates = coordinates_in(self.state, size) if real == np.float64 else aligned(4 * size, real)
        self.exits = np.empty(variant.exit_columns * size if self.setup.traced else 0)
        self.buffers = work_buffers(size * (1 + variant.passages))

    def _load(self) -> None:
        """Put the current job's start or saved state into the arrays, unless compiled code is to draw the start."""
        batch_state, k = self.batch_state, self.current
        size = padded_size(int(batch_state.jobs["n"][k]))
        if size != self.size:
            self._allocate(size)
        self.exits[:] = batch_state.saved.get(k, {}).get("exits", np.nan)
        state = batch_state.begin(k)
        if state is not None:
            self.state[:] = state
            if batch_state.batch_accumulators["status"][k] == RUNNING:
                self.coordinates[:] = coordinates_in(self.state, size)
        self.next_break = int(self.breaks[np.searchsorted(self.breaks, k, "right")])

    def advance(self, budget: float = VISITS_PER_CALL) -> bool:
        """Work for about `budget` gate visits, and return whether any job is unfinished."""
        if self.current == self.next_break:
            self._load()
        batch_state, k = self.batch_state, self.current
        self.current = advance(
            TABLES[self.setup.variant.table],
            batch_state.jobs[: self.next_break],
            batch_state.batch_accumulators,
            batch_state.content_change,
            batch_state.counts,
            self.state,
            self.coordinates,
            self.exits,
            self.setup.geometry.walls,
            self.buffers,
            self.clock,
            k,
            budget,
        )
        if self.current < self.next_break:
            halted = slice(self.current, self.current + 1)
            raise_faults(batch_state.batch_accumulators[halted], batch_state.jobs["realization"][halted])
        while batch_state.is_due(k):
            batch_state.take_snapshot(k, self.particles(), self.exits)
        return self.current < batch_state.jobs.size

    def progress(self) -> float:
        """Return the work done, in jobs."""
        return self.batch_state.progress()

    def outcome(self) -> Outcome:
        """Return the rows of the finished jobs, and the state of the one that is under way."""
        k = self.current
        paused = {}
        if k < self.next_break and self.batch_state.batch_accumulators["status"][k] != TO_DRAW:
            paused[k] = self.batch_state.paused(k, self.particles(), self.exits)
        return self.batch_state.outcome(np.arange(k), paused)

    def particles(self) -> np.ndarray:
        """Return the state of the job that ran last, in the float64 form that layout.py describes."""
        if self.coordinates.dtype != np.float64:
            coordinates_in(self.state, self.size)[:] = self.coordinates
        return self.state


def drawn_start(job: np.ndarray) -> np.ndarray:
    """Return the rows (x, y, vx, vy) with which the one job in `job` starts, if it has two round urns."""
    n = int(job["n"][0])
    size = padded_size(n)
    state = aligned(COLUMNS * size)
    accumulators = Variant().new_accumulators(1)
    records = job, accumulators, np.zeros((1, 1), np.int32), NO_COUNTS
    particles = state, coordinates_in(state, size), NO_EXITS
    advance(TABLES["billiard"], *records, *particles, NO_WALLS[np.float64], work_buffers(PAGE), NO_CLOCK, 0, -1.0)
    assert accumulators["status"][0] == GIVEN
    return columns(state, n)[2]


@compiling()
def prepare(setup: Setup) -> None:
    """Compile the engine for this variant, or load it from the cache, by running it on no jobs."""
    variant = setup.variant
    records = np.zeros(0, JOB), variant.new_accumulators(0), np.zeros((0, 2), np.int32), NO_COUNTS
    particles = np.empty(0), np.empty(0, REALS[variant.precision]), NO_EXITS
    advance(TABLES[variant.table], *records, *particles, setup.geometry.walls, work_buffers(0), NO_CLOCK, 0, 0.0)
