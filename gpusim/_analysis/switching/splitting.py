"""The tasks that measure a phase: a pilot that sets the levels, and repeats that split or count directly.

A *cycle* runs from the phase's home to its first level, and on until it is back or has left. Roots supply the first
part. Each later level gets a fixed number of kicked copies of those that reached it: forward flux sampling.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._base.copies import Gas
from ..._base.engine import Engine
from .basins import SETTLING
from .swarm import FAR, Context, Swarm, Trapped

ROOTS, PILOTS, LANDERS, FEWEST = 8, 64, 8, 6  # copies
CYCLE = 50  # relaxation times: about this often a root is to reach the first level
PARTING = 3  # relaxation times in which a kicked copy parts from its parent
CHANCE = 0.25  # of getting from one level to the next
MOST_LEVELS, MOST_BATCHES, MOST_RESTARTS = 2000, 8, 60
PATIENCE = 100_000  # relaxation times for one leg


class Way(NamedTuple):
    """The way out of a phase, in heights."""

    sign: int
    home: int
    entry: int  # its own mark
    exit: int  # the other mark
    goal: int  # the other phase's home


class Ladder(NamedTuple):
    """The levels up to the exit, each with the chance to reach it from the one before, and the looks of a try."""

    levels: np.ndarray
    chances: np.ndarray
    costs: np.ndarray

    @property
    def lifetime(self) -> float:
        with np.errstate(divide="ignore", over="ignore"):
            return float(self.costs[0] / self.chances.prod())

    @property
    def variances(self) -> np.ndarray:
        """What each stage adds to the relative variance, with one copy."""
        return np.r_[1.0, 1 / self.chances[1:] - 1]


class Tally(NamedTuple):
    """A repeat's sums, in cycles and looks."""

    spent: np.ndarray  # the looks that it took, and those of its roots
    reached: np.ndarray  # by level
    squares: np.ndarray  # by level: the sum over the ancestors of the square of each one's share in that
    landed: np.ndarray  # exits that go on to the other home before they come back
    inside: np.ndarray  # histograms: within the phase, and from an exit until then
    landing: np.ndarray

    def packed(self) -> np.ndarray:
        return np.concatenate(self, dtype=float)

    @classmethod
    def unpacked(cls, rows: np.ndarray, levels: int) -> "Tally":
        edges = np.cumsum([2, levels, levels, 1, (rows.shape[-1] - 3 - 2 * levels) // 2])
        return cls(*np.split(rows, edges, axis=-1))


def _settle(swarm: Swarm, way: Way, copies: np.ndarray, patience: int) -> None:
    """Make each a fresh gas that has just come home."""
    for attempt in range(MOST_RESTARTS):
        if not copies.size:
            break
        swarm.start(copies, way.home)
        swarm.run(copies, -FAR, way.exit, max(SETTLING * swarm.gas.relaxation >> attempt, 1), must_end=False)
        swarm.run(copies, -FAR, way.home + 1, patience)
        swarm.run(copies, way.home, way.exit, patience)
        copies = copies[swarm.heights[copies] >= way.exit]
    if copies.size:
        raise Trapped


def _first_level(swarm: Swarm, way: Way, level: int, kept: np.ndarray, roots: np.ndarray, patience: int) -> np.ndarray:
    """Fill `kept` with gases that have just reached the level from home, and return the histogram of their ways."""
    histogram = np.zeros(swarm.bins[-1] + 1)
    for first in range(0, kept.size, roots.size):
        roots = roots[: kept.size - first]
        if first:
            swarm.run(roots, way.home, way.exit, patience)
        _settle(swarm, way, roots[swarm.heights[roots] >= way.exit] if first else roots, patience)
        histogram += swarm.run(roots, -FAR, level, patience)[0]
        swarm.branch(roots, kept[first : first + roots.size], kicked=False)
    return histogram


def _next_level(
    swarm: Swarm, way: Way, level: int, parents: np.ndarray, free: np.ndarray
) -> tuple[int, float, float, np.ndarray]:
    """Try copies to their ends, choose the level from their peaks, and run those that pass it again, up to it."""
    patience, tries = PATIENCE * swarm.gas.relaxation, []
    for _ in range(MOST_BATCHES):
        chosen, streams = parents[swarm.picks(parents.size, free.size)], swarm.new_streams(free.size)
        swarm.branch(chosen, free, True, streams)
        tries.append([chosen, streams, *swarm.run(free, way.home, way.exit, patience)[1:]])
        chosen, streams, looks, peaks = np.concatenate(tries, axis=1)
        if np.sum(peaks > level) >= FEWEST:
            break
    higher = np.sort(peaks[peaks > level])[::-1]
    if not higher.size:
        return level, 0.0, looks.mean(), free[:0]
    following = int(higher[min(int(CHANCE * free.size), higher.size) - 1])
    if following >= way.exit:  # few copies need go on from where all arrive
        following = int(peaks[peaks < way.exit].max(initial=level)) + 1
        following = way.exit if following <= level + 1 else following
    passing = peaks >= following
    again = np.flatnonzero(passing)[: free.size]
    swarm.branch(chosen[again], free[: again.size], True, streams[again])
    looks[passing] = swarm.run(free[: again.size], way.home, following, patience)[1].mean()
    return following, passing.mean(), looks.mean(), free[: again.size]


def pilot(
    engine: Engine, context: Context, name: str, way: Way, must_split: bool, go_on: Callable = lambda _: True
) -> np.ndarray:
    """The looks taken, and a `Ladder`."""
    swarm = Swarm(engine, context, name, 2 * PILOTS + ROOTS, go_on, way.sign)
    parents, free, roots = np.split(np.arange(2 * PILOTS + ROOTS), [PILOTS, 2 * PILOTS])
    relaxation, peaks = context.gas.relaxation, []
    for stretch in range(3):
        _settle(swarm, way, roots[swarm.heights[roots] >= way.exit] if stretch else roots, PATIENCE * relaxation)
        peaks.append(swarm.run(roots, -FAR, way.exit, CYCLE * relaxation, must_end=False)[2])
    level = min(int(np.median(peaks)), (way.home + way.exit) // 2 if must_split else way.exit)
    level = max(level, way.home + 1)
    rungs = [(level, 1.0, _first_level(swarm, way, level, parents, roots, PATIENCE * relaxation).sum() / PILOTS)]
    while level < way.exit and parents.size and len(rungs) < MOST_LEVELS:
        level, chance, cost, parents = _next_level(swarm, way, level, parents, free)
        free = np.arange(PILOTS) + PILOTS * (free[0] == 0)
        rungs += [(level, chance, cost)] * bool(parents.size)
    if level < way.exit:  # no copy got further; the repeats have more, and may
        gap = max((level - way.home) // (2 * len(rungs)), 2, (way.exit - level) // 50)
        rungs += [(height, CHANCE, rungs[-1][2]) for height in (*range(level + gap, way.exit, gap), way.exit)]
    return np.r_[swarm.looks, np.transpose(rungs).ravel()]


def copies_by_level(ladder: Ladder, variance: float, gas: Gas) -> np.ndarray:
    """Enough for about this relative variance in one repeat. Stages that are nearly sure get few."""
    shares = np.sqrt(ladder.variances * CHANCE / (1 - CHANCE)).clip(max=2)
    shares[0] = 0.6 if ladder.levels.size > 1 else 1  # a root's cycle costs several times a try
    each = ladder.variances.sum() / variance
    # A try that ends before a kick has told repeats its parent's fate. Only more roots help there, and it is cheap.
    if hasty := gas.kicked * int(np.cumprod(ladder.costs[1:] < PARTING * gas.relaxation).sum()):
        shares[: hasty + 1] = min(1 + hasty / 2, 3)
        each = min(each, gas.most_copies / shares[0])
    return np.ceil(each * shares).clip(FEWEST if ladder.levels.size > 1 else 2, gas.most_copies).astype(int)


def _land(swarm: Swarm, way: Way, copies: np.ndarray, patience: int) -> np.ndarray:
    """Run those that have left until they come home in the other phase, as its cycles do, or leave it again."""
    early = swarm.run(copies, way.goal - 1, FAR, patience)[0] if way.exit > way.goal else 0  # a mark beyond the home
    return early + swarm.run(copies, way.entry, way.goal, patience)[0]


def split(
    engine: Engine,
    context: Context,
    name: str,
    way: Way,
    levels: np.ndarray,
    counts: np.ndarray,
    patience: int,
    go_on: Callable = lambda _: True,
) -> np.ndarray:
    """One repeat's `Tally`, packed. With the exit as the only level, it counts directly and kicks nobody."""
    room, root_count = int(counts.max()), min(ROOTS, math.ceil(counts[0] / 4)) if levels.size > 1 else int(counts[0])
    swarm = Swarm(engine, context, name, 2 * room + root_count, go_on, way.sign)
    copies, ancestors = np.arange(counts[0]), np.arange(counts[0])
    inside = _first_level(swarm, way, int(levels[0]), copies, 2 * room + np.arange(root_count), patience)
    reached, squares, weight, root_looks = np.zeros(levels.size), np.zeros(levels.size), 1.0, inside.sum()
    for stage, (level, count) in enumerate(zip(levels.tolist(), counts.tolist(), strict=True)):
        if stage:
            picks, children = swarm.picks(copies.size, count), np.arange(count) + room * (stage % 2)
            swarm.branch(copies[picks], children, kicked=True)
            weight *= copies.size / count
            inside += weight * swarm.run(children, way.home, level, patience)[0]
            passed = swarm.heights[children] >= level
            copies, ancestors = children[passed], ancestors[picks][passed]
        reached[stage], squares[stage] = (
            weight * copies.size,
            np.sum(np.bincount(ancestors) ** 2) / max(copies.size, 1) ** 2,
        )
        if not copies.size:
            break
    landed, landing = np.zeros(1), np.zeros(inside.size)
    if copies.size:
        copies = copies[np.unique(swarm.picks(copies.size, min(copies.size, max(LANDERS, counts[0] // 2))))]
        landing = reached[-1] / copies.size * _land(swarm, way, copies, patience)
        landed[0] = reached[-1] * np.mean(swarm.heights[copies] >= way.goal)
    return Tally(np.array([swarm.looks, root_looks]), reached, squares, landed, inside, landing).packed()


def alternate(
    engine: Engine,
    context: Context,
    name: str,
    ways: tuple[Way, Way],
    first: int,
    pairs: int,
    patience: int,
    go_on: Callable = lambda _: True,
) -> np.ndarray:
    """A `Tally` for each phase, from plain runs through whole stays in both. They begin in phase `first`, uncounted."""
    rounds = min(pairs, 4)
    copies = np.arange(math.ceil(pairs / rounds))
    swarm = Swarm(engine, context, name, copies.size, go_on)
    swarm.start(copies, ways[first].home)
    ends = (-FAR, ways[0].exit), (-ways[1].exit, FAR)
    swarm.run(copies, *ends[first], patience)
    inside = np.zeros((2, swarm.bins[-1] + 1))
    for stay in range(first + 1, first + 1 + 2 * rounds):
        inside[stay % 2] += swarm.run(copies, *ends[stay % 2], patience)[0]
    exits = np.array([rounds * copies.size])
    tallies = (Tally(np.array([swarm.looks / 2, own.sum()]), exits, 1 / exits, exits, own, 0 * own) for own in inside)
    return np.concatenate([tally.packed() for tally in tallies])
