"""The numbers that a picture takes from a result, with the same warnings as `summarize` gives."""

import warnings
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._analysis import pooling
from .._analysis.statistics import describe
from .._base import checks
from .._plan import reading


class Estimate(NamedTuple):
    """An observable's mean and 95% interval at each point of a sweep."""

    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray
    description: str  # Such as "mean of 8, 95% interval".


def is_stationary(result: xr.Dataset) -> bool:
    """Return whether a result comes from `stationary`, and so holds statistics in place of realizations."""
    return isinstance(result, xr.Dataset) and "settled" in result.variables


def check_observable(result: xr.Dataset, name: str) -> None:
    """Raise a ValueError that lists the result's observables, unless `name` is one of them."""
    result = reading.tidied(result)
    if is_stationary(result):
        names = [str(key) for key, values in result.data_vars.items() if "statistic" in values.dims]
        checks.choice("observable", name, [key for key in names if key != "chi_by_start"])
    elif name != "chi":
        checks.choice("observable", name, pooling.observables(result))


def pooled(result: xr.Dataset, name: str, shown: tuple[str, ...] = ()) -> xr.Dataset:
    """Return the result without repeated realizations, and warn of all that misleads in the mean of `name`.

    `shown` lists the kinds of concern that the picture makes plain, which need no warning.
    """
    names = [name] if name in pooling.observables(result) else []
    result, concerns = pooling.pooled(result, names)
    if name not in ("imbalance", *reading.kind(result)._about.signed):
        shown += ("sides", "signs")
    for kind, text in concerns.items():
        if kind not in shown:
            warnings.warn(text, stacklevel=3)
    return result


def _describe_means(counts: np.ndarray) -> str:
    """Return what the means are, from the number of realizations at each point."""
    most = counts.max()
    if most <= 1:
        return "one realization"
    if ((counts > 0) & (counts < most)).any():
        return f"mean of up to {most}, 95% interval"
    return f"mean of {most}, 95% interval"


def estimate(result: xr.Dataset, observable: str, *dimensions: str) -> Estimate:
    """Return the statistics of an observable over these dimensions."""
    if is_stationary(result):
        mean, low, high = reading.over(
            result[[observable]].reindex(statistic=["mean", "low", "high"]), observable, "statistic", *dimensions
        )
        return Estimate(mean, low, high, "stationary, 95% interval")
    values = reading.over(result, observable, *dimensions, "realization").astype(float)
    counted = pooling.counted(result, observable).transpose(*dimensions, "realization").values
    mean, _, low, high = describe(values, counted)
    return Estimate(mean, low, high, _describe_means(counted.sum(axis=-1)))


def unsettled(result: xr.Dataset, *dimensions: str) -> np.ndarray:
    """Return, over these dimensions, where a result of `stationary` has run and its two starts have not met."""
    has_run = result["chi_by_start"].notnull().any(["start", "statistic"]) if "chi_by_start" in result else True
    found = (result["settled"] == 0) & has_run
    return found.variable.set_dims({name: result.sizes[name] for name in dimensions}).values
