"""One task's copies of the gas, as seen from a phase."""

import hashlib
from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._base.copies import LEG, Copies, Gas, Run
from .._base.engine import State

FAR = 2**62  # a height or a number of looks that is never reached
T = TypeVar("T")
# Steps that run copies are generators, so that one launch can serve the runs of many tasks.
Steps = Generator[Run, None, T]


class Trapped(Exception):
    """A copy has reached none of its ends in all the time that it was given."""


class Context(NamedTuple):
    gas: Gas
    seed: int
    kick: float


class Task(NamedTuple):
    """steps(swarm, *arguments) ends with a record that has a method `packed`."""

    name: str  # with the seed, it keys the task's random numbers
    context: Context
    copies: int
    sign: int
    steps: Callable[..., Steps[Any]]
    arguments: tuple[Any, ...]
    running: int = 0  # about so many copies run at a time, if not all

    def digest(self) -> Any:
        return hashlib.sha256(f"{self.context.seed} {self.name}".encode())

    def keyed_gas(self) -> Gas:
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

    def __init__(self, task: Task, copies: Copies, paused: State | None = None) -> None:
        self.gas, self.kick, self.sign, self.copies = task.context.gas, task.context.kick, task.sign, copies
        self.digest, self.bins = task.digest(), int(self.gas.bins()[-1]) + 1
        self.heights, self.streams, self.looks = np.zeros(task.copies, np.int64), 0, 0
        self.journal: list[Run] = []
        self.to_replay: list[Run] = []  # the next is last
        if paused:
            copies.load(paused)
            legs, histograms = np.split(paused["legs"].copy(), paused["runs"][:-1]), paused["histograms"].copy()
            self.to_replay = [Run(copies, *run) for run in zip(legs, histograms.reshape(-1, self.bins), strict=True)][
                ::-1
            ]

    def paused(self) -> State:
        _, legs, histograms = zip(*self.journal, strict=True)
        journal = {"legs": np.concatenate(legs), "histograms": np.concatenate(histograms)}
        return self.copies.saved() | journal | {"runs": np.cumsum([each.size for each in legs])}

    def new_streams(self, count: int) -> np.ndarray:
        self.streams += count
        return np.arange(self.streams - count, self.streams)

    def picks(self, choices: int, count: int) -> np.ndarray:
        """Systematic resampling: each of the choices equally often on average, and as evenly as can be."""
        self.digest.update(b"picks")
        offset = int.from_bytes(self.digest.digest()[:8], "little") % choices
        return (np.arange(count) * choices + offset) // count % choices

    def start(self, copies: np.ndarray, height: int) -> None:
        n_right, streams = (self.gas.n + abs(height) + 1) // 2, self.new_streams(copies.size)
        if not self.to_replay:
            self.copies.start(copies, n_right, streams)
        self.heights[copies] = self.sign * (2 * n_right - self.gas.n)

    def branch(self, parents: np.ndarray, children: np.ndarray, kicked: bool, streams: Any = None) -> None:
        """The same parent and stream give the same child."""
        streams = self.new_streams(children.size) if streams is None else streams
        if not self.to_replay:
            self.copies.branch(parents, children, streams, self.kick * kicked)
        self.heights[children] = self.heights[parents]

    def run(self, copies: np.ndarray, below: int, above: int, looks: int, must_end: bool = True) -> Steps[Ran]:
        """Until each is at most `below` or at least `above`, or for so many looks."""
        peaks, taken = self.heights[copies], np.zeros(copies.size, np.int64)
        going, histogram = (below < peaks) & (peaks < above), np.zeros(self.bins, np.int64)
        legs: Any = np.zeros(np.sum(going), LEG)
        legs["copy"], legs["most_looks"] = copies[going], min(looks, FAR)
        legs["low"], legs["high"] = sorted((self.sign * below, self.sign * above))
        legs["least"] = legs["most"] = np.abs(peaks[going])
        if legs.size:
            self.journal.append(run := self.to_replay.pop() if self.to_replay else Run(self.copies, legs, histogram))
            legs, histogram = run.legs, run.histogram
            while not legs["ended"].all():
                yield run
        if must_end and ((legs["low"] < legs["level"]) & (legs["level"] < legs["high"])).any():
            raise Trapped
        self.heights[legs["copy"]], taken[going] = self.sign * legs["level"], legs["looks"]
        peaks[going] = legs["most"] if self.sign > 0 else -legs["least"]
        self.looks += int(taken.sum())
        return Ran(histogram, taken, peaks)
