"""Result files, and what is reused from them."""

import csv
import shutil

import numpy as np
import pytest
import xarray as xr
from support import DATA, assert_same, released, simulate, stopped, sweep

import gpusim
from gpusim import Billiard, Ehrenfest
from gpusim._run.compute import compute

SMALL = Billiard(n=60, threshold=1)
GRID = {"threshold": [1, 2], "width": [0.4, 2.0]}
# What the files in data/version1 were asked for.
VERSION_1 = {
    "ensemble": (SMALL, None, {"seed": 2**100}),
    "sweep": (SMALL, GRID, {"seed": 1}),
    "reference": (SMALL, None, {"seed": 1, "backend": "reference"}),
    "ehrenfest": (Ehrenfest(20, 6, 0.5), None, {"seed": 1, "target": 10}),
}
VERSION_1_RUN = {"realizations": 3, "t_burn": 20, "t_end": 60, "samples": 5, "backend": "cpu", "progress": False}
pytestmark = [pytest.mark.filterwarnings("ignore:.*impossible"), pytest.mark.floors]


def computed(out, realizations, **settings):
    return compute(SMALL, realizations=realizations, out=out, **{"t_end": 30, "seed": 1} | settings).computed


def test_plain_xarray_reads_all_of_it(here):
    results = {
        "a.nc": simulate(SMALL, 2, 0, 9, seed=2**127, out="a.nc"),
        "b.nc": sweep(SMALL, GRID, realizations=2, t_end=9, out=here / "b.nc"),
        "c.nc": simulate(Ehrenfest(), 2, 0, 9, target=0, out="c.nc"),
        "d.nc": simulate(SMALL, 2, backend="reference", events_end=99, out="d.nc"),
    }
    for name, result in results.items():
        with xr.open_dataset(name) as stored:
            xr.testing.assert_identical(stored, result)
            assert all(variable.attrs["long_name"] for variable in stored.variables.values())
            assert (stored.attrs["format_version"], stored.attrs["gpusim_version"]) == (1, gpusim.__version__)
    assert sorted(path.name for path in here.iterdir()) == list(results)


def test_the_table_has_every_digit(here):
    simulate(SMALL, 2, 0, 9, out="r.csv")
    result = simulate(SMALL, 3, 0, 9, out="r.csv")
    rows = list(csv.DictReader((here / "r.csv").read_text().splitlines()))
    assert list(rows[0]) == ["realization", "chi", "imbalance", "crossing_rate", "reversal_rate"]
    assert [float(row["chi"]) for row in rows] == result.chi.values.tolist()


@pytest.mark.parametrize("out", ["r.nc", "r.csv"])
def test_only_new_realizations_are_computed(here, out):
    assert [computed(out, count) for count in (3, 3, 7, 2, 7)] == [3, 0, 4, 0, 0]
    assert computed(out, 7, dt=0.5, workers=1) == 0
    assert_same(simulate(SMALL, 7, t_end=30, out=out), simulate(SMALL, 7, t_end=30))


def test_a_sweep_grows_too(here):
    sweep(SMALL, GRID, realizations=1, t_end=9, out="r.nc")
    assert compute(SMALL, GRID, realizations=3, t_end=9, seed=1, out="r.nc").computed == 4
    assert_same(xr.load_dataset("r.nc"), sweep(SMALL, GRID, realizations=3, t_end=9))


def test_a_drawn_seed_is_taken_up_again(here):
    assert [computed("r.nc", count, seed=None) for count in (2, 3)] == [2, 1]


@pytest.mark.parametrize("out", ["r.nc", "r.csv"])
@pytest.mark.parametrize("change", [{"seed": 2}, {"t_end": 31}, {"samples": 3}, {"backend": "reference"}])
def test_other_settings_are_not_overwritten_unasked(here, out, change):
    computed(out, 2)
    before = (here / out).read_bytes()
    with pytest.raises(ValueError, match=r"other settings.*overwrite"):
        computed(out, 2, **change)
    assert (here / out).read_bytes() == before
    assert computed(out, 2, overwrite=True, **change) == 2


@pytest.mark.parametrize("out", ["r.nc", "r.csv"])
@pytest.mark.parametrize("ours_first", [False, True])
def test_other_peoples_files_are_not_overwritten(here, out, ours_first):
    if ours_first:
        computed(out, 2)
    (here / out).write_text("my notes")
    with pytest.raises(ValueError, match="overwrite"):
        computed(out, 3)
    assert (here / out).read_text() == "my notes"


def test_an_edited_result_is_not_taken_for_the_original(here):
    simulate(SMALL, 4, t_end=30).isel(realization=[1, 3]).to_netcdf("r.nc")
    with pytest.raises(ValueError, match="changed"):
        computed("r.nc", 4)


def test_a_newer_format_is_refused(here):
    simulate(SMALL, 1, t_end=30).assign_attrs(format_version=2).to_netcdf("r.nc")
    with pytest.raises(ValueError, match="newer gpusim"):
        computed("r.nc", 1)


@pytest.mark.parametrize("out", ["missing/r.nc", "folder.nc", "file/r.nc", "r.txt", "x" * 300 + ".nc"])
def test_an_unwritable_path_fails_before_any_computing(here, out):
    (here / "folder.nc").mkdir()
    (here / "file").touch()
    with pytest.raises(ValueError, match="out"):
        simulate(Billiard(), 1000, t_end=1e10, out=out)


@pytest.mark.parametrize("name", VERSION_1)
@pytest.mark.parametrize("finished", [True, False], ids=["result", "checkpoint"])
def test_version_1_still_opens_and_carries_on(here, name, finished):
    model, grid, settings = VERSION_1[name]
    shutil.copytree(DATA / "version1", here, dirs_exist_ok=True)
    stored, out = xr.load_dataset(f"{name}.nc"), f"{name}.nc" if finished else f"{name}-unfinished.nc"
    results = compute(model, grid, out=out, **VERSION_1_RUN | settings)
    assert results.computed == (0 if finished else 5 if grid else 2)
    assert_same(released(xr.load_dataset(out)), stored)
    fresh = compute(model, grid, **VERSION_1_RUN | settings)
    np.testing.assert_array_equal(results.rows["n_left"], fresh.rows["n_left"])


@pytest.mark.slow
@pytest.mark.parametrize("out", ["r.nc", "r.csv"])
def test_a_log_of_visits_is_stopped_resumed_and_extended(here, out):
    run = {"t_burn": 0, "t_end": 90, "visits": "crossings", "seed": 1}
    finished = stopped(SMALL, {"n": [9, 60]}, after=2, realizations=3, out=out, **run)
    assert compute(SMALL, {"n": [9, 60]}, realizations=3, out=out, **run).computed == 6 - finished < 6
    finer = sweep(SMALL, {"n": [9, 60, 90]}, realizations=4, out=out, **run)
    assert_same(finer, sweep(SMALL, {"n": [9, 60, 90]}, realizations=4, **run))


def test_foreign_pieces_outlast_a_call_that_is_stopped(here):
    """With overwrite they go only once there is a result in their place, so a mistaken call can be taken back."""
    run = {"realizations": 4, "t_end": 30, "out": "r.nc"}
    finished = stopped(SMALL, seed=1, **run)
    stopped(SMALL, seed=2, overwrite=True, **run)
    assert compute(SMALL, seed=1, **run).computed == 4 - finished < 4
    compute(SMALL, seed=3, overwrite=True, **run)
    assert [path.name for path in here.iterdir()] == ["r.nc"]
