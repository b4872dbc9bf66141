"""The grid of a sweep in the form that is stored, its points, and the seed of each.

A `Grid` maps a key to the values along one axis. The key takes one of three forms:

- "width" is an axis of one parameter, whose values are plain.
- "n,threshold" is an axis of linked parameters, with a row of values at each place. It is named for the first.
- "point:n,threshold" is the same, but has a name of its own, since the first parameter's values may repeat.
"""

import difflib
import hashlib
import itertools
import json
import math
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from .._base import checks
from .._base.model import Model, Parameter, plain, sweepable
from .._base.text import storable

MOST_GUESSES = 50_000  # Bounds the search in `part_with`.
Grid = dict[str, list[Any]]


def names_in(key: str) -> list[str]:
    """Return the parameters along an axis."""
    return key.rpartition(":")[2].split(",")


def dimension_of(key: str) -> str:
    """Return the name that an axis has in a result."""
    return key.partition(":")[0].partition(",")[0]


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


# The rest of this file checks the grid that a user has given.

MOST_POINTS = 10**6
POINT = "point"  # The name of an axis that is not named for a parameter. A second one is "point_2".


class CheckedGrid(NamedTuple):
    axes: Grid  # The values are not yet rounded.
    labels: dict[str, list[str]]  # Each parameter that is no plain number has a label at each place of its axis.
    labelled: set[str]  # The user gave the labels of these parameters. The others are numbered.


def is_point_dimension(name: Hashable) -> bool:
    return re.fullmatch(rf"{POINT}(_\d+)?", str(name)) is not None


def _check_names(known: Mapping[str, Parameter], names: list[Any]) -> None:
    for name in names:
        if name not in known:
            nearest = difflib.get_close_matches(str(name), known, 1)
            cure = f"; did you mean {nearest[0]}?" if nearest else ""
            raise ValueError(f"grid cannot sweep {checks.shown(name)}, only {', '.join(known)}{cure}")
        if names.count(name) > 1:
            raise ValueError(f"grid: {name} is on two axes")


def _check_size(lengths: Iterable[int]) -> None:
    if math.prod(lengths) > MOST_POINTS:
        raise ValueError(f"grid has more than {MOST_POINTS:,} points, which is the limit")


def _checked_row(known: Mapping[str, Parameter], names: tuple[str, ...], row: Any) -> list[Any]:
    """Return the values at one place of an axis, as files hold them."""
    row = checks.listed(f"grid: {', '.join(names)}", row, len(names))
    if len(row) != len(names):
        raise ValueError(f"grid: {', '.join(names)} need {len(names)} values at each place, not {checks.shown(row)}")
    checked = []
    for name, value in zip(names, row, strict=True):
        if value is None:
            raise ValueError(f"grid: {name} needs a value at each place, not None")
        checked.append(plain(known[name].check(name, value)))
    return checked


def _check_distinct(names: tuple[str, ...], rows: list[list[Any]]) -> None:
    if len({tuple(map(as_run, names, row)) for row in rows}) < len(rows):
        what = "has the same value" if len(names) == 1 else "have the same values"
        raise ValueError(f"grid: {', '.join(names)} {what} twice")


def _has_text(values: Iterable[Any]) -> bool:
    return any(isinstance(value, str) for value in values)


def _numbered_labels(parameter: Parameter, values: Sequence[Any], numbers: Iterable[int]) -> list[str]:
    """Return labels for values that the user has not labelled. A plain number among arrays is its own label."""
    prefix = "" if parameter.shape else "array "
    return [f"{prefix}{k}" if isinstance(value, str) else str(value) for k, value in zip(numbers, values, strict=True)]


def _add_point_axis(
    checked: CheckedGrid, known: Mapping[str, Parameter], names: tuple[str, ...], rows: list[list[Any]]
) -> None:
    """Add an axis that has a name of its own. Values that are no plain numbers are numbered as they first occur."""
    earlier = sum(map(is_point_dimension, dimensions(checked.axes)))
    dimension = f"{POINT}_{earlier + 1}" if earlier else POINT
    checked.axes[f"{dimension}:{','.join(names)}"] = rows
    for name, values in zip(names, zip(*rows, strict=True), strict=True):
        if _has_text(values):
            numbers = {value: k for k, value in enumerate(dict.fromkeys(values))}
            checked.labels[name] = _numbered_labels(known[name], values, [numbers[value] for value in values])


