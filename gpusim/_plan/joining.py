"""Join the parts of a job array into the result that one run would have given."""

import itertools
import json
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base import checks, origins
from . import dimensions
from .dataset import stamp, stored_grid
from .grid import other_settings
from .plan import numbering
from .starts import summed

MOST_LISTED = 5  # A message lists so many spans of numbers, or so many files.


class Part(NamedTuple):
    name: str  # Errors call the part by this name.
    result: xr.Dataset

    @property
    def numbers(self) -> np.ndarray:
        return self.result["realization"].values


def _shared_settings(part: Part) -> dict[str, Any]:
    """Return the settings that all parts must share. Each part has its own realizations, and so its own starts."""
    result = part.result
    if "realization" not in result.dims or result.sizes["realization"] != result.attrs.get("realizations"):
        raise ValueError(f"{part.name} is no whole result of an ensemble or a sweep")
    identity = {"precision": "double"} | json.loads(result.attrs["identity"])
    try:
        stored_grid(result, identity)
    except ValueError as error:
        raise ValueError(f"{part.name}: {error}") from None
    start = result.attrs.get("start_source", "given") if "start" in identity else None
    return identity | {"numbering": None, "start": start}


def _check_settings(parts: list[Part]) -> None:
    first, wanted = parts[0], _shared_settings(parts[0])
    for part in parts[1:]:
        found = _shared_settings(part)
        for key in wanted | found:
            if wanted.get(key) == found.get(key):
                continue
            if key == "start" and wanted[key] and found[key]:
                raise ValueError(
                    f"{part.name} comes from other settings than {first.name}: their starts come from different runs, "
                    "or from different points or snapshots of one run"
                )
            raise ValueError(
                f"{part.name} comes {other_settings(key, found.get(key), wanted.get(key))} than {first.name}"
            )


def _check_axes(parts: list[Part]) -> None:
    """Refuse parts that label the same shapes differently, or from which something has been selected."""
    first = parts[0]
    for part in parts[1:]:
        names = {*first.result.indexes, *part.result.indexes} - {"realization", "visit"}
        for name in sorted(map(str, names)):
            wanted, found = (each.result.indexes.get(name) for each in (first, part))
            if wanted is not None and found is not None and wanted.equals(found):
                continue
            wanted, found = (checks.shown([] if index is None else index.tolist()) for index in (wanted, found))
            if name in dimensions.swept(first.result):
                raise ValueError(
                    f"{part.name} has the labels {found} along {name}, but {first.name} has {wanted}; "
                    "run one of them again with the other's labels, which computes nothing anew"
                )
            raise ValueError(f"{part.name} has {name} = {found}, but {first.name} has {wanted}")


def _listed(words: list[str]) -> str:
    rest = f" and {len(words) - MOST_LISTED} more" if len(words) > MOST_LISTED else ""
    return ", ".join(words[:MOST_LISTED]) + rest


def _span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first} to {last}"


def _overlap_error(parts: list[Part], repeated: np.ndarray) -> ValueError:
    """Return an error that names the part with the most repeated realizations, and then those that it repeats."""
    culprit = max(reversed(parts), key=lambda part: np.isin(part.numbers, repeated).sum())
    numbers = np.intersect1d(culprit.numbers, repeated)
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    spans = _listed([_span(run[0], run[-1]) for run in runs])
    others = [part.name for part in parts if part is not culprit and np.isin(part.numbers, numbers).any()]
    also = f"; {repeated.size - numbers.size} more overlap in other files" if repeated.size > numbers.size else ""
    return ValueError(f"realizations {spans} overlap: {culprit.name} repeats those of {_listed(others)}{also}")


def _checked_numbers(parts: list[Part]) -> range:
    """Return the realizations of all parts, which must follow one another without an overlap or a gap."""
    numbers, counts = np.unique(np.concatenate([part.numbers for part in parts]), return_counts=True)
    if (counts > 1).any():
        raise _overlap_error(parts, numbers[counts > 1])
    whole = range(numbers[0], numbers[-1] + 1)
    if len(whole) > numbers.size:
        gaps = _listed([_span(a + 1, b - 1) for a, b in itertools.pairwise(numbers) if b > a + 1])
        raise ValueError(f"there is a gap: realizations {gaps} are missing; run them, or use xarray.concat")
    return whole


def _made_alike(results: list[xr.Dataset]) -> list[xr.Dataset]:
    """Return the parts with logs of one length, and without what only the parts of a newer release have."""
    if not all(origins.MARK in result for result in results):
        results = [result.drop_vars(list(filter(origins.is_origin, result.data_vars))) for result in results]
    common = set.intersection(*(set(result.coords) for result in results))
    results = [result.drop_vars(set(result.coords) - common) for result in results]
    if "visit" in common:
        longest = max((result["visit"] for result in results), key=len)
        results = [result.reindex(visit=longest).assign_coords(visit=longest) for result in results]
    return results


def _without_none(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def joined(named_results: list[tuple[str, xr.Dataset]]) -> xr.Dataset:
    """Return the parts as one result. Each comes with the name that errors are to give it."""
    parts = [Part(*pair) for pair in named_results]
    _check_settings(parts)
    _check_axes(parts)
    numbers = _checked_numbers(parts)
    results = _made_alike([part.result for part in sorted(parts, key=lambda part: part.numbers.min())])
    whole = xr.concat(results, "realization", data_vars="all", coords="minimal", compat="override", join="exact")

    changes: dict[str, Any] = {"numbering": numbering(numbers)}
    if "start" in whole.attrs:
        changes["start"] = summed([result.attrs["start"] for result in results])
    identity = _without_none(json.loads(whole.attrs["identity"]) | changes)
    attrs = _without_none(whole.attrs | changes)
    for name in ("backend", "hardware"):
        attrs[name] = "+".join(sorted({each for result in results for each in result.attrs[name].split("+")}))
    whole.attrs = attrs | {"realizations": len(numbers)} | stamp(identity)
    return whole.sortby("realization").drop_encoding()
