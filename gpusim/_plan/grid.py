"""The grid of a sweep in the form that is stored, its points, and the seed of each.

A `Grid` maps a key to the values along one axis. The key takes one of three forms:

- "width" is an axis of one parameter, whose values are plain.
- "n,threshold" is an axis of linked parameters, with a row of values at each place. It is named for the first.
- "point:n,threshold" is the same, but has a name of its own, since the first parameter's values may repeat.
"""

import hashlib
import itertools
import json
import re
from collections.abc import Hashable, Iterator
from typing import Any

from .._base import checks

MOST_GUESSES = 50_000  # Bounds the search in `part_with`.
POINT = "point"  # The name of an axis that is not named for a parameter. A second one is "point_2".
Grid = dict[str, list[Any]]


def names_in(key: str) -> list[str]:
    """Return the parameters along an axis."""
    return key.rpartition(":")[2].split(",")


def dimension_of(key: str) -> str:
    """Return the name that an axis has in a result."""
    return key.partition(":")[0].partition(",")[0]


def is_point_dimension(name: Hashable) -> bool:
    """Return whether a dimension is a list of points, and is not named for a parameter."""
    return re.fullmatch(rf"{POINT}(_\d+)?", str(name)) is not None


def has_rows(key: str) -> bool:
    """Return whether an axis holds a row of values at each place, and not a single value."""
    return "," in key or ":" in key


def _rows(key: str, axis: list[Any]) -> list[list[Any]]:
    return axis if has_rows(key) else [[value] for value in axis]


def as_run(name: str, value: Any) -> Any:
    """Return a value rounded to 12 digits, so that two grids that meet but for rounding run the same point."""
    if name == "chi0":
        return round(value, 12) + 0.0  # `linspace` may miss 0 by 1e-17. Adding 0.0 turns −0.0 into 0.0.
    if isinstance(value, float):
        return float(f"{value:.12g}") + 0.0
    return value


def rounded(grid: Grid) -> Grid:
    """Return the grid with each value as it is run."""
    found: Grid = {}
    for key, axis in grid.items():
        if has_rows(key):
            found[key] = [[as_run(*pair) for pair in zip(names_in(key), row, strict=True)] for row in axis]
        else:
            found[key] = [as_run(key, value) for value in axis]
    return found


def dimensions(grid: Grid) -> tuple[str, ...]:
    return tuple(map(dimension_of, grid))


def columns(grid: Grid) -> dict[str, tuple[str, list[Any]]]:
    """Return each swept parameter's dimension, and its values along that."""
    found = {}
    for key, axis in grid.items():
        rows = _rows(key, axis)
        for k, name in enumerate(names_in(key)):
            found[name] = dimension_of(key), [row[k] for row in rows]
    return found


def points(fixed: dict[str, Any], grid: Grid) -> Iterator[dict[str, Any]]:
    """Yield each point's parameters, with the last axis running fastest."""
    axes = [[dict(zip(names_in(key), row, strict=True)) for row in _rows(key, axis)] for key, axis in grid.items()]
    for parts in itertools.product(*axes):
        point = fixed.copy()
        for part in parts:
            point |= part
        yield point


def places(fixed: dict[str, Any], grid: Grid, stored: dict[str, Any], stored_grid: Grid) -> list[int]:
    """Return the number in `grid` of each point of stored work. A ValueError says which point has none."""
    numbers = {tuple(point.values()): k for k, point in enumerate(points(fixed, grid))}
    found = []
    for point in points({name: stored.get(name) for name in fixed}, stored_grid):
        point = {name: None if value is None else as_run(name, value) for name, value in point.items()}
        if tuple(point.values()) not in numbers:
            raise _not_in_grid(point, fixed, grid, stored_grid)
        found.append(numbers[tuple(point.values())])
    return found


def _not_in_grid(point: dict[str, Any], fixed: dict[str, Any], grid: Grid, stored_grid: Grid) -> ValueError:
    """Return the error that says why a stored point is not among those of `grid`."""
    swept = columns(grid)
    allowed = {name: swept[name][1] if name in swept else [value] for name, value in fixed.items()}
    culprits = [name for name in fixed if point[name] not in allowed[name]]
    if culprits and culprits[0] not in swept | columns(stored_grid):
        return other_settings(culprits[0], point[culprits[0]], fixed[culprits[0]])
    where = ", ".join(f"{name} = {checks.shown(point[name])}" for name in culprits[:1] or swept)
    return ValueError(f"from another grid, whose points at {where} this one would drop")


def other_settings(name: str, stored: Any, wanted: Any) -> ValueError:
    """Return the error for stored work that differs in one setting. Its text continues "it comes"."""
    return ValueError(f"from other settings ({name} = {checks.shown(stored)}, not {checks.shown(wanted)})")


def point_seed(seed: int, parameters: dict[str, Any]) -> int:
    """Return a hash of 63 bits of the run's seed and a point's parameters."""
    text = " ".join([str(seed), *(f"{name}={value!r}" for name, value in sorted(parameters.items()))])
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "little") >> 1


def fingerprint(grid: Grid) -> str:
    """Return the grid's keys and a digest of its values, as in "n x width #0123456789abcdef"."""
    digest = hashlib.sha256(json.dumps(list(grid.values())).encode()).hexdigest()
    return f"{' x '.join(grid)} #{digest[:16]}"


def keys_in(fingerprint: str) -> list[str]:
    """Return the keys of the grid that has this fingerprint."""
    return fingerprint.rpartition(" #")[0].split(" x ")


def part_with(wanted: str, *grids: Grid) -> Grid | None:
    """Search the grids for a part with the fingerprint `wanted`, and return it, or None.

    Release 1.0.0 kept only the fingerprint of a stopped sweep's grid. The search leaves out more and more values.
    """
    for grid in grids:
        if any(map(has_rows, grid)):  # That release had no linked axes.
            continue
        values = [(name, value) for name, axis in grid.items() for value in axis]
        omissions = (left for count in range(len(values)) for left in itertools.combinations(values, count))
        most = max(MOST_GUESSES * 20 // (len(values) + 20), 1)
        for left_out in map(set, itertools.islice(omissions, most)):
            part = {name: [value for value in axis if (name, value) not in left_out] for name, axis in grid.items()}
            if fingerprint(part) == wanted:
                return part
    return None
