"""How long a plan would take here, from half a second of a typical job."""

import time

import numpy as np

from .._base.engine import Engine
from .._plan.plan import Plan

TRIAL_SECONDS = 0.5


def estimated_seconds(plan: Plan, engines: list[Engine]) -> float:
    engine, possible = engines[0], np.flatnonzero(plan.seconds)
    typical = possible[np.argsort(plan.seconds[possible])[possible.size // 2]]
    jobs, cost = possible.size * plan.settings.realizations, plan.seconds[typical]
    count = min(max(engine.breadth, int(TRIAL_SECONDS / cost)), jobs, 2**26 // plan.job_bytes + 1)
    engine.prepare()
    start = time.perf_counter()
    numbers = typical + plan.points * np.arange(min(count, plan.settings.realizations) if plan.starts else count)
    batch = engine.begin(plan.jobs(numbers), plan.states(numbers, {}))
    while batch.advance() and (time.perf_counter() < start + TRIAL_SECONDS or not batch.progress()):
        pass
    pace = (time.perf_counter() - start) / (batch.progress() * cost)
    return pace * plan.seconds.sum() * plan.settings.realizations / min(len(engines), jobs)
