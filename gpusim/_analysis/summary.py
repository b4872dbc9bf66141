"""`summarize`."""

import warnings

import numpy as np
import xarray as xr

from .._plan import reading
from .statistics import STATISTICS, describe, grid_concerns


def _concerns(result: xr.Dataset) -> list[str]:
    axes = reading.swept(result)
    grid = xr.DataArray(np.zeros([result.sizes[name] for name in axes]), dims=axes)
    ensemble = (*axes, "realization")
    columns = {str(name): values.values for name, values in result.data_vars.items() if values.dims == ensemble}
    columns = {name: values for name, values in columns.items() if values.dtype.kind == "f"}
    n = burn_share = grid.values
    # A selection of times no longer spans the window.
    if "n_left" in result and result.sizes.get("time", 0) == result.attrs.get("samples"):
        columns["n_left"] = reading.over(result, "n_left", *ensemble, "time")
        size, t_burn, t_end = (reading.setting(result, name) for name in ("n", *reading.clock(result).names))
        if "realization" in (*size.dims, *t_burn.dims, *t_end.dims) or (result.n_left > size).any():
            raise ValueError("result joins runs of different n or times; give those their own dimension, with values")
        n, burn_share = ((grid + array).values for array in (size, t_burn / t_end))
    return grid_concerns(columns, n, burn_share, reading.kind(result)._about.signed)


def summarize(result: xr.Dataset) -> xr.Dataset:
    """Each observable of an ensemble or a sweep over `statistic`: "mean", "sem", and "low" and "high" at 95%.

    Warns when χ still drifts within the window, when the realizations split into two phases, when currents of opposite
    signs cancel, and when some realizations are masked.
    """
    result = reading.tidied(result, "realization")
    if "chi" in result:
        reading.over(result, "chi", *reading.swept(result), "realization")
    if not result.sizes["realization"]:
        raise ValueError("result has no realization left")
    variables, gaps, concerns = {}, [], _concerns(result)
    for name, variable in result.data_vars.items():
        if "realization" not in variable.dims or "time" in variable.dims or variable.dtype.kind not in "biuf":
            continue
        variable = variable.transpose(..., "realization")
        kept = variable.notnull()
        if name in reading.kind(result)._about.censored:
            ran = result["chi"].notnull().broadcast_like(kept) if "chi" in result else kept | True
            if unseen := int((ran & ~kept).sum()):
                concerns.append(f"{name} was not seen in {unseen} realizations, so its mean is NaN; run for longer")
            kept = ran
        if (missing := int((kept.any("realization") & ~kept).sum())) or not kept.any():
            gaps.append(f"{name} in {missing or 'all'}")
        found = describe(variable.values.astype(float), kept.values)
        variables[name] = ("statistic", *variable.dims[:-1]), found, variable.attrs
    if not variables:
        raise ValueError("result has no variable over realization without time")
    if gaps:
        concerns.append(f"masked realizations are left out, where a value is NaN: {', '.join(gaps)}")
    for text in concerns:
        warnings.warn(text, stacklevel=2)

    dimensions = {dimension for dims, _, _ in variables.values() for dimension in dims}
    coords = {name: values for name, values in result.coords.items() if set(values.dims) <= dimensions}
    attrs = {
        name: value for name, value in result.attrs.items() if name not in ("identity", "format_version", *result.dims)
    }
    attrs |= {"realizations": result.sizes["realization"], "warnings": "\n".join(concerns)}
    return xr.Dataset(variables, {"statistic": list(STATISTICS), **coords}, attrs)
