"""A task, and the replicas of the gas on which it works."""

import hashlib
from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._base.engine import State
from .._base.replicas import TRIAL, Replicas, ReplicaSystem, TrialGroup

NEVER = 2**62  # No order parameter and no number of samples gets this large, so this bound is never reached.
Value = TypeVar("Value")
# A function that runs trials is a generator. It yields whenever they are to be advanced, so that one launch on a GPU
# can serve the trials of many tasks, and so that any task can be paused. Its value is that of `yield from`.
Steps = Generator[TrialGroup, None, Value]


class Stalled(Exception):
    """A trial has reached neither of its bounds in all the time that it was given."""


class Context(NamedTuple):
    """What all tasks of one model share."""

    system: ReplicaSystem
    seed: int
    kick: float


class Task(NamedTuple):
    """An independent piece of work. It runs steps(task_replicas, *arguments), whose value has a method `packed`."""

    name: str  # Together with the seed it keys the random numbers, so a change to a name changes the results.
    context: Context
    replicas: int
    sign: int  # The task sees the order parameter times this. See `TaskReplicas`.
    steps: Callable[..., Steps[Any]]
    arguments: tuple[Any, ...]
    running: int = 0  # About so many replicas run at a time. With 0, all do.

    def digest(self) -> Any:
        return hashlib.sha256(f"{self.context.seed} {self.name}".encode())

    def keyed_system(self) -> ReplicaSystem:
        """Return the system with random numbers of this task's own."""
        job = self.context.system.job.copy()
        job["key"] = np.frombuffer(self.digest().digest()[:12], "<u4")
        return self.context.system._replace(job=job)


class TrialResults(NamedTuple):
    """What the trials of one call of `TaskReplicas.run` saw."""

    histogram: np.ndarray  # This counts all of their samples, by bin.
    samples: np.ndarray  # This is the length of each trial.
    peaks: np.ndarray  # This is the highest order parameter in each trial.


class TaskReplicas:
    """The replicas of one task, which it starts, branches and runs.

    The task sees each order parameter multiplied by its `sign`, which is −1 for the polarized phase. So either phase
    is left in the direction in which the order parameter rises.

    A task is always paused within `run`. It is resumed by taking all of its steps again. The earlier runs are then
    read from the journal, and starting and branching do nothing, until the run that was paused has been reached.
    """

    def __init__(self, task: Task, on_engine: Replicas, paused: State | None = None) -> None:
        self.system = task.context.system
        self.kick = task.context.kick
        self.sign = task.sign
        self.on_engine = on_engine
        self.count = task.replicas
        self.bins = self.system.binning.size
        self.order_parameters = np.zeros(task.replicas, np.int64)
        self.samples = 0  # All trials so far have taken so many.
        self._digest = task.digest()
        self._streams = 0
        self._journal: list[TrialGroup] = []
        self._to_replay: list[TrialGroup] = []  # The next one is the last in the list.
        if paused:
            self._load(paused)

    def paused(self) -> State:
        """Return the state from which the task can be resumed. The names of its parts are those in stored files."""
        trials = [group.trials for group in self._journal]
        return self.on_engine.saved() | {
            "legs": np.concatenate(trials),
            "histograms": np.concatenate([group.histogram for group in self._journal]),
            "runs": np.cumsum([each.size for each in trials]),
        }

    def _load(self, paused: State) -> None:
        self.on_engine.load(paused)
        trials = np.split(paused["legs"].astype(TRIAL), paused["runs"][:-1])
        histograms = paused["histograms"].copy().reshape(-1, self.bins)
        self._to_replay = [TrialGroup(self.on_engine, *pair) for pair in zip(trials, histograms, strict=True)]
        self._to_replay.reverse()

    def new_streams(self, count: int) -> np.ndarray:
        """Return the numbers of so many streams of random numbers that have not been used."""
        self._streams += count
        return np.arange(self._streams - count, self._streams)

    def resample(self, choices: int, count: int) -> np.ndarray:
        """Return `count` numbers below `choices` by systematic resampling: at random, but as evenly as can be."""
        self._digest.update(b"picks")
        offset = int.from_bytes(self._digest.digest()[:8], "little") % choices
        return (np.arange(count) * choices + offset) // count % choices

    def start(self, chosen: np.ndarray, order_parameter: int) -> None:
        """Make each chosen replica a fresh gas with this order parameter, or the next that the parity of N allows."""
        n_right = (self.system.n + abs(order_parameter) + 1) // 2
        streams = self.new_streams(chosen.size)
        if not self._to_replay:
            self.on_engine.start(chosen, n_right, streams)
        self.order_parameters[chosen] = self.sign * (2 * n_right - self.system.n)

    def branch(self, parents: np.ndarray, children: np.ndarray, kicked: bool, streams: Any = None) -> None:
        """Make each child a replica of its parent. The same parent and the same stream give the same child."""
        if streams is None:
            streams = self.new_streams(children.size)
        if not self._to_replay:
            self.on_engine.branch(parents, children, streams, self.kick if kicked else 0.0)
        self.order_parameters[children] = self.order_parameters[parents]

    def run(
        self, chosen: np.ndarray, low: int, high: int, most_samples: int, must_end: bool = True
    ) -> Steps[TrialResults]:
        """Run each chosen replica until its order parameter is at most `low` or at least `high`.

        A trial also ends after `most_samples`. That raises `Stalled`, unless `must_end` is false.
        """
        peaks = self.order_parameters[chosen]
        between = (low < peaks) & (peaks < high)
        trials: Any = np.zeros(np.sum(between), TRIAL)
        trials["replica"] = chosen[between]
        trials["low"], trials["high"] = sorted((self.sign * low, self.sign * high))
        trials["most_samples"] = min(most_samples, NEVER)
        trials["least"] = trials["most"] = np.abs(peaks[between])
        histogram = np.zeros(self.bins, np.int64)

        if trials.size:
            group = self._to_replay.pop() if self._to_replay else TrialGroup(self.on_engine, trials, histogram)
            self._journal.append(group)
            trials, histogram = group.trials, group.histogram
            while not trials["ended"].all():
                yield group

        still_between = (trials["low"] < trials["order_parameter"]) & (trials["order_parameter"] < trials["high"])
        if must_end and still_between.any():
            raise Stalled
        self.order_parameters[trials["replica"]] = self.sign * trials["order_parameter"]
        samples = np.zeros(chosen.size, np.int64)
        samples[between] = trials["samples"]
        peaks[between] = trials["most"] if self.sign > 0 else -trials["least"]
        self.samples += int(samples.sum())
        return TrialResults(histogram, samples, peaks)
