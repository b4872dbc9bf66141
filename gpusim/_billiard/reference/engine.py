"""The host side of the reference engine: it stops the gas at each sample and snapshot, and reads its totals."""

import math

import numpy as np

from ..._base.checks import BackendError
from ..._base.engine import Outcome, State, rows_of
from ..._base.jit import compiling
from ..layout import JOB, SAMPLE_SLACK
from ..states.batch_state import Setup, Snapshots
from ..states.places import NEAREST, placed
from .dynamics import PARTICLE, TOTALS, run
from .events import IN_GATE

SLICE = 500_000  # events between two looks at the outside world
MOST_STALLED = 32  # slices in which no time passes
NO_LIMIT, NO_LOOP = 2**62, np.zeros(0, np.int64)
COUNTS = ("crossings", "reversals", "net_crossings", "net_second_crossings", "second_crossings")  # as in `_counts`


def _counts(state: State) -> list[int]:
    return [state["totals"]["crossings"][0], state["totals"]["reversals"][0], *state.get("loop", ())]


def _sums(state: State) -> np.ndarray:
    """The time, and the sums up to it in the order of a row."""
    now = state["totals"][0]
    rest = now["now"] - now["last_crossing"]
    integrals = now["absolute"] + abs(now["surplus"]) * rest, now["signed"] + now["surplus"] * rest
    return np.array([now["now"], *integrals, *_counts(state), now["events"]])


def _positions(job: np.void, gas: np.ndarray, time: float) -> list[np.ndarray]:
    flight = time - gas["time"]
    x = np.maximum(gas["depth"] + gas["u"] * flight + job["half_length"], NEAREST) * gas["side"] * job["radius"]
    return [x, (gas["y"] + gas["v"] * flight) * job["radius"], gas["side"] * gas["u"], gas["v"]]


class ReferenceBatch:
    """With `by_events`, the jobs' t_burn and t_end count events."""

    def __init__(
        self, setup: Setup, jobs: np.ndarray, paused: dict[int, State], names: tuple[str, ...], by_events: bool
    ) -> None:
        self.setup, self.jobs, self.waiting, self.by_events = setup, jobs, paused, by_events
        self.rows = rows_of(dict.fromkeys(names, np.zeros(1)), np.zeros((jobs.size, jobs["samples"][0]), np.int32))
        self.counts = np.zeros((*self.rows["n_left"].shape, len(setup.count_names) * setup.save_at.counts), np.int64)
        self.snapshots, self.current, self.sampled = Snapshots(setup, jobs), 0, 0
        self.state: State = {}
        self.stalled = 0

    def _begin(self, job: np.ndarray) -> State:
        saved, k, self.sampled = self.waiting.get(self.current, {}), self.current, 0
        if "gas" in saved:
            self.sampled = saved["n_left"].size
            self.rows["n_left"][k, : self.sampled] = saved["n_left"]
            self.counts[k, : self.sampled].reshape(-1)[:] = saved.get("counts", 0)
            self.snapshots.begin(k, saved, np.zeros((0, 4)))
            return {name: saved[name].copy() for name in saved.keys() & {"gas", "totals", "loop", "burnt"}}
        rows = saved["start"].reshape(-1, 4) if saved else self.setup.geometry.draw(job)
        self.snapshots.begin(k, {}, rows)
        gas, totals, places = np.zeros(len(rows), PARTICLE), np.zeros(1, TOTALS), placed(job, rows)
        for name in places.dtype.names or ():
            gas[name] = places[name]
        totals["surplus"], own = gas["side"].sum(), len(self.setup.variant.own_counts)
        return {"gas": gas, "totals": totals, "burnt": np.zeros(0)} | ({"loop": np.zeros(own, np.int64)} if own else {})

    def _reaches(self, job: np.ndarray, stop: float) -> bool:
        """Go towards a time or a number of events."""
        until, last_event = (math.inf, int(stop)) if self.by_events else (float(stop), NO_LIMIT)
        gas, totals, loop = self.state["gas"], self.state["totals"], self.state.get("loop", NO_LOOP)
        before, budget = totals["now"][0], max(SLICE, gas.size // 2)
        reached = run(self.setup.geometry.reference_walls, job, gas, totals, loop, until, last_event, budget)
        self.stalled = 0 if reached or totals["now"][0] > before else self.stalled + 1
        if self.stalled > MOST_STALLED:
            raise BackendError(
                f"in realization {job['realization'][0]}, a particle bounces without end in a closed gap"
            )
        return reached

    def advance(self) -> bool:
        k, job = self.current, self.jobs[self.current : self.current + 1]
        state = self.state = self.state or self._begin(job)
        samples, t_burn, t_end = job["samples"][0], job["t_burn"][0], job["t_end"][0]
        sample, snapshot = t_end * (self.sampled / (samples - 1)), self.snapshots.next_time(k)
        if (
            not self.by_events
            and self.sampled % (samples - 1)
            and abs(sample - t_burn) < SAMPLE_SLACK * t_end / samples
        ):
            sample = t_burn  # so that counts and rates agree on a look at that instant
        burn = math.inf if state["burnt"].size else t_burn
        if self._reaches(job, stop := min(burn, snapshot, sample)):
            if stop == burn:
                state["burnt"] = _sums(state)
            elif stop == snapshot:
                self.snapshots.take(k, _counts(state))[:] = _positions(job[0], state["gas"], stop)
            else:
                self.rows["n_left"][k, self.sampled] = (job["n"][0] - state["totals"]["surplus"][0]) // 2
                self.counts[k, self.sampled] = _counts(state)[: self.counts.shape[2]]
                self.sampled += 1
        if self.sampled == samples:
            self._finish(job[0], state)
        return self.current < self.jobs.size

    def _finish(self, job: np.void, state: State) -> None:
        window, *sums = _sums(state) - state["burnt"]
        with np.errstate(invalid="ignore", divide="ignore"):  # a window of events can take no time
            values = np.divide(sums, window * np.array([job["n"]] * 2 + [job["radius"]] * (len(sums) - 2)))
        times = np.array([state["burnt"][0], state["totals"]["now"][0]]) * job["radius"]
        self.rows[self.current] = (
            *values,
            *(times if self.by_events else ()),
            self.rows["n_left"][self.current].copy(),
        )
        self.current, self.state = self.current + 1, {}

    def progress(self) -> float:
        return self.current + (self.sampled / self.jobs["samples"][0] if self.state else 0.0)

    def outcome(self) -> Outcome:
        k, paused = self.current, {}
        if self.state:
            paused[k] = self.state | {"n_left": self.rows["n_left"][k, : self.sampled]} | self.snapshots.saved(k)
            paused[k] |= {"counts": self.counts[k, : self.sampled].ravel()} if self.setup.save_at.counts else {}
        counts = dict(zip(COUNTS, np.moveaxis(self.counts[:k], 2, 0), strict=False))
        return Outcome(np.arange(k), self.rows[:k], paused, self.snapshots.recording(np.arange(k)) | counts)


@compiling()
def prepare(setup: Setup) -> None:
    gas = np.zeros(1, PARTICLE)
    gas["in_channel"] = IN_GATE
    run(setup.geometry.reference_walls, np.zeros(1, JOB), gas, np.zeros(1, TOTALS), NO_LOOP, 0.0, 0, 0)
