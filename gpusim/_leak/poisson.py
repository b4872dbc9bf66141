"""The paper's gate: an entry passes if fewer than T others come within the mean transit time."""

import math
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaincc, gammaln, xlogy


def log_q(threshold: float, load: Any) -> np.ndarray:
    """log(Γ(T, λ)/Γ(T)), also where the ratio underflows."""
    load = np.asarray(load, float)
    if threshold == 0:
        return np.full_like(load, -np.inf)
    ratio = gammaincc(threshold, load)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        fraction = np.zeros_like(load)
        for k in range(12, 0, -1):  # Legendre's continued fraction, which is quick so far out in the tail
            fraction = k * (k - threshold) / (load + 2 * k + 1 - threshold - fraction)
        tail = xlogy(threshold, load) - load - gammaln(threshold) - np.log(load + 1 - threshold - fraction)
        return np.where(ratio > 1e-250, np.log(ratio), tail)


def _rise(threshold: float, load: float) -> float:
    """Has the sign of dJ/dn, which is that of Γ(T, λ) − λ^T e^−λ."""
    return float(log_q(threshold, load) + gammaln(threshold) - xlogy(threshold, load) + load)


def critical_threshold(load: float) -> float:
    """The real T at which the leak current peaks at this load, or 0 if it rises for every T."""
    if _rise(1e-9, load) >= 0:
        return 0.0
    return brentq(_rise, 1e-9, load + 20 * math.sqrt(load) + 20, args=(load,), xtol=1e-12)


class PoissonGate:
    def __init__(self, threshold: int) -> None:
        self.threshold = float(threshold)

    def log_passing(self, load: Any) -> np.ndarray:
        return log_q(self.threshold, load)

    def held(self, load: Any) -> tuple[np.ndarray, np.ndarray]:
        """The paper counts nobody in the channel."""
        return np.zeros(np.shape(load)), np.zeros(np.shape(load))

    def peak(self) -> float:
        """The load at which the leak current is largest."""
        least = max(self.threshold - 20 * math.sqrt(self.threshold), 0.1)
        return brentq(lambda load: _rise(self.threshold, load), least, self.threshold + 1, xtol=1e-12)
