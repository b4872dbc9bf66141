"""The kernels equal the CPU engine, and the host side copes with real devices' ways."""

import subprocess
import sys
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import shim
from support import assert_same, cli, scattered, simulate, sweep

import gpusim
from gpusim import BackendError, Battery, Billiard, Ehrenfest, Network, graphs
from gpusim._billiard.cuda import engine
from gpusim._billiard.cuda.block_shape import Limits, block_shape_for
from gpusim._plan.plan import Plan

SMALL = Billiard(n=100, threshold=2)
MODELS = [
    Billiard(),
    Billiard(n=1, threshold=1),
    Billiard(n=512, threshold=0),
    Billiard(n=511, threshold=600),
    Billiard(n=1500, threshold=40, width=1.9, length=0.4),
    Billiard(n=3000, threshold=1, width=0.02),
    Billiard(n=2500, threshold=900, width=1, length=30),
    Billiard(n=6000, threshold=75, radius=1e-6, width=5e-7, length=5e-7),
    Battery(),
    Battery(n=900, threshold=20, width=1.9, length=0.4, second_width=1.8, second_length=0.05),
    Battery(n=2000, threshold=1, width=0.02, second_width=0.3),
]


@pytest.mark.parametrize(
    "gate", [{}, {"gate": "sampled", "dt": 0.21}, {"precision": "mixed"}], ids=["exact", "sampled", "mixed"]
)
@pytest.mark.parametrize("model", MODELS, ids=range(len(MODELS)))
def test_the_kernels_equal_the_cpu_engine(kernel, model, gate):
    gate = {name: value * model.radius if name == "dt" else value for name, value in gate.items()}
    run, start = (2, 5 * model.radius, 30 * model.radius, 0.02), scattered(model, 1)
    assert_same(*(simulate(model, *run, backend=name, **gate) for name in (kernel, "cpu")))
    times = np.array([0.3, 5, 20]) * model.radius
    assert_same(*(gpusim.trajectory(model, start, times, name, **gate) for name in (kernel, "cpu")))


def test_entries_at_one_instant_are_never_dropped(kernel):
    model, start = Billiard(n=5000, threshold=6), np.tile([[1.0, 0.1, -0.96, -0.28], [-1.25, 0, 1, 0]], (2500, 1))
    assert_same(*(gpusim.trajectory(model, start, [1.1, 12], name) for name in (kernel, "cpu")))


def test_a_pulse_that_takes_the_urns_of_a_network_past_the_mean(cupy):
    """All particles cross at two instants, so the tally cannot order them bucket by bucket."""
    model = Network(n=3000, threshold=3000, graph=graphs.ring(3))
    start = np.tile([0.0, 0.1, 0.1, 1.0, 0.0], (3000, 1))
    start[::7, 1] = 0.12
    on_gpu, on_cpu = (simulate(model, 1, 0, 12, start=start, backend=name) for name in ("cuda", "cpu"))
    assert_same(on_gpu, on_cpu)
    assert on_gpu.crossing_rate.item() > 0


def test_networks_of_different_sizes_share_a_launch(cupy):
    grid = {"graph": [graphs.ring(3), graphs.star(5), graphs.lattice(5, 5)], "threshold": [1, 500]}
    model = Network(n=400, threshold=1, graph=graphs.ring(3))
    assert_same(*(sweep(model, grid, realizations=1, t_end=12, backend=name) for name in ("cuda", "cpu")))


def test_a_full_log_pauses_the_block_and_loses_nothing(cupy, monkeypatch):
    monkeypatch.setattr(engine, "VISITS_PER_LAUNCH", 0)
    monkeypatch.setattr(engine, "FIRST_BUDGET", 10**6)
    on_gpu, on_cpu = (simulate(SMALL, 2, 10, 700, visits=True, backend=name) for name in ("cuda", "cpu"))
    assert_same(on_gpu, on_cpu)
    assert on_gpu.sizes["visit"] > 3 * 1024  # Each buffer holds 1024 visits.


def test_a_grid_of_different_models(kernel):
    grid = {"n": [1, 600, 1100], "threshold": [0, 4, 2000], "width": [0.1, 1.5]}
    assert_same(*(sweep(Billiard(), grid, realizations=1, t_end=25, backend=name) for name in (kernel, "cpu")))


