"""Each function times something and returns a table. Its docstring is the table's heading.

Things that are compared take turns, and the best of several rounds counts, since machines are noisy.
"""

import dataclasses
import functools
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import devices, machine
from ..._billiard.cpu.clock import STAGES, readable
from ..._billiard.cpu.engine import CpuBatch
from ..._billiard.model import AnyTable, Battery, Billiard, Table, event_rate, urn_area, visit_rate
from ..._billiard.schemes import scheme_for
from ..._billiard.shapes.urn import Urn, lorentz_array
from ..._ehrenfest.model import Ehrenfest
from ..._plan.plan import Plan
from ..._run import calls
from . import baseline
from .modelled import DEVICES, MODELLED

Rows = list[dict[str, Any]]
Timer = Callable[[], float]
PRECISIONS = ("double", "mixed")
CASES: dict[str, AnyTable] = {
    "N = 1000, T = 10": Billiard(),
    "N = 1000, T = 14": Billiard(threshold=14),
    "N = 1e4, T = 100": Billiard(10**4, 100),
    "N = 1e5, T = 1150": Billiard(10**5, 1150),
    "N = 3000, T = 1, w = 0.02": Billiard(3000, 1, width=0.02),
    "battery": Battery(),
}
_run = functools.partial(calls.simulate, seed=1, progress=False)


def _seconds(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> float:
    start = time.perf_counter()
    function(*arguments, **keywords)
    return time.perf_counter() - start


def _best(quick: bool, *timers: Timer) -> list[float]:
    return np.min([[timer() for timer in timers] for _ in range(1 if quick else 5)], axis=0).tolist()


def _per_visit(
    model: AnyTable,
    visits: float,
    backend: str = "cpu",
    realizations: int = 1,
    workers: int = 1,
    precision: str = "double",
) -> Timer:
    """Seconds per gate visit through `simulate`, with `visits` in each realization."""
    _run(dataclasses.replace(model, n=10), 1, 0, 1, backend=backend, precision=precision)  # compiles
    run = {"t_end": visits / visit_rate(model), "backend": backend, "workers": workers, "precision": precision}
    return lambda: _seconds(_run, model, realizations, **run) / (visits * realizations)


def engines(quick: bool) -> Rows:
    """One core, in ns per gate visit and in units of the plain bounce loop:"""
    rows, scale = [], 0.1 if quick else 1
    for name, model in CASES.items():
        few = 2e3 if model.width < 0.1 else 5e4
        timers = [_per_visit(model, 8e6 * scale, precision=precision) for precision in PRECISIONS]
        plain, cpu, mixed, reference = _best(
            quick, baseline.seconds_per_visit, *timers, _per_visit(model, few * scale, "reference")
        )
        times = {"plain loop": plain * 1e9, "cpu": cpu * 1e9, "mixed": mixed * 1e9, "reference": round(reference * 1e9)}
        ratios = {"cpu / plain": cpu / plain, "cpu / mixed": cpu / mixed, "reference / cpu": round(reference / cpu)}
        rows.append({"case": name, **times, **ratios})
    return rows


def scattering(count: int) -> Table:
    """The reference urn, in which so many discs on a sunflower's spiral cover a fifth of the area."""
    k = np.arange(count) + 0.5
    places = 0.85 * np.sqrt(k / count) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * k)
    return Table(urn=Urn(Urn.circle().outline, [(z.real, z.imag, np.sqrt(0.2 / count)) for z in places]))


