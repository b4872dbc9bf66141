"""The records of the reference engine, and how those of a stopped run are read back."""

from typing import Any

import numpy as np

from ..._base.engine import State
from ..observables import ALL_TABLES, COUNT, INTEGRAL, Accumulator, accumulators_of
from ..states.positions import POSITION
from ..states.stored import copy_by_name

# A particle is kept as it was at its last event, with the fields of a position and these.
PARTICLE = np.dtype(
    [
        *POSITION.descr,
        ("speed", "f8"),
        ("time", "f8"),  # This is the time of that event.
        ("next_time", "f8"),
        ("next_event", "i8"),
        ("arrival_time", "f8"),  # The sums of its urn count the particle up to this time.
        ("entry_time", "f8"),  # This and the next two are the `start`, `u` and `v` of its latest VISIT.
        ("entry_u", "f8"),
        ("entry_v", "f8"),
    ]
)

# One record serves all tables. Counts and integrals run from t = 0, and integrals reach to `last_crossing`.
DECLARED = (
    *accumulators_of(*ALL_TABLES),
    Accumulator("now", "f8"),
    Accumulator("last_crossing", "f8"),
    Accumulator("events", kind=COUNT),
    Accumulator("gate_samples"),
    Accumulator("logged"),
)
ACCUMULATORS = np.dtype([(each.name, "f8" if each.kind == INTEGRAL else each.dtype) for each in DECLARED])

# The sums run from t_burn, and count each particle up to its `arrival_time`.
URN = np.dtype([("content", "i8"), ("occupancy_sum", "f8"), ("energy_sum", "f8")])

# The state of a job has the parts `gas` (its particles), `totals` (its accumulators), `urns`, `net_crossings` and
# `burnt`. That is empty until t_burn, and then holds the accumulators of that time.


def new_accumulators(count: int) -> np.ndarray:
    """Return the accumulators of `count` realizations that have not begun."""
    accumulators = np.zeros(count, ACCUMULATORS)
    for accumulator in DECLARED:
        accumulators[accumulator.name] = accumulator.first_value
    return accumulators


def restored_state(saved: State) -> State:
    """Return a copy of a paused job's state in today's records. Fields that are newer have their first values."""
    state = {
        "gas": np.zeros(saved["gas"].size, PARTICLE),
        "totals": new_accumulators(1),
        "burnt": new_accumulators(min(saved["burnt"].size, 1)),
    }
    if "urns" not in saved:
        return _restored_from_release_1_2(saved, state)
    state["urns"] = np.zeros(saved["urns"].size, URN)
    for name, records in state.items():
        copy_by_name(saved[name], records)
    return state | {"net_crossings": saved["net_crossings"].copy()}


def _restored_from_release_1_2(saved: State, state: State) -> State:
    """Fill `state` from the form of releases up to 1.2, which had two urns and speed 1."""
    gas, totals, burnt = state["gas"], state["totals"], state["burnt"]
    copy_by_name(saved["gas"], gas)
    gas["gate"] = saved["gas"]["side"] > 0
    gas["speed"] = 1.0

    copy_by_name(saved["totals"], totals)
    second_counts: Any = ("passages", "second_passages", "second_crossings") if "loop" in saved else ()
    for name, value in zip(second_counts, saved.get("loop", ()), strict=True):
        totals[name] = value
    if burnt.size:
        names = "now", "absolute_sum", "signed_sum", "crossings", "reversals", *second_counts, "events"
        for name, value in zip(names, saved["burnt"], strict=True):
            burnt[name] = value

    urns = np.zeros(2, URN)
    urns["content"] = np.bincount(gas["gate"], minlength=2)
    return state | {"urns": urns, "net_crossings": np.zeros(0, np.int64)}
