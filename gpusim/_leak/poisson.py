"""The paper's gate: an entry passes if fewer than T others come within the mean transit time."""

import math
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaincc, gammaln, xlogy


def log_q(threshold: float, load: Any) -> np.ndarray:
    """Return log Q, where Q = Γ(T, λ)/Γ(T) is the chance that a Poisson number with the mean λ is below T.

    The result is right also where Q itself underflows.
    """
    load = np.asarray(load, float)
    if threshold == 0:
        return np.full_like(load, -np.inf)
    q = gammaincc(threshold, load)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        # Far out in the tail, Legendre's continued fraction converges within a few terms.
        fraction = np.zeros_like(load)
        for k in range(12, 0, -1):
            fraction = k * (k - threshold) / (load + 2 * k + 1 - threshold - fraction)
        tail = xlogy(threshold, load) - load - gammaln(threshold) - np.log(load + 1 - threshold - fraction)
        return np.where(q > 1e-250, np.log(q), tail)


def _slope_sign(threshold: float, load: float) -> float:
    """Return a number with the sign of dJ/dn, the slope of the leak current. That is the sign of Γ(T, λ) − λ^T e^−λ."""
    return float(log_q(threshold, load) + gammaln(threshold) - xlogy(threshold, load) + load)


def critical_threshold(load: float) -> float:
    """Return the real T at which the leak current peaks at this load, or 0 if it still rises there for every T."""
    if _slope_sign(1e-9, load) >= 0:
        return 0.0
    return brentq(_slope_sign, 1e-9, load + 20 * math.sqrt(load) + 20, args=(load,), xtol=1e-12)


class PoissonGate:
    """The paper's estimate, as a `balance.Gate`."""

    def __init__(self, threshold: int) -> None:
        self.threshold = float(threshold)

    def log_passing(self, load: Any) -> np.ndarray:
        return log_q(self.threshold, load)

    def held(self, load: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return zeros, since the paper counts no particles in the channel."""
        return np.zeros(np.shape(load)), np.zeros(np.shape(load))

    def peak(self) -> float:
        least = max(self.threshold - 20 * math.sqrt(self.threshold), 0.1)
        return brentq(lambda load: _slope_sign(self.threshold, load), least, self.threshold + 1, xtol=1e-12)
