"""The points of a sweep, and the seed of each."""

import dataclasses
import difflib
import hashlib
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._base import checks
from .._base.model import Model, sweepable

MOST_POINTS = 10**6
Grid = dict[str, np.ndarray]


def _rounded(value: Any) -> Any:
    """To 12 digits, so that grids that meet but for rounding, as two of `linspace` do, run the same point."""
    return float(f"{value:.12g}") + 0.0 if isinstance(value, float) else value


def checked_value(kind: type[Model], name: str, value: Any) -> Any:
    whole = isinstance(value, float) and isinstance(getattr(kind, name, None), int)
    return sweepable(kind)[name].check(name, _rounded(value) if whole else value)


def checked_grid(kind: type[Model], grid: Any) -> Grid:
    names = list(sweepable(kind))
    if not isinstance(grid, Mapping) or not grid:
        raise ValueError(f"grid must map one or more of {', '.join(names)} to lists of values")
    for name, values in grid.items():
        if name not in names:
            mend = "".join(f"; did you mean {near}?" for near in difflib.get_close_matches(str(name), names, 1))
            raise ValueError(f"grid cannot sweep {checks.shown(name)}, only {', '.join(names)}{mend}")
        listed = hasattr(values, "__len__") and not isinstance(values, str | bytes | Mapping | set)
        if not listed or getattr(values, "ndim", 1) != 1 or not len(values[:1]):
            raise ValueError(f"grid: {name} needs a list of one or more values, not {checks.shown(values)}")
    if math.prod(len(values[: MOST_POINTS + 1]) for values in grid.values()) > MOST_POINTS:
        raise ValueError(f"grid has more than {MOST_POINTS:,} points, which is the limit")

    axes = {}
    for name, values in grid.items():
        checked = [checked_value(kind, name, value) for value in values]
        if len({_point_value(name, value) for value in checked}) < len(checked):
            raise ValueError(f"grid: {name} has the same value twice")
        axes[name] = np.array(checked)
    return axes


def _point_value(name: str, value: Any) -> Any:
    return round(value, 12) + 0.0 if name == "chi0" else _rounded(value)  # linspace misses 0 by 1e-17


def points(model: Model, chi0: float, grid: Grid) -> Iterator[dict[str, Any]]:
    """Each point's parameters, chi0 among them, with the last axis running fastest."""
    fixed = {name: _point_value(name, value) for name, value in (dataclasses.asdict(model) | {"chi0": chi0}).items()}
    axes = [[_point_value(name, value) for value in values.tolist()] for name, values in grid.items()]
    for values in itertools.product(*axes):
        yield fixed | dict(zip(grid, values, strict=True))


def point_seed(seed: int, parameters: dict[str, Any]) -> int:
    text = " ".join([str(seed), *(f"{name}={value!r}" for name, value in sorted(parameters.items()))])
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "little") >> 1
