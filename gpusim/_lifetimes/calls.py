"""The public functions `switching` and `coexistence`."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from .._base import checks
from .._base.model import Model, parameters, values_of
from .._plan.grid import as_run, point_seed
from .._run.measurement import Resources, with_warnings
from .coexistence_result import coexistence_result
from .measurement import LifetimeMeasurement, checked_request
from .sampler import FIRST_REPEATS, Sampler
from .search import CHEAP_RTOL, Search
from .switching_result import switching_result
from .workload import run_samplers

PROGRESS_UNIT = "tasks known so far"


def switching(
    model: Model,
    marks: tuple[float, float] | None = None,
    rtol: float = 0.2,
    seed: int | None = None,
    *,
    grid: Mapping[Any, Any] | Sequence[Mapping[str, Any]] | None = None,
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
    """Measure how long the homogeneous and the polarized phase last, and how likely each m = |N_R − N_L|/N is.

    Short lifetimes are counted directly, and long ones are found by forward flux sampling.

    Parameters
    ----------
    model : Billiard, Battery, Table or Ehrenfest
        A system of two urns.
    marks : (float, float), optional
        Two values of m, low and high. The gas is homogeneous from when m ≤ low until m ≥ high, and then polarized
        until m ≤ low. By default they are the medians of the two basins.
    rtol : float, default 0.2
        The relative standard error to reach in both lifetimes, from 0.001 to 1.
    seed : int, optional
        A whole number of up to 128 bits. By default it is that of the work in `out`, or else one is drawn.
    grid : dict or list of dict, optional
        Points to scan, as in `sweep`. Each has its own marks unless they are given, and is NaN if it has one phase.
    method : {"auto", "split", "direct"}, default "auto"
        Forward flux sampling, direct counting, or whichever is cheaper.
    kick : float, default 0.001
        How far the particles of a replica are moved to part it from its parent, in time and in y. It is in units of
        the radius, or in radians for a `Table`, whose particles are turned instead.
    max_seconds : float, optional
        After so many seconds of computing, return what is known. With `out`, the same call then carries on. By default
        there is no limit.
    backend : str, default "auto"
        "cpu", "cuda" or "auto", or "numpy" for the `Ehrenfest` model. All give the same numbers.
    precision : {"double", "mixed"}, default "double"
        "mixed" computes flights in float32 and times in float64, which is faster.
    workers : int, optional
        The number of CPU threads. By default there is one for each core.
    device : int or "all", optional
        The number of the GPU to use, or "all". By default the first one is used.
    client : dask.distributed.Client, optional
        A client whose cluster does the work, in place of this machine.
    out : str or path, optional
        A .nc file for the result. Work is saved as it goes, and a tighter `rtol` or a finer grid adds to it.
    overwrite : bool, default False
        Whether `out` may be replaced if it comes from other settings.
    progress : bool, default True
        Whether to show a progress bar.

    Returns
    -------
    xarray.Dataset
        `lifetime` over (`phase`, `statistic`) in the model's unit of time, and `probability` and `probability_sem`
        over `displacement`. `mark` and the attribute `marks` have the marks. What cannot be trusted is NaN, with a
        warning, and with a lower bound if there is one.

    Examples
    --------
    >>> import gpusim
    >>> result = gpusim.switching(gpusim.Ehrenfest(n=60, threshold=18, epsilon=0.25), seed=1, progress=False)
    >>> lifetime = result.lifetime.sel(phase="polarized")
    >>> bool(lifetime.sel(statistic="sem") <= 0.2 * lifetime.sel(statistic="mean"))
    True
    """
    request = checked_request(marks, method, rtol)
    resources = Resources(max_seconds, backend, workers, device, client, out, overwrite, progress)
    measurement = LifetimeMeasurement("switching", model, grid, seed, request, kick, precision, resources)
    seeds = measurement.points.seeds()
    contexts = {point: measurement.context(there, seeds[point]) for point, there, _ in measurement.points.possible()}

    with measurement.opened_for(list(contexts.values())) as scheduler:
        stored_repeats = measurement.stored_repeats()
        samplers = {}
        for point, context in contexts.items():
            prefix = f"{context.seed} " if measurement.points.grid else ""
            samplers[point] = Sampler(context, measurement.request, measurement.work.records, prefix)
            samplers[point].repeats = [max(count, FIRST_REPEATS) for count in stored_repeats.get(context.seed, (0, 0))]
        with scheduler.running(measurement.progress, PROGRESS_UNIT, measurement.max_seconds):
            run_samplers(scheduler, measurement.work, list(samplers.values()))

        ended = all(sampler.ended for sampler in samplers.values())
        refusals = [sampler.refusal for sampler in samplers.values() if sampler.refusal]
        if ended and refusals and not any(sampler.routes for sampler in samplers.values()):
            raise ValueError(refusals[0])
        result = switching_result(measurement, samplers)
        measurement.store(result, ended)
    return with_warnings(result)


def _checked_bracket(model: Model, parameter: Any, bracket: Any) -> list[Any]:
    """Return the two ends of the bracket, in rising order."""
    numeric = {name: each for name, each in parameters(type(model)).items() if not each.shape}
    check = numeric[checks.choice("parameter", parameter, numeric)].check
    ends = [check("bracket", checks.real("bracket", end)) for end in checks.listed("bracket", bracket, 2)]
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
    """Find the value of a parameter at which the homogeneous and the polarized phase last equally long.

    Parameters
    ----------
    model : Billiard, Battery, Table or Ehrenfest
        A system of two urns. Its own value of `parameter` is not used.
    parameter : str
        The name of any parameter of the model that is a number.
    bracket : (float, float)
        Two values of the parameter, with another phase ahead at each. They need not have both phases.
    marks : (float, float), optional
        The two values of m = |N_R − N_L|/N at which the phases begin, as in `switching`. By default they are the
        medians of the two basins, which move with the parameter.
    rtol : float, default 0.2
        The relative standard error to reach in the ratio of the two lifetimes at the value, from 0.001 to 1.
    seed : int, optional
        A whole number of up to 128 bits. By default it is that of the work in `out`, or else one is drawn.
    method : {"auto", "split", "direct"}, default "auto"
        Forward flux sampling, direct counting, or whichever is cheaper.
    kick : float, default 0.001
        How far the particles of a replica are moved to part it from its parent, in units of the radius.
    max_seconds : float, optional
        After so many seconds of computing, return what is known. With `out`, the same call then carries on. By default
        there is no limit.
    backend : str, default "auto"
        "cpu", "cuda" or "auto", or "numpy" for the `Ehrenfest` model. All give the same numbers.
    precision : {"double", "mixed"}, default "double"
        "mixed" computes flights in float32 and times in float64, which is faster.
    workers : int, optional
        The number of CPU threads. By default there is one for each core.
    device : int or "all", optional
        The number of the GPU to use, or "all". By default the first one is used.
    client : dask.distributed.Client, optional
        A client whose cluster does the work, in place of this machine.
    out : str or path, optional
        A .nc file for the result. Work is saved as it goes, and a tighter `rtol` adds to it.
    overwrite : bool, default False
        Whether `out` may be replaced if it comes from other settings.
    progress : bool, default True
        Whether to show a progress bar.

    Returns
    -------
    xarray.Dataset
        `value`, and the `lifetime` and the `barrier` there, over `statistic`; and `probability` over `displacement`.
        Between whole numbers they are interpolated. The variables over `run` describe each value that was tried.

    Examples
    --------
    >>> import gpusim
    >>> urn = gpusim.Ehrenfest(n=100, threshold=31)
    >>> result = gpusim.coexistence(urn, "epsilon", (0.1, 0.3), (0.05, 0.6), rtol=0.5, seed=1, progress=False)
    >>> round(float(result.value.sel(statistic="mean")), 1)
    0.2
    """
    request = checked_request(marks, method, rtol)
    resources = Resources(max_seconds, backend, workers, device, client, out, overwrite, progress)
    measurement = LifetimeMeasurement("coexistence", model, None, seed, request, kick, precision, resources)
    low, high = _checked_bracket(model, parameter, bracket)
    measurement.searched = parameter

    def sampler_at(value: float) -> Sampler:
        there = dataclasses.replace(model, **{parameter: value})  # type: ignore[type-var]
        values = {name: as_run(name, each) for name, each in values_of(there).items()}
        own_seed = point_seed(measurement.seed, measurement.points.decisive(values))
        cheap = request._replace(rtol=CHEAP_RTOL, sized_for=CHEAP_RTOL)  # So any rtol can use the stored repeats.
        return Sampler(measurement.context(there, own_seed), cheap, measurement.work.records, f"{own_seed} ")

    with measurement.opened_for([sampler_at(end).context for end in (low, high)]) as scheduler:
        search = Search(scheduler, measurement.work, sampler_at, parameter, isinstance(low, int), request.rtol)
        with scheduler.running(measurement.progress, PROGRESS_UNIT, measurement.max_seconds):
            search.run(low, high)
        result = coexistence_result(measurement, search, [low, high])
        measurement.store(result, search.ended)
    return with_warnings(result)
