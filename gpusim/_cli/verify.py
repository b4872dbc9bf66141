"""Which comparisons `gpusim check` runs on which engine, and the versions that it prints for a bug report."""

import importlib.metadata
import platform
import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from .._base import devices, machine, nvrtc
from .._base.checks import BackendError
from .._base.gpu import Gpu
from .._billiard.cuda.source import Kernels
from .._billiard.model import Billiard
from .._billiard.schemes import scheme_for
from .._version import __version__
from . import comparisons
from .comparisons import CPU, Settings

REFERENCE: Settings = {"backend": "reference"}
MIXED: Settings = {"precision": "mixed"}
EHRENFEST = "the Ehrenfest Monte Carlo has the exact mean, and the compiled walker's numbers"


class Verdict(NamedTuple):
    outcome: str  # This is "ok", "FAILED" or "absent".
    text: str


def versions() -> list[str]:
    """Return lines with the versions of gpusim, Python, the libraries, and CUDA's parts if CuPy is there."""
    packages = ("numpy", "numba", "llvmlite", "scipy", "xarray", "matplotlib")
    lines = [
        f"gpusim {__version__}, Python {platform.python_version()}, {platform.platform()}, {machine.cores()} cores",
        ", ".join(f"{name} {importlib.metadata.version(name)}" for name in packages),
    ]
    has_gpu = devices.count() > 0  # This imports CuPy, if it is installed.
    cupy = sys.modules.get("cupy")
    if cupy is not None:
        line = f"cupy {cupy.__version__}, NVRTC {nvrtc.version(cupy)}"
        if has_gpu:
            runtime = cupy.cuda.runtime
            line += f", CUDA runtime {runtime.runtimeGetVersion()}, driver {runtime.driverGetVersion()}"
        lines.append(line)
    return lines


def _judged(text: str, comparison: Callable[..., None], *arguments: Any) -> Verdict:
    try:
        comparison(*arguments)
    except (AssertionError, BackendError) as error:
        return Verdict("FAILED", f"{text}: {error}")
    return Verdict("ok", text)


def _table_verdicts(name: str, engine: Settings) -> Iterator[Verdict]:
    """Test one engine of the billiard tables against the exact rate, the reference engine and the CPU engine."""

    def judged(text: str, comparison: Callable[..., None], *arguments: Any) -> Verdict:
        return _judged(f"{name}: {text}", comparison, engine, *arguments)

    yield judged("the free tables have the equilibrium crossing rate", comparisons.equilibrium)
    if engine == REFERENCE:
        return
    if "precision" in engine:
        yield judged("trajectories follow those in double", comparisons.mixed_paths)
    else:
        yield judged("ensembles agree with the reference engine's", comparisons.ensembles, REFERENCE, 1e-7)
        yield judged("trajectories agree with the reference engine's", comparisons.trajectories, REFERENCE, 1e-6)
        yield judged(
            "speeds and the log agree with the reference engine's", comparisons.speeds_and_log, REFERENCE, 1e-6
        )
    yield judged("dt changes no bit", comparisons.step_lengths)
    if engine["backend"] == "cuda":
        cpu = engine | CPU | {"device": None}
        yield judged("ensembles equal the CPU's bit for bit", comparisons.ensembles, cpu, 0.0)
        yield judged("so do trajectories", comparisons.trajectories, cpu, 0.0)
        yield judged("so do snapshots, counts and given starts", comparisons.recordings, cpu)
        yield judged("so do speeds and the log of visits", comparisons.speeds_and_log, cpu, 0.0)
        yield judged("so do the replicas of switching", comparisons.replicas)
        yield judged("so do large tables and grids of different tables", comparisons.large_tables, cpu)
        yield judged("so do 3000 entries at one instant", comparisons.simultaneous_entries, cpu)


def host_verdicts() -> Iterator[Verdict]:
    """Test the engines that need no GPU, and yield each verdict as soon as it is known."""
    yield from _table_verdicts("reference", REFERENCE)
    yield from _table_verdicts("cpu", CPU)
    yield from _table_verdicts("cpu, mixed", CPU | MIXED)
    yield _judged(f"numpy: {EHRENFEST}", comparisons.ehrenfest, {"backend": "numpy"})


def _described(gpu: Gpu) -> str:
    """Compile and try the billiard's kernels on a GPU, and return a line about both."""
    scheme = scheme_for(Billiard())
    scheme.on_gpu(gpu)
    registers = gpu.once(Kernels, scheme.variant).registers
    major, minor = gpu.capability
    return f"{gpu.name}, compute capability {major}.{minor}, {registers} registers a thread"


def gpu_verdicts() -> Iterator[Verdict]:
    """Test each GPU. It is a failure if CuPy is installed and cannot use a GPU that is there."""
    for index in range(max(devices.count(), 1)):
        try:
            (description,) = devices.required(index, _described)
        except BackendError as error:
            should_work = devices.count() > 0 or (devices.cupy_installed() and devices.driver_lists_a_gpu())
            yield Verdict("FAILED" if should_work else "absent", f"cuda: {error}")
            continue
        name = f"cuda {index}"
        engine = {"backend": "cuda", "device": index}
        yield Verdict("ok", f"{name}: {description}")
        yield from _table_verdicts(name, engine)
        yield from _table_verdicts(f"{name}, mixed", engine | MIXED)
        yield _judged(f"{name}: {EHRENFEST}", comparisons.ehrenfest, engine)
