"""The public functions `simulate` and `sweep`."""

import inspect
import os
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from .._base.model import Model
from .._plan.dataset import to_dataset
from .._plan.settings import REALIZATIONS
from .compute import compute


def simulate(
    model: Model,
    realizations: int | range = REALIZATIONS,
    t_burn: float | None = None,
    t_end: float | None = None,
    chi0: float = 0.5,
    seed: int | None = None,
    backend: str = "auto",
    gate: str = "exact",
    dt: float | None = None,
    workers: int | None = None,
    *,
    start: Any = None,
    snapshots: Any = None,
    counts: bool = False,
    speeds: Any = None,
    visits: bool | str = False,
    particles: Any = None,
    precision: str = "double",
    samples: int = 201,
    events_burn: int | None = None,
    events_end: int | None = None,
    target: int | None = None,
    device: int | str | None = None,
    client: Any = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Run independent realizations of a model, and return the time averages of each.

    Times are in the model's unit. On a billiard table that is the time in which a particle of speed 1 flies one unit
    of length, and in the `Ehrenfest` model it is one step. If you do not know how long the gas needs to forget its
    start, use `stationary`, which finds that out.

    Parameters
    ----------
    model : Billiard, Battery, Table, Network or Ehrenfest
        The system to simulate.
    realizations : int or range, default 1000
        The number of realizations. A range runs only those, as one part of a job array. With `start`, the default is
        the number of realizations in the start.
    t_burn, t_end : float, optional
        The times at which the averaging window begins and the run ends. By default they are the mean times of the
        paper's 5·10⁶ and 6·10⁶ events, or 100 N and 120 N steps of the `Ehrenfest` model. With `t_end` alone, the
        window is the last sixth of the run.
    chi0 : float, default 0.5
        The value of (N_R − N_L)/N at the start, from −1 to 1.
    seed : int, optional
        A whole number of up to 128 bits. By default one is drawn, and kept in the result's attributes.
    backend : str, default "auto"
        "cpu" or "cuda", or "auto" to take a GPU where there is one and it helps. Billiard tables also have the
        event-driven "reference", and the `Ehrenfest` model has "numpy".
    gate : {"exact", "sampled"}, default "exact"
        The gate rule. The exact gate acts at the instant at which it is overfull, and the sampled one every `dt`.
    dt : float, optional
        The time between two samples of the sampled gate, which needs it. With the exact gate it only limits the time
        step, and changes no result.
    workers : int, optional
        The number of CPU threads. By default there is one for each core.
    start : array_like or xarray.Dataset, optional
        States to start from, in place of random ones and `chi0`. This is an array over (realization, particle,
        [x, y, vx, vy]), or a result with snapshots, which goes on from its last one. The state of the `Ehrenfest`
        model is `n_left`. The clock starts at 0.
    snapshots : float or sequence of float, optional
        The times at which to save `x`, `y`, `vx` and `vy` of each particle. By default there are none.
    counts : bool, default False
        Whether to save the cumulative `crossings` and `reversals` with each sample of `n_left`.
    speeds : "maxwell", "start" or sequence of float, optional
        The speeds of the particles, which are all 1 by default. With "maxwell", v² is exponential with mean 1 and is
        drawn anew for each realization. A sequence gives each particle its speed, and "start" takes the speeds from
        `start`. A start that is a result with speeds goes on with them.
    visits : bool or "crossings", default False
        Whether to log each gate visit that ends within the averaging window. "crossings" logs only those that cross.
    particles : int or sequence of int, optional
        The indices of the particles that snapshots and the log keep. By default they keep all.
    precision : {"double", "mixed"}, default "double"
        "mixed" computes flights in float32 and times in float64, which is faster.
    samples : int, default 201
        The number of evenly spaced times, from 0 to `t_end`, at which `n_left` is saved.
    events_burn, events_end : int, optional
        The window as numbers of events, the paper's M_t and M_f, in place of `t_burn` and `t_end`. They need
        ``backend="reference"``.
    target : int, optional
        A number of particles. If it is given, `passage_time` is the time at which `n_left` first equals it.
    device : int or "all", optional
        The number of the GPU to use, or "all". By default the first one is used.
    client : dask.distributed.Client, optional
        A client whose cluster does the work, in place of this machine.
    out : str or path, optional
        A .nc or .csv file for the result. Work is saved as it goes, and the same call carries on from there.
    overwrite : bool, default False
        Whether `out` may be replaced if it comes from other settings.
    progress : bool, default True
        Whether to show a progress bar.

    Returns
    -------
    xarray.Dataset
        The time averages `chi`, `imbalance`, `crossing_rate` and `reversal_rate` over `realization`, and `n_left`
        over (`realization`, `time`). A `Battery` or a `Table` adds `current`, `second_current` and
        `second_crossing_rate`. A `Network` has `occupancy` over `urn`, `current` over `channel` and `content` over
        (`time`, `urn`), in place of `imbalance` and `n_left`. `speeds` adds `energy` and `temperature` over `urn`.
        `visits` adds `visit_start`, `visit_end`, `visit_particle`, `visit_gate`, `visit_crossed`, `visit_vx` and
        `visit_vy` over (`realization`, `visit`), in the order of the ends and padded with NaN. The attributes hold
        the arguments that repeat the run.

    Examples
    --------
    >>> import gpusim
    >>> model = gpusim.Billiard(n=100, threshold=1)
    >>> result = gpusim.simulate(model, realizations=4, t_burn=200, t_end=400, seed=1, progress=False)
    >>> result.chi.shape
    (4,)
    >>> bool(result.chi.mean() > 0.3)
    True
    """
    results = compute(
        model,
        realizations=realizations,
        t_burn=t_burn,
        t_end=t_end,
        chi0=chi0,
        seed=seed,
        backend=backend,
        gate=gate,
        dt=dt,
        workers=workers,
        start=start,
        snapshots=snapshots,
        counts=counts,
        speeds=speeds,
        visits=visits,
        particles=particles,
        precision=precision,
        samples=samples,
        events_burn=events_burn,
        events_end=events_end,
        target=target,
        device=device,
        client=client,
        out=out,
        overwrite=overwrite,
        progress=progress,
    )
    return to_dataset(results)


def sweep(model: Model, grid: Mapping[Any, Any] | Sequence[Mapping[str, Any]], **run_settings: Any) -> xr.Dataset:
    """Run `simulate` at each point of a grid of parameters.

    A point's numbers depend only on the seed and on its own parameters, so a finer grid repeats the points that it
    shares with a coarser one. Points at which the model is impossible give NaN, with one warning for all.

    Parameters
    ----------
    model : Billiard, Battery, Table, Network or Ehrenfest
        The model, which gives the parameters that are not swept.
    grid : dict or list of dict
        The values of each swept parameter, such as ``{"threshold": [8, 12], "width": [0.4, 0.5]}``. Any of the model's
        parameters can be swept, and so can `chi0`. Parameters that move together share a key, as in
        ``{("n", "threshold"): [(1000, 10), (2000, 20)]}``. Shapes take labels, as in
        ``{"urn": {"square": ..., "hexagon": ...}}``. A plain list of points, such as
        ``[{"n": 1000, "threshold": 13}, {"n": 1000, "threshold": 14}]``, runs along the dimension `point`.
    **run_settings
        Any arguments of `simulate`, with the same defaults. A `start` serves all points, unless it is the result of a
        sweep, which goes on point by point.

    Returns
    -------
    xarray.Dataset
        The variables of `simulate`, with one more dimension in front for each key of `grid`. The coordinate
        `point_seed` holds the seed with which `simulate` repeats a point.

    Examples
    --------
    >>> import gpusim
    >>> grid = {"threshold": [1, 2, 3]}
    >>> result = gpusim.sweep(gpusim.Billiard(n=100), grid, realizations=2, t_end=500, seed=1, progress=False)
    >>> result.chi.dims
    ('threshold', 'realization')
    """
    known = inspect.signature(simulate).parameters
    for name in run_settings:
        if name not in known:
            raise TypeError(f"sweep() got an unexpected keyword argument {name!r}")
    if grid is None:
        grid = {}  # An empty grid is refused, whereas None would run a single ensemble.
    return to_dataset(compute(model, grid, **run_settings))
