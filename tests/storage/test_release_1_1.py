"""What release 1.1.0 stored opens whole, is not computed again, and gives the same numbers as a new run."""

import json
import shutil

import pytest
import xarray as xr
from support import DATA, assert_same, released

import gpusim
from gpusim import Battery, Billiard, Ehrenfest
from gpusim._run.compute import compute

RUN = {"realizations": 3, "t_burn": 20, "t_end": 60, "samples": 5, "seed": 1, "backend": "cpu", "progress": False}
ENSEMBLES = {
    "mixed": (Billiard(60, 1), None, {"precision": "mixed"}),
    "battery": (Battery(60, 1), {"second_width": [0.02, 0.2]}, {}),
}
SWITCHING = {"model": Ehrenfest(24, 7, 0.25), "rtol": 0.4, "seed": 1, "method": "split", "progress": False}


@pytest.fixture(autouse=True)
def examples(here):
    shutil.copytree(DATA / "release1.1", here, dirs_exist_ok=True)


@pytest.mark.parametrize("name", ENSEMBLES)
def test_ensembles(name):
    model, grid, settings = ENSEMBLES[name]
    stored = xr.load_dataset(f"{name}.nc")
    assert compute(model, grid, out=f"{name}.nc", **RUN | settings).computed == 0
    assert 0 < compute(model, grid, out=f"{name}-unfinished.nc", **RUN | settings).computed < stored.chi.size
    compute(model, grid, out="new.nc", **RUN | settings)
    for other in (f"{name}-unfinished.nc", "new.nc"):
        assert_same(released(xr.load_dataset(other)), stored)


@pytest.mark.parametrize("out", ["switching.nc", "switching-unfinished.nc", None])
def test_switching(out):
    stored = xr.load_dataset("switching.nc")
    xr.testing.assert_allclose(released(gpusim.switching(**SWITCHING, out=out)), stored, rtol=1e-12)


def test_a_stopped_switching_of_the_billiard():
    settings = {"seed": 1, "method": "split", "precision": "mixed", "progress": False}
    result = gpusim.switching(Billiard(1000, 13), (0.3, 0.7), 0.4, out="billiard-switching-unfinished.nc", **settings)
    pinned = json.loads((DATA / "release1.1/pinned.json").read_text())["switching"]["billiard, split"]
    assert result.lifetime.values.ravel().tolist() == pytest.approx(pinned[:8], rel=1e-12)


def test_a_tighter_rtol_adds_to_a_result_of_switching():
    stored, result = xr.load_dataset("switching.nc"), gpusim.switching(**SWITCHING | {"rtol": 0.08}, out="switching.nc")
    assert (result.repeats > stored.repeats).all()
