"""`summarize`."""

import warnings

import numpy as np
import xarray as xr

from .._plan import reading
from .statistics import STATISTICS, describe, grid_concerns


def summarize(result: xr.Dataset) -> xr.Dataset:
    """Each observable of an ensemble or a sweep over `statistic`: "mean", "sem", and "low" and "high" at 95%.

    Warns when χ still drifts within the window, and when the realizations split into two phases.
    """
    reading.check_result(result, "realization")
    if "realization" not in result.dims:
        result = result.expand_dims("realization")
    axes = reading.swept(result)
    result = result.transpose(*axes, "realization", ...)
    columns = {str(name): variable.values for name, variable in result.data_vars.items()}
    if result.sizes.get("time") != result.attrs["samples"]:  # a selection of times no longer spans the window
        columns.pop("n_left", None)

    grid = xr.DataArray(np.zeros([result.sizes[name] for name in axes]), dims=axes)
    t_burn, t_end = reading.window(result)
    n, burn_share = ((grid + array).values for array in (reading.setting(result, "n"), t_burn / t_end))
    concerns = grid_concerns(columns, n, burn_share)
    for text in concerns:
        warnings.warn(text, stacklevel=2)

    variables = {
        name: (("statistic", *axes), describe(values), result[name].attrs)
        for name, values in columns.items()
        if "time" not in result[name].dims
    }
    coords = {name: values for name, values in result.coords.items() if set(values.dims) <= set(axes)}
    attrs = {name: value for name, value in result.attrs.items() if name not in ("identity", "format_version")}
    attrs |= {"realizations": result.sizes["realization"], "warnings": "\n".join(concerns)}
    return xr.Dataset(variables, {"statistic": list(STATISTICS), **coords}, attrs)
