"""The public function `stationary`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from .._base.model import Model
from .._run.measurement import Resources, with_warnings
from .measurement import StationaryMeasurement
from .result import stationary_result
from .workload import StationaryWorkload


def stationary(
    model: Model,
    error: float = 0.002,
    grid: Mapping[Any, Any] | Sequence[Mapping[str, Any]] | None = None,
    seed: int | None = None,
    *,
    t_max: float | None = None,
    speeds: Any = None,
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
    """Measure χ in the stationary state to a given error, with a burn-in that the runs choose themselves.

    Runs from an even and from a polarized start are extended until the start is forgotten and χ has the standard
    error `error`. Here χ is the mean of m = |N_R − N_L|/N. In a `Network`, m is its χ at one instant.

    Parameters
    ----------
    model : Billiard, Battery, Table, Network or Ehrenfest
        The system to simulate.
    error : float, default 0.002
        The standard error to reach in χ, from 10⁻⁷ to 1. Half the error takes four times the work.
    grid : dict or list of dict, optional
        Points to scan, as in `sweep`. They share the workers, and each stops when it is done.
    seed : int, optional
        A whole number of up to 128 bits. By default it is that of the work in `out`, or else one is drawn.
    t_max : float, optional
        The longest that a run may get, in the model's unit of time. By default, starts that have not met are given up
        after about two minutes of one core, or after each particle has made 512 gate visits if that takes longer.
    speeds : "maxwell" or array_like, optional
        The particles' speeds, as in `simulate`. By default all are 1. With "maxwell" each run draws its own, and the
        averages are over those too.
    max_seconds : float, optional
        After so many seconds of computing, return what is known. With `out`, the same call then carries on. By default
        there is no such limit.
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
        A .nc file for the result. It keeps the runs, so a smaller `error` or a finer grid goes on from them.
    overwrite : bool, default False
        Whether `out` may be replaced if it comes from other settings.
    progress : bool, default True
        Whether to show a progress bar.

    Returns
    -------
    xarray.Dataset
        `chi`, `susceptibility`, `binder`, `correlation_time` and the model's rates over `statistic` (mean, sem, low,
        high), and `probability` and `probability_sem` over `displacement`. `t_burn`, `t_end`, `realizations` and
        `simulated_time` say what was run. Where the two starts do not meet, `settled` is false, those averages are
        NaN, `chi_by_start` has each branch, and `cause` and a warning say why.

    Examples
    --------
    >>> import gpusim
    >>> result = gpusim.stationary(gpusim.Billiard(n=100, threshold=1), error=0.01, seed=1, progress=False)
    >>> bool(result.settled), bool(result.chi.sel(statistic="sem") <= 0.01)
    (True, True)
    """
    resources = Resources(max_seconds, backend, workers, device, client, out, overwrite, progress)
    options = {"precision": precision, "speeds": speeds}
    measurement = StationaryMeasurement(model, error, grid, seed, t_max, options, resources)
    scheme = measurement.scheme

    with measurement.opened(measurement.needs(), scheme.bytes_per_particle * measurement.most_n) as scheduler:
        samplers = measurement.samplers()
        keeps_states = measurement.output is not None
        workload = StationaryWorkload(scheme, scheduler.executor, measurement.work, [*samplers.values()], keeps_states)
        with scheduler.running(measurement.progress, "run extensions known so far", measurement.max_seconds):
            scheduler.run(workload)
        result = stationary_result(measurement, samplers)
        measurement.store(result, ended=all(sampler.finding for sampler in samplers.values()))
    measurement.warn_of_long_runs(samplers)
    return with_warnings(result)
