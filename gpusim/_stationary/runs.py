"""The work unit of `stationary`: extend some runs on one engine, leg by leg."""

import time
from typing import NamedTuple

import numpy as np

from .._base.engine import Engine, Outcome, State
from .._base.scheme import Scheme
from .._base.work_unit import GoOn, WorkUnit, always
from .schedule import STARTS, Schedule
from .sums import Sums

ENGINE_PREFIX = "engine."  # In a run's state, the names of the parts that are the engine's begin with this.


class Extension(NamedTuple):
    """A request to take one run to the end of a round."""

    schedule: Schedule
    run: int
    round_: int


class RunStates(NamedTuple):
    """The outcome of the work unit. A run is never finished, since a smaller error can ask for more of it."""

    paused: dict[int, State]


def samples_in(state: State | None) -> int:
    """Return the number of samples that a run has taken. A run that has not begun has no state."""
    return int(state["samples"][0]) if state else 0


class Run:
    """One run on a worker: how far it has come, its sums, and the engine's state."""

    def __init__(self, scheme: Scheme, extension: Extension, state: State) -> None:
        self.scheme = scheme
        self.schedule = extension.schedule
        self.number = extension.run
        self.wanted_samples = self.schedule.length(extension.round_)
        self.samples = samples_in(state)
        self.legs = int(state["legs"][0]) if state else 0
        self.sums = Sums(self.schedule, state)
        # This is the state at the end of the last leg, or within the next one if that was paused.
        self.engine_state = {
            name.removeprefix(ENGINE_PREFIX): part for name, part in state.items() if name.startswith(ENGINE_PREFIX)
        }

    def state(self) -> State:
        engine_parts = {ENGINE_PREFIX + name: part for name, part in self.engine_state.items()}
        return {"samples": np.array([self.samples]), "legs": np.array([self.legs])} | self.sums.state() | engine_parts

    def next_round(self) -> int:
        return self.schedule.round_of(self.samples + 1)

    def next_leg_samples(self) -> int:
        return min(self.schedule.round_samples(self.next_round()), self.schedule.most_leg_samples)

    def next_job(self) -> np.ndarray:
        """Return an array of the one job of the next leg. Its first sample repeats the last one of the leg before."""
        schedule, samples = self.schedule, self.next_leg_samples()
        job = schedule.jobs[[self.number % len(STARTS)]]
        job["realization"] = self.number
        return self.scheme.leg_job(job, schedule.model, samples * schedule.period, samples + 1, self.legs)

    def end_leg(self, results: dict[str, np.ndarray], continuation: State) -> None:
        """Add a finished leg, whose results are its row and its recording by name."""
        schedule, round_ = self.schedule, self.next_round()
        if self.samples == schedule.length(round_ - 1):
            self.sums.begin_round(round_)
        # In a batch, a variable over urns is padded to the size that the largest model needs.
        observables = {
            name: np.asarray(results[name])[tuple(map(slice, shape))] for name, shape in schedule.shapes.items()
        }
        for ratio, numerator in self.scheme.ratios.items():  # A ratio's denominator is summed in its place.
            top, quotient = observables[numerator], observables[ratio]
            observables[ratio] = np.divide(top, quotient, out=np.zeros(top.shape), where=quotient > 0)
        m = self.scheme.displacements(schedule.model, results)[1:]
        self.sums.add_leg(round_, m, observables)
        self.samples += m.size
        self.legs += 1
        self.engine_state = continuation


def _results_of(outcome: Outcome, index: int) -> dict[str, np.ndarray]:
    """Return the row and the recording of one of the finished jobs, by name."""
    row = {name: outcome.rows[name][index] for name in outcome.rows.dtype.names or ()}
    return row | {name: values[index] for name, values in outcome.recording.items()}


def _next_batch(runs: list[Run], breadth: int) -> list[Run]:
    """Return the runs whose next legs go to the engine together, or none if all runs are long enough.

    The jobs of a batch must have the same number of samples. The shortest legs go first, so that they catch up.
    """
    waiting = [run for run in runs if run.samples < run.wanted_samples]
    if breadth == 1 or not waiting:
        return waiting[:1]
    lengths = [run.next_leg_samples() for run in waiting]
    shortest = min(lengths)
    return [run for run, length in zip(waiting, lengths, strict=True) if length == shortest]


def extend_runs(
    engine: Engine,
    scheme: Scheme,
    extensions: list[Extension],
    states: list[State],
    seconds: float,
    go_on: GoOn = always,
) -> WorkUnit:
    """Extend the runs until all are long enough, the time is up, or `go_on` says no. Return their new states."""
    deadline = time.monotonic() + seconds
    runs = [Run(scheme, extension, state) for extension, state in zip(extensions, states, strict=True)]

    def has_time() -> bool:
        return go_on(0.0) and time.monotonic() < deadline

    while chosen := _next_batch(runs, engine.breadth):
        jobs = np.concatenate([run.next_job() for run in chosen], dtype=scheme.job_type)
        batch = engine.begin(jobs, {place: run.engine_state for place, run in enumerate(chosen) if run.engine_state})
        while batch.advance() and (has_time() or batch.progress() == 0):
            pass
        outcome = batch.outcome()
        continuations = batch.continuations()
        for index, place in enumerate(outcome.finished.tolist()):
            chosen[place].end_leg(_results_of(outcome, index), continuations[place])
        for place, state in outcome.paused.items():
            chosen[place].engine_state = state
        if not has_time():
            break
    return WorkUnit.on(engine, RunStates({place: run.state() for place, run in enumerate(runs) if run.engine_state}))