def test_one_launch_holds_a_whole_grid(cupy):
    sweep(Billiard(), {"n": [5, 600], "threshold": range(10)}, realizations=1, t_end=3, backend="cuda")
    assert cupy.launches[-1][2] == (20,)


def test_a_million_particles(cupy):
    model = Billiard(n=10**6, threshold=10**4)
    assert_same(*(simulate(model, 1, 1, 4.5, 0.0, backend=name) for name in ("cuda", "cpu")))


def test_long_runs_are_cut_into_launches(cupy, monkeypatch):
    monkeypatch.setattr(engine, "LAUNCH_SECONDS", 0)
    monkeypatch.setattr(engine, "START_PAGES", 1)
    model = Billiard(n=1100)
    assert_same(*(simulate(model, 2, 50, 400, backend=name) for name in ("cuda", "cpu")))
    assert len(cupy.launches) > 90


def test_the_shim_notices_a_missing_barrier():
    with shim.installed(shim.Cupy()):  # skips if there is no compiler
        pass
    barrier = "gate));\n    }\n    __syncthreads();"  # This one lies between the gate count and the departure.
    program = (
        "import gpusim, shim\n"
        f"with shim.installed(shim.Cupy(edit=lambda code: code.replace({barrier!r}, 'gate));}}'))):\n"
        "    gpusim.simulate(gpusim.Billiard(), 1, 0, 1, backend='cuda')"
    )
    ran = subprocess.run(
        [sys.executable, "-c", program], cwd=Path(__file__).parent.parent, capture_output=True, text=True
    )
    assert "BackendError: GPU 0 cannot be used" in ran.stderr


def one_bit_off(code):
    return code.replace("6.283185307179586", repr(float(np.nextafter(6.283185307179586, 7))))


def test_a_device_that_is_one_bit_off_is_refused():
    with shim.installed(shim.Cupy(edit=one_bit_off)):
        with pytest.raises(BackendError, match="differ from the CPU"):
            simulate(SMALL, 1, 0, 1, backend="cuda")
        with pytest.warns(RuntimeWarning, match="differ from the CPU"):
            assert simulate(SMALL, 1, 0, 1, workers=1).attrs["backend"] == "cpu"


@pytest.mark.slow
def test_check_fails_for_a_device_that_is_one_bit_off():
    with shim.installed(shim.Cupy(edit=one_bit_off)):
        assert cli("check").status == 1


@pytest.mark.parametrize("limit", ["free", "largest"])
def test_batches_fit_the_memory(cupy, limit):
    simulate(SMALL, 1, 0, 1, backend="cuda")
    setattr(cupy, limit, 200_000)
    cupy.launches.clear()
    assert_same(*(simulate(SMALL, 20, 0, 9, backend=name) for name in ("cuda", "cpu")))
    assert 1 < max(grid[0] for _, _, grid, _ in cupy.launches) < 9
    cupy.largest = 1000
    with pytest.raises(BackendError, match="no memory left"):
        simulate(SMALL, 20, 0, 9, backend="cuda")


def test_choosing_devices(cupy):
    expected = simulate(SMALL, 300, 0, 9, backend="cpu")
    for device, hardware in [(None, "shim 0"), (1, "shim 1"), ("all", "shim 0+shim 1")]:
        result = simulate(SMALL, 300, 0, 9, device=device)
        assert (result.attrs["backend"], result.attrs["hardware"]) == ("cuda", hardware)
        assert_same(result, expected)
    assert {index for _, index, _, _ in cupy.launches} == {0, 1}
    with pytest.raises(ValueError, match="device must be below 2"):
        simulate(SMALL, 1, 0, 1, device=2)


def test_without_cupy():
    with shim.installed(None), warnings.catch_warnings(action="error"):
        assert simulate(SMALL, 1, 0, 1, workers=1).attrs["backend"] == "cpu"
        with pytest.raises(BackendError, match=r"not installed.*cuda13"):
            simulate(SMALL, 1, 0, 1, backend="cuda")


def test_cupy_without_a_driver():
    def count():
        raise RuntimeError("cudaErrorInsufficientDriver: CUDA driver version is insufficient")

    with shim.installed(SimpleNamespace(cuda=SimpleNamespace(runtime=SimpleNamespace(getDeviceCount=count)))):
        with warnings.catch_warnings(record=True, action="always") as said:
            assert [simulate(SMALL, 1, 0, 1, workers=1).attrs["backend"] for _ in range(2)] == ["cpu", "cpu"]
        assert len(said) == 1 and "install the NVIDIA driver" in str(said[0].message)
        with pytest.raises(BackendError, match="InsufficientDriver"):
            simulate(SMALL, 1, 0, 1, backend="cuda")


