"""The warning about a short default burn-in, and the names of points in warnings."""

import warnings

import numpy as np
import pytest
import xarray as xr
from support import cli, sweep

from gpusim import Battery, Billiard, Ehrenfest, Table, Urn, summarize
from gpusim._plan.plan import Plan

pytestmark = [pytest.mark.filterwarnings("error::UserWarning", "ignore::FutureWarning")]
URN, RUN = Ehrenfest(20, 20), {"realizations": 4, "t_burn": 500, "t_end": 600}


def test_a_short_default_burn_in_is_named_with_its_cure():
    with pytest.warns(
        UserWarning, match=r"t_burn = 65.\d lasts only 3.3\d mean trips.*t_burn=400 .*stationary"
    ) as said:
        Plan(Billiard(10**5, 1200), realizations=4)
    assert said[0].filename == __file__
    Plan(Billiard(10**5, 1200), realizations=4, t_burn=400)
    Plan(Billiard(10**5, 1200), realizations=4, t_burn=1, t_end=2)
    Plan(Ehrenfest(10**6), realizations=4)


def test_a_burn_in_that_follows_from_t_end():
    with pytest.warns(UserWarning, match="t_burn = 100 lasts only 5.08 mean trips"):
        Plan(Billiard(10**5, 1200), realizations=4, t_end=120)
    Plan(Billiard(10**5, 1200), realizations=4, t_end=480)
    with pytest.warns(UserWarning, match="t_burn = 100 lasts only 5.08 mean trips"):
        Plan(Billiard(), realizations=4, t_end=120)
    with pytest.warns(UserWarning, match="t_burn = 100 lasts only 5 mean trips"):
        Plan(URN, realizations=4, t_end=120)


@pytest.mark.parametrize("model", [Billiard(), Billiard(width=0.1), Battery(second_width=0.3), Table()])
def test_the_bound_is_twenty_trips(model):
    # By Little's law a trip lasts πA/w, and the default burn-in falls as 1/N.
    trip = np.pi**2 / (model.width + getattr(model, "second_width", 0))
    n = int(model.n * Plan(model).windows[0, 0] / (20 * trip))
    with pytest.warns(UserWarning, match=rf"at 1 of 2 points \(n={int(1.05 * n)}\).*mean trips"):
        Plan(model, {"n": [int(0.95 * n), int(1.05 * n)]})


@pytest.mark.filterwarnings("always::UserWarning")
def test_the_commands_give_the_warning(here):
    assert "gpusim stationary" in cli("run", "-N", "3e4", "-T", 400, "--realizations=1").err
    (here / "s.toml").write_text("[run]\nrealizations = 1\n[grid]\nn = [1000, 30000]")
    assert "(n=30000)" in cli("sweep", "s.toml", "--dry-run").err


def test_warnings_name_their_points():
    with pytest.warns(UserWarning, match=r"impossible.*\(width=2; width=3\)"):
        Plan(Billiard(), {"width": [1, 2, 3]})
    with pytest.warns(UserWarning, match=r"at 2 of 3 points \(urn=square; urn=3\), with precision='mixed'"):
        urns = {"round": Table().urn, "square": Urn.polygon(4), 3: Urn.polygon(3)}
        Plan(Table(), {"urn": urns}, t_end=1e7, precision="mixed")
    scan = sweep(Ehrenfest(4000, 4000), {"chi0": [0, 1]}, realizations=9, t_burn=0, t_end=4000)
    with pytest.warns(UserWarning, match=r"at 1 of 1 points \(chi0=1\), chi still drifts"):
        summarize(scan.sel(chi0=[1]))
    scan = sweep(URN, [{"threshold": 14}, {"threshold": 15, "epsilon": 0.5}], **RUN)
    with pytest.warns(UserWarning, match=r"at 1 of 2 points \(threshold=15, epsilon=0.5\), masked"):
        summarize(scan.where((scan.realization > 0) | (scan.threshold == 14)))


@pytest.fixture(params=[False, True], ids=["old defaults", "new defaults"])
def defaults(request):
    with xr.set_options(use_new_combine_kwarg_defaults=request.param):
        yield


def said_by_summarize(*parts):
    with warnings.catch_warnings(record=True, action="always") as said:
        summarize(xr.concat(parts, "realization"))
    return "\n".join(str(warning.message) for warning in said)


def test_pooled_points_of_a_sweep(defaults):
    scan = sweep(URN, {"threshold": [4, 5]}, **RUN)
    assert "different threshold (4, 5) are pooled" in said_by_summarize(scan.sel(threshold=4), scan.sel(threshold=5))
    other_seed = sweep(URN, {"threshold": [4, 5]}, seed=2, **RUN)
    assert "pooled" not in said_by_summarize(scan.sel(threshold=4), other_seed.sel(threshold=4))


def test_pooled_points_without_origins():
    scan = sweep(URN, {"threshold": [4, 5]}, **RUN)[["chi"]]
    joined = xr.concat([scan.sel(threshold=4), scan.sel(threshold=5)], "realization", coords="all")
    with pytest.warns(UserWarning, match=r"different threshold \(4, 5\)"):
        summarize(joined)


def test_pooled_linked_axes(defaults):
    parts = [
        sweep(URN, {("n", "threshold"): [(20, 20), (30, threshold)]}, seed=threshold, **RUN) for threshold in (31, 32)
    ]
    assert "at 1 of 2 points (n=30), runs of different threshold" in said_by_summarize(*parts)


def test_one_label_for_two_shapes(defaults):
    parts = [sweep(Table(20), {"urn": {"a": Urn.polygon(k)}}, realizations=2, t_burn=4, t_end=5) for k in (4, 5)]
    assert "(urn=a), runs of different urn are pooled" in said_by_summarize(*parts)
    assert "different urn are pooled" in said_by_summarize(*(part.sel(urn="a") for part in parts))


def test_numbers_as_labels_are_a_coordinate_too():
    def coordinates(*labels):
        return Plan(Table(), {"urn": dict(zip(labels, map(Urn.polygon, (4, 5)), strict=True))}).space.coordinates()

    assert coordinates(10, 2)["urn"][1] == ["10", "2"] and coordinates(10, 2)["urn_value"][1].tolist() == [10, 2]
    assert coordinates("0.5", np.float64(2))["urn_value"][1].tolist() == [0.5, 2]
    assert "urn_value" not in coordinates("square", 2) | coordinates("nan", 2)
