"""One seed gives one result, however `stationary` is run, stopped and resumed."""

import signal
from unittest import mock

import numpy as np
import pytest
import xarray as xr
from distributed import Client
from support import assert_same, cli, posix, process, simulate, stationary, wait_for

import gpusim
from gpusim import Billiard, Ehrenfest, Network, Table
from gpusim._base import machine
from gpusim._billiard.cpu.engine import CpuBatch
from gpusim._run.scheduler import Scheduler
from gpusim._stationary import runs, sampler, schedule
from gpusim._storage.pieces import piece_paths

URN = Ehrenfest(40, 12, 0.4)


@pytest.fixture
def short_legs(monkeypatch):
    """Small runs in several legs for each round, to which more runs are added early."""
    monkeypatch.setattr(schedule, "FEWEST_VISITS", 1)
    monkeypatch.setattr(schedule, "MOST_SAMPLES", 256)
    monkeypatch.setattr(sampler, "AMPLE_VISITS", 1)


@pytest.fixture
def samples(monkeypatch):
    """The number of samples in each leg that is run."""
    counts, end_leg = [], runs.Run.end_leg

    def counting(run, *arguments):
        counts.append(run.next_leg_samples())
        end_leg(run, *arguments)

    monkeypatch.setattr(runs.Run, "end_leg", counting)
    return counts


