"""What the theories predict for a table: its currents and its steady states."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import brentq

from ..._base import checks
from ..._leak import balance, poisson
from ..model import AnyTable, RoundTable, checked_table, urn_area

if TYPE_CHECKING:
    from ..._leak.kinetic import Circuit

LEAKS = ("paper", "queue", "kinetic")
EXCURSIONS = 100  # the mean times in an urn for which the kinetic theory lets its polarized state fluctuate


def checked_leak(leak: Any) -> str:
    return checks.choice("leak", leak, LEAKS)


def gate_for(threshold: int, leak: str) -> balance.Gate:
    if checked_leak(leak) == "kinetic":
        raise checks.NoMeaning("leak='kinetic' has no meaning here: it depends on the angles that the other urn sends")
    if leak == "paper":
        return poisson.PoissonGate(threshold)
    from ..._leak.queue import QueueGate  # needs Numba

    return QueueGate(threshold)


def circuit(model: AnyTable, n: float | None = None) -> "Circuit":
    from ..._leak.kinetic import Circuit
    from .excursions import urn_map

    if not isinstance(model, RoundTable):
        raise checks.NoMeaning("leak='kinetic' has no meaning for a Table: it follows the angles through a round urn")
    return Circuit(n or model.n, model.threshold, model.length, model._second[1], *urn_map(model))


def load_each(model: AnyTable) -> float:
    checked_table(model)._check_theory()
    return 0.25 / urn_area(model) * model.width * model.length


def _contents(n: Any) -> np.ndarray:
    try:
        array = np.asarray(n)
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind not in "iuf" or not (np.isfinite(array) & (array >= 0)).all():
        raise ValueError(f"n must be a finite number from 0 up, or an array of them, not {checks.shown(n)}")
    return array.astype(float)


def outlet_current(model: AnyTable, n: Any) -> Any:
    """The rate nw/(πA) at which particles enter the gate from an urn that holds `n`, a number or an array."""
    checked_table(model)._check_theory()
    return _contents(n) / (math.pi * urn_area(model)) * model.width


def leak_current(model: AnyTable, n: Any, leak: str = "paper") -> Any:
    """The rate at which they go on to cross. The paper's is the outlet current times Γ(T, λ)/Γ(T), λ = nwℓ/(4A)."""
    load = load_each(model) * _contents(n)
    return outlet_current(model, n) * np.exp(gate_for(model.threshold, leak).log_passing(load))


def _is_sealed(model: AnyTable) -> bool:
    checked_table(model)._check_theory()
    return model.threshold == 0 and not model._second[0]


def _balances(model: AnyTable, leak: str) -> tuple[list[balance.SteadyState], float]:
    width, length = model._second
    held = 0.0 if leak == "paper" else width * length / (2 * urn_area(model))  # the paper counts nobody in a channel
    bypass = balance.Bypass(width / model.width, held)
    return balance.balances(gate_for(model.threshold, leak), model.n, load_each(model), bypass)


def _wandered(model: AnyTable) -> tuple[float, float]:
    """The kinetic theory's χ and current."""
    from ..._leak.kinetic import RATIOS
    from ..._leak.wander import wandered

    flow = (found := circuit(model)).flow(RATIOS)
    start = steady.imbalance.item() if (steady := found.polarized(flow)) else 0.0
    return wandered(flow, model.n, start, EXCURSIONS * math.pi * urn_area(model) / (model.width + model._second[0]))


def steady_states(model: AnyTable, leak: str = "paper") -> list[balance.SteadyState]:
    """All states in which the two urns leak equally, as pairs (imbalance, stable) in rising order."""
    if _is_sealed(model):
        raise ValueError("threshold must be at least 1 here: at 0 nobody crosses, and every state is steady")
    return circuit(model).steady_states() if checked_leak(leak) == "kinetic" else _balances(model, leak)[0]


def current(model: AnyTable, leak: str = "paper") -> float:
    """The current round a `Battery`'s loop, when the state of `mass_displacement` has the right urn the fuller."""
    leak, width = checked_leak(leak), checked_table(model)._second[0]
    if not width:
        return 0.0
    if leak == "kinetic":
        return _wandered(model)[1]
    return _balances(model, leak)[1] * width / (math.pi * urn_area(model))


def mass_displacement(model: AnyTable, leak: str = "paper") -> float:
    """χ in the polarized state, or 0 if there is none. The kinetic theory adds the fluctuations to either.

    The paper equates the fuller urn's leak to the other's outlet current. That always has a root, which counts as
    polarized if the fuller urn is past the peak of its leak. For the queue, and with a second channel, χ is that of
    the outermost steady state.
    """
    leak = checked_leak(leak)
    if _is_sealed(model):
        return 1.0  # the limit of a gate that closes; at 0 itself the gas stays as it starts
    if leak == "kinetic":
        return _wandered(model)[0]
    if leak == "queue" or model._second[0]:
        return steady_states(model, leak)[-1].imbalance
    load, gate = load_each(model) * model.n, gate_for(model.threshold, leak)

    def excess(chi: Any) -> Any:
        passing = np.exp(gate.log_passing(load * (1 + chi) / 2))
        return (1 - passing) / (1 + passing) - chi

    least = max(2 * gate.peak() / load - 1, 0)
    trials = np.linspace(least, 1, 4001)
    above = np.flatnonzero(excess(trials) >= 0)
    if least >= 1 or not above.size:
        return 0.0
    return 1.0 if above[-1] == trials.size - 1 else brentq(excess, *trials[above[-1] :][:2], xtol=1e-15)
