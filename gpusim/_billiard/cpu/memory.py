"""Names for the memory that a running realization uses: its particles, its outputs, and the lists of one step.

Compiled code passes plain pointers around, which cost no reference counting and no bounds checks. The host keeps the
arrays behind them alive.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._base.jit import inlined
from ..layout import COLUMNS, EXIT_COLUMNS
from .access import pointer
from .lanes import Pointer


class StateArrays(NamedTuple):
    """The arrays in which the host hands one realization's particles to compiled code."""

    state: np.ndarray
    coordinates: np.ndarray  # These are in the precision of the flights. In float64 they are a view of `state`.
    speeds: np.ndarray | None  # This is a view of `state`, in a variant with speeds.
    exits: np.ndarray  # This is empty unless snapshots need the exits.


class OutputArrays(NamedTuple):
    """The arrays that compiled code writes its results to, besides the accumulators."""

    # These two have a row for each job of the batch.
    content_change: np.ndarray
    counts: np.ndarray
    # These belong to a single job, so a variant that has any of them runs one job in each call.
    urns: np.ndarray | None = None
    net_crossings: np.ndarray | None = None
    visits: np.ndarray | None = None


class Walls(NamedTuple):
    """The walls of a `Table`, as shapes/walls.py lays them out. Round urns have none."""

    reals: Pointer
    second_rows: Pointer  # This points one row of four further into `reals`.
    integers: Pointer
    hints: Pointer


class Particles(NamedTuple):
    """The columns of a realization's state, which layout.py describes."""

    entry_time: Pointer
    transit_time: Pointer
    coordinates: Pointer  # Each particle has a row of four, in the precision of the flights.
    gate: Pointer  # Only a network has this column.
    speed: Pointer  # This is None if all speeds are 1.
    # Each particle's last exit from a channel is noted in these if `keeps_exits` is true.
    exits: Pointer
    exit_gate: Pointer
    keeps_exits: bool


class Outputs(NamedTuple):
    """What one realization writes besides its accumulators."""

    # For each sample, this holds the change since the sample before: of N_L, or of each urn's content in a network.
    content_change: Pointer
    counts: Pointer  # The events between samples are counted here if `counted` is true.
    counted: bool
    # Each of these is None in a variant that does not have it.
    urns: Pointer  # These are URN records.
    net_crossings: Pointer  # A network has one count for each channel.
    visits: Pointer  # These are the VISIT records of the log.


class Candidates(NamedTuple):
    """The particles that will enter a gate within the next few steps."""

    particle: Pointer
    entry_time: Pointer
    found: Pointer  # These are the indices, among the candidates, of those that act in this step.


class Groups(NamedTuple):
    """The groups of 64 particles in which the scan has found any, each as a word with one bit for each particle."""

    word: Pointer
    first_particle: Pointer


class Entries(NamedTuple):
    """The particles that act in this step, in the order of their numbers."""

    particle: Pointer
    entry_time: Pointer
    transit_time: Pointer
    gate: Pointer  # Only a network fills this list.
    # The gate count fills these two.
    crossing_time: Pointer  # This is when the particle reaches the middle of the channel, unless it is turned back.
    reversal_time: Pointer  # This is the first reversal of the gate at or after the entry, or ∞ if there is none.


class ByGate(NamedTuple):
    """The indices of the entries, gate after gate. Those of gate g are `entry[first[g]:first[g + 1]]`."""

    first: Pointer
    entry: Pointer
    sorted_reversal_time: Pointer  # Each `Gate` uses this list in turn.


class Gate(NamedTuple):
    """The one gate that is being counted."""

    threshold: Any
    size: Any  # This is the number of its entries.
    entries: Pointer  # These are their indices in `Entries`.
    sorted_reversal_time: Pointer  # A rule may collect their reversal times here, in the order of the entry times.


class Sorting(NamedTuple):
    """The lists of sort.py. The last two hold the result."""

    given_time: Pointer  # This and the next are in the order in which the events were given.
    bucket: Pointer
    bucket_size: Pointer
    rough_time: Pointer  # This and the next are ordered by bucket, but not within a bucket.
    rough_order: Pointer
    shift: Pointer  # This is how far each item of the rough order is from its final rank.
    order: Pointer
    values: Pointer


class Departing(NamedTuple):
    """The new state of one tile of particles, on its way from the vector registers to their columns."""

    particle: Pointer
    entry_time: Pointer
    transit_time: Pointer
    gate: Pointer  # In a network, this is the gate that the particle leaves by.
    ports: Pointer  # A network notes here how many ports each urn has, and then by how many each flight moves on.
    crossed: Pointer  # These are the indices of all entries of the step that have crossed so far.


class Crossings(NamedTuple):
    """This step's crossings and passages of the periodic boundary, in no particular order."""

    time: Pointer
    gate: Pointer  # This is the gate that the particle came from. numbering.py explains the numbers.
    particle: Pointer
    index: Pointer  # This is a free list, for the numbers 0, 1, 2, … that a sort of all crossings needs.


class Flying(NamedTuple):
    """The particles that are flying from bounce to bounce in one chamber of a `Table`, each at its last bounce."""

    particle: Pointer
    time: Pointer
    x: Pointer
    y: Pointer
    vx: Pointer
    vy: Pointer
    passed: Pointer  # These particles have gone through the periodic boundary into the other chamber.
    # The others describe the walls that the particles of one tile hit next.
    hit_time: Pointer
    hit_kind: Pointer
    wall_rows: Pointer


class Proposals(NamedTuple):
    """Random starts that are being tried. Each of the four numbers is uniform between 0 and 1."""

    particle: Pointer
    x: Pointer
    y: Pointer
    angle: Pointer
    sign: Pointer
    squared_radius: Pointer


