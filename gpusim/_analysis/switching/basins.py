"""Find the two basins, from runs that start even and runs that start with one urn empty."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._base.engine import Engine
from .swarm import FAR, Context, Swarm

GROUPS = 8  # independent tasks for each start, whose scatter gives the errors
SETTLING, WATCHING = 50, 150  # in relaxation times
MOST_ROUNDS = 4  # each is twice as long as the last
SURE, DOUBTFUL, SHALLOWEST = 4.0, 1.5, 0.8  # a dip in standard errors, and its depth against the lower hump


class Basins(NamedTuple):
    """In levels."""

    homogeneous: int  # the medians
    polarized: int
    ridge: int
    evidence: float  # the dip between them, in standard errors


def survey(
    engine: Engine, context: Context, name: str, polarized: bool, round_: int, go_on: Callable = lambda _: True
) -> np.ndarray:
    """The looks taken in all, and then those at each level after settling."""
    gas, copies = context.gas, np.arange(context.gas.most_copies // 64)
    swarm = Swarm(engine, context._replace(gas=gas._replace(most_bins=FAR)), name, copies.size, go_on)
    swarm.start(copies, gas.n * polarized)
    swarm.run(copies, -FAR, FAR, SETTLING * gas.relaxation, must_end=False)
    histogram = swarm.run(copies, -FAR, FAR, WATCHING * gas.relaxation * 2**round_, must_end=False)[0]
    return np.r_[swarm.looks, histogram].astype(float)


def find_basins(histograms: np.ndarray, n: int) -> Basins:
    """From the survey's, over (start, group, level // 2). The ridge is at the dip that is least likely to be noise."""
    count = histograms.shape[-1]
    edges = np.arange(0, count, max(round(count / 25), 1))
    coarse = np.add.reduceat(histograms, edges, axis=-1) / np.diff(edges, append=count)
    mean, variance = coarse.mean(axis=1).sum(axis=0), coarse.var(axis=1, ddof=1).sum(axis=0) / coarse.shape[1]
    evidence, ridge = 0.0, count // 2
    for k in range(1, edges.size - 1):
        humps = int(mean[:k].argmax()), k + 1 + int(mean[k + 1 :].argmax())
        if mean[k] < SHALLOWEST * mean[[*humps]].min():
            found = min((mean[h] - mean[k]) / np.sqrt(variance[h] + variance[k] + 1e-300) for h in humps)
            if found > evidence:
                between = mean[humps[0] : humps[1]]
                evidence, ridge = found, edges[humps[0] + int(np.median(np.flatnonzero(between == between.min())))]
    total = np.cumsum(histograms.sum(axis=(0, 1)))
    medians = np.searchsorted(total, [total[ridge] / 2, (total[ridge] + total[-1]) / 2])
    low, high, middle = (2 * int(k) + n % 2 for k in (*medians, ridge))
    return Basins(low, high, middle, float(evidence))
