"""Particles of different speeds."""

import dataclasses
import json
import math

import numpy as np
import pytest
import scipy.stats
import xarray as xr
from billiard.every_table import EVERY_TABLE, PRECISIONS, TABLES, in_pieces, with_channels_filled
from support import DATA, assert_mean, assert_same, centre, simulate, states, stopped, sweep

import gpusim
from gpusim import Billiard, Network
from gpusim._billiard.cpu.engine import CpuBatch

CASES = json.loads((DATA / "speeds.json").read_text())
PAIRS = [case for case in CASES if len(case["trajectory"]["model"]["graph"]) == 1]
SMALL = TABLES["billiard"]


def each_case():
    """Return each case as a network, and each pair of urns as a `Billiard` too."""
    as_networks = [pytest.param(case, Network, id=case["name"], marks=pytest.mark.slow) for case in CASES]
    return [*as_networks, *(pytest.param(case, Billiard, id=f"{case['name']} as billiard") for case in PAIRS)]


def model_of(kind, values):
    return kind(**{name: value for name, value in values.items() if kind is Network or name != "graph"})


def rows_for(model, rows):
    """Return rows (urn, x, y, vx, vy) as the model has them. A `Billiard` has urn 1 on the right, half a turn round."""
    rows = np.array(rows)
    if isinstance(model, Network):
        return rows
    return (1 - 2 * rows[:, :1]) * (rows[:, 1:] - [centre(model), 0, 0, 0])


def speeds_of(result):
    return np.hypot(result.vx, result.vy)


@pytest.mark.parametrize(("case", "kind"), each_case())
def test_the_reference_trajectories(case, kind, backend):
    run = case["trajectory"]
    model = model_of(kind, run["model"])
    path = gpusim.trajectory(model, rows_for(model, run["start"]), run["t_end"], backend, speeds="start")
    assert (path.crossings.item(), path.reversals.item()) == (run["crossings"], run["reversals"])
    end = rows_for(model, run["end"])
    np.testing.assert_allclose(states(path)[0], end[:, -4:], rtol=0, atol=1e-4)
    if kind is Network:
        np.testing.assert_array_equal(path.in_urn[0], end[:, 0])


def assert_like_the_reference(case, kind, realizations, **how):
    run = case["ensemble"]
    model = model_of(kind, run["model"])
    result = simulate(model, realizations, run["t_burn"], run["t_end"], run["chi0"], speeds="maxwell", **how)
    found = dict(result.data_vars) | {"occupancy": result.energy / result.temperature}
    for name in run["means"].keys() & found.keys():
        mean, error = np.array(run["means"][name])
        allowed = 4.5 * error * math.sqrt(1 + run["runs"] / realizations)  # Our realizations scatter as theirs do.
        assert (abs(found[name].mean("realization") - mean) < allowed).all(), name


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize(("case", "kind"), each_case())
def test_the_reference_ensembles(case, kind, precision):
    assert_like_the_reference(case, kind, 200, backend="cpu", precision=precision)


@pytest.mark.slow
@pytest.mark.parametrize(("case", "kind"), each_case())
def test_the_reference_ensembles_on_the_reference_engine(case, kind):
    assert_like_the_reference(case, kind, 40, backend="reference")


@pytest.mark.parametrize("model", EVERY_TABLE)
def test_doubling_all_speeds_halves_all_times(model, backend):
    speeds, start = np.linspace(0.3, 2, model.n), with_channels_filled(model, 1)
    run = {"start": start, "visits": True, "backend": backend}
    slow = simulate(model, 1, 4, 20, speeds=speeds, snapshots=20, **run)
    fast = simulate(model, 1, 2, 10, speeds=2 * speeds, snapshots=10, **run)
    factors = {"chi": 1, "x": 1, "vx": 2, "crossing_rate": 2, "energy": 4, "temperature": 4, "visit_end": 0.5}
    for name, factor in factors.items():
        np.testing.assert_allclose(fast[name], factor * slow[name].values, rtol=1e-12, err_msg=name)
    assert slow.crossing_rate > 0 and slow.reversal_rate > 0


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("model", EVERY_TABLE)
def test_a_free_gas_has_equal_temperatures(model, precision):
    opened = {"threshold": model.n} | ({"left_threshold": None} if isinstance(model, gpusim.Table) else {})
    model = dataclasses.replace(model, **opened)
    speeds = np.resize([0.5, 1, 2], model.n)
    result = simulate(model, 60, 500, 1500, speeds=speeds, precision=precision, backend="cpu")
    np.testing.assert_allclose(result.energy.sum("urn"), np.sum(speeds**2) / 2, rtol=1e-12)
    for temperatures in result.temperature.transpose("urn", ...):
        assert_mean(temperatures, np.mean(speeds**2) / 2)


