"""The records and constants that the host and the engines share.

The kernels' structs are generated from these records, and their constants from the upper-case numbers here.
Lengths are in the table's unit, which is the job's `radius`. Times are in the unit in which a particle of speed 1
covers that length, and angles are in turns.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from .gate_rules import EXACT as EXACT
from .gate_rules import SAMPLED as SAMPLED
from .observables import REQUESTS, WITH_SECOND_CHANNEL, Accumulator, accumulators_of

# ---- The job: what one realization is to do ----

NO_LOG, ALL_VISITS, CROSSINGS_ONLY = range(3)  # These are the values of `log`.

CHANNEL = (
    "mouth",
    "half_width",
    "half_length",
    "per_width",
    "arc",
)  # These fields describe one channel, in this order.
JOB = np.dtype(
    [
        ("radius", "f8"),  # This is the table's unit of length, in the user's units.
        ("unit", "f8"),  # An engine divides the lengths of a start by this: the radius, or 1 if the host has done so.
        ("mouth", "f8"),  # This is the distance from a round urn's centre to its mouth.
        ("half_width", "f8"),
        ("half_length", "f8"),
        ("per_width", "f8"),  # This is 1 / width.
        ("arc", "f8"),  # This is the angle that the mouth cuts from the circle.
        *((f"second_{name}", "f8") for name in CHANNEL),  # With no second channel, its `mouth` is 1 and the rest are 0.
        ("step", "f8"),  # This is the length of a full step.
        ("gate_period", "f8"),  # This is the time between two samples of the sampled gate, and 0 for the exact gate.
        ("t_burn", "f8"),
        ("t_end", "f8"),
        ("t_stop", "f8"),  # The engine halts here, which is at the next snapshot or at t_end.
        ("tick_rate", "f8"),  # Integrals over time are summed in whole ticks, so that their order does not matter.
        ("sample_rate", "f8"),  # This is the number of samples per unit time.
        ("visit_rate", "f8"),  # This is the expected number of entries per unit time.
        ("listed_rate", "f8"),  # This adds the particles that a scan lists only because they have to fly on.
        ("bounce_rate", "f8"),  # This is the expected rate of the wall bounces that an engine computes one by one.
        ("sag", "f8"),  # This is 1 − mouth, which float32 could not form accurately.
        ("second_sag", "f8"),
        ("energy_scale", "f8"),  # With speeds, a particle's energy is summed as int64(speed² × energy_scale).
        ("n", "i4"),
        ("n_right", "i4"),  # This is the content of the right urn at the start, or of a network's last urn.
        ("threshold", "i4"),  # In a network, this and the next are both the least threshold of any gate.
        ("left_threshold", "i4"),
        ("walls", "i4"),  # This is where the job's own part of the geometry's integers begins.
        ("samples", "i4"),
        ("gate_rule", "i4"),
        ("urns", "i4"),
        ("gates", "i4"),
        ("log", "i4"),
        ("key", "u4", 3),  # This is the key of the random numbers, made from the seed.
        ("realization", "u4"),
        *((request.name, request.dtype) for request in REQUESTS.values()),
    ],
    align=True,
)

# ---- The accumulators: how far a realization has come ----

# These are the values of `status`. All that come after RUNNING are faults.
TO_DRAW, GIVEN, RUNNING, EARLY_RETURN, NO_START, LOST, STUCK, CROWDED = range(8)
FAULTS = {
    EARLY_RETURN: "a particle came back to the mouth sooner than geometry allows; this is a bug",
    NO_START: "a particle's start or first flight was not found; this is a bug",
    LOST: "a particle found no wall ahead; this is a bug",
    STUCK: "a particle bounced four million times in one step, in a gap that is all but closed; widen it, or lower dt",
    CROWDED: (
        "the periodic boundary was passed more often in one step than there is room for; "
        "lower dt, or move discs away from the middle of the second channel"
    ),
}

# Every engine keeps these besides the accumulators of the observables. `gate_samples` counts the samples that the
# sampled gate has taken.
PROGRESS = Accumulator("now", "f8"), Accumulator("status"), Accumulator("gate_samples")
BOUNCES = Accumulator("bounces")  # The CPU engine counts the wall bounces in a `Table`, for the benchmark.
LOGGED = Accumulator("logged")  # This is the number of VISIT records in the realization's buffer.

# A realization of a network, or one with speeds, also has this record for each urn. The sums reach to t_end as if
# nobody crossed any more, and each crossing corrects them. The two words of the energy are one 128-bit integer.
URN = np.dtype([("content", "i8"), ("occupancy_sum", "i8"), ("energy_low", "u8"), ("energy_high", "i8")], align=True)

# This is one visit of a gate, as an engine logs it. (u, v) is the unit direction at the entry, with u > 0. `gate` is
# ~gate if the particle was turned back. A passage of the periodic boundary has `gate` = BOUNDARY_GATE + the urn left.
VISIT = np.dtype(
    [("start", "f8"), ("end", "f8"), ("u", "f8"), ("v", "f8"), ("particle", "i4"), ("gate", "i4")], align=True
)
BOUNDARY_GATE = 2

# With `counts=True`, the engines add each event to the first sample after it, in one of these rows.
CROSSED, REVERSED, NET, SECOND_CROSSED, COUNT_ROWS = range(5)
SAMPLE_SLACK = 1e-9  # A gate sample that is within this share of the time between two samples counts as at the sample.

# ---- The state of the particles ----

# The particles of a realization are one float64 array of `Variant.columns` × padded_size(n). An engine keeps each
# particle at a gate entry: its next one, or its last while it is still inbound. The columns are, in order:
#
#   entry_time    The time of that entry. It is ∞ for the padding, and for orbits that never find a mouth.
#   transit_time  The time from the mouth to the middle of the channel. With two urns it is negative in the left gate.
#   coordinates   Four columns' worth of rows (y, angle, cos, sin), with the angle measured from the channel's axis.
#   gate          The gate of that entry. Only a network has this column.
#   speed         The particle's speed. Only a variant with speeds has this column.
#
# A particle that is bound for the second channel is kept at its passage of the periodic boundary, and its transit
# time is ±0.
#
# In a `Table`, the coordinates are (x, y, vx, vy) in the particle's chamber. While the particle is in flight, they hold
# at its last bounce or at its exit from the channel, `entry_time` is that time, and `transit_time` is ±0.
#
# With the status GIVEN, the coordinates are (x, y, vx, vy) with a unit direction, in lengths that the engine divides
# by the job's `unit`, and `entry_time` is the time at which they hold.
#
# States are stored and handed over in this form. A running engine keeps the coordinates in its flights' precision.
COLUMNS = 6  # Every variant has these first columns.
PAGE = 512  # One warp scans this many particles at a time.

# For snapshots of round urns, the engines also note each particle's last exit from a channel, as a row (t, y, vx, vy).
# An exit from the second channel has −t, and is mirrored in x about the urn's centre. In a network, one more column
# after the rows holds the gate of each exit.
EXIT_COLUMNS = 4

GRAIN = 2.0**-53  # Rotations are multiples of this, which makes Euclid's algorithm on them exact.
GRAINS = GRAIN, 2.0**-24  # These are the grains of flights in float64 and in float32.
REALS = {"double": np.float64, "mixed": np.float32}  # These are the types of the flights, by precision.
# In float32, the numbers of a start count as 0 below the second of these. So none becomes subnormal, which a GPU would
# flush to 0 and a CPU would not.
FAINTEST = 0.0, 2.0**-40

# ---- The geometry's arrays: reals, integers and hints ----

# These are the kinds of wall in a `Table`, and the places in a chamber's header. shapes/walls.py describes them.
STRAIGHT, MOUTH, PERIODIC_WALL, FOCUSING, DISPERSING, DISC = range(6)
FIRST_ROW, SEGMENTS, FIRST_DISC, WALL_COUNT, CELL_COLUMNS, CELL_LAYERS, FIRST_CELL, HEADER = range(8)
# A chamber with no more walls than these has a single cell. One bit for each of 24 segments fits in a float32.
FEW_SEGMENTS, FEW_ARCS, FEW_DISCS = 24, 12, 100
MOST_BOUNCES = 2**22  # A particle that bounces more often in one step is STUCK.
GPU_BOUNCES = 8  # A thread of a GPU flies this many bounces ahead.

# A network's integers begin with a row for each gate: its threshold, its urn, that urn's number of ports, and its own
# port. Then comes, for each urn, the place of its port 0 in the list that follows, which has the gate at each port.
# Channel c has the gates 2c and 2c + 1, so a crossing takes gate g to g ^ 1. Of two urns, 0 is the left.
GATE_THRESHOLD, GATE_URN, GATE_PORTS, GATE_PORT, GATE_ROW = range(5)

NO_WALLS: dict[Any, tuple[np.ndarray, ...]] = {
    real: (np.zeros(0, real), np.zeros(0, np.int32), np.zeros(0, np.float32)) for real in (np.float64, np.float32)
}


class Variant(NamedTuple):
    """What a stepped engine is compiled for."""

    precision: str = "double"
    table: str = "billiard"  # This names the table's file in cpu/flights/ and in kernels/flights/.
    speeds: bool = False  # Each particle has a speed of its own.
    logged: bool = False  # The engine can log visits, and does so if the job's `log` says so.

    @property
    def accumulators(self) -> np.dtype:
        """The type of one realization's accumulators."""
        return _record_of(self._declared)

    @property
    def _declared(self) -> tuple[Accumulator, ...]:
        declared = accumulators_of(self.table)
        if self.table == "table":
            declared.append(BOUNCES)
        if self.logged:
            declared.append(LOGGED)
        # PROGRESS comes last, so that no variant's record begins with the whole of another's. Numba would take the
        # longer for a kind of the shorter, and run code that was compiled without the fields that it adds.
        return *declared, *PROGRESS

    def new_accumulators(self, count: int) -> np.ndarray:
        """Return the accumulators of `count` realizations that have not begun."""
        accumulators = np.zeros(count, self.accumulators)
        for accumulator in self._declared:
            accumulators[accumulator.name] = accumulator.first_value
        return accumulators

    @property
    def is_network(self) -> bool:
        return self.table == "network"

    @property
    def has_second_channel(self) -> bool:
        """Whether the table may have a second channel, so that its results count what passes there."""
        return self.table in WITH_SECOND_CHANNEL

    @property
    def has_urn_records(self) -> bool:
        return self.is_network or self.speeds

    @property
    def passages(self) -> int:
        """How many passages of the periodic boundary a step can list for each particle, besides its entry."""
        return 2 if self.table == "table" else 0

    @property
    def columns(self) -> int:
        """The number of columns in a state. The gate is column COLUMNS, and the speed is the last."""
        return COLUMNS + int(self.is_network) + int(self.speeds)

    @property
    def exit_columns(self) -> int:
        return EXIT_COLUMNS + int(self.is_network)


@functools.cache
def _record_of(accumulators: tuple[Accumulator, ...]) -> np.dtype:
    return np.dtype([(accumulator.name, accumulator.dtype) for accumulator in accumulators], align=True)


def padded_size(n: Any) -> Any:
    """Return the length of a state's columns: whole pages that hold n particles and at least one spare."""
    return (n // PAGE + 1) * PAGE


def columns(state: np.ndarray, n: int, count: int = COLUMNS) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return views of the entry times, transit times and coordinates of n particles, in a state of `count` columns."""
    by_column = state.reshape(count, -1)
    return by_column[0, :n], by_column[1, :n], by_column[2:COLUMNS].reshape(-1, 4)[:n]
