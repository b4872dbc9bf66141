"""Find the legs in a result that was joined along `snapshot` or `time`, and the moment from which a run goes on.

A leg is one run of a chain of runs. The clock starts at 0 in each, so joined legs may have the times 20, 40, 10, 30.
One run whose times were only reversed or shuffled looks much the same, and must be told from that.
"""

import json
import warnings
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import origins

if TYPE_CHECKING:
    import xarray as xr

# Two times that differ by less than this share are the same time.
ROUNDING = 1e-9


class Moment(NamedTuple):
    """A result at the one time from which a run goes on."""

    result: "xr.Dataset"
    name: str | None  # Tells this moment from the others of the same result. It is None for the last.


def _identity(result: "xr.Dataset") -> dict[str, Any]:
    return json.loads(result.attrs.get("identity", "{}"))


def _runs_by_origin(result: "xr.Dataset", dimension: str) -> np.ndarray | None:
    """Return a number for each time that is equal where the run is the same, or None if the origins cannot tell."""
    along = [
        values for name, values in result.data_vars.items() if origins.is_origin(name) and dimension in values.dims
    ]
    if not along:
        return None
    known = origins.known(result).variable
    if not known.any():
        return None
    size = result.sizes[dimension]
    masked = [values.variable.where(known).transpose(dimension, ...) for values in along]
    rows = np.hstack([values.values.reshape(size, -1) for values in masked])
    runs = np.full(size, -1)
    for run in range(size):
        unassigned = np.flatnonzero(runs < 0)
        if not unassigned.size:
            break
        first, others = rows[unassigned[0]], rows[unassigned]
        differs = ((others < first) | (others > first)).any(axis=1)  # A masked origin is NaN, and agrees with any.
        runs[unassigned[~differs]] = run
    return runs


def _is_one_run(result: "xr.Dataset", dimension: str) -> bool:
    """Return whether times that are not in rising order all come from one run."""
    times = result[dimension].values
    runs = _runs_by_origin(result, dimension)
    if runs is not None and runs.any():
        return False
    if dimension == "snapshot" and "snapshots" in _identity(result):
        return bool(np.unique(times).size == times.size and np.isin(times, _identity(result)["snapshots"]).all())
    if (np.diff(times) <= 0).all():
        return True
    # Without snapshots, each leg of an ensemble has a sample at t = 0. The origins of a trajectory mark its start.
    can_tell = runs is not None or "x" not in result or dimension not in result["x"].dims
    return can_tell and np.unique(times).size == times.size


def leg_numbers(result: "xr.Dataset", dimension: str) -> np.ndarray:
    """Return the leg, counted from 0, of each time along `dimension`.

    Legs that have been sorted into one another are refused, since their order is lost.
    """
    times = result[dimension].values
    runs = _runs_by_origin(result, dimension)
    new_leg = np.diff(times) < 0
    if new_leg.any() and _is_one_run(result, dimension):
        return np.zeros(times.size, int)
    if runs is not None:
        new_run = np.diff(runs) != 0
        if new_run.sum() > runs.max() and not new_leg.any():
            raise ValueError(
                f"the result mixes several runs along {dimension!r}, and each has a clock of its own; "
                "join them one after the other, without sorting"
            )
        new_leg |= new_run & (np.diff(times) == 0)
    return np.concatenate([[0], np.cumsum(new_leg)])


def in_time_order(result: "xr.Dataset", dimension: str) -> "xr.Dataset":
    """Return a result whose times along `dimension` rise.

    One run is sorted. Joined legs keep their order and are put on one clock, on which each begins at the last time
    of the one before: 20, 40, 10, 30 become 20, 40, 50, 70.
    """
    if dimension not in result.indexes or result.sizes[dimension] < 2:
        return result
    legs = leg_numbers(result, dimension)
    if not legs.any():
        return result if result.indexes[dimension].is_monotonic_increasing else result.sortby(dimension)
    times = result[dimension].values
    last_times = times[np.flatnonzero(np.diff(legs))]
    offsets = np.concatenate([[0], np.cumsum(last_times)])
    return result.assign_coords({dimension: (dimension, times + offsets[legs], result[dimension].attrs)})


def _last_along(result: "xr.Dataset", dimension: str) -> tuple["xr.Dataset", int]:
    """Return the result at its last time along `dimension`, and the number of the leg that this belongs to."""
    if dimension not in result.dims:
        return result, 0
    if not result.sizes[dimension]:
        raise ValueError(f"start has no {dimension} left")
    times = result[dimension].values
    leg = int(leg_numbers(result, dimension)[-1])
    if not leg:
        return result.isel({dimension: int(times.argmax())}), 0
    warnings.warn(
        f"start joins {leg + 1} legs along {dimension!r}, so the run goes on from the last one; "
        f"choose another with start.isel({dimension}=...)",
        stacklevel=2,
    )
    return result.isel({dimension: -1}), leg


def _time_of(result: "xr.Dataset", dimension: str) -> float | None:
    """Return the one time along `dimension`, or None if the result does not say."""
    return float(result[dimension]) if dimension in result.coords and not result[dimension].ndim else None


