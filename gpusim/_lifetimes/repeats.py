"""The independent repeats that measure a phase: by forward flux sampling, or by counting whole stays."""

import math
from typing import NamedTuple

import numpy as np

from .._base.replicas import ReplicaSystem
from .basins import Route
from .cycles import BASIN_RUNS, first_arrivals
from .pilot import FEWEST_TRIALS, PASSING_PROBABILITY, Interfaces
from .tasks import NEVER, Context, Steps, Task, TaskReplicas

# The next three are numbers of trials for an interface, as shares of the number for a usual one.
FIRST_SHARE = 0.6  # A cycle costs about three trials, and the best share goes with the root of that: √(1/3).
MOST_SHARE = 2  # This limits an interface with a low probability, which the pilot knows only roughly.
MOST_HASTY_SHARE = 3  # This limits *hasty* interfaces, whose trials end before a kick has had its effect.
PARTING = 3  # A kicked replica parts from its parent in so many relaxation times.
CYCLES_EACH = 4  # A basin run goes through so many cycles or stays, over which the cost of its settling is spread.
STRAGGLING = 12  # One in so many trials from an interface is running at a time, since most end long before the last.
FEWEST_LANDINGS = 8  # At least so many replicas that left the phase are followed into the other one, if there are any.


class RepeatSums(NamedTuple):
    """The record of a repeat for one phase. Each field may have a first axis over repeats.

    Trials are weighted, so that the sums are those that the repeat's cycles would have given without branching.
    """

    samples: np.ndarray  # This is all that the repeat took.
    outward_samples: np.ndarray  # This is the time of the basin runs from home to the first interface.
    reached: np.ndarray  # By interface, this is the weighted number of cycles that got there.
    # By interface, this is the sum of the squares of the shares that the first arrivals have in `reached`.
    squared_shares: np.ndarray
    landed: np.ndarray  # So many of those that left went on to the other phase's home without coming back first.
    inside: np.ndarray  # This is the histogram within the phase.
    landing: np.ndarray  # This is the histogram from leaving the phase until landing or coming back.

    def packed(self) -> np.ndarray:
        return np.hstack(self, dtype=float)

    @classmethod
    def unpacked(cls, records: list[np.ndarray], interfaces: int, bins: int) -> "RepeatSums":
        """Return the sums over a first axis of repeats. A field that is one number keeps a last axis of length 1."""
        edges = np.cumsum([1, 1, interfaces, interfaces, 1, bins, bins])
        return cls(*np.split(np.reshape(records, (-1, edges[-1])), edges[:-1], axis=1))


class BothPhases(NamedTuple):
    """The record of a repeat that counts whole stays."""

    homogeneous: RepeatSums
    polarized: RepeatSums

    def packed(self) -> np.ndarray:
        return np.concatenate([sums.packed() for sums in self])


def trials_by_interface(interfaces: Interfaces, variance: float, system: ReplicaSystem) -> np.ndarray:
    """Return how many trials each interface gets, for about this relative variance of one repeat's lifetime.

    An interface's share goes with its standard deviation, as in Neyman's allocation. So nearly sure ones get few.
    """
    splits = interfaces.size > 1
    shares = np.sqrt(interfaces.variances * PASSING_PROBABILITY / (1 - PASSING_PROBABILITY)).clip(max=MOST_SHARE)
    shares[0] = FIRST_SHARE if splits else 1
    usual = interfaces.variances.sum() / variance
    if system.kicked:
        # A trial that ends before its kick has had an effect repeats its parent's fate. Only more arrivals help
        # there, and they are cheap.
        is_hasty = interfaces.costs[1:] < PARTING * system.relaxation
        leading_hasty = int(np.cumprod(is_hasty).sum())
        if leading_hasty:
            shares[: leading_hasty + 1] = min(1 + leading_hasty / 2, MOST_HASTY_SHARE)
            usual = min(usual, system.most_replicas / shares[0])
    return np.ceil(usual * shares).clip(FEWEST_TRIALS if splits else 2, system.most_replicas).astype(int)


def land(replicas: TaskReplicas, route: Route, chosen: np.ndarray, patience: int) -> Steps[np.ndarray]:
    """Run replicas that have left the phase until they come home in the other one, or leave that again.

    The other phase's cycles begin at its home, so they miss this time. Return its histogram.
    """
    histogram = np.zeros(replicas.bins)
    if route.other_mark > route.other_home:  # The mark lies beyond the home, so the gas must first come back past it.
        histogram += (yield from replicas.run(chosen, route.other_home - 1, NEVER, patience)).histogram
    return histogram + (yield from replicas.run(chosen, route.own_mark, route.other_home, patience)).histogram


