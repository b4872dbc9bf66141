"""The first stage of forward flux sampling, which the pilot and the repeats share.

A *cycle* runs from the phase's home to its first level, and on until it is back or has left. *Roots* are plain runs
that supply the first part.
"""

import numpy as np

from .basins import SETTLING, Way
from .swarm import FAR, Steps, Swarm, Trapped

ROOTS = 8  # at most; each costs a settling, and few would make the arrivals alike
MOST_RESTARTS = 60  # of a root that leaves its phase before it has settled
PATIENCE = 100_000  # relaxation times for one leg, after which the copy counts as trapped


def settle(swarm: Swarm, way: Way, replicas: np.ndarray, patience: int) -> Steps[None]:
    """Make each a fresh gas that has just come home. A phase too short to settle in gets half the time at each try."""
    for attempt in range(MOST_RESTARTS):
        if not replicas.size:
            break
        swarm.start(replicas, way.home)
        yield from swarm.run(
            replicas, -FAR, way.exit, max(SETTLING * swarm.gas.relaxation >> attempt, 1), must_end=False
        )
        yield from swarm.run(replicas, -FAR, way.home + 1, patience)
        yield from swarm.run(replicas, way.home, way.exit, patience)
        replicas = replicas[swarm.heights[replicas] >= way.exit]
    if replicas.size:
        raise Trapped


def first_arrivals(
    swarm: Swarm, way: Way, level: int, kept: np.ndarray, roots: np.ndarray, patience: int
) -> Steps[np.ndarray]:
    """Fill `kept` with gases that have just reached the level from home, and return the histogram of their ways."""
    histogram = np.zeros(swarm.bins)
    for first in range(0, kept.size, roots.size):
        roots = lost = roots[: kept.size - first]
        if first:  # end the last cycle
            yield from swarm.run(roots, way.home, way.exit, patience)
            lost = roots[swarm.heights[roots] >= way.exit]
        yield from settle(swarm, way, lost, patience)
        histogram += (yield from swarm.run(roots, -FAR, level, patience)).histogram
        swarm.branch(roots, kept[first : first + roots.size], kicked=False)
    return histogram
