"""The exact results that are drawn over the Ehrenfest urn's sweeps. `_pictures/theories.py` describes this module."""

from collections.abc import Callable
from typing import Any

import numpy as np
from contourpy import contour_generator

from .._base.spacing import filled
from .model import Ehrenfest, large_n_phase

THEORIES = {"exact": "exact"}
URN_NAMES = ()


def absent_parameters(fixed: dict[str, Any]) -> tuple[str, ...]:
    """Return the parameters that a title leaves out. All of the urn's parameters always matter."""
    return ()


def prediction(theory: str, observable: str) -> Callable[[Any], float] | None:
    """Return the function that gives an observable's exact value for a model, or None if there is none."""
    return Ehrenfest.mass_displacement if observable == "chi" else None


def borders(theory: str, fixed: dict[str, Any], axes: dict[str, np.ndarray]) -> dict[str, tuple[Any, Any, str]]:
    """Return the borders between the phases at large N on a map over two `axes`, as x, y and dashes by label."""
    x, y = np.meshgrid(*(filled(values, 400) for values in axes.values()))
    at = fixed | dict(zip(axes, (x, y), strict=True))
    phase = large_n_phase(at["threshold"] / at["n"], at["epsilon"])
    contours: Any = contour_generator(x, y, phase, line_type="Separate")
    lines = {}
    for level, label, dashes in ((0.5, "metastable from here", ":"), (1.5, "polarized from here", "-")):
        # One line holds all the pieces of a border, with a row of NaN after each.
        pieces = [np.vstack([piece, [np.nan, np.nan]]) for piece in contours.lines(level)]
        if pieces:
            points = np.vstack(pieces)
            lines[label] = points[:, 0], points[:, 1], dashes
    return lines
