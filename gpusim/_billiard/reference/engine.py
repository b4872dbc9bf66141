"""The host's side of the reference engine. It stops each realization at t_burn, at each sample and at each snapshot."""

import math

import numpy as np

from ..._base.engine import Batch, Outcome, State
from ..._base.jit import compiling
from ..layout import GATE_ROW, JOB, SAMPLE_SLACK, VISIT
from ..observables import COUNT, INTEGRAL, Sums
from ..saved_variables import count_variables
from ..states.outcomes import evaluate
from ..states.setup import Setup
from ..states.snapshots import Snapshots
from ..states.starts import given_rows, start_of
from ..states.visit_log import VisitLog
from .dynamics import run
from .realization import Realization, first_state
from .records import DECLARED, PARTICLE, URN, new_accumulators, restored_state
from .tally import Tally

NO_LAST_EVENT = 2**62
# These are the variables of `counts=True`, each with its accumulator. Only a second channel brings the last three.
COUNTS = {
    "crossings": "crossings",
    "reversals": "reversals",
    "net_crossings": "passages",
    "net_second_crossings": "second_passages",
    "second_crossings": "second_crossings",
}


class ReferenceBatch(Batch):
    """A `Batch` on the reference engine, whose jobs are run one after the other."""

    def __init__(self, setup: Setup, jobs: np.ndarray, paused: dict[int, State]) -> None:
        self.setup, self.jobs, self.saved = setup, jobs.copy(), paused
        self.by_events = "events" in setup.features  # A job's t_burn and t_end then count events.
        self.samples = int(jobs["samples"][0])
        self.current = 0  # This is the first job that is not finished.
        self.realization: Realization | None = None
        self.samples_taken = 0

        most_urns = int(jobs["urns"].max())
        sampled_urns = most_urns if setup.variant.is_network else 1
        self.count_names = [name for name in COUNTS if name in count_variables(setup)] if setup.save_at.counts else []
        self.contents = np.zeros((jobs.size, self.samples, sampled_urns), np.int32)
        self.counts = np.zeros((jobs.size, self.samples, len(self.count_names)), np.int64)
        self.snapshots = Snapshots(setup, self.jobs)
        self.log = VisitLog(setup, self.jobs)

        # These hold what each finished job has accumulated.
        self.at_burn, self.at_end = new_accumulators(jobs.size), new_accumulators(jobs.size)
        self.urns = np.zeros((jobs.size, most_urns), URN)
        self.net_crossings = np.zeros((jobs.size, jobs["gates"].max() // 2), np.int64)

    def _sampled_urns(self, k: int) -> int:
        """Return the number of urns whose contents are sampled. Of two, that is only the left."""
        return int(self.jobs["urns"][k]) if self.setup.variant.is_network else 1

    def _begin(self, k: int) -> Realization:
        saved, job = self.saved.get(k, {}), self.jobs[k : k + 1]
        if "gas" in saved:
            state = restored_state(saved)
            contents = saved["n_left"].reshape(-1, self._sampled_urns(k))
            self.samples_taken = len(contents)
            self.contents[k, : self.samples_taken, : contents.shape[1]] = contents
            self.counts[k, : self.samples_taken].reshape(-1)[:] = saved.get("counts", 0)
            self.snapshots.restore(k, saved)
        else:
            start = start_of(self.setup, job, given_rows(self.setup, saved))
            state = first_state(self.setup, job, start)
            self.samples_taken = 0
            self.snapshots.add_start(k, start.rows)
        self.log.begin(k, state["gas"]["speed"].copy(), saved)
        return Realization(self.setup, job, state)

    def _next_sample(self, job: np.void) -> float:
        """Return when the next sample is due."""
        sample = job["t_end"] * (self.samples_taken / (self.samples - 1))
        is_inner = 0 < self.samples_taken < self.samples - 1
        if is_inner and not self.by_events and abs(sample - job["t_burn"]) < SAMPLE_SLACK * job["t_end"] / self.samples:
            return job["t_burn"]  # So the counts and the rates agree on a gate sample at that instant.
        return sample

    def advance(self) -> bool:
        """Run the current job towards its next stop, and return whether any job is unfinished."""
        k = self.current
        if self.realization is None:
            self.realization = self._begin(k)
        realization = self.realization
        burn = math.inf if realization.is_averaging else self.jobs["t_burn"][k]
        snapshot = self.snapshots.next_time(k)
        stop = min(burn, snapshot, self._next_sample(self.jobs[k]))
        if self.by_events:
            reached = realization.run_towards(math.inf, int(stop))
        else:
            reached = realization.run_towards(float(stop), NO_LAST_EVENT)
        if self.setup.save_at.visits:
            self.log.add(k, realization.take_visits())

        if reached and stop == burn:
            realization.begin_averaging()
        elif reached and stop == snapshot:
            self.snapshots.add(k, realization.rows_now().T, realization.accumulators[0])
        elif reached:
            self._take_sample(k, realization)
        if self.samples_taken == self.samples:
            self._finish(k, realization)
        return self.current < self.jobs.size

    def _take_sample(self, k: int, realization: Realization) -> None:
        urn_count = self._sampled_urns(k)
        self.contents[k, self.samples_taken, :urn_count] = realization.urns["content"][:urn_count]
        self.counts[k, self.samples_taken] = [realization.accumulators[COUNTS[name]][0] for name in self.count_names]
        self.samples_taken += 1

    def _finish(self, k: int, realization: Realization) -> None:
        net_crossings = realization.state["net_crossings"]
        self.at_burn[k] = realization.state["burnt"][0]
        self.at_end[k] = realization.accumulators_now()[0]
        self.urns[k, : realization.urns.size] = realization.urns_now()
        self.net_crossings[k, : net_crossings.size] = net_crossings
        self.jobs["n_right"][k] = self.jobs["n"][k] - self.contents[k, 0, 0]  # A given start has its own.
        self.current += 1
        self.realization = None
        self.samples_taken = 0

    def progress(self) -> float:
        """Return the work done, in jobs."""
        return self.current + self.samples_taken / self.samples

    def outcome(self) -> Outcome:
        """Return the results of the finished jobs, and the state of the one that is under way."""
        k = self.current
        finished = np.arange(k)
        rows, recording = evaluate(self.setup, self._sums(k), self.contents[:k])
        recording |= self.snapshots.recording(finished) | self.log.recording(finished)
        recording |= {name: self.counts[:k, :, column] for column, name in enumerate(self.count_names)}
        paused = {} if self.realization is None else {k: self._paused(k, self.realization)}
        return Outcome(finished, rows, paused, recording)

    def continuations(self) -> dict[int, State]:
        """Return no states, since this engine does not extend its runs. Its scheme refuses `leg_job`."""
        return {}

    def _paused(self, k: int, realization: Realization) -> State:
        taken = slice(self.samples_taken)
        # Stored files know the sampled contents as `n_left`.
        state = realization.state | {"n_left": self.contents[k, taken, : self._sampled_urns(k)].ravel()}
        if self.count_names:
            state["counts"] = self.counts[k, taken].ravel()
        return state | self.snapshots.saved(k) | self.log.saved(k)

    def _sums(self, count: int) -> Sums:
        """Return what the first `count` jobs have accumulated within their windows."""
        jobs, at_burn, at_end = self.jobs[:count], self.at_burn[:count], self.at_end[:count]
        accumulated = {}
        for accumulator in DECLARED:
            name = accumulator.name
            accumulated[name] = at_end[name] - at_burn[name] if accumulator.kind in (COUNT, INTEGRAL) else at_end[name]
        accumulated["window_start"], accumulated["window_end"] = at_burn["now"], at_end["now"]
        accumulated["occupancy_sum"] = self.urns["occupancy_sum"][:count].T
        accumulated["energy_sum"] = self.urns["energy_sum"][:count].T
        accumulated["net_crossings"] = self.net_crossings[:count].T
        window = at_end["now"] - at_burn["now"]
        return Sums(accumulated, jobs, window, window * jobs["radius"])


@compiling()
def prepare(setup: Setup) -> None:
    """Compile the engine for this kind of table, or load it from the cache, by running it on no particles."""
    tally = Tally(new_accumulators(1), np.zeros(0, URN), np.zeros(0, np.int64), np.zeros(0, VISIT), False)
    gates = np.zeros((0, GATE_ROW), np.int32)
    run(setup.geometry.reference_walls, gates, np.zeros(1, JOB), np.zeros(0, PARTICLE), tally, 0.0, 0, 0)