def _add_axis(
    checked: CheckedGrid,
    known: Mapping[str, Parameter],
    names: tuple[str, ...],
    rows: list[list[Any]],
    labels: list[str] | None,
) -> None:
    """Add one axis of a grid that was given as a mapping. It is named for its first parameter where that can be."""
    _check_distinct(names, rows)
    name, values = names[0], [row[0] for row in rows]
    if labels is not None:
        if len(set(labels)) < len(labels):
            raise ValueError(f"grid: {name} has the same label twice")
        checked.labels[name] = labels
        checked.labelled.add(name)
    elif len({as_run(name, value) for value in values}) < len(values):
        _add_point_axis(checked, known, names, rows)
        return
    elif _has_text(values):
        checked.labels[name] = _numbered_labels(known[name], values, range(len(values)))
    checked.axes[",".join(names)] = rows if len(names) > 1 else values


def _listed_axis(first: Parameter, names: tuple[str, ...], values: Any) -> tuple[list[Any], list[str] | None]:
    """Return what stands at each place of an axis, and the labels if the user gave some."""
    subject = f"grid: {', '.join(names)}"
    may_be_no_number = first.shape or first.arrays
    if may_be_no_number and isinstance(values, Mapping):
        return checks.listed(subject, values.values(), MOST_POINTS), [storable(str(label)) for label in values]
    if len(names) == 1 and not may_be_no_number and getattr(values, "ndim", 1) > 1:
        raise ValueError(f"{subject} needs a list of one or more values, not {checks.shown(values)}")
    return checks.listed(subject, values, MOST_POINTS), None


def _from_axes(known: Mapping[str, Parameter], grid: Mapping[Any, Any]) -> CheckedGrid:
    groups = [key if isinstance(key, tuple) and key else (key,) for key in grid]
    _check_names(known, [name for group in groups for name in group])
    listed = []
    for names, values in zip(groups, grid.values(), strict=True):
        listed.append(_listed_axis(known[names[0]], names, values))
        _check_size(len(entries) for entries, _ in listed)

    checked = CheckedGrid({}, {}, set())
    for key, names, (entries, labels) in zip(grid, groups, listed, strict=True):
        rows = []
        for entry in entries:
            is_row = len(names) > 1 or (isinstance(key, tuple) and isinstance(entry, tuple))
            rows.append(_checked_row(known, names, entry if is_row else [entry]))
        _add_axis(checked, known, names, rows, labels)
    return checked


def _from_points(
    known: Mapping[str, Parameter], grid: list[Mapping[Any, Any]], fixed: Mapping[str, Any]
) -> CheckedGrid:
    _check_size([len(grid)])
    names = tuple(dict.fromkeys(name for point in grid for name in point))
    _check_names(known, list(names))
    rows = [_checked_row(known, names, [point.get(name, fixed.get(name)) for name in names]) for point in grid]
    _check_distinct(names, rows)
    checked = CheckedGrid({}, {}, set())
    _add_point_axis(checked, known, names, rows)
    return checked


def _listed_points(grid: Any) -> list[Mapping[Any, Any]]:
    """Return the points of a list of mappings or of a DataFrame, and none if `grid` is neither."""
    if hasattr(grid, "columns") and hasattr(grid, "to_dict"):
        grid = grid.to_dict("records")
    try:
        found = checks.listed("grid", grid, MOST_POINTS)
    except ValueError:
        return []
    return found if all(isinstance(point, Mapping) for point in found) and any(found) else []


def checked_grid(kind: type[Model], grid: Any, fixed: Mapping[str, Any] | None = None) -> CheckedGrid:
    """Check a grid that maps names to values, or that lists points. `fixed` fills in what a listed point leaves out."""
    known = sweepable(kind)
    if isinstance(grid, Mapping) and grid:
        return _from_axes(known, grid)
    listed = _listed_points(grid)
    if not listed:
        raise ValueError(
            f"grid must map one or more of {', '.join(known)} to lists of values, "
            "or be a list of points such as [{'n': 1000, 'threshold': 10}, {'n': 2000, 'threshold': 20}]"
        )
    return _from_points(known, listed, fixed or {})
