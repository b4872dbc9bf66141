"""Job arrays and linked axes."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import assert_same, cli, simulate, stopped, sweep

from gpusim import Billiard, Ehrenfest, Table, Urn, summarize
from gpusim._plan import reading
from gpusim._run.compute import compute

B, RUN = Billiard(60, 1), {"t_end": 30, "samples": 5}
PAIRS = {("n", "threshold"): [(40, 1), (80, 2)]}


@pytest.mark.parametrize("model", [B, Ehrenfest()])
def test_a_range_runs_just_those(model):
    assert_same(simulate(model, range(3, 9, 2), **RUN), simulate(model, 9, **RUN).sel(realization=[3, 5, 7]))


@pytest.mark.parametrize("grid", [None, PAIRS])
def test_joined_parts_equal_the_one_run_also_when_chained(here, grid):
    def run(name, **more):
        return compute(B, grid, seed=1, snapshots=[30], counts=True, out=name, **RUN | more)

    for name, numbers in {"a": range(2), "b": range(2, 5), "whole": 5}.items():
        run(f"{name}1.nc", realizations=numbers)
        run(f"{name}2.nc", start=xr.load_dataset(f"{name}1.nc"))
    for leg in "12":
        assert cli("join", f"b{leg}.nc", f"a{leg}.nc", "--out", f"c{leg}.nc").status == 0
        xr.testing.assert_identical(xr.load_dataset(f"c{leg}.nc"), xr.load_dataset(f"whole{leg}.nc"))
    assert run("c1.nc", realizations=6).computed == (2 if grid else 1)


def test_join_names_what_is_wrong(here):
    for name, words in {"a": ["0:2"], "b": ["4:6"], "c": ["1:4"], "d": ["2:4", "-T", 3], "e": ["2:4"]}.items():
        assert cli("run", "-N", 50, "--t-end=9", "--seed=1", "-o", f"{name}.nc", "--realizations", *words).status == 0
    for names, text in {"ab": "2 to 3 are missing", "ac": "1 overlap", "aa": "overlap", "ad": "threshold = 3"}.items():
        ran = cli("join", *(f"{name}.nc" for name in names), "-o", "out.nc")
        assert ran.status == 2 and text in ran.err
    assert "exists" in cli("join", "a.nc", "e.nc", "-o", "a.nc").err
    assert "0 to 1 are in none" in cli("join", "e.nc", "b.nc", "-o", "out.csv").err
    assert "other settings" in cli("run", "-N", 50, "--t-end=9", "--seed=1", "-o", "b.nc", "--realizations=2").err
    assert not (here / "out.nc").exists() and not list(here.glob("*.partial"))


def test_join_names_the_file_that_overlaps(here):
    for k in range(8):
        simulate(Ehrenfest(), range(k, k + 1), t_end=5, out=f"part{k}.nc")
    simulate(Ehrenfest(), range(1, 8), t_end=5, out="whole.nc")
    said = cli("join", *(f"part{k}.nc" for k in range(8)), "whole.nc", "-o", "out.nc").err
    assert "1 to 7 overlap: 'whole.nc' repeats those of 'part1.nc'" in said and "part0" not in said


def test_join_names_other_labels(here):
    for k, label in enumerate("ab"):
        sweep(Table(9), {"urn": {label: Urn.polygon(4)}}, realizations=range(k, k + 1), t_end=1, out=f"{label}.nc")
    assert (
        "'b.nc' has the labels ['b'] along urn, but 'a.nc' has ['a']" in cli("join", "a.nc", "b.nc", "-o", "c.nc").err
    )
    sweep(Table(9), {"urn": {"a": Urn.polygon(4)}}, realizations=range(1, 2), t_end=1, out="b.nc")
    assert cli("join", "a.nc", "b.nc", "-o", "c.nc").status == 0


@pytest.mark.parametrize(
    "grid",
    [
        [{"n": 40, "threshold": 2}, {"n": 40}, {"threshold": 2, "n": 80}],
        {("n", "threshold"): [(40, 2), (40, 1), (80, 2)]},
        pd.DataFrame({"n": [40, 40, 80], "threshold": [2, 1, 2]}),
    ],
    ids=["list", "linked", "frame"],
)
def test_a_list_of_points(here, grid):
    run = RUN | {"realizations": 2, "seed": 1}
    full = sweep(B, {"n": [40, 80], "threshold": [1, 2]}, **run)
    finished = stopped(B, grid, out="r.csv", **run)
    assert compute(B, grid, out="r.csv", **run).computed == 6 - finished
    result = xr.load_dataset("r.csv.nc")
    assert result.chi.dims == ("point", "realization") and summarize(result).chi.dims == ("statistic", "point")
    np.testing.assert_array_equal(result.chi, full.chi.sel(n=result.n, threshold=result.threshold))
    assert (here / "r.csv").read_text().startswith("realization,point,n,threshold,chi")
    assert_same(
        reading.over_parameters(result).chi.drop_vars("point_seed"),
        full.chi.where(full.n / full.threshold < 80).drop_vars("point_seed"),
    )
    assert compute(B, {"n": [40, 80], "threshold": [1, 2]}, out="r.csv", **run).computed == 2


def test_linked_points_equal_those_of_the_full_grid():
    linked = sweep(B, PAIRS | {"width": [0.3, 0.5]}, realizations=2, **RUN)
    full = sweep(B, {"n": [40, 80], "threshold": [1, 2], "width": [0.3, 0.5]}, realizations=2, **RUN)
    assert linked.chi.dims == ("n", "width", "realization") and linked.threshold.dims == ("n",)
    assert_same(linked.sel(n=80), full.sel(n=80, threshold=2))
    assert_same(
        sweep(B, {("n", "threshold"): np.array([[40, 1], [80, 2]])}, realizations=2, **RUN).chi,
        sweep(B, PAIRS, realizations=2, **RUN).chi,
    )


def test_linked_axes_resume_and_refine(here):
    run = RUN | {"realizations": 2, "seed": 1, "out": "r.csv"}
    finished = stopped(B, PAIRS, **run)
    assert compute(B, PAIRS, **run).computed == 4 - finished
    assert (here / "r.csv").read_text().startswith("realization,n,threshold,chi")
    with pytest.raises(ValueError, match="would drop"):
        compute(B, {("n", "threshold"): [(40, 2), (80, 1)]}, **run)
    assert compute(B, {"n": [40, 80], "threshold": [1, 2]}, **run).computed == 4


def test_a_study_file_links_too(here):
    (here / "s.toml").write_text(
        '[run]\nrealizations = "2:4"\nt_end = 30\nseed = 1\n[grid]\n"N, threshold" = [[40, 1], [80, 2]]'
    )
    assert "linked to n" in cli("sweep", "s.toml", "-o", "r.nc").out
    assert_same(xr.load_dataset("r.nc"), sweep(Billiard(), PAIRS, realizations=range(2, 4), t_end=30))


@pytest.mark.parametrize(
    ("text", "grid"),
    [
        ("need 2 values", {("n", "threshold"): [(1, 2, 3)]}),
        ("list", {("n", "threshold"): [1, 2]}),
        ("two axes", PAIRS | {"n": [1]}),
        ("same values twice", {("n", "threshold"): [(9, 1), (9, 1)]}),
        ("same values twice", [{"n": 9}, {"n": 9, "threshold": 1}]),
        ("list of points", [(9, 1)]),
        ("list of points", [{}]),
        ("did you mean", [{"treshold": 1}]),
        ("did you mean", {("n", "treshold"): [(9, 1)]}),
    ],
)
def test_refusals(text, grid):
    with pytest.raises(ValueError, match=text):
        sweep(B, grid)
