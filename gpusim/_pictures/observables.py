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
    """An observable's mean and 95% interval at each point of a sweep, and the realizations that they come from."""

    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray
    counts: np.ndarray


def check_observable(result: xr.Dataset, name: str) -> None:
    """Raise a ValueError that lists the result's observables, unless `name` is one of them."""
    if name != "chi":
        checks.choice("observable", name, pooling.observables(reading.tidied(result)))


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


def estimate(result: xr.Dataset, observable: str, *dimensions: str) -> Estimate:
    """Return the statistics of an observable over these swept dimensions."""
    values = reading.over(result, observable, *dimensions, "realization").astype(float)
    counted = pooling.counted(result, observable).transpose(*dimensions, "realization").values
    mean, _, low, high = describe(values, counted)
    return Estimate(mean, low, high, counted.sum(axis=-1))
