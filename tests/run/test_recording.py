"""Given starts, snapshots and counts."""

import numpy as np
import pytest
import shim
import xarray as xr
from support import assert_same, assert_sound, cli, scattered, simulate, states, stopped, sweep

import gpusim
from gpusim import Battery, Billiard, Ehrenfest
from gpusim._base import backends
from gpusim._base.work_unit import work
from gpusim._billiard.cpu.engine import CpuBatch
from gpusim._plan.plan import Plan
from gpusim._run.compute import compute

B, BATTERY, URN = Billiard(150, 2, 1.3, 0.7, 0.9), Battery(150, 3, second_width=0.2), Ehrenfest(40, 14, 0.4)
SAVING = {"t_burn": 10, "t_end": 40, "samples": 9, "snapshots": np.arange(0, 41, 5), "counts": True}
WAYS = {"exact": {}, "sampled": {"gate": "sampled", "dt": 0.1}, "mixed": {"precision": "mixed"}}
RATES = {"crossings": "crossing_rate", "reversals": "reversal_rate", "second_crossings": "second_crossing_rate"}
RATES |= {"net_crossings": "current", "net_second_crossings": "second_current"}


def assert_consistent(result):
    """Snapshots agree with n_left, and counts with the rates, exactly."""
    n_left = (result.x < 0).sum("particle") if "x" in result else result.snapshot_n_left
    np.testing.assert_array_equal(n_left, result.n_left)
    for count in RATES.keys() & result.data_vars.keys():
        found = result[count].sel(time=40) - result[count].sel(time=10)
        np.testing.assert_array_equal(found, (result[RATES[count]] * 30).round())
        assert (result[count].sel(time=0) == 0).all() and found.any()


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("model", [B, BATTERY], ids=["billiard", "battery"])
def test_saving_changes_no_bit_and_agrees_with_the_averages(model, way, backend):
    how = WAYS[way] | {"backend": "cpu" if (way, backend) == ("mixed", "reference") else backend}
    for start in (None, [scattered(model, seed) for seed in range(3)]):
        result, plain = (
            simulate(model, 3, start=start, **SAVING, **how),
            simulate(model, 3, 10, 40, start=start, samples=9, **how),
        )
        assert_same(result[list(plain.data_vars)], plain)
        assert_consistent(result)
        assert_sound(model, result)
        if backend == "cuda":
            assert_same(result, simulate(model, 3, start=start, **SAVING, **how | {"backend": "cpu"}))


def test_counts_agree_between_the_engines():
    run = {"t_burn": 0, "t_end": 8, "samples": 400, "counts": True, "start": [scattered(BATTERY, 1)]}
    stepped, reference = (simulate(BATTERY, backend=name, **run) for name in ("cpu", "reference"))
    assert_same(stepped[list(RATES)], reference[list(RATES)])
    assert stepped.reversals[0, 1] > 0 and stepped.reversals[0, -1] == round(8 * stepped.reversal_rate.item())


def test_the_first_snapshot_is_the_start():
    result = simulate(B, range(2, 4), t_end=9, chi0=0.1, snapshots=[0, 9])
    np.testing.assert_array_equal(states(result)[1, 0], gpusim.initial_state(B, 0.1, 1, 3))
    again = simulate(B, t_end=9, start=result.isel(snapshot=0), snapshots=[0, 9])
    np.testing.assert_allclose(states(again), states(result), atol=1e-9)
    assert again.realization.values.tolist() == [2, 3] and "chi0" not in again.attrs


def test_a_chain_follows_the_unbroken_run(backend):
    whole, first = (simulate(BATTERY, 2, t_end=t, snapshots=t, backend=backend) for t in (8, 5))
    second = simulate(BATTERY, t_end=3, snapshots=3, start=first, backend=backend)
    np.testing.assert_allclose(states(second), states(whole), atol=1e-8)
    path = gpusim.trajectory(
        BATTERY, gpusim.trajectory(BATTERY, first.isel(realization=1), [0, 1], backend), 2, backend
    )
    np.testing.assert_allclose(states(path), states(whole)[1], atol=1e-8)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", [Billiard(4000, 9, 3, 0.9, 1e-4), Battery(4000, 30, 1, 1.9, 0.1, 0.7, 1e-3)])
