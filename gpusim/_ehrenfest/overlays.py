"""The exact results that are drawn over the urn's sweeps."""

from collections.abc import Callable
from typing import Any

import numpy as np
from contourpy import contour_generator

from .._base.spacing import filled
from .model import Ehrenfest, large_n_phase


def curves(observable: str) -> dict[str, Callable[[Any], float]]:
    return {"stationary": Ehrenfest.mass_displacement} if observable == "chi" else {}


def borders(fixed: dict[str, Any], axes: dict[str, np.ndarray]) -> dict[str, tuple[Any, Any, str]]:
    x, y = np.meshgrid(*(filled(values, 400) for values in axes.values()))
    at, lines = fixed | dict(zip(axes, (x, y), strict=True)), {}
    contours: Any = contour_generator(
        x, y, large_n_phase(at["threshold"] / at["n"], at["epsilon"]), line_type="Separate"
    )
    for level, label, dashes in ((0.5, "metastable from here", ":"), (1.5, "polarized from here", "-")):
        if pieces := [np.vstack([piece, [np.nan, np.nan]]) for piece in contours.lines(level)]:
            lines[label] = np.vstack(pieces)[:, 0], np.vstack(pieces)[:, 1], dashes
    return lines
