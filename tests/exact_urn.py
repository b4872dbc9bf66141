"""The Ehrenfest urn's exact lifetimes and distribution of m."""

import math

import numpy as np
from scipy.special import logsumexp


def exact_lifetimes(urn, marks):
    """The level |N_R − N_L| is a birth and death chain, and a phase is one passage from a mark to the other."""
    n = urn.n
    low, high = math.floor(marks[0] * n + 1e-9), math.ceil(marks[1] * n - 1e-9)
    low, high = (n + low) // 2, (n + high + 1) // 2  # the fuller urn's content
    measure, (up, down) = urn.stationary(log=True), urn.rates(log=True)
    outwards = [logsumexp(measure[n - k : k + 1]) - math.log(2) - measure[k] - up[k] for k in range(low, high)]
    inwards = [logsumexp(measure[k:]) - measure[k] - down[k] for k in range(low + 1, high + 1)]
    return np.exp([logsumexp(outwards), logsumexp(inwards)])


def exact_distribution(urn):
    measure = urn.stationary()
    return np.bincount(np.abs(2 * np.arange(urn.n + 1) - urn.n) // 2, measure)


def exact_averages(urn):
    """Return chi, the susceptibility, the Binder cumulant and the correlation time, from the chain's own equations."""
    n, measure, (up, down) = urn.n, urn.stationary(), urn.rates()
    m = np.abs(2 * np.arange(n + 1) - n) / n
    deviation = m - measure @ m
    variance = measure @ deviation**2
    # The sum of the covariances over all lags from 0 solves Poisson's equation, which has a closed form on a line.
    flux = np.cumsum(measure * deviation)[: n // 2]
    summed = 2 * np.sum(flux**2 / (measure * up)[: n // 2])
    return {
        "chi": measure @ m,
        "susceptibility": n * variance,
        "binder": 1 - measure @ m**4 / (3 * (measure @ m**2) ** 2),
        "correlation_time": summed / variance - 0.5,
        "crossing_rate": measure @ (up + down),
    }
