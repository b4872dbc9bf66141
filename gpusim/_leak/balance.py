"""The states in which two urns leak equally, when every gate is fed with the angles of equilibrium."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.optimize import brentq


class Gate(Protocol):
    def log_passing(self, load: Any) -> np.ndarray:
        """The log of the share of entries that cross."""

    def held(self, load: Any) -> tuple[np.ndarray, np.ndarray]: ...

    def peak(self) -> float: ...


class SteadyState(NamedTuple):
    """`imbalance` is (N_R − N_L)/N."""

    imbalance: float
    stable: bool


class Bypass(NamedTuple):
    """A channel without a gate, which both halves of the table share equally."""

    flux: float = 0.0  # its entries for each one of the gate
    held: float = 0.0  # the particles in it for each one in an urn


def with_mirrored(polarized: list[SteadyState], homogeneous_stable: bool) -> list[SteadyState]:
    """All states in rising order, from those with a positive imbalance in falling order."""
    mirrored = [SteadyState(-state.imbalance, state.stable) for state in polarized]
    return [*mirrored, SteadyState(0.0, homogeneous_stable), *reversed(polarized)]


def balances(gate: Gate, n: int, load_each: float, bypass: Bypass) -> tuple[list[SteadyState], float]:
    """All states, and by how many particles the urns differ in the outermost.

    `load_each` is the load that one particle in an urn puts on its gate.
    """
    # An urn's gate keeps twice its inbound number in the channel, since each leaves as slowly as it came.
    contents = n * np.concatenate([[0], np.geomspace(1e-12, 1, 8001)])
    in_channels = 2 * gate.held(load_each * contents)[0] + bypass.held * contents
    totals = np.maximum.accumulate(contents + in_channels)

    def content(total: Any) -> Any:
        return total - np.interp(total, totals, totals - contents)

    def log_current(total: Any) -> Any:
        urn = np.maximum(content(total), 1e-300)
        through = gate.log_passing(load_each * urn)
        return np.log(urn) + (np.logaddexp(through, np.log(bypass.flux)) if bypass.flux else through)

    def outflow(total: Any) -> Any:
        """Positive if the emptier side, with `total` in its urn and from its mouths, leaks more than it gets."""
        return log_current(total) - log_current(n - total)

    def imbalance(total: float) -> float:
        urns = content(np.array([total, n - total]))
        halves = urns + 2 * gate.held(load_each * urns)[1]  # those who pass spend equal times in both halves
        return float(halves[1] - halves[0]) / n

    shares = np.concatenate([np.geomspace(1e-17, 1e-3, 60), np.linspace(1e-3, 0.499, 4001)[1:]])
    trials = n * np.concatenate([shares, 0.5 - np.geomspace(1e-3, 1e-6, 13)[1:]])
    rising = outflow(trials) > 0
    roots = [(0.0, True)] if rising[0] else []  # an urn that is empty to all digits
    for k in np.flatnonzero(rising[1:] != rising[:-1]):
        roots.append((brentq(outflow, trials[k], trials[k + 1], xtol=1e-20), bool(rising[k + 1])))
    excess = float(content(n - roots[0][0]) - content(roots[0][0])) if roots else 0.0
    return with_mirrored([SteadyState(imbalance(total), stable) for total, stable in roots], not rising[-1]), excess
