"""What a result's origins say, after xarray has joined or selected it."""

import functools
import math

import numpy as np
import xarray as xr

from .._base.model import Model, parameters
from .._base.origins import CHECK, MARK, UNSET, as_number, is_origin
from .._model import MODELS

LOST = "lost"  # a shape that is known not to be the attribute's


def known(result: xr.Dataset) -> xr.DataArray:
    """Where there is an origin. Older releases wrote none, and masking or arithmetic removes it."""
    if MARK not in result or result[MARK].dtype != float:
        return xr.DataArray(False)
    with np.errstate(invalid="ignore"):
        sound, there = result[MARK] % CHECK == 1, result[MARK] > 0  # `fillna(0)` masks too
    return sound if (sound == there).all() else xr.zeros_like(sound)


def _kind(result: xr.Dataset, carried: dict[str, xr.Variable]) -> type[Model]:
    """The model that has just the parameters of which there are values."""
    names = {name for kind in MODELS.values() for name in parameters(kind)}
    present = {name for name in names & carried.keys() if (carried[name] > -np.inf).any()}
    return next((kind for kind in MODELS.values() if parameters(kind).keys() == present), MODELS[result.attrs["model"]])


def _collapsed(values: xr.Variable) -> xr.Variable:
    """Without the dimensions along which it is constant. NaN agrees with anything."""
    for dimension in values.dims[::-1]:
        low, high = (values.reduce(bound.reduce, str(dimension)) for bound in (np.fmin, np.fmax))
        values = values if (low < high).any() else low
    return values


def _stated(result: xr.Dataset, kind: type[Model], name: str) -> xr.Variable | None:
    """What the coordinates or the attributes say, as numbers."""
    shape = name in parameters(kind) and parameters(kind)[name].shape
    if (key := name + "_shape" * shape) in result.coords:
        numbers = np.vectorize(functools.partial(as_number, kind, name), [float])(result[key].values)
        return xr.Variable(result[key].dims, numbers)
    if name in result.attrs and np.ndim(result.attrs[name]) == 0:
        return xr.Variable((), as_number(kind, name, result.attrs[name]))
    return None


def _with_one(result: xr.Dataset, kind: type[Model], name: str, number: float) -> xr.Dataset:
    result = result.drop_vars([name, name + "_shape"], errors="ignore")
    result.attrs.pop(name, None)
    if number > UNSET:
        choices = kind._about.options[name].choices if name in kind._about.options else ()
        shape = name in parameters(kind) and parameters(kind)[name].shape
        whole = choices or (name in parameters(kind) and parameters(kind)[name].whole)
        result.attrs[name] = LOST if shape else choices[int(number)] if choices else int(number) if whole else number
    return result


def restored(result: xr.Dataset) -> xr.Dataset:
    """With the attributes and coordinates that the origins bear out.

    A setting that turns out to vary becomes a coordinate with the attribute `joined`.
    """
    if not (is_known := known(result).variable).any():
        return result
    carried = {
        str(name).removeprefix(MARK + "_"): values.variable.fillna(-np.inf).where(is_known)
        for name, values in result.data_vars.items()
        if is_origin(name) and name != MARK
    }
    kind = _kind(result, carried)
    result = result.assign_attrs(model=kind._about.name)
    for name, values in carried.items():
        stated = _stated(result, kind, name)
        if stated is not None and not (abs(values - stated) > 1e-11 * abs(stated)).any():
            continue
        values = _collapsed(values)
        if name in result.dims:
            if name in result.coords and stated is not None:
                raise ValueError(
                    f"result's coordinate {name} is not what its realizations were run with (origin_{name})"
                )
        elif not values.dims:
            result = _with_one(result, kind, name, float(values.values))
        else:
            result = _with_one(result, kind, name, UNSET)
            result = result.assign_coords({name: (values.dims, values.values, {"joined": True})})
    return result


def joined(result: xr.Dataset, along: str | None = None) -> dict[str, str]:
    """The settings that a join has mixed, anywhere or along one dimension, each with some of its values in words."""
    found = {}
    for name, coordinate in result.coords.items():
        if coordinate.attrs.get("joined") and (along in coordinate.dims if along else coordinate.ndim):
            values = np.unique(coordinate.values[~np.isnan(coordinate.values)])
            words = ["none" if value <= UNSET else f"{value:g}" for value in values[:4]] + ["..."] * (values.size > 4)
            options = any(name in kind._about.options and kind._about.options[name].choices for kind in MODELS.values())
            found[str(name)] = str(name) if options or values.max() > 2**40 else f"{name} ({', '.join(words)})"
    return found


def repeats(result: xr.Dataset) -> xr.DataArray:
    """Which realizations stand earlier in their ensemble too. With no origin, their numbers and averages must tell."""
    marks = result[MARK].where(known(result)) if MARK in result else xr.DataArray(np.nan)
    if "chi" in result and "realization" in result.indexes and not result.indexes["realization"].is_unique:
        rates = [values for name, values in result.data_vars.items() if str(name).endswith("_rate")]
        blend = sum(rates, math.pi * result["realization"] + math.e * result["chi"])
        marks = (-1 - blend).where(marks.isnull(), marks)
    if "realization" not in marks.dims:
        return xr.DataArray(False)
    marks = marks.transpose(..., "realization")
    if not (np.diff(np.sort(marks.values)) == 0).any():
        return xr.DataArray(False)
    keys = [marks.values]  # one seed with other settings is no repeat
    for values in (values for name, values in result.data_vars.items() if is_origin(name) and name != MARK):
        keys.append(np.nan_to_num(values.variable.set_dims(marks.sizes).values, nan=UNSET))
    order, again = np.lexsort(keys), np.zeros(marks.shape, bool)
    ordered = np.take_along_axis(np.array(keys), order[None], -1)
    np.put_along_axis(again, order[..., 1:], (ordered[..., 1:] == ordered[..., :-1]).all(axis=0), -1)
    return xr.DataArray(again, dims=marks.dims)