class WorkSpace(NamedTuple):
    """All lists of a step. Views that are never in use at the same time share their buffers."""

    candidates: Candidates
    groups: Groups
    entries: Entries
    by_gate: ByGate
    sorting: Sorting
    reversals: Pointer  # These are the times of this step's reversals.
    departing: Departing
    crossings: Crossings
    flying: Flying
    proposals: Proposals


REAL_BUFFERS = 11
INTEGER_BUFFERS = 11
# Vector loops run up to 256 items past the end of a list. The other 48 put the buffers into different cache sets.
MARGIN = 256 + 48
LARGEST_TILE = 64
CACHE_LINE = 64  # This is in bytes.


def aligned(size: int, dtype: type = np.float64) -> np.ndarray:
    """Return an array of zeros that starts on a cache line."""
    length = size * np.dtype(dtype).itemsize
    raw = np.zeros(length + CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % CACHE_LINE
    return raw[start : start + length].view(dtype)


def work_buffers(capacity: int, gates: int = 2) -> tuple[np.ndarray, ...]:
    """Allocate the arrays behind a `WorkSpace` whose lists hold `capacity` items, for at most so many gates."""
    size = capacity + MARGIN
    reals = aligned(REAL_BUFFERS * size)
    integers = aligned(INTEGER_BUFFERS * size, np.int32)
    words = aligned(capacity // 64 + 1, np.int64)
    return reals, integers, words, aligned(gates + 2, np.int32)


@inlined
def work_space_in(reals: np.ndarray, integers: np.ndarray, words: np.ndarray, gates: np.ndarray) -> WorkSpace:
    """Return the named views of the arrays from `work_buffers`."""
    size = reals.size // REAL_BUFFERS
    # These lists last through several stages, so each has a buffer of its own.
    candidates = Candidates(particle=pointer(integers, 0), entry_time=pointer(reals, 0), found=pointer(integers, size))
    entries = Entries(
        particle=pointer(integers, 2 * size),
        entry_time=pointer(reals, size),
        transit_time=pointer(reals, 2 * size),
        gate=pointer(integers, 10 * size),
        crossing_time=pointer(reals, 6 * size),
        reversal_time=pointer(reals, 3 * size),
    )
    reversals = pointer(reals, 4 * size)
    crossing_time = pointer(reals, 5 * size)
    crossing_gate = pointer(integers, 3 * size)
    crossing_particle = pointer(integers, 4 * size)

    # These buffers are free whenever a stage begins.
    real0 = pointer(reals, 7 * size)
    real1 = pointer(reals, 8 * size)
    real2 = pointer(reals, 9 * size)
    real3 = pointer(reals, 10 * size)
    integer0 = pointer(integers, 5 * size)
    integer1 = pointer(integers, 6 * size)
    integer2 = pointer(integers, 7 * size)
    integer3 = pointer(integers, 8 * size)
    integer4 = pointer(integers, 9 * size)
    # Starts and flights come before the gate count, so they can also borrow the buffers that it fills.
    real4 = entries.crossing_time
    hit_kind = pointer(reals, 4 * size + LARGEST_TILE)

    return WorkSpace(
        candidates=candidates,
        groups=Groups(word=pointer(words, 0), first_particle=integer0),
        entries=entries,
        by_gate=ByGate(first=pointer(gates, 0), entry=integer4, sorted_reversal_time=real0),
        sorting=Sorting(
            given_time=real1,
            bucket=integer0,
            bucket_size=integer1,
            rough_time=real0,
            rough_order=integer2,
            shift=integer0,
            order=integer3,
            values=real1,
        ),
        reversals=reversals,
        departing=Departing(
            particle=integer0, entry_time=real0, transit_time=real1, gate=integer2, ports=integer3, crossed=integer1
        ),
        crossings=Crossings(time=crossing_time, gate=crossing_gate, particle=crossing_particle, index=integer4),
        flying=Flying(
            particle=integer0,
            time=real0,
            x=real1,
            y=real2,
            vx=real3,
            vy=real4,
            passed=integer1,
            hit_time=reversals,
            hit_kind=hit_kind,
            wall_rows=integer2,
        ),
        proposals=Proposals(particle=integer0, x=real0, y=real1, angle=real2, sign=real3, squared_radius=real4),
    )


@inlined
def particles_in(arrays: StateArrays) -> Particles:
    """Return pointers to the columns of a state."""
    padded_size = arrays.coordinates.size // 4
    return Particles(
        entry_time=pointer(arrays.state, 0),
        transit_time=pointer(arrays.state, padded_size),
        coordinates=pointer(arrays.coordinates, 0),
        gate=pointer(arrays.state, COLUMNS * padded_size),
        speed=pointer(arrays.speeds, 0),
        exits=pointer(arrays.exits, 0),
        exit_gate=pointer(arrays.exits, EXIT_COLUMNS * padded_size),
        keeps_exits=arrays.exits.size > 0,
    )


@inlined
def walls_in(arrays: Any) -> Walls:
    """Return pointers to a geometry's three arrays."""
    reals, integers, hints = arrays
    return Walls(pointer(reals, 0), pointer(reals, 4), pointer(integers, 0), pointer(hints, 0))


@inlined
def outputs_in(arrays: OutputArrays, job_index: int) -> Outputs:
    """Return pointers to one job's outputs."""
    return Outputs(
        content_change=pointer(arrays.content_change, job_index * arrays.content_change.shape[1]),
        counts=pointer(arrays.counts, job_index * arrays.counts.shape[1]),
        counted=arrays.counts.size > 0,
        urns=pointer(arrays.urns, 0),
        net_crossings=pointer(arrays.net_crossings, 0),
        visits=pointer(arrays.visits, 0),
    )
