"""A finer grid computes only its new points."""

import shutil

import numpy as np
import pytest
import xarray as xr
from support import DATA, assert_same, stopped, sweep

from gpusim import Billiard
from gpusim._run.compute import compute

B, RUN = Billiard(60, 1), {"realizations": 3, "t_burn": 20, "t_end": 60, "samples": 5, "seed": 1, "backend": "cpu"}
COARSE, FINE = {"threshold": [1, 2], "width": [0.4, 2.0]}, {"width": [0.3, 2.0, 0.4], "threshold": [2, 5, 1]}
pytestmark = [pytest.mark.filterwarnings("ignore:.*impossible"), pytest.mark.floors]


def computed(out, grid, model=B, **more):
    count = compute(model, grid, out=out, **RUN | more).computed
    assert_same(xr.load_dataset(out + ".nc" * out.endswith("csv")), sweep(model, grid, **RUN | more))
    return count


@pytest.mark.parametrize("out", ["r.nc", "r.csv"])
def test_a_finished_sweep(here, out):
    assert [computed(out, grid) for grid in (COARSE, FINE, FINE, FINE | {"n": [9, 60]})] == [6, 12, 0, 18]


def test_a_stopped_sweep(here):
    finished = stopped(B, COARSE, out="r.nc", **RUN)
    assert 0 < finished < 6 and computed("r.nc", FINE) == 18 - finished


@pytest.mark.parametrize(("out", "expected"), [("sweep.nc", 12), ("sweep-unfinished.nc", 17)])
def test_sweeps_of_release_1_0(here, out, expected):
    shutil.copytree(DATA / "version1", here, dirs_exist_ok=True)
    assert computed(out, {"threshold": [1, 2, 5], "width": [0.3, 0.4, 2.0]}) == expected


@pytest.mark.parametrize("widths", [np.arange(0.1, 0.5, 0.1), [0.1, 0.2, 0.3, 0.4]])
def test_unrounded_values_of_release_1_0(here, widths):
    shutil.copy(DATA / "release1.0/unrounded.nc", here)
    assert xr.load_dataset("unrounded.nc").width[2] != 0.3
    assert computed("unrounded.nc", {"width": widths}, Billiard(60, 1, length=0.3)) == 0


@pytest.mark.parametrize("finish", [stopped, compute])
def test_no_stored_point_is_dropped_unasked(here, finish):
    finish(B, COARSE, out="r.nc", **RUN)
    with pytest.raises(ValueError, match=r"threshold = 2 this one would drop.*overwrite"):
        computed("r.nc", COARSE | {"threshold": [1, 3]})
    assert computed("r.nc", COARSE | {"threshold": [1, 3]}, overwrite=True) == 6


def test_no_stored_realization_is_dropped_unasked(here):
    computed("r.nc", COARSE)
    with pytest.raises(ValueError, match="all of its 3 realizations"):
        computed("r.nc", FINE, realizations=2)
