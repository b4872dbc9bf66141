"""Rows as an xarray.Dataset, and back."""

import json
from typing import Any

import numpy as np
import xarray as xr

from .._base.model import sweepable
from .._version import __version__
from .grid import Grid
from .plan import Plan
from .reading import swept
from .results import Results

FORMAT_VERSION = 1
LONG_NAMES = {
    "n_left": "particles in the left half",
    "realization": "realization",
    "point_seed": "the seed with which simulate repeats this point",
}


def by_point(plan: Plan, column: np.ndarray) -> np.ndarray:
    """A column of the rows over (*grid, realization, ...), with NaN at the impossible points of a sweep."""
    values = column.reshape(-1, plan.points, *column.shape[1:]).swapaxes(0, 1)
    values = values.astype(float if plan.grid else values.dtype, order="C")
    if plan.grid:
        values[plan.seconds == 0] = np.nan
    return values.reshape(*plan.shape, *values.shape[1:])


def _time(plan: Plan) -> tuple[str, np.ndarray, dict[str, str]]:
    clock, samples, window = plan.scheme.clock, plan.settings.samples, plan.common_window
    if window is None:
        return "time", np.linspace(0, 1, samples), {"long_name": f"time / {clock.names[1]}"}
    return "time", plan.scheme.times(window[1], samples), {"long_name": clock.unit}


def to_dataset(results: Results) -> xr.Dataset:
    plan, axes = results.plan, tuple(results.plan.grid)
    variables = {
        name: ((*axes, "realization", *["time"] * (name == "n_left")), by_point(plan, results.rows[name]))
        for name in plan.row.names or ()
    }
    coords: dict[str, Any] = {**plan.grid, "realization": np.arange(plan.settings.realizations), "time": _time(plan)}
    if axes:
        coords["point_seed"] = axes, plan.seeds.reshape(plan.shape)
    if plan.common_window is None:
        for name, times in zip(plan.scheme.clock.names, plan.windows.T, strict=True):
            coords[name] = axes, times.reshape(plan.shape)
    attrs = plan.attributes() | {
        **results.computers(),
        "gpusim_version": __version__,
        "format_version": FORMAT_VERSION,
        "identity": json.dumps(plan.identity()),
    }
    dataset = xr.Dataset(variables, coords, attrs)
    long_names = {name: parameter.long_name for name, parameter in sweepable(type(plan.model)).items()}
    long_names |= dict(zip(plan.scheme.clock.names, plan.scheme.clock.long_names, strict=True))
    long_names |= LONG_NAMES | plan.scheme.observables
    for key, variable in dataset.variables.items():
        variable.attrs.setdefault("long_name", long_names.get(str(key)))
    return dataset


def stored_grid(stored: xr.Dataset) -> Grid:
    return {name: stored[name].values.tolist() for name in swept(stored)}


def is_whole(stored: xr.Dataset, plan: Plan) -> bool:
    """Whether a result with the plan's settings is still as it was made, and no selection from it."""
    axes = {"realization": np.arange(stored.attrs.get("realizations", 0)), "time": _time(plan)[1]}
    same_axes = all(name in stored.dims and np.array_equal(stored[name], values) for name, values in axes.items())
    return same_axes and set(stored.data_vars) == set(plan.row.names or ())


def add_stored(results: Results, stored: xr.Dataset, places: np.ndarray) -> None:
    """Take over a stored result's realizations, of the points at these places in the plan."""
    plan = results.plan
    stored = stored.isel(realization=slice(plan.settings.realizations)).transpose("realization", *swept(stored), "time")
    rows = np.zeros(stored.sizes["realization"] * places.size, plan.row)
    for name in plan.row.names or ():
        values = stored[name].values.reshape(rows[name].shape)
        rows[name] = np.nan_to_num(values) if name == "n_left" else values
    results.add(plan.renumbered(np.arange(rows.size), places), rows)
    results.backends.update(stored.attrs["backend"].split("+"))
    results.hardware.update(stored.attrs["hardware"].split("+"))
