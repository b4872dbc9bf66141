"""The stationary averages against exact values and long runs, and the cases that have no single answer."""

import json
import re

import numpy as np
import pytest
from exact_urn import exact_averages, exact_distribution
from support import DATA, sem, simulate, stationary

import gpusim
from gpusim import Battery, Billiard, Ehrenfest, Network, Table, Urn
from gpusim._stationary import sampler, trapping

TWO_PEAKS = Ehrenfest(60, 18, 0.25)
MOMENTS = ("chi", "susceptibility", "binder")
REFERENCE = json.loads((DATA / "stationary.json").read_text())


def assert_near(variable, expected, expected_sem=0.0):
    mean, error = variable.sel(statistic="mean").values, variable.sel(statistic="sem").values
    assert (np.abs(mean - expected) <= 4 * np.hypot(error, expected_sem)).all(), (variable.name, mean, error, expected)


def unsettled(model, text, **settings):
    with pytest.warns(UserWarning, match=text) as said:
        result = stationary(model, **settings)
    assert len(said) == 1 and not result.settled
    for name in (*MOMENTS, "correlation_time", "crossing_rate", "probability"):
        assert result[name].isnull().all()
    return result


# In the second urn a ball moves at every step, so the content alternates between even and odd.
@pytest.mark.parametrize("urn", [TWO_PEAKS, Ehrenfest(32, 32, 1.0), Ehrenfest(81, 20, 0.2)])
def test_the_urns_exact_averages(urn):
    result, exact = stationary(urn, 0.004), exact_averages(urn)
    assert result.settled and result.cause == "" and result.chi.sel(statistic="sem") <= 0.004
    for name in (*MOMENTS, "crossing_rate"):
        assert_near(result[name], exact[name], 1e-12)
    assert result.correlation_time[0] == pytest.approx(exact["correlation_time"], rel=0.3)
    assert result.t_burn > 10 * exact["correlation_time"]
    assert result.simulated_time == result.realizations * result.t_end

    probability = exact_distribution(urn)
    common = probability > 0.01
    assert (abs(result.probability - probability) <= 4.5 * result.probability_sem)[common].all()
    assert float(result.probability @ result.displacement) == pytest.approx(float(result.chi[0]))


@pytest.mark.slow
@pytest.mark.timeout(3000)
@pytest.mark.parametrize(
    ("urn", "error"), [(Ehrenfest(200, 100, 1.0), 0.002), (Ehrenfest(100, 20, 0.3), 0.002), (TWO_PEAKS, 0.002)]
)
def test_the_intervals_hold_the_exact_values(urn, error):
    exact = exact_averages(urn)
    results = [stationary(urn, error, seed=seed) for seed in range(100)]
    held = {name: sum(bool(each[name][2] < exact[name] < each[name][3]) for each in results) for name in MOMENTS}
    print(urn, held)
    assert min(held.values()) >= 88


@pytest.mark.slow
@pytest.mark.timeout(3000)
@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row['n']}-{row['threshold']}")
def test_long_runs_of_the_billiard(row):
    result = stationary(Billiard(row["n"], row["threshold"]))
    print({name: result[name].values[:2].tolist() for name in (*MOMENTS, "correlation_time")})
    for name in MOMENTS:
        assert_near(result[name], *row[name])
    assert result.correlation_time[0] == pytest.approx(row["correlation_time"], rel=0.3)


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        (Battery(100, 2), {}),
        pytest.param(Table(100, 2, urn=Urn.stadium()), {}, marks=pytest.mark.slow),
        pytest.param(Network(200, 2, gpusim.graphs.star(4)), {}, marks=pytest.mark.slow),
        pytest.param(Billiard(100, 2), {"speeds": np.linspace(0.5, 2, 100)}, marks=pytest.mark.slow),
        pytest.param(Billiard(100, 2), {"speeds": "maxwell"}, marks=pytest.mark.slow),
    ],
)
def test_the_averages_are_those_of_plain_runs(model, settings):
    result = stationary(model, 0.005, **settings)
    plain = simulate(model, 32, float(result.t_burn), float(result.t_end), chi0=1.0, seed=2, **settings)
    names = {"chi", "crossing_rate", "reversal_rate", "occupancy", "current", "energy"} & set(plain)
    for name in names:
        assert_near(
            result[name], plain[name].mean("realization").values, np.apply_along_axis(sem, 0, plain[name].values)
        )
    if settings:
        contents = result.energy[:, 0] / result.temperature[:, 0]
        assert float(contents.sum()) == pytest.approx(model.n)


def test_an_m_that_never_changes():
    result = stationary(Billiard(1, 1))
    assert result.settled and result.chi.values.tolist() == [1, 0, 1, 1]
    assert result.susceptibility[0] == 0 and result.correlation_time[0] == 0


def test_two_phases(monkeypatch):
    monkeypatch.setattr(sampler, "PATIENCE_SECONDS", 0.2)
    result = unsettled(Ehrenfest(600, 200, 0.2), "two phases.*gpusim.switching")
    assert result.cause == "two phases" and result.chi_by_start[0, 0] < 0.05 and result.chi_by_start[1, 0] > 0.6


@pytest.mark.slow
@pytest.mark.timeout(3000)
def test_two_phases_of_a_large_gas():
    result = unsettled(Billiard(100_000, 1200), "two phases.*gpusim.switching")
    print(result.chi_by_start.values[:, 0], float(result.t_end))
    np.testing.assert_allclose(result.chi_by_start[:, 0], [0.0025, 0.9997], atol=2e-4)


def test_trapped_orbits(monkeypatch):
    """A half disc keeps the size of the angular momentum about its centre, which must be small to reach the mouth."""
    monkeypatch.setattr(trapping, "MOST_PARTICLES", 300)
    result = unsettled(Table(300, 300, urn=Urn([(0, -1, 1), (0, 1)])), "trapped orbits")
    reach = 0.25
    exact = 1 - 2 / np.pi * (np.arcsin(reach) + reach * np.sqrt(1 - reach**2))
    assert result.trapped_share == pytest.approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / 300))
    assert f"{float(result.trapped_share):.1%} of the particles" in result.attrs["warnings"]


def test_a_run_that_still_drifts_at_its_limit():
    result = unsettled(Ehrenfest(400, 0, 0.002), "still drifting.*t_max", t_max=3e5)
    assert result.cause == "drifting" and result.t_end <= 3e5


def test_shut_gates():
    result = unsettled(Billiard(100, 0), "gates are shut", t_max=5e4)
    assert result.chi_by_start[:, 0].values.tolist() == [0, 1]


def test_an_error_that_is_out_of_reach():
    with pytest.warns(UserWarning, match="days of one core"):
        result = stationary(TWO_PEAKS, 1e-7)
    assert result.settled and re.search(f"{float(result.chi[1]):.2g} and not 1e-07", result.attrs["warnings"])


def test_a_tiny_gap_that_does_not_close_goes_into_the_error():
    """A few particles of the even start are still on long flights, when all others have reached the full urn."""
    result = stationary(Billiard(1000, 3), 0.02)
    gap = abs(float(result.chi_by_start[1, 0] - result.chi_by_start[0, 0]))
    assert (
        result.settled and gap / 2 <= result.chi[1] <= 0.02 and result.correlation_time[1] >= result.correlation_time[0]
    )
