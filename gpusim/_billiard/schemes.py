"""The ways to run a billiard: in time steps, or event by event on either of two clocks."""

import functools
import math
import pkgutil
from typing import Any, ClassVar

import numpy as np

from .._base import checks
from .._base.engine import Engine
from .._base.gpu import Gpu
from .._base.replicas import OneByOne, ReplicaSystem
from .._base.scheme import COUNTS, OBSERVABLES, SavedVariable, Scheme
from . import planning
from .geometries import RoundGeometry, ShapedGeometry
from .layout import JOB, REALS, Variant, slots
from .model import EVENTS, TIME, AnyTable, checked_table, event_rate, visit_rate
from .states.batch_state import Setup

MOST_ON_GPU = 4_000_000  # particles: a launch takes at least one step, which must stay short


LOOP = {
    "current": "net passages of x = 0 towards +x per unit time",
    "second_current": "net passages of the seam towards +x per unit time",
    "second_crossing_rate": "passages of the seam per unit time",
}
LOOP_SAVED = {
    "second_crossings": SavedVariable(("time",), np.int64, "passages of the seam so far"),
    "net_crossings": SavedVariable(("time",), np.int64, "net passages of x = 0 towards +x so far"),
    "net_second_crossings": SavedVariable(("time",), np.int64, "net passages of the seam towards +x so far"),
}
GAS = {
    name: SavedVariable(
        ("snapshot", "particle"), float, f"{'velocity' if name[0] == 'v' else 'position'} along {name[-1]}"
    )
    for name in ("x", "y", "vx", "vy")
}


class Stepped(Scheme):
    own: ClassVar[dict[str, str]] = {}  # observables that this way of running adds
    implied = {"precision": "double"}  # noqa: RUF012
    name, clock, job_type, work_unit = "stepped", TIME, JOB, "gate visits"

    deterministic = True
    totals = False  # whether snapshots note the counts too, as a trajectory's do

    def __init__(self, variant: Variant, geometry: Any, gate: str, dt: float | None) -> None:
        self.variant, self.geometry, self.precision, self.gate, self.dt = variant, geometry, variant.precision, gate, dt
        self.observables = OBSERVABLES | (LOOP if variant.own_counts else {}) | self.own
        self.bytes_per_particle = 200 + 120 * variant.passages  # state and work space, and a copy that is being saved

    @property
    def setup(self) -> Setup:
        return Setup(self.variant, self.geometry, self.save_at, self.totals)

    def saved_variables(self) -> dict[str, SavedVariable]:
        counts = COUNTS | (LOOP_SAVED if self.variant.own_counts else {})
        return (GAS if self.save_at.times else {}) | (counts if self.save_at.counts else {})

    def states_in(self, start: Any) -> Any:
        from .states.given import states_in

        return states_in(start)

    def checked_states(self, job: np.void, states: np.ndarray, numbers: range) -> np.ndarray:
        from .states.given import checked_states

        return checked_states(self.geometry, np.array([job], JOB), states, numbers)

    def options(self, decisive: bool = False) -> dict[str, Any]:
        return {
            "gate": self.gate,
            "dt": None if decisive and self.gate == "exact" else self.dt,
            "precision": self.precision,
        }

    def usual_window(self, model: AnyTable) -> tuple[Any, Any]:
        return planning.paper_window(model)

    def table_job(self, model: AnyTable) -> np.ndarray:
        return self.geometry.table_job(model, self.gate, self.dt)

    def job(self, model: AnyTable, chi0: float, seed: int, window: Any, samples: int) -> tuple[Any, float, float]:
        job = self.table_job(model)[0]
        planning.set_start(job, chi0, seed)
        t_end = self.set_window(job, model, window, samples)
        self.geometry.warn_of_drift(model, t_end)
        return job, visit_rate(model) * t_end, self.seconds(job, model, t_end)

    def set_window(self, job: np.void, model: AnyTable, window: Any, samples: int) -> float:
        """Returns about how long the run lasts."""
        planning.set_window(job, window[0], window[1], samples)
        return window[1]

    def seconds(self, job: np.void, model: AnyTable, t_end: float) -> float:
        return planning.cpu_seconds(job)

    def replica_system(self, model: AnyTable) -> ReplicaSystem:
        job = self.table_job(model)
        step, excursion = float(job["step"][0]), model.n / float(job["visit_rate"][0])
        # About a fifth of an excursion, in so few bits that its multiples and its parts up to an eighth are exact.
        period = max(round(excursion / 5 / step), 1) * step
        unit = 840 * 2.0 ** math.floor(math.log2(period) - 18)
        period = period // unit * unit
        job["t_end"] = job["t_stop"] = period  # the time between two looks
        size = (64 if self.precision == "mixed" else 49) * slots(model.n)
        return ReplicaSystem(
            job, model.n, period * float(job["radius"][0]), math.ceil(excursion / period), size, 256, 200, kicked=True
        )

    def on_host(self, backend: str) -> Engine:
        from .cpu.engine import CpuBatch, prepare
        from .cpu.replicas import CpuReplicas

        bound = functools.partial
        return Engine(
            "cpu",
            "CPU",
            bound(CpuBatch, self.setup),
            bound(prepare, self.setup),
            replica_pool=bound(OneByOne, bound(CpuReplicas, self.setup)),
        )

    def suits_gpu(self, jobs: int, n: int, cores: int) -> bool:
        if not cores and n > MOST_ON_GPU:
            raise ValueError(f"n must be at most {MOST_ON_GPU:,} on a GPU, not {n}; use backend='cpu'")
        return n <= MOST_ON_GPU and jobs >= cores  # one block is no faster than one core

    def on_gpu(self, gpu: Gpu, replicas: bool = False) -> Engine:
        from .cuda.self_test import tested_engine

        return tested_engine(gpu, self.setup, replicas)


