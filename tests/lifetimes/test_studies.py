"""Lifetimes that are stored, scanned over a grid, and searched."""

import json
import time

import numpy as np
import pytest
import xarray as xr
from exact_urn import exact_lifetimes
from scipy.optimize import brentq
from support import assert_same, cli

import gpusim
from gpusim import Billiard, Ehrenfest, plot
from gpusim._lifetimes import workload

URN, RUN, MARKS = Ehrenfest(250, 77, 0.2), {"seed": 1, "progress": False}, (0.05, 0.6)


def switching(model=URN, *arguments, **settings):
    return gpusim.switching(model, *arguments, **RUN | settings)


def coexistence(*arguments, **settings):
    return gpusim.coexistence(*arguments, **RUN | settings)


@pytest.fixture
def tasks(monkeypatch):
    """The names of those that were run."""
    names, run_tasks = [], workload.run_tasks

    def counting(engine, bundle, *arguments, **keywords):
        names.extend(task.name for task in bundle)
        return run_tasks(engine, bundle, *arguments, **keywords)

    monkeypatch.setattr(workload, "run_tasks", counting)
    return names


def test_another_rtol_and_the_results_own_marks(here, tasks):
    first = switching(out="a.nc")
    tasks.clear()
    for same in ({"rtol": 0.5}, {"marks": first.marks}):
        assert_same(switching(out="a.nc", **same), first)
    assert not tasks
    tighter = switching(out="a.nc", rtol=0.1)
    assert (tighter.lifetime[:, 1] <= 0.1 * tighter.lifetime[:, 0]).all() and (tighter.repeats > first.repeats).all()
    assert not {"pilot polarized", "polarized 0"} & set(tasks)
    assert_same(switching(out="a.nc"), tighter)
    with pytest.raises(ValueError, match="marks"):
        switching(out="a.nc", marks=MARKS)


@pytest.mark.parametrize("other", [{"seed": None, "overwrite": True}, {"rtol": 0.01}])
def test_no_result_is_replaced_until_there_is_a_new_one(here, other):
    first, before = switching(out="a.nc"), (here / "a.nc").read_bytes()
    with pytest.warns(UserWarning, match="max_seconds|rtol|replicas"):
        switching(out="a.nc", max_seconds=0.01, **other)
    assert (here / "a.nc").read_bytes() == before
    assert_same(switching(out="a.nc", seed=None), first)


@pytest.mark.filterwarnings("ignore:max_seconds")
@pytest.mark.parametrize("slot_first", [False, True])
@pytest.mark.slow
def test_a_refused_call_leaves_nothing_in_the_way(here, slot_first):
    if slot_first:
        switching(URN, (0.05, 0.3), out="a.nc", max_seconds=1e-9)
    with pytest.raises(ValueError, match="marks must lie"):
        switching(URN, (0.05, 0.3), out="a.nc")
    assert slot_first or not list(here.iterdir())
    assert_same(switching(URN, MARKS, out="a.nc"), switching(URN, MARKS))
    with pytest.raises(ValueError, match="bracket"):
        coexistence(URN, "epsilon", (0.5, 0.9), out="b.nc")
    assert [path.name for path in here.iterdir()] == ["a.nc"]


@pytest.mark.filterwarnings("ignore:(max_seconds|the replicas|the .* lifetime)")
@pytest.mark.parametrize(
    ("model", "settings"),
    [
        (Billiard(300, 4), {"marks": (0.15, 0.6), "rtol": 0.4, "method": "split", "max_seconds": 0.03}),
        (Billiard(8000, 102), {"max_seconds": 1}),
    ],
)
@pytest.mark.slow
def test_short_slots_add_up(here, model, settings):
    slots = (switching(model, out="a.nc", **settings) for _ in range(1000))
    count, result = next(pair for pair in enumerate(slots, 1) if "max_seconds" not in pair[1].attrs["warnings"])
    print(count, "slots")
    assert count > 3 and [path.name for path in here.iterdir()] == ["a.nc"]
    assert_same(result, switching(model, **settings | {"max_seconds": None}))


def test_a_grid(here, tasks):
    with pytest.warns(UserWarning, match="at 2 of 3 points.*one phase") as said:
        coarse = switching(grid={"epsilon": [0.2, 0.9, 1.0]}, out="a.nc")
    assert len(said) == 1 and coarse.lifetime.notnull().all(["phase", "statistic"]).values.tolist() == [
        True,
        False,
        False,
    ]
    alone = switching(seed=int(coarse.point_seed[0]))
    assert_same(coarse.isel(epsilon=0, drop=True), alone)
    tasks.clear()
    with pytest.warns(UserWarning, match="at 2 of 4 points"):
        fine = switching(grid={"epsilon": [0.19, 0.2, 0.9, 1.0]}, out="a.nc")
    assert tasks.count("survey 0 True 0") == 1 and fine.mark[0, 1] != fine.mark[1, 1]
    assert_same(xr.load_dataset("a.nc").sel(epsilon=coarse.epsilon), coarse)
    ax = plot.switching(fine)
    np.testing.assert_array_equal(ax.containers[1].lines[0].get_ydata(), fine.lifetime[:, 1, 0])
    assert (
        ax.get_yscale() == "log"
        and cli("plot", "a.nc").status == cli("plot", "a.nc", "--select=epsilon=0.2").status == 0
    )
    with pytest.raises(ValueError, match="would drop"):
        switching(grid={"epsilon": [0.2]}, out="a.nc")


