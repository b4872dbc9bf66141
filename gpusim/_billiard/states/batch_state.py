"""What the hosts of the two time-stepped engines have in common: a batch's records, from its starts to its rows."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from ..._base.checks import BackendError
from ..._base.engine import Outcome, Recording, State, rows_of
from ..._base.scheme import SaveAt
from ..layout import (
    COLUMNS,
    COUNT_ROWS,
    CROSSED,
    FAULTS,
    GIVEN,
    NET,
    REVERSED,
    RUNNING,
    SECOND_CROSSED,
    Variant,
    slots,
)
from .stored import restored_accumulators

RATES = {
    "crossing_rate": "crossings",
    "reversal_rate": "reversals",
    "current": "passages",
    "second_current": "second_passages",
    "second_crossing_rate": "second_crossings",
}


class Geometry(Protocol):
    """What a kind of table brings to the host. Each `job` is an array of one."""

    walls: tuple[np.ndarray, ...]  # for the stepped engines: of all tables of the run
    reference_walls: Any  # its type chooses the reference engine's code
    drawn_by_engines: bool  # else each start is drawn here and handed over
    needs_exits: bool

    def warn_of_drift(self, model: Any, t_end: float) -> None:
        """If rounding could tell in a run of that length."""

    def draw(self, job: np.ndarray) -> np.ndarray:
        """The rows (x, y, vx, vy) of the job's random start."""

    def bring_inside(self, job: np.ndarray, places: np.ndarray, moved: np.ndarray) -> None:
        """Move those that are outside to the nearest point inside, and note how far."""

    def locate(
        self, job: np.ndarray, places: np.ndarray, state: np.ndarray, exits: np.ndarray, time: float, gas: np.ndarray
    ) -> None:
        """Fill `gas`, over ([x, y, vx, vy], particle), from the start and the engine's state at `time`."""


class Setup(NamedTuple):
    """What all jobs of a run share."""

    variant: Variant
    geometry: Geometry
    save_at: SaveAt = SaveAt()
    totals: bool = False  # whether each snapshot also notes the ledger's counts

    @property
    def traced(self) -> bool:
        return bool(self.save_at.times) and self.geometry.needs_exits

    @property
    def count_names(self) -> tuple[str, ...]:
        return "crossings", "reversals", *self.variant.own_counts


class Snapshots:
    """Of one batch, on any engine."""

    def __init__(self, setup: Setup, jobs: np.ndarray) -> None:
        self.times, self.jobs = np.array(setup.save_at.times, float), jobs
        self.taken = np.zeros(jobs.size, np.int64)
        self.gas = np.full((4, jobs.size, self.times.size, jobs["n"].max(initial=0)), np.nan)
        self.totals = np.zeros((jobs.size, self.times.size, len(setup.count_names) * setup.totals), np.int64)

    def next_time(self, k: int) -> float:
        """In the table's units; ∞ after the last."""
        if self.taken[k] == self.times.size:
            return np.inf
        return min(self.times[self.taken[k]] / self.jobs["radius"][k], self.jobs["t_end"][k])

    def take(self, k: int, totals: list[int]) -> np.ndarray:
        """Returns the next one, to be filled."""
        self.totals[k, self.taken[k]] = totals[: self.totals.shape[2]]
        self.taken[k] += 1
        return self.gas[:, k, self.taken[k] - 1, : self.jobs["n"][k]]

    def begin(self, k: int, saved: State, rows: np.ndarray) -> None:
        if "snapshots" in saved:
            earlier = saved["snapshots"].reshape(4, -1, self.jobs["n"][k])
            self.gas[:, k, : earlier.shape[1], : earlier.shape[2]], self.taken[k] = earlier, earlier.shape[1]
        elif self.next_time(k) == 0:
            self.take(k, [0] * self.totals.shape[2])[:] = rows.T

    def saved(self, k: int) -> State:
        return {"snapshots": self.gas[:, k, : self.taken[k], : self.jobs["n"][k]].flatten()} if self.times.size else {}

    def recording(self, ended: np.ndarray) -> Recording:
        gas = self.gas if ended.size == self.jobs.size else self.gas[:, ended]
        found = dict(zip(("x", "y", "vx", "vy"), gas, strict=True)) if self.times.size else {}
        return found | ({"totals": self.totals[ended]} if self.totals.size else {})


def raise_faults(batch_accumulators: np.ndarray, realizations: np.ndarray | None = None) -> None:
    for k in np.flatnonzero(batch_accumulators["status"] > RUNNING):
        where = "one of the copies" if realizations is None else f"realization {realizations[k]}"
        raise BackendError(f"in {where}, {FAULTS[batch_accumulators['status'][k]]}")


def given_state(setup: Setup, job: np.ndarray, places: np.ndarray) -> np.ndarray:
    from .places import SLOWEST, hand_over

    hand_over(job, places, SLOWEST[setup.variant.precision], state := np.empty(COLUMNS * slots(places.size)))
    return state