@pytest.mark.parametrize("model", EVERY_TABLE)
def test_the_engines_agree(model, backend):
    for gate in ({}, {"gate": "sampled", "dt": 0.107}):  # No gate sample falls on a sample of the counts.
        run = {"t_burn": 2, "t_end": 6, "speeds": "maxwell", "snapshots": [0, 3, 6], "counts": True, **gate}
        result, reference = (simulate(model, 2, backend=name, **run) for name in (backend, "reference"))
        xr.testing.assert_allclose(result, reference[list(result.data_vars)], rtol=0, atol=1e-6)
        np.testing.assert_allclose(speeds_of(result).std("snapshot"), 0, atol=1e-12)


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("model", EVERY_TABLE)
def test_the_bits_are_the_same_for_any_step_and_on_the_gpu(model, precision, kernel):
    run = {"t_burn": 5, "t_end": 25, "speeds": "maxwell", "visits": True, "snapshots": [9, 25], "precision": precision}
    result = simulate(model, 2, backend="cpu", **run)
    assert_same(simulate(model, 2, backend="cpu", dt=0.037, **run), result)
    assert_same(simulate(model, 2, backend=kernel, **run), result)


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("model", EVERY_TABLE)
def test_speed_1_gives_the_plain_bits(model, precision):
    for start in (None, [with_channels_filled(model, seed) for seed in range(2)]):
        run = {"t_end": 60, "start": start, "snapshots": [30], "precision": precision}
        plain = simulate(model, 2, **run)
        result = simulate(model, 2, speeds=np.ones(model.n), **run)
        assert_same(result[list(plain.data_vars)], plain.assign_coords(result[list(plain.data_vars)].coords))
        np.testing.assert_allclose(result.temperature, 0.5, rtol=1e-14)


@pytest.mark.parametrize("names", [["reference"], ["cpu", "cuda"]], ids=["reference", "stepped"])
@pytest.mark.parametrize("model", EVERY_TABLE)
def test_pausing_changes_no_bit(model, names, monkeypatch):
    run = {"t_burn": 30, "t_end": 200, "samples": 5, "speeds": "maxwell", "visits": True, "snapshots": [70, 200]}
    whole = simulate(model, 1, backend=names[0], **run)
    monkeypatch.setattr(CpuBatch.advance, "__defaults__", (300.0,))
    outcome, pauses = in_pieces(model, names, **run)
    assert pauses >= 4
    for name, values in ({name: outcome.rows[name] for name in outcome.rows.dtype.names} | outcome.recording).items():
        np.testing.assert_array_equal(values, whole[name], err_msg=name)


def test_a_stopped_run_goes_on_from_its_file(here):
    run = {"realizations": 6, "t_end": 60, "speeds": np.resize([1, 3], SMALL.n), "visits": True, "seed": 1}
    assert stopped(SMALL, out="r.nc", after=2, **run) < 6
    whole = simulate(SMALL, **run)
    assert_same(simulate(SMALL, out="r.nc", **run), whole)
    assert_same(xr.load_dataset("r.nc"), whole)
    with pytest.raises(ValueError, match=r"other settings.*speeds"):
        simulate(SMALL, out="r.nc", **run | {"speeds": np.resize([3, 1], SMALL.n)})


def test_maxwells_speeds_have_their_distribution_and_leave_the_start_alone():
    model = Billiard(20_000)
    plain, rows = (gpusim.initial_state(model, 0.3, 5, 2, speeds=speeds) for speeds in (None, "maxwell"))
    speeds = np.hypot(rows[:, 2], rows[:, 3])
    assert scipy.stats.kstest(speeds**2, "expon").pvalue > 1e-3
    np.testing.assert_array_equal(rows[:, :2], plain[:, :2])
    np.testing.assert_allclose(rows[:, 2:] / speeds[:, None], plain[:, 2:], rtol=0, atol=1e-15)
    other = gpusim.initial_state(model, 0.3, 5, 3, speeds="maxwell")
    assert abs(np.corrcoef(speeds, np.hypot(other[:, 2], other[:, 3]))[0, 1]) < 4 / math.sqrt(model.n)

    first = simulate(SMALL, range(2, 3), t_end=1, chi0=0.3, speeds="maxwell", snapshots=[0])
    np.testing.assert_array_equal(states(first)[0, 0], gpusim.initial_state(SMALL, 0.3, 1, 2, speeds="maxwell"))


def test_a_result_goes_on_with_its_speeds():
    first = simulate(SMALL, 2, t_end=20, speeds="maxwell", snapshots=[20])
    for speeds in (None, "maxwell", "start"):
        second = simulate(SMALL, t_end=20, start=first, speeds=speeds, snapshots=[20], seed=2)
        np.testing.assert_allclose(speeds_of(second), speeds_of(first), rtol=1e-14)
        assert "temperature" in second
    path = gpusim.trajectory(SMALL, first.isel(realization=0), [5])
    further = gpusim.trajectory(SMALL, path, [15])
    np.testing.assert_allclose(states(further)[0], states(second)[0, 0], rtol=0, atol=1e-6)


