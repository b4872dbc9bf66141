"""The ways to run a billiard: in time steps, or event by event on either of two clocks."""

import functools
import math
import pkgutil
from typing import Any, ClassVar

import numpy as np

from .._base import checks
from .._base.copies import Gas
from .._base.engine import Engine
from .._base.gpu import Gpu
from .._base.scheme import OBSERVABLES, Scheme
from . import planning
from .layout import JOB, LOOP_LEDGER, REALS, Variant, slots
from .model import EVENTS, TIME, Table, checked_table, event_rate, visit_rate

MOST_ON_GPU = 4_000_000  # particles: a launch takes at least one step, which must stay short


LOOP = {
    "current": "net passages of x = 0 towards +x per unit time",
    "second_current": "net passages of the seam towards +x per unit time",
    "second_crossing_rate": "passages of the seam per unit time",
}


class Stepped(Scheme):
    own: ClassVar[dict[str, str]] = {}  # observables that this way of running adds
    implied = {"precision": "double"}  # noqa: RUF012
    name, clock, job_type, work_unit = "stepped", TIME, JOB, "gate visits"
    bytes_per_particle = 200  # state and work space, with room for a copy that is being saved

    def __init__(self, variant: Variant, of_table: dict[str, str], gate: str, dt: float | None) -> None:
        self.variant, self.precision, self.gate, self.dt = variant, variant.precision, gate, dt
        self.observables = OBSERVABLES | of_table | self.own

    def options(self, decisive: bool = False) -> dict[str, Any]:
        return {
            "gate": self.gate,
            "dt": None if decisive and self.gate == "exact" else self.dt,
            "precision": self.precision,
        }

    def usual_window(self, model: Table) -> tuple[Any, Any]:
        return planning.paper_window(model)

    def table_job(self, model: Table) -> np.ndarray:
        if self.precision == "mixed":
            planning.check_mixed(model)
        return planning.table_job(model, self.gate, self.dt)

    def job(self, model: Table, chi0: float, seed: int, window: Any, samples: int) -> tuple[Any, float, float]:
        job = self.table_job(model)[0]
        planning.set_start(job, chi0, seed)
        t_end = self.set_window(job, model, window, samples)
        return job, visit_rate(model) * t_end, self.seconds(job, model, t_end)

    def set_window(self, job: np.void, model: Table, window: Any, samples: int) -> float:
        """Returns about how long the run lasts."""
        planning.set_window(job, window[0], window[1], samples)
        return window[1]

    def seconds(self, job: np.void, model: Table, t_end: float) -> float:
        return planning.cpu_seconds(job)

    def gas(self, model: Table) -> Gas:
        job = self.table_job(model)
        step, excursion = float(job["step"][0]), model.n / float(job["visit_rate"][0])
        # About a fifth of an excursion, in so few bits that its multiples and its parts up to an eighth are exact.
        period = max(round(excursion / 5 / step), 1) * step
        unit = 840 * 2.0 ** math.floor(math.log2(period) - 18)
        period = period // unit * unit
        job["t_end"] = period  # the time between two looks
        size = (64 if self.precision == "mixed" else 49) * slots(model.n)
        return Gas(job, model.n, period * model.radius, math.ceil(excursion / period), size, 256, 200, kicked=True)

    def on_host(self, backend: str) -> Engine:
        from .cpu.copies import CpuCopies
        from .cpu.engine import CpuBatch, prepare

        bound = functools.partial
        begin, copies = bound(CpuBatch, self.variant), bound(CpuCopies, self.variant)
        return Engine("cpu", "CPU", begin, bound(prepare, self.variant), copies=copies)

    def suits_gpu(self, jobs: int, n: int, demanded: bool) -> bool:
        if demanded and n > MOST_ON_GPU:
            raise ValueError(f"n must be at most {MOST_ON_GPU:,} on a GPU, not {n}; use backend='cpu'")
        return n <= MOST_ON_GPU

    def on_gpu(self, gpu: Gpu) -> Engine:
        from .cuda.trial import tried_engine

        return gpu.once(tried_engine, self.variant)


class Reference(Stepped):
    name = "reference"
    own: ClassVar = {"event_rate": "wall hits, mouth passages and crossings per unit time"}

    def seconds(self, job: np.void, model: Table, t_end: float) -> float:
        return 3e-3 + 2e-7 * event_rate(model) * t_end

    def gas(self, model: Table) -> Gas:
        return Scheme.gas(self, model)

    def on_host(self, backend: str) -> Engine:
        from .reference.engine import ReferenceBatch, prepare

        begin = functools.partial(
            ReferenceBatch,
            names=tuple(self.observables),
            counts=len(self.variant.own_counts),
            by_events=self.clock.whole,
        )
        return Engine("reference", "CPU", begin, prepare)


class ByEvents(Reference):
    name, clock = "events", EVENTS
    own: ClassVar = Reference.own | {
        "window_start": "time of event number events_burn",
        "window_end": "time of event number events_end",
    }

    def usual_window(self, model: Table) -> tuple[Any, Any]:
        return planning.PAPER_EVENTS

    def set_window(self, job: np.void, model: Table, window: Any, samples: int) -> float:
        job["t_burn"], job["t_end"], job["samples"] = window[0], window[1], samples
        planning.check_reach(job, "events_end", t_end := window[1] / event_rate(model))
        return t_end

    def times(self, t_end: Any, samples: int) -> np.ndarray:
        return (t_end * (np.arange(samples) / (samples - 1))).astype(np.int64)


def _chosen(
    variant: Variant, of_table: dict[str, str], backend: str, gate: Any, dt: Any, precision: Any, **events: Any
) -> Stepped:
    if checks.choice("precision", precision, REALS) == "mixed" and backend == "reference":
        raise ValueError("precision='mixed' does not go with backend='reference', which is all float64")
    counted = [name for name, value in events.items() if value is not None]
    if counted and backend != "reference":
        raise ValueError(f"{counted[0]} needs backend='reference', which counts events")
    kind = ByEvents if counted else Reference if backend == "reference" else Stepped
    return kind(variant._replace(precision=precision), of_table, *planning.gate_rule(gate, dt))


for_billiard = functools.partial(_chosen, Variant(), {})
for_battery = functools.partial(_chosen, Variant(ledger=LOOP_LEDGER, table="battery"), LOOP)


def scheme_for(
    model: Table, backend: Any = "auto", gate: Any = "exact", dt: Any = None, precision: Any = "double"
) -> Stepped:
    choose = pkgutil.resolve_name(checked_table(model)._about.scheme)
    return choose(checks.choice("backend", backend, model._about.all_backends), gate, dt, precision)
