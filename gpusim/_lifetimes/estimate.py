"""From the repeats' sums to the lifetimes and the distribution, and to how far each can be trusted.

Replicas of one parent are alike, so all errors come from a jackknife that leaves out one independent repeat at a time.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .repeats import RepeatSums

FEWEST_REPEATS = 4  # A scatter is taken from no fewer.
FEWEST_ANCESTORS = 10  # An estimate is trusted only with so many effective ancestors behind it.
LONE_ANCESTORS = 2  # With no more behind the other phase's landings, the jackknife says nothing of their error.


class Estimate(NamedTuple):
    lifetimes: np.ndarray  # These are in samples, over (phase, statistic).
    variances: np.ndarray  # These are of each lifetime's logarithm, over (phase, the phase whose repeats cause it).
    ancestors: np.ndarray  # This is their effective number for each phase.
    probability: np.ndarray
    probability_sem: np.ndarray


def effective_ancestors(repeats: RepeatSums) -> np.ndarray:
    """Return, by interface, the effective number of first arrivals from which the replicas that got there descend."""
    shares = repeats.reached / np.maximum(repeats.reached.sum(axis=0), 1e-300)
    squares = np.sum(shares**2 * repeats.squared_shares, axis=0)
    return np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)


def _stay(own: RepeatSums, other: RepeatSums) -> np.ndarray:
    """Return the mean histogram of one stay in a phase: the landing from the other, and its cycles if it gets home."""
    arrivals = other.reached[..., -1:]
    landing = np.where(arrivals > 0, other.landing / arrivals, 0)
    gets_home = np.where(arrivals > 0, other.landed / arrivals, 1)
    return landing + gets_home * own.inside / own.reached[..., -1:]


def _jackknife_variance(values: np.ndarray) -> np.ndarray:
    """Return the variance of an estimate, from its values with each repeat left out in turn along the first axis."""
    if len(values) < 2:
        return np.full(values.shape[1:], np.inf)
    return (len(values) - 1) * values.var(axis=0)


def _lower_bound(repeats: RepeatSums) -> float:
    """Return a lower bound on the time to reach the highest trusted interface, which a phase lasts at least, or NaN."""
    trusted = np.flatnonzero(effective_ancestors(repeats) >= FEWEST_ANCESTORS)
    if len(repeats.samples) < FEWEST_REPEATS or not trusted.size:
        return np.nan
    samples = repeats.outward_samples[:, 0]
    reached = repeats.reached[:, trusted[-1]]
    error = np.sqrt(_jackknife_variance(np.log((samples.sum() - samples) / (reached.sum() - reached))))
    return samples.sum() / reached.sum() * np.exp(-stdtrit(samples.size - 1, 0.975) * error)


@np.errstate(invalid="ignore", divide="ignore", over="ignore")
def estimate(by_phase: list[RepeatSums]) -> Estimate:
    """Return what the repeats of the two phases say. Each phase's sums have a row for each repeat."""
    totals = [RepeatSums(*(part.sum(axis=0) for part in repeats)) for repeats in by_phase]
    stays = np.array([_stay(totals[0], totals[1]), _stay(totals[1], totals[0])])

    variances = np.zeros((2, 2))
    probability_variance = 0.0
    for source, repeats in enumerate(by_phase):
        pair = list(totals)
        pair[source] = RepeatSums(*(total - part for total, part in zip(totals[source], repeats, strict=True)))
        but_one = np.stack([_stay(pair[0], pair[1]), _stay(pair[1], pair[0])], axis=1)  # (repeat, phase, bin)
        variances[:, source] = _jackknife_variance(np.log(but_one.sum(axis=2)))
        probabilities = but_one.sum(axis=1) / but_one.sum(axis=(1, 2))[:, None]
        probability_variance = probability_variance + _jackknife_variance(probabilities)

    ancestors = np.array([effective_ancestors(repeats)[-1] for repeats in by_phase])
    lifetimes = np.full((2, 4), np.nan)
    for phase, repeats in enumerate(by_phase):
        other, count = 1 - phase, len(repeats.samples)
        from_landings = variances[phase, other] if ancestors[other] > LONE_ANCESTORS else 0
        error = np.sqrt(variances[phase, phase] + from_landings)
        if count >= FEWEST_REPEATS and ancestors[phase] >= FEWEST_ANCESTORS and np.isfinite(error):
            mean = stays[phase].sum()
            factor = np.exp(stdtrit(count - 1, 0.975) * error)
            lifetimes[phase] = mean, mean * error, mean / factor, mean * factor
            continue
        arrivals = totals[other].reached[-1]
        gets_home = totals[other].landed[0] / arrivals if arrivals else 1
        bound = _lower_bound(repeats) * gets_home
        if bound > 0:
            lifetimes[phase, 2:] = bound, np.inf

    if np.isnan(lifetimes[:, 0]).any():
        unknown = np.full(stays.shape[1], np.nan)
        return Estimate(lifetimes, variances, ancestors, unknown, unknown)
    return Estimate(lifetimes, variances, ancestors, stays.sum(axis=0) / stays.sum(), np.sqrt(probability_variance))
