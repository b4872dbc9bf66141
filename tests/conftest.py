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
TABLES = gpusim.Table, gpusim.Network, gpusim.Battery, gpusim.Billiard
REAL_GPU = ["cuda"] if devices.count() else []


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("GPUSIM_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"a skip counts as a failure here: {report.longrepr}"
    return report


# The quick tests use all of these engines, and each takes 5 to 20 seconds to compile.
ENGINES = [
    *((table, {"backend": "cpu", "precision": precision}) for table in TABLES for precision in ("double", "mixed")),
    (gpusim.Billiard, {"backend": "cpu", "speeds": "maxwell"}),
    *((table, {"backend": "reference"}) for table in TABLES),
]


@pytest.fixture(scope="session", autouse=True)
def share_compiling(pytestconfig, tmp_path_factory):
    """Let parallel workers share out the compiling, where each would otherwise compile the same code."""
    if "PYTEST_XDIST_WORKER" not in os.environ:
        return
    shim.shared_folder = folder = tmp_path_factory.getbasetemp().parent
    if pytestconfig.option.file_or_dir or pytestconfig.option.keyword:  # Only some tests were chosen.
        return
    for number, (table, options) in enumerate(ENGINES):
        try:
            (folder / f"engine-{number}-is-taken").touch(exist_ok=False)
        except FileExistsError:
            continue
        gpusim.simulate(table(n=8), 1, 0, 1, snapshots=[1], progress=False, **options)  # This fills Numba's disk cache.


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
