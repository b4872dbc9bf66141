"""The pilot sets the levels from a phase's home to its exit, and estimates what each stage costs."""

from typing import NamedTuple

import numpy as np

from .basins import Way
from .cycles import PATIENCE, ROOTS, first_arrivals, settle
from .swarm import FAR, Context, Steps, Swarm, Task

CHANCE = 0.25  # of getting from one level to the next; splitting costs least near 0.2, and that optimum is flat
PILOTS = 64  # tries at a level, so that about 16 pass and the chance is known to a quarter
FEWEST = 6  # copies from which a level is set, or that are tried at one
CYCLE, STRETCHES = 50, 3  # the first level is the median peak of a root in 50 relaxation times, over 3 such stretches
MOST_LEVELS, MOST_BATCHES = 2000, 8
MOST_GUESSED = 50  # levels beyond where the pilot got


class Rung(NamedTuple):
    level: int
    chance: float  # to reach it from the one before
    cost: float  # the looks of a try


class Ladder(NamedTuple):
    """The rungs up to the exit, as columns."""

    levels: np.ndarray
    chances: np.ndarray
    costs: np.ndarray

    @classmethod
    def of(cls, *rungs: Rung) -> "Ladder":
        return cls(*np.array(rungs, float).T)

    @property
    def lifetime(self) -> float:
        with np.errstate(divide="ignore", over="ignore"):
            return float(self.costs[0] / self.chances.prod())

    @property
    def variances(self) -> np.ndarray:
        """What each stage adds to the relative variance, with one copy: a waiting time's, and then a coin's."""
        return np.append(1.0, 1 / self.chances[1:] - 1)


class Pilot(NamedTuple):
    looks: float
    ladder: Ladder

    def packed(self) -> np.ndarray:
        return np.append(float(self.looks), self.ladder)

    @classmethod
    def unpacked(cls, record: np.ndarray) -> "Pilot":
        return cls(record[0], Ladder(*record[1:].reshape(3, -1)))


def first_level(swarm: Swarm, way: Way, roots: np.ndarray, must_split: bool) -> Steps[int]:
    relaxation, peaks, lost = swarm.gas.relaxation, [], roots
    for _ in range(STRETCHES):
        yield from settle(swarm, way, lost, PATIENCE * relaxation)
        peaks.append((yield from swarm.run(roots, -FAR, way.exit, CYCLE * relaxation, must_end=False)).peaks)
        lost = roots[swarm.heights[roots] >= way.exit]
    highest = (way.home + way.exit) // 2 if must_split else way.exit
    return max(min(int(np.median(peaks)), highest), way.home + 1)


def next_rung(swarm: Swarm, way: Way, level: int, parents: np.ndarray, free: np.ndarray) -> Steps[tuple[Rung, int]]:
    """Try copies to their ends, and choose the level from their peaks. Those that pass it are run again, up to it,
    in the first places of `free`; their number is returned too."""
    patience = PATIENCE * swarm.gas.relaxation
    chosen = streams = looks = peaks = np.zeros(0, np.int64)
    for _ in range(MOST_BATCHES):
        chosen = np.append(chosen, parents[swarm.picks(parents.size, free.size)])
        streams = np.append(streams, swarm.new_streams(free.size))
        swarm.branch(chosen[-free.size :], free, True, streams[-free.size :])
        tried = yield from swarm.run(free, way.home, way.exit, patience)
        looks, peaks = np.append(looks, tried.looks), np.append(peaks, tried.peaks)
        if np.sum(peaks > level) >= FEWEST:
            break
    higher = np.sort(peaks[peaks > level])[::-1]
    if not higher.size:
        return Rung(level, 0.0, looks.mean()), 0
    following = int(higher[min(int(CHANCE * free.size), higher.size) - 1])
    if following >= way.exit:  # few copies need go on from where all arrive
        following = int(peaks[peaks < way.exit].max(initial=level)) + 1
        following = way.exit if following <= level + 1 else following
    passing = peaks >= following
    again = np.flatnonzero(passing)[: free.size]
    swarm.branch(chosen[again], free[: again.size], True, streams[again])
    looks[passing] = (yield from swarm.run(free[: again.size], way.home, following, patience)).looks.mean()
    return Rung(following, passing.mean(), looks.mean()), again.size


def guessed_rungs(way: Way, rungs: list[Rung]) -> list[Rung]:
    """Where no copy got further. The repeats have more, and may; so go on, at half the mean gap so far."""
    level = rungs[-1].level
    gap = max((level - way.home) // (2 * len(rungs)), 2, (way.exit - level) // MOST_GUESSED)
    return [Rung(height, CHANCE, rungs[-1].cost) for height in (*range(level + gap, way.exit, gap), way.exit)]


def pilot(swarm: Swarm, way: Way, must_split: bool) -> Steps[Pilot]:
    parents, free, roots = np.split(np.arange(2 * PILOTS + ROOTS), [PILOTS, 2 * PILOTS])
    level = yield from first_level(swarm, way, roots, must_split)
    cycles = yield from first_arrivals(swarm, way, level, parents, roots, PATIENCE * swarm.gas.relaxation)
    rungs = [Rung(level, 1.0, cycles.sum() / PILOTS)]
    while rungs[-1].level < way.exit and len(rungs) < MOST_LEVELS:
        rung, passed = yield from next_rung(swarm, way, rungs[-1].level, parents, free)
        if not passed:
            break
        rungs.append(rung)
        parents, free = free[:passed], (free + PILOTS) % (2 * PILOTS)
    return Pilot(swarm.looks, Ladder.of(*rungs, *(guessed_rungs(way, rungs) if rungs[-1].level < way.exit else ())))


def pilot_task(context: Context, phase: str, way: Way, must_split: bool) -> Task:
    return Task(f"pilot {phase}", context, 2 * PILOTS + ROOTS, way.sign, pilot, (way, must_split))
