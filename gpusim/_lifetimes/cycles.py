"""The flux through the first interface, which is the first part of forward flux sampling in a pilot and in a repeat.

A *cycle* runs from the phase's home to the first interface, and on until the gas is back home or has left the phase.
*Basin runs* are replicas that are never kicked, and go through one cycle after another.
"""

import numpy as np

from .basins import SETTLING, Route
from .tasks import NEVER, Stalled, Steps, TaskReplicas

BASIN_RUNS = 8  # A task has at most so many. Each must settle first, but with few the arrivals would be alike.
MOST_RESTARTS = 60  # A basin run that leaves its phase before it has settled is begun again at most so often.
PATIENCE = 100_000  # After so many relaxation times, a trial counts as stalled.


def settle(replicas: TaskReplicas, route: Route, chosen: np.ndarray, patience: int) -> Steps[None]:
    """Make each chosen replica a fresh gas that has forgotten its start, and has just come home.

    One that leaves the phase meanwhile is begun again with half the settling time, since a phase may be short.
    """
    for attempt in range(MOST_RESTARTS):
        if not chosen.size:
            break
        settling = max(SETTLING * replicas.system.relaxation // 2**attempt, 1)
        replicas.start(chosen, route.home)
        yield from replicas.run(chosen, -NEVER, route.other_mark, settling, must_end=False)
        yield from replicas.run(chosen, -NEVER, route.home + 1, patience)
        yield from replicas.run(chosen, route.home, route.other_mark, patience)
        chosen = chosen[replicas.order_parameters[chosen] >= route.other_mark]
    if chosen.size:
        raise Stalled


def first_arrivals(
    replicas: TaskReplicas, route: Route, interface: int, arrivals: np.ndarray, basin_runs: np.ndarray, patience: int
) -> Steps[np.ndarray]:
    """Fill the replicas `arrivals` with gases that have just reached the interface from home.

    Return the histogram of their ways from home to there.
    """
    histogram = np.zeros(replicas.bins)
    for first in range(0, arrivals.size, basin_runs.size):
        basin_runs = basin_runs[: arrivals.size - first]
        if first == 0:
            to_settle = basin_runs
        else:  # The last cycle is ended first.
            yield from replicas.run(basin_runs, route.home, route.other_mark, patience)
            to_settle = basin_runs[replicas.order_parameters[basin_runs] >= route.other_mark]
        yield from settle(replicas, route, to_settle, patience)
        outward = yield from replicas.run(basin_runs, -NEVER, interface, patience)
        histogram += outward.histogram
        replicas.branch(basin_runs, arrivals[first : first + basin_runs.size], kicked=False)
    return histogram