def test_whatever_was_returned_is_a_valid_start(model):
    state = None
    for precision in ("mixed", "double", "mixed") * 3:
        state = simulate(model, 4, t_burn=25, t_end=30, start=state, snapshots=[30], precision=precision)
        assert_sound(model, state)


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
def test_the_urn(backend):
    result = simulate(URN, 5, backend=backend, **SAVING)
    assert_consistent(result)
    assert_same(result[list((plain := simulate(URN, 5, 10, 40, samples=9)).data_vars)], plain)
    assert_same(*(simulate(URN, 3, t_end=5000, samples=7000, counts=True, backend=name) for name in (backend, "cpu")))
    legs = [simulate(URN, t_end=40, start=result, seed=seed, backend=backend) for seed in (2, 3)]
    assert legs[0].n_left[:, 0].equals(result.n_left[:, -1].assign_coords(time=0)) and not legs[0].chi.equals(
        legs[1].chi
    )
    assert simulate(URN, t_end=9, start=[0, 40]).n_left[:, 0].values.tolist() == [0, 40]
    assert simulate(URN, 50, t_end=9, start=7).n_left[:, 0].values.tolist() == [7] * 50


def test_a_sweep_takes_one_start_or_one_for_each_point():
    start, grid, run = simulate(B, 2, t_end=9, snapshots=9), {"threshold": [1, 5]}, {"t_end": 20, "snapshots": [20]}
    first = sweep(B, grid, start=start, **run)
    second = sweep(B, {"threshold": [5, 1]}, start=first, **run)
    for threshold in (1, 5):
        model = Billiard(150, threshold, 1.3, 0.7, 0.9)
        alone = simulate(model, start=simulate(model, start=start, **run), **run)
        np.testing.assert_array_equal(second.x.sel(threshold=threshold), alone.x)
    with pytest.raises(ValueError, match="start has no point at threshold = 3"):
        sweep(B, {"threshold": [1, 3]}, start=first, **run)
    with pytest.raises(ValueError, match="start is swept over threshold"):
        simulate(B, start=first, **run)


def test_a_sweep_over_n_fills_its_particles_up(here):
    run = {"realizations": 2, "t_end": 9, "snapshots": [9], "counts": True}
    sweep(B, {"n": [5]}, out="r.nc", **run)
    first = sweep(B, {"n": [5, 600]}, out="r.nc", **run)
    assert_same(xr.load_dataset("r.nc"), sweep(B, {"n": [5, 600]}, **run))
    assert sweep(B, {"n": [5, 600]}, start=first, **run).x.count(["particle", "snapshot"]).values.tolist() == [
        [5, 5],
        [600, 600],
    ]


@pytest.mark.parametrize(
    ("model", "names"), [(BATTERY, ["cuda", "cpu"]), (BATTERY, ["reference"]), (URN, ["numpy", "cpu", "cuda"])]
)
def test_a_paused_run_keeps_its_recording(model, names, monkeypatch):
    monkeypatch.setattr(CpuBatch.advance, "__defaults__", (300.0,))
    monkeypatch.setattr("gpusim._ehrenfest.engine.SLICE", 300)
    t_end = 4000 if model == URN else 200
    run = {"t_end": t_end, "samples": 9, "snapshots": [0, 7, 100, t_end], "counts": True, "seed": 1}
    run |= {"start": simulate(model, 1, t_end=9, snapshots=9), "backend": names[0]}
    plan, paused = Plan(model, **run), {}
    with shim.installed(shim.Cupy()):
        engines = [backends.engines(plan.needs._replace(backend=name))[0] for name in names]
        for turn in range(1000):
            outcome = work(
                engines[turn % len(names)], plan.jobs(one := np.arange(1)), plan.states(one, paused), 0
            ).outcome
            paused = outcome.paused or paused
            if outcome.finished.size:
                break
        expected = compute(model, **run)
    assert turn > 4 and outcome.rows.tobytes() == expected.rows.tobytes()
    np.testing.assert_equal(outcome.recording, expected.recording)


