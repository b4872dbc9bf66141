"""The theories that are drawn over the sweeps of a table. `_pictures/theories.py` says what this module must offer."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base.model import along, parameters, sweepable
from ..._base.spacing import filled
from ..model import Billiard, Table
from . import predictions, transitions

THEORIES = {"paper": "the paper's theory", "queue": "queue model", "kinetic": "kinetic theory"}
URN_NAMES = "left urn", "right urn"
PREDICTIONS = {
    "chi": predictions.mass_displacement,
    "current": predictions.current,
    "second_current": predictions.current,
}
# Each theory's borders by label: the function that solves for a parameter on the border, and the dashes.
BORDERS: dict[str, dict[str, tuple[Callable[..., float], str]]] = {
    "paper": {
        "efficiency surface": (transitions.efficiency_surface, ":"),
        "transition line": (transitions.critical_value, "-"),
        "efficiency surface × 0.75": (functools.partial(transitions.efficiency_surface, factor=0.75), "-."),
    },
    "queue": {"queue model's transition": (functools.partial(transitions.critical_value, leak="queue"), "--")},
    "kinetic": {"kinetic theory's transition": (functools.partial(transitions.critical_value, leak="kinetic"), "-")},
}
BORDER_POINTS = {"paper": 60, "queue": 30, "kinetic": 10}  # The closer theories take longer for each point.


def absent_parameters(fixed: dict[str, Any]) -> tuple[str, ...]:
    """Return the parameters that a title leaves out, which are those of a closed second channel."""
    return ("second_width", "second_length") if fixed.get("second_width") == 0 else ()


def prediction(theory: str, observable: str) -> Callable[[Any], float] | None:
    """Return the function that gives a theory's value of an observable for a table, or None if there is none."""
    if observable not in PREDICTIONS:
        return None
    return functools.partial(PREDICTIONS[observable], leak=theory)


def borders(theory: str, fixed: dict[str, Any], axes: dict[str, np.ndarray]) -> dict[str, tuple[Any, Any, str]]:
    """Return a theory's borders between the phases on a map over two `axes`, as x, y and dashes by label."""
    if not axes.keys() <= sweepable(Billiard).keys() or fixed.get("second_width", 0):
        return {}  # A second channel makes two transitions, so there is no single line.
    kind = Table if "urn" in fixed else Billiard
    fixed = {name: value for name, value in fixed.items() if name in parameters(kind)}
    x, y = axes
    # One parameter is solved for at given values of the other. If T is swept, that is T, which then takes real values.
    solved, given = (x, y) if x == "threshold" or y == "chi0" else (y, x)
    values = filled(axes[given], BORDER_POINTS[theory])
    if given == "n":
        values = values.round()
    # The model needs some value of the solved parameter. The one is taken that leaves the others the widest range.
    fixed[solved] = parameters(Billiard)[solved].roomy(axes[solved])
    lines = {}
    for label, (solve, dashes) in BORDERS[theory].items():
        found = along(kind, fixed, {given: values}, functools.partial(solve, parameter=solved))
        if np.isfinite(found).any():
            lines[label] = (found, values, dashes) if solved == x else (values, found, dashes)
    return lines
