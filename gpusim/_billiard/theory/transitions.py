"""Where the theories put a billiard's transition."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brentq

from ..._base import checks
from ..._base.model import parameters
from ..._leak import poisson
from ..model import Battery, Billiard, checked_table
from .predictions import checked_leak, circuit, gate_for, load_each

PARAMETERS = parameters(Billiard)
# The queue's peak is found at these thresholds, and interpolated between them.
ANCHORS = np.unique(np.concatenate([np.arange(1, 16), np.round(2 ** np.arange(4, 62, 0.25))]))


def _checked_gate_alone(model: Any, what: str) -> None:
    checked_table(model)._check_theory()
    if isinstance(model, Battery) or model._second[0]:
        raise checks.NoMeaning(
            f"{what} has no meaning for a {type(model).__name__} with a second channel, which has two transitions; "
            "find them with steady_states or mass_displacement"
        )


def solvable(model: Any) -> list[str]:
    return [name for name in PARAMETERS if name in parameters(type(model))]


def _width_for(model: Any, wanted: float) -> float:
    """In an urn of any shape, whose area the mouth changes only a little."""
    for _ in range(100):
        if abs((ratio := wanted / load_each(model)) - 1) < 1e-12:
            return model.width
        try:
            model = dataclasses.replace(model, width=model.width * ratio)
        except ValueError:  # the urn has no room for it
            break
    return math.nan


def _solved(model: Billiard, parameter: str, load: float, held: float = 0.0) -> float:
    """The value at which each urn puts `load` on its gate, when `held` particles are in neither urn."""
    if parameter == "n":
        return 2 * load / load_each(model) + held
    if model.n <= held or load == 0:
        return math.nan
    wanted = 2 * load / (model.n - held)
    if parameter == "length":
        return model.length * wanted / load_each(model)
    if "radius" not in solvable(model):
        return _width_for(model, wanted)

    def excess(log_ratio: float) -> float:  # the load grows with w/2r, whichever of the two moves
        ratio = math.exp(log_ratio)
        radius = model.radius if parameter == "width" else model.width / (2 * ratio)
        return math.log(load_each(Billiard(width=2 * ratio, length=1.0)) * model.length / radius / wanted)

    if not excess(-100) < 0 < excess(-1e-15):
        return math.nan
    ratio = math.exp(brentq(excess, -100, -1e-15, xtol=1e-14))
    return 2 * ratio * model.radius if parameter == "width" else model.width / (2 * ratio)


def efficiency_surface(model: Billiard, parameter: str = "threshold", factor: float = 1.0) -> float:
    """The value of `parameter` at which Nwℓ = factor · 8AT, the others being the model's; NaN if there is none.

    With factor 1, a gate of the homogeneous state holds T on average. The paper also fits the factor 0.75.
    """
    _checked_gate_alone(model, "the efficiency surface")
    load, factor = load_each(model) * model.n / 2, checks.positive("factor", factor)
    if checks.choice("parameter", parameter, solvable(model)) == "threshold":
        return load / factor
    return _solved(model, parameter, factor * model.threshold)


def _queue_peak(threshold: float) -> tuple[float, float]:
    """The load at the leak's peak, and the particles then in the channel."""
    gate = gate_for(int(threshold), "queue")
    return (load := gate.peak()), 4 * float(gate.held(load)[0])


def _queue_threshold(model: Billiard) -> float:
    def critical_n(k: int) -> float:
        return _solved(model, "n", *_queue_peak(ANCHORS[k])) if k >= 0 else 0.0

    load = model.n / (2 / load_each(model) + 4)
    k = int(np.searchsorted(ANCHORS, load + 1.7 * math.sqrt(load))) - 1  # where to start looking
    for _ in ANCHORS:
        low, high = critical_n(k), critical_n(k + 1)
        if low <= model.n <= high:
            break
        k += 1 if model.n > high else -1
    return float(np.interp(model.n, [low, high], [ANCHORS[k] if k >= 0 else 0, ANCHORS[k + 1]]))


def _turning(instability: Callable[[Any], float], guess: Any, towards: Callable[[Any, int], Any]) -> float:
    """Walk from the guess until the sign changes. `towards(x, 1)` is a step to the unstable side, or NaN at the end."""
    here = guess, instability(guess)
    for _ in range(100):
        if math.isnan(value := towards(here[0], -1 if here[1] > 0 else 1)):
            break
        there = value, instability(value)
        if (there[1] > 0) != (here[1] > 0):
            return here[0] + (there[0] - here[0]) * here[1] / (here[1] - there[1])
        here = there
    return math.nan


def _kinetic_value(model: Billiard, parameter: str, guess: float) -> float:
    """The queue model's answer is a near guess."""

    def instability(value: Any) -> float:
        if parameter == "n":
            return circuit(model, value).instability()
        return circuit(dataclasses.replace(model, **{parameter: value})).instability()

    def next_threshold(value: int, sign: int) -> float:
        return value - sign * (value // 200 + 1) or math.nan

    def next_size(value: float, sign: int) -> float:
        value *= 1.02 ** (-sign if parameter == "radius" else sign)
        at = vars(model) | {parameter: value}
        return value if at["width"] < 2 * at["radius"] else math.nan

    if parameter == "threshold":
        found = _turning(instability, math.ceil(guess + 0.2 * math.sqrt(guess) + 1e-9), next_threshold)
        return 0.0 if math.isnan(found) else found
    return guess if math.isnan(guess) else _turning(instability, guess, next_size)


def critical_value(model: Billiard, parameter: str, leak: str = "paper") -> float:
    """The value of `parameter` at which the homogeneous state turns unstable; NaN if there is none.

    Without angles, that is where the leak current peaks at an urn's content in that state. The other parameters are
    the model's.
    """
    _checked_gate_alone(model, "a single critical value")
    if checked_leak(leak) == "kinetic":
        circuit(model)  # refuses an urn that is not round
        return _kinetic_value(model, parameter, critical_value(model, parameter, "queue"))
    load, gate = load_each(model) * model.n / 2, gate_for(model.threshold, leak)
    if checks.choice("parameter", parameter, solvable(model)) == "threshold":
        return poisson.critical_threshold(load) if leak == "paper" else _queue_threshold(model)
    if model.threshold == 0:
        return math.nan
    return _solved(model, parameter, (peak := gate.peak()), 4 * float(gate.held(peak)[0]))


def critical_threshold(model: Billiard, leak: str = "paper") -> float:
    """The real-valued T below which the homogeneous state is unstable."""
    return critical_value(model, "threshold", leak)
