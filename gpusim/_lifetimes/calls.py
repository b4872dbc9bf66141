"""`switching` and `coexistence`."""

import dataclasses
import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._base import checks
from .._base.model import Model, parameters, values_of
from .._plan.grid import as_run, point_seed
from . import balance, result
from .campaign import FIRST_REPEATS, Campaign
from .search import CHEAP_RTOL, Search
from .study import Study


def _with_warnings(found: xr.Dataset) -> xr.Dataset:
    for text in found.attrs["warnings"].splitlines():
        warnings.warn(text, stacklevel=3)
    return found


def switching(
    model: Model,
    marks: tuple[float, float] | None = None,
    rtol: float = 0.2,
    seed: int | None = None,
    *,
    grid: Mapping[Any, Any] | None = None,
    method: str = "auto",
    kick: float = 1e-3,
    max_seconds: float | None = None,
    backend: str = "auto",
    precision: str = "double",
    workers: int | None = None,
    device: int | str | None = None,
    client: Any = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """How long the homogeneous and the polarized phase last, and how likely each m = |N_R − N_L|/N is.

    Args:
        marks: (low, high). The gas is homogeneous from when m ≤ low until m ≥ high, and then polarized until m ≤ low.
            By default they are the middles of the two basins.
        rtol: the relative standard error to reach in both lifetimes.
        grid: as in `sweep`. Each point has its own marks unless they are given, and is NaN if it has one phase.
        method: "split" or "direct" in place of whichever is cheaper.
        kick: how far a copy's particles are moved to part it from its parent, in time and in y, in units of the radius.
        max_seconds: after this long, return what is known. With `out`, the same call then carries on.
        out: a .nc file. A tighter rtol or a finer grid adds to what it holds. The other arguments are as in `simulate`.

    Returns:
        `lifetime` over (`phase`, `statistic`), and `probability` and `probability_sem` over `displacement`.
        `mark` and the attribute `marks` have the marks. What cannot be trusted is NaN, with a warning and, if there is
        one, a bound.
    """
    study = Study("switching", model, grid, dict(locals()))
    points, seeds = study.points, study.points.seeds()
    contexts = {number: study.context(each, seeds[number]) for number, each, _ in points.possible()}
    with study.opened(list(contexts.values())) as driver:
        campaigns, stored = {}, study.stored_repeats()
        for number, context in contexts.items():
            campaigns[number] = campaign = Campaign(
                context, study.aim, study.work.done, f"{context.seed} " * bool(grid)
            )
            campaign.repeats = [max(count, FIRST_REPEATS) for count in stored.get(context.seed, (0, 0))]
        with driver.running(study.seconds, study.progress):
            driver.run(list(campaigns.values()))
        refusals = [campaign.refusal for campaign in campaigns.values() if campaign.refusal]
        if refusals and not any(campaign.ways or not campaign.ended for campaign in campaigns.values()):
            raise ValueError(refusals[0])
        found = result.to_dataset(points, campaigns, study.scheme.clock.unit, study.attributes())
        study.keep(found, all(campaign.ended for campaign in campaigns.values()))
    return _with_warnings(found)


def _checked_bracket(model: Model, parameter: Any, bracket: Any) -> list[Any]:
    known = {name: each for name, each in parameters(type(model)).items() if not each.shape}
    checks.choice("parameter", parameter, known)
    ends = [
        known[parameter].check("bracket", checks.real("bracket", end)) for end in checks.listed("bracket", bracket, 2)
    ]
    if len(ends) != 2 or ends[0] == ends[1]:
        raise ValueError(f"bracket must be two values of {parameter}, not {checks.shown(bracket)}")
    return sorted(as_run(parameter, end) for end in ends)


def coexistence(
    model: Model,
    parameter: str,
    bracket: tuple[float, float],
    marks: tuple[float, float] | None = None,
    rtol: float = 0.2,
    seed: int | None = None,
    *,
    method: str = "auto",
    kick: float = 1e-3,
    max_seconds: float | None = None,
    backend: str = "auto",
    precision: str = "double",
    workers: int | None = None,
    device: int | str | None = None,
    client: Any = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """The value of `parameter` at which the homogeneous and the polarized phase last equally long.

    Args:
        parameter: any of the model's that is a number. The model's own value of it is not used.
        bracket: two values, with another phase ahead at each. They need not have both phases.
        rtol: the relative standard error to reach in the ratio of the lifetimes there. The rest is as in `switching`.

    Returns:
        `value`, `lifetime` and `barrier` over `statistic`, and `probability` over `displacement`. Between whole
        numbers they are interpolated. The runs that were made are in the variables over `run`.
    """
    study = Study("coexistence", model, None, dict(locals()))
    low, high = _checked_bracket(model, parameter, bracket)
    study.settings = {name: value for name, value in study.settings.items() if name != parameter} | {
        "parameter": parameter
    }

    def campaign_at(value: float) -> Campaign:
        there = dataclasses.replace(model, **{parameter: value})  # type: ignore[type-var]
        context = study.context(there, point_seed(study.seed, {k: as_run(k, v) for k, v in values_of(there).items()}))
        aim = study.aim._replace(rtol=CHEAP_RTOL, sized_for=CHEAP_RTOL)  # so that any rtol can use the stored repeats
        return Campaign(context, aim, study.work.done, f"{context.seed} ")

    with study.opened([campaign_at(end).context for end in (low, high)]) as driver:
        search = Search(driver, campaign_at, parameter, isinstance(low, int), study.aim.rtol)
        with driver.running(study.seconds, study.progress):
            search.run(low, high)
        attrs = study.attributes() | {"bracket": np.array([low, high])}
        attrs |= {"marks": np.array(study.aim.marks)} if study.aim.marks else {}
        found = balance.to_dataset(search, model, study.scheme.clock.unit, attrs)
        study.keep(found, search.ended)
    return _with_warnings(found)
