"""What release 1.3.0 added to the format, finished and stopped."""

import shutil

import pytest
import xarray as xr
from support import DATA, assert_same, stationary

from gpusim import Billiard, Ehrenfest, Network, graphs
from gpusim._run.compute import compute
from gpusim._stationary.runs import Run
from gpusim._storage.pieces import pieces

RUN = {"realizations": 3, "t_burn": 20, "t_end": 100, "samples": 11, "snapshots": [10, 100], "seed": 1}
ENSEMBLES = {
    "network": (Network(40, 1, graph=graphs.chain(3)), {"counts": True}),
    "speeds": (Billiard(30, 1), {"speeds": "maxwell", "visits": True, "particles": [0, 3, 7]}),
}
# The states of a table's 32 runs take over a megabyte, so its finished example is the result without them.
STATIONARY = {"stationary-urn": Ehrenfest(10, 3, 0.4), "stationary-billiard": Billiard(20, 2)}
ERROR = 0.01


@pytest.fixture(autouse=True)
def examples(here):
    shutil.copytree(DATA / "release1.3", here, dirs_exist_ok=True)


@pytest.fixture
def legs(monkeypatch):
    """The number of the run that each computed leg belongs to."""
    numbers, end_leg = [], Run.end_leg

    def counting(run, *arguments):
        numbers.append(run.number)
        end_leg(run, *arguments)

    monkeypatch.setattr(Run, "end_leg", counting)
    return numbers


@pytest.mark.parametrize("name", ENSEMBLES)
def test_ensembles(here, name):
    model, settings = ENSEMBLES[name]
    run = {"progress": False, **RUN, **settings}
    stored = xr.load_dataset(f"{name}.nc")
    assert compute(model, out=f"{name}.nc", **run).computed == 0
    assert any("paused" in piece for _, piece in pieces(here / f"{name}-unfinished.nc.partial"))
    assert compute(model, out=f"{name}-unfinished.nc", **run).computed == 2
    assert_same(xr.load_dataset(f"{name}-unfinished.nc"), stored)


@pytest.mark.parametrize("name", STATIONARY)
def test_a_stopped_stationary_call_goes_on(name, legs):
    resumed = stationary(STATIONARY[name], ERROR, out=f"{name}-unfinished.nc")
    xr.testing.assert_allclose(resumed, xr.load_dataset(f"{name}.nc"), rtol=1e-9)
    assert legs.count(0) < legs.count(31)  # The first run had begun, and the last had not.


def test_a_finished_stationary_call_is_reused_and_extended(legs):
    urn, out = STATIONARY["stationary-urn"], "stationary-urn.nc"
    stored = xr.load_dataset(out)
    xr.testing.assert_allclose(stationary(urn, ERROR, out=out), stored, rtol=1e-9)
    assert not legs
    smaller = 0.9 * stored.chi.sel(statistic="sem").item()
    extended = stationary(urn, smaller, out=out)
    assert extended.simulated_time > stored.simulated_time
    xr.testing.assert_allclose(extended, stationary(urn, smaller), rtol=1e-9)
