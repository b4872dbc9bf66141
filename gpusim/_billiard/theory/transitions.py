"""Where the theories put the transition of a table with one channel."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brentq

from ..._base import checks
from ..._base.model import parameters
from ..._leak import poisson
from ..model import Battery, Billiard
from .predictions import check_model, checked_leak, circuit, gate_for, load_per_particle

# The peak of the queue's leak is found at these thresholds, the *anchors*, and is interpolated between them.
ANCHORS = np.unique(np.concatenate([np.arange(1, 16), np.round(2 ** np.arange(4, 62, 0.25))]))
MOST_STEPS = 100


def _check_one_channel(model: Any, what: str) -> None:
    """Raise unless the model is a table without a second channel. `what` names the quantity that was asked for."""
    check_model(model)
    if isinstance(model, Battery) or model._second[0]:
        raise checks.NoMeaning(
            f"{what} has no meaning for a {type(model).__name__} with a second channel, which has two transitions; "
            "find them with steady_states or mass_displacement"
        )


def solvable(model: Any) -> list[str]:
    """Return the model's parameters for which a transition can be solved."""
    return [name for name in parameters(Billiard) if name in parameters(type(model))]


def _width_for(model: Any, wanted: float) -> float:
    """Return the width at which each particle in an urn of any shape gives the `wanted` load, or NaN.

    The mouth changes the urn's area only a little, so scaling the width again and again converges.
    """
    for _ in range(MOST_STEPS):
        ratio = wanted / load_per_particle(model)
        if abs(ratio - 1) < 1e-12:
            return model.width
        try:
            model = dataclasses.replace(model, width=model.width * ratio)
        except ValueError:  # The urn is too small for so wide a mouth.
            break
    return math.nan


def _round_size_for(model: Billiard, parameter: str, wanted: float) -> float:
    """Return the width or the radius at which each particle in a round urn gives the `wanted` load, or NaN.

    The load grows with the ratio w/2r, whichever of the two moves, so that ratio is solved for.
    """

    def log_excess(log_ratio: float) -> float:
        ratio = math.exp(log_ratio)
        radius = model.radius if parameter == "width" else model.width / (2 * ratio)
        return math.log(load_per_particle(Billiard(width=2 * ratio, length=1.0)) * model.length / radius / wanted)

    if not log_excess(-100) < 0 < log_excess(-1e-15):
        return math.nan
    ratio = math.exp(brentq(log_excess, -100, -1e-15, xtol=1e-14))
    return 2 * ratio * model.radius if parameter == "width" else model.width / (2 * ratio)


def _value_for_load(model: Billiard, parameter: str, load: float, in_channel: float = 0.0) -> float:
    """Return the value of a parameter at which each urn of the homogeneous state puts `load` on its gate, or NaN.

    `in_channel` is the number of particles that are in neither urn.
    """
    if parameter == "n":
        return 2 * load / load_per_particle(model) + in_channel
    if model.n <= in_channel or load == 0:
        return math.nan
    wanted = 2 * load / (model.n - in_channel)
    if parameter == "length":
        return model.length * wanted / load_per_particle(model)
    if "radius" in solvable(model):
        return _round_size_for(model, parameter, wanted)
    return _width_for(model, wanted)


def efficiency_surface(model: Billiard, parameter: str = "threshold", factor: float = 1.0) -> float:
    """Return the value of a parameter at which Nwℓ = `factor` × 8AT.

    With the factor 1, each gate of the homogeneous state then holds T inbound particles on average.

    Parameters
    ----------
    model : Billiard or Table
        A table without a second channel. It gives the values of the other parameters.
    parameter : {"threshold", "n", "radius", "width", "length"}, default "threshold"
        The parameter to solve for.
    factor : float, default 1.0
        A pure number. The paper fits 0.75 to its simulations.

    Returns
    -------
    float
        The value, in the parameter's own unit and not rounded, or NaN if there is none.

    Examples
    --------
    >>> import gpusim
    >>> round(gpusim.theory.efficiency_surface(gpusim.Billiard(n=1000), factor=0.75), 1)
    13.3
    """
    _check_one_channel(model, "the efficiency surface")
    factor = checks.positive("factor", factor)
    if checks.choice("parameter", parameter, solvable(model)) == "threshold":
        return load_per_particle(model) * model.n / 2 / factor
    return _value_for_load(model, parameter, factor * model.threshold)


def _peak(threshold: float, leak: str) -> tuple[float, float]:
    """Return the load at which the leak peaks, and the number of particles in the channel when both gates have it."""
    gate = gate_for(int(threshold), leak)
    load = gate.peak()
    return load, 4 * float(gate.held(load)[0])