def test_many_walkers_go_to_the_gpu(cupy):
    many, few = (simulate(Ehrenfest(), walkers, 3, 41, workers=2) for walkers in (30_000, 20_000))
    assert (many.attrs["backend"], few.attrs["backend"]) == ("cuda", "cpu")
    assert_same(many.isel(realization=slice(20_000)), few)


@pytest.mark.slow
def test_check_passes():
    with shim.installed(shim.Cupy()):
        ran = cli("check")
    assert ran.status == 0 and "cuda 0: ensembles equal" in ran.out and "FAILED" not in ran.out


def test_a_busy_first_device_is_left_alone():
    with shim.installed(shim.Cupy(gpus=2, busy={0})) as cupy:
        for model in (SMALL, Ehrenfest()):
            assert_same(simulate(model, 2, 0, 9, device=1), simulate(model, 2, 0, 9, backend="cpu"))
        gpusim.trajectory(SMALL, scattered(SMALL, 1), 1, "cuda", device=1)
        assert cupy.touched == {1}
        assert simulate(SMALL, 1, 0, 1, workers=1).attrs["hardware"] == "shim 1"
        with pytest.raises(BackendError, match=r"GPU 0.*exclusive mode, so choose another device$"):
            simulate(SMALL, 1, 0, 1, device=0)


def test_the_callers_device_stays_current(cupy):
    cupy.cuda.Device(0).use()
    gpusim.trajectory(SMALL, scattered(SMALL, 1), 1, "cuda", device=1)
    assert cupy.current() == 0


def test_fewer_realizations_than_cores_stay_on_the_cpu(cupy):
    assert [simulate(SMALL, count, 0, 1, workers=4).attrs["backend"] for count in (3, 4)] == ["cpu", "cuda"]


def test_a_device_that_was_full_is_tried_again(cupy):
    cupy.largest = 1000
    with pytest.raises(BackendError, match="memory"):
        simulate(SMALL, 1, 0, 1, backend="cuda", device=0)
    cupy.largest = 2**31
    assert simulate(SMALL, 1, 0, 1, backend="cuda", device=0).attrs["backend"] == "cuda"


def test_a_home_that_cannot_be_written(here, monkeypatch):
    (here / "cupy.py").write_text("raise OSError(30, 'Read-only file system', '/home/somebody/.cupy')")
    monkeypatch.syspath_prepend(here)
    with shim.installed(None), pytest.raises(BackendError, match=r"Read-only.*set CUPY_CACHE_DIR"):
        del sys.modules["cupy"]
        simulate(SMALL, 1, 0, 1, backend="cuda")


@pytest.mark.parametrize(
    ("old", "new", "text"), [("kick * first", "kick * second", "differ"), ("bool trial_goes_on", "?", "kernels.cpp")]
)
@pytest.mark.slow
def test_the_kernels_of_switching_are_tested_too(old, new, text):
    with shim.installed(shim.Cupy(edit=lambda code: code.replace(old, new))):
        with pytest.raises(BackendError, match=f"GPU 0 cannot be used.*{text}"):
            gpusim.switching(SMALL, backend="cuda")
        with pytest.warns(RuntimeWarning, match="running on the CPU"), pytest.warns(UserWarning, match="one phase"):
            assert gpusim.switching(SMALL, seed=1, progress=False).attrs["backend"] == "cpu"


@pytest.mark.parametrize("count", [1, 20, 108, 1000, 1100, 5000])
@pytest.mark.parametrize("n", [10, 1000, 10_000, 10**6])
def test_a_blocks_shape_fits_the_device(n, count):
    limits = Limits(108, 1024, 164 * 1024, 800, 163 * 1024 - 800, 28)
    jobs = Plan(Billiard(n, n // 100), realizations=1).templates
    threads, capacity = block_shape_for(jobs, count, limits)
    assert threads % 32 == capacity % 32 == 0 and 64 <= threads <= 1024 and 64 <= capacity <= limits.most_bytes / 28
    resident = min(1024 // threads, limits.shared_bytes // (28 * capacity + 800 + 1024))
    assert resident >= min(-(-count // 108), 3) and (threads > 200 or n < 1000 or count > 108)
