"""From the repeats' tallies to lifetimes, the distribution, and how far each can be trusted.

Copies of one parent are alike, so all errors come from leaving out one independent repeat at a time.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .repeats import Tally

FEWEST_REPEATS = 4  # from which a scatter is taken
FEWEST_ANCESTORS = 10  # effective ones, behind an estimate that is to be trusted
LONE = 2  # ancestors of the other phase's landings, up to which leaving one out says nothing of their error


class Estimate(NamedTuple):
    lifetimes: np.ndarray  # in looks, over (phase, statistic)
    variances: np.ndarray  # of each lifetime's logarithm, over (phase, the phase whose repeats cause it)
    ancestors: np.ndarray
    probability: np.ndarray
    probability_sem: np.ndarray


def ancestors(tally: Tally) -> np.ndarray:
    """By level, the effective number of roots' arrivals from which those who got there descend."""
    shares = tally.reached / np.maximum(tally.reached.sum(axis=0), 1e-300)
    squares = np.sum(shares**2 * tally.squares, axis=0)
    return np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)


def _stay(own: Tally, other: Tally) -> np.ndarray:
    """The histogram of one stay in a phase: the landing from the other, and then, if it gets home, its cycles."""
    arrivals = other.reached[..., -1:]
    known = arrivals > 0
    landing, landed = np.where(known, other.landing / arrivals, 0), np.where(known, other.landed / arrivals, 1)
    return landing + landed * own.inside / own.reached[..., -1:]


def _jackknife(values: np.ndarray) -> np.ndarray:
    return (len(values) - 1) * values.var(axis=0) if len(values) > 1 else np.full(values.shape[1:], np.inf)


def _lower_bound(tally: Tally) -> float:
    """A phase lasts at least until its highest trusted level is reached."""
    trusted = np.flatnonzero(ancestors(tally) >= FEWEST_ANCESTORS)
    if len(tally.looks) < FEWEST_REPEATS or not trusted.size:
        return np.nan
    looks, reached = tally.root_looks[:, 0], tally.reached[:, trusted[-1]]
    error = np.sqrt(_jackknife(np.log((looks.sum() - looks) / (reached.sum() - reached))))
    return looks.sum() / reached.sum() * np.exp(-stdtrit(looks.size - 1, 0.975) * error) or np.nan


def estimate(tallies: list[Tally]) -> Estimate:
    """Each phase's tally has a row for each repeat."""
    sums = [Tally(*(part.sum(axis=0) for part in tally)) for tally in tallies]
    lifetimes, variances, scatter = np.full((2, 4), np.nan), np.zeros((2, 2)), 0.0
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        stays = np.array([_stay(*sums), _stay(*sums[::-1])])
        for source, tally in enumerate(tallies):
            but_one = Tally(*(total - part for total, part in zip(sums[source], tally, strict=True)))
            pair = (but_one, sums[1]) if source == 0 else (sums[0], but_one)
            others = np.stack([_stay(*pair), _stay(*pair[::-1])], axis=1)
            variances[:, source] = _jackknife(np.log(others.sum(axis=2)))
            scatter = scatter + _jackknife(others.sum(axis=1) / others.sum(axis=(1, 2))[:, None])
        counts = np.array([ancestors(tally)[-1] for tally in tallies])
        for phase, tally in enumerate(tallies):
            repeats, arrivals = len(tally.looks), sums[1 - phase].reached[-1]
            error = np.sqrt(variances[phase, phase] + (variances[phase, 1 - phase] if counts[1 - phase] > LONE else 0))
            if repeats >= FEWEST_REPEATS and counts[phase] >= FEWEST_ANCESTORS and np.isfinite(error):
                mean, reach = stays[phase].sum(), np.exp(stdtrit(repeats - 1, 0.975) * error)
                lifetimes[phase] = mean, mean * error, mean / reach, mean * reach
            else:
                bound = _lower_bound(tally) * (sums[1 - phase].landed[0] / arrivals if arrivals else 1)
                lifetimes[phase, 2:] = (bound, np.inf) if bound > 0 else np.nan
        whole = np.nan if np.isnan(lifetimes[:, 0]).any() else 1.0
        return Estimate(lifetimes, variances, counts, whole * stays.sum(axis=0) / stays.sum(), whole * np.sqrt(scatter))
