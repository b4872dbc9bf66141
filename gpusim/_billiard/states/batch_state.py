"""What the hosts of the two stepped engines share: the records of a batch, from its starts to its results."""

import numpy as np

from ..._base.checks import BackendError
from ..._base.engine import Outcome, Recording, State
from ..layout import (
    ALL_VISITS,
    COLUMNS,
    COUNT_ROWS,
    CROSSED,
    EXIT_COLUMNS,
    FAULTS,
    GATE_URN,
    GIVEN,
    NET,
    REVERSED,
    RUNNING,
    SECOND_CROSSED,
    URN,
    padded_size,
)
from ..observables import Sums
from ..planning import window_ticks
from ..speeds import adapt_job
from .outcomes import evaluate
from .setup import Setup
from .snapshots import Snapshots
from .starts import Start, given_rows, reverse_overfull, start_of, start_speeds
from .stored import copy_by_name, restored_accumulators
from .urn_sums import energy_sums, set_first_sums
from .visit_log import VisitLog

# Stored files know the accumulators and the changes of the contents of a paused job by these names.
STORED_ACCUMULATORS, STORED_CONTENT_CHANGE = "ledger", "flux"


def raise_faults(accumulators: np.ndarray, realizations: np.ndarray | None = None) -> None:
    """Raise a BackendError if any status is a fault. Without the numbers of `realizations`, these are replicas."""
    faulty = np.flatnonzero(accumulators["status"] > RUNNING)
    if faulty.size:
        k = faulty[0]
        where = "one of the replicas" if realizations is None else f"realization {realizations[k]}"
        raise BackendError(f"in {where}, {FAULTS[accumulators['status'][k]]}")


