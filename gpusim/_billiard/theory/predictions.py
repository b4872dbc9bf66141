"""What the theories predict for a table of two urns: its currents and its steady states."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import brentq

from ..._base import checks
from ..._leak import balance, poisson
from ..model import AnyTable, RoundTable, checked_table, urn_area
from ..network.model import Network

if TYPE_CHECKING:
    from ..._leak.kinetic import Circuit

LEAKS = ("paper", "queue", "kinetic")
DIFFUSION_TRIPS = 100  # The kinetic theory lets its state fluctuate for this many mean trips through an urn.


def checked_leak(leak: Any) -> str:
    """Return the argument `leak`, once it is known to name a theory."""
    return checks.choice("leak", leak, LEAKS)


def check_model(model: Any) -> None:
    """Raise unless the model is a table of two equal urns, for which the theories are made."""
    checked_table(model)._check_theory()


def gate_for(threshold: int, leak: str) -> balance.Gate:
    """Return the estimate of one gate's leak that has this name."""
    if checked_leak(leak) == "kinetic":
        raise checks.NoMeaning("leak='kinetic' has no meaning here: it depends on the angles that the other urn sends")
    if leak == "paper":
        return poisson.PoissonGate(threshold)
    from ..._leak.queue import QueueGate  # This is imported late, since it needs Numba.

    return QueueGate(threshold)


def circuit(model: AnyTable, n: float | None = None) -> "Circuit":
    """Return the kinetic theory of a table. `n` replaces its number of particles, and need not be whole."""
    from ..._leak.kinetic import Circuit
    from .excursions import urn_map

    if not isinstance(model, RoundTable):
        raise checks.NoMeaning("leak='kinetic' has no meaning for a Table: it follows the angles through a round urn")
    return Circuit(n or model.n, model.threshold, model.length, model._second[1], *urn_map(model))


def load_per_particle(model: AnyTable) -> float:
    """Return wℓ/(4A), the load that each particle in an urn puts on the urn's gate."""
    check_model(model)
    return 0.25 / urn_area(model) * model.width * model.length


def _checked_contents(n: Any) -> np.ndarray:
    """Return the argument `n`, which is one content of an urn or an array of them, as floats."""
    try:
        array = np.asarray(n)
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind not in "iuf" or not (np.isfinite(array) & (array >= 0)).all():
        raise ValueError(f"n must be a finite number from 0 up, or an array of them, not {checks.shown(n)}")
    return array.astype(float)


def outlet_current(model: AnyTable, n: Any) -> Any:
    """Return nw/(πA), the rate at which particles enter the gate from an urn that holds `n` of them.

    Parameters
    ----------
    model : Billiard, Battery or Table
        The table, which gives the channel's width w and the urn's area A.
    n : float or array_like
        The number of particles in the urn.

    Returns
    -------
    float or numpy.ndarray
        Entries per unit of time, in the shape of `n`.

    Examples
    --------
    >>> import gpusim
    >>> print(round(gpusim.theory.outlet_current(gpusim.Billiard(), 500), 2))
    25.42
    """
    check_model(model)
    return _checked_contents(n) / (math.pi * urn_area(model)) * model.width


def leak_current(model: AnyTable, n: Any, leak: str = "paper") -> Any:
    """Return the rate at which particles cross the channel from an urn that holds `n` of them.

    The paper's estimate is the outlet current times Γ(T, λ)/Γ(T), with the load λ = nwℓ/(4A).

    Parameters
    ----------
    model : Billiard, Battery or Table
        The table.
    n : float or array_like
        The number of particles in the urn.
    leak : {"paper", "queue"}, default "paper"
        The theory. The kinetic theory has no leak of one urn alone, since it depends on the other urn's angles.

    Returns
    -------
    float or numpy.ndarray
        Crossings per unit of time, in the shape of `n`.

    Examples
    --------
    >>> import gpusim
    >>> gpusim.theory.leak_current(gpusim.Billiard(), [100, 500, 900]).round(2).tolist()
    [5.08, 11.7, 0.72]
    """
    load = load_per_particle(model) * _checked_contents(n)
    return outlet_current(model, n) * np.exp(gate_for(model.threshold, leak).log_passing(load))


def _is_sealed(model: AnyTable) -> bool:
    """Return whether no particle can ever change sides."""
    return model.threshold == 0 and not model._second[0]


def _balances(model: AnyTable, leak: str) -> tuple[list[balance.SteadyState], float]:
    """Return what `balance.balances` finds for a table. The paper counts no particles in either channel."""
    width, length = model._second
    held = 0.0 if leak == "paper" else width * length / (2 * urn_area(model))
    second = balance.SecondChannel(width / model.width, held)
    return balance.balances(gate_for(model.threshold, leak), model.n, load_per_particle(model), second)


