"""The sections of the benchmark that time whole calls, on all cores and on a GPU."""

import functools
import tempfile
import tracemalloc
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import machine
from ..._billiard.model import Billiard, visit_rate
from ..._ehrenfest.model import Ehrenfest
from ..._run import calls
from ..._stationary import calls as stationary_calls
from .on_gpu import first_gpu
from .timers import Rows, best_times, one_core_clock, simulate, timer_of, visit_timer, window_until


def cores(quick: bool) -> Rows:
    """The paper's reference run on more cores:"""
    most = machine.cores()
    counts = sorted({2**power for power in range(most.bit_length())} | {most})
    per_core = 4 if quick else 32
    visits = 8400 * visit_rate(Billiard())
    simulate(Billiard(), 1, 0, 1, backend="cpu")  # This compiles the engine.
    timers = []
    for count in counts:
        run = functools.partial(simulate, Billiard(), per_core * count, t_end=8400, backend="cpu", workers=count)
        timers.append(timer_of(run, visits * per_core * count))
    times = best_times(quick, *timers)
    for count, seconds in zip(counts, times, strict=True):
        yield {"cores": count, "million visits / s": 1e-6 / seconds, "speed-up": times[0] / seconds}


def ensembles(quick: bool) -> Rows:
    """Million gate visits per second by the ensemble's size, at N = 1000 to t = 840, on all cores and on the GPU:"""
    has_gpu = first_gpu() is not None
    visits = 840 * visit_rate(Billiard())
    # A back end is left out once its last ensemble has taken long, since the next is ten times as large.
    last_seconds = dict.fromkeys(("cpu", "cuda") if has_gpu else ("cpu",), 0.0)
    for size in (1, 10, 100, 1000, 10_000):
        row: dict[str, Any] = {"realizations": size, "cpu": "-", "cuda": "-" if has_gpu else "no GPU"}
        for backend, seconds in last_seconds.items():
            if seconds < (0.1 if quick else 1):
                timer = visit_timer(Billiard(), visits, backend, size, machine.cores())
                (per_visit,) = best_times(quick or seconds > 0.1, timer)
                row[backend] = 1e-6 / per_visit
                last_seconds[backend] = per_visit * visits * size
        yield row


def _saved_sweep(rows: int, columns: int, t_end: float) -> None:
    """Run and save a sweep whose points are all but equal, so that an ensemble can do the same work."""
    grid = {"width": 0.5 + 1e-7 * np.arange(rows), "length": 0.5 + 1e-7 * np.arange(columns)}
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "sweep.nc")
        window = window_until(t_end)
        calls.sweep(Billiard(), grid, realizations=1, seed=1, backend="cpu", out=out, progress=False, **window)


def _peak_bytes(rows: int, columns: int) -> int:
    tracemalloc.start()
    _saved_sweep(rows, columns, 1.0)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def sweep(quick: bool) -> Rows:
    """Sweeps with one realization a point, saving included, against the same work as one ensemble (N = 1000):"""
    _saved_sweep(1, 1, 1.0)  # This compiles the engine.
    columns = 50
    cases = [(5, 84), (50, 84)] if quick else [(50, 8400), (50, 840), (500, 840)]
    for rows, t_end in cases:
        is_long = rows * t_end > 1e5
        swept, ensemble = best_times(
            quick or is_long,
            timer_of(functools.partial(_saved_sweep, rows, columns, t_end)),
            timer_of(functools.partial(simulate, Billiard(), rows * columns, backend="cpu", **window_until(t_end))),
        )
        yield {
            "points": f"{rows} x {columns}",
            "t_end": t_end,
            "sweep s": swept,
            "ensemble s": ensemble,
            "ratio": swept / ensemble,
            "peak MB": _peak_bytes(rows, columns) / 1e6,
        }


def stationary(quick: bool) -> Rows:
    """Stationary averages at N = 1000 on all cores, and a gate visit's cost on one core over that in simulate:"""
    for threshold, error in [(13, 0.01)] if quick else [(13, 0.001), (10, 0.0002)]:
        model = Billiard(threshold=threshold)
        measure = functools.partial(stationary_calls.stationary, model, error, seed=1, backend="cpu", progress=False)
        result = measure()  # This compiles the engine too.
        runs = int(result.realizations)
        visits = float(result.simulated_time) * visit_rate(model)
        whole, per_visit, plain = best_times(
            quick,
            timer_of(measure),
            timer_of(functools.partial(measure, workers=1), visits, one_core_clock),
            visit_timer(model, visits / runs, realizations=runs),
        )
        yield {
            "case": f"T = {threshold}, error = {error:g}",
            "seconds": whole,
            "million visits": visits / 1e6,
            "over simulate": per_visit / plain,
        }


def ehrenfest(quick: bool) -> Rows:
    """The Ehrenfest Monte Carlo, on one core or the GPU:"""
    cases = [("cpu", 1, 10**8), ("numpy", 4096, 2000)]
    if first_gpu() is not None:
        cases.append(("cuda", 2**16, 1000))
    for backend, walkers, all_steps in cases:
        steps = all_steps // 10 if quick else all_steps
        run = functools.partial(simulate, Ehrenfest(), walkers, t_burn=0, backend=backend, workers=1)
        run(t_end=2)  # This compiles the engine.
        (seconds,) = best_times(quick, timer_of(functools.partial(run, t_end=steps), walkers * steps))
        yield {"back end": backend, "walkers": walkers, "million steps / s": 1e-6 / seconds}
