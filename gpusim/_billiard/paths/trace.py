"""`initial_state` and `trajectory`."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ..._base import backends, checks
from ..._version import __version__
from .. import planning, schemes
from ..cpu.engine import drawn_start
from ..layout import Variant
from ..model import Table, checked_table
from ..reference import engine as reference
from ..starts import Start, checked_start, in_table_units, in_user_units
from .stepped import SteppedPath

MOST_TIMES = 10**6
COUNTS = {
    "crossings": "crossings of x = 0",
    "reversals": "bounce-backs of a gate",
    "second_crossings": "passages of the seam",
}


def initial_state(model: Table, chi0: float = 0.5, seed: int | None = None, realization: int = 0) -> np.ndarray:
    """The start of one of `simulate`'s realizations, as a row (x, y, vx, vy) for each particle.

    The first round(n(1 + chi0)/2) particles are in the right urn. With no seed, the start is a new random one.
    """
    job = planning.table_job(checked_table(model))
    planning.set_start(job[0], checks.real("chi0", chi0, -1, 1), checks.seed(seed))
    job["realization"], job["t_end"] = checks.whole("realization", realization, 0, 2**32 - 1), 1.0
    checks.fits_in_memory(f"n = {model.n}", 100 * model.n)
    return drawn_start(job)


class _ReferencePath:
    def __init__(self, jobs: np.ndarray, rows: np.ndarray, variant: Variant) -> None:
        self.jobs, self.state = jobs, reference.gas_from(in_table_units(jobs[0], rows), len(variant.own_counts))

    def at(self, time: float) -> tuple[Start, list[int]]:
        while not reference.run_slice(self.jobs, self.state, time):
            pass
        gas, totals = self.state["gas"], self.state["totals"][0]
        at, flight = Start(*(gas[name] for name in Start._fields)), time - gas["time"]
        moved = at._replace(depth=at.depth + at.u * flight, y=at.y + at.v * flight)
        return moved, [totals["crossings"], totals["reversals"], *self.state.get("loop", ())]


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
    model: Table,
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

    Returns `x`, `y`, `vx` and `vy` over (time, particle), and the cumulative `crossings` and `reversals` over time,
    with `second_crossings` for a `Battery`.
    If a gate starts with more than `threshold` inbound particles, the exact gate turns them back at once.
    """
    scheme = schemes.scheme_for(model, backend, gate, dt, precision)
    gate, dt = scheme.gate, scheme.dt
    job, times = scheme.table_job(model), _checked_times(times)
    planning.check_reach(job[0], "times", float(times[-1]))
    checks.fits_in_memory(f"{times.size} times of n = {model.n} particles", (32 * times.size + 600) * model.n)
    rows = checked_start(job[0], start)
    engine = backends.engines(backends.Needs(scheme, backend, 1, model.n), device)[0]
    begin: Any = engine.begin
    variant = scheme.variant
    names = "crossings", "reversals", *variant.own_counts
    path = _ReferencePath(job, rows, variant) if backend == "reference" else SteppedPath(job, rows, begin, variant)

    states, counts = np.empty((4, times.size, model.n)), np.zeros((len(names), times.size), np.int64)
    for k, time in enumerate(times / model.radius):
        if time == 0:
            states[:, k] = rows.T
        else:
            at, counts[:, k] = path.at(time)
            states[:, k] = in_user_units(job[0], at).T
    variables: dict[str, Any] = {
        name: (("time", "particle"), values) for name, values in zip(("x", "y", "vx", "vy"), states, strict=True)
    }
    for name, values in zip(names, counts, strict=True):
        if name in COUNTS:
            variables[name] = "time", values, {"long_name": f"{COUNTS[name]} so far"}
    attrs = {"model": model._about.name, **dataclasses.asdict(model), "gate": gate, **({"dt": dt} if dt else {})}
    attrs |= {"precision": precision, "backend": engine.backend, "gpusim_version": __version__}
    return xr.Dataset(variables, {"time": times, "particle": np.arange(model.n)}, attrs)
