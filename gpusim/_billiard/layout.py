"""The records that the host and the engines exchange. kernels/layout.cuh is the twin of this file.

Lengths and times are in units of the radius, and angles in turns.
"""

from typing import Any, NamedTuple

import numpy as np

CHANNEL = ("mouth", "half_width", "half_length", "per_width", "arc")

# What one realization is to do.
JOB = np.dtype(
    [
        ("radius", "f8"),  # in the user's units, which starts are drawn in
        ("unit", "f8"),  # of a start that the engine is to launch: the radius, or 1 if it was handed over
        ("mouth", "f8"),  # distance from an urn's centre to its mouth
        ("half_width", "f8"),
        ("half_length", "f8"),
        ("per_width", "f8"),  # 1 / width
        ("arc", "f8"),  # the angle that the mouth cuts from the circle
        *((f"second_{name}", "f8") for name in CHANNEL),  # if there is none, `mouth` is 1 and the others are 0
        ("step", "f8"),
        ("gate_period", "f8"),  # time between the sampled gate's looks; 0 for the exact gate
        ("t_burn", "f8"),
        ("t_end", "f8"),
        ("t_stop", "f8"),  # where the engine is to halt: the next snapshot, or t_end
        ("tick_rate", "f8"),  # time averages are summed in whole ticks, so that their order does not matter
        ("sample_rate", "f8"),
        ("visit_rate", "f8"),
        ("listed_rate", "f8"),  # of the particles that a step must list: the entries, and those that have to fly on
        ("bounce_rate", "f8"),  # of the bounces that an engine visits
        ("sag", "f8"),  # 1 − mouth
        ("second_sag", "f8"),
        ("n", "i4"),
        ("n_right", "i4"),  # at the start
        ("threshold", "i4"),
        ("left_threshold", "i4"),
        ("walls", "i4"),  # where its walls are, in a table that has a list of them
        ("samples", "i4"),
        ("key", "u4", 3),
        ("realization", "u4"),
    ],
    align=True,
)

# How far a realization has come.
ACCUMULATORS = np.dtype(
    [
        ("now", "f8"),
        ("status", "i8"),
        ("looks", "i8"),  # taken so far by the sampled gate
        ("surplus", "i8"),  # N_R − N_L
        ("signed_sum", "i8"),  # of the surplus over ticks
        ("absolute_sum", "i8"),
        ("crossings", "i8"),  # since t_burn
        ("reversals", "i8"),
    ],
    align=True,
)
# The battery's adds the net passages towards +x of x = 0 and of the seam, and all passages of the seam, since t_burn.
# They come first, or Numba would take the record for a kind of LEDGER, and reuse the billiard's code.
LOOP_COUNTS = ("passages", "second_passages", "second_crossings")
LOOP_ACCUMULATORS = np.dtype([*((name, "i8") for name in LOOP_COUNTS), *ACCUMULATORS.descr], align=True)
# A table of any shape has those too. The CPU engine also counts its bounces, for the benchmark.
TABLE_ACCUMULATORS = np.dtype([("bounces", "i8"), *LOOP_ACCUMULATORS.descr], align=True)
RATES = {
    "crossing_rate": "crossings",
    "reversal_rate": "reversals",
    **dict(zip(("current", "second_current", "second_crossing_rate"), LOOP_COUNTS, strict=True)),
}


class Variant(NamedTuple):
    """What a stepped engine is compiled for."""

    precision: str = "double"
    accumulators: np.dtype = ACCUMULATORS  # on the CPU its type chooses the table's code
    table: str = "billiard"  # its file in kernels/flights/
    passages: int = 0  # of the seam, that a step has room to list for each slot besides its entries

    @property
    def own_counts(self) -> tuple[str, ...]:
        return tuple(name for name in self.accumulators.names or () if name in LOOP_COUNTS)


TO_DRAW, GIVEN, RUNNING, EARLY_RETURN, NO_START, LOST, STUCK, CROWDED = range(8)
FAULTS = {
    EARLY_RETURN: "a particle came back to the mouth sooner than geometry allows; this is a bug",
    NO_START: "a particle's start or first flight was not found; this is a bug",
    LOST: "a particle found no wall ahead; this is a bug",
    STUCK: "a particle bounced four million times in one step, in a gap that is all but closed; widen it, or lower dt",
    CROWDED: "the seam was passed more often in one step than there is room for; lower dt, or move discs off the seam",
}

# A realization's particles are one float64 array of COLUMNS × slots(n). Each particle is kept at a gate entry:
# its next one, or its last while it is still inbound. In order:
#   due      the time of the entry; ∞ for spare slots and for orbits that never find the mouth
#   transit  the time from the mouth to x = 0, negative in the left gate
#   aim      rows of (y, angle, cos, sin), with the angle measured from the channel's axis
# A particle that is bound for the second channel is due when it passes the seam, and its `transit` is ±0.
# With status GIVEN, `aim` holds (x, y, vx, vy) in the units of `unit`, and `due` the time at which that holds.
# That is how it is stored and handed over. Running engines keep `aim` in the precision of their flights.
COLUMNS = 6
PAGE = 512  # particles that one warp scans at a time

# For snapshots, the engines also note each particle's last exit from a channel, as a row (t, y, vx, vy). One from the
# second channel has −t, and is mirrored in x about the urn's centre.

# For counts, the engines add each event to the first sample after it, in one of these rows.
CROSSED, REVERSED, NET, SECOND_CROSSED, COUNT_ROWS = range(5)
SAMPLE_SLACK = 1e-9  # of the time between samples: a look that is this near to one is at it

# In a table of any shape, `aim` is (x, y, vx, vy) in the particle's room. While it flies, that holds at its last bounce
# or its exit from the channel, `due` is that time, and `transit` is ±0. shapes/walls.py describes the walls.
STRAIGHT, MOUTH, PERIODIC_WALL, FOCUSING, DISPERSING, DISC = range(6)
FIRST_ROW, SEGMENTS, FIRST_DISC, WALL_COUNT, CELL_COLUMNS, CELL_LAYERS, FIRST_CELL, HEADER = range(
    8
)  # a room's integers
FEW_SEGMENTS, FEW_ARCS, FEW_DISCS = 24, 12, 100  # a room with no more has one cell; 24 bits fit in a float32
MOST_BOUNCES = 2**22  # of one particle in one step
GPU_BOUNCES = 8  # that a thread of a GPU flies ahead
NO_WALLS: dict[Any, tuple[np.ndarray, ...]] = {
    real: (np.zeros(0, real), np.zeros(0, np.int32), np.zeros(0, np.float32)) for real in (np.float64, np.float32)
}

GRAIN = 2.0**-53  # rotations are multiples of this, which makes Euclid's algorithm on them exact
GRAINS = GRAIN, 2.0**-24  # for flights in float64 and in float32
REALS = {"double": np.float64, "mixed": np.float32}  # of the flights, by precision
# A start's numbers below this count as 0 in float32. Then none turns subnormal, which a GPU would flush and a CPU not.
FAINTEST = 0.0, 2.0**-40


def slots(n: Any) -> Any:
    """Room for n particles and at least one spare."""
    return (n // PAGE + 1) * PAGE


def columns(state: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Views of `due`, `transit` and `aim` for the first n particles."""
    table = state.reshape(COLUMNS, -1)
    return table[0, :n], table[1, :n], table[2:].reshape(-1, 4)[:n]
