"""Join the parts of a job array into the result of the one run."""

import itertools
import json
from typing import Any

import numpy as np
import xarray as xr

from .._base import origins
from .dataset import stamp, stored_grid
from .grid import other_settings
from .plan import numbering
from .starts import summed


def _settings(part: xr.Dataset) -> dict[str, Any]:
    """What all parts must share. Each has its own realizations, and so its own starts."""
    identity = {"precision": "double"} | json.loads(part.attrs["identity"])
    stored_grid(part, identity)
    start = "start" in identity and part.attrs.get("start_source", True)
    return identity | {"numbering": None, "start": start or None}


def _spans(numbers: np.ndarray) -> str:
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    words = [str(run[0]) if run.size == 1 else f"{run[0]} to {run[-1]}" for run in runs[:5]]
    return ", ".join(words + ["..."] * (len(runs) > 5))


def _checked_numbers(parts: list[tuple[str, xr.Dataset]]) -> range:
    numbers, counts = np.unique(np.concatenate([part.realization for _, part in parts]), return_counts=True)
    if (twice := numbers[counts > 1]).size:
        names = [name for name, part in parts if np.isin(part.realization, twice).any()]
        raise ValueError(f"realizations {_spans(twice)} overlap, in {' and '.join(names[:6])}")
    whole = range(numbers[0], numbers[-1] + 1)
    if len(whole) > numbers.size:
        gaps = [(a + 1, b - 1) for a, b in itertools.pairwise(numbers) if b > a + 1]
        words = ", ".join([f"{a} to {b}" if b > a else str(a) for a, b in gaps[:5]] + ["..."] * (len(gaps) > 5))
        raise ValueError(f"there is a gap: realizations {words} are missing; run them, or use xarray.concat")
    return whole


def joined(parts: list[tuple[str, xr.Dataset]]) -> xr.Dataset:
    """Each comes with the name that errors are to give it."""
    (first_name, first), *_ = parts
    for name, part in parts:
        if "realization" not in part.dims or part.sizes["realization"] != part.attrs.get("realizations"):
            raise ValueError(f"{name} is no whole result of an ensemble or a sweep")
        try:
            wanted, found = _settings(first), _settings(part)
        except ValueError as error:
            raise ValueError(f"{name} or {first_name}: {error}") from None
        for key in (key for key in wanted | found if wanted.get(key) != found.get(key)):
            raise ValueError(f"{name} comes {other_settings(key, found.get(key), wanted.get(key))} than {first_name}")
    numbers, datasets = (
        _checked_numbers(parts),
        sorted((part for _, part in parts), key=lambda part: int(part.realization[0])),
    )
    if not all(origins.MARK in part for part in datasets):  # an older release's
        datasets = [part.drop_vars(list(filter(origins.is_origin, part.data_vars))) for part in datasets]
    whole = xr.concat(datasets, "realization", data_vars="all", coords="minimal", compat="override", join="exact")

    changes: dict[str, Any] = {"numbering": numbering(numbers)}
    changes |= {"start": summed([part.attrs["start"] for part in datasets])} if "start" in first.attrs else {}
    identity, attrs = (
        {name: value for name, value in (old | changes).items() if value is not None}
        for old in (json.loads(whole.attrs["identity"]), whole.attrs)
    )
    for name in ("backend", "hardware"):
        attrs[name] = "+".join(sorted({each for part in datasets for each in part.attrs[name].split("+")}))
    whole.attrs = attrs | {"realizations": len(numbers)} | stamp(identity)
    return whole.sortby("realization").drop_encoding()
