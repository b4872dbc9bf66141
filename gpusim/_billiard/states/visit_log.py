"""The log of gate visits of one batch, on any engine: from the engines' VISIT records to the variables of a result."""

from collections import defaultdict

import numpy as np

from ..._base.engine import Recording, State
from ..._base.jit import compiled, inlined
from ..layout import BOUNDARY_GATE, VISIT
from .setup import Setup

# These are the variables of the log, with their long names, in the order in which `_write_columns` fills them.
LOG_VARIABLES = {
    "visit_start": "time at which the particle entered the gate",
    "visit_end": "time at which the particle crossed or was turned back",
    "visit_particle": "particle that made the visit",
    "visit_gate": "gate that was visited",
    "visit_crossed": "1 if the particle crossed, and 0 if it was turned back",
    "visit_vx": "velocity at the entry, along the gate towards the middle of its channel",
    "visit_vy": "velocity at the entry, across the gate",
}


class VisitLog:
    """The visits that each job of a batch has logged so far. Jobs are named by their place `k` in the batch."""

    def __init__(self, setup: Setup, jobs: np.ndarray) -> None:
        self.setup, self.jobs = setup, jobs
        self.chosen = np.array(setup.save_at.particles, np.int32)
        self.parts: dict[int, list[np.ndarray]] = defaultdict(list)
        self.speeds: dict[int, np.ndarray] = {}

    def begin(self, k: int, speeds: np.ndarray, saved: State) -> None:
        """Note the speeds of the job's particles, and take back the visits of a paused job."""
        if self.setup.save_at.visits:
            self.speeds[k] = speeds
            if "visits" in saved:
                self.parts[k] = [saved["visits"]]

    def add(self, k: int, visits: np.ndarray) -> None:
        """Keep a copy of these VISIT records, if they are of the chosen particles.

        They may be in any order, but none may end before a visit that was added earlier.
        """
        if self.chosen.size:
            visits = visits[np.isin(visits["particle"], self.chosen)]
        if visits.size and self.setup.save_at.visits:
            self.parts[k].append(_in_order(visits))

    def saved(self, k: int) -> State:
        """Return the part of a paused job's state that holds its log."""
        if not self.setup.save_at.visits:
            return {}
        return {"visits": np.concatenate([np.zeros(0, VISIT), *self.parts[k]])}

    def recording(self, finished: np.ndarray) -> Recording:
        """Return the logs of these jobs by variable, over (job, visit) and padded with NaN."""
        if not self.setup.save_at.visits:
            return {}
        lengths = [sum(part.size for part in self.parts[k]) for k in finished.tolist()]
        columns = np.empty((len(LOG_VARIABLES), finished.size, max(lengths, default=0)))
        two_urns = not self.setup.variant.is_network
        for place, k in enumerate(finished.tolist()):
            first = 0
            for part in self.parts[k]:
                _write_columns(part, self.speeds[k], float(self.jobs["radius"][k]), two_urns, columns, place, first)
                first += part.size
            columns[:, place, first:] = np.nan
            _order_ties(columns[:, place, :first], np.cumsum([part.size for part in self.parts[k]])[:-1])
        return dict(zip(LOG_VARIABLES, columns, strict=True))


def _order_ties(columns: np.ndarray, joints: np.ndarray) -> None:
    """Sort by particle the visits that end at one instant and lie on both sides of a joint between two parts."""
    ends, particles = columns[1], columns[2]
    for joint in joints[ends[joints - 1] == ends[joints]] if joints.size else ():
        tied = slice(np.searchsorted(ends, ends[joint], "left"), np.searchsorted(ends, ends[joint], "right"))
        columns[:, tied] = columns[:, tied][:, np.argsort(particles[tied], kind="stable")]


def _in_order(visits: np.ndarray) -> np.ndarray:
    """Return a copy of the visits in the order of their ends, and of their particles where those are equal."""
    ordered = np.empty(visits.size, VISIT)
    if not _bucket_sort(np.require(visits, requirements=["C", "W"]), ordered, np.zeros(visits.size + 1, np.int32)):
        return visits[np.lexsort((visits["particle"], visits["end"]))]
    return ordered


@inlined
def _comes_before(visits: np.ndarray, one: int, other: int) -> bool:
    if visits[one].end == visits[other].end:
        return visits[one].particle < visits[other].particle
    return visits[one].end < visits[other].end


@compiled
def _bucket_sort(visits: np.ndarray, ordered: np.ndarray, edges: np.ndarray) -> bool:
    """Fill `ordered` in linear time, which works as the ends are spread evenly. Return False if they crowd."""
    count = visits.size
    earliest = latest = visits[0].end
    for k in range(count):
        earliest = min(earliest, visits[k].end)
        latest = max(latest, visits[k].end)
    per_time = (count - 1) / (latest - earliest) if latest > earliest else 0.0
    if not per_time < np.inf:
        return False

    # Count the visits in each of `count` equal buckets of time, and list them bucket by bucket.
    for k in range(count):
        edges[np.int64((visits[k].end - earliest) * per_time) + 1] += 1
    for bucket in range(count):
        edges[bucket + 1] += edges[bucket]
    order = np.empty(count, np.int32)
    for k in range(count):
        bucket = np.int64((visits[k].end - earliest) * per_time)
        order[edges[bucket]] = k
        edges[bucket] += 1

    # Insertion finishes the order within each bucket.
    moves_left = 64 * count
    for k in range(1, count):
        visit, place = order[k], k
        while place > 0 and _comes_before(visits, visit, order[place - 1]):
            order[place] = order[place - 1]
            place -= 1
        order[place] = visit
        moves_left -= k - place
        if moves_left < 0:
            return False
    for k in range(count):
        ordered[k] = visits[order[k]]
    return True


@compiled
def _write_columns(
    visits: np.ndarray, speeds: np.ndarray, radius: float, two_urns: bool, columns: np.ndarray, job: int, first: int
) -> None:
    """Write the visits into `columns`, which runs over (variable, job, visit), in the user's units."""
    for k in range(visits.size):
        visit = visits[k]
        gate = max(visit.gate, ~visit.gate)
        speed = speeds[visit.particle]
        # With two urns the engines keep the table's vy. Where a visit heads for −x, its frame is turned by half a turn.
        is_turned = two_urns and (gate == 1 or gate == BOUNDARY_GATE)
        columns[0, job, first + k] = visit.start * radius
        columns[1, job, first + k] = visit.end * radius
        columns[2, job, first + k] = visit.particle
        columns[3, job, first + k] = gate
        columns[4, job, first + k] = visit.gate >= 0
        columns[5, job, first + k] = visit.u * speed
        columns[6, job, first + k] = (-visit.v if is_turned else visit.v) * speed