def _named(result: "xr.Dataset", time: float | None, last: float | None, leg: int) -> Moment:
    is_last = time is None or last is None or abs(time - last) <= ROUNDING * last
    return Moment(result, None if is_last and not leg else f"leg {leg}, t = {time}")


def _snapshots_were_chosen(result: "xr.Dataset") -> bool:
    if "snapshot" not in result.dims:
        return True
    stored = _identity(result).get("snapshots")
    return stored is not None and sorted(result["snapshot"].values.tolist()) != stored


def _end_of_samples(result: "xr.Dataset") -> float | None:
    """Return the time of the run's last sample. A sweep whose points end at different times counts shares of t_end."""
    if "t_end" in result.attrs:
        return float(result.attrs["t_end"])
    return 1.0 if "t_end" in result.coords else None


def _chosen_time(result: "xr.Dataset") -> float | None:
    """Return the latest sample time if a selection along `time` has cut off the end, or has left one time only."""
    if "time" not in result.coords or not result["time"].size:
        return None
    latest, end = float(result["time"].max()), _end_of_samples(result)
    is_cut = end is not None and latest < end * (1 - ROUNDING)
    return latest if is_cut or "time" not in result.dims else None


def last_snapshot(result: "xr.Dataset", variable: str) -> Moment:
    """Return the moment from which to go on, where the state is in `variable` and is known at snapshots only.

    That is the last snapshot of the last leg, or the snapshot at a time that was chosen with `sel(time=...)`.
    In a trajectory, each time is a snapshot.
    """
    if "time" in result[variable].dims:
        return Moment(_last_along(result, "time")[0], None)
    if "snapshot" not in result.dims and "snapshot" not in result.coords:
        return Moment(result, None)

    chosen_time, chosen_snapshots = _chosen_time(result), _snapshots_were_chosen(result)
    if chosen_time is not None and "snapshot" in result.dims and not chosen_snapshots:
        matches = np.isclose(result["snapshot"].values, chosen_time, rtol=ROUNDING, atol=0)
        if "t_end" in result.attrs and matches.any():
            result = result.isel(snapshot=matches)
        elif "time" not in result.dims:
            raise ValueError(
                f"start has no snapshot at the chosen time {chosen_time:g}; choose one with start.sel(snapshot=...)"
            )

    result, leg = _last_along(result, "snapshot")
    time, end = _time_of(result, "snapshot"), result.attrs.get("t_end")
    if not chosen_snapshots and chosen_time is None and time is not None and end and time < end * (1 - ROUNDING):
        warnings.warn(
            f"start ran to t = {end:g}, but the run goes on from its last snapshot, at {time:g}; give the earlier run "
            f"snapshots=[{end:g}], or pass start.sel(snapshot={time:g}) if this is meant",
            stacklevel=2,
        )
    return _named(result, time, max(_identity(result).get("snapshots", ()), default=None), leg)


def last_sample_or_snapshot(result: "xr.Dataset", sampled: str, at_snapshots: str) -> tuple[Moment, str]:
    """Return the moment from which to go on and the variable that holds the state, where samples hold it too.

    That is the last sample, unless the user has chosen a time or a snapshot.
    """
    has_samples, has_snapshots = sampled in result, at_snapshots in result
    time_is_chosen = has_samples and _chosen_time(result) is not None
    # A join along `time` spreads the snapshots over that dimension too, and then only the samples are of use.
    snapshot_is_chosen = has_snapshots and "time" not in result[at_snapshots].dims and _snapshots_were_chosen(result)

    leg = 0
    if has_samples and "snapshot" in result[sampled].dims:  # A join has kept the samples of each leg.
        result, leg = _last_along(result, "snapshot")
        if "time" in result.dims:
            result = result.dropna("time", how="all", subset=[sampled])
    elif not has_samples or snapshot_is_chosen:
        at_snapshot, leg = _last_along(result, "snapshot")
        time = _time_of(at_snapshot, "snapshot")
        if time_is_chosen and time != _chosen_time(result):
            raise ValueError("start has both a chosen time and a chosen snapshot, and they differ; choose only one")
        return _named(at_snapshot, time, result.attrs.get("t_end"), leg), at_snapshots

    result, later_leg = _last_along(result, "time")
    return _named(result, _time_of(result, "time"), _end_of_samples(result), leg + later_leg), sampled


def as_states(moment: Moment, names: tuple[str, ...], *within: str) -> "xr.DataArray":
    """Return the variables `names` as `Scheme.states_in` does. `within` are the dimensions inside one state."""
    import xarray as xr

    first = moment.result[names[0]].transpose(..., *within)
    outer = first.dims[: first.ndim - len(within)]
    values = np.stack([moment.result[name].transpose(*first.dims).values for name in names], axis=-1, dtype=float)
    coords = {name: values.variable for name, values in first.coords.items() if set(values.dims) <= set(outer)}
    dimensions = (*outer, *(f"_{name}" for name in within), "_component")
    return xr.DataArray(values, coords, dimensions, attrs={"moment": moment.name})
