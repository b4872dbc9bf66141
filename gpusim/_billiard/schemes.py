"""The ways to run a table: in time steps, or event by event on either of two clocks."""

import functools
import math
import pkgutil
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from .._base import checks
from .._base.engine import Engine
from .._base.gpu import Gpu
from .._base.inputs.rows import as_column
from .._base.model import MODELS
from .._base.replicas import OneByOne, ReplicaSystem
from .._base.scheme import SaveAt, SavedVariable, Scheme
from . import planning
from .gate_rules import GateRule, checked_gate_rule
from .geometries.round import BatteryGeometry, RoundGeometry
from .geometries.shaped import ShapedGeometry
from .layout import ALL_VISITS, CROSSINGS_ONLY, JOB, NO_LOG, REALS, Variant, padded_size
from .model import EVENTS, TIME, AnyTable, checked_table, event_rate, visit_rate
from .observables import REQUESTS
from .saved_variables import saved_variables_of
from .speeds import MaxwellSpeeds, Speeds, StartSpeeds, checked_speeds
from .states import given
from .states.geometry import Geometry
from .states.setup import Setup

MOST_ON_GPU = 4_000_000  # A launch takes at least one step, which must stay short, so n is limited to this.
MOST_REPLICAS = 256  # Splitting starts at most so many trials from one interface in each repeat.
LOG_MODES = {False: NO_LOG, True: ALL_VISITS, "crossings": CROSSINGS_ONLY}  # This has a job's `log`, by `visits`.


