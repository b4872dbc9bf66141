"""The independent repeats that measure a phase: by forward flux sampling, or by counting whole stays."""

import math
from typing import NamedTuple

import numpy as np

from .._base.replicas import ReplicaSystem
from .basins import Way
from .cycles import ROOTS, first_arrivals
from .pilot import CHANCE, FEWEST, Ladder
from .swarm import FAR, Context, Steps, Swarm, Task

ROOT_SHARE = 0.6  # of a usual level's copies for the first, since a root's cycle costs about three tries: √(1/3)
MOST_SHARE = 2  # for a level with a low chance, which the pilot knows only roughly
PARTING = 3  # relaxation times in which a kicked copy parts from its parent
MOST_HASTY_SHARE = 3
CYCLES_EACH = 4  # that a root or a counted copy runs, over which its settling is spread
STRAGGLING = 12  # a level's copies over those that run at a time, since most end long before the last
LANDERS = 8  # exits that are followed into the other phase, at least


class Tally(NamedTuple):
    """A repeat's sums, in cycles and looks. Each field may have a first axis over repeats."""

    looks: np.ndarray  # all that it took
    root_looks: np.ndarray  # from home to the first level
    reached: np.ndarray  # by level
    squares: np.ndarray  # by level: the sum over the ancestors of the square of each one's share in that
    landed: np.ndarray  # exits that go on to the other home before they come back
    inside: np.ndarray  # histograms: within the phase, and from an exit until then
    landing: np.ndarray

    def packed(self) -> np.ndarray:
        return np.hstack(self, dtype=float)

    @classmethod
    def unpacked(cls, records: list[np.ndarray], levels: int, bins: int) -> "Tally":
        """The fields that are one number keep an axis of length 1."""
        edges = np.cumsum([1, 1, levels, levels, 1, bins, bins])
        return cls(*np.split(np.reshape(records, (-1, edges[-1])), edges[:-1], axis=1))


class Both(NamedTuple):
    homogeneous: Tally
    polarized: Tally

    def packed(self) -> np.ndarray:
        return np.concatenate([tally.packed() for tally in self])


def copies_by_level(ladder: Ladder, variance: float, gas: ReplicaSystem) -> np.ndarray:
    """Enough for about this relative variance in one repeat. A stage's share goes with its deviation, as in Neyman's
    allocation, so those that are nearly sure get few."""
    splits = ladder.levels.size > 1
    shares = np.sqrt(ladder.variances * CHANCE / (1 - CHANCE)).clip(max=MOST_SHARE)
    shares[0] = ROOT_SHARE if splits else 1
    each = ladder.variances.sum() / variance
    # A try that ends before a kick has told repeats its parent's fate. Only more roots help there, and it is cheap.
    if hasty := gas.kicked * int(np.cumprod(ladder.costs[1:] < PARTING * gas.relaxation).sum()):
        shares[: hasty + 1] = min(1 + hasty / 2, MOST_HASTY_SHARE)
        each = min(each, gas.most_replicas / shares[0])
    return np.ceil(each * shares).clip(FEWEST if splits else 2, gas.most_replicas).astype(int)


def land(swarm: Swarm, way: Way, replicas: np.ndarray, patience: int) -> Steps[np.ndarray]:
    """Run those that have left until they come home in the other phase, as its cycles do, or leave it again."""
    histogram = np.zeros(swarm.bins)
    if way.exit > way.goal:  # a mark beyond the home
        histogram += (yield from swarm.run(replicas, way.goal - 1, FAR, patience)).histogram
    return histogram + (yield from swarm.run(replicas, way.entry, way.goal, patience)).histogram


def split(swarm: Swarm, way: Way, levels: list[int], counts: list[int], patience: int) -> Steps[Tally]:
    """Each level gets a fixed number of kicked copies of those that reached the one before.

    With the exit as the only level, this counts directly and kicks nobody.
    """
    room = max(counts)  # parents and children take turns in two such stretches of the swarm; the roots come last
    replicas, ancestors, roots = np.arange(counts[0]), np.arange(counts[0]), np.arange(2 * room, swarm.heights.size)
    inside = yield from first_arrivals(swarm, way, levels[0], replicas, roots, patience)
    reached, squares, weight, root_looks = np.zeros(len(levels)), np.zeros(len(levels)), 1.0, inside.sum()
    for stage, (level, count) in enumerate(zip(levels, counts, strict=True)):
        if stage:
            picks, children = swarm.picks(replicas.size, count), np.arange(count) + room * (stage % 2)
            swarm.branch(replicas[picks], children, kicked=True)
            weight *= replicas.size / count
            inside += weight * (yield from swarm.run(children, way.home, level, patience)).histogram
            passed = swarm.heights[children] >= level
            replicas, ancestors = children[passed], ancestors[picks][passed]
        if not replicas.size:
            break
        reached[stage], squares[stage] = weight * replicas.size, np.sum(np.bincount(ancestors) ** 2) / replicas.size**2
    landed, landing = np.zeros(1), np.zeros(swarm.bins)
    if replicas.size:
        replicas = replicas[np.unique(swarm.picks(replicas.size, min(replicas.size, max(LANDERS, counts[0] // 2))))]
        landing = reached[-1] / replicas.size * (yield from land(swarm, way, replicas, patience))
        landed[0] = reached[-1] * np.mean(swarm.heights[replicas] >= way.goal)
    return Tally(np.array(swarm.looks), root_looks, reached, squares, landed, inside, landing)


def split_task(context: Context, name: str, way: Way, ladder: Ladder, variance: float, patience: int) -> Task:
    counts, levels = copies_by_level(ladder, variance, context.gas).tolist(), ladder.levels.astype(int).tolist()
    roots = min(ROOTS, math.ceil(counts[0] / CYCLES_EACH)) if len(levels) > 1 else counts[0]
    running = max(roots, max(counts) // STRAGGLING)
    return Task(name, context, 2 * max(counts) + roots, way.sign, split, (way, levels, counts, patience), running)


def alternate(swarm: Swarm, ways: tuple[Way, Way], first: int, rounds: int, patience: int) -> Steps[Both]:
    """Plain runs through whole stays in both phases. They begin with a stay in phase `first`, which is not counted."""
    replicas, ends = np.arange(swarm.heights.size), ((-FAR, ways[0].exit), (-ways[1].exit, FAR))
    swarm.start(replicas, ways[first].home)
    yield from swarm.run(replicas, *ends[first], patience)
    inside = np.zeros((2, swarm.bins))
    for stay in range(first + 1, first + 1 + 2 * rounds):
        inside[stay % 2] += (yield from swarm.run(replicas, *ends[stay % 2], patience)).histogram
    exits, looks = np.array([rounds * replicas.size]), np.array(swarm.looks / 2)
    return Both(*(Tally(looks, own.sum(), exits, 1 / exits, exits, own, 0 * own) for own in inside))


def alternate_task(
    context: Context, name: str, ways: tuple[Way, Way], first: int, variance: float, patience: int
) -> Task:
    pairs = min(
        math.ceil(1 / variance), CYCLES_EACH * context.gas.most_replicas
    )  # one stay has the relative variance 1
    rounds = min(pairs, CYCLES_EACH)
    return Task(name, context, math.ceil(pairs / rounds), 1, alternate, (ways, first, rounds, patience))
