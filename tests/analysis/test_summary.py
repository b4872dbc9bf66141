import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from support import DATA, simulate, sweep

from gpusim import Billiard, summarize
from gpusim._analysis.statistics import two_groups


def test_a_steady_ensemble():
    result = simulate(Billiard(), 40, 600, 900)
    with warnings.catch_warnings(action="error"):
        summary = summarize(result)
    for name in ("chi", "imbalance", "crossing_rate", "reversal_rate"):
        mean, sem = result[name].values.mean(), stats.sem(result[name].values)
        expected = [mean, sem, *stats.t.interval(0.95, 39, mean, sem)]
        np.testing.assert_allclose(summary[name].sel(statistic=["mean", "sem", "low", "high"]), expected)


def test_one_realization_has_no_error():
    summary = summarize(simulate(Billiard(), 1, 600, 900))
    assert summary.chi.isnull().values.tolist() == [False, True, True, True]


@pytest.mark.parametrize("realizations", [1, 30])
def test_drift_is_noticed(realizations):
    with pytest.warns(UserWarning, match="still drifts"):
        summarize(simulate(Billiard(n=10_000, threshold=10_000), realizations, 0, 20, 1.0))


def test_two_phases_are_noticed():
    with pytest.warns(UserWarning, match="two phases"):  # from the ridge between the homogeneous and polarized states
        summarize(simulate(Billiard(n=10_000, threshold=126), 30, 700, 840, 0.5))


def test_two_sides_are_noticed():
    with pytest.warns(UserWarning, match="mean imbalance misleads"):
        summarize(simulate(Billiard(), 20, 900, 1200, 0))


@pytest.mark.parametrize("size", [12, 100, 5000])
def test_one_broad_hump_is_not_two_phases(size):
    rng = np.random.default_rng(1)
    for values in (rng.uniform(size=size), abs(rng.normal(0, 0.3, size)), rng.normal(0.5, 0.15, size)):
        assert two_groups(values) is None


def test_a_sweep_is_summarized_by_point():
    with pytest.warns(UserWarning, match="impossible"):
        result = sweep(
            Billiard(threshold=1000), {"n": [400, 900], "width": [0.5, 2]}, realizations=30, t_burn=0, t_end=30
        )
    with pytest.warns(UserWarning, match=r"at 2 of 4 points.*drifts"):
        summary = summarize(result)
    with pytest.warns(UserWarning, match="drifts"):
        np.testing.assert_array_equal(summarize(result.sel(n=900, width=0.5)).chi, summary.chi.sel(n=900, width=0.5))
    assert summary.chi.sel(width=2).isnull().all()


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("release1.3/stationary-urn.nc", "chi"),
        ("release1.2/grid.nc", "lifetime"),
        ("release1.2/coexistence.nc", "value"),
    ],
)
def test_a_result_of_averages_is_refused_with_advice(file, name):
    result = xr.load_dataset(DATA / file)
    with pytest.raises(ValueError, match=rf"already holds averages.*result\['{name}'\]\.to_series\(\)"):
        summarize(result)
    assert "statistic" in result[name].to_series().index.names
