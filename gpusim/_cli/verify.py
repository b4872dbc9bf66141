"""What `gpusim check` checks."""

import functools
import importlib.metadata
import math
import platform
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from .._base import checks, devices, machine
from .._base.gpu import Gpu
from .._billiard.cuda.source import Kernels
from .._billiard.model import AnyTable, Battery, Billiard, Table
from .._billiard.schemes import scheme_for
from .._billiard.shapes.urn import Urn, lorentz_array
from .._billiard.trajectory import initial_state, trajectory
from .._ehrenfest.model import Ehrenfest
from .._run.calls import simulate, sweep
from .._version import __version__

Where = dict[str, Any]  # a back end, and its device
CPU: Where = {"backend": "cpu"}
GATES: tuple[dict[str, Any], ...] = ({}, {"gate": "sampled", "dt": 0.13})
MIXED: Where = {"precision": "mixed"}
TABLES: tuple[AnyTable, ...] = (
    Billiard(n=200, threshold=2),
    Billiard(n=60, threshold=0, width=1.2),
    Billiard(n=120, threshold=9, radius=0.8, width=1.5, length=3.0),
    Billiard(n=700, threshold=1, width=0.05),
    Battery(n=150, threshold=2, second_width=0.1),
    Battery(n=80, threshold=3, radius=0.9, width=1.1, length=0.4, second_width=1.6, second_length=0.3),
    Table(150, 2, Urn.polygon(7), second_width=0.1, left_urn=Urn.rectangle(1.5, 1), left_threshold=1),
    Table(100, 3, Urn.polygon(30), 0.8),
)
# For each block size, and for steps taken in global memory.
LARGER: tuple[AnyTable, ...] = (
    Billiard(),
    Billiard(n=2400, threshold=30),
    Billiard(n=10_000, threshold=100),
    Battery(n=6000, threshold=60),
    Table(3000, 30, Urn.stadium(), 0.3, 1, 0.3, 2, second_discs=lorentz_array(0.3, 2, 0.02, 5)),
    Billiard(20_000, 3000, 1, 1, 3),
)


def versions() -> list[str]:
    packages = ("numpy", "numba", "llvmlite", "scipy", "xarray", "matplotlib")
    lines = [
        f"gpusim {__version__}, Python {platform.python_version()}, {platform.platform()}, {machine.cores()} cores",
        ", ".join(f"{name} {importlib.metadata.version(name)}" for name in packages),
    ]
    found = devices.count()
    if cupy := sys.modules.get("cupy"):
        lines.append(f"cupy {cupy.__version__}")
    if cupy and found:
        runtime = cupy.cuda.runtime
        lines[-1] += f", CUDA runtime {runtime.runtimeGetVersion()}, driver {runtime.driverGetVersion()}"
    return lines


def _same(pair: Iterable[xr.Dataset], tolerance: float = 0.0) -> None:
    first, second = pair
    for name in first.data_vars:
        if not np.allclose(first[name], second[name], rtol=0, atol=tolerance, equal_nan=True):
            raise AssertionError(f"{name} differs by {float(abs(first[name] - second[name]).max()):.3g}")


def _near(values: xr.DataArray, expected: float) -> None:
    mean, sem = float(values.mean()), float(values.std(ddof=1)) / math.sqrt(values.size)
    if not abs(mean - expected) < 4 * sem:
        raise AssertionError(f"{values.name} is {mean:.6g} +- {sem:.2g}, and should be {expected:.6g}")


_run = functools.partial(simulate, seed=1, progress=False)


def ensembles(where: Where, oracle: Where, tolerance: float) -> None:
    for model in TABLES:
        for gate in GATES:
            _same((_run(model, 2, 4, 15, 0.1, **gate, **side) for side in (where, oracle)), tolerance)


def trajectories(where: Where, oracle: Where, tolerance: float) -> None:
    for model in TABLES:
        start = trajectory(model, initial_state(model, seed=2), 3.0)  # by now some are in the channel
        _same((trajectory(model, start, [0.1, 2.0, 8.0], **side) for side in (where, oracle)), tolerance)


def watching(where: Where, cpu: Where) -> None:
    for model in TABLES:
        watched: Where = {"snapshots": [0, 2.5, 9], "counts": True}
        _same(first := [_run(model, 2, 3, 9, **watched, **side) for side in (where, cpu)])
        _same(_run(model, t_end=9, start=first[1], **watched, **side) for side in (where, cpu))


def copies(where: Where) -> None:
    for model in {type(model): model for model in TABLES}.values():  # the trial of a first use compares them
        scheme = scheme_for(model, precision=where.get("precision", "double"))
        devices.required(where["device"], functools.partial(scheme.on_gpu, replicas=True))