def shapes(quick: bool) -> Rows:
    """Tables of any shape on one core, at N = 1000 and T = 10, in units of the plain bounce loop's visit:"""
    area, rows = urn_area(Billiard()), []
    cases = {"heptagon": Table(urn=Urn.polygon(7, area=area)), "stadium": Table(urn=Urn.stadium(area=area))}
    cases |= {"1000 edges": Table(urn=Urn.polygon(1000)), "30 discs": scattering(30), "300 discs": scattering(300)}
    cases["Lorentz circuit"] = Table(
        1000, 10, Urn.circle(), 0.3, 1, 0.3, 2.6, second_discs=lorentz_array(0.3, 2.6, 0.135)
    )
    for name, model in cases.items():
        visits = (1e5 if quick else 4e6) * visit_rate(model) / event_rate(model)
        plan = Plan(model, realizations=1, t_end=visits / visit_rate(model), seed=1, backend="cpu")
        batch: Any = plan.scheme.on_host("cpu").begin(plan.jobs(plan.schedule()), {})
        batch.advance(np.inf)
        each = batch.batch_state.batch_accumulators["bounces"][0] / visits
        timers = [_per_visit(model, visits, precision=precision) for precision in PRECISIONS]
        plain, cpu, mixed = _best(quick, baseline.seconds_per_visit, *timers)
        times = {"a visit": cpu / plain, "in mixed": mixed / plain, "a bounce": cpu / plain / each}
        rows.append({"case": name, "bounces a visit": each, **times})
    return rows


def chains(quick: bool) -> Rows:
    """A leg of 1000 time units at N = 1000, from the last one's snapshot to its own, over a plain one, on one core:"""
    rows = []
    for precision in PRECISIONS:
        leg = functools.partial(_run, Billiard(), 10 if quick else 100, t_end=1000, backend="cpu", workers=1)
        leg = functools.partial(leg, precision=precision)
        plain, chained = _best(
            quick,
            functools.partial(_seconds, leg),
            functools.partial(_seconds, leg, start=leg(snapshots=[1000]), snapshots=[1000]),
        )
        rows.append({"precision": precision, "plain s": plain, "chained / plain": chained / plain})
    return rows


