"""The points of a sweep, and the seed of each."""

import difflib
import functools
import hashlib
import itertools
import json
import math
import operator
from collections.abc import Iterator, Mapping
from typing import Any

from .._base import checks
from .._base.model import Model, Parameter, plain, sweepable

MOST_POINTS = 10**6
MOST_GUESSES = 50_000
# An axis of linked parameters has their names joined by commas, and a list of their values at each place.
Grid = dict[str, list[Any]]
Labels = dict[str, list[str]]  # of the axes that are named for a shape


def as_run(name: str, value: Any) -> Any:
    """To 12 digits, so that grids that meet but for rounding, as two of `linspace` do, run the same point."""
    if "," in name:
        return [as_run(*pair) for pair in zip(name.split(","), value, strict=True)]
    if name == "chi0":
        return round(value, 12) + 0.0  # linspace misses 0 by 1e-17
    return float(f"{value:.12g}") + 0.0 if isinstance(value, float) else value


def rounded(grid: Grid) -> Grid:
    return {key: [as_run(key, value) for value in axis] for key, axis in grid.items()}


def dimensions(grid: Grid) -> tuple[str, ...]:
    return tuple(key.partition(",")[0] for key in grid)


def columns(grid: Grid) -> dict[str, tuple[str, list[Any]]]:
    """Each swept parameter's dimension and values."""
    return {
        name: (dimension, [row[k] for row in axis] if "," in key else axis)
        for dimension, (key, axis) in zip(dimensions(grid), grid.items(), strict=True)
        for k, name in enumerate(key.split(","))
    }


def _checked_names(known: Mapping[str, Any], grid: Any) -> list[tuple[str, ...]]:
    if not isinstance(grid, Mapping) or not grid:
        raise ValueError(f"grid must map one or more of {', '.join(known)} to lists of values")
    groups = [key if isinstance(key, tuple) and key else (key,) for key in grid]
    names = [name for group in groups for name in group]
    for name in names:
        if name not in known:
            mend = "".join(f"; did you mean {near}?" for near in difflib.get_close_matches(str(name), known, 1))
            raise ValueError(f"grid cannot sweep {checks.shown(name)}, only {', '.join(known)}{mend}")
        if names.count(name) > 1:
            raise ValueError(f"grid: {name} is on two axes")
    return groups


def _checked_row(known: Mapping[str, Parameter], names: tuple[str, ...], row: Any) -> list[Any]:
    if len(row := checks.listed(f"grid: {', '.join(names)}", row, len(names))) != len(names):
        raise ValueError(f"grid: {', '.join(names)} need {len(names)} values at each place, not {checks.shown(row)}")
    for name in (name for name, value in zip(names, row, strict=True) if value is None):
        raise ValueError(f"grid: {name} needs a value at each place, not None")
    return [plain(known[name].check(name, value)) for name, value in zip(names, row, strict=True)]


def checked_grid(kind: type[Model], grid: Any) -> tuple[Grid, Labels]:
    """The values are not yet rounded."""
    known, axes, labels = sweepable(kind), {}, {}
    groups = _checked_names(known, grid)
    for names, values in zip(groups, grid.values(), strict=True):
        labelled = known[names[0]].shape and isinstance(values, Mapping)
        if len(names) == 1 and not known[names[0]].shape and getattr(values, "ndim", 1) > 1:
            raise ValueError(f"grid: {names[0]} needs a list of one or more values, not {checks.shown(values)}")
        listed = checks.listed(f"grid: {', '.join(names)}", values.values() if labelled else values, MOST_POINTS)
        axes[",".join(names)] = listed
        if known[names[0]].shape:
            labels[names[0]] = [str(label) for label in (values if labelled else range(len(listed)))]
        if math.prod(map(len, axes.values())) > MOST_POINTS:
            raise ValueError(f"grid has more than {MOST_POINTS:,} points, which is the limit")
    for names, given, (key, values) in zip(groups, grid, axes.items(), strict=True):
        linked = len(names) > 1
        rows = [
            _checked_row(known, names, value if linked or (given == names and isinstance(value, tuple)) else [value])
            for value in values
        ]
        axes[key] = rows if linked else [row[0] for row in rows]
        distinct = len({as_run(names[0], row[0]) for row in rows}), len(set(labels.get(names[0], range(len(rows)))))
        if min(distinct) < len(rows):
            mend = "; an axis is named for its first parameter, so put one first whose values differ" * linked
            raise ValueError(f"grid: {names[0]} has the same value twice{mend}")
    return axes, labels


def points(fixed: dict[str, Any], grid: Grid) -> Iterator[dict[str, Any]]:
    """Each point's parameters, with the last axis running fastest."""
    axes = [
        [dict(zip(key.split(","), value if "," in key else [value], strict=True)) for value in axis]
        for key, axis in grid.items()
    ]
    for parts in itertools.product(*axes):
        yield functools.reduce(operator.or_, parts, fixed.copy())


def places(fixed: dict[str, Any], grid: Grid, stored: dict[str, Any], stored_grid: Grid) -> list[int]:
    """The number in `grid` of each point of stored work. A ValueError says which has none."""
    here = {tuple(point.values()): k for k, point in enumerate(points(fixed, grid))}
    swept, found = columns(grid), []
    for point in points({name: stored.get(name) for name in fixed}, stored_grid):
        point = {name: value and as_run(name, value) for name, value in point.items()}
        if (place := here.get(tuple(point.values()))) is None:
            odd = [name for name in fixed if point[name] not in (swept[name][1] if name in swept else [fixed[name]])]
            if odd and odd[0] not in swept | columns(stored_grid):
                raise other_settings(odd[0], point[odd[0]], fixed[odd[0]])
            at = ", ".join(f"{name} = {checks.shown(point[name])}" for name in odd[:1] or swept)
            raise ValueError(f"from another grid, whose points at {at} this one would drop")
        found.append(place)
    return found


def other_settings(name: str, stored: Any, wanted: Any) -> ValueError:
    return ValueError(f"from other settings ({name} = {checks.shown(stored)}, not {checks.shown(wanted)})")


def point_seed(seed: int, parameters: dict[str, Any]) -> int:
    text = " ".join([str(seed), *(f"{name}={value!r}" for name, value in sorted(parameters.items()))])
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "little") >> 1


def fingerprint(grid: Grid) -> str:
    return f"{' x '.join(grid)} #{hashlib.sha256(json.dumps(list(grid.values())).encode()).hexdigest()[:16]}"


def part_with(wanted: str, *grids: Grid) -> Grid | None:
    """The part of one of the grids with this fingerprint, which is all that release 1.0.0 kept of a stopped sweep's."""
    for grid in (grid for grid in grids if "," not in "".join(grid)):
        values = [(name, value) for name, axis in grid.items() for value in axis]
        omissions = (left for count in range(len(values)) for left in itertools.combinations(values, count))
        for left_out in map(set, itertools.islice(omissions, max(MOST_GUESSES * 20 // (len(values) + 20), 1))):
            part = {name: [value for value in axis if (name, value) not in left_out] for name, axis in grid.items()}
            if fingerprint(part) == wanted:
                return part
    return None
