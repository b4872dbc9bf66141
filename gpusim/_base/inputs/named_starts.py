"""Bring a start whose columns have names, such as a data frame or a CSV file, into the form of an array or a result."""

from typing import Any

import numpy as np

from .rows import Columns, by_name, loaded

_ALIASES = {"u": "vx", "v": "vy", "in_urn": "urn", "realisation": "realization"}
_TIMES = ("snapshot", "time")


def _by_realization(found: dict[str, np.ndarray], names: tuple[str, ...], order: np.ndarray) -> Any:
    """Return the rows as a Dataset over (realization, particle). `order` sorts them by realization."""
    import xarray as xr

    numbers, counts = np.unique(found["realization"], return_counts=True)
    if not (np.isfinite(numbers) & (numbers == numbers.round()) & (numbers >= 0)).all():
        raise ValueError("the column realization of start must hold whole numbers from 0 up")
    if counts.min() != counts.max():
        raise ValueError(
            f"start has {counts.max()} rows of realization {numbers[counts.argmax()]:g}, but {counts.min()} of "
            f"realization {numbers[counts.argmin()]:g}; each needs one row for each particle"
        )
    variables = {name: (("realization", "particle"), found[name][order].reshape(len(numbers), -1)) for name in names}
    return xr.Dataset(variables, {"realization": numbers.astype(np.int64)})


def as_start(start: Any, names: tuple[str, ...], aliases: dict[str, str] | None = None) -> Any:
    """Return a start with named columns as an array whose last axis follows `names`, and any other start as it is.

    A column `particle` puts the rows in order. With a column `realization`, a Dataset over (realization, particle)
    is returned, which keeps the realizations' numbers. A `Path` is read as a text file or as NumPy's arrays.
    `aliases` maps further spellings to the names.
    """
    if hasattr(start, "data_vars"):
        return start
    if isinstance(start, list | tuple) and start and all(hasattr(each, "columns") for each in start):
        return [as_start(frame, names, aliases) for frame in start]  # There is one frame for each realization.
    start = loaded("start", start)
    known = {alias: name for alias, name in _ALIASES.items() if name in (*names, "realization")}
    aliases = known | (aliases or {})
    found = by_name("start", start, Columns(names, aliases=aliases, labels=("realization", "particle", *_TIMES)))
    if found is None:
        return start
    rows = np.stack([found[name] for name in names], axis=-1)
    if rows.ndim != 2 or not rows.size:
        return rows
    for time in _TIMES:
        if time in found and len(np.unique(found[time])) > 1:
            raise ValueError(f"start has several values of {time}; keep the rows of the one to go on from")

    keys = [found[name] for name in ("particle", "realization") if name in found and found[name].shape == (len(rows),)]
    if not keys:
        return rows
    order = np.lexsort(keys)
    if "particle" in found:
        repeats = (np.diff(np.stack(keys)[:, order]) == 0).all(axis=0)
        if repeats.any():
            particle = found["particle"][order][repeats.argmax()]
            raise ValueError(
                f"start has particle {particle:g} twice; keep one point of a sweep, "
                "and tell realizations apart by a column realization"
            )
    if "realization" in found and found["realization"].shape == (len(rows),):
        return _by_realization(found, names, order)
    return rows[order]