class BatchState:
    """The engine runs `jobs`, and keeps `batch_accumulators`, `content_change` and `counts` up to date."""

    def __init__(self, setup: Setup, jobs: np.ndarray, saved: dict[int, State]) -> None:
        self.setup, self.jobs, self.saved = setup, jobs.copy(), saved
        self.batch_accumulators = setup.variant.new_accumulators(jobs.size)
        samples = int(jobs["samples"][0])
        self.content_change = np.zeros((jobs.size, samples), np.int32)
        self.counts = np.zeros((jobs.size, COUNT_ROWS * samples * setup.save_at.counts), np.int64)
        self.snapshots = Snapshots(setup, self.jobs)
        self.places: dict[int, np.ndarray] = {}  # the starts of those that have snapshots to come
        for k, state in ((k, state) for k, state in saved.items() if "ledger" in state and k < jobs.size):
            self.batch_accumulators[k], self.content_change[k], self.counts[k] = (
                restored_accumulators(setup.variant, state["ledger"])[0],
                state["flux"],
                state.get("counts", 0),
            )

    def is_plain(self) -> bool:
        """Whether a job that has nothing saved needs no `begin`."""
        return self.setup.geometry.drawn_by_engines and not self.setup.save_at.times

    def begin(self, k: int) -> np.ndarray | None:
        """The state to load, unless the engine is to draw the start."""
        saved, job, accumulators, setup = (
            self.saved.get(k, {}),
            self.jobs[k : k + 1],
            self.batch_accumulators[k],
            self.setup,
        )
        if self.is_plain() and "start" not in saved:
            return saved.get("state")
        from .places import placed, turn_overfull

        rows = saved["start"].reshape(-1, 4) if "start" in saved else setup.geometry.draw(job)
        reversals = turn_overfull(job, places := placed(job, rows))
        job["n_right"] = np.count_nonzero(places["side"] > 0)
        if setup.save_at.times:
            self.snapshots.begin(k, saved, rows)
            self.places[k], job["t_stop"] = places, min(self.snapshots.next_time(k), job["t_end"][0])
        if "state" in saved or ("start" not in saved and setup.geometry.drawn_by_engines):
            return saved.get("state")
        job["unit"], accumulators["status"], accumulators["surplus"] = 1.0, GIVEN, 2 * job["n_right"][0] - places.size
        accumulators["reversals"] = reversals * (job["t_burn"][0] == 0)
        if setup.save_at.counts:
            self.counts[k, REVERSED * self.content_change.shape[1] + 1] = reversals
        return given_state(setup, job, places)

    def is_due(self, k: int) -> bool:
        return self.batch_accumulators["status"][k] == RUNNING and self.batch_accumulators["now"][
            k
        ] >= self.snapshots.next_time(k)

    def take_snapshot(self, k: int, state: np.ndarray, exits: np.ndarray) -> None:
        job, accumulators = self.jobs[k : k + 1], self.batch_accumulators[k]
        gas = self.snapshots.take(k, [accumulators[name] for name in self.setup.count_names])
        self.setup.geometry.locate(job, self.places[k], state, exits, float(accumulators["now"]), gas)
        job["t_stop"] = min(self.snapshots.next_time(k), job["t_end"][0])
        if self.snapshots.next_time(k) == np.inf:
            del self.places[k]

    def ended(self) -> np.ndarray:
        """Which jobs are done. A fault in any of them is raised."""
        raise_faults(self.batch_accumulators, self.jobs["realization"])
        arrived = (self.batch_accumulators["status"] == RUNNING) & (
            self.batch_accumulators["now"] >= self.jobs["t_end"]
        )
        return arrived & (self.snapshots.taken == self.snapshots.times.size)

    def progress(self) -> float:
        return float(np.sum(self.batch_accumulators["now"] / self.jobs["t_end"]))

    def paused(self, k: int, state: np.ndarray, exits: np.ndarray) -> State:
        found = {
            "ledger": self.batch_accumulators[k : k + 1].copy(),
            "flux": self.content_change[k].copy(),
            "state": state,
        }
        more = {"counts": self.counts[k].copy(), "exits": exits, "start": self.saved.get(k, {}).get("start", exits[:0])}
        return found | {name: part for name, part in more.items() if part.size} | self.snapshots.saved(k)

    def _counted(self, ended: np.ndarray) -> Recording:
        counts = self.counts[ended].reshape(ended.size, COUNT_ROWS, self.content_change.shape[1]).cumsum(axis=2)
        found = {"crossings": counts[:, CROSSED], "reversals": counts[:, REVERSED]}
        if self.setup.variant.own_counts:  # N_L grows by the seam's net passages, and falls by those of x = 0
            found |= {"second_crossings": counts[:, SECOND_CROSSED], "net_crossings": counts[:, NET]}
            found["net_second_crossings"] = counts[:, NET] + self.content_change[ended].cumsum(axis=1)
        return found

    def outcome(self, ended: np.ndarray, paused: dict[int, State]) -> Outcome:
        jobs, batch_accumulators = self.jobs[ended], self.batch_accumulators[ended]
        window = jobs["t_end"] - jobs["t_burn"]
        whole = (window * jobs["tick_rate"]).astype(np.int64) * jobs["n"]
        columns = {
            "chi": batch_accumulators["absolute_sum"] / whole,
            "imbalance": batch_accumulators["signed_sum"] / whole,
        }
        for rate, count in RATES.items():
            if count in self.setup.count_names:
                columns[rate] = batch_accumulators[count] / (window * jobs["radius"])
        rows = rows_of(columns, (jobs["n"] - jobs["n_right"])[:, None] + self.content_change[ended].cumsum(axis=1))
        return Outcome(
            ended, rows, paused, self.snapshots.recording(ended) | (self._counted(ended) if self.counts.size else {})
        )


def fresh_replicas(setup: Setup, job: np.ndarray, n_right: int, streams: np.ndarray) -> BatchState:
    """Of copies that take their starts, and end there."""
    jobs = job.repeat(streams.size)
    jobs["n_right"], jobs["realization"], jobs["t_end"], jobs["t_stop"] = n_right, streams, 0.0, 0.0
    return BatchState(setup, jobs, {})
