"""Read the settings back from a result, also from a slice of a sweep."""

from typing import Any

import xarray as xr

from .._base import model
from .._base.checks import shown
from .._model import MODELS


def check_result(result: Any, *variables: str) -> None:
    if not isinstance(result, xr.Dataset) or result.attrs.get("model") not in MODELS:
        raise ValueError(f"result must be a Dataset from gpusim, not {shown(type(result).__name__)}")
    for name in variables:
        if name not in result.variables:
            raise ValueError(f"result has no {name}")


def swept(result: xr.Dataset) -> list[str]:
    order = next(iter(result.data_vars.values())).dims
    return [str(name) for name in order if name not in ("realization", "time", "particle")]


def setting(result: xr.Dataset, name: str) -> xr.DataArray:
    if name not in result.coords and name not in result.attrs:
        raise ValueError(f"result has lost its {name}: select points without drop=True")
    return result[name] if name in result.coords else xr.DataArray(result.attrs[name])


def kind(result: xr.Dataset) -> type[model.Model]:
    return MODELS[result.attrs["model"]]


def clock(result: xr.Dataset) -> model.Clock:
    clocks = kind(result)._about.clocks
    return next((clock for clock in clocks if clock.names[1] in {*result.coords, *result.attrs}), clocks[0])


def window(result: xr.Dataset) -> list[xr.DataArray]:
    return [setting(result, name) for name in clock(result).names]


def parameters(result: xr.Dataset) -> dict[str, Any]:
    """The model's parameters, but for those that are still swept."""
    return {name: setting(result, name).item() for name in model.parameters(kind(result)) if name not in result.dims}


def model_of(result: xr.Dataset) -> Any:
    return kind(result)(**parameters(result))


def squeezed(result: xr.Dataset) -> xr.Dataset:
    """Without the swept dimensions that have one value only."""
    return result.squeeze([name for name in swept(result) if result.sizes[name] == 1])
