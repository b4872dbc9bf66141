"""A parameter that a later release adds to a model changes nothing while it is at its default."""

import dataclasses

import numpy as np
import pytest
import xarray as xr
from support import simulate, stopped, sweep

from gpusim import Ehrenfest, summarize
from gpusim._base import checks
from gpusim._base.model import MODELS, Parameter
from gpusim._plan import reading
from gpusim._run.compute import compute

RUN = {"realizations": 4, "t_end": 600, "seed": 1}
GRID = {"threshold": [10, 20]}
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.*(drifts|misleads)")


@dataclasses.dataclass(frozen=True)
class Tilted(Ehrenfest):
    tilt: float = Parameter(checks.real, "g", "tilt", "tilt $g$", "It has no effect.").field(0)


@pytest.fixture
def upgrade(monkeypatch):
    return lambda: monkeypatch.setitem(MODELS, "ehrenfest", Tilted)


def test_seeds_stay(upgrade):
    old = sweep(Ehrenfest(20), GRID, **RUN)
    upgrade()
    new = sweep(Tilted(20), GRID, **RUN)
    assert new.point_seed.equals(old.point_seed) and new.identity == old.identity and new.attrs["tilt"] == 0
    swept = sweep(Tilted(20), GRID | {"tilt": [0, 1]}, **RUN)
    np.testing.assert_array_equal(swept.chi.sel(tilt=0), old.chi)
    assert not np.isin(swept.point_seed.sel(tilt=1), old.point_seed).any()


@pytest.mark.parametrize("grid", [None, GRID])
@pytest.mark.parametrize("start", [None, [3, 4, 5, 6]])
def test_stored_work_goes_on(here, upgrade, grid, start):
    run, jobs = RUN | {"start": start}, 8 if grid else 4
    compute(Ehrenfest(20), grid, out="whole.nc", **run)
    finished = stopped(Ehrenfest(20), grid, out="part.nc", **run)
    upgrade()
    with pytest.raises(ValueError, match=r"other settings.*tilt"):
        compute(Tilted(20, tilt=1), grid, out="whole.nc", **run)
    assert compute(Tilted(20), grid, out="whole.nc", **run).computed == 0
    assert compute(Tilted(20), grid, out="part.nc", **run).computed == jobs - finished
    if grid:
        assert compute(Tilted(20), grid | {"tilt": [1, 0]}, out="whole.nc", **run).computed == jobs


def test_older_results_are_read_and_pooled(upgrade):
    old = simulate(Ehrenfest(20), **RUN)
    upgrade()
    assert reading.model_of(reading.tidied(old)) == Tilted(20)
    same, tilted = (simulate(Tilted(20, tilt=tilt), **RUN | {"seed": 2}) for tilt in (0, 1))
    assert summarize(xr.concat([old, same], "realization", data_vars="all")).realizations == 8
    with pytest.warns(UserWarning, match=r"different tilt \(0, 1\)"):
        summarize(xr.concat([old, tilted], "realization", data_vars="all"))
