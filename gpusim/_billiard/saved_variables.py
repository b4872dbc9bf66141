"""The variables of a table's result that are not one number for each realization, with their long names."""

import numpy as np

from .._base.scheme import COUNTS, SavedVariable
from .states.setup import Setup
from .states.visit_log import LOG_VARIABLES


def _over_time(long_name: str) -> SavedVariable:
    return SavedVariable(("time",), np.int64, long_name)


def _in_snapshots(long_name: str, dtype: type = float) -> SavedVariable:
    return SavedVariable(("snapshot", "particle"), dtype, long_name)


CONTENT = SavedVariable(("time", "urn"), np.int32, "particles in the urn and its gates")
NETWORK_COUNTS = COUNTS | {"crossings": _over_time("crossings of all channels so far")}
SECOND_CHANNEL_COUNTS = COUNTS | {
    "second_crossings": _over_time("passages of the periodic boundary so far"),
    "net_crossings": _over_time("net passages of x = 0 towards +x so far"),
    "net_second_crossings": _over_time("net passages of the periodic boundary towards +x so far"),
}
SNAPSHOT_VARIABLES = {
    "in_urn": _in_snapshots("urn that holds the particle", np.int64),
    "x": _in_snapshots("position along x"),
    "y": _in_snapshots("position along y"),
    "vx": _in_snapshots("velocity along x"),
    "vy": _in_snapshots("velocity along y"),
}


def count_variables(setup: Setup) -> dict[str, SavedVariable]:
    """Return the variables that `counts=True` adds."""
    if setup.variant.is_network:
        return NETWORK_COUNTS
    return SECOND_CHANNEL_COUNTS if setup.variant.has_second_channel else COUNTS


def saved_variables_of(setup: Setup) -> dict[str, SavedVariable]:
    """Return all the variables that the engines of this run put in their recording."""
    variables = {
        observable.name: SavedVariable((observable.dimension,), float, observable.long_name)
        for observable in setup.observables
        if observable.dimension
    }
    if setup.variant.is_network:
        variables["content"] = CONTENT
    if setup.save_at.times:
        variables |= {name: SNAPSHOT_VARIABLES[name] for name in setup.snapshot_names}
    if setup.save_at.counts:
        variables |= count_variables(setup)
    if setup.save_at.visits:
        variables |= {name: SavedVariable(("visit",), float, long_name) for name, long_name in LOG_VARIABLES.items()}
    return variables
