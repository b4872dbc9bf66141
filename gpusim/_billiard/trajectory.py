"""`initial_state` and `trajectory`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from .._base import backends, checks
from .._base.model import values_of
from .._base.origins import digest, variables
from .._base.scheme import SaveAt
from .._version import __version__
from . import planning, schemes
from .model import AnyTable

MOST_TIMES = 10**6
COUNTS = {
    "crossings": "crossings of x = 0",
    "reversals": "bounce-backs of a gate",
    "second_crossings": "passages of the seam",
}


def initial_state(model: AnyTable, chi0: float = 0.5, seed: int | None = None, realization: int = 0) -> np.ndarray:
    """The start of one of `simulate`'s realizations, as a row (x, y, vx, vy) for each particle.

    The first round(n(1 + chi0)/2) particles are in the right urn. With no seed, the start is a new random one.
    """
    job = (scheme := schemes.scheme_for(model)).table_job(model)
    planning.set_start(job[0], checks.real("chi0", chi0, -1, 1), checks.seed(seed))
    job["realization"], job["t_end"] = checks.whole("realization", realization, 0, 2**32 - 1), 1.0
    checks.fits_in_memory(f"n = {model.n}", 100 * model.n)
    return scheme.geometry.draw(job).copy()


def _checked_times(times: Any) -> np.ndarray:
    try:
        array = np.atleast_1d(times)
        if array.dtype == object:  # a generator, or a dict's keys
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
) -> xr.Dataset:
    """Follow the particles from `start`, a row (x, y, vx, vy) for each, anywhere inside the table at t = 0.

    A trajectory, or one realization of a result with snapshots, is a start too: it goes on from its last state.

    Returns `x`, `y`, `vx` and `vy` over (time, particle), and the cumulative `crossings` and `reversals` over time,
    with `second_crossings` for a table that may have a second channel.
    If a gate starts with more than `threshold` inbound particles, the exact gate turns them back at once.
    """
    scheme = schemes.scheme_for(model, backend, gate, dt, precision)
    job, times = scheme.table_job(model), _checked_times(times)
    planning.check_reach(job[0], "times", float(times[-1]))
    checks.fits_in_memory(f"{times.size} times of n = {model.n} particles", (32 * times.size + 600) * model.n)
    states = scheme.states_in(start)
    for name in (name for name in states.dims[:-2] if states.sizes[name] > 1):
        raise ValueError(f"start has {states.sizes[name]} values of {name}, and a trajectory follows one; select it")
    rows = scheme.checked_states(job[0], states.values.reshape(1, -1, 4), range(1))

    # A trajectory is one realization with a snapshot at each of its times.
    distinct, places = np.unique(times, return_inverse=True)
    scheme.save_at, scheme.totals = SaveAt(tuple(distinct)), True
    planning.set_window(job[0], 0.0, max(times[-1], 2 * planning.SHORTEST * job["radius"][0]), 2)
    engine = backends.engines(backends.Needs(scheme, backend, 1, model.n), device, checks.workers(None))[0]
    engine.prepare()
    batch = engine.begin(job, {0: {"start": rows.ravel()}})
    while batch.advance():
        pass
    recording = {
        name: found[0] if distinct.size == times.size else found[0, places]
        for name, found in batch.outcome().recording.items()
    }

    found: dict[str, Any] = {name: (("time", "particle"), recording[name]) for name in schemes.GAS}
    for name, values in zip(scheme.setup.count_names, recording["totals"].T, strict=True):
        if name in COUNTS:
            found[name] = "time", values, {"long_name": f"{COUNTS[name]} so far"}
    start_marks = np.full((1, times.size), digest(rows.tobytes()), np.uint64)
    found |= variables(type(model), [values_of(model)], [0], start_marks, {"time": times.size})
    attrs = {"model": model._about.name, **values_of(model), **scheme.options(), "backend": engine.backend}
    attrs = {name: value for name, value in attrs.items() if value is not None} | {"gpusim_version": __version__}
    return xr.Dataset(found, {"time": times, "particle": np.arange(model.n)}, attrs)
