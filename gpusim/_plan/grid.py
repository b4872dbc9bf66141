"""The points of a sweep, and the seed of each."""

import difflib
import hashlib
import itertools
import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

from .._base import checks
from .._base.model import Model, sweepable

MOST_POINTS = 10**6
MOST_GUESSES = 50_000
Grid = dict[str, list[Any]]


def as_run(name: str, value: Any) -> Any:
    """To 12 digits, so that grids that meet but for rounding, as two of `linspace` do, run the same point."""
    if name == "chi0":
        return round(value, 12) + 0.0  # linspace misses 0 by 1e-17
    return float(f"{value:.12g}") + 0.0 if isinstance(value, float) else value


def checked_grid(kind: type[Model], grid: Any) -> Grid:
    """The values are not yet rounded."""
    known, axes = sweepable(kind), {}
    if not isinstance(grid, Mapping) or not grid:
        raise ValueError(f"grid must map one or more of {', '.join(known)} to lists of values")
    for name, values in grid.items():
        if name not in known:
            mend = "".join(f"; did you mean {near}?" for near in difflib.get_close_matches(str(name), known, 1))
            raise ValueError(f"grid cannot sweep {checks.shown(name)}, only {', '.join(known)}{mend}")
        axes[name] = checks.listed(f"grid: {name}", values, MOST_POINTS)
        if math.prod(map(len, axes.values())) > MOST_POINTS:
            raise ValueError(f"grid has more than {MOST_POINTS:,} points, which is the limit")
    for name, values in axes.items():
        axes[name] = [known[name].check(name, value) for value in values]
        if len({as_run(name, value) for value in axes[name]}) < len(values):
            raise ValueError(f"grid: {name} has the same value twice")
    return axes


def points(fixed: dict[str, Any], grid: Grid) -> Iterator[dict[str, Any]]:
    """Each point's parameters, with the last axis running fastest."""
    for values in itertools.product(*grid.values()):
        yield fixed | dict(zip(grid, values, strict=True))


def point_seed(seed: int, parameters: dict[str, Any]) -> int:
    text = " ".join([str(seed), *(f"{name}={value!r}" for name, value in sorted(parameters.items()))])
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "little") >> 1


def fingerprint(grid: Grid) -> str:
    return f"{' x '.join(grid)} #{hashlib.sha256(json.dumps(list(grid.values())).encode()).hexdigest()[:16]}"


def part_with(wanted: str, *grids: Grid) -> Grid | None:
    """The part of one of the grids with this fingerprint, which is all that release 1.0.0 kept of a stopped sweep's."""
    for grid in grids:
        values = [(name, value) for name, axis in grid.items() for value in axis]
        omissions = (left for count in range(len(values)) for left in itertools.combinations(values, count))
        for left_out in map(set, itertools.islice(omissions, max(MOST_GUESSES * 20 // (len(values) + 20), 1))):
            part = {name: [value for value in axis if (name, value) not in left_out] for name, axis in grid.items()}
            if fingerprint(part) == wanted:
                return part
    return None
