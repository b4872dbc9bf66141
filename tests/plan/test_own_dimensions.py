"""Variables over urns, channels and visits pass through sweeps, files, job arrays, summaries and starts."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import assert_same, cli, simulate, stopped, sweep

from gpusim import Billiard, Ehrenfest, Network, Table, Urn, graphs, summarize
from gpusim._plan import reading
from gpusim._run.compute import compute

RING = Network(60, 1, graphs.ring(3))
RATCHET = [(9, 0)] * 3
RUN = {"t_burn": 5, "t_end": 20, "samples": 5, "seed": 1}
LOGGED = RUN | {"speeds": "maxwell", "visits": True}
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.*(drifts|misleads)", "ignore::FutureWarning")

# Each case has a model, its settings, a grid, and a finer grid whose new points are larger.
CASES = {
    "graphs": (
        RING,
        RUN | {"snapshots": [20], "counts": True},
        {"graph": {3: graphs.ring(3)}},
        {"graph": {5: graphs.star(5), 3: graphs.ring(3)}},
    ),
    "thresholds": (RING, RUN, {"threshold": [1, 2]}, {"threshold": [1, RATCHET, 2]}),
    "logs": (
        Billiard(30, 1),
        LOGGED | {"snapshots": [20], "particles": [40, 3, 7]},
        [{"n": 41}, {"n": 5}],
        [{"n": 5}, {"n": 41}, {"n": 41, "width": 1.5}],
    ),
}


def without_padding(point):
    for dimension, name in {"urn": "occupancy", "channel": "current", "visit": "visit_end", "particle": "x"}.items():
        if name in point and dimension in point[name].dims:
            point = point.dropna(dimension, how="all", subset=[name])
    return point


@pytest.mark.parametrize("case", CASES)
def test_each_point_equals_its_own_run(case):
    model, run, _, grid = CASES[case]
    result = sweep(model, grid, realizations=2, **run)
    (dimension,) = reading.swept(result)
    for k in range(result.sizes[dimension]):
        point = result.isel({dimension: k})
        at_point = reading.model_of(reading.tidied(point))
        own = {"particles": [i for i in run["particles"] if i < at_point.n]} if "particles" in run else {}
        alone = simulate(at_point, 2, **run | own | {"seed": point.point_seed.item()})
        assert_same(without_padding(point).reset_coords(drop=True), alone)
        xr.testing.assert_allclose(
            without_padding(summarize(result).isel({dimension: k})).reset_coords(drop=True), summarize(alone)
        )


@pytest.mark.parametrize("case", ["graphs", "logs", pytest.param("thresholds", marks=pytest.mark.slow)])
def test_stored_work_is_resumed_refined_and_extended(here, case):
    model, run, grid, finer = CASES[case]
    finished = stopped(model, grid, realizations=3, out="r.csv", **run)
    coarse = compute(model, grid, realizations=3, out="r.csv", **run)
    assert coarse.computed == coarse.plan.size - finished
    fine = compute(model, finer, realizations=4, out="r.csv", **run)
    assert fine.computed == fine.plan.size - coarse.plan.size
    xr.testing.assert_identical(xr.load_dataset("r.csv.nc"), sweep(model, finer, realizations=4, **run))
    assert_same(sweep(model, finer, realizations=1, out="r.csv", **run), sweep(model, finer, realizations=1, **run))


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_joined_parts_equal_the_one_run(here, case):
    model, run, _, grid = CASES[case]
    for name, numbers in {"a": range(1), "b": range(1, 4)}.items():
        sweep(model, grid, realizations=numbers, out=f"{name}.nc", **run)
    assert cli("join", "b.nc", "a.nc", "-o", "c.nc").status == 0
    xr.testing.assert_identical(xr.load_dataset("c.nc"), sweep(model, grid, realizations=4, **run))
    assert compute(model, grid, realizations=4, out="c.nc", **run).computed == 0


@pytest.mark.parametrize("dimension", ["urn", "visit"])
def test_a_file_that_was_cut_is_not_reused(here, dimension):
    simulate(Billiard(30, 1), 2, **LOGGED).isel({dimension: slice(1)}).to_netcdf("r.nc", engine="h5netcdf")
    with pytest.raises(ValueError, match="changed since"):
        simulate(Billiard(30, 1), 2, out="r.nc", **LOGGED)


def test_a_csv_file_has_a_column_for_each_urn_and_channel(here):
    result = sweep(RING, CASES["graphs"][3], realizations=2, out="r.csv", **RUN)
    rows = pd.read_csv("r.csv")
    np.testing.assert_allclose(rows.filter(like="occupancy_"), result.occupancy.stack(row=["realization", "graph"]).T)
    assert list(rows.filter(like="current_")) == [f"current_{k}" for k in range(result.sizes["channel"])]


def test_a_sweep_over_graphs_goes_on_point_by_point():
    _, run, _, grid = CASES["graphs"]
    first = sweep(RING, grid, realizations=2, **run)
    second = sweep(RING, {"graph": [graphs.ring(3), graphs.star(5)]}, start=first, **run)
    np.testing.assert_array_equal(second.content.isel(time=0), first.content.isel(time=-1)[::-1])


def test_a_network_and_a_table_do_not_go_on_from_one_another():
    pair = Network(1, 1, [(0, 1)]), Billiard(1, 1)
    for earlier, later in (pair, pair[::-1]):
        with pytest.raises(ValueError, match="cannot go on from one another"):
            simulate(later, start=simulate(earlier, 1, snapshots=[20], **RUN), **RUN)


def test_summaries_of_networks_warn():
    with pytest.warns(UserWarning, match="still drifts"):
        summarize(simulate(Network(3000, 3000, graphs.ring(3)), 4, 0, 20, chi0=1))
    clustered = simulate(Network(600, 1, graphs.ring(3)), 3, 0, 1, chi0=1)
    turned = xr.concat([clustered.isel(realization=[k]).roll(urn=k) for k in range(3)], "realization")
    assert "cluster in different urns" in summarize(turned).warnings
    assert "cluster in different urns" not in summarize(clustered).warnings
    for name, other in {
        "graph": Network(60, 1, graphs.chain(3)),
        "threshold": Network(60, RATCHET, RING.graph),
    }.items():
        parts = [simulate(model, 2, **RUN) for model in (RING, other)]
        with pytest.warns(UserWarning) as said:
            summarize(xr.concat(parts, "realization", join="outer"))
        assert any(f"different {name} are pooled" in str(warning.message) for warning in said)


def test_an_array_of_speeds_is_kept_and_told_apart(here):
    model, speeds = Billiard(30, 1), np.linspace(0.5, 2, 30)
    first = simulate(model, 2, speeds=speeds, snapshots=[20], out="r.nc", **RUN)
    stored = xr.load_dataset("r.nc")
    assert (
        compute(model, realizations=2, speeds=stored.attrs["speeds"], snapshots=[20], out="r.nc", **RUN).computed == 0
    )
    with pytest.raises(ValueError, match=r"other settings \(speeds"):
        simulate(model, 2, speeds=speeds[::-1], snapshots=[20], out="r.nc", **RUN)
    with pytest.warns(UserWarning, match="different speeds are pooled"):
        summarize(xr.concat([first, simulate(model, 2, speeds=2 * speeds, snapshots=[20], **RUN)], "realization"))
    second = simulate(model, start=stored, snapshots=[20], **RUN)
    np.testing.assert_allclose(np.hypot(second.vx, second.vy)[:, 0], [speeds, speeds])


@pytest.mark.slow
def test_the_parameter_urn_and_the_dimension_urn(here):
    urns, run = (
        {"square": Urn.polygon(4), "hexagon": Urn.polygon(6)},
        LOGGED | {"realizations": 2, "backend": "reference"},
    )
    one = sweep(Table(30, 1, urns["square"]), {"width": [0.5]}, **run)
    assert one.energy.dims == ("width", "realization", "urn") and summarize(one).attrs["urn"] == one.attrs["urn"]
    for selected in (one.isel(width=0), one.isel(width=0, urn=1)):
        assert reading.model_of(reading.tidied(selected)).urn == urns["square"]

    assert compute(Table(30, 1), {"urn": {"square": urns["square"]}}, out="r.csv", **run).computed == 2
    assert compute(Table(30, 1), {"urn": urns}, out="r.csv", **run).computed == 2
    both = xr.load_dataset("r.csv.nc")
    assert summarize(both).temperature.dims == ("statistic", "urn", "urn_index")
    np.testing.assert_array_equal(both.energy.sel(urn="square"), one.energy[0])
    assert {"urn", "energy_0", "energy_1"} <= set(pd.read_csv("r.csv"))


@pytest.mark.parametrize(
    ("text", "model", "settings"),
    [
        ("visits must be", RING, {"visits": "all of them"}),
        ("visits are not logged", Ehrenfest(), {"visits": True}),
        ("speeds=", Ehrenfest(), {"speeds": np.ones(250)}),
        ("this run has none", RING, {"particles": [1]}),
        ("below n = 60", RING, {"particles": [60], "snapshots": 1}),
        ("at least 0", RING, {"particles": [-1], "snapshots": 1}),
        ("index 2 twice", RING, {"particles": [2, 2], "snapshots": 1}),
        ("log of about.*memory", Billiard(), {"visits": True, "t_end": 1e9}),
    ],
)
def test_refusals(text, model, settings):
    with pytest.raises(ValueError, match=text):
        simulate(model, **{"t_end": 9} | settings)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_a_cluster_gives_the_same(case):
    distributed = pytest.importorskip("distributed", reason="the extra 'cluster' is not installed")
    model, run, _, grid = CASES[case]
    expected = sweep(model, grid, realizations=3, **run)
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        xr.testing.assert_identical(sweep(model, grid, realizations=3, client=client, **run), expected)
