"""The modified Ehrenfest urn, and all that is known of it exactly."""

from __future__ import annotations

import functools
import importlib
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._base import checks
from .._base.model import PARTICLES, THRESHOLD, About, Clock, Model, Option, Parameter
from .._billiard.model import Billiard, urn_area


class _NumPy:  # imported on first use, since `gpusim --help` reads this file
    def __getattr__(self, name: str) -> Any:
        return getattr(importlib.import_module("numpy"), name)


if TYPE_CHECKING:
    import numpy as np
else:
    np = _NumPy()

STEPS = Clock("steps", whole=True)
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
class Ehrenfest(Model):
    """`n` balls in two urns. Each step picks a ball, which changes urn; from an urn beyond `threshold`, it does so
    with probability `epsilon` only. The state is the left urn's content, and arrays run over it from 0 to n.
    """

    __module__ = "gpusim"
    _about = About(
        name="ehrenfest",
        command="ehrenfest",
        help="Run the paper's Ehrenfest urn by Monte Carlo. Times count steps.",
        scheme="gpusim._ehrenfest.scheme:chosen",
        overlays="gpusim._ehrenfest.overlays",
        clocks=(STEPS,),
        censored=("passage_time",),
        usual_burn="100 N steps",
        backends=("numpy",),
        first_parameters=("n", "threshold", "epsilon"),
        options={"target": Option("Also time the first passage to this content of the left urn.")},
    )

    n: int = PARTICLES._replace(help="Number of balls.").field(250)
    threshold: int = THRESHOLD._replace(help="Content beyond which an urn is slowed.").field(77)
    epsilon: float = Parameter(
        functools.partial(checks.positive, high=1),
        *("epsilon", "slowing factor epsilon", r"slowing $\varepsilon$", "Chance that a ball leaves a slowed urn."),
    ).field(0.2)

    def _remark(self) -> str:
        if self.n > 10**7:
            return ""
        return f"exact stationary chi {self.mass_displacement():.6g}; phase at large N: {self.phase()}"

    @classmethod
    def matching(cls, billiard: Billiard) -> Ehrenfest:
        """The urn with the polarized χ of the billiard's theory, slowed from the content 4AT/(wℓ) that fills a gate."""
        from .._billiard.theory import predictions as theory

        if not isinstance(billiard, Billiard):
            raise checks.NoMeaning(f"billiard must be of type Billiard, not {checks.shown(billiard)}")
        fuller = billiard.n * (1 + theory.mass_displacement(billiard)) / 2
        epsilon = theory.leak_current(billiard, fuller) / theory.outlet_current(billiard, fuller)
        saturation = 4 * urn_area(billiard) / billiard.width / billiard.length * billiard.threshold
        return cls(billiard.n, round(min(saturation, billiard.n + 1)), min(max(epsilon, LEAST_EPSILON), 1))

    def _slowed(self) -> np.ndarray:
        checks.fits_in_memory(f"n = {self.n}", 64 * self.n)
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
        start, end = checks.whole("start", start, 0, self.n), checks.whole("end", end, 0, self.n)
        if start > end:  # the model is symmetric
            start, end = self.n - start, self.n - end
        # From k to k + 1 takes (μ(0) + … + μ(k)) / (μ(k) p(k, k + 1)).
        measure, up = self.stationary(log=True)[:end], self.rates(log=True)[0][:end]
        total = np.logaddexp.reduce((np.logaddexp.accumulate(measure) - measure - up)[start:], initial=-np.inf)
        with np.errstate(over="ignore"):
            return float(total if log else np.exp(total))
