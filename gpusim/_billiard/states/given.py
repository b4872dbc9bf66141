"""Take a start in the forms that users have it, and check that each particle is inside the table at speed 1."""

import os
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._base import checks, legs
from ..._base.named_starts import as_start
from .batch_state import Geometry
from .places import ROUNDING, placed

SIX_DIGITS = 5e-6  # A start that was kept as float32 or as text may be off by this share. That is mended.
FARTHEST = 1e-3  # Mending moves a particle by at most this, in the table's units.
AT_ONCE = 2**13  # So many particles are checked together, so that their arrays stay in the cache.
GAS = ("x", "y", "vx", "vy")
FORM = "a row (x, y, vx, vy) for each particle"


def states_in(start: Any, columns: tuple[str, ...] = GAS) -> Any:
    """Return a start as a DataArray over (..., _particle, _component), whose last axis follows `columns`.

    Of a result or a trajectory, the last state is taken. A result holds the column `urn` as the variable `in_urn`.
    """
    import xarray as xr

    start = as_start(start, columns)
    if isinstance(start, xr.Dataset):
        names = tuple("in_urn" if name == "urn" and name not in start.data_vars else name for name in columns)
        if not set(names) <= start.data_vars.keys() or "particle" not in start["x"].dims:
            listed = f"{', '.join(names[:-1])} and {names[-1]}"
            raise ValueError(f"start has no {listed} of its particles; run it with snapshots=[t_end]")
        return legs.as_states(legs.last_snapshot(start, "x"), names, "particle")

    try:
        rows = np.asarray(start)
    except (TypeError, ValueError):
        rows = np.array(None)
    form, width = f"a row ({', '.join(columns)}) for each particle", len(columns)
    if rows.dtype.kind not in "iuf":
        cure = "; open a file with xarray.load_dataset" if isinstance(start, str | os.PathLike) else ""
        raise ValueError(
            f"start must be a result with snapshots, or an array with {form}, not {checks.shown(start)}{cure}"
        )
    if rows.ndim not in (2, 3) or rows.shape[-1] != width or not rows.size:
        raise ValueError(f"start must have shape (realizations, n, {width}) or (n, {width}), {form}, not {rows.shape}")
    dimensions = ("realization", "_particle", "_component")[-rows.ndim :]
    return xr.DataArray(rows.astype(float, copy=False), dims=dimensions)


def _mended(
    geometry: Geometry, job: np.ndarray, states: np.ndarray, numbers: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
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


def checked_states(geometry: Geometry, job: np.ndarray, states: np.ndarray, numbers: Sequence[int]) -> np.ndarray:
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