def test_a_stored_run_knows_its_start(here):
    start, other = (simulate(B, 6, t_end=9, snapshots=9, seed=seed) for seed in (1, 2))
    run = {"t_end": 9, "snapshots": [4], "counts": True, "out": "r.nc"}
    finished = stopped(B, start=start, realizations=4, **run)
    with pytest.raises(ValueError, match="another start"):
        compute(B, start=other, **run)
    assert [compute(B, start=start, realizations=k, **run).computed for k in (4, 6, 2)] == [4 - finished, 2, 0]
    assert_same(xr.load_dataset("r.nc"), simulate(B, start=start, **run | {"out": None}))
    for changed in ({"start": other}, {"start": None}, {"snapshots": [5]}, {"counts": False}):
        with pytest.raises(ValueError, match="other settings"):
            compute(B, **{"start": start} | run | changed)


def bad(k, i, row):
    start = np.array([gpusim.initial_state(B, seed=seed) for seed in range(3)])
    start[k, i] = row
    return start


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("realization 2, particle 7.*not finite", lambda: {"start": bad(2, 7, np.nan)}),
        (
            "realization 11, particle 0.*outside",
            lambda: {"start": bad(1, 0, [0, 1, 1, 0]), "realizations": range(10, 13)},
        ),
        ("realization 0, particle 9.*speed 1", lambda: {"start": bad(0, 9, [1, 0, 1, 1])}),
        (r"shape \(realizations, 150, 4\).*149", lambda: {"start": bad(0, 0, 0)[:, 1:]}),
        ("shape", lambda: {"start": np.zeros((150, 3))}),
        ("start has 3", lambda: {"start": bad(0, 0, [1, 0, 1, 0]), "realizations": 1000}),
        ("snapshots=", lambda: {"start": simulate(B, 1, t_end=1)}),
        ("snapshots must be at most t_end", lambda: {"snapshots": [10]}),
        ("rising", lambda: {"snapshots": [2, 1]}),
        ("snapshots must be finite", lambda: {"snapshots": [np.nan]}),
        ("snapshots of n.*memory", lambda: {"snapshots": np.linspace(0, 9, 10**5), "realizations": 10**5}),
        ("counts", lambda: {"counts": "yes"}),
        ("rising range", lambda: {"realizations": range(5, 5)}),
    ],
)
def test_refusals(text, settings):
    with pytest.raises(ValueError, match=text):
        simulate(B, t_end=9, **settings())


def test_the_commands(here):
    words = "-N", 50, "--t-end=9", "--seed=1", "--snapshots", "4,9", "--counts"
    assert cli("run", *words, "--realizations=3", "-o", "a.nc").status == 0
    assert (
        "3 realizations from the given start" in cli("run", *words, "--start=a.nc", "-o", "b.csv", "--plot=b.png").out
    )
    first, run = xr.load_dataset("a.nc"), {"t_end": 9, "snapshots": [4, 9], "counts": True}
    assert_same(xr.load_dataset("b.csv.nc"), expected := simulate(Billiard(50), start=first, **run))
    assert (here / "b.csv").read_text().startswith("realization,chi,imbalance,crossing_rate,reversal_rate\n")
    np.save("a.npy", states(first)[:, -1])
    assert cli("run", *words, "--start=a.npy", "-o", "c.nc").status == 0
    assert_same(xr.load_dataset("c.nc"), expected)
    (here / "s.toml").write_text(
        '[model]\nn=50\n[run]\nt_end=9\nstart="a.nc"\nsnapshots=[4, 9]\n[grid]\nthreshold=[10]'
    )
    assert cli("sweep", "s.toml", "--counts", "-o", "s.nc").status == cli("sweep", "s.toml", "--dry-run").status == 0
    np.testing.assert_array_equal(xr.load_dataset("s.nc").crossings[0], expected.crossings)
    assert "s.toml, line 2" in cli("run", "--start=s.toml").err
