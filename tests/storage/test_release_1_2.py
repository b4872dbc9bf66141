"""What release 1.2.0 added to the format, finished and stopped."""

import shutil

import numpy as np
import pytest
import xarray as xr
from support import DATA, assert_same, scattered

import gpusim
from gpusim import Battery, Billiard, Ehrenfest, Table, Urn
from gpusim._run.compute import compute

RUN = {"realizations": range(3, 7), "t_end": 60, "snapshots": [20, 60], "counts": True, "seed": 1, "progress": False}
SHAPES = {"urn": {"square": Urn.polygon(4), "stadium": Urn(Urn.stadium().outline, [(0.1, 0.1, 0.2)])}}
ENSEMBLES = {
    "start": (Battery(40, 1), None, {"start": [scattered(Battery(40, 1), k) for k in range(4)]}),
    "shapes": (Table(40, 1), SHAPES | {("n", "threshold"): [(20, 1), (40, 2)]}, {}),
}
URN, SETTINGS = Ehrenfest(250, 77, 0.2), {"marks": (0.05, 0.6), "rtol": 0.4, "seed": 1, "progress": False}
STUDIES = {
    "grid": lambda **more: gpusim.switching(URN, grid={"epsilon": [0.19, 0.9]}, **SETTINGS, **more),
    "coexistence": lambda **more: gpusim.coexistence(URN, "epsilon", (0.17, 0.2), **SETTINGS, **more),
}


@pytest.fixture(autouse=True)
def examples(here):
    shutil.copytree(DATA / "release1.2", here, dirs_exist_ok=True)


@pytest.mark.parametrize("name", ENSEMBLES)
def test_ensembles(name):
    model, grid, settings = ENSEMBLES[name]
    stored = xr.load_dataset(f"{name}.nc")
    assert compute(model, grid, out=f"{name}.nc", **RUN | settings).computed == 0
    assert 0 < compute(model, grid, out=f"{name}-unfinished.nc", **RUN | settings).computed < stored.chi.size
    assert_same(xr.load_dataset(f"{name}-unfinished.nc"), stored)


@pytest.mark.filterwarnings("ignore:.*one phase")
@pytest.mark.parametrize("name", STUDIES)
def test_lifetimes(name):
    stored = xr.load_dataset(f"{name}.nc")
    for out in (f"{name}.nc", f"{name}-unfinished.nc"):
        xr.testing.assert_allclose(STUDIES[name](out=out), stored, rtol=1e-9)


SELECTED = {"t_end": 20, "samples": 3, "seed": 1, "progress": False}


@pytest.mark.parametrize(("out", "computed"), [("selected.nc", 0), ("selected-unfinished.nc", 2)])
def test_selected_realizations_that_were_stored_as_0_1_2_get_their_own_numbers(out, computed):
    k = np.arange(60).reshape(3, 20)
    gas = {"x": np.where(k % 2, 1.2, -1.2), "y": k / 100, "vx": np.full(k.shape, 0.6), "vy": np.full(k.shape, -0.8)}
    start = xr.Dataset({name: (("realization", "particle"), gas[name]) for name in gas}, {"realization": [1, 4, 5]})
    run = {"backend": "reference", "out": out, **SELECTED}
    stored = xr.load_dataset("selected.nc")
    with pytest.raises(ValueError, match="another start"):
        compute(Billiard(20, 1), start=start.isel(realization=[1, 0, 2]), **run)
    assert compute(Billiard(20, 1), start=start, **run).computed == computed
    xr.testing.assert_allclose(xr.load_dataset(out).chi, stored.chi.assign_coords(realization=[1, 4, 5]))


def test_selected_realizations_of_the_urn_go_on_under_their_stored_numbers():
    start = xr.Dataset({"n_left": ("realization", [3, 9, 12])}, {"realization": [1, 4, 5]})
    run = {"start": start, "backend": "numpy", "out": "selected-urn.nc", **SELECTED}
    with pytest.raises(ValueError, match=r"pass realizations=range\(3\)"):
        compute(Ehrenfest(20, 5), **run)
    assert compute(Ehrenfest(20, 5), realizations=range(3), **run).computed == 0
