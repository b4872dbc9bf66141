"""The host side of the CUDA engine. It advances a batch of realizations on one GPU, with one thread block for each."""

import time
from collections.abc import Iterator

import numpy as np

from ..._base.checks import BackendError
from ..._base.engine import Outcome, State
from ..layout import COUNT_ROWS, GIVEN, NO_LOG, PAGE, RUNNING, URN, VISIT, padded_size
from ..states.batch_state import BatchState
from ..states.setup import Setup
from .block_shape import BlockShape, block_shape_for, candidate_shapes, fitted_steps
from .memory import NULL, DeviceParticles, as_given, as_state, from_device, to_device
from .records import given_type
from .source import Kernels
from .tuning import Tuners

# A launch should take about this long, so that progress bars, Ctrl-C and a display's watchdog all get their turn.
LAUNCH_SECONDS = 0.1
# The budget is the number of gate visits that each block may make in one launch.
LEAST_BUDGET, FIRST_BUDGET, MOST_BUDGET = 100, 2_000, 4_000_000
START_PAGES = 2**15  # One launch of the start kernel takes about this many pages of particles.
FETCHED_PARTICLES = 2**20  # One transfer from the device takes about this many particles.
# A block may log at least this many visits in one launch, before it pauses for the host to empty its buffer.
VISITS_PER_LAUNCH = 8192
# A launch is timed for the tuner only while this share of the realizations is still running.
LEAST_RUNNING_SHARE = 0.9
# The tally updates these arrays of the batch state besides the accumulators. The kernel takes them in this order.
TALLIED_ARRAYS = "content_change", "counts", "urns", "net_crossings"


def next_budget(budget: int, seconds: float) -> int:
    """Return the budget for the next launch, after one that used up `budget` in this many seconds."""
    growth = min(LAUNCH_SECONDS / seconds, 4)
    return int(min(max(budget * growth, LEAST_BUDGET), MOST_BUDGET))


def _log_capacities(setup: Setup, jobs: np.ndarray) -> np.ndarray:
    """Return how many visits each job's buffer holds. A block pauses once a step might not fit in the rest of it."""
    most_in_a_step = (1 + setup.variant.passages) * padded_size(jobs["n"].astype(np.int64))
    return np.where(jobs["log"] == NO_LOG, 0, 2 * most_in_a_step + VISITS_PER_LAUNCH)


def _recording_bytes(setup: Setup, jobs: np.ndarray, has_given_starts: bool) -> np.ndarray:
    """Return the device memory that each job needs besides that of its particles."""
    per_particle = 0
    if setup.keeps_exits:
        per_particle += 8 * setup.variant.exit_columns
    if has_given_starts:
        per_particle += given_type(setup.variant).itemsize
    per_sample = 8 * COUNT_ROWS if setup.save_at.counts else 0
    per_sample += 4 * int(jobs["urns"].max()) if setup.variant.is_network else 4
    records = 512 + URN.itemsize * int(jobs["urns"].max()) + 4 * int(jobs["gates"].max())
    records = records + VISIT.itemsize * _log_capacities(setup, jobs)
    sizes = padded_size(jobs["n"].astype(np.int64))
    return per_particle * sizes + per_sample * jobs["samples"].astype(np.int64) + records


