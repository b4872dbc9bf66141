"""Find the two basins, from runs that start even and runs that start with one urn empty."""

import math
from typing import NamedTuple

import numpy as np

from .swarm import FAR, Context, Steps, Swarm, Task

GROUPS = 8  # independent tasks for each start, whose scatter gives the errors
SURVEY_SHARE = 64  # a group has the copies of a full level over this: 4 of a table, and 64 of the cheaper urn
SETTLING, WATCHING = 50, 150  # in relaxation times: to forget the start, and then to fill the histogram
MOST_ROUNDS = 4  # each is twice as long as the last
COARSE_BINS = 25  # few enough to be well filled, and enough to show a dip
DOUBTFUL, SURE = 1.5, 4.0  # a dip between these, in standard errors, gets another round
SHALLOWEST = 0.8  # a dip must be below this share of the lower hump; any wiggle is significant in a long run
RAREST_MARK = 1e-4  # the share of its basin's time that the gas must spend beyond a mark, or waiting for it never ends
RAREST_WITHOUT_BARRIER = 1e-3  # the same from each start, where there are no basins to split from
APART = 2.5  # a lone basin is polarized if its mean is this many deviations from 0; a homogeneous one has 1.3


class Survey(NamedTuple):
    looks: float
    histogram: np.ndarray  # by level // 2, after settling

    def packed(self) -> np.ndarray:
        return np.append(float(self.looks), self.histogram)

    @classmethod
    def unpacked(cls, record: np.ndarray) -> "Survey":
        return cls(record[0], record[1:])


class Basins(NamedTuple):
    """In levels."""

    homogeneous: int  # the medians, which are the phases' homes
    polarized: int
    ridge: int
    evidence: float  # the dip between them, in standard errors

    @property
    def are_two(self) -> bool:
        return self.evidence > (DOUBTFUL + SURE) / 2


class Way(NamedTuple):
    """The way out of a phase, in heights."""

    sign: int
    home: int
    entry: int  # its own mark
    exit: int  # the other mark
    goal: int  # the other phase's home


def survey(swarm: Swarm, polarized: bool, round_: int) -> Steps[Survey]:
    gas, replicas = swarm.gas, np.arange(swarm.heights.size)
    swarm.start(replicas, gas.n * polarized)
    yield from swarm.run(replicas, -FAR, FAR, SETTLING * gas.relaxation, must_end=False)
    watched = yield from swarm.run(replicas, -FAR, FAR, WATCHING * gas.relaxation * 2**round_, must_end=False)
    return Survey(swarm.looks, watched.histogram)


def survey_tasks(context: Context, round_: int) -> list[Task]:
    """By start, and then by group."""
    replicas, unbinned = (
        context.gas.most_replicas // SURVEY_SHARE,
        context._replace(gas=context.gas._replace(most_bins=FAR)),
    )
    return [
        Task(f"survey {round_} {polarized} {group}", unbinned, replicas, 1, survey, (polarized, round_))
        for polarized in (False, True)
        for group in range(GROUPS)
    ]


def find_basins(histograms: np.ndarray, n: int) -> Basins:
    """From the survey's, over (start, group, level // 2). The ridge is at the dip that is least likely to be noise."""
    count = histograms.shape[-1]
    edges = np.arange(0, count, max(round(count / COARSE_BINS), 1))
    coarse = np.add.reduceat(histograms, edges, axis=-1) / np.diff(edges, append=count)
    mean, variance = coarse.mean(axis=1).sum(axis=0), coarse.var(axis=1, ddof=1).sum(axis=0) / coarse.shape[1]
    evidence, ridge = 0.0, count // 2
    for k in range(1, edges.size - 1):
        left, right = int(mean[:k].argmax()), k + 1 + int(mean[k + 1 :].argmax())  # the humps
        if mean[k] < SHALLOWEST * min(mean[left], mean[right]):
            found = min((mean[h] - mean[k]) / np.sqrt(variance[h] + variance[k] + 1e-300) for h in (left, right))
            if found > evidence:
                between = mean[left:right]
                evidence, ridge = found, edges[left + int(np.median(np.flatnonzero(between == between.min())))]
    total = np.cumsum(histograms.sum(axis=(0, 1)))
    medians = np.searchsorted(total, [total[ridge] / 2, (total[ridge] + total[-1]) / 2])
    low, high, middle = (2 * int(k) + n % 2 for k in (*medians, ridge))
    return Basins(low, high, middle, float(evidence))


def _by_start(histograms: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """The levels, and the looks at each over (start, level)."""
    return 2 * np.arange(histograms.shape[-1]) + n % 2, histograms.sum(axis=1)


def ways_out(histograms: np.ndarray, n: int, marks: tuple[float, float]) -> tuple[Way, Way] | None:
    """Of the homogeneous and the polarized phase, or None if the gas was not seen to reach both marks."""
    found, (levels, counts) = find_basins(histograms, n), _by_start(histograms, n)
    low, high = math.floor(marks[0] * n + 1e-9), math.ceil(marks[1] * n - 1e-9)
    beyond = np.array([counts[:, levels <= low].sum(axis=1), counts[:, levels >= high].sum(axis=1)])
    if found.are_two and low < found.ridge < high:
        sides = counts[:, levels <= found.ridge].sum(), counts[:, levels > found.ridge].sum()
        reached, inner, outer = beyond.sum(axis=1) >= RAREST_MARK * np.array(sides), found.homogeneous, found.polarized
    else:
        reached, inner, outer = beyond >= RAREST_WITHOUT_BARRIER * counts.sum(axis=1), low, high
    return (Way(1, inner, low, high, outer), Way(-1, -outer, -high, -low, -inner)) if reached.all() else None


def is_polarized(histograms: np.ndarray, n: int, marks: tuple[float, float] | None) -> bool:
    """Which phase is ahead, where there are no lifetimes: the one whose mark is reached more, or else by the shape."""
    levels, counts = _by_start(histograms, n)
    weights = counts.sum(axis=0) / counts.sum()
    if marks and (lead := weights[levels >= marks[1] * n].sum() - weights[levels <= marks[0] * n].sum()):
        return bool(lead > 0)
    mean = weights @ levels
    return bool(mean > APART * math.sqrt(weights @ (levels - mean) ** 2))
