"""The theory that is drawn over a billiard's sweeps."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.model import along, parameters
from . import predictions
from .model import Billiard

LINES: dict[str, tuple[Callable[..., float], str]] = {
    "efficiency surface": (predictions.efficiency_surface, ":"),
    "transition line": (predictions.critical_value, "-"),
    "efficiency surface × 0.75": (functools.partial(predictions.efficiency_surface, factor=0.75), "-."),
}


def curves(observable: str) -> dict[str, Callable[[Any], float]]:
    leaks = {"the paper's theory": "paper", "queue model": "queue"} if observable == "chi" else {}
    return {label: functools.partial(predictions.mass_displacement, leak=leak) for label, leak in leaks.items()}


def borders(fixed: dict[str, Any], axes: dict[str, np.ndarray]) -> dict[str, tuple[Any, Any, str]]:
    """By label: x, y and the dashes."""
    x, y = axes
    # The threshold is solved for where it is swept, since that gives it real values.
    solved, other = (x, y) if x == "threshold" or y == "chi0" else (y, x)
    values = np.linspace(axes[other].min(), axes[other].max(), 60)
    values = values.round() if other == "n" else values
    fixed, lines = fixed | {solved: parameters(Billiard)[solved].roomy(axes[solved])}, {}
    for label, (line, dashes) in LINES.items():
        found = along(Billiard, fixed, other, values, functools.partial(line, parameter=solved))
        lines[label] = (found, values, dashes) if solved == x else (values, found, dashes)
    return lines
