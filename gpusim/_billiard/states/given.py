"""Take a start as users have it, and check it."""

import os
import warnings
from typing import Any

import numpy as np

from ..._base import checks
from .batch_state import Geometry
from .places import ROUNDING, placed

SIX_DIGITS = 5e-6  # by this share a start may be off if it was kept as float32 or as text; that is mended
FARTHEST = 1e-3  # in the table's units: the most that a particle is moved for that
AT_ONCE = 2**13  # particles, so that their checks stay in the cache
GAS = ("x", "y", "vx", "vy")
FORM = "a row (x, y, vx, vy) for each particle"


def states_in(start: Any) -> Any:
    """Over (..., _particle, _component). Of a result or a trajectory, the last state."""
    import xarray as xr

    if isinstance(start, xr.Dataset):
        if not {*GAS} <= start.data_vars.keys() or "particle" not in start["x"].dims:
            raise ValueError("start has no x, y, vx and vy of its particles; run it with snapshots=[t_end]")
        gas = start[list(GAS)]
        for clock in (name for name in ("snapshot", "time") if name in gas.dims):
            gas = gas.isel({clock: int(gas[clock].values.argmax())})
        gas = gas.transpose(..., "particle")
        rows, dimensions = np.stack([gas[name].values for name in GAS], axis=-1, dtype=float), gas["x"].dims[:-1]
        coords = {name: gas[name].values for name in dimensions if name in gas.coords}
        return xr.DataArray(rows, coords, (*dimensions, "_particle", "_component"))
    try:
        rows = np.asarray(start)
    except (TypeError, ValueError):
        rows = np.array(None)
    if rows.dtype.kind not in "iuf":
        cure = "; open a file with xarray.load_dataset" * isinstance(start, str | os.PathLike)
        raise ValueError(
            f"start must be a result with snapshots, or an array with {FORM}, not {checks.shown(start)}{cure}"
        )
    if rows.ndim not in (2, 3) or rows.shape[-1] != 4 or not rows.size:
        raise ValueError(f"start must have shape (realizations, n, 4) or (n, 4), {FORM}, not {rows.shape}")
    return xr.DataArray(rows.astype(float, copy=False), dims=("realization", "_particle", "_component")[-rows.ndim :])


def _mended(geometry: Geometry, job: np.ndarray, states: np.ndarray, numbers: range) -> tuple[np.ndarray, np.ndarray]:
    """The states, and how far each particle was moved."""

    def refuse(bad: np.ndarray, why: str) -> None:
        for k, i in np.argwhere(bad)[:1] if bad.any() else ():
            raise ValueError(f"start of realization {numbers[k]}, particle {i}, {states[k, i].tolist()}, {why}")

    if not np.isfinite(states).all():
        refuse(~np.isfinite(states).all(axis=-1), "is not finite")
    with np.errstate(over="ignore"):
        speed = np.sqrt(states[..., 2] * states[..., 2] + states[..., 3] * states[..., 3])
    if (rough := (miss := np.abs(speed - 1)).max(axis=1) > ROUNDING).any():
        refuse(miss > SIX_DIGITS, "must have speed 1; divide (vx, vy) by its size")
        states = states.copy()
        states[rough, :, 2:] /= speed[rough, :, None]
    places, moved, radius = placed(job, states), np.zeros(speed.shape), job["radius"][0]
    geometry.bring_inside(job, places, moved.ravel())
    if (outside := moved != 0).any():
        allowed = np.minimum(SIX_DIGITS * np.abs(states[..., :2]).sum(axis=-1) / radius, FARTHEST)
        refuse(~(moved <= allowed), "is outside the table")
        places, states = places[outside.ravel()], states.copy()
        states[outside, 0] = places["side"] * (places["depth"] + job["half_length"][0]) * radius
        states[outside, 1] = places["y"] * radius
    return states, moved[outside] * radius


def checked_states(geometry: Geometry, job: np.ndarray, states: np.ndarray, numbers: range) -> np.ndarray:
    """`states` is over (realization, particle, 4). A sweep over n has filled it up with NaN."""
    n, size = int(job["n"][0]), states.shape[1]
    if size < n or not np.isnan(states[:, n:]).all():
        raise ValueError(f"start must have shape (realizations, {n}, 4), {FORM}, but it has {size} particles")
    states, stride, moved = states[:, :n], AT_ONCE // n + 1, []
    checked = states
    for part in (slice(first, first + stride) for first in range(0, len(states), stride)):
        mended, distances = _mended(geometry, job, given := states[part], numbers[part])
        if mended is not given:
            checked = states.copy() if checked is states else checked
            checked[part] = mended
        moved.append(distances)
    if (distances := np.concatenate(moved)).size:
        text = f"{distances.size} particles of start lie outside by up to {distances.max():.1g}, and start on the wall"
        warnings.warn(text, stacklevel=3)
    return checked