class Stepped(Scheme):
    """The time-stepped method, which the CPU engine and the CUDA engine share bit for bit."""

    name = "stepped"
    clock = TIME
    job_type = JOB
    work_measure = "gate visits"
    implied = {"precision": "double"}  # noqa: RUF012
    features: ClassVar[frozenset[str]] = frozenset()  # These add observables: see `Observable.needs`.
    counts_at_snapshots = False  # A trajectory sets this.

    def __init__(
        self, geometry: Geometry, gate_rule: GateRule, speeds: Speeds | None, requests: dict[str, Any]
    ) -> None:
        """`requests` holds the value of each given option that asks for an observable."""
        self.geometry, self.gate_rule, self.speeds, self.requests = geometry, gate_rule, speeds, requests
        self.has_start = False
        self.may_trap = geometry.table == "table"  # In a round urn, all but a set of measure zero find a mouth.
        self.has_frozen_disorder = isinstance(speeds, MaxwellSpeeds)
        self.ratios = {"temperature": "energy"} if speeds else {}
        if self.variant.is_network:
            self.most_bins = 0  # The m of a network takes far more values than that of two urns.
        self.observables = {each.name: each.long_name for each in self.setup.observables if not each.dimension}

    # ---- What the run is ----

    @property
    def variant(self) -> Variant:
        # One variant serves both speeds and the log, which saves compiling. At speed 1 it has the plain one's bits.
        extended = bool(self.speeds or self.save_at.visits)
        return Variant(self.geometry.precision, self.geometry.table, speeds=extended, logged=extended)

    @property
    def setup(self) -> Setup:
        features = self.features.union(self.requests, ["speeds"] if self.speeds else [])
        return Setup(self.variant, self.geometry, self.save_at, self.speeds, features, self.counts_at_snapshots)

    @property
    def deterministic(self) -> bool:  # type: ignore[override]
        return not (self.speeds and self.speeds.uses_seed)

    @property
    def bytes_per_particle(self) -> int:  # type: ignore[override]
        """The memory for a particle's state, its share of the work space, and a copy that is being saved."""
        variant = self.variant
        return 200 + 120 * variant.passages + (250 if variant.has_urn_records else 0)

    def options(self, decisive: bool = False) -> dict[str, Any]:
        return {
            "gate": self.gate_rule.name,
            "dt": self.gate_rule.dt if self.gate_rule.depends_on_dt or not decisive else None,
            "precision": self.geometry.precision,
            "speeds": self.speeds.option if self.speeds else None,
            **self.requests,
        }

    # ---- Its results ----

    def row_type(self, samples: int) -> np.dtype:
        return self.setup.row_type(samples)

    def saved_variables(self) -> dict[str, SavedVariable]:
        return saved_variables_of(self.setup)

    def dimension_sizes(self, model: Any) -> dict[str, int]:
        if self.variant.is_network:
            return {"urn": model._urns, "channel": len(model.graph)}
        return {"urn": 2} if self.speeds else {}

    def expected_visits(self, model: AnyTable, window: tuple[Any, Any]) -> float:
        visits = visit_rate(model) * self._mean_speed * self._duration(model, window[1] - window[0])
        if self.save_at.visits == "crossings":
            visits *= planning.crossing_share(model)
        chosen = np.searchsorted(self.save_at.particles, model.n) if self.save_at.particles else model.n
        return visits * chosen / model.n

    # ---- Its starts ----

    def states_in(self, start: Any) -> Any:
        self.has_start = True
        if isinstance(self.speeds, MaxwellSpeeds) and given.had_speeds(start):
            self.speeds = StartSpeeds()  # A result goes on with its speeds. Drawing new ones would undo their sorting.
        states = given.states_in(start, self.geometry.columns)
        if isinstance(self.speeds, StartSpeeds):
            self.speeds.take_note_of(states.values)
        return states

    def checked_states(self, job: np.void, states: np.ndarray, numbers: Any) -> np.ndarray:
        return given.checked_states(self.setup, np.array([job], JOB), states, numbers)

    # ---- Its jobs ----

    @property
    def _mean_speed(self) -> float:
        return self.speeds.mean if self.speeds else 1.0

    @property
    def highest_speed(self) -> float:
        """The highest speed that a particle of the run can have."""
        return self.speeds.highest if self.speeds else 1.0

    def usual_window(self, model: AnyTable) -> tuple[Any, Any]:
        return planning.paper_window(model)

    def table_job(self, model: AnyTable, gate_rule: GateRule | None = None) -> np.ndarray:
        """Return an array of one job that lacks only its start and its window. It may have another gate rule."""
        jobs = self.geometry.table_job(model)
        job = jobs[0]
        (gate_rule or self.gate_rule).write_into(job)
        # A scan lists each particle at most once, however often it bounces in the step.
        job["listed_rate"] = min(job["listed_rate"], max(job["visit_rate"], model.n / job["step"]))
        job["log"] = LOG_MODES[self.save_at.visits]
        for name, value in self.requests.items():
            job[name] = REQUESTS[name].check(value, model.n)
        if self.speeds:
            self.speeds.check_count(model.n)
            if self.speeds.needs_start and not self.has_start:
                raise ValueError("speeds='start' needs a start to take them from; give start, or other speeds")
        return jobs

    def job(self, model: AnyTable, chi0: float, seed: int, window: Any, samples: int) -> tuple[Any, float, float]:
        job = self.table_job(model)[0]
        planning.set_start(job, chi0, seed)
        self.set_window(job, model, window, samples)
        path_length = self._duration(model, window[1]) * self._mean_speed
        self.geometry.warn_of_drift(model, path_length)
        return job, visit_rate(model) * path_length, self._seconds(job, model, path_length)

    def set_window(self, job: np.void, model: AnyTable, window: Any, samples: int) -> None:
        """Write the averaging window, which is on the scheme's clock, into the job."""
        planning.check_reach(job, "t_end", window[1], self.highest_speed)
        largest_integrand = 2 * model._urns * model.n if self.variant.is_network else model.n
        planning.set_window(job, window[0], window[1], samples, largest_integrand)

    def _duration(self, model: AnyTable, reading: float) -> float:
        """Return about how long the scheme's clock takes to advance by `reading`."""
        return reading

    def _seconds(self, job: np.void, model: AnyTable, path_length: float) -> float:
        """Return roughly the seconds that a job takes on one core, if each particle flies this far."""
        return planning.cpu_seconds(job, self._mean_speed, self.highest_speed)

    def leg_job(self, job: np.ndarray, model: AnyTable, duration: Any, samples: int, leg: int) -> np.ndarray:
        self.set_window(job[0], model, (0.0, duration), samples)
        return job

    def displacements(self, model: AnyTable, results: Mapping[str, np.ndarray]) -> np.ndarray:
        if not self.variant.is_network:
            return super().displacements(model, results)
        urns = model._urns
        contents = results["content"][:, :urns].astype(np.int64)
        return np.abs(urns * contents - model.n).sum(axis=1) / (2 * model.n * (urns - 1))

    def replica_system(self, model: AnyTable) -> ReplicaSystem:
        if self.variant.is_network:
            raise ValueError("switching and coexistence need two urns, so they do not take a Network; use stationary")
        job = self.table_job(model)
        step = float(job["step"][0])
        trip_time = model.n / float(job["visit_rate"][0])
        # The order parameter is sampled about five times in a particle's trip through an urn. The period has so few
        # bits that its multiples, and its parts down to an eighth, are exact. 840 is divisible by 1 to 8.
        period = max(round(trip_time / 5 / step), 1) * step
        unit = 840 * 2.0 ** math.floor(math.log2(period) - 18)
        period = period // unit * unit
        job["t_end"] = job["t_stop"] = period
        replica_bytes = (64 if self.geometry.precision == "mixed" else 49) * padded_size(model.n)
        relaxation = math.ceil(trip_time / period)
        user_period = period * float(job["radius"][0])
        return ReplicaSystem(
            job, model.n, user_period, relaxation, replica_bytes, MOST_REPLICAS, self.most_bins, kicked=True
        )

    # ---- Its engines ----

    def on_host(self, backend: str) -> Engine:
        from .cpu.engine import CpuBatch, prepare
        from .cpu.replicas import CpuReplicas

        setup = self.setup
        return Engine(
            "cpu",
            "CPU",
            functools.partial(CpuBatch, setup),
            functools.partial(prepare, setup),
            replica_pool=functools.partial(OneByOne, functools.partial(CpuReplicas, setup)),
        )

    def suits_gpu(self, jobs: int, n: int, cores: int) -> bool:
        if not cores and n > MOST_ON_GPU:
            raise ValueError(f"n must be at most {MOST_ON_GPU:,} on a GPU, not {n}; use backend='cpu'")
        return n <= MOST_ON_GPU and jobs >= cores  # One block is no faster than one core.

    def on_gpu(self, gpu: Gpu, replicas: bool = False) -> Engine:
        from .cuda.self_test import tested_engine

        return tested_engine(gpu, self.setup, replicas)


