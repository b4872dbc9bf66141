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
