import contextlib
import os
import signal

import matplotlib
import pytest
import shim
from hypothesis import HealthCheck, settings

import gpusim
from gpusim._base import devices
from gpusim._billiard.cuda import engine
from gpusim._billiard.cuda.block_shape import BlockShape

matplotlib.use("Agg")
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs ignore it
if hasattr(signal, "SIGHUP"):
    signal.signal(signal.SIGHUP, signal.SIG_DFL)  # and nohup ignores this one
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# The shim runs the kernels as they are launched, and with one, three and eight warps and little shared memory.
SHAPES = {
    "shim": None,
    "shim-32": BlockShape(32, 64),
    "shim-96": BlockShape(96, 128),
    "shim-256": BlockShape(256, 1152),
}
REAL_GPU = ["cuda"] if devices.count() else []


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("GPUSIM_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"a skip counts as a failure here: {report.longrepr}"
    return report


@contextlib.contextmanager
def _backend(name):
    if name not in SHAPES:
        yield name
        return
    with shim.installed(shim.Cupy()), pytest.MonkeyPatch.context() as patch:
        if SHAPES[name]:
            patch.setattr(engine, "block_shape_for", lambda *_: SHAPES[name])
        yield "cuda"


@pytest.fixture(params=["reference", "cpu", "shim", *REAL_GPU])
def backend(request):
    """Each engine."""
    with _backend(request.param) as name:
        yield name


@pytest.fixture(params=[*SHAPES, *REAL_GPU])
def kernel(request):
    """Each way of running the CUDA kernels."""
    with _backend(request.param) as name:
        yield name


@pytest.fixture
def cupy():
    with shim.installed(shim.Cupy(gpus=2)) as module:
        yield module


@pytest.fixture
def compiled():
    """Fills Numba's disk cache, for tests that start processes."""
    gpusim.simulate(gpusim.Billiard(n=1), 1, 0, 1, backend="reference")
    gpusim.simulate(gpusim.Ehrenfest(), 1, 0, 1, backend="cpu")


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