class BatchState:
    """The records of a batch of jobs. Jobs are named by their place `k` in the batch.

    The engine runs `jobs`, and keeps these arrays, which all run over the jobs first, up to date:

    - `accumulators`;
    - `content_change`, the change of N_L since the sample before. A network has the change of each urn there, over
      (sample, urn) with the job's own number of urns. The engines leave sample 0 alone;
    - `counts`, over (COUNT_ROWS, sample), if they are asked for;
    - `urns`, the URN records of a network or of a variant with speeds;
    - `net_crossings`, for each channel of a network.

    `saved` holds a state for each job that does not begin from a random start. That is a given start, or what `paused`
    or `continuation` has returned.
    """

    def __init__(self, setup: Setup, jobs: np.ndarray, saved: dict[int, State]) -> None:
        variant = setup.variant
        self.setup, self.jobs, self.saved = setup, jobs.copy(), saved
        self.samples = int(jobs["samples"][0])
        most_urns, most_channels = int(jobs["urns"].max()), int(jobs["gates"].max()) // 2

        self.accumulators = variant.new_accumulators(jobs.size)
        self.content_change = np.zeros((jobs.size, self.samples * (most_urns if variant.is_network else 1)), np.int32)
        self.counts = np.zeros((jobs.size, COUNT_ROWS * self.samples if setup.save_at.counts else 0), np.int64)
        self.urns = np.zeros((jobs.size, most_urns if variant.has_urn_records else 0), URN)
        self.net_crossings = np.zeros((jobs.size, most_channels if variant.is_network else 0), np.int64)
        self.snapshots = Snapshots(setup, self.jobs)
        self.log = VisitLog(setup, self.jobs)
        self._start_positions: dict[int, np.ndarray] = {}  # Only the jobs that have snapshots to come are here.

        for k, state in saved.items():
            if k < jobs.size and STORED_ACCUMULATORS in state:
                self._restore(k, state)
        if variant.speeds:
            for k in range(jobs.size):
                adapt_job(self.jobs[k : k + 1], self._speeds(k))

    # ---- Beginning a job ----

    @property
    def engines_draw_starts(self) -> bool:
        """Whether a job that has nothing saved can run without a call of `begin`."""
        return self.setup.geometry.drawn_by_engines and not self.setup.save_at.times and not self.setup.variant.speeds

    def begin(self, k: int) -> np.ndarray | None:
        """Make the job's records ready. Return the state that the engine is to load, or None if it is to draw one."""
        saved = self.saved.get(k, {})
        if STORED_ACCUMULATORS in saved:
            return self._resume(k, saved)
        if "state" in saved:
            return self._begin_next_leg(k, saved["state"])
        if self.engines_draw_starts and "start" not in saved:
            return None
        return self._begin_from_start(k, given_rows(self.setup, saved))

    def saved_exits(self, k: int) -> np.ndarray | float:
        """Return what to fill the job's exits with. NaN says that a particle has not left a channel yet."""
        return self.saved.get(k, {}).get("exits", np.nan)

    def _speeds(self, k: int) -> np.ndarray:
        """Return the speeds of the job's particles."""
        saved, job = self.saved.get(k, {}), self.jobs[k : k + 1]
        if "state" in saved and self.setup.variant.speeds:
            return self._by_column(saved["state"])[-1, : job["n"][0]].copy()
        return start_speeds(self.setup, job, given_rows(self.setup, saved))

    def _by_column(self, state: np.ndarray) -> np.ndarray:
        return state.reshape(self.setup.variant.columns, -1)

    def _restore(self, k: int, saved: State) -> None:
        """Take back the records of a paused job."""
        self.accumulators[k] = restored_accumulators(self.setup.variant, saved[STORED_ACCUMULATORS])[0]
        for records, name in (
            (self.content_change, STORED_CONTENT_CHANGE),
            (self.counts, "counts"),
            (self.net_crossings, "net_crossings"),
        ):
            if name in saved:
                records[k, : saved[name].size] = saved[name]
        if "urns" in saved:
            copy_by_name(saved["urns"], self.urns[k, : saved["urns"].size])
        if not self.setup.variant.is_network:
            n_left = (self.jobs["n"][k] - self.accumulators["surplus"][k]) // 2
            self.jobs["n_right"][k] = self.jobs["n"][k] - (n_left - self.content_change[k].sum())

    def _resume(self, k: int, saved: State) -> np.ndarray:
        job = self.jobs[k : k + 1]
        if self.setup.variant.logged:
            self.log.begin(k, self._speeds(k), saved)
        if self.setup.save_at.times:
            self.snapshots.restore(k, saved)
            start = start_of(self.setup, job, given_rows(self.setup, saved))
            positions = self.setup.geometry.positions(job, start.unit_rows)
            reverse_overfull(self.setup, job, positions, start.speeds)
            self._start_positions[k] = positions
            self._stop_at_next_snapshot(k)
        return saved["state"]

    def _begin_next_leg(self, k: int, state: np.ndarray) -> np.ndarray:
        """Begin from the state in which an earlier job has ended."""
        job = self.jobs[k : k + 1]
        by_column = self._by_column(state)[:, : job["n"][0]]
        if self.setup.variant.is_network:
            gates = by_column[COLUMNS].astype(np.int64)
        else:
            gates = np.where(np.signbit(by_column[1]), 0, 1)
        self._set_first_values(k, gates, self._speeds(k))
        self.accumulators["status"][k] = RUNNING
        return state

    def _begin_from_start(self, k: int, given: np.ndarray | None) -> np.ndarray | None:
        setup, job = self.setup, self.jobs[k : k + 1]
        start = start_of(setup, job, given)
        positions = setup.geometry.positions(job, start.unit_rows)
        self.log.begin(k, start.speeds, {})
        self._count_first_reversals(k, reverse_overfull(setup, job, positions, start.speeds))
        if setup.save_at.times:
            self.snapshots.add_start(k, start.rows)
            self._start_positions[k] = positions
            self._stop_at_next_snapshot(k)

        as_engines_draw = given is None and setup.geometry.drawn_by_engines
        if as_engines_draw and not setup.variant.speeds:
            return None
        self._set_first_values(k, positions["gate"], start.speeds)
        self.accumulators["status"][k] = GIVEN
        return self._given_state(job, start, None if as_engines_draw else positions)

    def _given_state(self, job: np.ndarray, start: Start, positions: np.ndarray | None) -> np.ndarray:
        """Return the state that hands a start to an engine.

        Without `positions`, the state is just as the engine would have drawn it, so that a seed keeps its bits.
        """
        n, has_speeds = start.speeds.size, self.setup.variant.speeds
        state = np.zeros(self.setup.variant.columns * padded_size(n))
        by_column = self._by_column(state)
        if positions is None:
            by_column[0, n:] = np.inf
            by_column[2:COLUMNS].reshape(-1, 4)[:n] = start.unit_rows
        else:
            job["unit"] = 1.0  # So a particle at a mouth is there exactly.
            self.setup.geometry.hand_over(job, positions, by_column[:-1].ravel() if has_speeds else state)
        if has_speeds:
            by_column[0, :n] /= start.speeds
            by_column[-1] = 1.0
            by_column[-1, :n] = start.speeds
        return state

    def _count_first_reversals(self, k: int, visits: np.ndarray) -> None:
        """Count and log the reversals at t = 0 that have ended these visits."""
        if not visits.size:
            return
        reversals = np.unique(visits["gate"]).size
        if self.setup.save_at.counts:
            self.counts[k, REVERSED * self.samples + 1] = reversals
        if self.jobs["t_burn"][k] == 0:
            self.accumulators["reversals"][k] = reversals
            if self.jobs["log"][k] == ALL_VISITS:
                self.log.add(k, visits)

    def _set_first_values(self, k: int, gates: np.ndarray, speeds: np.ndarray) -> None:
        """Set the records that depend on the start, in which each particle is in the urn of one of these gates."""
        job, accumulators = self.jobs[k : k + 1], self.accumulators[k]
        n, urn_count = gates.size, int(job["urns"][0])
        urn_of_particle = self.setup.geometry.gates(job)[gates, GATE_URN]
        contents = np.bincount(urn_of_particle, minlength=urn_count)
        job["n_right"] = contents[-1]
        if self.setup.variant.is_network:
            self.content_change[k, :urn_count] = contents
            accumulators["deviation"] = np.abs(urn_count * contents - n).sum()
            accumulators["absolute_sum"] = accumulators["deviation"] * window_ticks(job)[0]
        else:
            accumulators["surplus"] = contents[1] - contents[0]
        if self.setup.variant.has_urn_records:
            set_first_sums(self.urns[k, :urn_count], job, urn_of_particle, speeds)

    # ---- While a job runs ----

    def add_visits(self, k: int, visits: np.ndarray) -> None:
        """Take a copy of the VISIT records in the engine's buffer."""
        self.log.add(k, visits)

    def snapshot_is_due(self, k: int) -> bool:
        accumulators = self.accumulators[k]
        return accumulators["status"] == RUNNING and accumulators["now"] >= self.snapshots.next_time(k)

    def take_snapshot(self, k: int, state: np.ndarray, exits: np.ndarray) -> None:
        """Save the snapshot that is due, from the engine's state and exits."""
        job, accumulators, start = self.jobs[k : k + 1], self.accumulators[k], self._start_positions[k]
        times = np.full(start.size, accumulators["now"])
        if self.setup.variant.speeds:
            # The geometry knows only speed 1, so each particle's times become lengths along its path.
            speeds = self._by_column(state)[-1]
            at_unit_speed = self._by_column(state)[:-1].copy()
            at_unit_speed[0] *= speeds
            exits = exits.copy()
            if exits.size:
                exits[: EXIT_COLUMNS * speeds.size : EXIT_COLUMNS] *= speeds
            speeds = speeds[: start.size]
            gas = self.setup.geometry.locate(job, start, at_unit_speed.ravel(), exits, times * speeds)
            gas[-2:] *= speeds
        else:
            gas = self.setup.geometry.locate(job, start, state, exits, times)
        self.snapshots.add(k, gas, accumulators)
        self._stop_at_next_snapshot(k)

    def _stop_at_next_snapshot(self, k: int) -> None:
        next_time = self.snapshots.next_time(k)
        self.jobs["t_stop"][k] = min(next_time, self.jobs["t_end"][k])
        if next_time == np.inf:
            del self._start_positions[k]

    def progress(self) -> float:
        """Return the work done, in jobs."""
        return float(np.sum(self.accumulators["now"] / self.jobs["t_end"]))

    def ended(self) -> np.ndarray:
        """Return for each job whether it is finished. A fault in any of them is raised."""
        raise_faults(self.accumulators, self.jobs["realization"])
        at_end = (self.accumulators["status"] == RUNNING) & (self.accumulators["now"] >= self.jobs["t_end"])
        return at_end & (self.snapshots.taken == self.snapshots.times.size)

    # ---- Leaving a job ----

    def paused(self, k: int, state: np.ndarray, exits: np.ndarray) -> State:
        """Return all that the job needs to go on, on either stepped engine."""
        urn_count, channel_count = self.jobs["urns"][k], self.jobs["gates"][k] // 2
        changes = self.samples * urn_count if self.setup.variant.is_network else self.samples
        parts = {
            STORED_ACCUMULATORS: self.accumulators[k : k + 1].copy(),
            STORED_CONTENT_CHANGE: self.content_change[k, :changes].copy(),
            "state": state,
            "exits": exits,
            "counts": self.counts[k].copy(),
            "urns": self.urns[k, :urn_count].copy(),
            "net_crossings": self.net_crossings[k, :channel_count].copy(),
            "start": self.saved.get(k, {}).get("start", np.zeros(0)),
        }
        in_use = {name: part for name, part in parts.items() if part.size}
        return in_use | self.snapshots.saved(k) | self.log.saved(k)

    def continuation(self, k: int, state: np.ndarray) -> State:
        """Return the state from which another job goes on where this one has ended, with its clock back at 0."""
        state = state.copy()
        self._by_column(state)[0] -= self.accumulators["now"][k]
        return {"state": state}

    def outcome(self, finished: np.ndarray, paused: dict[int, State]) -> Outcome:
        """Return the results of the jobs at the places `finished`, with the states of those that are `paused`."""
        rows, recording = evaluate(self.setup, self._sums(finished), self._contents(finished))
        recording |= self.snapshots.recording(finished) | self.log.recording(finished)
        if self.setup.save_at.counts:
            recording |= self._cumulative_counts(finished)
        return Outcome(finished, rows, paused, recording)

    def _sums(self, finished: np.ndarray) -> Sums:
        jobs, accumulators, urns = self.jobs[finished], self.accumulators[finished], self.urns[finished]
        accumulated = {name: accumulators[name] for name in accumulators.dtype.names or ()}
        accumulated["net_crossings"] = self.net_crossings[finished].T
        accumulated["occupancy_sum"] = urns["occupancy_sum"].T
        if self.setup.speeds:
            accumulated["energy_sum"] = energy_sums(urns, jobs).T
        return Sums(accumulated, jobs, window_ticks(jobs), (jobs["t_end"] - jobs["t_burn"]) * jobs["radius"])

    def _contents(self, finished: np.ndarray) -> np.ndarray:
        """Return the contents over (job, sample, urn). Of two urns, only the left is there."""
        jobs = self.jobs[finished]
        if not self.setup.variant.is_network:
            n_left = (jobs["n"] - jobs["n_right"])[:, None] + self.content_change[finished].cumsum(axis=1)
            return n_left[:, :, None]
        contents = np.zeros((finished.size, self.samples, self.urns.shape[1]), np.int32)
        for place, (k, urn_count) in enumerate(zip(finished, jobs["urns"], strict=True)):
            changes = self.content_change[k, : self.samples * urn_count].reshape(self.samples, urn_count)
            contents[place, :, :urn_count] = changes.cumsum(axis=0)
        return contents

    def _cumulative_counts(self, finished: np.ndarray) -> Recording:
        counts = self.counts[finished].reshape(finished.size, COUNT_ROWS, self.samples).cumsum(axis=2)
        recording = {"crossings": counts[:, CROSSED], "reversals": counts[:, REVERSED]}
        if self.setup.variant.has_second_channel:
            recording["second_crossings"] = counts[:, SECOND_CROSSED]
            recording["net_crossings"] = counts[:, NET]
            # N_L grows by the net passages of the periodic boundary, and falls by those of x = 0.
            recording["net_second_crossings"] = counts[:, NET] + self.content_change[finished].cumsum(axis=1)
        return recording


def fresh_replicas(setup: Setup, job: np.ndarray, n_right: int, streams: np.ndarray) -> BatchState:
    """Return a batch of jobs that take the random starts numbered by `streams`, and end there."""
    jobs = job.repeat(streams.size)
    jobs["n_right"] = n_right
    jobs["realization"] = streams
    jobs["t_end"] = jobs["t_stop"] = 0.0
    return BatchState(setup, jobs, {})
