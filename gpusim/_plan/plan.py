"""A run as a list of jobs: each realization of each point. An ensemble is a sweep of one point."""

import dataclasses
import math
import warnings
from typing import Any

import numpy as np

from .._base import checks
from .._base.backends import Needs
from .._base.engine import rows_of
from .._base.model import Model
from .grid import Grid, as_run, checked_grid, fingerprint, point_seed, points
from .settings import checked_settings


class Plan:
    """Job number k is realization k // points of point k % points, so more realizations only add numbers."""

    def __init__(self, model: Model, grid: Any = None, **given: Any) -> None:
        settings = self.settings = checked_settings(model, **given)
        self.model, self.scheme = model, settings.scheme
        self.typed_grid = {} if grid is None else checked_grid(type(model), grid)
        self.grid = {name: [as_run(name, value) for value in axis] for name, axis in self.typed_grid.items()}
        values = dataclasses.asdict(model) | {"chi0": settings.chi0}
        self.fixed = {name: as_run(name, value) for name, value in values.items()} if grid else values
        self.shape = tuple(map(len, self.grid.values()))
        self.points = math.prod(self.shape)
        self.size = self.points * settings.realizations
        self.row = rows_of(dict.fromkeys(self.scheme.observables, np.zeros(0)), np.zeros((0, settings.samples))).dtype
        cause = f"{self.size:,} realizations with {settings.samples} samples each"
        checks.fits_in_memory(cause, self.size * ((6 if grid else 3) * self.row.itemsize + 32))

        self.templates = np.zeros(self.points, self.scheme.job_type)
        self.sizes = np.zeros(self.points, np.int64)  # n
        self.seconds = np.zeros(self.points)  # on one core, roughly; 0 marks an impossible point
        self.work = np.zeros(self.points)  # in the scheme's unit
        self.windows = np.full((self.points, 2), np.nan)
        self.seeds = np.zeros(self.points, np.int64)
        if grid:
            self._fill_grid()
        else:
            self._fill(0, model, settings.chi0, settings.seed)

    def _fill_grid(self) -> None:
        refusals = []
        for point, parameters in enumerate(points(self.fixed, self.grid)):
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
            warnings.warn(f"{count} are impossible and give NaN; the first: {refusals[0]}", stacklevel=4)

    def _fill(self, point: int, model: Model, chi0: float, seed: int) -> None:
        window = self.windows[point] = self.settings.window(model)
        job = self.scheme.job(model, chi0, seed, window, self.settings.samples)
        self.templates[point], self.work[point], self.seconds[point], self.sizes[point] = *job, model.n

    @property
    def needs(self) -> Needs:
        return Needs(self.scheme, self.settings.backend, self.size, int(self.sizes.max()))

    @property
    def worker_bytes(self) -> int:
        return self.scheme.bytes_per_particle * int(self.sizes.max())

    def jobs(self, numbers: np.ndarray) -> np.ndarray:
        jobs = self.templates[numbers % self.points]
        jobs["realization"] = numbers // self.points
        return jobs

    def schedule(self) -> np.ndarray:
        """The numbers of all possible jobs: alike ones together, and the long ones first."""
        order = np.lexsort((-self.seconds, -self.sizes))
        order = order[self.seconds[order] > 0]
        return (order[:, None] + self.points * np.arange(self.settings.realizations)).ravel()

    @property
    def common_window(self) -> tuple[Any, Any] | None:
        """t_burn and t_end, unless each point has its own."""
        return None if self.grid and self.settings.t_end is None else self.settings.window(self.model)

    def attributes(self, decisive: bool = False) -> dict[str, Any]:
        """The arguments that repeat the run, but for the grid and the back end."""
        run = self.settings
        times = self.common_window or (run.t_burn, run.t_end)
        found = {"model": self.model._about.name, **self.fixed}
        found |= {"realizations": run.realizations, **dict(zip(self.scheme.clock.names, times, strict=True))}
        found |= {"seed": run.seed if run.seed < 2**63 else str(run.seed)}
        found |= {**self.scheme.options(decisive), "samples": run.samples}
        return {name: value for name, value in found.items() if value is not None and name not in self.grid}

    def identity(self) -> dict[str, Any]:
        """All that a job's numbers depend on. Work is reused where this is equal."""
        found = self.attributes(decisive=True)
        del found["realizations"]
        if self.grid:
            found["grid"] = fingerprint(self.grid)
        return found | {"engine": self.scheme.name}

    def places(self, identity: dict[str, Any], grid: Grid) -> np.ndarray:
        """The number here of each point of stored work. A ValueError says why that work does not belong here."""
        wanted, stored = self.identity(), self.scheme.implied | identity
        if ("grid" in stored) != bool(self.grid):
            raise ValueError("from other settings (another grid)")
        apart = {"grid", *self.fixed} if self.grid else set()
        for name in (name for name in ("model", *wanted, *stored) if name not in apart):
            if stored.get(name) != wanted.get(name):
                raise ValueError(f"from other settings ({name} = {stored.get(name)!r}, not {wanted.get(name)!r})")
        places = np.zeros((), np.int64)
        for name in grid | self.fixed if self.grid else ():
            here = {value: k for k, value in enumerate(self.grid.get(name, [self.fixed[name]]))}
            values = [as_run(name, value) for value in (grid[name] if name in grid else [stored[name]])]
            for value in (value for value in values if value not in here):
                if name in grid or name in self.grid:
                    raise ValueError(f"from another grid, whose points at {name} = {value} this one would drop")
                raise ValueError(f"from other settings ({name} = {value!r}, not {self.fixed[name]!r})")
            stride = math.prod(self.shape[list(self.grid).index(name) + 1 :]) if name in self.grid else 0
            places = np.add.outer(places, [stride * here[value] for value in values])
        return places.ravel()

    def renumbered(self, numbers: np.ndarray, places: np.ndarray) -> np.ndarray:
        return numbers // places.size * self.points + places[numbers % places.size]