def _queue_threshold(model: Billiard) -> float:
    """Return the queue model's critical threshold, between the two anchors whose critical N enclose the model's."""

    def critical_n(anchor: int) -> float:
        return _value_for_load(model, "n", *_peak(ANCHORS[anchor], "queue")) if anchor >= 0 else 0.0

    # The search starts from a guess, since each anchor that is tried costs a run of the queue.
    load = model.n / (2 / load_per_particle(model) + 4)
    anchor = int(np.searchsorted(ANCHORS, load + 1.7 * math.sqrt(load))) - 1
    for _ in ANCHORS:
        low = critical_n(anchor)
        high = critical_n(anchor + 1)
        if low <= model.n <= high:
            break
        anchor += 1 if model.n > high else -1
    return float(np.interp(model.n, [low, high], [ANCHORS[anchor] if anchor >= 0 else 0, ANCHORS[anchor + 1]]))


def _sign_change(instability: Callable[[Any], float], value: Any, step: Callable[[Any, int], Any]) -> float:
    """Step from a first value until `instability` changes its sign, and return the interpolated root, or NaN.

    `step(value, 1)` is the next value towards the unstable side and `step(value, -1)` towards the stable one. It is NaN
    at the end of the parameter's range.
    """
    here = instability(value)
    for _ in range(MOST_STEPS):
        next_value = step(value, -1 if here > 0 else 1)
        if math.isnan(next_value):
            break
        there = instability(next_value)
        if (there > 0) != (here > 0):
            return value + (next_value - value) * here / (here - there)
        value, here = next_value, there
    return math.nan


def _kinetic_value(model: Billiard, parameter: str, guess: float) -> float:
    """Return the kinetic theory's critical value of a parameter, searching from a near guess."""

    def instability(value: Any) -> float:
        if parameter == "n":
            return circuit(model, value).instability()
        return circuit(dataclasses.replace(model, **{parameter: value})).instability()

    def next_threshold(value: int, sign: int) -> float:
        value -= sign * (value // 200 + 1)
        return value if value > 0 else math.nan

    def next_size(value: float, sign: int) -> float:
        value *= 1.02 ** (-sign if parameter == "radius" else sign)
        sizes = vars(model) | {parameter: value}
        return value if sizes["width"] < 2 * sizes["radius"] else math.nan

    if parameter == "threshold":
        found = _sign_change(instability, math.ceil(guess + 0.2 * math.sqrt(guess) + 1e-9), next_threshold)
        return 0.0 if math.isnan(found) else found
    return guess if math.isnan(guess) else _sign_change(instability, guess, next_size)


def critical_value(model: Billiard, parameter: str, leak: str = "paper") -> float:
    """Return the value of a parameter at which the homogeneous state turns unstable.

    In the paper's theory and the queue model, the leak current then peaks at the content that each urn has.

    Parameters
    ----------
    model : Billiard or Table
        A table without a second channel. It gives the values of the other parameters.
    parameter : {"threshold", "n", "radius", "width", "length"}
        The parameter to solve for.
    leak : {"paper", "queue", "kinetic"}, default "paper"
        The theory.

    Returns
    -------
    float
        The value, in the parameter's own unit and not rounded, or NaN if there is none.

    Examples
    --------
    >>> import gpusim
    >>> round(gpusim.theory.critical_value(gpusim.Billiard(threshold=10), "n"))
    731
    """
    _check_one_channel(model, "a single critical value")
    if checked_leak(leak) == "kinetic":
        circuit(model)  # This refuses an urn that is not round.
        return _kinetic_value(model, parameter, critical_value(model, parameter, "queue"))
    if checks.choice("parameter", parameter, solvable(model)) == "threshold":
        if leak == "queue":
            return _queue_threshold(model)
        return poisson.critical_threshold(load_per_particle(model) * model.n / 2)
    if model.threshold == 0:
        return math.nan
    return _value_for_load(model, parameter, *_peak(model.threshold, leak))


def critical_threshold(model: Billiard, leak: str = "paper") -> float:
    """Return the threshold below which the homogeneous state is unstable.

    Parameters
    ----------
    model : Billiard or Table
        A table without a second channel. Its own threshold does not matter.
    leak : {"paper", "queue", "kinetic"}, default "paper"
        The theory.

    Returns
    -------
    float
        The threshold, in particles and not rounded. It is 0 if the homogeneous state is stable at every threshold.

    Examples
    --------
    >>> import gpusim
    >>> round(gpusim.theory.critical_threshold(gpusim.Billiard(n=1000)), 2)
    13.5
    """
    return critical_value(model, "threshold", leak)