class Reference(Stepped):
    """The paper's event-driven method, with a window in time."""

    name = "reference"
    features = frozenset({"reference"})

    def _seconds(self, job: np.void, model: AnyTable, path_length: float) -> float:
        return 3e-3 + 2e-7 * event_rate(model) * path_length

    # This engine has neither replicas nor legs, so the next two methods refuse, as those of `Scheme` do.

    def replica_system(self, model: AnyTable) -> ReplicaSystem:
        return Scheme.replica_system(self, model)

    def leg_job(self, job: np.ndarray, model: AnyTable, duration: Any, samples: int, leg: int) -> np.ndarray:
        return Scheme.leg_job(self, job, model, duration, samples, leg)

    def on_host(self, backend: str) -> Engine:
        from .reference.engine import ReferenceBatch, prepare

        setup = self.setup
        return Engine("reference", "CPU", functools.partial(ReferenceBatch, setup), functools.partial(prepare, setup))


class ByEvents(Reference):
    """The paper's event-driven method, with a window in numbers of events. A job's t_burn and t_end hold those."""

    name = "events"
    clock = EVENTS
    features = frozenset({"reference", "events"})

    def usual_window(self, model: AnyTable) -> tuple[Any, Any]:
        return planning.PAPER_EVENTS

    def saved_variables(self) -> dict[str, SavedVariable]:
        if self.save_at.times:
            raise ValueError("snapshots are times, so they do not go with events_burn and events_end")
        return super().saved_variables()

    def set_window(self, job: np.void, model: AnyTable, window: Any, samples: int) -> None:
        planning.check_reach(job, "events_end", self._duration(model, window[1]), self.highest_speed)
        job["t_burn"], job["t_end"] = window
        job["samples"] = samples

    def _duration(self, model: AnyTable, reading: float) -> float:
        return reading / (event_rate(model) * self._mean_speed)

    def times(self, t_end: Any, samples: int) -> np.ndarray:
        return (t_end * (np.arange(samples) / (samples - 1))).astype(np.int64)


def chosen(
    geometry: type[Geometry],
    backend: str,
    gate: Any = "exact",
    dt: Any = None,
    precision: Any = "double",
    speeds: Any = None,
    events_burn: Any = None,
    events_end: Any = None,
    **requests: Any,
) -> Stepped:
    """Return the scheme that runs a kind of table on this back end with these options."""
    if checks.choice("precision", precision, REALS) == "mixed" and backend == "reference":
        raise ValueError("precision='mixed' does not go with backend='reference', which is all float64")
    kind = Reference if backend == "reference" else Stepped
    if events_burn is not None or events_end is not None:
        if backend != "reference":
            name = "events_end" if events_burn is None else "events_burn"
            raise ValueError(f"{name} needs backend='reference', which counts events")
        kind = ByEvents
    asked = {name: REQUESTS[name].check(value, None) for name, value in requests.items() if value is not None}
    return kind(geometry(precision), checked_gate_rule(gate, dt), checked_speeds(as_column("speeds", speeds)), asked)


for_billiard = functools.partial(chosen, RoundGeometry)
for_battery = functools.partial(chosen, BatteryGeometry)
for_table = functools.partial(chosen, ShapedGeometry)


def scheme_for(model: AnyTable, backend: Any = "auto", **options: Any) -> Stepped:
    """Return the scheme that runs this table."""
    about = checked_table(model)._about
    return pkgutil.resolve_name(about.scheme)(checks.choice("backend", backend, about.all_backends), **options)


def test_scheme(variant: Variant) -> Stepped:
    """Return a scheme that uses all that a variant is compiled for, for a GPU's self-test."""
    choose = pkgutil.resolve_name(MODELS[variant.table]._about.scheme)
    scheme = choose("cpu", precision=variant.precision, speeds="maxwell" if variant.speeds else None)
    scheme.save_at = SaveAt(visits=variant.logged)
    return scheme
