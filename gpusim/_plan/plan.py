"""A run as a list of jobs: each realization of each point. An ensemble is a sweep of one point."""

import dataclasses
import math
from typing import Any

import numpy as np

from .._base import checks
from .._base.backends import Needs
from .._base.engine import State, rows_of
from .._base.model import Model
from . import grid as grids
from .points import Points
from .settings import REALIZATIONS, checked_settings
from .starts import Starts

UNUSED_CHI0 = 0.5  # stands in the points' seeds when starts are given


class Plan:
    """Job number k is the (k // points)-th realization of point k % points, so more realizations only add numbers."""

    def __init__(self, model: Model, grid: Any = None, start: Any = None, **given: Any) -> None:
        settings = checked_settings(model, **given)
        self.model, self.scheme, self.saved_variables = model, settings.scheme, settings.scheme.saved_variables()
        self.space = Points(model, grid, settings.seed, chi0=settings.chi0 if start is None else UNUSED_CHI0)
        self.grid, self.shape, self.points = self.space.grid, self.space.shape, self.space.size
        chosen = None if given.get("realizations", REALIZATIONS) is REALIZATIONS else given["realizations"]
        self.starts = None if start is None else Starts(self.scheme, start, self.space, settings.numbers, chosen)
        self.settings = dataclasses.replace(settings, numbers=self.starts.numbers) if self.starts else settings
        self.size = self.points * self.settings.realizations
        self.row = rows_of(dict.fromkeys(self.scheme.observables, np.zeros(0)), np.zeros((0, settings.samples))).dtype
        self.most_n = max(self.space.columns["n"][1]) if "n" in self.space.columns else model.n
        self._check_memory()

        self.templates = np.zeros(self.points, self.scheme.job_type)
        self.sizes = np.zeros(self.points, np.int64)  # n
        self.seconds = np.zeros(self.points)  # on one core, roughly; 0 marks an impossible point
        self.work = np.zeros(self.points)  # in the scheme's unit
        self.windows = np.full((self.points, 2), np.nan)
        self.seeds = self.space.seeds()
        for point, at_point, values in self.space.possible():
            self._fill(point, at_point, values["chi0"])

    def saved_shape(self, name: str) -> tuple[int, ...]:
        sizes = {"time": self.settings.samples, "snapshot": len(self.scheme.save_at.times), "particle": self.most_n}
        return tuple(sizes[dimension] for dimension in self.saved_variables[name].dimensions)

    @property
    def job_bytes(self) -> int:
        """Of one job's results."""
        return self.row.itemsize + sum(8 * math.prod(self.saved_shape(name)) for name in self.saved_variables)

    def _check_memory(self) -> None:
        """The results are held as they come, as a Dataset, and as a file; a sweep's are also widened to floats."""
        cause, times = f"{self.size:,} realizations with {self.settings.samples} samples", self.scheme.save_at.times
        cause += f" and {len(times):,} snapshots of n = {self.most_n}" * bool(times) + " each"
        checks.fits_in_memory(cause, self.size * (3 * self.job_bytes + 3 * self.row.itemsize * bool(self.grid) + 200))

    def _fill(self, point: int, model: Model, chi0: float) -> None:
        window = self.windows[point] = self.settings.window(model)
        if (last := max(self.scheme.save_at.times[-1:], default=0)) > window[1] * (1 + 1e-12):
            raise ValueError(f"snapshots must be at most t_end = {window[1]:g}, not {last:g}")
        job = self.scheme.job(model, chi0, self.seeds[point], window, self.settings.samples)
        self.templates[point], self.work[point], self.seconds[point], self.sizes[point] = *job, model.n
        if self.starts:
            self.starts.check(point, self.templates[point])

    @property
    def needs(self) -> Needs:
        return Needs(self.scheme, self.settings.backend, self.size, int(self.sizes.max()))

    @property
    def worker_bytes(self) -> int:
        return self.scheme.bytes_per_particle * int(self.sizes.max()) * (2 if self.scheme.save_at.times else 1)

    def jobs(self, numbers: np.ndarray) -> np.ndarray:
        jobs, numbering = self.templates[numbers % self.points], self.settings.numbers
        jobs["realization"] = numbering.start + numbers // self.points * numbering.step
        return jobs

    def states(self, numbers: np.ndarray, paused: dict[int, State]) -> dict[int, State]:
        """By place in `numbers`, those of the jobs that are paused or have a given start."""
        if self.starts:
            return {
                k: paused.get(number) or {"start": self.starts.state(number % self.points, number // self.points)}
                for k, number in enumerate(numbers.tolist())
            }
        return {k: paused[number] for k, number in enumerate(numbers.tolist() if paused else ()) if number in paused}

    def schedule(self) -> np.ndarray:
        """The numbers of all possible jobs: alike ones together, and the long ones first."""
        order = np.lexsort((-self.seconds, -self.sizes))
        order = order[self.seconds[order] > 0]
        return (order[:, None] + self.points * np.arange(self.settings.realizations)).ravel()

    @property
    def common_window(self) -> tuple[Any, Any] | None:
        """t_burn and t_end, unless each point has its own."""
        return None if self.grid and self.settings.t_end is None else self.settings.window(self.model)

    def _start_summary(self, count: int, places: Any) -> str:
        assert self.starts
        values = list(grids.points(self.space.fixed, self.grid))
        return self.starts.summary({k: grids.point_seed(0, values[k]) for k in places if self.seconds[k]}, count)

    def attributes(self, decisive: bool = False) -> dict[str, Any]:
        """The arguments that repeat the run, but for the grid, the back end and what is watched."""
        run = self.settings
        times = self.common_window or (run.t_burn, run.t_end)
        found = self.space.attributes()
        found |= {"realizations": run.realizations, **dict(zip(self.scheme.clock.names, times, strict=True))}
        found |= {"seed": run.seed if run.seed < 2**63 else str(run.seed)}
        found |= {**self.scheme.options(decisive), "samples": run.samples, "numbering": numbering(run.numbers)}
        if self.starts:
            found |= {"chi0": None, "start": self._start_summary(run.realizations, range(self.points))}
            found |= {"seed": None} if decisive and self.scheme.deterministic else {}
            found |= {} if decisive else {"start_source": self.starts.source}
        return {name: value for name, value in found.items() if value is not None}

    def identity(self) -> dict[str, Any]:
        """All that a job's numbers depend on. Work is reused where this is equal."""
        found, (times, counts) = self.attributes(decisive=True), self.scheme.save_at[:2]
        del found["realizations"]
        more = {"snapshots": list(times), "counts": counts, "grid": self.grid and grids.fingerprint(self.grid)}
        return found | {name: value for name, value in more.items() if value} | {"engine": self.scheme.name}

    def places(self, identity: dict[str, Any], grid: grids.Grid) -> np.ndarray:
        """The number here of each point of stored work. A ValueError says why that work does not belong here."""
        wanted, stored = self.identity(), self.scheme.implied | identity
        if ("grid" in stored) != bool(self.grid):
            raise ValueError("from other settings (another grid)")
        if ("start" in stored) != bool(self.starts):
            raise ValueError("from other settings (another start)")
        apart = {"start", *(("grid", *self.space.fixed) if self.grid else ())}
        for name in (name for name in ("model", *wanted, *stored) if name not in apart):
            if stored.get(name) != wanted.get(name):
                raise grids.other_settings(name, stored.get(name), wanted.get(name))
        places = grids.places(self.space.fixed, self.grid, {"chi0": UNUSED_CHI0} | stored, grid) if grid else [0]
        if self.starts and stored["start"] != self._start_summary(int(stored["start"].partition(":")[0]), places):
            raise ValueError("from other settings (another start)")
        return np.array(places)

    def renumbered(self, numbers: np.ndarray, places: np.ndarray) -> np.ndarray:
        return numbers // places.size * self.points + places[numbers % places.size]


def numbering(numbers: range) -> str | None:
    """FIRST::STEP, unless the realizations are 0, 1, 2, ..."""
    return None if (numbers.start, numbers.step) == (0, 1) else f"{numbers.start}::{numbers.step}"
