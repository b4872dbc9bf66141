"""The paper's modified Ehrenfest urn, and all that is known of it exactly."""

from __future__ import annotations

import functools
import importlib
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._base import checks
from .._base.model import PARTICLES, THRESHOLD, About, Clock, Model, Option, Parameter
from .._billiard.model import Billiard, urn_area


class _LazyNumPy:
    """Stands for NumPy and imports it on first use, since `gpusim --help` reads this file and must be quick."""

    def __getattr__(self, name: str) -> Any:
        return getattr(importlib.import_module("numpy"), name)


if TYPE_CHECKING:
    import numpy as np
else:
    np = _LazyNumPy()

STEPS = Clock("steps", whole=True)
LEAST_EPSILON = 1e-300
PHASES = ("homogeneous", "metastable", "polarized")
EPSILON = Parameter(
    check=functools.partial(checks.positive, high=1),
    symbol="epsilon",
    long_name="slowing factor epsilon",
    label=r"slowing $\varepsilon$",
    help="Chance that a ball leaves a slowed urn.",
)


def slowed_from(n: int, threshold: int) -> int:
    """Return the least content at which an urn is slowed. The paper's rates slow an urn of T only when T > N/2."""
    least = threshold if 2 * threshold > n else threshold + 1
    return min(least, n + 1)


def large_n_phase(share: Any, epsilon: Any) -> np.ndarray:
    """Return the index in PHASES of the phase at large N, where `share` is T/N. Both arguments may be arrays."""
    # The conditions for T > N/2 are the mirror images of those for T < N/2.
    distance = np.clip(np.minimum(share, 1 - share), 0, None)
    polarized_is_lowest = 2 * epsilon**distance < 1 + epsilon
    polarized_exists = epsilon * (1 - distance) < distance
    return np.where(polarized_is_lowest, 2, np.where(polarized_exists, 1, 0))


