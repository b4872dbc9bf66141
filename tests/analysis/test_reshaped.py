"""After xarray has reshaped a result, each function is right, or names what is missing."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from support import assert_same, simulate, sweep

import gpusim
from gpusim import Billiard, Ehrenfest, plot, summarize

B, RUN = Billiard(100, 1), {"realizations": 6, "t_end": 40}
pytestmark = [pytest.mark.filterwarnings("ignore:.*(drifts|misleads)"), pytest.mark.floors]


@pytest.fixture
def r():
    yield simulate(B, **RUN)
    plt.close("all")


def dots(result):
    return plot.sweep(result, theory=False).lines[0].get_xydata().tolist()


def test_runs_joined_over_a_parameter(r):
    runs = [simulate(Billiard(100, threshold), **RUN) for threshold in (1, 4, 9)]
    joined = xr.concat(runs, "threshold")
    with pytest.raises(ValueError, match=r"no values of threshold.*assign_coords"):
        plot.sweep(joined)
    joined = joined.assign_coords(threshold=[1, 4, 9])
    np.testing.assert_allclose(dots(joined), [[run.threshold, run.chi.mean()] for run in runs])
    assert "$T$ = 4" in plot.history(joined.sel(threshold=4)).get_title()
    np.testing.assert_allclose(summarize(joined).chi.sel(threshold=9), summarize(runs[2]).chi)


def test_runs_joined_over_seeds(r):
    runs = [r, simulate(B, seed=2, **RUN)]
    for function in (plot.sweep, plot.history, plot.distribution):
        with pytest.raises(ValueError, match=r"'seed'.*'realization'"):
            function(xr.concat(runs, "seed"))
    np.testing.assert_allclose(summarize(xr.concat(runs, "seed")).chi[:, 1], summarize(runs[1]).chi)
    assert summarize(xr.concat(runs, "realization")).chi[0] == pytest.approx((r.chi + runs[1].chi).mean() / 2)


def test_runs_that_do_not_belong_together(r):
    with pytest.raises(ValueError, match="different n"):
        plot.history(xr.concat([r, simulate(Billiard(900), **RUN)], "realization"))
    with pytest.raises(ValueError, match="times they share"), pytest.warns(UserWarning, match="different t_burn"):
        plot.history(xr.concat([r, simulate(B, 2, t_end=33)], "realization", join="outer"))


def test_points_joined_again(r):
    scan = sweep(B, {"threshold": [1, 4]}, **RUN)
    assert dots(xr.concat([scan.sel(threshold=t) for t in (4, 1)], "run", coords="different", compat="equals")) == dots(
        scan
    )


def test_added_variables(r):
    found = summarize(r.assign(peak=r.chi.max(), twice=2 * r.chi, bins=("bin", [1, 2]), word="text"))
    assert_same(found.drop_vars("twice"), summarize(r))
    np.testing.assert_allclose(found.twice, 2 * found.chi)


def test_masked_realizations(r):
    masked, rest = r.where(r.realization != 2), r.drop_sel(realization=2)
    with pytest.warns(UserWarning, match=r"masked.*chi in 1,"):
        xr.testing.assert_allclose(summarize(masked), summarize(rest))
    with pytest.warns(UserWarning, match="masked"):
        np.testing.assert_allclose(*(plot.history(result).lines[0].get_ydata() for result in (masked, rest)))
    with pytest.warns(UserWarning, match="masked"):
        assert sum(bar.get_height() for bar in plot.distribution(masked).patches) == 5
    with pytest.raises(ValueError, match="further dimension 'time'"):
        summarize(r.where(r.time > 5))


def test_walkers_that_never_arrived_are_not_left_out():
    with pytest.warns(UserWarning, match="passage_time was not seen"):
        assert summarize(simulate(Ehrenfest(20, 20), 50, 0, 12, target=10)).passage_time.isnull().all()


def test_transposed(r):
    path = gpusim.trajectory(B, gpusim.initial_state(B, seed=1), [0, 1, 2])
    assert_same(summarize(r.transpose()), summarize(r))
    assert plot.animation(path.transpose())._repr_html_() == plot.animation(path)._repr_html_()
    with pytest.raises(ValueError, match="time"):
        plot.history(r.isel(time=3))


def test_many_files(r, here):
    for n in (50, 80):
        sweep(B, {"n": [n]}, realizations=2, t_end=30, out=f"{n}.nc")
    whole = sweep(B, {"n": [50, 80]}, realizations=2, t_end=30)
    with xr.open_mfdataset("*.nc") as joined:
        assert_same(summarize(joined), summarize(whole))
        assert dots(joined) == dots(whole) and plot.history(joined.sel(n=80)).lines