def test_a_start_at_speed_1_takes_the_speeds_that_are_asked_for():
    start, listed = gpusim.initial_state(SMALL, seed=1), np.linspace(1, 2, SMALL.n)
    path = gpusim.trajectory(SMALL, start, [0, 9], speeds=listed)
    np.testing.assert_allclose(speeds_of(path), [listed, listed], rtol=1e-14)
    np.testing.assert_allclose(speeds_of(gpusim.trajectory(SMALL, path, 3, speeds=listed))[0], listed, rtol=1e-14)
    one, same, other = (gpusim.trajectory(SMALL, start, 3, speeds="maxwell", seed=seed) for seed in (1, 1, 2))
    assert_same(one, same)
    assert not np.allclose(speeds_of(one), speeds_of(other))


def test_a_spread_of_a_million_is_followed(backend):
    model, speeds = Billiard(40, 2), np.resize([1e-3, 1e3], 40)
    run = {"t_burn": 0, "t_end": 0.02, "chi0": 0, "speeds": speeds, "snapshots": 0.02}
    result, reference = (simulate(model, 1, backend=name, **run) for name in (backend, "reference"))
    xr.testing.assert_allclose(result, reference[list(result.data_vars)], rtol=1e-6, atol=1e-6)
    assert result.crossing_rate > 0


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("scale", [2.0**-36, 2.0**36])
def test_the_unit_of_speed_does_not_matter(scale, precision, backend):
    speeds = np.resize([0.5, 1, 3], SMALL.n)
    how = {"backend": backend, "precision": "double" if backend == "reference" else precision, "visits": True}
    usual = simulate(SMALL, 2, 5, 30, speeds=speeds, **how)
    scaled = simulate(SMALL, 2, 5 / scale, 30 / scale, speeds=scale * speeds, **how)
    for name, power in (("chi", 0), ("crossing_rate", 1), ("energy", 2), ("visit_start", -1)):
        np.testing.assert_array_equal(scaled[name], usual[name] * scale**power, err_msg=name)


def test_sweeps_and_summaries_have_temperatures():
    scan = sweep(Billiard(1000), {"threshold": [10, 1000]}, realizations=8, t_burn=300, t_end=600, speeds="maxwell")
    assert scan.temperature.dims == ("threshold", "realization", "urn")
    mean = gpusim.summarize(scan).temperature.sel(statistic="mean")
    assert mean.sel(threshold=10, urn=0) > 1.3 * mean.sel(threshold=10, urn=1)  # The emptier urn is the hotter.
    np.testing.assert_allclose(mean.sel(threshold=1000), 0.5, rtol=0.045)


@pytest.mark.parametrize(
    ("speeds", "message"),
    [
        ([1, 0, 1], "positive and finite, but particle 1 has the speed 0"),
        ([1, 1, -2], "positive and finite, but particle 2"),
        ([np.nan, 1, 1], "positive and finite, but particle 0"),
        ([1, np.inf, 1], "positive and finite"),
        (np.ma.masked_equal([1, 2, 3], 2), "positive and finite, but particle 1"),
        ([1e13] * 3, "between 1e-12 and 1e\\+12"),
        ([1e12] * 3, "t_end × the highest speed must be at most"),
        ([1, 1], "one number for each of the n = 3 particles, not 2"),
        ([1e-4, 1, 1e4], "spread by a factor of at most 1e\\+07"),
        ("boltzmann", "'maxwell', 'start' or a list"),
        (2.0, "'maxwell', 'start' or a list"),
        ([[1, 1, 1]], "'maxwell', 'start' or a list"),
        ([True] * 3, "'maxwell', 'start' or a list"),
        ("start", "needs a start"),
    ],
)
def test_bad_speeds_are_refused(speeds, message):
    with pytest.raises(ValueError, match=message):
        simulate(Billiard(3), 1, t_end=10, speeds=speeds)


def test_a_start_with_other_speeds_is_refused_unless_they_are_asked_for():
    model = Billiard(3)
    start = gpusim.initial_state(model, seed=1, speeds=[1, 2, 3])
    for speeds in (None, "maxwell", [3, 2, 1]):
        with pytest.raises(ValueError, match="pass speeds='start'"):
            simulate(model, start=start, t_end=1, speeds=speeds)
    start[1, 2:] = 0
    with pytest.raises(ValueError, match="start of realization 0 must be positive and finite, but particle 1"):
        simulate(model, start=start, t_end=1, speeds="start")
    with pytest.raises(ValueError, match=r"speeds.*not the ehrenfest model"):
        simulate(gpusim.Ehrenfest(), 1, speeds="maxwell")
