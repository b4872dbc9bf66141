"""The sections of the benchmark that time a GPU."""

from typing import Any

import numpy as np

from ..._base import devices
from ..._base.engine import Engine
from ..._billiard.cuda.block_shape import resident_blocks
from ..._billiard.model import AnyTable, Billiard
from ..._billiard.network.model import Network
from ..._billiard.network.standard_graphs import ring
from ..._billiard.schemes import scheme_for
from ..._plan.plan import Plan
from .timers import CASES, PRECISIONS, Rows, visit_timer

REALIZATIONS = 1000
WARM_UP_SECONDS = 0.2  # The launches grow to their usual length in this time.

# The manual gives modelled speeds for these cases.
GPU_CASES: dict[str, AnyTable] = {
    "N = 1000, T = 10": CASES["N = 1000, T = 10"],
    "N = 1e4, T = 100": CASES["N = 1e4, T = 100"],
    "battery": CASES["battery"],
    "ring of 16": Network(8000, 10, ring(16)),
}


def first_gpu() -> Engine | None:
    """Return the billiard's engine on the first GPU that works, or None."""
    engines = devices.if_any(scheme_for(Billiard()).on_gpu)
    return engines[0] if engines else None


def _visits_per_second(model: AnyTable, realizations: int, precision: str, least_seconds: float) -> float:
    """Time runs that are each four times as long as the last, until one takes `least_seconds`.

    The speed comes from the difference between the last two runs, which leaves out the cost of starting one.
    """
    seconds: list[float] = []
    for power in range(12):
        visits = 2e3 * 4**power
        timer = visit_timer(model, visits, "cuda", realizations, precision=precision)
        seconds.append(timer() * visits * realizations)
        if len(seconds) > 1 and seconds[-1] > max(least_seconds, 2 * seconds[-2]):
            break
    return 0.75 * visits * realizations / (seconds[-1] - seconds[-2])


def gpu(quick: bool) -> Rows:
    """The first GPU, in 1e9 gate visits per second; docs/gpu.md has the modelled speeds to compare with:"""
    engine = first_gpu()
    if engine is None:
        yield {"skipped": "no GPU"}
        return
    for name, model in GPU_CASES.items():
        for precision in PRECISIONS:
            for realizations in (REALIZATIONS, 20):
                speed = _visits_per_second(model, realizations, precision, 0.1 if quick else 2)
                row = {"case": name, "precision": precision, "realizations": realizations}
                yield row | {f"measured, {engine.hardware}": speed / 1e9}


def _timed_shapes(model: AnyTable, precision: str) -> Rows:
    """Run an ensemble until the tuner has timed all of its candidates, and yield a row for each."""
    plan = Plan(model, realizations=REALIZATIONS, t_end=1e9, samples=2, seed=1, backend="cuda", precision=precision)
    (engine,) = devices.required(None, plan.scheme.on_gpu)
    batch: Any = engine.begin(plan.jobs(np.arange(plan.size)), {})
    tuner = batch.tuner
    tuner.untuned_seconds = WARM_UP_SECONDS
    while tuner.waiting and batch.advance():
        pass
    for shape, speed in tuner.speeds.items():
        resident = resident_blocks(shape, plan.size, batch.kernels.limits)
        row = {"threads": shape.threads, "entries in shared memory": shape.capacity, "resident blocks": resident}
        roles = {"first": tuner.candidates[0], "kept": tuner.best}
        yield row | {"speed": speed / 1e9, "role": ", ".join(role for role in roles if roles[role] == shape)}


def blocks(quick: bool) -> Rows:
    """The block shapes that a long run of 1000 realizations tries on the first GPU, in 1e9 gate visits per second:"""
    if first_gpu() is None:
        yield {"skipped": "no GPU"}
        return
    for name in list(GPU_CASES)[:1] if quick else GPU_CASES:
        for precision in PRECISIONS:
            for row in _timed_shapes(GPU_CASES[name], precision):
                yield {"case": name, "precision": precision} | row
