"""The survey, which finds the two basins from runs that start even and runs that start with one urn empty.

A survey's histograms are an array over (start, group, order parameter // 2).
"""

import math
from typing import NamedTuple

import numpy as np

from .tasks import NEVER, Context, Steps, Task, TaskReplicas

GROUPS = 8  # Each start has so many independent tasks, whose scatter gives the errors.
SURVEY_SHARE = 64  # A group has `most_replicas` over this: 4 replicas of a table, and 64 of the cheaper Ehrenfest urn.
SETTLING = 50  # A replica runs for so many relaxation times to forget its start,
SAMPLING = 150  # and then for so many to fill the histogram.
MOST_ROUNDS = 4  # Each round of the survey is twice as long as the last.
COARSE_BINS = 25  # These are few enough to be well filled, and enough to show a dip.
DOUBTFUL, SURE = 1.5, 4.0  # A dip whose depth lies between these, in standard errors, gets another round.
SHALLOWEST = 0.8  # A dip must be below this share of the lower hump, since any wiggle is significant in a long run.
RAREST_MARK = 1e-4  # The gas must spend this share of a basin's time beyond its mark, or waiting for it never ends.
RAREST_WITHOUT_BARRIER = 1e-3  # Where there are no basins to split from, it must do so from each start.
APART = 2.5  # A lone basin is polarized if its mean is so many standard deviations from 0. A homogeneous one has 1.3.


class Survey(NamedTuple):
    """The record of one task of the survey."""

    samples: float  # This is all that the task took.
    histogram: np.ndarray  # This counts the samples after settling, by order parameter // 2.

    def packed(self) -> np.ndarray:
        return np.append(float(self.samples), self.histogram)

    @classmethod
    def unpacked(cls, record: np.ndarray) -> "Survey":
        return cls(record[0], record[1:])


class Basins(NamedTuple):
    """The order parameters of the two basins' medians, which are the phases' *homes*, and of the ridge between."""

    homogeneous: int
    polarized: int
    ridge: int
    evidence: float  # This is the depth of the dip at the ridge, in standard errors.

    @property
    def are_two(self) -> bool:
        return self.evidence > (DOUBTFUL + SURE) / 2


class Route(NamedTuple):
    """The way out of a phase. Its four order parameters are multiplied by `sign`, so that the way leads upwards."""

    sign: int
    home: int
    own_mark: int  # The phase begins here, coming from the other one.
    other_mark: int  # The phase ends here.
    other_home: int


def survey(replicas: TaskReplicas, polarized: bool, round_: int) -> Steps[Survey]:
    """Let all replicas settle from one start, and then fill a histogram."""
    system, everyone = replicas.system, np.arange(replicas.count)
    replicas.start(everyone, system.n if polarized else 0)
    yield from replicas.run(everyone, -NEVER, NEVER, SETTLING * system.relaxation, must_end=False)
    sampled = yield from replicas.run(everyone, -NEVER, NEVER, SAMPLING * system.relaxation * 2**round_, must_end=False)
    return Survey(replicas.samples, sampled.histogram)


def survey_tasks(context: Context, round_: int) -> list[Task]:
    """Return the tasks of one round, ordered by start and then by group."""
    replicas = context.system.most_replicas // SURVEY_SHARE
    unbinned = context._replace(system=context.system._replace(most_bins=NEVER))
    return [
        Task(f"survey {round_} {polarized} {group}", unbinned, replicas, 1, survey, (polarized, round_))
        for polarized in (False, True)
        for group in range(GROUPS)
    ]


def find_basins(histograms: np.ndarray, n: int) -> Basins:
    """Return the basins on either side of the dip that is least likely to be noise."""
    count = histograms.shape[-1]
    edges = np.arange(0, count, max(round(count / COARSE_BINS), 1))
    coarse = np.add.reduceat(histograms, edges, axis=-1) / np.diff(edges, append=count)
    mean = coarse.mean(axis=1).sum(axis=0)
    variance = coarse.var(axis=1, ddof=1).sum(axis=0) / coarse.shape[1]

    evidence = 0.0
    ridge = count // 2
    for dip in range(1, edges.size - 1):
        left_hump = int(mean[:dip].argmax())
        right_hump = dip + 1 + int(mean[dip + 1 :].argmax())
        if mean[dip] >= SHALLOWEST * min(mean[left_hump], mean[right_hump]):
            continue
        depth = min(
            (mean[hump] - mean[dip]) / np.sqrt(variance[hump] + variance[dip] + 1e-300)
            for hump in (left_hump, right_hump)
        )
        if depth > evidence:
            between = mean[left_hump:right_hump]
            middle_of_lowest = int(np.median(np.flatnonzero(between == between.min())))
            evidence = depth
            ridge = edges[left_hump + middle_of_lowest]

    total = np.cumsum(histograms.sum(axis=(0, 1)))
    medians = np.searchsorted(total, [total[ridge] / 2, (total[ridge] + total[-1]) / 2])
    homogeneous, polarized, middle = (2 * int(index) + n % 2 for index in (*medians, ridge))
    return Basins(homogeneous, polarized, middle, float(evidence))


def _by_start(histograms: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the possible order parameters, and the number of samples over (start, order parameter)."""
    return 2 * np.arange(histograms.shape[-1]) + n % 2, histograms.sum(axis=1)


def find_routes(histograms: np.ndarray, n: int, marks: tuple[float, float]) -> tuple[Route, Route] | None:
    """Return the routes out of the homogeneous and the polarized phase, or None if a mark is hardly ever reached."""
    basins = find_basins(histograms, n)
    values, counts = _by_start(histograms, n)
    low = math.floor(marks[0] * n + 1e-9)
    high = math.ceil(marks[1] * n - 1e-9)
    beyond = np.array([counts[:, values <= low].sum(axis=1), counts[:, values >= high].sum(axis=1)])  # (mark, start)
    if basins.are_two and low < basins.ridge < high:
        in_basins = np.array([counts[:, values <= basins.ridge].sum(), counts[:, values > basins.ridge].sum()])
        reached = beyond.sum(axis=1) >= RAREST_MARK * in_basins
        lower_home, upper_home = basins.homogeneous, basins.polarized
    else:
        reached = beyond >= RAREST_WITHOUT_BARRIER * counts.sum(axis=1)
        lower_home, upper_home = low, high
    if not reached.all():
        return None
    return Route(1, lower_home, low, high, upper_home), Route(-1, -upper_home, -high, -low, -lower_home)


def is_polarized(histograms: np.ndarray, n: int, marks: tuple[float, float] | None) -> bool:
    """Return whether the polarized phase is ahead, where there are no lifetimes to tell.

    The phase whose mark the gas is beyond more often is ahead. Failing that, the gas is polarized if its order
    parameter stays clear of 0.
    """
    values, counts = _by_start(histograms, n)
    weights = counts.sum(axis=0) / counts.sum()
    if marks:
        lead = weights[values >= marks[1] * n].sum() - weights[values <= marks[0] * n].sum()
        if lead != 0:
            return bool(lead > 0)
    mean = weights @ values
    return bool(mean > APART * math.sqrt(weights @ (values - mean) ** 2))