def large_tables(where: Where, cpu: Where) -> None:
    for model in LARGER:
        _same(_run(model, 2, 5, 2e5 / model.n + 5, 0.0, **side) for side in (where, cpu))
    grid = {"n": [1, 40, 600], "threshold": [0, 3, 1000]}
    _same(sweep(Billiard(), grid, realizations=1, t_end=30, seed=1, progress=False, **side) for side in (where, cpu))


def crowd(where: Where, cpu: Where) -> None:
    model = Billiard(n=3000, threshold=6)
    start = np.tile([1.0, 0.1, -0.96, -0.28], (model.n, 1))
    _same(trajectory(model, start, [1.0, 9.0], **side) for side in (where, cpu))


def equilibrium(where: Where) -> None:
    for model in (
        Billiard(n=200, threshold=200),
        Battery(n=200, threshold=200, second_width=0.2),
        Table(200, 200, Urn.stadium()),
    ):
        _near(
            _run(model, 24, 40, 200, 0.0, **where).crossing_rate,
            2 * model.n * model.width / (math.pi * model._free_area),
        )


def rough_paths(where: Where) -> None:
    """Chaos soon magnifies float32's rounding for a few particles, but not yet for most."""
    for model in TABLES:
        rough, exact = (trajectory(model, initial_state(model, seed=2), 4.0, **side) for side in (where, CPU))
        if not (error := float(abs(rough.x - exact.x).quantile(0.9))) < 1e-4:
            raise AssertionError(f"x differs by {error:.3g}")


def steps(where: Where) -> None:
    _same(_run(TABLES[0], 2, 10, 60, dt=dt, **where) for dt in (None, 0.37))


def urn_measure(where: Where) -> None:
    model = Ehrenfest(n=30, threshold=12, epsilon=0.5)
    result = _run(model, 200, 3000, 6000, **where)
    _near(result.chi, model.mass_displacement())
    _same([result, _run(model, 200, 3000, 6000, **CPU)])


def _judged(text: str, check: Callable[..., None], *arguments: Any) -> tuple[str, str]:
    try:
        check(*arguments)
    except (AssertionError, checks.BackendError) as error:
        return "FAILED", f"{text}: {error}"
    return "ok", text


def _billiard_checks(name: str, where: Where) -> Iterator[tuple[str, str]]:
    reference = {"backend": "reference"}
    yield _judged(f"{name}: the free tables have the equilibrium crossing rate", equilibrium, where)
    if where == reference:
        return
    if "precision" in where:
        yield _judged(f"{name}: trajectories follow those in double", rough_paths, where)
    else:
        yield _judged(f"{name}: ensembles agree with the reference engine's", ensembles, where, reference, 1e-7)
        yield _judged(f"{name}: trajectories agree with the reference engine's", trajectories, where, reference, 1e-6)
    yield _judged(f"{name}: dt changes no bit", steps, where)
    if where["backend"] == "cuda":
        cpu = where | CPU | {"device": None}
        yield _judged(f"{name}: ensembles equal the CPU's bit for bit", ensembles, where, cpu, 0.0)
        yield _judged(f"{name}: so do trajectories", trajectories, where, cpu, 0.0)
        yield _judged(f"{name}: so do snapshots, counts and given starts", watching, where, cpu)
        yield _judged(f"{name}: so do the copies of switching", copies, where)
        yield _judged(f"{name}: so do large tables and grids of different tables", large_tables, where, cpu)
        yield _judged(f"{name}: so do 3000 entries at one instant", crowd, where, cpu)


def _kernels(gpu: Gpu) -> Kernels:
    scheme = scheme_for(Billiard())
    scheme.on_gpu(gpu)
    return gpu.once(Kernels, scheme.variant)


def verdicts() -> Iterator[tuple[str, str]]:
    """A verdict and a description for each check, as it is done."""
    urn = "the Ehrenfest Monte Carlo has the exact mean, and the compiled walker's numbers"
    for backend in ("reference", "cpu"):
        yield from _billiard_checks(backend, {"backend": backend})
    yield from _billiard_checks("cpu, mixed", CPU | MIXED)
    yield _judged(f"numpy: {urn}", urn_measure, {"backend": "numpy"})
    for index in range(max(devices.count(), 1)):
        try:
            (kernels,) = devices.required(index, _kernels)
        except checks.BackendError as error:
            yield "FAILED" if devices.count() else "absent", f"cuda: {error}"
            continue
        name, where = f"cuda {index}", {"backend": "cuda", "device": index}
        gpu = kernels.gpu
        capability = ".".join(map(str, gpu.capability))
        yield (
            "ok",
            f"{name}: {gpu.name}, compute capability {capability}, {kernels.registers} registers a thread",
        )
        yield from _billiard_checks(name, where)
        yield from _billiard_checks(f"{name}, mixed", where | MIXED)
        yield _judged(f"{name}: {urn}", urn_measure, where)
