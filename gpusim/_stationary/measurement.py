"""One call of `stationary`: its checked settings, and the samplers of its points."""

import contextlib
from typing import Any

from .._base import checks
from .._base.backends import Needs
from .._base.model import Model
from .._run.measurement import Measurement, Resources
from .._storage.task_work import StoredTasks
from .sampler import Sampler
from .schedule import FIRST_ROUND, FIRST_RUNS, Schedule

SMALLEST_ERROR = 1e-7
COPIES_WHEN_STORED = 4  # While the output is written, the states are in memory so many times.
POINT_BYTES = 5000  # A point needs about so much for its schedule and its finding, without its distribution.


class StationaryMeasurement(Measurement):
    keeps_states = True

    def __init__(
        self, model: Model, error: Any, grid: Any, seed: Any, t_max: Any, options: dict[str, Any], resources: Resources
    ) -> None:
        self.error = checks.positive("error", error, SMALLEST_ERROR, 1)
        self.t_max = None if t_max is None else checks.positive("t_max", t_max)
        super().__init__("stationary", model, grid, seed, options, resources)
        checks.fits_in_memory(f"{self.points.size:,} points", POINT_BYTES * self.points.size)
        self.schedules: dict[int, Schedule] = {}
        seeds = self.points.seeds()
        self.points.visit(lambda point, there, _: self._add_point(point, there, seeds[point]))
        self.most_n = max(schedule.model.n for schedule in self.schedules.values())
        self._check_memory()

    def _add_point(self, point: int, model: Model, seed: int) -> None:
        schedule = self.schedules[point] = Schedule.of(self.scheme, model, seed)
        shortest = schedule.time(FIRST_ROUND)
        if self.t_max is not None and self.t_max < shortest:
            raise ValueError(
                f"t_max must be at least {shortest:.12g}, the shortest run of this model, not {self.t_max:g}"
            )

    def _check_memory(self) -> None:
        """With an output, the states of all points are kept. Without one, only those of the points under way are."""
        schedules = self.schedules.values()
        state_bytes = [FIRST_RUNS * schedule.state_bytes for schedule in schedules]
        held = COPIES_WHEN_STORED * sum(state_bytes) if self.output else 1.5 * max(state_bytes)
        # The result has a column for each value of m that any point has.
        binnings = {schedule.bins for schedule in schedules if schedule.bins.are_exact}
        distributions = 48 * self.points.size * (100 + sum(bins.size for bins in binnings))
        what = f"{FIRST_RUNS} runs of n = {self.most_n}"
        if self.points.grid:
            what += f" at each of {self.points.size:,} points"
        checks.fits_in_memory(what, held + distributions)

    def needs(self) -> Needs:
        return Needs(self.scheme, self.resources.backend, FIRST_RUNS * len(self.schedules), self.most_n)

    def check(self, stored: StoredTasks) -> None:
        """The error and t_max only say when to stop, so they are no part of the identity."""
        self.check_identity(stored, free=())

    def attributes(self) -> dict[str, Any]:
        limit = {} if self.t_max is None else {"t_max": self.t_max}
        return super().attributes() | {"error": self.error} | limit

    def samplers(self) -> dict[int, Sampler]:
        """Return a sampler for each possible point, which goes on from the stored runs."""
        stored_runs: dict[int, int] = {}  # By the point's seed, this is the highest number of a run plus 1.
        for key in self.work.paused:
            seed, _, run = key.split()
            stored_runs[int(seed)] = max(stored_runs.get(int(seed), 0), int(run) + 1)
        samplers = {}
        for point, schedule in self.schedules.items():
            samplers[point] = Sampler(self.scheme, schedule, self.work, self.error, self.t_max)
            if schedule.seed in stored_runs:
                samplers[point].resume(stored_runs[schedule.seed])
        return samplers

    def warn_of_long_runs(self, samplers: dict[int, Sampler]) -> None:
        """Let the scheme warn as it would of one job as long as each point's runs. It has seen only short legs."""
        for sampler in samplers.values():
            schedule = sampler.schedule
            with contextlib.suppress(ValueError):  # A chain of legs may be longer than one job can be.
                self.scheme.job(schedule.model, 0.0, schedule.seed, (0, schedule.time(sampler.round_)), 2)