class Reference(Stepped):
    name = "reference"
    own: ClassVar = {"event_rate": "wall hits, mouth passages and crossings per unit time"}

    def seconds(self, job: np.void, model: AnyTable, t_end: float) -> float:
        return 3e-3 + 2e-7 * event_rate(model) * t_end

    def replica_system(self, model: AnyTable) -> ReplicaSystem:
        return Scheme.replica_system(self, model)

    def on_host(self, backend: str) -> Engine:
        from .reference.engine import ReferenceBatch, prepare

        begin = functools.partial(ReferenceBatch, self.setup, names=tuple(self.observables), by_events=self.clock.whole)
        return Engine("reference", "CPU", begin, functools.partial(prepare, self.setup))


class ByEvents(Reference):
    name, clock = "events", EVENTS
    own: ClassVar = Reference.own | {
        "window_start": "time of event number events_burn",
        "window_end": "time of event number events_end",
    }

    def usual_window(self, model: AnyTable) -> tuple[Any, Any]:
        return planning.PAPER_EVENTS

    def saved_variables(self) -> dict[str, SavedVariable]:
        if self.save_at.times:
            raise ValueError("snapshots are times, so they do not go with events_burn and events_end")
        return super().saved_variables()

    def set_window(self, job: np.void, model: AnyTable, window: Any, samples: int) -> float:
        job["t_burn"], job["t_end"], job["samples"] = window[0], window[1], samples
        planning.check_reach(job, "events_end", t_end := window[1] / event_rate(model))
        return t_end

    def times(self, t_end: Any, samples: int) -> np.ndarray:
        return (t_end * (np.arange(samples) / (samples - 1))).astype(np.int64)


def _chosen(
    variant: Variant, geometry: type, backend: str, gate: Any, dt: Any, precision: Any, **events: Any
) -> Stepped:
    if checks.choice("precision", precision, REALS) == "mixed" and backend == "reference":
        raise ValueError("precision='mixed' does not go with backend='reference', which is all float64")
    counted = [name for name, value in events.items() if value is not None]
    if counted and backend != "reference":
        raise ValueError(f"{counted[0]} needs backend='reference', which counts events")
    kind = ByEvents if counted else Reference if backend == "reference" else Stepped
    return kind(variant._replace(precision=precision), geometry(precision), *planning.gate_rule(gate, dt))


for_billiard = functools.partial(_chosen, Variant(), RoundGeometry)
for_battery = functools.partial(_chosen, Variant(table="battery"), RoundGeometry)
for_table = functools.partial(_chosen, Variant(table="table"), ShapedGeometry)


def scheme_for(
    model: AnyTable, backend: Any = "auto", gate: Any = "exact", dt: Any = None, precision: Any = "double"
) -> Stepped:
    choose = pkgutil.resolve_name(checked_table(model)._about.scheme)
    return choose(checks.choice("backend", backend, model._about.all_backends), gate, dt, precision)
