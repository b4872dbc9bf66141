"""The start of one job, drawn or given, as every engine needs it."""

from typing import NamedTuple

import numpy as np

from ..._base.engine import State
from ..gate_rules import rule_of
from ..layout import GATE_THRESHOLD, VISIT
from ..planning import start_contents
from ..speeds import speeds_in
from .positions import ROUNDING, inbound_particles, visits_under_way
from .setup import Setup


class Start(NamedTuple):
    """The particles of one realization at t = 0."""

    rows: np.ndarray  # These are the rows as users see them, with true velocities.
    unit_rows: np.ndarray  # These are the same with unit directions.
    speeds: np.ndarray


def given_rows(setup: Setup, saved: State) -> np.ndarray | None:
    """Return the rows of the start that a job was given, or None if its start is a random one."""
    return saved["start"].reshape(-1, len(setup.geometry.columns)) if "start" in saved else None


def start_speeds(setup: Setup, job: np.ndarray, given: np.ndarray | None) -> np.ndarray:
    """Return the speed of each of a job's particles."""
    return setup.speeds.of(job, given) if setup.speeds else np.ones(job["n"][0])


def start_of(setup: Setup, job: np.ndarray, given: np.ndarray | None, contents: np.ndarray | None = None) -> Start:
    """Return the `given` rows as a start, or else the job's random start. `contents` may choose its urns."""
    rows = given
    if rows is None:
        rows = setup.geometry.draw(job, start_contents(job[0]) if contents is None else contents)
    speeds = start_speeds(setup, job, given)
    if not setup.speeds:
        return Start(rows, rows, speeds)

    scaled = rows.copy()
    if given is not None:
        given_speeds = speeds_in(given)
        if setup.speeds.needs_start or np.abs(given_speeds - 1).max() > ROUNDING:
            scaled[:, -2:] /= given_speeds[:, None]
            return Start(rows, scaled, speeds)
    scaled[:, -2:] *= speeds[:, None]
    return Start(scaled, rows, speeds)


def reverse_overfull(setup: Setup, job: np.ndarray, positions: np.ndarray, speeds: np.ndarray) -> np.ndarray:
    """Turn back the inbound particles of each gate that starts with too many, if the gate rule does so at t = 0.

    Returns a VISIT for each particle that was turned.
    """
    inbound = inbound_particles(positions)
    if not inbound.size or not rule_of(job[0]).reverses_overfull_start:
        return np.zeros(0, VISIT)
    thresholds = setup.geometry.gates(job)[:, GATE_THRESHOLD]
    overfull = np.bincount(positions["gate"][inbound], minlength=thresholds.size) > thresholds
    if not overfull.any():
        return np.zeros(0, VISIT)
    visits = visits_under_way(job, positions, speeds, setup.variant.precision)
    visits = visits[overfull[visits["gate"]]]
    visits["gate"] = ~visits["gate"]
    positions["u"][visits["particle"]] *= -1
    return visits
