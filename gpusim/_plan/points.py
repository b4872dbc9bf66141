"""A model over a grid, which ensembles and lifetimes share."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.model import Model, sweepable, values_of
from . import grid as grids


class Points:
    """With no grid there is one point, whose parameters and seed are used as they are."""

    def __init__(self, model: Model, grid: Any, seed: int, **more: Any) -> None:
        """`more` has the settings that may be swept too."""
        self.model, self.seed = model, seed
        self.typed_grid, self.labels = ({}, {}) if grid is None else grids.checked_grid(type(model), grid)
        self.grid, values = grids.rounded(self.typed_grid), values_of(model) | more
        self.fixed = {name: grids.as_run(name, value) for name, value in values.items()} if self.grid else values
        self.dimensions, self.columns = grids.dimensions(self.grid), grids.columns(self.grid)
        for name in self.columns.keys() - values.keys():
            raise ValueError(f"grid cannot sweep {name} here")
        self.shape = tuple(map(len, self.grid.values()))
        self.size = math.prod(self.shape)

    def seeds(self) -> list[int]:
        if not self.grid:
            return [self.seed]
        return [grids.point_seed(self.seed, point) for point in grids.points(self.fixed, self.grid)]

    def possible(self) -> Iterator[tuple[int, Model, dict[str, Any]]]:
        """The number, the model and all values of each point that has a model. One warning counts the others."""
        refusals, kind = [], type(self.model)
        for number, point in enumerate(grids.points(self.fixed, self.grid)):
            try:
                model = kind(**{k: v for k, v in point.items() if k != "chi0"}) if self.grid else self.model
            except ValueError as error:
                refusals.append(str(error))
            else:
                yield number, model, point
        if len(refusals) == self.size:
            raise ValueError(f"grid has no possible point: {refusals[0]}")
        if refusals:
            count = f"{len(refusals):,} of the {self.size:,} points"
            warnings.warn(f"{count} are impossible and give NaN; the first: {refusals[0]}", stacklevel=5)

    def attributes(self) -> dict[str, Any]:
        found = {"model": self.model._about.name, **self.fixed}
        return {name: value for name, value in found.items() if value is not None and name not in self.columns}

    def coordinates(self) -> dict[str, Any]:
        """A shape's text is in the coordinate NAME_shape."""
        known = sweepable(type(self.model))
        found: dict[str, Any] = {}
        for name, (dimension, values) in self.columns.items():
            about = {"long_name": known[name].long_name}
            if name in self.labels:
                found[name] = dimension, self.labels[name], about
            found[name + "_shape" * known[name].shape] = (
                dimension,
                np.array(values, object if known[name].shape else None),
                about,
            )
        if self.grid:
            about = {"long_name": "the seed with which a call without a grid repeats this point"}
            found["point_seed"] = self.dimensions, np.reshape(self.seeds(), self.shape), about
        return found
