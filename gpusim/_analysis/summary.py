"""The public function `summarize`."""

import warnings

import xarray as xr

from .._plan import reading
from .pooling import counted, observables, pooled
from .statistics import STATISTICS, describe


def summarize(result: xr.Dataset) -> xr.Dataset:
    """Average each observable over the realizations, and warn where such a mean misleads.

    The warnings are about a χ that still drifts within the window, realizations that split into two phases or cluster
    in different urns, currents of opposite signs that cancel, masked realizations, and a join that has repeated some
    realizations or mixed their settings. A warning about a sweep names its points.

    Parameters
    ----------
    result : xarray.Dataset
        What `simulate` or `sweep` returned. It may have been selected from, masked, or joined to others with xarray.

    Returns
    -------
    xarray.Dataset
        Each observable, in its own unit, with the dimension `statistic` in place of `realization`: "mean", its
        standard error "sem", and the ends "low" and "high" of Student's 95% interval. The dimensions of a sweep stay,
        and so do `urn` and `channel`. The attribute `warnings` holds the warnings, one on each line.

    Examples
    --------
    >>> import gpusim
    >>> result = gpusim.simulate(gpusim.Ehrenfest(20, 20), 400, 1000, 2000, seed=1, progress=False)
    >>> chi = gpusim.summarize(result).chi
    >>> print(f"{chi.sel(statistic='mean').item():.2f}")
    0.18
    """
    result = reading.tidied(result, "realization")
    if not result.sizes["realization"]:
        raise ValueError("result has no realization left")
    result, concerns = pooled(result)

    variables = {}
    for name in observables(result):
        variable = result[name].transpose(..., "realization")
        kept = counted(result, name).transpose(*variable.dims)
        statistics = describe(variable.values.astype(float), kept.values)
        variables[name] = ("statistic", *variable.dims[:-1]), statistics, variable.attrs
    if not variables:
        raise ValueError("result has no variable over realization without time")
    for text in concerns.values():
        warnings.warn(text, stacklevel=2)

    remaining = {dimension for dimensions, _, _ in variables.values() for dimension in dimensions}
    coords = {"statistic": xr.Variable("statistic", list(STATISTICS))}
    for key, coordinate in result.coords.items():
        if set(coordinate.dims) <= remaining and "joined" not in coordinate.attrs:
            coords[str(key)] = coordinate.variable
    # A summary is no stored run, and after a join an attribute that shares a swept dimension's name is out of date.
    dropped = ("identity", "format_version", *reading.swept(result))
    attrs = {name: value for name, value in result.attrs.items() if name not in dropped}
    attrs |= {"realizations": result.sizes["realization"], "warnings": "\n".join(concerns.values())}
    return xr.Dataset(variables, coords, attrs)