def _kinetic_means(model: AnyTable) -> tuple[float, float]:
    """Return the kinetic theory's χ and current, after the most polarized steady state has fluctuated for a while."""
    from ..._leak.diffusion import diffused_means
    from ..._leak.kinetic import RATIOS

    theory = circuit(model)
    flow = theory.flow(RATIOS)
    steady = theory.polarized(flow)
    start = 0.0 if steady is None else steady.imbalance.item()
    time = DIFFUSION_TRIPS * math.pi * urn_area(model) / (model.width + model._second[0])
    return diffused_means(flow, model.n, start, time)


def steady_states(model: AnyTable, leak: str = "paper") -> list[balance.SteadyState]:
    """Return all states in which the two urns leak equally.

    Parameters
    ----------
    model : Billiard, Battery or Table
        The table. Its threshold must be at least 1, unless it has a second channel.
    leak : {"paper", "queue", "kinetic"}, default "paper"
        The theory.

    Returns
    -------
    list of (imbalance, stable)
        A named pair for each state, in rising order of the imbalance (N_R − N_L)/N.

    Examples
    --------
    >>> import gpusim
    >>> [(round(state.imbalance, 3), state.stable) for state in gpusim.theory.steady_states(gpusim.Billiard())]
    [(-0.989, True), (0.0, False), (0.989, True)]
    """
    check_model(model)
    if _is_sealed(model):
        raise ValueError("threshold must be at least 1 here: at 0 nobody crosses, and every state is steady")
    if checked_leak(leak) == "kinetic":
        return circuit(model).steady_states()
    return _balances(model, leak)[0]


def current(model: AnyTable, leak: str = "paper") -> float:
    """Return the current through both channels in the state of `mass_displacement`, with the right urn the fuller.

    Parameters
    ----------
    model : Billiard, Battery or Table
        The table. Without a second channel it has no current.
    leak : {"paper", "queue", "kinetic"}, default "paper"
        The theory.

    Returns
    -------
    float
        The net number of particles that cross the gated channel from left to right, per unit of time.

    Examples
    --------
    >>> import gpusim
    >>> round(gpusim.theory.current(gpusim.Battery()), 1)
    1.8
    """
    leak = checked_leak(leak)
    checked_table(model)
    second_width = model._second[0]
    if not second_width:
        if isinstance(model, Network):
            check_model(model)  # A network may have currents, which this theory does not give.
        return 0.0
    if leak == "kinetic":
        return _kinetic_means(model)[1]
    return _balances(model, leak)[1] * second_width / (math.pi * urn_area(model))


def _papers_mass_displacement(model: AnyTable) -> float:
    """Return the largest root of χ = (1 − Q)/(1 + Q) at which the fuller urn is past the peak of its leak, or 0."""
    gate = gate_for(model.threshold, "paper")
    whole_load = load_per_particle(model) * model.n

    def excess(chi: Any) -> Any:
        passing = np.exp(gate.log_passing(whole_load * (1 + chi) / 2))
        return (1 - passing) / (1 + passing) - chi

    least = max(2 * gate.peak() / whole_load - 1, 0)
    tried = np.linspace(least, 1, 4001)
    below_a_root = np.flatnonzero(excess(tried) >= 0)
    if least >= 1 or not below_a_root.size:
        return 0.0
    last = below_a_root[-1]
    if last == tried.size - 1:
        return 1.0
    return brentq(excess, tried[last], tried[last + 1], xtol=1e-15)


def mass_displacement(model: AnyTable, leak: str = "paper") -> float:
    """Return χ in the polarized state, or 0 if there is none. The kinetic theory adds the fluctuations to either.

    The paper equates the fuller urn's leak to the other urn's outlet current. That equation always has a root, which
    counts as polarized if the fuller urn is past the peak of its leak. For the queue model, and with a second channel,
    χ is that of the most polarized of the `steady_states`.

    Parameters
    ----------
    model : Billiard, Battery or Table
        The table.
    leak : {"paper", "queue", "kinetic"}, default "paper"
        The theory. The kinetic theory is the closest, and needs round urns.

    Returns
    -------
    float
        χ = |N_R − N_L|/N, from 0 to 1.

    Examples
    --------
    >>> import gpusim
    >>> round(gpusim.theory.mass_displacement(gpusim.Billiard(n=1000, threshold=10)), 3)
    0.989
    """
    leak = checked_leak(leak)
    check_model(model)
    if _is_sealed(model):
        return 1.0  # This is the limit of a gate that closes. At T = 0 itself, the gas stays as it starts.
    if leak == "kinetic":
        return _kinetic_means(model)[0]
    if leak == "queue" or model._second[0]:
        return steady_states(model, leak)[-1].imbalance
    return _papers_mass_displacement(model)
