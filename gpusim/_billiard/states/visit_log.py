"""The log of gate visits of one batch, on any engine: from the engines' VISIT records to the variables of a result."""

from collections import defaultdict
from typing import Any

import numpy as np

from ..._base import machine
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
# The log's parts are cut from blocks of up to this many records. NumPy asks the system for large pages for an array of
# several megabytes, and touching fresh small pages would cost as much as the simulation.
LARGEST_BLOCK = 2**19
BYTES_PER_VISIT = VISIT.itemsize + 8 * len(LOG_VARIABLES)  # When a job ends, its records and its variables both exist.
FEW_VISITS = 10_000  # Asking for the limit of the memory takes half a millisecond, which so small a log is spared.


class VisitLog:
    """The visits that each job of a batch has logged so far. Jobs are named by their place `k` in the batch."""

    def __init__(self, setup: Setup, jobs: np.ndarray) -> None:
        self.setup, self.jobs = setup, jobs
        self.chosen = np.array(setup.save_at.particles, np.int32)
        self.parts: dict[int, list[np.ndarray]] = defaultdict(list)
        self.speeds: dict[int, np.ndarray] = {}
        self._unused = np.empty(0, VISIT)  # This is the rest of the latest block.
        self._block_size = 0
        self._count = 0  # This is the number of visits of all jobs together.
        self._next_check = FEW_VISITS

    def begin(self, k: int, speeds: np.ndarray, saved: State) -> None:
        """Note the speeds of the job's particles, and take back the visits of a paused job."""
        if self.setup.save_at.visits:
            self.speeds[k] = speeds
            if len(saved.get("visits", ())):
                self.parts[k] = [saved["visits"]]
                self._count += saved["visits"].size

    def add(self, k: int, visits: np.ndarray) -> None:
        """Keep a copy of these VISIT records, if they are of the chosen particles.

        They may be in any order, but none may end before a visit that was added earlier.
        """
        if self.chosen.size:
            visits = visits[np.isin(visits["particle"], self.chosen)]
        if not visits.size or not self.setup.save_at.visits:
            return
        self._count += visits.size
        if self._count > self._next_check:
            self._check_memory(k)
        parts = self.parts[k]
        ordered = _in_order(visits, self._new_part(visits.size))
        while parts and parts[-1]["end"][-1] == ordered["end"][0]:  # Visits that end together must be sorted together.
            ordered = _in_order(np.concatenate([parts.pop(), ordered]))
        parts.append(ordered)

    def _check_memory(self, k: int) -> None:
        """End the run with a MemoryError if its log can no longer become a result, before the system kills it."""
        limit = machine.memory()
        if self._count * BYTES_PER_VISIT > limit:
            raise MemoryError(
                f"the log has outgrown the memory in realization {self.jobs['realization'][k]}: {self._count:,} visits "
                f"need more than the {limit / 1e9:.3g} GB that this process may use; "
                "log fewer particles or a shorter window"
            )
        self._next_check = int(min(2 * self._count, limit / BYTES_PER_VISIT))

    def _new_part(self, size: int) -> np.ndarray:
        """Return space for so many records, from the latest block or from a new and larger one."""
        if self._unused.size < size:
            self._block_size = max(size, min(16 * self._block_size, LARGEST_BLOCK))
            self._unused = np.empty(self._block_size, VISIT)
        part = self._unused[:size]
        self._unused = self._unused[size:]
        return part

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
        columns = [np.empty((finished.size, max(lengths, default=0))) for _ in LOG_VARIABLES]
        two_urns = not self.setup.variant.is_network
        for place, k in enumerate(finished.tolist()):
            first = 0
            for part in self.parts[k]:
                targets = tuple(column[place, first : first + part.size] for column in columns)
                _write_columns(part, self.speeds[k], float(self.jobs["radius"][k]), two_urns, targets)
                first += part.size
            for column in columns:
                column[place, first:] = np.nan
        return dict(zip(LOG_VARIABLES, columns, strict=True))


def _in_order(visits: np.ndarray, ordered: np.ndarray | None = None) -> np.ndarray:
    """Return a copy of the visits in the order of their ends, and of their particles where those are equal.

    The copy is made in `ordered`, if that is given.
    """
    if ordered is None:
        ordered = np.empty(visits.size, VISIT)
    if not _bucket_sort(np.require(visits, requirements=["C", "W"]), ordered, np.zeros(visits.size + 1, np.int32)):
        ordered[:] = visits[np.lexsort((visits["particle"], visits["end"]))]
    return ordered


@inlined
def _comes_before(one: Any, other: Any) -> bool:
    # `or` and `and` would branch, and which ends are equal is hard to predict.
    return (one.end < other.end) | ((one.end == other.end) & (one.particle < other.particle))


@compiled
def _bucket_sort(visits: np.ndarray, ordered: np.ndarray, edges: np.ndarray) -> bool:
    """Fill `ordered` in linear time, which works as the ends are spread evenly. Return False if they crowd."""
    count = visits.size
    earliest = latest = visits[0].end
    for visit in visits:
        earliest = visit.end if visit.end < earliest else earliest
        latest = visit.end if visit.end > latest else latest
    per_time = (count - 1) / (latest - earliest) if latest > earliest else 0.0
    if not per_time < np.inf:
        return False

    # Count the visits in each of `count` equal buckets of time, and copy them bucket by bucket. Unsigned indices spare
    # Numba's test for negative ones.
    index: Any = np.uint32
    for visit in visits:
        edges[index((visit.end - earliest) * per_time + 1.0)] += 1
    total = 0
    for bucket in range(count + 1):
        total += edges[bucket]
        edges[bucket] = total
    for visit in visits:
        bucket = index((visit.end - earliest) * per_time + 1.0) - index(1)
        ordered[index(edges[bucket])] = visit
        edges[bucket] += 1

    # Insertion finishes the order within each bucket.
    held = np.empty_like(visits[:1])
    moves_left = 64 * count
    for k in range(1, count):
        if _comes_before(ordered[index(k)], ordered[index(k - 1)]):
            held[0] = ordered[k]
            place = k
            while place > 0 and _comes_before(held[0], ordered[index(place - 1)]):
                ordered[index(place)] = ordered[index(place - 1)]
                place -= 1
            ordered[place] = held[0]
            moves_left -= k - place
            if moves_left < 0:
                return False
    return True


@compiled
def _write_columns(visits: np.ndarray, speeds: np.ndarray, radius: float, two_urns: bool, columns: Any) -> None:
    """Write the visits into one array for each of the LOG_VARIABLES, in the user's units."""
    starts, ends, particles, gates, crossed, vx, vy = columns
    for k in range(visits.size):
        visit = visits[k]
        gate = max(visit.gate, ~visit.gate)
        speed = speeds[visit.particle]
        # With two urns the engines keep the table's vy. Where a visit heads for −x, its frame is turned by half a turn.
        is_turned = two_urns & ((gate == 1) | (gate == BOUNDARY_GATE))
        starts[k] = visit.start * radius
        ends[k] = visit.end * radius
        particles[k] = visit.particle
        gates[k] = gate
        crossed[k] = visit.gate >= 0
        vx[k] = visit.u * speed
        vy[k] = visit.v * speed * (-1.0 if is_turned else 1.0)
