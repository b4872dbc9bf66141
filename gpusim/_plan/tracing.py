"""Work out from a result's origins what it was run with, after xarray has joined it to others or selected from it.

`_base/origins.py` says what origins are. The attributes of a joined result are those of its first part, so they may
be wrong for the rest. `restored` corrects them, and the other functions report what a join has mixed or repeated.
"""

import functools
import math

import numpy as np
import xarray as xr

from .._base.model import Model, later_defaults, parameters, sweepable
from .._base.origins import LEAST_DIGEST, MARK, UNSET, as_number, is_origin, known
from .._model import MODELS
from . import dimensions

LOST = "lost"  # Stands for a shape or an array of which only the digest is left.
ABSENT = -np.inf  # Stands for a setting that a realization's model does not have.


def _carried(result: xr.Dataset) -> dict[str, xr.Variable]:
    """Return each setting that has an origin, as numbers. They are NaN where the origins are not known."""
    is_known = known(result).variable
    if not is_known.any():
        return {}
    return {
        str(name).removeprefix(f"{MARK}_"): values.variable.fillna(ABSENT).where(is_known)
        for name, values in result.data_vars.items()
        if is_origin(name) and name != MARK
    }


def _kind(result: xr.Dataset, carried: dict[str, xr.Variable]) -> type[Model]:
    """Return the model that has just the parameters of which there are values, or else that of the attribute."""
    names = {name for kind in MODELS.values() for name in parameters(kind)}
    present = {name for name in names & carried.keys() if (carried[name] > ABSENT).any()}
    exact = [kind for kind in MODELS.values() if parameters(kind).keys() == present]
    older = [kind for kind in MODELS.values() if set(kind._about.first_parameters) == present]
    stated = MODELS[result.attrs["model"]]
    return stated if stated in exact + older else next(iter(exact + older), stated)


def _collapsed(values: xr.Variable) -> xr.Variable:
    """Return the values without the dimensions along which they are constant. NaN agrees with anything."""
    for dimension in values.dims[::-1]:
        low = values.reduce(np.fmin.reduce, str(dimension))
        high = values.reduce(np.fmax.reduce, str(dimension))
        if not (low < high).any():
            values = low
    return values


def _is_shape(kind: type[Model], name: str) -> bool:
    return name in parameters(kind) and parameters(kind)[name].shape


def _coordinate_of(result: xr.Dataset, kind: type[Model], name: str) -> str:
    """Return the name of the coordinate that holds a setting's values. For shapes, `name` holds only the labels."""
    return f"{name}_shape" if _is_shape(kind, name) or f"{name}_shape" in result.coords else name


def _stated(result: xr.Dataset, kind: type[Model], name: str) -> xr.Variable | None:
    """Return what the coordinates or the attributes say of a setting, as numbers, or None if they say nothing."""
    key = _coordinate_of(result, kind, name)
    if key in result.coords:
        to_number = np.vectorize(functools.partial(as_number, kind, name), [float])
        return xr.Variable(result[key].dims, to_number(result[key].values))
    if name not in result.attrs:
        return None
    value = result.attrs[name]
    option = kind._about.options.get(name)
    if option and option.from_start and not isinstance(value, str):
        value = np.atleast_1d(value)  # A netCDF file gives an array of one number back as a scalar.
    return xr.Variable((), as_number(kind, name, value))


def _without(result: xr.Dataset, name: str) -> xr.Dataset:
    """Return the result without what it states of a setting. A dimension of that name keeps its index."""
    keys = [key for key in (name, f"{name}_shape", f"{name}_value") if key not in result.dims]
    result = result.drop_vars(keys, errors="ignore")
    result.attrs = {key: value for key, value in result.attrs.items() if key != name}
    return result


def _as_attribute(kind: type[Model], name: str, number: float) -> str | int | float:
    """Undo `as_number`, as far as that can be done."""
    parameter, option = parameters(kind).get(name), kind._about.options.get(name)
    if option and option.choices:
        return option.choices[int(number)]
    may_be_digest = (parameter and (parameter.shape or parameter.arrays)) or (option and option.from_start)
    if may_be_digest and number >= LEAST_DIGEST:
        return LOST
    return int(number) if parameter and parameter.whole else number


def _with_values(result: xr.Dataset, kind: type[Model], name: str, values: xr.Variable) -> xr.Dataset:
    """Return the result with a setting as an attribute if it has one value, and as a `joined` coordinate if not."""
    key = _coordinate_of(result, kind, name)
    result = _without(result, name)
    if values.dims:
        return result.assign_coords({key: (values.dims, values.values, {"joined": True})})
    if values.values > UNSET:
        result.attrs[name] = _as_attribute(kind, name, float(values.values))
    return result