def test_the_urn_anywhere(short_legs, cupy):
    expected = stationary(URN, 0.003, backend="cpu", workers=1)
    for where in ({"backend": "cpu", "workers": 3}, {"backend": "numpy"}, {"backend": "cuda", "device": "all"}):
        assert_same(stationary(URN, 0.003, **where), expected)
    with Client(processes=False, n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        assert_same(stationary(URN, 0.003, backend="cpu", client=client), expected)


@pytest.mark.filterwarnings("ignore:.*(forgotten|standard error)")
@pytest.mark.parametrize(
    ("model", "settings"),
    [
        (Billiard(60, 1), {}),
        pytest.param(Billiard(60, 1), {"precision": "mixed"}, marks=pytest.mark.slow),
        pytest.param(Billiard(60, 1), {"speeds": "maxwell"}, marks=pytest.mark.slow),
        pytest.param(Table(60, 1, urn="polygon(5)", second_width=0.1), {}, marks=pytest.mark.slow),
        pytest.param(Network(60, 1, gpusim.graphs.ring(3)), {}, marks=pytest.mark.slow),
    ],
)
def test_a_gpu_gives_the_numbers_of_the_cpu(short_legs, cupy, monkeypatch, model, settings):
    monkeypatch.setattr(sampler.Sampler, "decide", lambda self: setattr(self, "finding", first_finding(self)))
    on_gpu = stationary(model, grid={"n": [40, 60]}, backend="cuda", **settings)
    assert_same(on_gpu, stationary(model, grid={"n": [40, 60]}, backend="cpu", **settings))
    assert on_gpu.chi.notnull().all() and max(grid[0] for _, _, grid, _ in cupy.launches) == 64


def first_finding(point):
    """Stop after the first rounds, since the kernels are slow on the host."""
    return point._settled(point._averages(point.runs, point.round_))


def test_a_smaller_error_goes_on_from_the_stored_runs(here, short_legs, samples):
    rough = stationary(URN, 0.01, out="a.nc")
    fine = stationary(URN, 0.002, out="a.nc", seed=None)
    period = schedule.Schedule.of(gpusim._ehrenfest.scheme.EhrenfestScheme(None), URN, 1).period
    assert sum(samples) * period == fine.simulated_time > rough.simulated_time
    assert fine.realizations > 32 and fine.t_end > rough.t_end
    samples.clear()
    assert_same(stationary(URN, 0.01, out="a.nc"), fine)
    assert not samples and [path.name for path in here.iterdir()] == ["a.nc"]
    assert_same(xr.load_dataset("a.nc"), stationary(URN, 0.002))


def test_a_grid(here, samples):
    urn = Ehrenfest(60, 18)
    coarse = stationary(urn, 0.001, {"epsilon": [0.27, 0.9]}, out="a.nc")
    assert coarse.simulated_time[0] > 2 * coarse.simulated_time[1]
    alone = stationary(Ehrenfest(60, 18, 0.9), 0.001, seed=int(coarse.point_seed[1]))
    assert_same(coarse.isel(epsilon=1, drop=True), alone)
    samples.clear()
    fine = stationary(urn, 0.001, {"epsilon": [0.27, 0.6, 0.9]}, out="a.nc")
    assert 7 * sum(samples) == fine.simulated_time[1]
    assert_same(fine.sel(epsilon=coarse.epsilon), coarse)
    with pytest.raises(ValueError, match="would drop"):
        stationary(urn, 0.001, {"epsilon": [0.6]}, out="a.nc")


def test_a_list_of_points_with_an_impossible_one():
    points = [{"n": 20}, {"n": 20, "width": 2.5}, {"n": 31}]
    with pytest.warns(UserWarning, match="impossible"):
        result = stationary(Billiard(threshold=2), 0.01, points)
    assert result.cause.values.tolist() == ["", "impossible", ""]
    np.testing.assert_allclose(result.probability.sum("displacement"), [1, 0, 1])


@pytest.mark.filterwarnings("ignore:max_seconds")
def test_short_calls_add_up_also_within_a_leg(here, short_legs, monkeypatch):
    model = Billiard(60, 2)
    expected = stationary(model, 0.01)
    monkeypatch.setattr(CpuBatch.advance, "__defaults__", (300.0,))
    for _ in range(3):
        result = stationary(model, 0.01, out="a.nc", max_seconds=1e-9)
        assert result.cause == "cut short" and "max_seconds" in result.attrs["warnings"]
    assert_same(stationary(model, 0.01, out="a.nc"), expected)
    before = (here / "a.nc").read_bytes()
    assert_same(stationary(model, 1e-4, out="a.nc", max_seconds=1e-9), expected)
    assert (here / "a.nc").read_bytes() == before


@pytest.mark.parametrize("torn", [False, True])
def test_ctrl_c_loses_nothing_and_a_torn_piece_changes_nothing(here, short_legs, samples, torn):
    expected, needed = stationary(URN, 0.003), sum(samples)
    samples.clear()
    collect = Scheduler._collect

    def interrupting(scheduler, future):
        collect(scheduler, future)
        if sum(samples) > needed / 2 and not scheduler._signals:
            signal.raise_signal(signal.SIGINT)

    with mock.patch.object(Scheduler, "_collect", interrupting), pytest.raises(KeyboardInterrupt):
        stationary(URN, 0.003, out="a.nc")
    if torn:
        piece_paths(here / "a.nc.partial")[-1].write_bytes(b"torn")
        with pytest.warns(UserWarning, match="torn"):
            assert_same(stationary(URN, 0.003, out="a.nc"), expected)
    else:
        assert_same(stationary(URN, 0.003, out="a.nc"), expected)
        assert sum(samples) == needed


@posix
@pytest.mark.slow
def test_kill_9(here, compiled):
    words = "stationary", "-N", 300, "-T", 4, "--error", 0.001, "--seed", 1, "--out", "a.nc"
    eager = "import gpusim._storage.checkpoint as c; c.WORK_UNIT_SECONDS, c.FLUSH_SECONDS = 0.01, (0.1, 0.1)"
    with process(*words, before=eager) as child:
        wait_for(lambda: any(path.stem >= "piece-000000005" for path in piece_paths(here / "a.nc.partial")))
        child.kill()
        child.wait()
    assert not (here / "a.nc").exists() and cli(*words).status == 0
    assert_same(xr.load_dataset("a.nc"), stationary(Billiard(300, 4), 0.001))


def test_other_results_are_not_overwritten(here):
    simulate(URN, 2, out="a.nc")
    stationary(URN, 0.01, out="b.nc")
    for call in (
        lambda: stationary(URN, out="a.nc"),
        lambda: stationary(URN, out="b.nc", seed=2),
        lambda: simulate(URN, 2, out="b.nc"),
        lambda: gpusim.switching(URN, seed=1, out="b.nc"),
    ):
        with pytest.raises(ValueError, match="overwrite"):
            call()


@pytest.mark.parametrize(
    ("text", "model", "settings"),
    [
        *(("error", URN, {"error": bad}) for bad in (0, -1, np.nan, np.inf, 1e-12, 2, "small", None, True)),
        ("grid", URN, {"grid": {}}),
        ("grid", URN, {"grid": {"chi0": [0, 1]}}),
        ("grid", URN, {"grid": {"width": [0.1]}}),
        ("t_max must be at least", URN, {"t_max": 10}),
        ("backend must", Billiard(), {"backend": "reference"}),
        ("speeds", URN, {"speeds": "maxwell"}),
        ("speeds", Billiard(), {"speeds": "start"}),
        ("memory", Billiard(10**8), {}),
        ("memory", Billiard(10**5), {"grid": {"threshold": range(100)}, "out": "a.nc"}),
        ("out", URN, {"out": "a.csv"}),
        ("model", None, {}),
    ],
)
def test_bad_arguments(here, monkeypatch, text, model, settings):
    monkeypatch.setattr(machine, "memory", lambda: 16e9)
    with pytest.raises(ValueError, match=text):
        stationary(model, **settings)
    assert not list(here.iterdir())
