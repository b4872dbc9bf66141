"""The share of the gas that is on trapped orbits, which never lead to a gate.

Until a particle first reaches a gate, no other particle affects it. So lone particles can be followed in the place of
the gas, and an engine's ordinary rates tell which of them ever came to a gate.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from .._base.engine import Engine, State
from .._base.work_unit import GoOn, WorkUnit, always, work
from .._plan.settings import chosen_scheme
from .schedule import Schedule

TRAPPED_TRIPS = 256  # A particle counts as trapped if it has reached no gate in so many trips.
PROBE_SECONDS = 5.0  # As many particles are followed as take about this long, within the two limits below.
FEWEST_PARTICLES, MOST_PARTICLES = 100, 2000


class TrappedShare(NamedTuple):
    """The outcome of the work unit."""

    record: np.ndarray | None  # This is [the particles that were trapped, all that were followed], or None if stopped.
    paused: dict[int, State]


def find_trapped_share(engine: Engine, schedule: Schedule, go_on: GoOn = always) -> WorkUnit:
    """Follow lone particles of speed 1 from uniform starts, half of them in each urn.

    This is a small job, so it always runs on the CPU. `engine` only names the worker's back end.
    """
    lone = dataclasses.replace(schedule.model, n=1)  # type: ignore[type-var]
    scheme = chosen_scheme(lone, "cpu", {})
    window = 0, TRAPPED_TRIPS * schedule.trip
    on_left, _, seconds = scheme.job(lone, -1.0, schedule.seed, window, 2)
    on_right, _, _ = scheme.job(lone, 1.0, schedule.seed, window, 2)
    particles = min(max(int(PROBE_SECONDS / seconds), FEWEST_PARTICLES), MOST_PARTICLES)
    jobs = np.array([on_left, on_right], scheme.job_type).repeat(particles // 2)
    jobs["realization"] = np.arange(jobs.size)

    on_cpu = scheme.on_host("cpu")
    on_cpu.prepare()
    rows = work(on_cpu, jobs, {}, math.inf, lambda progress: go_on(0.0)).outcome.rows
    trapped = np.sum(rows["crossing_rate"] + rows["reversal_rate"] == 0)
    record = np.array([trapped, jobs.size], float) if rows.size == jobs.size else None
    return WorkUnit.on(engine, TrappedShare(record, {}))
