"""The functions of `gpusim.theory`."""

import math
from typing import Any

import numpy as np
from scipy.optimize import brentq

from .._base import checks
from .._base.model import parameters
from .._leak import balance, poisson
from .model import Billiard, urn_area

PARAMETERS = parameters(Billiard)
# The queue's peak is found at these thresholds, and interpolated between them.
ANCHORS = np.unique(np.concatenate([np.arange(1, 16), np.round(2 ** np.arange(4, 62, 0.25))]))


def _gate(threshold: int, leak: str) -> balance.Gate:
    if checks.choice("leak", leak, ("paper", "queue")) == "paper":
        return poisson.PoissonGate(threshold)
    from .._leak.queue import QueueGate  # needs Numba

    return QueueGate(threshold)


def _load_each(model: Billiard) -> float:
    checks.instance("model", model, Billiard)
    return 0.25 / urn_area(model) * model.width * model.length


def _contents(n: Any) -> np.ndarray:
    try:
        array = np.asarray(n)
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind not in "iuf" or not (np.isfinite(array) & (array >= 0)).all():
        raise ValueError(f"n must be a finite number from 0 up, or an array of them, not {checks.shown(n)}")
    return array.astype(float)


def outlet_current(model: Billiard, n: Any) -> Any:
    """The rate nw/(πA) at which particles enter the gate from an urn that holds `n`, a number or an array."""
    return _contents(n) / (math.pi * urn_area(model)) * model.width


def leak_current(model: Billiard, n: Any, leak: str = "paper") -> Any:
    """The rate at which they go on to cross. The paper's is the outlet current times Γ(T, λ)/Γ(T), λ = nwℓ/(4A)."""
    return outlet_current(model, n) * np.exp(_gate(model.threshold, leak).log_passing(_load_each(model) * _contents(n)))


def _solved(model: Billiard, parameter: str, load: float, held: float = 0.0) -> float:
    """The value at which each urn puts `load` on its gate, when `held` particles are in neither urn."""
    if parameter == "n":
        return 2 * load / _load_each(model) + held
    if model.n <= held or load == 0:
        return math.nan
    wanted = 2 * load / (model.n - held)
    if parameter == "length":
        return model.length * wanted / _load_each(model)

    def excess(log_ratio: float) -> float:  # the load grows with w/2r, whichever of the two moves
        ratio = math.exp(log_ratio)
        radius = model.radius if parameter == "width" else model.width / (2 * ratio)
        return math.log(_load_each(Billiard(width=2 * ratio, length=1.0)) * model.length / radius / wanted)

    if not excess(-100) < 0 < excess(-1e-15):
        return math.nan
    ratio = math.exp(brentq(excess, -100, -1e-15, xtol=1e-14))
    return 2 * ratio * model.radius if parameter == "width" else model.width / (2 * ratio)


def efficiency_surface(model: Billiard, parameter: str = "threshold", factor: float = 1.0) -> float:
    """The value of `parameter` at which Nwℓ = factor · 8AT, the others being the model's; NaN if there is none.

    With factor 1, a gate of the homogeneous state holds T on average. The paper also fits the factor 0.75.
    """
    load, factor = _load_each(model) * model.n / 2, checks.positive("factor", factor)
    if checks.choice("parameter", parameter, PARAMETERS) == "threshold":
        return load / factor
    return _solved(model, parameter, factor * model.threshold)


def _queue_peak(threshold: float) -> tuple[float, float]:
    """The load at the leak's peak, and the particles then in the channel."""
    gate = _gate(int(threshold), "queue")
    return (load := gate.peak()), 4 * float(gate.held(load)[0])


def _queue_threshold(model: Billiard) -> float:
    def critical_n(k: int) -> float:
        return _solved(model, "n", *_queue_peak(ANCHORS[k])) if k >= 0 else 0.0

    load = model.n / (2 / _load_each(model) + 4)
    k = int(np.searchsorted(ANCHORS, load + 1.7 * math.sqrt(load))) - 1  # where to start looking
    for _ in ANCHORS:
        low, high = critical_n(k), critical_n(k + 1)
        if low <= model.n <= high:
            break
        k += 1 if model.n > high else -1
    return float(np.interp(model.n, [low, high], [ANCHORS[k] if k >= 0 else 0, ANCHORS[k + 1]]))


def critical_value(model: Billiard, parameter: str, leak: str = "paper") -> float:
    """The value of `parameter` at which the homogeneous state turns unstable; NaN if there is none.

    That is where the leak current peaks at an urn's content in that state. The other parameters are the model's.
    """
    load, gate = _load_each(model) * model.n / 2, _gate(model.threshold, leak)
    if checks.choice("parameter", parameter, PARAMETERS) == "threshold":
        return poisson.critical_threshold(load) if leak == "paper" else _queue_threshold(model)
    if model.threshold == 0:
        return math.nan
    return _solved(model, parameter, (peak := gate.peak()), 4 * float(gate.held(peak)[0]))


def critical_threshold(model: Billiard, leak: str = "paper") -> float:
    """The real-valued T below which the homogeneous state is unstable."""
    return critical_value(model, "threshold", leak)


def steady_states(model: Billiard, leak: str = "paper") -> list[balance.SteadyState]:
    """All states in which the two urns leak equally, as pairs (imbalance, stable) in rising order."""
    load_each = _load_each(model)
    if model.threshold == 0:
        raise ValueError("threshold must be at least 1 here: at 0 nobody crosses, and every state is steady")
    return balance.steady_states(_gate(model.threshold, leak), model.n, load_each)


def mass_displacement(model: Billiard, leak: str = "paper") -> float:
    """χ in the polarized state, or 0 if there is none.

    The paper equates the fuller urn's leak to the other's outlet current. That always has a root, which counts as
    polarized if the fuller urn is past the peak of its leak. For the queue, χ is that of the outermost steady state.
    """
    load, gate = _load_each(model) * model.n, _gate(model.threshold, leak)
    if model.threshold == 0:
        return 1.0  # the limit of a gate that closes; at 0 itself the gas stays as it starts
    if leak == "queue":
        return steady_states(model, leak)[-1].imbalance

    def excess(chi: Any) -> Any:
        passing = np.exp(gate.log_passing(load * (1 + chi) / 2))
        return (1 - passing) / (1 + passing) - chi

    least = max(2 * gate.peak() / load - 1, 0)
    trials = np.linspace(least, 1, 4001)
    above = np.flatnonzero(excess(trials) >= 0)
    if least >= 1 or not above.size:
        return 0.0
    return 1.0 if above[-1] == trials.size - 1 else brentq(excess, *trials[above[-1] :][:2], xtol=1e-15)
