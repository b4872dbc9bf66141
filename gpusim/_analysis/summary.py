"""`summarize`."""

import warnings

import xarray as xr

from .._plan import reading
from .pooling import counted, observables, pooled
from .statistics import STATISTICS, describe


def summarize(result: xr.Dataset) -> xr.Dataset:
    """Each observable of an ensemble or a sweep over `statistic`: "mean", "sem", and "low" and "high" at 95%.

    Warns when χ still drifts within the window, when the realizations split into two phases, when currents of opposite
    signs cancel, when some realizations are masked, and when a join has repeated some or mixed their settings.
    """
    result = reading.tidied(result, "realization")
    if not result.sizes["realization"]:
        raise ValueError("result has no realization left")
    (result, concerns), variables = pooled(result), {}
    for name in observables(result):
        variable, kept = (array.transpose(..., "realization") for array in (result[name], counted(result, name)))
        found = describe(variable.values.astype(float), kept.values)
        variables[name] = ("statistic", *variable.dims[:-1]), found, variable.attrs
    if not variables:
        raise ValueError("result has no variable over realization without time")
    for text in concerns.values():
        warnings.warn(text, stacklevel=2)

    dimensions = {dimension for dims, _, _ in variables.values() for dimension in dims}
    coords = {k: v.variable for k, v in result.coords.items() if set(v.dims) <= dimensions and "joined" not in v.attrs}
    attrs = {
        name: value for name, value in result.attrs.items() if name not in ("identity", "format_version", *result.dims)
    }
    attrs |= {"realizations": result.sizes["realization"], "warnings": "\n".join(concerns.values())}
    return xr.Dataset(variables, {"statistic": list(STATISTICS), **coords}, attrs)
