"""The pilot, which places the interfaces on the route out of a phase, and estimates what the trials to each cost.

The *peak* of a trial is the highest order parameter that it has reached.
"""

from typing import NamedTuple

import numpy as np

from .basins import Route
from .cycles import BASIN_RUNS, PATIENCE, first_arrivals, settle
from .tasks import NEVER, Context, Steps, Task, TaskReplicas

# Interfaces are placed so that a trial reaches the next with this probability. The cost has a flat minimum near 0.2.
PASSING_PROBABILITY = 0.25
PILOT_TRIALS = 64  # Of so many trials from an interface about 16 pass, so the probability is known to a quarter.
FEWEST_TRIALS = 6  # An interface is placed from at least so many peaks, and a repeat starts at least so many from it.
# The first interface is the median peak of a basin run in stretches of so many relaxation times, over so many of them.
STRETCH, STRETCHES = 50, 3
MOST_INTERFACES = 2000
MOST_ATTEMPTS = 8  # PILOT_TRIALS are started from one interface at most so many times.
MOST_GUESSED = 50  # About so many interfaces at most are placed beyond where the pilot got.


class Interface(NamedTuple):
    order_parameter: int
    probability: float  # A trial from the interface before reaches this one with this probability.
    cost: float  # Such a trial takes so many samples on average. For the first interface, it is the way from home.


class Interfaces(NamedTuple):
    """All interfaces of a route, as columns. The last is the other phase's mark."""

    order_parameters: np.ndarray
    probabilities: np.ndarray
    costs: np.ndarray

    @classmethod
    def of(cls, *interfaces: Interface) -> "Interfaces":
        return cls(*np.array(interfaces, float).T)

    @property
    def size(self) -> int:
        return self.order_parameters.size

    @property
    def lifetime(self) -> float:
        """The pilot's rough estimate of the phase's lifetime."""
        with np.errstate(divide="ignore", over="ignore"):
            return float(self.costs[0] / self.probabilities.prod())

    @property
    def variances(self) -> np.ndarray:
        """What each interface adds to the lifetime's relative variance, if it gets a single trial.

        The first adds that of an exponential waiting time, and each other one that of a biased coin.
        """
        return np.append(1.0, 1 / self.probabilities[1:] - 1)


class Pilot(NamedTuple):
    """The record of a pilot task."""

    samples: float  # This is all that the task took.
    interfaces: Interfaces

    def packed(self) -> np.ndarray:
        return np.append(float(self.samples), self.interfaces)

    @classmethod
    def unpacked(cls, record: np.ndarray) -> "Pilot":
        return cls(record[0], Interfaces(*record[1:].reshape(3, -1)))


def first_interface(replicas: TaskReplicas, route: Route, basin_runs: np.ndarray, must_split: bool) -> Steps[int]:
    """Return an order parameter that basin runs reach fairly often. With `must_split`, it is at most halfway out."""
    relaxation = replicas.system.relaxation
    peaks = []
    to_settle = basin_runs
    for _ in range(STRETCHES):
        yield from settle(replicas, route, to_settle, PATIENCE * relaxation)
        stretch = yield from replicas.run(basin_runs, -NEVER, route.other_mark, STRETCH * relaxation, must_end=False)
        peaks.append(stretch.peaks)
        to_settle = basin_runs[replicas.order_parameters[basin_runs] >= route.other_mark]
    highest = (route.home + route.other_mark) // 2 if must_split else route.other_mark
    return max(min(int(np.median(peaks)), highest), route.home + 1)


def next_interface(
    replicas: TaskReplicas, route: Route, current: int, parents: np.ndarray, free: np.ndarray
) -> Steps[tuple[Interface, int]]:
    """Return the interface after `current`, at which the `parents` are, and how many replicas have reached it.

    Trials run until they are home or have left the phase, and the interface is chosen from their peaks. Those that
    passed it are then run again up to it, in the first replicas of `free`.
    """
    patience = PATIENCE * replicas.system.relaxation
    parent_of = streams = samples = peaks = np.zeros(0, np.int64)  # Each of these grows by one number for each trial.
    for _ in range(MOST_ATTEMPTS):
        parent_of = np.append(parent_of, parents[replicas.resample(parents.size, free.size)])
        streams = np.append(streams, replicas.new_streams(free.size))
        replicas.branch(parent_of[-free.size :], free, kicked=True, streams=streams[-free.size :])
        trials = yield from replicas.run(free, route.home, route.other_mark, patience)
        samples = np.append(samples, trials.samples)
        peaks = np.append(peaks, trials.peaks)
        if np.sum(peaks > current) >= FEWEST_TRIALS:
            break

    higher_peaks = np.sort(peaks[peaks > current])[::-1]
    if not higher_peaks.size:
        return Interface(current, 0.0, samples.mean()), 0
    following = int(higher_peaks[min(int(PASSING_PROBABILITY * free.size), higher_peaks.size) - 1])
    if following >= route.other_mark:
        # An interface from which every trial left the phase is worth having, since few trials need go on from there.
        point_of_no_return = int(peaks[peaks < route.other_mark].max(initial=current)) + 1
        following = point_of_no_return if point_of_no_return > current + 1 else route.other_mark

    passed = peaks >= following
    again = np.flatnonzero(passed)[: free.size]
    arrivals = free[: again.size]
    replicas.branch(parent_of[again], arrivals, kicked=True, streams=streams[again])
    shortened = yield from replicas.run(arrivals, route.home, following, patience)
    samples[passed] = shortened.samples.mean()
    return Interface(following, passed.mean(), samples.mean()), again.size


def guessed_interfaces(route: Route, placed: list[Interface]) -> list[Interface]:
    """Return interfaces for the rest of the route, where no trial of the pilot got. They have half the mean gap so far.

    The repeats have more trials, and may get further.
    """
    last = placed[-1]
    half_gap = (last.order_parameter - route.home) // (2 * len(placed))
    gap = max(half_gap, 2, (route.other_mark - last.order_parameter) // MOST_GUESSED)
    values = [*range(last.order_parameter + gap, route.other_mark, gap), route.other_mark]
    return [Interface(value, PASSING_PROBABILITY, last.cost) for value in values]


def pilot(replicas: TaskReplicas, route: Route, must_split: bool) -> Steps[Pilot]:
    """Place all interfaces of a route, one after another."""
    parents, free, basin_runs = np.split(np.arange(replicas.count), [PILOT_TRIALS, 2 * PILOT_TRIALS])
    patience = PATIENCE * replicas.system.relaxation
    first = yield from first_interface(replicas, route, basin_runs, must_split)
    histogram = yield from first_arrivals(replicas, route, first, parents, basin_runs, patience)
    placed = [Interface(first, 1.0, histogram.sum() / PILOT_TRIALS)]
    while placed[-1].order_parameter < route.other_mark and len(placed) < MOST_INTERFACES:
        interface, arrived = yield from next_interface(replicas, route, placed[-1].order_parameter, parents, free)
        if not arrived:
            break
        placed.append(interface)
        parents = free[:arrived]
        free = (free + PILOT_TRIALS) % (2 * PILOT_TRIALS)  # The two sets of replicas change their roles.
    if placed[-1].order_parameter < route.other_mark:
        placed += guessed_interfaces(route, placed)
    return Pilot(replicas.samples, Interfaces.of(*placed))


def pilot_task(context: Context, phase: str, route: Route, must_split: bool) -> Task:
    return Task(f"pilot {phase}", context, 2 * PILOT_TRIALS + BASIN_RUNS, route.sign, pilot, (route, must_split))
