"""A model over a grid. Ensembles, lifetimes and stationary averages all run over such points."""

import math
import re
import threading
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._base.model import Model, later_defaults, sweepable, values_of
from . import grid as grids
from . import messages
from .given_grid import CheckedGrid, checked_grid

# Catching warnings changes the state of the whole process, so only one thread at a time may do it.
_CATCHING = threading.RLock()
_NUMBER = re.compile(r"[-+]?\d[\d.,]*(e[-+]?\d+)?")


def _numbers_in(labels: list[str]) -> np.ndarray | None:
    """Return the labels as numbers, if all of them are finite numbers and these differ."""
    for convert, dtype in ((int, np.int64), (float, np.float64)):
        try:
            values = np.array([convert(label) for label in labels], dtype)
        except (ValueError, OverflowError):
            continue
        return values if np.isfinite(values).all() and np.unique(values).size == values.size else None
    return None


class Points:
    """The points of a sweep, numbered with the last axis running fastest.

    With no grid there is one point, whose parameters and seed are used as they are.
    """

    def __init__(self, model: Model, grid: Any, seed: int, **more: Any) -> None:
        """`more` holds the settings besides the model's parameters that may be swept, with their fixed values."""
        self.model = model
        self.kind = type(model)
        self.seed = seed
        self.later_defaults = later_defaults(self.kind)
        values = values_of(model) | more
        checked = CheckedGrid({}, {}, set()) if grid is None else checked_grid(self.kind, grid, values)
        self.typed_grid, self.labels, self.labelled = checked
        self.grid = grids.rounded(self.typed_grid)
        self.fixed = {name: grids.as_run(name, value) for name, value in values.items()} if self.grid else values
        self.dimensions = grids.dimensions(self.grid)
        self.columns = grids.columns(self.grid)
        for name in self.columns:
            if name not in values:
                raise ValueError(f"grid cannot sweep {name} here, since this measurement chooses its own starts")
        self.shape = tuple(map(len, self.grid.values()))
        self.size = math.prod(self.shape)

    def values(self) -> list[dict[str, Any]]:
        """Return all parameters of each point."""
        return list(grids.points(self.fixed, self.grid))

    def decisive(self, values: dict[str, Any]) -> dict[str, Any]:
        """Return the values that enter seeds and identities: all but the later parameters that are at their default."""
        defaults = self.later_defaults
        return {name: value for name, value in values.items() if name not in defaults or value != defaults[name]}

    def hashes(self, seed: int) -> list[int]:
        """Return a hash of this seed and of each point's parameters."""
        points = grids.points(self.fixed, self.grid)
        return [grids.point_seed(seed, self.decisive(point)) for point in points]

    def seeds(self) -> list[int]:
        """Return the seed of each point."""
        return self.hashes(self.seed) if self.grid else [self.seed]

    def label(self, number: int, name: str) -> Any:
        """Return the label of a swept parameter at one point, or its value if it has no labels."""
        dimension, values = self.columns[name]
        place = np.unravel_index(number, self.shape)[self.dimensions.index(dimension)]
        return self.labels.get(name, values)[place]

    def name(self, number: int) -> str:
        """Return words such as "threshold=14" for one point."""
        found = {name: self.label(number, name) for name in self.columns}
        is_long_text = {name: isinstance(value, str) and name not in self.labels for name, value in found.items()}
        return messages.point_name({name: value for name, value in found.items() if not is_long_text[name]})

    def gathered(self, concerns: Mapping[int, Mapping[str, str]]) -> dict[str, str]:
        """Return one message for each kind of fault, which names its points. `concerns` holds each point's by kind."""
        if not self.grid:
            return dict(concerns.get(0, {}))
        return messages.gathered(concerns, self.size, self.name)

    def visit(self, action: Callable[[int, Model, dict[str, Any]], None]) -> None:
        """Call `action` with the number, the model and all values of each point whose model is possible.

        One warning names the impossible points. The warnings that arise at the other points are gathered too, so that
        each kind is issued once, with the names of its points.
        """
        if not self.grid:
            action(0, self.model, self.fixed.copy())
            return
        refusals: dict[int, str] = {}
        concerns: dict[int, dict[str, str]] = {}
        categories: dict[str, type[Warning]] = {}
        with _CATCHING, warnings.catch_warnings(record=True, action="always") as caught:
            for number, point in enumerate(grids.points(self.fixed, self.grid)):
                caught.clear()
                try:
                    model = self.kind(**{name: value for name, value in point.items() if name != "chi0"})
                except ValueError as error:
                    refusals[number] = str(error)
                    continue
                try:
                    action(number, model, point)
                except ValueError as error:
                    raise ValueError(f"{error} (at {self.name(number)})") from None
                for warning in caught:
                    kind = _NUMBER.sub("", str(warning.message))  # Texts that differ in numbers only are one kind.
                    concerns.setdefault(number, {})[kind] = str(warning.message)
                    categories[kind] = warning.category
        self._report_impossible(refusals)
        for kind, text in self.gathered(concerns).items():
            messages.warn(text, categories[kind])

    def _report_impossible(self, refusals: dict[int, str]) -> None:
        if not refusals:
            return
        first = next(iter(refusals.values()))
        if len(refusals) == self.size:
            raise ValueError(f"grid has no possible point: {first}")
        names = messages.listing(list(refusals), self.name)
        messages.warn(
            f"{len(refusals):,} of the {self.size:,} points are impossible and give NaN ({names}); the first: {first}"
        )

    def possible(self) -> list[tuple[int, Model, dict[str, Any]]]:
        """Return the number, the model and all values of each possible point, with the warnings of `visit`."""
        found: list[tuple[int, Model, dict[str, Any]]] = []
        self.visit(lambda number, model, values: found.append((number, model, values)))
        return found

    def attributes(self) -> dict[str, Any]:
        """Return the model's name and the parameters that are not swept."""
        found = {"model": self.model._about.name, **self.fixed}
        return {name: value for name, value in found.items() if value is not None and name not in self.columns}

    def identity(self) -> dict[str, Any]:
        """Return what the points contribute to the identity of stored work."""
        found = self.decisive(self.attributes())
        if self.grid:
            found["grid"] = grids.fingerprint(self.grid)
        return found

    def places(self, identity: dict[str, Any], grid: grids.Grid) -> list[int]:
        """Return the number here of each point of a stored sweep. A ValueError says which point has none."""
        return grids.places(self.fixed, self.grid, self.later_defaults | identity, grid)

    def coordinates(self) -> dict[str, Any]:
        """Return the coordinates of a result over these points.

        A parameter NAME that is no plain number has its labels in NAME and its text in NAME_shape. If the user's
        labels are numbers, NAME_value holds them as numbers.
        """
        known = sweepable(self.kind)
        found: dict[str, Any] = {}
        for dimension, size in zip(self.dimensions, self.shape, strict=True):
            if grids.is_point_dimension(dimension):
                found[dimension] = dimension, np.arange(size), {"long_name": "point of the sweep"}
        for name, (dimension, values) in self.columns.items():
            about = {"long_name": known[name].long_name}
            if name in self.labels:
                found[name] = dimension, self.labels[name], about
            if name in self.labels or any(isinstance(value, str) for value in values):
                found[f"{name}_shape"] = dimension, np.array([str(value) for value in values], object), about
            else:
                found[name] = dimension, np.array(values), about
            numbers = _numbers_in(self.labels[name]) if name in self.labelled else None
            if numbers is not None:
                found[f"{name}_value"] = dimension, numbers, {"long_name": f"label of {known[name].long_name}"}
        if self.grid:
            about = {"long_name": "the seed with which a call without a grid repeats this point"}
            found["point_seed"] = self.dimensions, np.reshape(self.seeds(), self.shape), about
        return found
