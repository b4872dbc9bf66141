"""The public functions `initial_state` and `trajectory`, which deal with the particles of one realization."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from .._base import backends, checks, origins
from .._base.engine import Recording
from .._base.model import values_of
from .._base.scheme import SaveAt
from .._version import __version__
from . import planning, schemes
from .model import AnyTable
from .saved_variables import SNAPSHOT_VARIABLES, count_variables
from .states.given import had_speeds
from .states.starts import start_of

MOST_TIMES = 10**6  # An iterator of times is read only this far, since it may be endless.


def initial_state(
    model: AnyTable,
    chi0: float = 0.5,
    seed: int | None = None,
    realization: int = 0,
    *,
    content: Any = None,
    speeds: Any = None,
) -> np.ndarray:
    """Return the random start of one of the realizations of `simulate`.

    Within each urn the particles are uniform in position and direction, and none is in a channel.

    Parameters
    ----------
    model : Billiard, Battery, Table or Network
        The table and its gas.
    chi0 : float, default 0.5
        The value of (N_R − N_L)/N, from −1 to 1. The first round(N(1 + chi0)/2) particles are in the right urn. Of a
        network's K urns, the last gets the share (1 + (K − 1) chi0)/K, and the others share the rest evenly.
    seed : int, optional
        The seed, as in `simulate`. By default the start is a new random one.
    realization : int, default 0
        The number of the realization.
    content : sequence of int, optional
        The number of particles in each urn, in place of `chi0`. Of two urns, the left comes first.
    speeds : "maxwell" or sequence of float, optional
        The speeds, as in `simulate`. By default each particle has speed 1.

    Returns
    -------
    numpy.ndarray
        A row (x, y, vx, vy) for each particle. For a network it is (urn, x, y, vx, vy), in the frame of that urn.

    Examples
    --------
    >>> import gpusim
    >>> start = gpusim.initial_state(gpusim.Billiard(n=100), chi0=0.5, seed=1)
    >>> start.shape, int((start[:, 0] > 0).sum())
    ((100, 4), 75)
    """
    scheme = schemes.scheme_for(model, speeds=speeds)
    job = scheme.table_job(model)
    planning.set_start(job[0], checks.real("chi0", chi0, -1, 1), checks.seed(seed))
    job["realization"] = checks.whole("realization", realization, 0, 2**32 - 1)
    job["t_end"] = 1.0
    contents = None if content is None else _checked_contents(content, model)
    checks.fits_in_memory(f"n = {model.n}", 150 * model.n)
    return start_of(scheme.setup, job, None, contents).rows.copy()


def _checked_contents(content: Any, model: AnyTable) -> np.ndarray:
    listed = checks.listed("content", content, model._urns)
    if len(listed) != model._urns:
        raise ValueError(
            f"content must hold one number for each of the {model._urns} urns, not {checks.shown(content)}"
        )
    contents = [checks.whole(f"the content of urn {urn}", number) for urn, number in enumerate(listed)]
    if sum(contents) != model.n:
        raise ValueError(f"content must add up to n = {model.n}, not to {sum(contents)}")
    return np.array(contents, np.int64)


def trajectory(
    model: AnyTable,
    start: Any,
    times: Any,
    backend: str = "cpu",
    gate: str = "exact",
    dt: float | None = None,
    *,
    device: int | None = None,
    precision: str = "double",
    speeds: Any = None,
    seed: int | None = None,
) -> xr.Dataset:
    """Follow the particles of one realization from a given start, and return where they are at given times.

    Parameters
    ----------
    model : Billiard, Battery, Table or Network
        The table and its gas.
    start : array_like or xarray.Dataset
        A row (x, y, vx, vy) for each particle at t = 0, anywhere inside the table. A network takes rows
        (urn, x, y, vx, vy). A trajectory, or one realization of a result with snapshots, goes on from its last state.
        If a gate starts with too many inbound particles, the exact gate turns them back at once.
    times : float or sequence of float
        The times, from 0 on and in rising order. A particle of speed 1 flies one unit of length in one unit of time.
    backend : {"cpu", "cuda", "reference", "auto"}, default "cpu"
        The engine.
    gate : {"exact", "sampled"}, default "exact"
        The gate rule.
    dt : float, optional
        The time between two samples of the sampled gate, which needs it. With the exact gate it only limits the step.
    device : int, optional
        The number of the GPU to use. By default the first one is used.
    precision : {"double", "mixed"}, default "double"
        "mixed" computes flights in float32 and times in float64.
    speeds : "start", "maxwell" or sequence of float, optional
        The speeds, as in `simulate`. By default they must be 1, unless `start` is a result that had speeds.
    seed : int, optional
        The seed from which ``speeds="maxwell"`` draws. By default one is drawn, and kept in the attributes.

    Returns
    -------
    xarray.Dataset
        `x`, `y`, `vx` and `vy` over (`time`, `particle`), with `in_urn` for a network. The cumulative `crossings` and
        `reversals` run over `time`, and a `Battery` or a `Table` adds `second_crossings`.

    Examples
    --------
    >>> import gpusim
    >>> model = gpusim.Billiard(n=1)
    >>> path = gpusim.trajectory(model, [[1.0, 0.0, -1.0, 0.0]], times=[0.5, 1.5])
    >>> path.x.values.round(6).ravel().tolist(), path.crossings.values.tolist()
    ([0.5, -0.5], [0, 1])
    """
    if speeds is None and had_speeds(start):
        speeds = "start"
    scheme = schemes.scheme_for(model, backend, gate=gate, dt=dt, precision=precision, speeds=speeds)
    times, seed = _checked_times(times), checks.seed(seed)
    bytes_per_time = 8 * len(scheme.geometry.columns)
    checks.fits_in_memory(
        f"{times.size} times of n = {model.n} particles", (bytes_per_time * times.size + 600) * model.n
    )
    state = _one_state(scheme.states_in(start))

    # A trajectory is one realization with a snapshot at each of its times.
    distinct, places = np.unique(times, return_inverse=True)
    scheme.save_at = SaveAt(tuple(distinct))
    scheme.counts_at_snapshots = True
    job = scheme.table_job(model)
    planning.set_start(job[0], 0.0, seed)
    planning.check_reach(job[0], "times", float(times[-1]), scheme.highest_speed)
    shortest = 2 * planning.SHORTEST * job["radius"][0]
    scheme.set_window(job[0], model, (0.0, max(times[-1], shortest)), samples=2)
    rows = scheme.checked_states(job[0], state, range(1))

    engine = backends.engines(backends.Needs(scheme, backend, 1, model.n), device, checks.workers(None))[0]
    engine.prepare()
    batch = engine.begin(job, {0: {"start": rows.ravel()}})
    while batch.advance():
        pass
    recording = batch.outcome().recording

    variables = _variables(scheme, recording, slice(None) if distinct.size == times.size else places)
    used_seed = None if scheme.deterministic else seed
    start_marks = np.full((1, times.size), origins.digest(rows.tobytes()), np.uint64)
    settings = values_of(model) | origins.unusual(type(model), {"speeds": scheme.options()["speeds"]})
    variables |= origins.variables(type(model), [settings], [used_seed or 0], start_marks, {"time": times.size})
    attrs = {"model": model._about.name, **values_of(model), **scheme.options(), "backend": engine.backend}
    attrs |= {"seed": used_seed if seed < 2**63 or used_seed is None else str(seed), "gpusim_version": __version__}
    attrs = {name: value for name, value in attrs.items() if value is not None}
    return xr.Dataset(variables, {"time": times, "particle": np.arange(model.n)}, attrs)


def _checked_times(times: Any) -> np.ndarray:
    try:
        array = np.atleast_1d(times)
        if array.dtype == object:  # This is a generator, or the keys of a dict.
            array = np.array(checks.listed("times", times, MOST_TIMES))
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind not in "iuf" or array.ndim != 1 or not array.size:
        raise ValueError(f"times must be one or more numbers, not {checks.shown(times)}")
    if array.size > MOST_TIMES and isinstance(times, Iterator):
        raise ValueError(f"times from an iterator must be at most {MOST_TIMES:,}")
    array = array.astype(float)
    if not np.isfinite(array).all() or array[0] < 0 or (np.diff(array) < 0).any():
        raise ValueError("times must be finite, at least 0 and in rising order")
    return array


def _one_state(states: xr.DataArray) -> np.ndarray:
    """Return the only state of a start, over (1, particle, column)."""
    for name in states.dims[:-2]:
        if states.sizes[name] != 1:
            raise ValueError(
                f"start has {states.sizes[name]} values of {name}, and a trajectory follows one; select it"
            )
    return states.values.reshape(1, *states.shape[-2:])


def _variables(scheme: schemes.Stepped, recording: Recording, snapshots: Any) -> dict[str, Any]:
    """Return the variables of a trajectory, from these `snapshots` in the recording of its one job."""
    setup = scheme.setup
    variables: dict[str, Any] = {}
    for name in setup.snapshot_names:
        attrs = {"long_name": SNAPSHOT_VARIABLES[name].long_name}
        variables[name] = ("time", "particle"), recording[name][0, snapshots], attrs
    for name in setup.snapshot_count_names:
        attrs = {"long_name": count_variables(setup)[name].long_name}
        variables[name] = "time", recording[f"snapshot_{name}"][0, snapshots], attrs
    return variables