@dataclass(frozen=True)
class Ehrenfest(Model):
    """The modified Ehrenfest urn, which is the stochastic counterpart of the billiard.

    There are `n` balls in two urns. Each step picks one ball at random, and moves it to the other urn. An urn that
    holds more than `threshold` balls is slowed: a ball that is picked there moves only with the probability `epsilon`.

    The state is the content of the left urn, and the arrays that the methods return run over it from 0 to `n`. The
    methods give exact results. `simulate` and `sweep` run the Monte Carlo, and their times count steps.

    Parameters
    ----------
    n : int, default 250
        The number of balls, N, from 1 to 10⁸.
    threshold : int, default 77
        The content T, in balls, beyond which an urn is slowed. As in the paper's rates, an urn that holds exactly T
        balls is slowed too if T > N/2.
    epsilon : float, default 0.2
        The probability ε that a ball leaves a slowed urn when it is picked. It is above 0 and at most 1.

    Examples
    --------
    >>> import gpusim
    >>> urn = gpusim.Ehrenfest(n=30, threshold=12, epsilon=0.5)
    >>> round(urn.mass_displacement(), 2)
    0.28
    >>> result = gpusim.simulate(urn, realizations=200, seed=1, progress=False)
    >>> round(float(result.chi.mean()), 2)
    0.28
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
    epsilon: float = EPSILON.field(0.2)

    def _remark(self) -> str:
        if self.n > 10**7:  # The exact measure would take longer than many runs do.
            return ""
        return f"exact stationary chi {self.mass_displacement():.6g}; phase at large N: {self.phase()}"

    @classmethod
    def matching(cls, billiard: Billiard) -> Ehrenfest:
        """Return the urn that matches a billiard.

        It is slowed from the content 4AT/(wℓ), at which a gate of the billiard holds T particles on average. Its ε
        gives it the χ of the polarized state in the paper's theory of that billiard.

        Parameters
        ----------
        billiard : Billiard
            The billiard to match.

        Returns
        -------
        Ehrenfest
            An urn with the same number of particles.

        Examples
        --------
        >>> import gpusim
        >>> gpusim.Ehrenfest.matching(gpusim.Billiard(n=1000, threshold=10)).threshold
        501
        """
        from .._billiard.theory import predictions as theory

        if not isinstance(billiard, Billiard):
            raise checks.NoMeaning(f"billiard must be of type Billiard, not {checks.shown(billiard)}")
        fuller_content = billiard.n * (1 + theory.mass_displacement(billiard)) / 2
        epsilon = theory.leak_current(billiard, fuller_content) / theory.outlet_current(billiard, fuller_content)
        saturation = 4 * urn_area(billiard) / billiard.width / billiard.length * billiard.threshold
        return cls(billiard.n, round(min(saturation, billiard.n + 1)), min(max(epsilon, LEAST_EPSILON), 1))

    def _is_slowed(self) -> np.ndarray:
        """Return whether an urn is slowed, for each content from 0 to n."""
        checks.fits_in_memory(f"n = {self.n}", 64 * self.n)
        return np.arange(self.n + 1) >= slowed_from(self.n, self.threshold)

    def rates(self, log: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Return the probabilities that the left urn gains a ball in one step, and that it loses one.

        Parameters
        ----------
        log : bool, default False
            Whether to return their natural logarithms.

        Returns
        -------
        up, down : numpy.ndarray
            Both run over the left urn's content. What they lack of 1 is the probability that no ball moves.

        Examples
        --------
        >>> import gpusim
        >>> up, down = gpusim.Ehrenfest(n=4, threshold=2, epsilon=0.5).rates()
        >>> down.tolist()
        [0.0, 0.25, 0.5, 0.375, 0.5]
        """
        chance_to_leave = np.where(self._is_slowed(), self.epsilon, 1.0)
        share = np.arange(self.n + 1) / self.n
        with np.errstate(divide="ignore"):
            down = np.log(share) + np.log(chance_to_leave) if log else share * chance_to_leave
        return down[::-1].copy(), down

    def stationary(self, log: bool = False) -> np.ndarray:
        """Return the stationary measure μ. By detailed balance, it is the binomial distribution times a power of ε.

        Parameters
        ----------
        log : bool, default False
            Whether to return its natural logarithm, which does not underflow.

        Returns
        -------
        numpy.ndarray
            The probability of each content of the left urn.

        Examples
        --------
        >>> import gpusim
        >>> gpusim.Ehrenfest(n=2, threshold=1, epsilon=1).stationary().round(6).tolist()
        [0.25, 0.5, 0.25]
        """
        from scipy.special import gammaln, logsumexp

        # From k to k + 1, the power of ε rises if an urn of n − k is slowed, and falls if an urn of k + 1 is.
        is_slowed = self._is_slowed().astype(np.int64)
        power = np.concatenate([[0], np.cumsum(is_slowed[:0:-1] - is_slowed[1:])])
        log_factorial = gammaln(np.arange(1, self.n + 2))
        log_measure = power * math.log(self.epsilon) - (log_factorial + log_factorial[::-1])
        log_measure -= log_measure.max()
        log_measure -= logsumexp(log_measure)
        return log_measure if log else np.exp(log_measure)

    def mass_displacement(self) -> float:
        """Return the exact mass displacement χ.

        Returns
        -------
        float
            The stationary mean of |N_R − N_L|/N.

        Examples
        --------
        >>> import gpusim
        >>> round(gpusim.Ehrenfest(n=2, threshold=1, epsilon=1).mass_displacement(), 6)
        0.5
        """
        return float(self.stationary() @ np.abs(np.linspace(-1, 1, self.n + 1)))

    def rate_function(self) -> np.ndarray:
        """Return the rate function I = −log(μ)/N, which plays the part of a free energy.

        Returns
        -------
        numpy.ndarray
            Its value at each content of the left urn.

        Examples
        --------
        >>> import gpusim
        >>> int(gpusim.Ehrenfest(n=100, epsilon=1).rate_function().argmin())
        50
        """
        return -self.stationary(log=True) / self.n

    def minima(self) -> np.ndarray:
        """Return the contents of the left urn at which the rate function has a local minimum.

        Returns
        -------
        numpy.ndarray
            The contents, in rising order. Where two neighbours tie, both are listed.

        Examples
        --------
        >>> import gpusim
        >>> gpusim.Ehrenfest(n=250, threshold=77, epsilon=0.2).minima().tolist()
        [41, 125, 209]
        """
        log_up, log_down = self.rates(log=True)
        slope = np.concatenate([[-np.inf], log_down[1:] - log_up[:-1], [np.inf]])
        return np.flatnonzero((slope[:-1] < 1e-12) & (slope[1:] > -1e-12))

    def phase(self) -> str:
        """Return the phase at large N, for this ε and this ratio T/N.

        Returns
        -------
        str
            "polarized" if the polarized states are the most probable, "metastable" if they are only local minima of
            the rate function, and "homogeneous" if there are none.

        Examples
        --------
        >>> import gpusim
        >>> gpusim.Ehrenfest(n=250, threshold=120, epsilon=0.2).phase()
        'polarized'
        """
        return PHASES[int(large_n_phase(self.threshold / self.n, self.epsilon))]

    def mean_passage_time(self, start: int, end: int, log: bool = False) -> float:
        """Return the mean number of steps that the left urn's content takes to go from one value to another.

        Parameters
        ----------
        start : int
            The content at step 0, from 0 to `n`.
        end : int
            The content whose first arrival is timed, from 0 to `n`.
        log : bool, default False
            Whether to return the natural logarithm. A time beyond 10³⁰⁸ is otherwise infinite.

        Returns
        -------
        float
            The mean number of steps, or its logarithm.

        Examples
        --------
        >>> import gpusim
        >>> round(gpusim.Ehrenfest(n=2, threshold=1, epsilon=1).mean_passage_time(0, 2), 6)
        4.0
        """
        start = checks.whole("start", start, 0, self.n)
        end = checks.whole("end", end, 0, self.n)
        if start > end:  # The model is symmetric, so the way down takes as long as its mirror image.
            start, end = self.n - start, self.n - end
        # Going from k to k + 1 takes (μ(0) + … + μ(k)) / (μ(k) up(k)) steps on average.
        log_measure = self.stationary(log=True)[:end]
        log_up = self.rates(log=True)[0][:end]
        log_steps = np.logaddexp.accumulate(log_measure) - log_measure - log_up
        log_total = np.logaddexp.reduce(log_steps[start:], initial=-np.inf)
        with np.errstate(over="ignore"):
            return float(log_total if log else np.exp(log_total))
