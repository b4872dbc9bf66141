"""How long a plan would take on this machine, judged from half a second of a typical job."""

import time

import numpy as np

from .._base.engine import Engine
from .._plan.plan import Plan

TIMED_SECONDS = 0.5
MOST_TIMED_BYTES = 2**26


def estimated_seconds(plan: Plan, engines: list[Engine]) -> float:
    """Return the seconds that these engines would need together, without compiling."""
    engine = engines[0]
    possible = np.flatnonzero(plan.seconds)
    typical = possible[np.argsort(plan.seconds[possible])[possible.size // 2]]
    all_jobs = possible.size * plan.settings.realizations

    count = max(engine.breadth, int(TIMED_SECONDS / plan.seconds[typical]))
    count = min(count, all_jobs, MOST_TIMED_BYTES // plan.job_bytes + 1)
    if plan.starts:  # There are no starts for further realizations.
        count = min(count, plan.settings.realizations)
    numbers = typical + plan.points * np.arange(count)

    engine.prepare()
    began = time.perf_counter()
    batch = engine.begin(plan.jobs(numbers), plan.states(numbers, {}))
    while batch.advance():
        if time.perf_counter() > began + TIMED_SECONDS and batch.progress() > 0:
            break
    measured_over_planned = (time.perf_counter() - began) / (batch.progress() * plan.seconds[typical])
    return measured_over_planned * plan.seconds.sum() * plan.settings.realizations / min(len(engines), all_jobs)