def test_a_linked_grid_with_given_marks():
    result = switching(URN, MARKS, grid={("n", "threshold"): [(100, 31), (121, 37)]})
    for k, urn in enumerate([Ehrenfest(100, 31, 0.2), Ehrenfest(121, 37, 0.2)]):
        mean, sem = result.lifetime[k].values.T[:2]
        assert (abs(np.log(mean / exact_lifetimes(urn, MARKS))) < 3 * sem / mean).all()
    np.testing.assert_allclose(result.probability.sum("displacement"), 1)


def exact_odds(urn):
    return np.diff(np.log(exact_lifetimes(urn, MARKS)))[0]


def exact_epsilon(n, threshold):
    return brentq(lambda epsilon: exact_odds(Ehrenfest(n, threshold, epsilon)), 0.15, 0.24)


@pytest.mark.slow
def test_the_urns_point_of_equal_odds(here, tasks):
    result, exact = coexistence(URN, "epsilon", (0.9, 0.02), MARKS, out="a.nc"), exact_epsilon(250, 77)
    assert result.attrs["warnings"] == "" and abs(result.value[0] - exact) < 3 * result.value[1]
    there = Ehrenfest(250, 77, exact)
    assert (
        abs(np.log(result.lifetime[0] / exact_lifetimes(there, MARKS)[0])) < 3 * result.lifetime[1] / result.lifetime[0]
    )
    depth = -there.stationary(log=True)[126:]
    ridge = depth[:75].argmax()
    assert (
        abs(result.barrier[0] - depth[ridge] + (depth[:ridge].min() + depth[ridge:].min()) / 2) < 3 * result.barrier[1]
    )
    assert result.run_ahead.values[[0, -1]].tolist() == ["polarized", "homogeneous"]
    tasks.clear()
    assert_same(coexistence(URN, "epsilon", (0.02, 0.9), MARKS, out="a.nc"), result)
    assert not tasks and "varepsilon" not in plot.switching(xr.load_dataset("a.nc")).get_title()


@pytest.mark.slow
def test_a_whole_number_is_interpolated():
    result = coexistence(URN, "threshold", (40, 120), MARKS)
    below = int(result.value[0])
    low, high = (exact_odds(Ehrenfest(250, threshold, 0.2)) for threshold in (below, below + 1))
    assert abs(result.value[0] - (below + low / (low - high))) < 3 * result.value[1]


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        ("homogeneous phase is ahead both", ("epsilon", (0.22, 0.9), MARKS)),
        ("polarized phase is ahead both", ("epsilon", (0.01, 0.17))),
        ("parameter", ("width", (0.1, 0.2))),
        ("bracket", ("epsilon", (0.1, 0.1))),
        ("bracket", ("epsilon", (0.1, 2))),
        ("bracket", ("n", 100)),
    ],
)
def test_refused_searches(text, arguments):
    with pytest.raises(ValueError, match=text):
        coexistence(URN, *arguments)


@pytest.mark.slow
def test_the_command(here):
    words = "coexistence", "epsilon", 0.1, 0.3, "--marks", *MARKS, "--seed=1", "--rtol=0.5", "-o", "a.nc"
    found = json.loads(cli(*words, "--json").out)
    assert found["value"]["mean"] == coexistence(URN, "epsilon", (0.1, 0.3), MARKS, rtol=0.5).value[0]
    assert f"{found['value']['mean']:.7g}" in cli(*words, "--plot=a.png").out and (here / "a.png").exists()


@pytest.mark.slow
@pytest.mark.timeout(3000)
def test_the_interval_holds_the_exact_epsilon():
    exact = exact_epsilon(250, 77)
    values = np.array([coexistence(URN, "epsilon", (0.1, 0.3), MARKS, seed=seed).value for seed in range(100)])
    held = np.sum((values[:, 2] < exact) & (exact < values[:, 3]))
    print(f"{exact:.6f} is in {held} of 100 intervals")
    assert held >= 90


@pytest.mark.slow
@pytest.mark.timeout(3000)
def test_the_billiards_point_of_equal_odds():
    began, result = time.monotonic(), coexistence(Billiard(threshold=64), "n", (4800, 5200), (0.05, 0.8))
    print(f"N = {result.value[0]:.1f} +- {result.value[1]:.1f}, in {time.monotonic() - began:.0f} s")
    assert result.value[2] < 4990 < result.value[3]
