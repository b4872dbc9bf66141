"""Take a start in the forms that users have it, and check that each particle is inside the table at the right speed."""

import os
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._base import checks, legs
from ..._base.inputs.named_starts import as_start
from ..speeds import ListedSpeeds, check_values, speeds_in
from .positions import ROUNDING
from .setup import Setup

SIX_DIGITS = 5e-6  # A start that was kept as float32 or as text may be off by this share. That is mended.
FARTHEST = 1e-3  # Mending moves a particle by at most this, in the table's units.
AT_ONCE = 2**13  # So many particles are checked together, so that their arrays stay in the cache.
GAS = ("x", "y", "vx", "vy")
XY = slice(-4, -2)  # These are the columns x and y of a row, on every table.


def had_speeds(start: Any) -> bool:
    """Return whether a start is a result or a trajectory that was run with `speeds`."""
    return "speeds" in getattr(start, "attrs", ()) or "origin_speeds" in getattr(start, "data_vars", ())


def states_in(start: Any, columns: tuple[str, ...] = GAS) -> Any:
    """Return a start as a DataArray over (..., _particle, _component), whose last axis follows `columns`.

    Of a result or a trajectory, the last state is taken. A result holds the column `urn` as the variable `in_urn`.
    """
    import xarray as xr

    start = as_start(start, columns)
    if isinstance(start, xr.Dataset):
        is_of_network = "in_urn" in start.data_vars or "urn" in start.data_vars
        if "x" in start.data_vars and is_of_network != ("urn" in columns):
            raise ValueError(
                f"start needs a row ({', '.join(columns)}) for each particle, but it "
                f"{'has' if is_of_network else 'lacks'} the urns of a Network, whose positions are in each urn's own "
                "frame; a network and a table of two urns cannot go on from one another"
            )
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


def checked_states(setup: Setup, job: np.ndarray, states: np.ndarray, numbers: Sequence[int]) -> np.ndarray:
    """Return the starts of one point's realizations, mended where rounding has spoilt them, or refuse them.

    `states` runs over (realization, particle, column), and `numbers` names its realizations. In the result of a sweep
    over n, the particles that a point does not have are NaN.
    """
    n, size, columns = int(job["n"][0]), states.shape[1], setup.geometry.columns
    if size < n or not np.isnan(states[:, n:]).all():
        raise ValueError(
            f"start must have shape (realizations, {n}, {len(columns)}), a row ({', '.join(columns)}) for each "
            f"particle, but it has {size} particles"
        )
    given = checked = states[:, :n]
    distances = []
    stride = AT_ONCE // n + 1
    for first in range(0, len(given), stride):
        part = slice(first, first + stride)
        group = _Group(setup, job, given[part], numbers[part])
        group.check_numbers()
        group.check_speeds()
        distances.append(group.bring_inside())
        if group.is_mended:
            if checked is given:
                checked = given.copy()
            checked[part] = group.states

    moved = np.concatenate(distances)
    if moved.size:
        text = f"{moved.size} particles of start lie outside by up to {moved.max():.1g}, and start on the wall"
        warnings.warn(text, stacklevel=3)
    return checked


class _Group:
    """The starts of a few realizations while they are checked. They are copied before anything is mended."""

    def __init__(self, setup: Setup, job: np.ndarray, states: np.ndarray, numbers: Sequence[int]) -> None:
        self.setup, self.job, self.states, self.numbers = setup, job, states, numbers
        self.is_mended = False

    def _refuse(self, bad: np.ndarray, why: str) -> None:
        """Raise a ValueError that names the first particle for which `bad` holds, if there is one."""
        if bad.any():
            k, particle = np.argwhere(bad)[0]
            row = self.states[k, particle].tolist()
            raise ValueError(f"start of realization {self.numbers[k]}, particle {particle}, {row}, {why}")

    def _to_mend(self) -> np.ndarray:
        if not self.is_mended:
            self.states = self.states.copy()
            self.is_mended = True
        return self.states

    def check_numbers(self) -> None:
        """Refuse numbers that are not finite, and urns that do not exist."""
        if not np.isfinite(self.states).all():
            self._refuse(~np.isfinite(self.states).all(axis=-1), "is not finite")
        if "urn" in self.setup.geometry.columns:
            urn, last = self.states[..., 0], self.job["urns"][0] - 1
            self._refuse((urn != urn.round()) | (urn < 0) | (urn > last), f"must begin with an urn from 0 to {last}")

    def check_speeds(self) -> None:
        """Refuse speeds that the run has not asked for, and make those exact that are right but for rounding."""
        rule, speeds = self.setup.speeds, speeds_in(self.states)
        if rule and rule.needs_start:
            for number, own_speeds in zip(self.numbers, speeds, strict=True):
                check_values(f"the speeds in the start of realization {number}", own_speeds)
            return

        # A start gives directions only if its speeds are 1. It may also have the listed speeds already.
        wanted = np.ones(speeds.shape)
        why = "must have speed 1; divide (vx, vy) by its size, or pass speeds='start' to keep the start's own speeds"
        if isinstance(rule, ListedSpeeds):
            has_own_speeds = np.abs(speeds - 1).max(axis=1) > SIX_DIGITS
            wanted[has_own_speeds] = rule.values
            why = "must have its speed in speeds, unless all have speed 1; pass speeds='start' to keep the start's own"
        ratios = speeds / wanted
        misses = np.abs(ratios - 1)
        rough = misses.max(axis=1) > ROUNDING
        if rough.any():
            self._refuse(misses > SIX_DIGITS, why)
            self._to_mend()[rough, :, -2:] /= ratios[rough, :, None]

    def bring_inside(self) -> np.ndarray:
        """Put particles that rounding has taken outside on the wall, and refuse others. Return the distances moved."""
        geometry, radius = self.setup.geometry, self.job["radius"][0]
        positions = geometry.positions(self.job, self.states.reshape(-1, self.states.shape[-1]))
        distances = geometry.bring_inside(self.job, positions).reshape(self.states.shape[:-1])
        outside = distances != 0
        if outside.any():
            allowed = np.minimum(SIX_DIGITS * np.abs(self.states[..., XY]).sum(axis=-1) / radius, FARTHEST)
            self._refuse(~(distances <= allowed), "is outside the table")
            self._to_mend()[outside, XY] = geometry.rows(self.job, positions[outside.ravel()])[:, XY]
        return distances[outside] * radius
