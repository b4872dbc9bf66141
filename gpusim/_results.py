"""Read the settings back from a result, also from a slice of a sweep."""

import dataclasses
from typing import Any

import xarray as xr

from ._checks import shown
from ._ehrenfest.model import Ehrenfest
from ._model import Billiard


def check_result(result: Any, *variables: str) -> None:
    if not isinstance(result, xr.Dataset) or "model" not in result.attrs:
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


def window(result: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    prefix = "events" if "window_start" in result else "t"
    return setting(result, f"{prefix}_burn"), setting(result, f"{prefix}_end")


def parameters(result: xr.Dataset) -> dict[str, Any]:
    """The model's parameters, but for those that are still swept."""
    kind = Ehrenfest if result.attrs["model"] == "ehrenfest" else Billiard
    return {f.name: setting(result, f.name).item() for f in dataclasses.fields(kind) if f.name not in result.dims}


def squeezed(result: xr.Dataset) -> xr.Dataset:
    """Without the swept dimensions that have one value only."""
    return result.squeeze([name for name in swept(result) if result.sizes[name] == 1])
