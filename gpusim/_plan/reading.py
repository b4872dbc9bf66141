"""Read a result back, also one that has been sliced, masked or joined to others with xarray."""

from typing import Any

import numpy as np
import xarray as xr

from .._base import model
from .._base.checks import shown
from .._base.origins import MARK, SEARCHED
from .._model import MODELS
from . import tracing

OWN_DIMENSIONS = ("realization", "time", "snapshot", "particle", "phase", "statistic", "displacement")


def tidied(result: Any, *variables: str) -> xr.Dataset:
    """The result in memory, in its usual order and with its true settings, once it has these variables."""
    if not isinstance(result, xr.Dataset):
        raise ValueError(f"result must be a Dataset from gpusim, not {shown(type(result).__name__)}")
    if result.attrs.get("model") not in MODELS:
        raise ValueError("result has no attribute 'model': it is not from gpusim, or was reshaped without its attrs")
    for name in variables:
        if name not in result.variables and name not in result.dims:
            raise ValueError(f"result has no {name}")
    result = tracing.restored(result.compute())
    for dimension in set(swept(result)) - model.sweepable(kind(result)).keys():  # as after concat(points, "run")
        along = [
            name
            for name in model.sweepable(kind(result))
            if name in result.coords and result[name].dims == (dimension,) and name not in tracing.joined(result)
        ]
        if len(along) == 1:
            result = result.swap_dims({dimension: along[0]})
    if "realization" in result.coords and not result["realization"].dims:
        result = result.expand_dims("realization")
    if "time" in result.indexes and not result.indexes["time"].is_monotonic_increasing:
        result = result.sortby("time")
    return result.transpose(*swept(result), *(name for name in OWN_DIMENSIONS if name in result.dims), ...)


def swept(result: xr.Dataset) -> list[str]:
    """The dimensions that tell ensembles apart. Those that only variables added later have do not count."""
    own = [variable for name, variable in result.data_vars.items() if name in ("chi", "n_left", "x", "lifetime")]
    order = max(own or result.data_vars.values(), key=lambda variable: variable.ndim, default=result).dims
    return [str(name) for name in order if name not in OWN_DIMENSIONS]


def setting(result: xr.Dataset, name: str) -> xr.DataArray:
    for key in (name + "_shape", name):
        if key in result.variables:
            return result[key]
    if name in result.dims:  # the attribute of that name is the first part's only
        raise ValueError(
            f"result has no values of {name} along that dimension; add them with assign_coords({name}=[...])"
        )
    if isinstance(result.attrs.get(name, ""), str) and result.attrs.get(name, tracing.LOST) == tracing.LOST:
        raise ValueError(f"result has lost its {name}: select points without drop=True, or add it with assign_coords")
    return xr.DataArray(result.attrs[name])


def only(result: xr.Dataset, name: str) -> Any:
    """A setting's one value."""
    values = np.unique(setting(result, name))
    if values.size != 1 and name in tracing.joined(result):
        raise ValueError(f"result joins runs of different {tracing.joined(result)[name]}; take each by itself")
    if values.size != 1:
        raise ValueError(f"result has {values.size} values of {name}, where one is needed; select one first")
    return values.item()


def over(result: xr.Dataset, name: str, *dimensions: str) -> np.ndarray:
    """A variable's values over just these dimensions."""
    for odd in sorted(set(map(str, result[name].dims)) ^ set(dimensions)):
        fault = "has lost the dimension" if odd in dimensions else "has the further dimension"
        raise ValueError(f"result's {name} {fault} {odd!r}")
    return result[name].transpose(*dimensions).values


def kind(result: xr.Dataset) -> type[model.Model]:
    return MODELS[result.attrs["model"]]


def clock(result: xr.Dataset) -> model.Clock:
    clocks = kind(result)._about.clocks
    return next((clock for clock in clocks if clock.names[1] in {*result.coords, *result.attrs}), clocks[0])


def times(result: xr.Dataset) -> np.ndarray:
    """Of the samples, also where a sweep keeps them as shares of each point's t_end."""
    values, last = setting(result, "time"), clock(result).names[1]
    shares = str(values.attrs.get("long_name", "" if last in result.attrs else "time /")).startswith("time /")
    return values.values * (only(result, last) if shares else 1)


def linked(result: xr.Dataset, dimension: str) -> dict[str, np.ndarray]:
    """The values of the parameters that run along a swept dimension."""
    keys = {name: name + "_shape" * parameter.shape for name, parameter in model.sweepable(kind(result)).items()}
    return {name: result[k].values for name, k in keys.items() if k in result.coords and result[k].dims == (dimension,)}


def parameters(result: xr.Dataset) -> dict[str, Any]:
    """The model's parameters, but for those that are still swept, or None."""
    names = {name for each in MODELS.values() for name in model.parameters(each)}
    if mixed := [words for name, words in tracing.joined(result).items() if name in names]:
        raise ValueError(f"result joins runs of different {' and '.join(mixed)}; take each by itself, or sweep them")
    apart = {*result.dims, *(name for dimension in swept(result) for name in linked(result, dimension))}
    apart |= {name for name in names if (result.get(f"{MARK}_{name}", xr.DataArray(0)) == SEARCHED).any()}
    present = {*result.attrs, *result.variables, *(str(name).removesuffix("_shape") for name in result.coords)}
    return {
        name: only(result, name)
        for name in model.parameters(kind(result))
        if name not in apart and (name in present or getattr(kind(result), name, 0) is not None)
    }


def model_of(result: xr.Dataset) -> Any:
    return kind(result)._as_stored(**parameters(result))


def sweep_axes(result: xr.Dataset) -> list[str]:
    """The swept dimensions, which must be parameters and have their values."""
    for name in swept(result):
        if name not in model.sweepable(kind(result)):
            raise ValueError(
                f"result has the dimension {name!r}, which is no parameter of the model; select one value of it, "
                "or join runs of the same model along 'realization'"
            )
        setting(result, name)
    return swept(result)


def squeezed(result: xr.Dataset) -> xr.Dataset:
    """Without the swept dimensions that have one value only."""
    return result.squeeze([name for name in swept(result) if result.sizes[name] == 1])
