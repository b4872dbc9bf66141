"""Taking the particles' positions from a trajectory, or from a result with snapshots."""

import numpy as np
import xarray as xr

from .._base import checks
from .._plan import reading


def one_point(result: xr.Dataset, *variables: str) -> xr.Dataset:
    """Return the tidied result, once it is sure that it has these variables and is no sweep."""
    result = reading.squeezed(reading.tidied(result, *variables))
    swept = reading.swept(result)
    if swept:
        raise ValueError(
            f"result has the dimension {swept[0]!r}; choose one point first, as in result.sel({swept[0]}=...)"
        )
    return result


def gas_of_one_point(result: xr.Dataset, *variables: str) -> xr.Dataset:
    """Return a tidied result of one point that has these variables of the particles."""
    if isinstance(result, xr.Dataset) and "chi" in result and "x" not in result:
        raise ValueError("result has no particles; run a table with snapshots=[...]")
    result = one_point(result, *variables)
    if "particle" in result.dims:  # A sweep over n pads its smaller gases with NaN.
        result = result.dropna("particle", how="all", subset=["x"])
    return result


def one_realization(result: xr.Dataset, realization: int | None) -> xr.Dataset:
    """Return the realization with this number, or by default the first. A trajectory is returned as it is."""
    if "realization" not in result.dims:
        return result
    if realization is None:
        return result.isel(realization=0)
    matches = np.flatnonzero(result["realization"].values == checks.whole("realization", realization))
    if not matches.size:
        raise ValueError(f"result has no realization {realization}")
    return result.isel(realization=matches[0])


def as_path(result: xr.Dataset, realization: int | None) -> xr.Dataset:
    """Return a trajectory as it is, or the snapshots of one realization in the form of a trajectory."""
    result = one_realization(gas_of_one_point(result, "x", "y", "vx"), realization)
    if "snapshot" in result.coords:
        result = result.drop_dims("time", errors="ignore").drop_vars("time", errors="ignore").rename(snapshot="time")
    return result
