"""The sections of the benchmark that time the CPU engine on one core."""

import functools
import math
from typing import Any

import numpy as np

from ..._billiard.cpu.clock import STAGES, readable
from ..._billiard.model import AnyTable, Billiard, Table, event_rate, urn_area, visit_rate
from ..._billiard.network.model import Network
from ..._billiard.network.standard_graphs import lattice, ring
from ..._billiard.shapes.urn import Urn, lorentz_array
from ..._plan.plan import Plan
from . import baseline
from .timers import CASES, PRECISIONS, Rows, best_times, one_core_clock, simulate, timer_of, visit_timer, window_until

PARTICLES_PER_URN = 500


def _batch_of(model: AnyTable, visits: float) -> Any:
    """Return the CPU engine's batch for one realization with so many gate visits. It has not yet run."""
    plan = Plan(model, realizations=1, seed=1, backend="cpu", **window_until(visits / visit_rate(model)))
    return plan.scheme.on_host("cpu").begin(plan.jobs(plan.schedule()), {})


def engines(quick: bool) -> Rows:
    """One core, in ns per gate visit and in units of the plain bounce loop:"""
    scale = 0.1 if quick else 1
    for name, model in CASES.items():
        reference_visits = 2e3 if model.width < 0.1 else 5e4  # A narrow mouth means many bounces for each visit.
        plain, cpu, mixed, reference = best_times(
            quick,
            baseline.seconds_per_visit,
            visit_timer(model, 8e6 * scale),
            visit_timer(model, 8e6 * scale, precision="mixed"),
            visit_timer(model, reference_visits * scale, "reference"),
        )
        yield {
            "case": name,
            "plain loop": plain * 1e9,
            "cpu": cpu * 1e9,
            "mixed": mixed * 1e9,
            "reference": round(reference * 1e9),
            "cpu / plain": cpu / plain,
            "cpu / mixed": cpu / mixed,
            "reference / cpu": round(reference / cpu),
        }


def _with_discs(count: int) -> Table:
    """Return the reference urn with so many discs on a sunflower's spiral, which cover a fifth of its area."""
    k = np.arange(count) + 0.5
    golden_angle = np.pi * (3 - np.sqrt(5))
    centres = 0.85 * np.sqrt(k / count) * np.exp(1j * golden_angle * k)
    discs = [(centre.real, centre.imag, np.sqrt(0.2 / count)) for centre in centres]
    return Table(urn=Urn(Urn.circle().outline, discs))


def shapes(quick: bool) -> Rows:
    """Tables of any shape on one core, at N = 1000 and T = 10, in units of the plain bounce loop's visit:"""
    area = urn_area(Billiard())
    lorentz_gas = lorentz_array(0.3, 2.6, 0.135)
    cases = {
        "heptagon": Table(urn=Urn.polygon(7, area=area)),
        "stadium": Table(urn=Urn.stadium(area=area)),
        "1000 edges": Table(urn=Urn.polygon(1000)),
        "30 discs": _with_discs(30),
        "300 discs": _with_discs(300),
        "Lorentz circuit": Table(width=0.3, length=1, second_width=0.3, second_length=2.6, second_discs=lorentz_gas),
    }
    events = 1e5 if quick else 4e6
    for name, model in cases.items():
        visits = events * visit_rate(model) / event_rate(model)
        batch = _batch_of(model, visits)
        batch.advance(np.inf)
        bounces_per_visit = float(batch.batch_state.accumulators["bounces"][0]) / visits
        timers = [visit_timer(model, visits, precision=precision) for precision in PRECISIONS]
        plain, cpu, mixed = best_times(quick, baseline.seconds_per_visit, *timers)
        yield {
            "case": name,
            "bounces a visit": bounces_per_visit,
            "a visit": cpu / plain,
            "in mixed": mixed / plain,
            "a bounce": cpu / plain / bounces_per_visit,
        }


def networks(quick: bool) -> Rows:
    """Networks on one core, with 500 particles an urn and T = 10, against the Billiard with as many:"""
    graphs = {"ring of 8": ring(8), "ring of 128": ring(128), "16 x 16 lattice": lattice(16, 16)}
    billiard = visit_timer(Billiard(2 * PARTICLES_PER_URN), 4e5 if quick else 8e6)
    for name, graph in graphs.items():
        model = Network(PARTICLES_PER_URN * graph.urns, 10, graph)
        visits = max(4e5, 5 * model.n) if quick else max(8e6, 200 * model.n)  # The start must not dominate.
        two_urns, network = best_times(quick, billiard, visit_timer(model, visits))
        yield {"case": name, "ns per visit": network * 1e9, "over the Billiard": network / two_urns}


def speeds(quick: bool) -> Rows:
    """The cost of a gate visit with speeds and with the log, on one core, at N = 1000 and T = 10:"""
    visits = 2e5 if quick else 4e6
    maxwell: dict[str, Any] = {"speeds": "maxwell", "mean_speed": math.sqrt(math.pi) / 2}
    cases: dict[str, dict[str, Any]] = {
        "plain": {},
        "Maxwell's speeds": maxwell,
        "log of crossings": {"visits": "crossings"},
        "full log": {"visits": True},
    }
    # The window is the whole run, so that every visit is logged.
    timers = [visit_timer(Billiard(), visits, t_burn=0, **settings) for settings in cases.values()]
    times = best_times(quick, *timers)
    for name, seconds in zip(cases, times, strict=True):
        yield {"case": name, "ns per visit": seconds * 1e9, "over plain": seconds / times[0]}


def chains(quick: bool) -> Rows:
    """A leg of 1000 time units at N = 1000, from the last one's snapshot to its own, over a plain one, on one core:"""
    realizations = 10 if quick else 100
    for precision in PRECISIONS:
        plain_leg = functools.partial(
            simulate, Billiard(), realizations, t_end=1000, backend="cpu", workers=1, precision=precision
        )
        chained_leg = functools.partial(plain_leg, start=plain_leg(snapshots=[1000]), snapshots=[1000])
        plain, chained = best_times(quick, *(timer_of(leg, clock=one_core_clock) for leg in (plain_leg, chained_leg)))
        yield {"precision": precision, "plain s": plain, "chained / plain": chained / plain}


def particles(quick: bool) -> Rows:
    """The CPU engine on one core, with T = N/100:"""
    sizes = [10**power for power in range(2, 6 if quick else 7)]
    least_visits = 4e5 if quick else 4e6
    timers = [visit_timer(Billiard(n, n // 100), max(least_visits, 15 * n)) for n in sizes]
    times = dict(zip(sizes, best_times(quick, *timers), strict=True))
    for n, seconds in times.items():
        yield {"N": n, "ns per visit": seconds * 1e9, "over N = 1000": seconds / times[1000]}


def phases(quick: bool) -> Rows:
    """The CPU engine's time by the stages of a step, in per cent:"""
    if not readable():
        yield {"skipped": "only x86-64 is sure to allow its cycle counter"}
        return
    for name, model in CASES.items():
        batch = _batch_of(model, 8e5 if quick else 8e6)
        batch.clock = np.zeros(len(STAGES) + 1, np.int64)  # The engine keeps its last reading in the last element.
        batch.advance(np.inf)
        cycles = batch.clock[:-1]
        shares = 100 * cycles / max(cycles.sum(), 1)
        yield {"case": name} | {stage: round(share) for stage, share in zip(STAGES, shares, strict=True)}
