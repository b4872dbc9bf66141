"""A run as a numbered list of jobs: one for each realization of each point. An ensemble is a sweep of one point."""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._base import checks, origins
from .._base.backends import Needs
from .._base.engine import State
from .._base.model import Model
from . import burn_in, messages
from . import grid as grids
from .points import Points
from .settings import REALIZATIONS, Numbers, checked_settings, with_options_of
from .starts import Starts, continued

UNUSED_CHI0 = 0.5  # Stands for chi0 in the points' seeds when starts are given.


class Plan:
    """All jobs of a call of `simulate` or `sweep`, checked and ready to run.

    Job number k is the (k // points)-th realization of point k % points, so more realizations only add numbers.
    `space` is the model over its grid, and `points` is the number of its points.
    """

    def __init__(self, model: Model, grid: Any = None, start: Any = None, **given: Any) -> None:
        self.model = model
        self.settings = checked_settings(model, **with_options_of(start, model, given))
        self.scheme = self.settings.scheme
        chi0 = self.settings.chi0 if start is None else UNUSED_CHI0
        self.space = Points(model, grid, self.settings.seed, chi0=chi0)
        self.grid = self.space.grid
        self.shape = self.space.shape
        self.points = self.space.size

        self.starts = None
        if start is not None:
            realizations = given.get("realizations", REALIZATIONS)
            chosen = None if realizations is REALIZATIONS else realizations
            self.starts = Starts(self.scheme, start, self.space, self.settings.numbers, chosen)
            self.settings = dataclasses.replace(self.settings, numbers=self.starts.numbers)
        self.size = self.points * self.settings.realizations

        self.row = self.scheme.row_type(self.settings.samples)
        self.saved_variables = self.scheme.saved_variables()
        self.most_n = max(self.space.columns["n"][1]) if "n" in self.space.columns else model.n
        self._check_particles()
        # The size at each point of each dimension that the model brings, and the longest log that is expected.
        self.dimension_sizes: dict[str, np.ndarray] = {}
        self.expected_visits = 0.0
        self._check_memory()  # This refuses a huge run before time is spent on its points.

        # These arrays run over the points.
        self.templates = np.zeros(self.points, self.scheme.job_type)  # A job, but for its realization.
        self.sizes = np.zeros(self.points, np.int64)  # The number of particles.
        self.seconds = np.zeros(self.points)  # The rough time of a job on one core, or 0 at an impossible point.
        self.work = np.zeros(self.points)  # The work of a job, in the scheme's unit.
        self.windows = np.full((self.points, 2), np.nan)
        self.seeds = self.space.seeds()
        self._trips_of_short_burn_ins: dict[int, float] = {}
        self.space.visit(self._add_point)
        self._check_memory()

        self.warnings = self._burn_in_warnings()
        for text in self.warnings:
            messages.warn(text)

    def _check_particles(self) -> None:
        chosen = self.scheme.save_at.particles
        if chosen and chosen[-1] >= self.most_n:
            raise ValueError(f"particles must be indices below n = {self.most_n}, not {chosen[-1]}")

    def _add_point(self, point: int, model: Model, values: dict[str, Any]) -> None:
        window = self.settings.window(model)
        snapshots = self.scheme.save_at.times
        if snapshots and snapshots[-1] > window[1] * (1 + 1e-12):
            raise ValueError(f"snapshots must be at most t_end = {window[1]:g}, not {snapshots[-1]:g}")
        job, work, seconds = self.scheme.job(model, values["chi0"], self.seeds[point], window, self.settings.samples)
        self.templates[point] = job
        self.sizes[point] = model.n
        self.seconds[point] = seconds
        self.work[point] = work
        self.windows[point] = window
        self._check_burn_in(point, model)
        for dimension, size in self.scheme.dimension_sizes(model).items():
            if dimension not in self.dimension_sizes:
                self.dimension_sizes[dimension] = np.zeros(self.points, np.int64)
            self.dimension_sizes[dimension][point] = size
        if self.scheme.save_at.visits:
            self.expected_visits = max(self.expected_visits, self.scheme.expected_visits(model, window))
        if self.starts:
            self.starts.check(point, self.templates[point])

    def _check_burn_in(self, point: int, model: Model) -> None:
        """Note a point whose burn-in is too short, unless the user has chosen it."""
        if self.settings.t_burn is not None:
            return
        t_burn, t_end = self.windows[point]
        trip = burn_in.mean_trip(self.work[point], model.n, t_end)
        if burn_in.is_short(t_burn, trip):
            self._trips_of_short_burn_ins[point] = trip

    def _burn_in_warnings(self) -> list[str]:
        """Return the warning about a default burn-in that is too short, if there is one."""
        clock, trips = self.scheme.clock, self._trips_of_short_burn_ins
        complaints = {
            point: {"burn-in": burn_in.complaint(clock, self.windows[point, 0], trip)} for point, trip in trips.items()
        }
        return [text + burn_in.cure(clock, max(trips.values())) for text in self.space.gathered(complaints).values()]

    @property
    def possible(self) -> np.ndarray:
        """Whether each point has a model."""
        return self.seconds > 0

    @property
    def common_window(self) -> tuple[Any, Any] | None:
        """t_burn and t_end, or None if each point has its own."""
        return None if self.grid and self.settings.t_end is None else self.settings.window(self.model)

    # The sizes of the results.

    def dimension_size(self, dimension: str) -> int:
        """Return the size of a dimension of the recording at its largest point. That of `visit` is an estimate."""
        save_at = self.scheme.save_at
        usual = {
            "time": self.settings.samples,
            "snapshot": len(save_at.times),
            "particle": len(save_at.particles) or self.most_n,
            "visit": math.ceil(self.expected_visits),
        }
        if dimension in usual:
            return usual[dimension]
        return int(self.dimension_sizes[dimension].max()) if dimension in self.dimension_sizes else 0

    def saved_shape(self, name: str) -> tuple[int, ...]:
        """Return the shape of one job's part of a variable of the recording."""
        return tuple(map(self.dimension_size, self.saved_variables[name].dimensions))

    @property
    def job_bytes(self) -> int:
        """The size of one job's results."""
        return self.row.itemsize + sum(8 * math.prod(self.saved_shape(name)) for name in self.saved_variables)

    @property
    def worker_bytes(self) -> int:
        """The memory that one worker needs for the job that it is running."""
        copies = 2 if self.scheme.save_at.times else 1
        return self.scheme.bytes_per_particle * int(self.sizes.max()) * copies

    def _check_memory(self) -> None:
        """Refuse results that do not fit three times: as they come, as a Dataset, and as a file."""
        save_at = self.scheme.save_at
        cause = f"{self.size:,} realizations with {self.settings.samples} samples"
        if self.dimension_sizes.get("urn") is not None and self.dimension_size("urn") > 2:
            cause += f" of {self.dimension_size('urn'):,} urns"
        if save_at.times:
            cause += f" and {len(save_at.times):,} snapshots of n = {self.dimension_size('particle')}"
        if self.expected_visits:
            cause += f" and a log of about {self.expected_visits:,.0f} visits"
        widened = self.row.itemsize if self.grid else 0  # A sweep turns whole numbers into floats, to hold NaN.
        checks.fits_in_memory(f"{cause} each", self.size * (3 * (self.job_bytes + widened) + 200))

    # The jobs.

    @property
    def needs(self) -> Needs:
        return Needs(self.scheme, self.settings.backend, self.size, int(self.sizes.max()))

    def schedule(self) -> np.ndarray:
        """Return the numbers of all possible jobs, with alike ones together and the long ones first."""
        order = np.lexsort((-self.seconds, -self.sizes))
        order = order[self.possible[order]]
        return (order[:, None] + self.points * np.arange(self.settings.realizations)).ravel()

    def jobs(self, numbers: np.ndarray) -> np.ndarray:
        """Return the records of the jobs with these numbers."""
        jobs = self.templates[numbers % self.points]
        realizations, places = self.settings.numbers, numbers // self.points
        if isinstance(realizations, range):
            jobs["realization"] = realizations.start + places * realizations.step
        else:
            jobs["realization"] = [realizations[place] for place in places]
        return jobs

    def states(self, numbers: np.ndarray, paused: dict[int, State]) -> dict[int, State]:
        """Return the state of each of these jobs that is paused or has a given start, by its place in `numbers`."""
        if not paused and not self.starts:
            return {}
        found = {}
        for place, number in enumerate(numbers.tolist()):
            if number in paused:
                found[place] = paused[number]
            elif self.starts:
                found[place] = {"start": self.starts.state(number % self.points, number // self.points)}
        return found

    # What tells this run from others.

    def first_numbers(self, count: int) -> Numbers:
        """Return the numbers that the realizations would have if there were `count` of them."""
        if self.starts:
            return self.starts.first_numbers(count)
        assert isinstance(self.settings.numbers, range)
        return continued(self.settings.numbers, count)

    def _start_summary(self, count: int, places: Iterable[int], from_zero: bool = False) -> str:
        assert self.starts
        keys, possible = self.space.hashes(0), self.possible
        return self.starts.summary({point: keys[point] for point in places if possible[point]}, count, from_zero)

    def attributes(self, decisive: bool = False) -> dict[str, Any]:
        """Return the arguments that repeat the run, but for the grid, the back end and what is saved.

        With `decisive`, only those are returned that the numbers depend on. An array is given by its digest.
        """
        run = self.settings
        found = self.space.attributes()
        found["realizations"] = run.realizations
        found |= zip(self.scheme.clock.names, self.common_window or (run.t_burn, run.t_end), strict=True)
        found["seed"] = run.seed if run.seed < 2**63 else str(run.seed)
        found |= {name: origins.brief(value) for name, value in self.scheme.options(decisive).items()}
        found["samples"] = run.samples
        is_listed = self.starts and not isinstance(run.numbers, range)
        found["numbering"] = numbering(self.starts.labels if self.starts and is_listed else run.numbers)
        if self.starts:
            found["chi0"] = None
            found["start"] = self._start_summary(run.realizations, range(self.points))
            if not decisive:
                found["start_source"] = self.starts.source
            elif self.scheme.deterministic:
                found["seed"] = None
        return {name: value for name, value in found.items() if value is not None}

    def identity(self) -> dict[str, Any]:
        """Return all that a job's results depend on. Stored work is reused where this is equal."""
        found = self.space.decisive(self.attributes(decisive=True))
        del found["realizations"]
        save_at = self.scheme.save_at
        if save_at.times:
            found["snapshots"] = list(save_at.times)
        if save_at.counts:
            found["counts"] = True
        if save_at.visits:
            found["visits"] = save_at.visits
        if save_at.particles:
            found["particles"] = origins.brief(np.array(save_at.particles))
        if self.grid:
            found["grid"] = grids.fingerprint(self.grid)
        found["engine"] = self.scheme.name
        return found

    def was_numbered_from_zero(self, identity: dict[str, Any]) -> bool:
        """Return whether stored work has the numbers 0, 1, 2 where this run keeps those of its start, such as 1, 4, 5.

        Release 1.2.0 stored its work so, unless the start's numbers were a range.
        """
        return not isinstance(self.settings.numbers, range) and "numbering" not in identity

    def places(self, identity: dict[str, Any], grid: grids.Grid) -> np.ndarray:
        """Return the number here of each point of stored work. A ValueError says why that work does not belong here."""
        wanted, stored = self.identity(), self.scheme.implied | identity
        if ("grid" in stored) != bool(self.grid):
            raise ValueError("from other settings (another grid)")
        if ("start" in stored) != bool(self.starts):
            raise ValueError("from other settings (another start)")
        compared_later = {"start", "grid", *self.space.fixed} if self.grid else {"start"}
        from_zero = self.was_numbered_from_zero(identity)
        if from_zero:
            del wanted["numbering"]
        for name in ("model", *wanted, *stored):
            if name not in compared_later and stored.get(name) != wanted.get(name):
                raise grids.other_settings(name, stored.get(name), wanted.get(name))

        places = self.space.places({"chi0": UNUSED_CHI0} | stored, grid) if grid else [0]
        if self.starts:
            count = int(stored["start"].partition(":")[0])
            if stored["start"] != self._start_summary(count, places, from_zero):
                raise ValueError("from other settings (another start)")
            if from_zero and not self.scheme.deterministic:  # A realization's number chooses its random numbers.
                raise ValueError(
                    f"from a run that numbered the realizations of this start from 0; to go on with those numbers, "
                    f"pass realizations=range({len(self.starts.labels)}) (--realizations 0:{len(self.starts.labels)})"
                )
        return np.array(places)

    def renumbered(self, numbers: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Return the numbers here of the jobs of stored work, whose points have these `places` here."""
        return numbers // places.size * self.points + places[numbers % places.size]


def numbering(numbers: Numbers) -> str | None:
    """Return FIRST::STEP for a range, the numbers joined by commas for a list, and None for 0, 1, 2, ..."""
    if not isinstance(numbers, range):
        return ",".join(map(str, numbers))
    return None if (numbers.start, numbers.step) == (0, 1) else f"{numbers.start}::{numbers.step}"
