"""A run as a list of jobs: each realization of each point. An ensemble is a sweep of one point."""

import dataclasses
import hashlib
import json
import math
import warnings
from typing import Any

import numpy as np

from .. import _checks, _jobs
from .._ehrenfest import jobs as walks
from .._ehrenfest.model import Ehrenfest
from .._engine import reference_row, row_type
from .._layout import JOB
from .._model import event_rate, visit_rate
from .grid import Grid, point_seed, points
from .settings import Model, Settings, window, window_names

BYTES_PER_PARTICLE = 200  # state and work space, with room for a copy that is being saved


class Plan:
    """Job number k is realization k // points of point k % points, so more realizations only add numbers."""

    def __init__(self, model: Model, settings: Settings, grid: Grid | None = None) -> None:
        self.model, self.settings, self.grid = model, settings, grid or {}
        self.shape = tuple(axis.size for axis in self.grid.values())
        self.points = math.prod(self.shape)
        self.size = self.points * settings.realizations
        if settings.kind == "ehrenfest":
            self.row = walks.walk_row(settings.samples, settings.target is not None)
        elif settings.kind == "stepped":
            self.row = row_type(settings.samples)
        else:
            self.row = reference_row(settings.samples, settings.kind == "events")
        cause = f"{self.size:,} realizations with {settings.samples} samples each"
        _checks.fits_in_memory(cause, self.size * ((6 if grid else 3) * self.row.itemsize + 32))

        self.templates = np.zeros(self.points, walks.WALK if settings.kind == "ehrenfest" else JOB)
        self.seconds = np.zeros(self.points)  # on one core, roughly; 0 marks an impossible point
        self.work = np.zeros(self.points)  # gate visits, or the urn's steps
        self.windows = np.full((self.points, 2), np.nan)
        self.seeds = np.zeros(self.points, np.int64)
        if grid:
            self._fill_grid()
        else:
            self._fill(0, model, settings.chi0, settings.seed)

    def _fill_grid(self) -> None:
        refusals = []
        for point, parameters in enumerate(points(self.model, self.settings.chi0, self.grid)):
            seed = self.seeds[point] = point_seed(self.settings.seed, parameters)
            chi0 = parameters.pop("chi0")
            try:
                model = type(self.model)(**parameters)
            except ValueError as error:
                refusals.append(str(error))
            else:
                self._fill(point, model, chi0, seed)
        if len(refusals) == self.points:
            raise ValueError(f"grid has no possible point: {refusals[0]}")
        if refusals:
            count = f"{len(refusals):,} of the {self.points:,} points"
            warnings.warn(f"{count} are impossible and give NaN; the first: {refusals[0]}", stacklevel=5)

    def _fill(self, point: int, model: Model, chi0: float, seed: int) -> None:
        run = self.settings
        t_burn, t_end = self.windows[point] = window(run, model)
        if isinstance(model, Ehrenfest):
            self.templates[point] = walks.walk_job(model, chi0, seed, t_burn, t_end, run.samples, run.target)
            self.work[point], self.seconds[point] = t_end, 1e-6 + 6e-9 * t_end
            return
        job = _jobs.table_job(model, run.gate, run.dt)[0]
        _jobs.set_start(job, chi0, seed)
        if run.kind == "events":
            job["t_burn"], job["t_end"], job["samples"] = t_burn, t_end, run.samples
            t_end = t_end / event_rate(model)
            _jobs.check_reach(job, "events_end", t_end)
        else:
            _jobs.set_window(job, t_burn, t_end, run.samples)
        self.templates[point], self.work[point] = job, visit_rate(model) * t_end
        by_event = 3e-3 + 2e-7 * event_rate(model) * t_end
        self.seconds[point] = _jobs.cpu_seconds(job) if run.kind == "stepped" else by_event

    @property
    def largest(self) -> int:
        """What a back end is chosen by: the most particles, or the number of walkers."""
        return self.size if self.settings.kind == "ehrenfest" else int(self.templates["n"].max())

    def check_memory(self, workers: int) -> None:
        if self.settings.kind != "ehrenfest":
            running = min(workers, self.size)
            _checks.fits_in_memory(
                f"n = {self.largest} on {running} workers", BYTES_PER_PARTICLE * self.largest * running
            )

    def jobs(self, numbers: np.ndarray) -> np.ndarray:
        jobs = self.templates[numbers % self.points]
        jobs["realization"] = numbers // self.points
        return jobs

    def schedule(self) -> np.ndarray:
        """The numbers of all possible jobs: alike ones together, and the long ones first."""
        order = np.lexsort((-self.seconds, -self.templates["n"].astype(np.int64)))
        order = order[self.seconds[order] > 0]
        return (order[:, None] + self.points * np.arange(self.settings.realizations)).ravel()

    @property
    def common_window(self) -> tuple[Any, Any] | None:
        """t_burn and t_end, unless each point has its own."""
        return None if self.grid and self.settings.t_end is None else window(self.settings, self.model)

    def attributes(self) -> dict[str, Any]:
        """The arguments that repeat the run, but for the grid and the back end."""
        run = self.settings
        times = self.common_window or (run.t_burn, run.t_end)
        found = {"model": type(self.model).__name__.lower(), **dataclasses.asdict(self.model)}
        found |= {"realizations": run.realizations, **dict(zip(window_names(run.kind), times, strict=True))}
        found |= {"chi0": run.chi0, "seed": run.seed if run.seed < 2**63 else str(run.seed)}
        found |= {"gate": None if run.kind == "ehrenfest" else run.gate, "dt": run.dt}
        found |= {"samples": run.samples, "target": run.target}
        return {name: value for name, value in found.items() if value is not None and name not in self.grid}

    def identity(self) -> dict[str, Any]:
        """All that a job's numbers depend on. Work is reused where this is equal."""
        free = ["realizations"] + ["dt"] * (self.settings.gate == "exact")
        found = {name: value for name, value in self.attributes().items() if name not in free}
        if self.grid:
            values = json.dumps([axis.tolist() for axis in self.grid.values()])
            found["grid"] = f"{' x '.join(self.grid)} #{hashlib.sha256(values.encode()).hexdigest()[:16]}"
        return found | {"engine": self.settings.kind}
