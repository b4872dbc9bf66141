"""Which realizations of a result count, and all that is wrong with their mean. `summarize` and the plots share this."""

import numpy as np
import xarray as xr

from .._base.origins import is_origin
from .._plan import reading, tracing
from .statistics import grid_concerns


def observables(result: xr.Dataset) -> list[str]:
    """The variables with one number for each realization."""
    return [
        str(name)
        for name, variable in result.data_vars.items()
        if "realization" in variable.dims and variable.dtype.kind in "biuf" and not is_origin(name)
        if not {"time", "snapshot", "particle"} & set(variable.dims)
    ]


def counted(result: xr.Dataset, name: str) -> xr.DataArray:
    """Where an observable counts: where it is not masked, and also where the run was too short to see it."""
    if name not in reading.kind(result)._about.censored:
        return result[name].notnull()
    return result["chi"].notnull().broadcast_like(result[name]) if "chi" in result else xr.ones_like(result[name], bool)


def _gaps(result: xr.Dataset, names: list[str]) -> dict[str, str]:
    found, gaps = {}, []
    for name in names:
        kept = counted(result, name)
        if unseen := int((kept & result[name].isnull()).sum()):
            found["unseen"] = f"{name} was not seen in {unseen} realizations, so its mean is NaN; run for longer"
        if (missing := int((kept.any("realization") & ~kept).sum())) or not kept.any():
            gaps.append(f"{name} in {missing or 'all'}")
    if gaps:
        found["masked"] = f"masked realizations are left out, where a value is NaN: {', '.join(gaps)}"
    return found


def _joins(result: xr.Dataset) -> dict[str, str]:
    found, mixed = {}, tracing.joined(result, "realization")
    if "n" in mixed:
        raise ValueError(f"result joins runs of different {mixed['n']}; give those their own dimension, with values")
    if mixed:
        found["mixed"] = f"runs of different {' and '.join(mixed.values())} are pooled as one ensemble"
    known = tracing.known(result)
    if "chi" in result and known.any() and (unknown := int((result["chi"].notnull() & ~known).sum())):
        found["unknown"] = f"{unknown} realizations do not say what they came from; see that they are of the same model"
    return found


def _physics(result: xr.Dataset) -> dict[str, str]:
    axes = reading.swept(result)
    grid = xr.DataArray(np.zeros([result.sizes[name] for name in axes]), dims=axes)
    ensemble = (*axes, "realization")
    columns = {name: result[name].values for name in observables(result) if result[name].dims == ensemble}
    columns = {name: values for name, values in columns.items() if values.dtype.kind == "f"}
    n = burn_share = grid.values
    # A selection of times no longer spans the window.
    if "n_left" in result and result.sizes.get("time", 0) == result.attrs.get("samples"):
        size, t_burn, t_end = (reading.setting(result, name) for name in ("n", *reading.clock(result).names))
        if "realization" in size.dims or (result.n_left > size).any():
            raise ValueError("result joins runs of different n; give those their own dimension, with values")
        if "realization" not in (*t_burn.dims, *t_end.dims):
            columns["n_left"] = reading.over(result, "n_left", *ensemble, "time")
            n, burn_share = ((grid + array).fillna(1).transpose(*axes).values for array in (size, t_burn / t_end))
    return grid_concerns(columns, n, burn_share, reading.kind(result)._about.signed)


def pooled(result: xr.Dataset, names: list[str] | None = None) -> tuple[xr.Dataset, dict[str, str]]:
    """A tidied result without repeats, and by kind what misleads in the means of these observables, or of all."""
    if "chi" in result:
        reading.over(result, "chi", *reading.swept(result), "realization")
    found = _joins(result) | _gaps(result, observables(result) if names is None else names)
    if count := int((again := tracing.repeats(result)).sum()):
        found["repeats"] = (
            f"{count} realizations repeat others, from the same seed and number or the same start, and are counted "
            "once; give each part of a job array its own seed, or its own range of realizations"
        )
        everywhere = again.all([name for name in again.dims if name != "realization"]).values
        result, again = result.isel(realization=~everywhere), again.isel(realization=~everywhere)
        if again.any():
            result = result.assign(
                {k: v.where(~again) for k, v in result.data_vars.items() if {*again.dims} <= {*v.dims}}
            )
    return result, _physics(result) | found