class CudaBatch:
    """A `Batch` on one GPU. It takes as many of the leading jobs as the GPU's memory holds.

    `batch_state` is the host's copy of the records. Each attribute whose name begins with `device_` is on the GPU.
    `tuners` are those of the run. With a `block_shape`, the batch begins with that in place of the rules' choice.
    """

    def __init__(
        self,
        kernels: Kernels,
        setup: Setup,
        tuners: Tuners,
        jobs: np.ndarray,
        paused: dict[int, State],
        block_shape: BlockShape | None = None,
    ) -> None:
        self.kernels = kernels
        self.gpu = kernels.gpu
        self.setup = setup
        self.budget = FIRST_BUDGET
        has_given_starts = bool(paused) or setup.variant.speeds or not setup.geometry.drawn_by_engines
        with self.gpu.current():
            other_bytes = _recording_bytes(setup, jobs, has_given_starts)
            what = f"one realization of n = {jobs['n'][0]}"
            self.memory = DeviceParticles(kernels, setup, jobs, 1, other_bytes, what)
            self.batch_state = BatchState(setup, jobs[: self.memory.count], paused)
            jobs = self.batch_state.jobs

            sizes = padded_size(jobs["n"].astype(np.int64))
            self.offsets = np.concatenate([[0], np.cumsum(sizes)])  # Job k has the particles from offsets[k] on.
            self.pages = int(sizes.max()) // PAGE

            self.unfitted_jobs = jobs.copy()  # These keep the full steps.
            usual_shape = block_shape or block_shape_for(jobs, jobs.size, kernels.limits)
            self.tuner = tuners[candidate_shapes(usual_shape, jobs, kernels.limits)]
            self._take_shape(self.tuner.next_shape)
            try:
                self._upload()
            except self.gpu.cupy.cuda.memory.OutOfMemoryError:
                raise BackendError(f"{self.gpu.name} has no memory left; free some, or use backend='cpu'") from None

    def _take_shape(self, shape: BlockShape) -> None:
        """Fit the steps to this shape. The start kernel must then sort the particles into the new time slots."""
        self.block_shape = shape
        self.batch_state.jobs["step"] = fitted_steps(self.unfitted_jobs, shape)
        self.started_pages = 0

    def _upload(self) -> None:
        """Begin each job that has a given start or a saved state, and copy the batch to the device."""
        batch_state, variant, cupy = self.batch_state, self.setup.variant, self.gpu.cupy
        size = int(self.offsets[-1])
        given = np.zeros(0, given_type(variant))
        exits = np.full((size if self.setup.keeps_exits else 0, variant.exit_columns), np.nan)
        to_begin = range(batch_state.jobs.size)
        for k in sorted(batch_state.saved.keys() & to_begin) if batch_state.engines_draw_starts else to_begin:
            own = slice(*self.offsets[k : k + 2])
            state = batch_state.begin(k)
            exits[own].reshape(-1)[:] = batch_state.saved_exits(k)
            if state is None:
                continue
            if batch_state.accumulators["status"][k] == GIVEN:
                given = given if given.size else np.zeros(size, given.dtype)
                given[own] = as_given(variant, state)
            else:
                self.memory.load(own.start, state)

        self.device_given = to_device(cupy, given)
        self.device_exits = cupy.asarray(exits) if exits.size else NULL
        self.device_tallies = {name: to_device(cupy, getattr(batch_state, name)) for name in TALLIED_ARRAYS}
        placements = self.memory.placements
        for name in ("content_change", "urns", "net_crossings"):
            placements[name] = getattr(batch_state, name).shape[1] * placements["job"]
        placements["log_capacity"] = capacities = _log_capacities(self.setup, batch_state.jobs)
        placements["visits"] = np.cumsum(capacities) - capacities
        self.device_visits = cupy.empty(VISIT.itemsize * int(capacities.sum()), np.uint8) if capacities.any() else NULL
        self.device_placements = to_device(cupy, placements)

    def _start_more_pages(self) -> None:
        """Make one launch of the start kernel. After the last one, the batch is ready for its steps."""
        jobs, accumulators = self.batch_state.jobs, self.batch_state.accumulators
        pages = range(self.started_pages, min(self.started_pages + START_PAGES // jobs.size + 1, self.pages))
        self.memory.start(jobs, accumulators, self.memory.placements, self.device_given, pages)
        self.started_pages = pages.stop
        if self.started_pages == self.pages:
            self.device_given = NULL
            self.device_jobs = to_device(self.gpu.cupy, jobs)
            self.device_accumulators = to_device(self.gpu.cupy, accumulators)

    def _launch(self) -> float:
        """Make one launch of the stepping kernel, fetch the accumulators, and return the seconds that this took."""
        threads, capacity = self.block_shape
        accumulators = self.batch_state.accumulators
        arguments = (
            self.device_jobs,
            self.device_placements,
            self.device_accumulators,
            *self.memory.arguments,
            *self.device_tallies.values(),
            self.device_exits,
            self.device_visits,
            np.int32(capacity),
            np.int32(self.budget),
        )
        shared_bytes = self.kernels.limits.event_bytes * capacity
        began = time.perf_counter()
        self.kernels.advance((accumulators.size,), (threads,), arguments, shared_mem=shared_bytes)
        accumulators[:] = from_device(self.device_accumulators, accumulators)
        return time.perf_counter() - began

    def _empty_logs(self) -> bool:
        """Hand the logged visits to the batch state. Return whether a block may have paused for a full buffer."""
        accumulators, placements = self.batch_state.accumulators, self.memory.placements
        if self.device_visits is NULL or not accumulators["logged"].any():
            return False
        for k in np.flatnonzero(accumulators["logged"]).tolist():
            first = VISIT.itemsize * int(placements["visits"][k])
            last = first + VISIT.itemsize * int(accumulators["logged"][k])
            self.batch_state.add_visits(k, self.device_visits[first:last].get().view(VISIT))
        may_have_paused = bool((2 * accumulators["logged"] > placements["log_capacity"]).any())
        accumulators["logged"] = 0
        self.device_accumulators = to_device(self.gpu.cupy, accumulators)
        return may_have_paused

    def _take_steps(self) -> None:
        """Advance all realizations by one launch. Once they have all reached t_stop, take the snapshots."""
        batch_state = self.batch_state
        times_before = batch_state.accumulators["now"].copy()
        seconds = self._launch()
        may_have_paused = self._empty_logs()
        if (batch_state.accumulators["now"] < batch_state.jobs["t_stop"]).any():
            # Only a launch that was ended by the budget shows that there is time for a larger one.
            if not may_have_paused or seconds > LAUNCH_SECONDS:
                self.budget = next_budget(self.budget, seconds)
        elif self.setup.save_at.times:
            for k, state, exits in self.particles(np.arange(batch_state.jobs.size)):
                while batch_state.snapshot_is_due(k):
                    batch_state.take_snapshot(k, state, exits)
            self.device_jobs = to_device(self.gpu.cupy, batch_state.jobs)
        self._tune(times_before, seconds)

    def _tune(self, times_before: np.ndarray, seconds: float) -> None:
        """Tell the tuner how fast the last launch was, and take the shape that it asks for."""
        jobs, now = self.batch_state.jobs, self.batch_state.accumulators["now"]
        if np.mean(times_before < jobs["t_end"]) >= LEAST_RUNNING_SHARE:
            self.tuner.record(self.block_shape, float(np.dot(now - times_before, jobs["visit_rate"])), seconds)
        is_timed = np.mean(now < jobs["t_end"]) >= LEAST_RUNNING_SHARE
        shape = self.tuner.next_shape if is_timed else self.tuner.best
        if shape != self.block_shape and not self.batch_state.ended().all():
            self._take_shape(shape)

    def particles(self, chosen: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Yield the index, the state and the exits of each chosen job. The device must be current.

        The indices must increase. Neighbouring jobs are fetched together, since each transfer takes a fixed time.
        """
        transfers = self.offsets[chosen] // FETCHED_PARTICLES
        for group in np.split(chosen, np.flatnonzero(np.diff(transfers)) + 1):
            if not group.size:
                continue
            first, last = int(self.offsets[group[0]]), int(self.offsets[group[-1] + 1])
            records = self.memory.fetch(first, last)
            exits = self.device_exits[first:last].get() if self.setup.keeps_exits else np.zeros(0)
            for k in group.tolist():
                own = slice(*(self.offsets[k : k + 2] - first))
                yield k, as_state(records[own]), exits[own].ravel()

    def advance(self) -> bool:
        """Make one launch, and return whether more work is left."""
        with self.gpu.current():
            if self.started_pages < self.pages:
                self._start_more_pages()
            else:
                self._take_steps()
        return not self.batch_state.ended().all()

    def progress(self) -> float:
        """Return how much work is done, in jobs."""
        return self.batch_state.progress()

    def outcome(self) -> Outcome:
        """Return the rows of the finished jobs, and the states of those that are under way."""
        batch_state = self.batch_state
        ended = batch_state.ended()
        under_way = np.flatnonzero(~ended & (batch_state.accumulators["status"] == RUNNING))
        with self.gpu.current():
            for name, on_device in self.device_tallies.items():
                on_host = getattr(batch_state, name)
                on_host[:] = from_device(on_device, on_host)
            paused = {k: batch_state.paused(k, state, exits) for k, state, exits in self.particles(under_way)}
        return batch_state.outcome(np.flatnonzero(ended), paused)

    def continuations(self) -> dict[int, State]:
        """Return, for each finished job, the state with which its next leg begins. `outcome` must come first."""
        ended = np.flatnonzero(self.batch_state.ended())
        with self.gpu.current():
            return {k: self.batch_state.continuation(k, state) for k, state, _ in self.particles(ended)}
