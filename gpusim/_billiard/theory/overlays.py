"""The theory that is drawn over a table's sweeps."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base.model import along, parameters, sweepable
from ..._base.spacing import filled
from ..model import Billiard, Table
from . import predictions, transitions

LINES: dict[str, tuple[Callable[..., float], str]] = {
    "efficiency surface": (transitions.efficiency_surface, ":"),
    "transition line": (transitions.critical_value, "-"),
    "efficiency surface × 0.75": (functools.partial(transitions.efficiency_surface, factor=0.75), "-."),
}


LABELS = dict(zip(("the paper's theory", "queue model", "kinetic theory"), predictions.LEAKS, strict=True))
PREDICTED = {
    "chi": predictions.mass_displacement,
    "current": predictions.current,
    "second_current": predictions.current,
}


def curves(observable: str) -> dict[str, Callable[[Any], float]]:
    if observable not in PREDICTED:
        return {}
    return {label: functools.partial(PREDICTED[observable], leak=leak) for label, leak in LABELS.items()}


def borders(fixed: dict[str, Any], axes: dict[str, np.ndarray]) -> dict[str, tuple[Any, Any, str]]:
    """By label: x, y and the dashes."""
    kind = Table if "urn" in fixed else Billiard
    if (
        not {*axes} <= sweepable(Billiard).keys()
        or fixed.get("second_width", 0)
        or (kind is Billiard and "second_width" in fixed)
    ):
        return {}  # a second channel leaves no single line
    x, y = axes
    # The threshold is solved for where it is swept, since that gives it real values.
    solved, other = (x, y) if x == "threshold" or y == "chi0" else (y, x)
    values = filled(axes[other], 60)
    values = values.round() if other == "n" else values
    fixed, lines = fixed | {solved: parameters(Billiard)[solved].roomy(axes[solved])}, {}
    for label, (line, dashes) in LINES.items():
        found = along(kind, fixed, {other: values}, functools.partial(line, parameter=solved))
        lines[label] = (found, values, dashes) if solved == x else (values, found, dashes)
    return lines
