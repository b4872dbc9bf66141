"""The log of gate visits, and the choice of particles."""

import dataclasses
import math

import numpy as np
import pytest
import xarray as xr
from billiard.every_table import EVERY_TABLE, PRECISIONS, TABLES, with_channels_filled
from support import assert_mean, assert_same, cli, simulate, sweep

import gpusim
from gpusim import Billiard, Network
from gpusim._billiard.layout import VISIT
from gpusim._billiard.planning import crossing_share
from gpusim._billiard.states import visit_log

SMALL = TABLES["billiard"]
LOG = list(visit_log.LOG_VARIABLES)
RULES = {"exact": {}, "sampled": {"gate": "sampled", "dt": 0.25}}


def logs(result):
    """Return the log of each realization as a DataFrame, without its padding and the prefix of its names."""
    frames = [result[LOG].isel(realization=k).to_dataframe()[LOG] for k in range(result.sizes["realization"])]
    return [frame.dropna().rename(columns=lambda name: name.removeprefix("visit_")) for frame in frames]


def is_passage(model, log):
    """Return which rows of a log are passages of the periodic boundary."""
    return (log.gate >= 2) & (not isinstance(model, Network))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("model", EVERY_TABLE)
def test_the_counts_of_the_log_equal_the_rates(model, rule, backend):
    starts = [with_channels_filled(model, seed) for seed in range(2)]
    for t_burn, how in ((0, {"start": starts}), (5, {"speeds": "maxwell"})):
        result = simulate(model, 2, t_burn, t_burn + 20, visits=True, backend=backend, **how, **RULES[rule])
        for k, log in enumerate(logs(result)):
            counts = (20 * result.isel(realization=k).drop_dims("visit")).round()
            crossed, turned = log[(log.crossed == 1) & ~is_passage(model, log)], log[log.crossed == 0]
            assert len(crossed) == counts.crossing_rate > 0
            assert len(turned.groupby(["gate", "end"])) == counts.reversal_rate > 0
            assert is_passage(model, log).sum() == counts.get("second_crossing_rate", 0)
            if "current" in counts:
                net = np.bincount(crossed.gate.astype(int) // 2, 1 - 2 * (crossed.gate % 2), counts.current.size)
                np.testing.assert_array_equal(net, np.ravel(counts.current))
            assert log.equals(log.sort_values(["end", "particle"]))
            assert (log.start <= log.end).all() and (log.vx > 0).all()
            assert log.end.round(12).between(t_burn, t_burn + 20).all()
            np.testing.assert_allclose((crossed.end - crossed.start) * crossed.vx, model.length / 2, rtol=1e-9)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("model", EVERY_TABLE)
def test_the_log_agrees_between_the_engines(model, rule, backend):
    start = [with_channels_filled(model, seed) for seed in range(2)]
    for visits in (True, "crossings"):
        run = {"t_burn": 0, "t_end": 6, "start": start, "speeds": "maxwell", "visits": visits, **RULES[rule]}
        result, reference = (simulate(model, backend=name, **run) for name in (backend, "reference"))
        xr.testing.assert_allclose(result[LOG], reference[LOG], rtol=1e-7, atol=1e-7)


def test_a_visit_is_logged_in_the_frame_of_its_gate(backend):
    # One particle enters each gate, and the third is one too many for the right gate.
    start = [[-0.75, 0.1, 2.0, 0.1], [0.75, 0.0, -1.0, 0.1], [0.85, 0.0, -1.0, -0.2]]
    result = simulate(Billiard(3, 1), 1, 0, 0.7, start=start, speeds="start", visits=True, backend=backend)
    expected = [[0.25, 0.375, 0, 0, 1, 2, 0.1], [0.5, 0.6, 1, 1, 0, 1, -0.1], [0.6, 0.6, 2, 1, 0, 1, 0.2]]
    np.testing.assert_allclose(logs(result)[0], expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("model", EVERY_TABLE)
def test_logging_changes_no_bit(model, precision, backend):
    how = {"backend": backend, "precision": "double" if backend == "reference" else precision}
    for more in ({}, {"speeds": "maxwell"}, {"start": [with_channels_filled(model, seed) for seed in range(2)]}):
        run = {"t_burn": 10, "t_end": 40, "snapshots": [25], "counts": True, **how, **more}
        plain, everything, crossings = (simulate(model, 2, visits=each, **run) for each in (False, True, "crossings"))
        assert_same(everything.drop_dims("visit"), plain)
        assert_same(crossings.drop_dims("visit"), plain)
        for full, short in zip(logs(everything), logs(crossings), strict=True):
            np.testing.assert_array_equal(full[full.crossed == 1], short)


@pytest.mark.parametrize("model", EVERY_TABLE)
def test_the_mean_residence_time_obeys_littles_law(model):
    """An urn's mean content is the rate of arrivals times the mean stay, from one crossing to the next."""
    model = dataclasses.replace(model, threshold=5)
    result = simulate(model, 24, 200, 6200, 0, speeds=np.resize([0.8, 1.3], model.n), visits="crossings")
    urn_of_gate = model.graph.channels[:, ::2].ravel() if isinstance(model, Network) else np.array([0, 1, 0, 1])
    ratios = []
    for log, content in zip(logs(result), (result.energy / result.temperature).sel(urn=0).values, strict=True):
        stays = log.groupby("particle").end.diff()[urn_of_gate[log.gate.astype(int)] == 0]
        # The window cuts off each particle's first and last stay. Leaving out those that end early avoids the bias.
        ratios.append(len(stays) / 6000 * stays[log.end > 1200].mean() / content)
    assert_mean(ratios, 1)
    assert np.std(ratios) < 0.05


def test_a_log_larger_than_any_buffer_loses_nothing(backend):
    model, t_end = Billiard(3000, 25), 600 if backend != "cuda" else 150
    result = simulate(model, 1, 0, t_end, visits=True, backend=backend)
    (log,) = logs(result)
    assert len(log) > 20_000
    assert log.crossed.sum() == round(result.crossing_rate.item() * t_end)
    assert (log.crossed == 0).sum() == 26 * round(result.reversal_rate.item() * t_end)
    assert log.equals(log.sort_values(["end", "particle"]))


def test_visits_that_end_together_are_in_the_order_of_their_particles():
    visits = np.zeros(5000, VISIT)
    visits["particle"] = np.random.default_rng(1).permutation(visits.size)
    for ends in (1.0, visits["particle"] % 3, visits["particle"] // 4 * 0.1):
        visits["end"] = ends
        np.testing.assert_array_equal(visit_log._in_order(visits), np.sort(visits, order=["end", "particle"]))


@pytest.mark.parametrize("model", EVERY_TABLE)
def test_particles_limits_snapshots_and_the_log(model, backend):
    chosen = [3, 17, 64, 119]
    run = {"t_burn": 0, "t_end": 60, "snapshots": [0, 30], "visits": True, "backend": backend}
    whole, part = simulate(model, 2, **run), simulate(model, 2, particles=chosen, **run)
    assert_same(part.drop_dims("visit"), whole.drop_dims("visit").sel(particle=chosen))
    for full, short in zip(logs(whole), logs(part), strict=True):
        np.testing.assert_array_equal(full[full.particle.isin(chosen)], short)
        assert len(short)


def test_a_sweep_pads_the_logs_and_the_particles_of_its_points():
    scan = sweep(SMALL, {"n": [10, 120]}, realizations=2, t_end=90, visits=True, snapshots=9, particles=[2, 50])
    assert scan.visit_end.dims == ("n", "realization", "visit")
    assert scan.x.sel(n=10, particle=50).isnull().all() and scan.x.sel(n=120).notnull().all()
    assert scan.visit_particle.sel(n=10).max() == 2 and scan.visit_particle.sel(n=120).max() == 50


def test_an_empty_log_is_stored(here):
    result = simulate(Billiard(20, 0), 2, t_end=10, visits="crossings", out="r.nc")
    assert result.sizes["visit"] == 0
    assert_same(simulate(Billiard(20, 0), 2, t_end=10, visits="crossings", out="r.nc"), result)


def test_a_log_that_cannot_fit_is_refused_at_once():
    for visits in (True, "crossings"):
        with pytest.raises(ValueError, match=r"a log of about .* visits.* would need .* GB"):
            simulate(Billiard(10**5, 10**5), 1000, 0, 10**6, visits=visits)
    with pytest.raises(ValueError, match="not logged"):
        simulate(gpusim.Ehrenfest(), 1, visits=True)


@pytest.mark.parametrize("threshold", [0, 10, 16, 1000])
def test_the_size_of_a_log_of_crossings_is_estimated_within_a_factor_of_3(threshold):
    model = Billiard(1000, threshold)
    visit_rate = model.n * model.width / (math.pi * gpusim.theory.urn_area(model))
    share = simulate(model, 4, 500, 1000).crossing_rate.mean() / visit_rate
    assert share / 3 <= crossing_share(model) <= 3 * share


def test_the_parts_of_a_job_array_join_and_a_stored_run_grows(here):
    run = {
        "t_burn": 20,
        "t_end": 60,
        "speeds": "maxwell",
        "visits": True,
        "snapshots": 60,
        "particles": range(0, 99, 7),
    }
    whole = simulate(SMALL, 6, **run)
    simulate(SMALL, range(3), out="a.nc", **run)
    simulate(SMALL, range(3, 6), out="b.nc", **run)
    assert cli("join", "a.nc", "b.nc", "--out", "joined.nc").status == 0
    assert_same(xr.load_dataset("joined.nc"), whole)
    simulate(SMALL, 2, out="c.nc", **run)
    assert_same(simulate(SMALL, 6, out="c.nc", **run), whole)
