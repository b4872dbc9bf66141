"""One task's copies of the gas, as seen from a phase."""

import hashlib
from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._base.engine import State
from .._base.replicas import TRIAL, Replicas, ReplicaSystem, TrialGroup

FAR = 2**62  # a height or a number of looks that is never reached
T = TypeVar("T")
# Steps that run copies are generators, so that one launch can serve the runs of many tasks.
Steps = Generator[TrialGroup, None, T]


class Trapped(Exception):
    """A copy has reached none of its ends in all the time that it was given."""


class Context(NamedTuple):
    gas: ReplicaSystem
    seed: int
    kick: float


class Task(NamedTuple):
    """steps(swarm, *arguments) ends with a record that has a method `packed`."""

    name: str  # with the seed, it keys the task's random numbers
    context: Context
    replicas: int
    sign: int
    steps: Callable[..., Steps[Any]]
    arguments: tuple[Any, ...]
    running: int = 0  # about so many copies run at a time, if not all

    def digest(self) -> Any:
        return hashlib.sha256(f"{self.context.seed} {self.name}".encode())

    def keyed_gas(self) -> ReplicaSystem:
        job = self.context.gas.job.copy()
        job["key"] = np.frombuffer(self.digest().digest()[:12], "<u4")
        return self.context.gas._replace(job=job)


class Ran(NamedTuple):
    histogram: np.ndarray  # of all looks
    looks: np.ndarray  # by copy
    peaks: np.ndarray


class Swarm:
    """A *height* is the level times `sign`, so that a phase is always left upwards.

    A task is paused within a run. It goes on by taking its steps again, with each earlier run read from the journal.
    """

    def __init__(self, task: Task, replicas: Replicas, paused: State | None = None) -> None:
        self.gas, self.kick, self.sign, self.replicas = task.context.gas, task.context.kick, task.sign, replicas
        self.digest, self.bins = task.digest(), int(self.gas.bins()[-1]) + 1
        self.heights, self.streams, self.looks = np.zeros(task.replicas, np.int64), 0, 0
        self.journal: list[TrialGroup] = []
        self.to_replay: list[TrialGroup] = []  # the next is last
        if paused:
            replicas.load(paused)
            trials, histograms = (
                np.split(paused["legs"].astype(TRIAL), paused["runs"][:-1]),
                paused["histograms"].copy(),
            )
            self.to_replay = [
                TrialGroup(replicas, *run) for run in zip(trials, histograms.reshape(-1, self.bins), strict=True)
            ][::-1]

    def paused(self) -> State:
        _, trials, histograms = zip(*self.journal, strict=True)
        journal = {"legs": np.concatenate(trials), "histograms": np.concatenate(histograms)}
        return self.replicas.saved() | journal | {"runs": np.cumsum([each.size for each in trials])}

    def new_streams(self, count: int) -> np.ndarray:
        self.streams += count
        return np.arange(self.streams - count, self.streams)

    def picks(self, choices: int, count: int) -> np.ndarray:
        """Systematic resampling: each of the choices equally often on average, and as evenly as can be."""
        self.digest.update(b"picks")
        offset = int.from_bytes(self.digest.digest()[:8], "little") % choices
        return (np.arange(count) * choices + offset) // count % choices

    def start(self, replicas: np.ndarray, height: int) -> None:
        n_right, streams = (self.gas.n + abs(height) + 1) // 2, self.new_streams(replicas.size)
        if not self.to_replay:
            self.replicas.start(replicas, n_right, streams)
        self.heights[replicas] = self.sign * (2 * n_right - self.gas.n)

    def branch(self, parents: np.ndarray, children: np.ndarray, kicked: bool, streams: Any = None) -> None:
        """The same parent and stream give the same child."""
        streams = self.new_streams(children.size) if streams is None else streams
        if not self.to_replay:
            self.replicas.branch(parents, children, streams, self.kick * kicked)
        self.heights[children] = self.heights[parents]

    def run(self, replicas: np.ndarray, below: int, above: int, looks: int, must_end: bool = True) -> Steps[Ran]:
        """Until each is at most `below` or at least `above`, or for so many looks."""
        peaks, taken = self.heights[replicas], np.zeros(replicas.size, np.int64)
        going, histogram = (below < peaks) & (peaks < above), np.zeros(self.bins, np.int64)
        trials: Any = np.zeros(np.sum(going), TRIAL)
        trials["replica"], trials["most_samples"] = replicas[going], min(looks, FAR)
        trials["low"], trials["high"] = sorted((self.sign * below, self.sign * above))
        trials["least"] = trials["most"] = np.abs(peaks[going])
        if trials.size:
            self.journal.append(
                run := self.to_replay.pop() if self.to_replay else TrialGroup(self.replicas, trials, histogram)
            )
            trials, histogram = run.trials, run.histogram
            while not trials["ended"].all():
                yield run
        if (
            must_end
            and ((trials["low"] < trials["order_parameter"]) & (trials["order_parameter"] < trials["high"])).any()
        ):
            raise Trapped
        self.heights[trials["replica"]], taken[going] = self.sign * trials["order_parameter"], trials["samples"]
        peaks[going] = trials["most"] if self.sign > 0 else -trials["least"]
        self.looks += int(taken.sum())
        return Ran(histogram, taken, peaks)
