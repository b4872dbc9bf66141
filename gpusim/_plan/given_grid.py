"""Check the grid that a user has given, and bring it into the form that `grid.py` describes."""

import difflib
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from .._base import checks
from .._base.model import Model, Parameter, plain, sweepable
from .._base.text import storable
from .grid import POINT, Grid, as_run, dimensions, is_point_dimension

MOST_POINTS = 10**6


class CheckedGrid(NamedTuple):
    """A grid whose values have passed their checks, with the labels of those that are no plain numbers."""

    axes: Grid  # The values are not yet rounded.
    labels: dict[str, list[str]]  # Each parameter that is no plain number has a label at each place of its axis.
    labelled: set[str]  # The user gave the labels of these parameters. The others are numbered.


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