def split(
    replicas: TaskReplicas, route: Route, interfaces: list[int], counts: list[int], patience: int
) -> Steps[RepeatSums]:
    """Do forward flux sampling: run `counts[k]` kicked trials towards interface k from the arrivals at the one before.

    With the other mark as the only interface, this counts directly and kicks nobody.
    """
    # Parents and children take turns in two sets of `most` replicas. The basin runs come after those.
    most = max(counts)
    basin_runs = np.arange(2 * most, replicas.count)
    arrived = np.arange(counts[0])
    ancestors = np.arange(counts[0])  # For each replica in `arrived`, this is the first arrival that it descends from.
    inside = yield from first_arrivals(replicas, route, interfaces[0], arrived, basin_runs, patience)
    outward_samples = inside.sum()

    reached = np.zeros(len(interfaces))
    squared_shares = np.zeros(len(interfaces))
    weight = 1.0  # One trial stands for so many cycles.
    for k, (interface, count) in enumerate(zip(interfaces, counts, strict=True)):
        if k > 0:
            picks = replicas.resample(arrived.size, count)
            children = np.arange(count) + most * (k % 2)
            replicas.branch(arrived[picks], children, kicked=True)
            weight *= arrived.size / count
            trials = yield from replicas.run(children, route.home, interface, patience)
            inside += weight * trials.histogram
            passed = replicas.order_parameters[children] >= interface
            arrived = children[passed]
            ancestors = ancestors[picks][passed]
        if not arrived.size:
            break
        reached[k] = weight * arrived.size
        squared_shares[k] = np.sum(np.bincount(ancestors) ** 2) / arrived.size**2

    landed = np.zeros(1)
    landing = np.zeros(replicas.bins)
    if arrived.size:
        wanted = min(arrived.size, max(FEWEST_LANDINGS, counts[0] // 2))
        followed = arrived[np.unique(replicas.resample(arrived.size, wanted))]
        histogram = yield from land(replicas, route, followed, patience)
        landing = reached[-1] / followed.size * histogram
        landed[0] = reached[-1] * np.mean(replicas.order_parameters[followed] >= route.other_home)
    return RepeatSums(np.array(replicas.samples), outward_samples, reached, squared_shares, landed, inside, landing)


def split_task(
    context: Context, name: str, route: Route, interfaces: Interfaces, variance: float, patience: int
) -> Task:
    """Return a repeat of `split` that is sized for this relative variance."""
    counts = trials_by_interface(interfaces, variance, context.system).tolist()
    basin_runs = min(BASIN_RUNS, math.ceil(counts[0] / CYCLES_EACH)) if interfaces.size > 1 else counts[0]
    running = max(basin_runs, max(counts) // STRAGGLING)
    arguments = route, interfaces.order_parameters.astype(int).tolist(), counts, patience
    return Task(name, context, 2 * max(counts) + basin_runs, route.sign, split, arguments, running)


def alternate(
    replicas: TaskReplicas, routes: tuple[Route, Route], first: int, stays: int, patience: int
) -> Steps[BothPhases]:
    """Run each replica through so many whole stays in each phase, after one in phase `first` that is not counted."""
    everyone = np.arange(replicas.count)
    bounds = (-NEVER, routes[0].other_mark), (-routes[1].other_mark, NEVER)  # A stay in each phase ends at these.
    replicas.start(everyone, routes[first].home)
    yield from replicas.run(everyone, *bounds[first], patience)
    inside = np.zeros((2, replicas.bins))
    for stay in range(1, 2 * stays + 1):
        phase = (first + stay) % 2
        inside[phase] += (yield from replicas.run(everyone, *bounds[phase], patience)).histogram

    exits = np.array([stays * replicas.count])
    samples = np.array(replicas.samples / 2)
    no_landing = np.zeros(replicas.bins)
    return BothPhases(*(RepeatSums(samples, own.sum(), exits, 1 / exits, exits, own, no_landing) for own in inside))


def alternate_task(
    context: Context, name: str, routes: tuple[Route, Route], first: int, variance: float, patience: int
) -> Task:
    """Return a repeat of `alternate` that is sized for this relative variance. That of a single stay is 1."""
    all_stays = min(math.ceil(1 / variance), CYCLES_EACH * context.system.most_replicas)
    stays_each = min(all_stays, CYCLES_EACH)
    return Task(name, context, math.ceil(all_stays / stays_each), 1, alternate, (routes, first, stays_each, patience))
