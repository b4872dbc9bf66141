"""Which theories are drawn over a sweep, and what they predict along it.

A model offers its theories in the module that its `About.overlays` names. That module has

- `THEORIES`, the label of each theory by its name, with the closest theory last;
- `prediction(theory, observable)`, which returns a function of the model, or None;
- `borders(theory, fixed, axes)`, which returns the lines between the phases on a map;
- `absent_parameters(fixed)`, which returns the parameters that a title leaves out;
- `URN_NAMES`, the names of its urns, if they have more than numbers.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base import checks
from .._base.model import along
from .._plan import reading
from .style import overlays_of
from .swept_axes import positions

MOST_POINTS = 40  # A theory is evaluated at no more points of a curve, since some take a moment for each threshold.


class Theories(NamedTuple):
    """The names of the theories to draw, and whether the user asked for them by name."""

    names: list[str]
    by_name: bool = False

    def warn_if_named(self, theory: str, what: str) -> None:
        """Say that a theory has nothing to draw, if the user expects to see it."""
        if self.by_name:
            warnings.warn(f"theory={theory!r} predicts no {what} for this result, so it is not drawn", stacklevel=4)


def has_speeds(result: xr.Dataset) -> bool:
    """Return whether the particles had speeds of their own. All theories assume the speed 1."""
    return "speeds" in result.attrs or "origin_speeds" in result or "temperature" in result or "energy" in result


def chosen_theories(result: xr.Dataset, theory: Any) -> Theories:
    """Return the theories that the argument `theory` asks for: all, none, one by its name, or a list of names."""
    overlays = overlays_of(reading.kind(result))
    offered = list(overlays.THEORIES) if overlays else []
    if not isinstance(theory, str | list | tuple):
        return Theories(offered if theory and not has_speeds(result) else [])
    names = [theory] if isinstance(theory, str) else list(theory)
    if names and not offered:
        raise ValueError(f"theory must be True or False, since the {result.attrs['model']} model has no named theory")
    for name in names:
        checks.choice("theory", name, offered)
    if names and has_speeds(result):
        warnings.warn("the theories assume the speed 1, so none is drawn over a result with speeds", stacklevel=3)
        return Theories([])
    return Theories([name for name in offered if name in names], by_name=True)


def predicted(result: xr.Dataset, name: str, observable: str, theory: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of some points along the dimension `name`, and a theory's value at each, or NaN."""
    kind = reading.kind(result)
    indices = np.unique(np.linspace(0, positions(result, name).size - 1, MOST_POINTS).round().astype(int))
    predict = overlays_of(kind).prediction(theory, observable)
    if predict is None:
        return indices, np.full(indices.size, np.nan)
    swept = {parameter: values[indices] for parameter, values in reading.linked(result, name).items()}
    return indices, np.array(along(kind, reading.parameters(result), swept, predict))
