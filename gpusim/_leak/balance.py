"""The states in which two urns leak equally, when each gate is fed with the angles of equilibrium."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.optimize import brentq

# The number of particles in an urn is interpolated between these shares of N.
URN_SHARES = np.concatenate([[0], np.geomspace(1e-12, 1, 8001)])
# Steady states are looked for between these shares of N on the emptier side. They are dense near both ends.
EMPTIER_SHARES = np.concatenate(
    [np.geomspace(1e-17, 1e-3, 60), np.linspace(1e-3, 0.499, 4001)[1:], 0.5 - np.geomspace(1e-3, 1e-6, 13)[1:]]
)


class Gate(Protocol):
    """An estimate of what a gate does at a given load, which may be an array."""

    def log_passing(self, load: Any) -> np.ndarray:
        """Return the log of the share of entries that cross."""

    def held(self, load: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean number of inbound particles, and the number of those that will be reversed."""

    def peak(self) -> float:
        """Return the load at which the leak current is largest."""


class SteadyState(NamedTuple):
    """A state in which both urns leak equally. Its `imbalance` is (N_R − N_L)/N."""

    imbalance: float
    stable: bool


class SecondChannel(NamedTuple):
    """A channel without a gate, which the two halves of the table share equally."""

    entries: float = 0.0  # It has this many entries for each entry of the gate.
    held: float = 0.0  # It holds this many particles for each particle in an urn.


def with_mirrored(polarized: list[SteadyState], homogeneous_stable: bool) -> list[SteadyState]:
    """Return all steady states in rising order: the mirror images of `polarized`, the homogeneous state, and those.

    The `polarized` states have positive imbalances, and come in falling order.
    """
    mirrored = [SteadyState(-state.imbalance, state.stable) for state in polarized]
    return [*mirrored, SteadyState(0.0, homogeneous_stable), *reversed(polarized)]


def balances(gate: Gate, n: int, load_per_particle: float, second: SecondChannel) -> tuple[list[SteadyState], float]:
    """Return all steady states, and the difference between the numbers in the two urns in the most polarized one.

    A side's *total* counts the particles in its urn, and those in a channel that have come from this urn.
    """
    # Twice the number inbound are in the channel, since each takes as long to get out as it took to get in.
    in_urns = n * URN_SHARES
    in_channels = 2 * gate.held(load_per_particle * in_urns)[0] + second.held * in_urns
    totals = np.maximum.accumulate(in_urns + in_channels)

    def in_urn(total: Any) -> Any:
        """Return how many particles of a side with this total are in the urn itself."""
        return total - np.interp(total, totals, totals - in_urns)

    def log_current(total: Any) -> Any:
        """Return the log of the rate at which particles leave a side, up to a constant."""
        count = np.maximum(in_urn(total), 1e-300)
        log_share = gate.log_passing(load_per_particle * count)
        if second.entries:
            log_share = np.logaddexp(log_share, np.log(second.entries))
        return np.log(count) + log_share

    def outflow(total: Any) -> Any:
        """Return a positive number if the emptier side, which has this total, loses more than it gains."""
        return log_current(total) - log_current(n - total)

    def imbalance(total: float) -> float:
        """Return (N_R − N_L)/N when the emptier side has this total."""
        # Particles that pass spend equal times in both halves of the channel, so only the reversed ones count.
        urns = in_urn(np.array([total, n - total]))
        contents = urns + 2 * gate.held(load_per_particle * urns)[1]
        return float(contents[1] - contents[0]) / n

    # A root is stable if the emptier side loses particles when it has a few more than at the root.
    tried = n * EMPTIER_SHARES
    loses = outflow(tried) > 0
    roots = [(0.0, True)] if loses[0] else []  # Then one urn is empty to all digits.
    for k in np.flatnonzero(loses[1:] != loses[:-1]):
        roots.append((brentq(outflow, tried[k], tried[k + 1], xtol=1e-20), bool(loses[k + 1])))
    difference = float(in_urn(n - roots[0][0]) - in_urn(roots[0][0])) if roots else 0.0
    polarized = [SteadyState(imbalance(total), stable) for total, stable in roots]
    return with_mirrored(polarized, homogeneous_stable=not loses[-1]), difference
