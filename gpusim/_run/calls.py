"""`simulate` and `sweep`."""

import inspect
import os
from collections.abc import Mapping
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
    """Run an ensemble of a `Billiard`, a `Battery` or an `Ehrenfest` model, whose time is counted in steps.

    Args:
        realizations: their number, or a range of them, as one part of a job array. By default, the start's.
        t_burn, t_end: the window of the time averages. By default, the paper's 5·10⁶ and 6·10⁶ events as times.
        chi0: (N_R − N_L)/N at the start.
        seed: up to 128 bits. With none, one is drawn, and kept in the result's attributes.
        backend: "auto", "cuda", "cpu", and "reference" for the billiard or "numpy" for the Ehrenfest model.
        gate, dt: "exact", or "sampled" for a gate that looks every `dt`.
        workers: CPU threads. By default, one for each core.
        start: in place of random starts and `chi0`: an array over (realization, particle, [x, y, vx, vy]), or a result
            with snapshots, to go on from its last. The clock starts at 0. The Ehrenfest model's state is `n_left`.
        snapshots: times at which to note `x`, `y`, `vx` and `vy` of each particle.
        counts: whether to note the cumulative `crossings` and `reversals` with each sample of `n_left`.
        precision: "double", or "mixed" for flights in float32 and times in float64, which is faster.
        samples: the number of evenly spaced times, from 0 to t_end, at which `n_left` is noted.
        events_burn, events_end: the window on the paper's clock, M_t and M_f, for the reference back end.
        target: for the Ehrenfest model, also note when `n_left` first equals this, as `passage_time`.
        device: a GPU's number, or "all".
        client: a `dask.distributed.Client`, to run on its cluster.
        out: a .nc or .csv file for the result. Work is saved as it goes, and the same call carries on from there.
        overwrite: whether `out` may be replaced when it comes from other settings.
        progress: whether to show a progress bar.

    Returns:
        `chi`, `imbalance`, `crossing_rate` and `reversal_rate` over `realization`, and `n_left` over
        (`realization`, `time`). A `Battery` adds `current`, `second_current` and `second_crossing_rate`.
        The attributes hold the arguments that repeat the run.
    """
    ensemble = {
        "realizations": realizations,
        "t_burn": t_burn,
        "t_end": t_end,
        "chi0": chi0,
        "seed": seed,
        "samples": samples,
        "start": start,
        "snapshots": snapshots,
        "counts": counts,
    }
    options = {"gate": gate, "dt": dt, "events_burn": events_burn, "events_end": events_end, "target": target}
    where = {"backend": backend, "workers": workers, "device": device, "client": client}
    return to_dataset(
        compute(
            model, **ensemble | options | where, precision=precision, out=out, overwrite=overwrite, progress=progress
        )
    )


def sweep(model: Model, grid: Mapping[Any, Any], **run_settings: Any) -> xr.Dataset:
    """Run `simulate` with `run_settings` at each point of `grid`, such as {"threshold": [8, 12], "width": [0.4, 0.5]}.

    Any of the model's parameters can be swept, and `chi0`; each adds a dimension to the result. A point's numbers
    depend on the seed and its own parameters only. Impossible points give NaN, with one warning.

    Parameters that move together share a dimension: {("n", "threshold"): [(1000, 10), (2000, 20)]}. Shapes take labels:
    {"urn": {"square": ..., "hexagon": ...}}. `start` is one for all points, or a sweep's result, point by point.
    """
    for name in run_settings.keys() - inspect.signature(simulate).parameters.keys():
        raise TypeError(f"sweep() got an unexpected keyword argument {name!r}")
    return to_dataset(compute(model, {} if grid is None else grid, **run_settings))