def particles(quick: bool) -> Rows:
    """The CPU engine on one core, with T = N/100:"""
    sizes = [10**power for power in range(2, 6 if quick else 7)]
    times = _best(quick, *(_per_visit(Billiard(n, n // 100), max(4e6 / (1 + 9 * quick), 15 * n)) for n in sizes))
    return [{"N": n, "ns per visit": t * 1e9, "over N = 1000": t / times[1]} for n, t in zip(sizes, times, strict=True)]


def phases(quick: bool) -> Rows:
    """The CPU engine's time by phase, in per cent:"""
    if not readable():
        return [{"skipped": "only x86-64 is sure to allow its cycle counter"}]
    rows = []
    for name, model in CASES.items():
        plan = Plan(model, realizations=1, t_end=(8e5 if quick else 8e6) / visit_rate(model), seed=1)
        batch = CpuBatch(scheme_for(model).setup, plan.jobs(plan.schedule()), {})
        batch.clock = np.zeros(len(STAGES) + 1, np.int64)
        batch.advance(np.inf)
        shares = 100 * batch.clock[:-1] / max(batch.clock[:-1].sum(), 1)
        rows.append({"case": name} | {stage: round(share) for stage, share in zip(STAGES, shares, strict=True)})
    return rows


def cores(quick: bool) -> Rows:
    """The paper's reference run on more cores:"""
    most = machine.cores()
    counts = sorted({2**power for power in range(most.bit_length())} | {most})
    each = 4 if quick else 32
    times = _best(quick, *(_per_visit(Billiard(), 4.27e5, "cpu", each * count, count) for count in counts))
    return [
        {"cores": k, "million visits / s": 1e-6 / t, "speed-up": times[0] / t}
        for k, t in zip(counts, times, strict=True)
    ]


def ensembles(quick: bool) -> Rows:
    """Million gate visits per second by the ensemble's size, at N = 1000 to t = 840, on all cores and on the GPU:"""
    backends = {"cpu": 0.0} | (
        {"cuda": 0.0} if devices.if_any(scheme_for(Billiard()).on_gpu) else {}
    )  # with the seconds that each last took
    rows, visits = [], 840 * visit_rate(Billiard())
    for size in (1, 10, 100, 1000, 10_000):
        row: dict[str, Any] = {"realizations": size, "cpu": "-", "cuda": "-" if "cuda" in backends else "no GPU"}
        for backend, seconds in backends.items():
            if seconds < (0.1 if quick else 1):
                (per_visit,) = _best(
                    quick or seconds > 0.1, _per_visit(Billiard(), visits, backend, size, machine.cores())
                )
                row[backend], backends[backend] = 1e-6 / per_visit, per_visit * visits * size
        rows.append(row)
    return rows


def _gpu_speed(model: AnyTable, realizations: int, precision: str, quick: bool) -> float:
    """From the difference of a run and one of a quarter of its length, which leaves out their start."""
    seconds = [0.0]
    for visits in 2e3 * 4.0 ** np.arange(12):
        seconds.append(_per_visit(model, visits, "cuda", realizations, precision=precision)() * visits * realizations)
        if seconds[-1] > max(0.1 if quick else 2, 2 * seconds[-2]) and len(seconds) > 2:
            break
    return 0.75 * visits * realizations / (seconds[-1] - seconds[-2]) / 1e9


def gpu(quick: bool) -> Rows:
    """The first GPU, in 1e9 gate visits per second, beside the modelled speeds, which are no timings:"""
    rows = []
    for engine in devices.if_any(scheme_for(Billiard()).on_gpu):
        for (name, precision, realizations), modelled in MODELLED.items():
            row = {"case": name, "precision": precision, "realizations": realizations}
            row[f"measured, {engine.hardware}"] = _gpu_speed(CASES[name], realizations, precision, quick)
            rows.append(row | {f"modelled, {device}": speed for device, speed in zip(DEVICES, modelled, strict=True)})
    return rows or [{"skipped": "no GPU"}]


def _sweep(rows: int, columns: int, t_end: float) -> None:
    """A sweep of all but equal points, so that an ensemble can do the same work."""
    grid = {"width": 0.5 + 1e-7 * np.arange(rows), "length": 0.5 + 1e-7 * np.arange(columns)}
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "sweep.nc")
        calls.sweep(Billiard(), grid, realizations=1, t_end=t_end, seed=1, backend="cpu", out=out, progress=False)


def _peak_bytes(rows: int) -> int:
    tracemalloc.start()
    _sweep(rows, 50, 1.0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def sweep(quick: bool) -> Rows:
    """Sweeps with one realization a point, saving included, against the same work as one ensemble (N = 1000):"""
    _sweep(1, 1, 1.0)
    rows = []
    for side, t_end in [(5, 84), (50, 84)] if quick else [(50, 8400), (50, 840), (500, 840)]:
        timers = (
            functools.partial(_seconds, _sweep, side, 50, t_end),
            functools.partial(_seconds, _run, Billiard(), side * 50, t_end=t_end, backend="cpu"),
        )
        swept, ensemble = _best(quick or side * t_end > 1e5, *timers)
        times = {"sweep s": swept, "ensemble s": ensemble, "ratio": swept / ensemble}
        rows.append({"points": f"{side} x 50", "t_end": t_end, **times, "peak MB": _peak_bytes(side) / 1e6})
    return rows


def ehrenfest(quick: bool) -> Rows:
    """The Ehrenfest Monte Carlo, on one core or the GPU:"""
    cases = [("cpu", 1, 10**8), ("numpy", 4096, 2000)] + [("cuda", 2**16, 1000)] * bool(
        devices.if_any(scheme_for(Billiard()).on_gpu)
    )
    rows = []
    for backend, walkers, steps in cases:
        steps //= 10 if quick else 1
        run = functools.partial(_seconds, _run, Ehrenfest(), walkers, 0, backend=backend, workers=1)
        run(2)
        (seconds,) = _best(quick, functools.partial(run, steps))
        rows.append({"back end": backend, "walkers": walkers, "million steps / s": walkers * steps / seconds / 1e6})
    return rows