def _corrected(result: xr.Dataset, kind: type[Model], name: str, values: xr.Variable) -> xr.Dataset:
    """Return the result with one setting as its origins have it."""
    stated = _stated(result, kind, name)
    agrees = stated is not None and not (abs(values - stated) > 1e-11 * abs(stated)).any()
    if agrees and stated is not None and "realization" not in stated.dims:
        return result
    values = _collapsed(values)
    is_pooled = "realization" in values.dims
    if agrees and not is_pooled:
        return result
    is_axis = name in result.dims and name not in dimensions.of_the_model(result)
    has_labels = _coordinate_of(result, kind, name) != name
    if not is_axis or (is_pooled and has_labels):
        return _with_values(result, kind, name, values)
    if name in result.coords and stated is not None:
        raise ValueError(f"result's coordinate {name} is not what its realizations were run with (origin_{name})")
    return result


def _stated_along_realization(result: xr.Dataset, kind: type[Model]) -> dict[str, xr.Variable]:
    """Return the settings whose coordinates a join has laid along `realization`."""
    found = {}
    for name in (*sweepable(kind), *(name for clock in kind._about.clocks for name in clock.names)):
        key = _coordinate_of(result, kind, name)
        if key in result.coords and "realization" in result[key].dims:
            stated = _stated(result, kind, name)
            assert stated is not None
            found[name] = stated
    return found


def restored(result: xr.Dataset) -> xr.Dataset:
    """Return the result with the attributes and coordinates that its origins bear out.

    A setting that turns out to vary where no sweep varied it becomes a coordinate with the attribute `joined`.
    A result without origins is taken at its word.
    """
    carried = _carried(result)
    kind = _kind(result, carried) if carried else MODELS[result.attrs["model"]]
    result = result.assign_attrs(model=kind._about.name)
    defaults = later_defaults(kind)
    for name, values in (carried or _stated_along_realization(result, kind)).items():
        if name in defaults:  # A part that is older than this parameter was run at its default.
            values = values.where(values != ABSENT, as_number(kind, name, defaults[name]))
        result = _corrected(result, kind, name, values)
    return result


def joined(result: xr.Dataset, along: str | None = None) -> dict[str, str]:
    """Return the settings that a join has mixed, anywhere or along one dimension, each with words for a message."""
    found = {}
    for key, coordinate in result.coords.items():
        varies = along in coordinate.dims if along else coordinate.ndim > 0
        if not (coordinate.attrs.get("joined") and varies):
            continue
        name = str(key).removesuffix("_shape")
        values = np.unique(coordinate.values[~np.isnan(coordinate.values)])
        options = [kind._about.options[name] for kind in MODELS.values() if name in kind._about.options]
        if any(option.choices for option in options) or values.max() >= LEAST_DIGEST:
            found[name] = name  # Its numbers are codes, which would tell the user nothing.
            continue
        words = ["none" if value <= UNSET else f"{value:g}" for value in values[:4]]
        found[name] = f"{name} ({', '.join(words)}{', ...' if values.size > 4 else ''})"
    return found


def _marks(result: xr.Dataset) -> xr.DataArray:
    """Return a number for each realization that is equal in repeats, or NaN where nothing tells."""
    marks = result[MARK].where(known(result)) if MARK in result else xr.DataArray(np.nan)
    if "chi" in result and "realization" in result.indexes and not result.indexes["realization"].is_unique:
        # Without an origin, a repeat shows by having the same number and the same averages.
        rates = [values for name, values in result.data_vars.items() if str(name).endswith("_rate")]
        blend = sum(rates, math.pi * result["realization"] + math.e * result["chi"])
        marks = (-1 - blend).where(marks.isnull(), marks)
    return marks


def repeats(result: xr.Dataset) -> xr.DataArray:
    """Return which realizations stand earlier in their ensemble too."""
    marks = _marks(result)
    if "realization" not in marks.dims:
        return xr.DataArray(False)
    marks = marks.transpose(..., "realization")
    if not (np.diff(np.sort(marks.values)) == 0).any():
        return xr.DataArray(False)

    # One seed with other settings is no repeat, so the settings must be equal too.
    keys = [marks.values]
    for name, values in result.data_vars.items():
        if is_origin(name) and name != MARK:
            keys.append(np.nan_to_num(values.variable.set_dims(marks.sizes).values, nan=UNSET))
    order = np.lexsort(keys)
    ordered = np.take_along_axis(np.array(keys), order[None], -1)
    equals_previous = (ordered[..., 1:] == ordered[..., :-1]).all(axis=0)
    is_repeat = np.zeros(marks.shape, bool)
    np.put_along_axis(is_repeat, order[..., 1:], equals_previous, -1)
    return xr.DataArray(is_repeat, dims=marks.dims)
