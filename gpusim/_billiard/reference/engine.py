"""The host side of the reference engine: it stops the gas at each sample, and reads its totals."""

import math

import numpy as np

from ..._base.engine import Outcome, State, rows_of
from ..cpu import engine as cpu  # for the starts, which are all that the engines share
from ..layout import JOB, Variant
from ..starts import Start, in_table_units
from .dynamics import PARTICLE, TOTALS, run

SLICE = 500_000  # events between two looks at the outside world
NO_LIMIT, NO_LOOP = 2**62, np.zeros(0, np.int64)


def gas_from(start: Start, counts: int) -> State:
    gas, totals = np.zeros(start.y.size, PARTICLE), np.zeros(1, TOTALS)
    for name, column in start._asdict().items():
        gas[name] = column
    totals["surplus"] = gas["side"].sum()
    return {"gas": gas, "totals": totals} | ({"loop": np.zeros(counts, np.int64)} if counts else {})


def run_slice(job: np.ndarray, state: State, stop: float, by_events: bool = False) -> bool:
    """Go towards a time or a number of events, and say whether it was reached."""
    until, last_event = (math.inf, int(stop)) if by_events else (float(stop), NO_LIMIT)
    return run(
        job,
        state["gas"],
        state["totals"],
        state.get("loop", NO_LOOP),
        until,
        last_event,
        max(SLICE, state["gas"].size // 2),
    )


def _sums(state: State) -> np.ndarray:
    """The time, and the sums up to it in the order of a row."""
    now = state["totals"][0]
    rest = now["now"] - now["last_crossing"]
    integrals = now["absolute"] + abs(now["surplus"]) * rest, now["signed"] + now["surplus"] * rest
    return np.array([now["now"], *integrals, now["crossings"], now["reversals"], *state.get("loop", ()), now["events"]])


class ReferenceBatch:
    """With `by_events`, the jobs' t_burn and t_end count events."""

    def __init__(
        self, jobs: np.ndarray, paused: dict[int, State], names: tuple[str, ...], counts: int, by_events: bool
    ) -> None:
        self.jobs, self.waiting, self.by_events = jobs, paused, by_events
        self.rows = rows_of(dict.fromkeys(names, np.zeros(1)), np.zeros((jobs.size, jobs["samples"][0]), np.int32))
        self.current, self.counts = 0, counts
        self.state: State = {}

    def _begin(self, job: np.ndarray) -> State:
        if self.current in self.waiting:
            return {name: array.copy() for name, array in self.waiting[self.current].items()}
        state = gas_from(in_table_units(job[0], cpu.drawn_start(job)), self.counts)
        return state | {"n_left": np.zeros(0, np.int32), "burnt": np.zeros(0)}

    def advance(self) -> bool:
        job = self.jobs[self.current : self.current + 1]
        state = self.state = self.state or self._begin(job)
        samples, t_burn, n = job["samples"][0], job["t_burn"][0], job["n"][0]
        sample = job["t_end"][0] * (state["n_left"].size / (samples - 1))
        burning = not state["burnt"].size and t_burn <= sample
        if run_slice(job, state, t_burn if burning else sample, self.by_events):
            if burning:
                state["burnt"] = _sums(state)
            else:
                state["n_left"] = np.append(state["n_left"], (n - state["totals"]["surplus"]) // 2)
        if state["n_left"].size == samples:
            self._finish(job[0], state)
        return self.current < self.jobs.size

    def _finish(self, job: np.void, state: State) -> None:
        window, *sums = _sums(state) - state["burnt"]
        with np.errstate(invalid="ignore", divide="ignore"):  # a window of events can take no time
            values = np.divide(sums, window * np.array([job["n"]] * 2 + [job["radius"]] * (len(sums) - 2)))
        times = np.array([state["burnt"][0], state["totals"]["now"][0]]) * job["radius"]
        self.rows[self.current] = (*values, *(times if self.by_events else ()), state["n_left"])
        self.current, self.state = self.current + 1, {}

    def progress(self) -> float:
        return self.current + (self.state["n_left"].size / self.jobs["samples"][0] if self.state else 0.0)

    def outcome(self) -> Outcome:
        paused = {self.current: self.state} if self.state else {}
        return Outcome(np.arange(self.current), self.rows[: self.current], paused)


def prepare() -> None:
    cpu.prepare(Variant())
    run(np.zeros(1, JOB), np.zeros(1, PARTICLE), np.zeros(1, TOTALS), NO_LOOP, 0.0, 0, 0)
