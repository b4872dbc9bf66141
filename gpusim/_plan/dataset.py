"""Turn the results of a run into an xarray.Dataset, and take a stored Dataset over as results."""

import json
from typing import Any

import numpy as np
import xarray as xr

from .._base import origins
from .._base.model import from_text
from .._version import __version__
from . import dimensions
from . import grid as grids
from .plan import Plan
from .results import Results

FORMAT_VERSION = 1
CHANGED = "it has been changed since it was written"
LONG_NAMES = {
    "n_left": "particles in the left half",
    "realization": "realization",
    "particle": "particle",
    "visit": "gate visit, in the order of their ends",
}


def stamp(identity: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes that make a Dataset one of gpusim's files."""
    return {"gpusim_version": __version__, "format_version": FORMAT_VERSION, "identity": json.dumps(identity)}


def _inner_dimensions(plan: Plan) -> dict[str, tuple[str, ...]]:
    """Return the dimensions of each variable that follow `realization`, as the scheme names them."""
    found: dict[str, tuple[str, ...]] = {
        name: ("time",) if plan.row[name].shape else () for name in plan.row.names or ()
    }
    return found | {name: variable.dimensions for name, variable in plan.saved_variables.items()}


def _by_point(plan: Plan, column: np.ndarray, inner: tuple[str, ...]) -> np.ndarray:
    """Return a variable over (*grid, realization, *inner) from one over (job, *inner).

    In a sweep it is NaN at the impossible points, and wherever a point has fewer urns or channels than the largest.
    """
    if not plan.grid:
        return column if inner == ("visit",) else np.ascontiguousarray(column)  # A log is too large to copy.
    values = column.reshape(plan.settings.realizations, plan.points, *column.shape[1:])
    values = values.swapaxes(0, 1).astype(float, order="C")
    values[~plan.possible] = np.nan
    for axis, dimension in enumerate(inner, start=2):
        if dimension in plan.dimension_sizes:
            is_padding = np.arange(values.shape[axis]) >= plan.dimension_sizes[dimension][:, None]
            np.moveaxis(values, axis, 1)[is_padding] = np.nan
    return values.reshape(*plan.shape, *values.shape[1:])


def _time_coordinate(plan: Plan) -> tuple[str, np.ndarray, dict[str, str]]:
    """Return the times of the samples, or their shares of t_end if each point has its own window."""
    clock, samples = plan.scheme.clock, plan.settings.samples
    if plan.common_window is None:
        return "time", np.linspace(0, 1, samples), {"long_name": f"time / {clock.names[1]}"}
    return "time", plan.scheme.times(plan.common_window[1], samples), {"long_name": clock.unit}


def _particles(plan: Plan, most_n: int) -> np.ndarray:
    return np.array(plan.scheme.save_at.particles) if plan.scheme.save_at.particles else np.arange(most_n)


def _coordinates(plan: Plan, longest_log: int) -> dict[str, Any]:
    found = plan.space.coordinates()
    found["realization"] = np.array(plan.settings.numbers)
    found["time"] = _time_coordinate(plan)
    used = {dimension for inner in _inner_dimensions(plan).values() for dimension in inner}
    if plan.scheme.save_at.times:
        found["snapshot"] = "snapshot", np.array(plan.scheme.save_at.times), {"long_name": plan.scheme.clock.unit}
    if "particle" in used:
        found["particle"] = _particles(plan, plan.most_n)
    if "visit" in used:
        found["visit"] = "visit", np.arange(longest_log), {"length": longest_log}  # The length shows a later cut.
    for dimension, long_name in plan.model._about.dimensions.items():
        if dimension in used:
            name = dimensions.unclashed(dimension, plan.space.columns)
            found[name] = name, np.arange(plan.dimension_size(dimension)), {"long_name": long_name}
    if plan.common_window is None:
        for name, window in zip(plan.scheme.clock.names, plan.windows.T, strict=True):
            found[name] = plan.space.dimensions, window.reshape(plan.shape)
    return found


def _origins(plan: Plan) -> dict[str, Any]:
    """Return the variables that say what each realization was run with."""
    kind, numbers, starts = plan.space.kind, plan.settings.numbers, plan.starts
    options = origins.unusual(kind, plan.scheme.options(decisive=True))
    if starts and plan.scheme.deterministic:  # Then neither the seed nor a realization's number matters.
        seeds = [0] * plan.points
        draws = np.zeros((plan.points, len(numbers)), np.uint64)
    else:
        seeds = plan.seeds
        draws = np.tile(np.array(numbers, np.uint64), (plan.points, 1))

    settings: list[dict[str, Any] | None] = []
    for point, (values, is_possible) in enumerate(zip(plan.space.values(), plan.possible, strict=True)):
        values |= zip(plan.scheme.clock.names, plan.windows[point], strict=True)
        values |= options
        if starts and is_possible:
            del values["chi0"]
            draws[point] += starts.each_digest(point, numbers)
        settings.append(values if is_possible else None)
    sizes = dict(zip(plan.space.dimensions, plan.shape, strict=True)) | {"realization": len(numbers)}
    return origins.variables(kind, settings, seeds, draws, sizes)


def _attributes(results: Results) -> dict[str, Any]:
    plan, save_at = results.plan, results.plan.scheme.save_at
    found = plan.attributes()
    found |= {name: value for name, value in plan.scheme.options().items() if isinstance(value, np.ndarray)}
    if save_at.visits:
        found["visits"] = "all" if save_at.visits is True else save_at.visits
    if save_at.particles:
        found["particles"] = np.array(save_at.particles)
    return found | results.computers() | stamp(plan.identity())


def to_dataset(results: Results) -> xr.Dataset:
    """Return the finished results as the Dataset that `simulate` and `sweep` return."""
    plan = results.plan
    columns, variables = results.columns(), {}
    for name, inner in _inner_dimensions(plan).items():
        column = results.logs.padded(name) if inner == ("visit",) else columns[name]
        names = [dimensions.unclashed(dimension, plan.space.columns) for dimension in inner]
        variables[name] = (*plan.space.dimensions, "realization", *names), _by_point(plan, column, inner)
    dataset = xr.Dataset(variables | _origins(plan), _coordinates(plan, results.logs.longest), _attributes(results))

    long_names = dict(zip(plan.scheme.clock.names, plan.scheme.clock.long_names, strict=True))
    long_names |= LONG_NAMES | plan.scheme.observables
    long_names |= {name: variable.long_name for name, variable in plan.saved_variables.items()}
    for key, variable in dataset.variables.items():
        variable.attrs.setdefault("long_name", long_names.get(str(key)))
    return dataset


def stored_grid(stored: xr.Dataset, identity: dict[str, Any]) -> grids.Grid:
    """Return the grid that a stored result's coordinates describe. Raise a ValueError if its identity has another."""
    if "grid" not in identity:
        return {}
    grid = {}
    for key in grids.keys_in(identity["grid"]):
        names = [f"{name}_shape" if f"{name}_shape" in stored.coords else name for name in grids.names_in(key)]
        if all(name in stored.coords and stored[name].ndim == 1 for name in names):
            columns = [[from_text(value) for value in stored[name].values.tolist()] for name in names]
            grid[key] = [list(row) for row in zip(*columns, strict=False)] if grids.has_rows(key) else columns[0]
    if identity["grid"] != grids.fingerprint(grid):
        raise ValueError(CHANGED)
    return grid


def _whole_axes(stored: xr.Dataset, plan: Plan, grid: grids.Grid) -> dict[str, Any]:
    """Return the coordinates along the inner dimensions that a result with the plan's settings and this grid has."""
    identity = json.loads(stored.attrs["identity"])
    count = int(stored.attrs.get("realizations", 0))
    found: dict[str, Any] = {
        "realization": range(count) if plan.was_numbered_from_zero(identity) else plan.first_numbers(count),
        "time": _time_coordinate(plan)[1],
    }
    used = {dimension for inner in _inner_dimensions(plan).values() for dimension in inner}
    swept = grids.columns(grid)
    if plan.scheme.save_at.times:
        found["snapshot"] = plan.scheme.save_at.times
    if "particle" in used:
        found["particle"] = _particles(plan, max(swept["n"][1]) if "n" in swept else int(stored.attrs.get("n", 0)))
    if "visit" in used:
        found["visit"] = np.arange(stored["visit"].attrs.get("length", 0)) if "visit" in stored.coords else ()
    if used & plan.dimension_sizes.keys():
        places = plan.places(identity, grid)
        for dimension in used & plan.dimension_sizes.keys():
            found[dimensions.unclashed(dimension, swept)] = np.arange(plan.dimension_sizes[dimension][places].max())
    return found


def is_whole(stored: xr.Dataset, plan: Plan, grid: grids.Grid) -> bool:
    """Return whether a result with the plan's settings is still as it was made, and is no selection from that."""
    variables = {name for name in stored.data_vars if not origins.is_origin(name)}
    if variables != _inner_dimensions(plan).keys() or set(dimensions.swept(stored)) != set(grids.dimensions(grid)):
        return False
    axes = _whole_axes(stored, plan, grid)
    return all(name in stored.dims and np.array_equal(stored[name], values) for name, values in axes.items())


def add_stored(results: Results, stored: xr.Dataset, grid: grids.Grid, places: np.ndarray) -> None:
    """Take over the realizations of a stored result, whose points have these places in the plan."""
    plan = results.plan
    stored = stored.isel(realization=slice(plan.settings.realizations))
    count = stored.sizes["realization"] * places.size
    inner_dimensions, swept = _inner_dimensions(plan), grids.columns(grid)

    def column(name: str, dtype: Any) -> np.ndarray:
        inner = [dimensions.unclashed(dimension, swept) for dimension in inner_dimensions[name]]
        values = stored[name].transpose("realization", *grids.dimensions(grid), *inner).values
        values = values.reshape(count, *(stored.sizes[dimension] for dimension in inner))
        return values if np.dtype(dtype).kind == "f" else np.nan_to_num(values)

    rows = np.zeros(count, plan.row)
    for name in plan.row.names or ():
        rows[name] = column(name, rows[name].dtype)
    recording = {name: column(name, variable.dtype) for name, variable in plan.saved_variables.items()}
    results.add(plan.renumbered(np.arange(count), places), rows, recording)
    results.backends.update(stored.attrs["backend"].split("+"))
    results.hardware.update(stored.attrs["hardware"].split("+"))
