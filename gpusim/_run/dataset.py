"""Rows as an xarray.Dataset, and back."""

import json
from typing import Any

import numpy as np
import xarray as xr

from .._version import __version__
from .plan import Plan
from .runner import Results
from .settings import window_names

FORMAT_VERSION = 1
LONG_NAMES = {
    "chi": "mass displacement: time average of |N_R - N_L| / N",
    "imbalance": "time average of (N_R - N_L) / N",
    "crossing_rate": "crossings between the two halves per unit time",
    "reversal_rate": "bounce-backs per unit time",
    "event_rate": "wall hits, mouth passages and crossings per unit time",
    "window_start": "time of event number events_burn",
    "window_end": "time of event number events_end",
    "passage_time": "first step at which n_left equals target",
    "n_left": "particles in the left half",
    "realization": "realization",
    "point_seed": "the seed with which simulate repeats this point",
    "n": "number of particles N",
    "threshold": "threshold T",
    "radius": "urn radius r",
    "width": "channel width w",
    "length": "channel length l",
    "epsilon": "slowing factor epsilon",
    "chi0": "initial imbalance",
    "t_burn": "start of the averaging window",
    "t_end": "end of the run",
    "events_burn": "events before the averaging window",
    "events_end": "events in the run",
}


def by_point(plan: Plan, column: np.ndarray) -> np.ndarray:
    """A column of the rows over (*grid, realization, ...), with NaN at the impossible points of a sweep."""
    values = column.reshape(-1, plan.points, *column.shape[1:]).swapaxes(0, 1)
    values = values.astype(float if plan.grid else values.dtype, order="C")
    if plan.grid:
        values[plan.seconds == 0] = np.nan
    return values.reshape(*plan.shape, *values.shape[1:])


def _time(plan: Plan) -> tuple[str, np.ndarray, dict[str, str]]:
    kind, samples, window = plan.settings.kind, plan.settings.samples, plan.common_window
    if window is None:
        return "time", np.linspace(0, 1, samples), {"long_name": f"time / {window_names(kind)[1]}"}
    if kind == "ehrenfest":
        return "time", np.array([window[1] * k // (samples - 1) for k in range(samples)]), {"long_name": "steps"}
    if kind == "events":
        return "time", (window[1] * (np.arange(samples) / (samples - 1))).astype(np.int64), {"long_name": "events"}
    return "time", np.linspace(0, window[1], samples), {"long_name": "time"}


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
        for name, times in zip(window_names(plan.settings.kind), plan.windows.T, strict=True):
            coords[name] = axes, times.reshape(plan.shape)
    attrs = plan.attributes() | {
        **results.computers(),
        "gpusim_version": __version__,
        "format_version": FORMAT_VERSION,
        "identity": json.dumps(plan.identity()),
    }
    dataset = xr.Dataset(variables, coords, attrs)
    for key, variable in dataset.variables.items():
        variable.attrs.setdefault("long_name", LONG_NAMES.get(str(key)))
    return dataset


def is_whole(stored: xr.Dataset, plan: Plan) -> bool:
    """Whether a result of the plan's identity is still as it was made, and no selection from it."""
    axes = {**plan.grid, "realization": np.arange(stored.attrs.get("realizations", 0)), "time": _time(plan)[1]}
    same_axes = all(name in stored.dims and np.array_equal(stored[name], values) for name, values in axes.items())
    return same_axes and set(stored.data_vars) == set(plan.row.names or ())


def add_stored(results: Results, stored: xr.Dataset) -> None:
    """Take over the realizations that a stored result of the same identity has."""
    plan = results.plan
    stored = stored.isel(realization=slice(plan.settings.realizations)).transpose("realization", *plan.grid, "time")
    rows = np.zeros(stored.sizes["realization"] * plan.points, plan.row)
    for name in plan.row.names or ():
        values = stored[name].values.reshape(rows[name].shape)
        rows[name] = np.nan_to_num(values) if name == "n_left" else values
    results.add(np.arange(rows.size), rows)
    results.backends.update(stored.attrs["backend"].split("+"))
    results.hardware.update(stored.attrs["hardware"].split("+"))
