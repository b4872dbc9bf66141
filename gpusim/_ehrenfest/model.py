"""The modified Ehrenfest urn, and all that is known of it exactly."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._model import MAX_PARTICLES, Billiard, urn_area

LEAST_EPSILON = 1e-300
PHASES = ("homogeneous", "metastable", "polarized")


def slowed_from(n: int, threshold: int) -> int:
    """The least content at which an urn is slowed. The paper's rates count T itself only when T > N/2."""
    return min(threshold if 2 * threshold > n else threshold + 1, n + 1)


def large_n_phase(share: Any, epsilon: Any) -> np.ndarray:
    """The place in PHASES, where share is T/N."""
    distance = np.clip(np.minimum(share, 1 - share), 0, None)  # the conditions for T > N/2 mirror those for T < N/2
    return np.where(2 * epsilon**distance < 1 + epsilon, 2, epsilon * (1 - distance) < distance)


@dataclass(frozen=True)
class Ehrenfest:
    """`n` balls in two urns. Each step picks a ball, which changes urn; from an urn beyond `threshold`, it does so
    with probability `epsilon` only. The state is the left urn's content, and arrays run over it from 0 to n.
    """

    n: int = 250
    threshold: int = 77
    epsilon: float = 0.2

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", _checks.whole("n", self.n, 1, MAX_PARTICLES))
        object.__setattr__(self, "threshold", _checks.whole("threshold", self.threshold))
        epsilon = _checks.positive("epsilon", self.epsilon)
        object.__setattr__(self, "epsilon", _checks.real("epsilon", epsilon, 0, 1))

    @classmethod
    def matching(cls, billiard: Billiard) -> "Ehrenfest":
        """The urn with the polarized χ of the billiard's theory, slowed from the content 4AT/(wℓ) that fills a gate."""
        from .. import theory

        _checks.instance("billiard", billiard, Billiard)
        fuller = billiard.n * (1 + theory.mass_displacement(billiard)) / 2
        epsilon = theory.leak_current(billiard, fuller) / theory.outlet_current(billiard, fuller)
        saturation = 4 * urn_area(billiard) / billiard.width / billiard.length * billiard.threshold
        return cls(billiard.n, round(min(saturation, billiard.n + 1)), min(max(epsilon, LEAST_EPSILON), 1))

    def _slowed(self) -> np.ndarray:
        _checks.fits_in_memory(f"n = {self.n}", 64 * self.n)
        return np.arange(self.n + 1) >= slowed_from(self.n, self.threshold)

    def rates(self, log: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The probabilities of a step up and of a step down. The rest is the chance to stay."""
        share, factor = np.arange(self.n + 1) / self.n, np.where(self._slowed(), self.epsilon, 1.0)
        with np.errstate(divide="ignore"):
            down = np.log(share) + np.log(factor) if log else share * factor
        return down[::-1].copy(), down

    def stationary(self, log: bool = False) -> np.ndarray:
        """The stationary measure μ, or its logarithm. By detailed balance, it is the binomial times a power of ε."""
        from scipy.special import gammaln, logsumexp

        slowed = self._slowed().astype(np.int64)
        power = np.concatenate([[0], np.cumsum(slowed[:0:-1] - slowed[1:])])
        log_factorial = gammaln(np.arange(1, self.n + 2))
        weight = power * math.log(self.epsilon) - (log_factorial + log_factorial[::-1])
        weight -= weight.max()
        weight -= logsumexp(weight)
        return weight if log else np.exp(weight)

    def mass_displacement(self) -> float:
        """The stationary mean of |2n − N|/N."""
        return float(self.stationary() @ np.abs(np.linspace(-1, 1, self.n + 1)))

    def rate_function(self) -> np.ndarray:
        """I = −log(μ)/N."""
        return -self.stationary(log=True) / self.n

    def minima(self) -> np.ndarray:
        """The contents at which the rate function has a local minimum. Where two neighbours tie, both are listed."""
        up, down = self.rates(log=True)
        slope = np.concatenate([[-np.inf], down[1:] - up[:-1], [np.inf]])
        return np.flatnonzero((slope[:-1] < 1e-12) & (slope[1:] > -1e-12))

    def phase(self) -> str:
        """At large N with this T/N: "homogeneous", "polarized", or "metastable" if polarized states are so."""
        return PHASES[int(large_n_phase(self.threshold / self.n, self.epsilon))]

    def mean_passage_time(self, start: int, end: int, log: bool = False) -> float:
        """The mean number of steps from `start` to the first visit of `end`. Beyond 1e308, ask for its logarithm."""
        start, end = _checks.whole("start", start, 0, self.n), _checks.whole("end", end, 0, self.n)
        if start > end:  # the model is symmetric
            start, end = self.n - start, self.n - end
        # From k to k + 1 takes (μ(0) + … + μ(k)) / (μ(k) p(k, k + 1)).
        measure, up = self.stationary(log=True)[:end], self.rates(log=True)[0][:end]
        total = np.logaddexp.reduce((np.logaddexp.accumulate(measure) - measure - up)[start:], initial=-np.inf)
        with np.errstate(over="ignore"):
            return float(total if log else np.exp(total))
