"""Rows as an xarray.Dataset, and back."""

import json
from typing import Any

import numpy as np
import xarray as xr

from .._base import origins
from .._version import __version__
from . import grid as grids
from .plan import Plan
from .reading import swept
from .results import Results

FORMAT_VERSION = 1
LONG_NAMES = {"n_left": "particles in the left half", "realization": "realization", "particle": "particle"}


def by_point(plan: Plan, column: np.ndarray) -> np.ndarray:
    """A column of the rows over (*grid, realization, ...), with NaN at the impossible points of a sweep."""
    if not plan.grid:
        return np.ascontiguousarray(column)
    values = column.reshape(-1, plan.points, *column.shape[1:]).swapaxes(0, 1).astype(float, order="C")
    values[plan.seconds == 0] = np.nan
    return values.reshape(*plan.shape, *values.shape[1:])


def _time(plan: Plan) -> tuple[str, np.ndarray, dict[str, str]]:
    clock, samples, window = plan.scheme.clock, plan.settings.samples, plan.common_window
    if window is None:
        return "time", np.linspace(0, 1, samples), {"long_name": f"time / {clock.names[1]}"}
    return "time", plan.scheme.times(window[1], samples), {"long_name": clock.unit}


def _origins(plan: Plan) -> dict[str, Any]:
    kind, numbers, starts = type(plan.model), plan.settings.numbers, plan.starts
    options, settings = origins.unusual(kind, plan.scheme.options(decisive=True)), []
    by_chance = not (starts and plan.scheme.deterministic)
    draws = np.tile(np.array(numbers, np.uint64) * np.uint64(by_chance), (plan.points, 1))
    for point, values in enumerate(grids.points(plan.space.fixed, plan.grid)):
        values |= dict(zip(plan.scheme.clock.names, plan.windows[point], strict=True)) | options
        settings.append(values if plan.seconds[point] else None)
        if starts and plan.seconds[point]:
            del values["chi0"]
            draws[point] += starts.each_digest(point, numbers)
    sizes = dict(zip(plan.space.dimensions, plan.shape, strict=True)) | {"realization": len(numbers)}
    return origins.variables(kind, settings, [seed * by_chance for seed in plan.seeds], draws, sizes)


def stamp(identity: dict[str, Any]) -> dict[str, Any]:
    """The attributes that make a Dataset one of gpusim's files."""
    return {"gpusim_version": __version__, "format_version": FORMAT_VERSION, "identity": json.dumps(identity)}


def to_dataset(results: Results) -> xr.Dataset:
    plan, axes = results.plan, results.plan.space.dimensions
    variables = {
        name: ((*axes, "realization", *["time"] * (name == "n_left")), by_point(plan, results.rows[name]))
        for name in plan.row.names or ()
    }
    for name, saved_variables in plan.saved_variables.items():
        variables[name] = (*axes, "realization", *saved_variables.dimensions), by_point(plan, results.recording[name])
    coords = {**plan.space.coordinates(), "realization": np.array(plan.settings.numbers), "time": _time(plan)}
    if times := plan.scheme.save_at.times:
        coords["snapshot"] = "snapshot", np.array(times), {"long_name": plan.scheme.clock.unit}
    if any("particle" in saved_variables.dimensions for saved_variables in plan.saved_variables.values()):
        coords["particle"] = np.arange(plan.most_n)
    if plan.common_window is None:
        for name, window in zip(plan.scheme.clock.names, plan.windows.T, strict=True):
            coords[name] = axes, window.reshape(plan.shape)
    attrs = plan.attributes() | results.computers() | stamp(plan.identity())
    dataset = xr.Dataset(variables | _origins(plan), coords, attrs)
    long_names = dict(zip(plan.scheme.clock.names, plan.scheme.clock.long_names, strict=True))
    long_names |= (
        LONG_NAMES
        | plan.scheme.observables
        | {name: saved_variables.long_name for name, saved_variables in plan.saved_variables.items()}
    )
    for key, variable in dataset.variables.items():
        variable.attrs.setdefault("long_name", long_names.get(str(key)))
    return dataset


def stored_grid(stored: xr.Dataset, identity: dict[str, Any]) -> grids.Grid:
    """A ValueError says that it is no longer the grid of the identity."""
    if "grid" not in identity:
        return {}
    grid = {}
    for key in identity["grid"].rpartition(" #")[0].split(" x "):
        names = [name + "_shape" * (name + "_shape" in stored.coords) for name in key.split(",")]
        if all(name in stored.coords and stored[name].ndim == 1 for name in names):
            rows = zip(*(stored[name].values.tolist() for name in names), strict=False)
            grid[key] = [list(row) if "," in key else row[0] for row in rows]
    if identity["grid"] != grids.fingerprint(grid):
        raise ValueError("it has been changed since it was written")
    return grid


def is_whole(stored: xr.Dataset, plan: Plan, grid: grids.Grid) -> bool:
    """Whether a result with the plan's settings is still as it was made, and no selection from it."""
    numbers, count = plan.settings.numbers, stored.attrs.get("realizations", 0)
    axes: dict[str, Any] = {"realization": numbers.start + numbers.step * np.arange(count), "time": _time(plan)[1]}
    axes |= {"snapshot": plan.scheme.save_at.times} if plan.scheme.save_at.times else {}
    axes |= {"particle": np.arange(np.max(stored.n))} if "particle" in stored.variables else {}
    same_axes = all(name in stored.dims and np.array_equal(stored[name], values) for name, values in axes.items())
    variables = {name for name in stored.data_vars if not origins.is_origin(name)}
    return (
        same_axes
        and variables == {*(plan.row.names or ()), *plan.saved_variables}
        and set(swept(stored)) == {*grids.dimensions(grid)}
    )


def add_stored(results: Results, stored: xr.Dataset, grid: grids.Grid, places: np.ndarray) -> None:
    """Take over a stored result's realizations, of the points at these places in the plan."""
    plan = results.plan
    stored = stored.isel(realization=slice(plan.settings.realizations))
    count = stored.sizes["realization"] * places.size

    def column(name: str, dtype: Any, *dimensions: str) -> np.ndarray:
        values = stored[name].transpose("realization", *grids.dimensions(grid), *dimensions).values
        values = values.reshape(count, *(stored.sizes[dimension] for dimension in dimensions))
        return values if np.dtype(dtype).kind == "f" else np.nan_to_num(values)

    rows = np.zeros(count, plan.row)
    for name in plan.row.names or ():
        rows[name] = column(name, rows[name].dtype, *["time"] * (name == "n_left"))
    recording = {
        name: column(name, saved_variables.dtype, *saved_variables.dimensions)
        for name, saved_variables in plan.saved_variables.items()
    }
    results.add(plan.renumbered(np.arange(count), places), rows, recording)
    results.backends.update(stored.attrs["backend"].split("+"))
    results.hardware.update(stored.attrs["hardware"].split("+"))
