"""Mixed precision is the same physics."""

import math
import shutil
import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import DATA, assert_mean, assert_same, cli, scattered, sem, simulate, states, sweep

import gpusim
from gpusim import Billiard, Ehrenfest, theory
from gpusim._billiard.cpu.engine import CpuBatch
from gpusim._billiard.layout import columns
from gpusim._billiard.planning import MIXED_WIDTHS
from gpusim._plan.plan import Plan

B, MIXED = Billiard(200, 3), {"precision": "mixed"}


@given(st.floats(MIXED_WIDTHS[0], 1.99), st.floats(0.02, 5), st.integers(0, 2**32))
def test_paths_follow_those_in_double(width, length, seed):
    model = Billiard(60, 2, 1, width, length)
    rough, exact = (states(gpusim.trajectory(model, scattered(model, seed), [1, 5], **more)) for more in (MIXED, {}))
    assert np.quantile(abs(rough - exact), 0.95) < 1e-4
    np.testing.assert_allclose(np.hypot(rough[..., 2], rough[..., 3]), 1, atol=1e-12)


def test_chi_agrees():
    rough, exact = (simulate(Billiard(threshold=12), 60, 500, 1500, 0.75, **more).chi for more in (MIXED, {}))
    assert not rough.equals(exact)
    assert_mean(rough, exact.mean(), sem(exact))


def test_steps_change_no_bit():
    assert_same(*(simulate(B, 2, 10, 200, dt=dt, **MIXED) for dt in (None, 0.3)))


@pytest.mark.parametrize("faint", [0.0, 1e-300, 1e-39, 1e-20, 1e-11])
def test_faint_numbers_give_the_same_bits_on_both_engines(kernel, faint):
    start = [
        [0.1, faint, -faint, 1],
        [0.2, 0, faint, 1],
        [1, faint, -1, faint],
        [0.25, 0, -faint, 1],
        [-1, 0, 1, -faint],
    ]
    paths = [gpusim.trajectory(Billiard(5, 1), start, [0.5, 60], name, **MIXED) for name in (kernel, "cpu")]
    assert_same(*paths)
    assert np.isfinite(states(paths[0])).all()


def test_it_is_part_of_the_identity(here):
    assert simulate(B, 1, 0, 9, out="r.nc", **MIXED).attrs["precision"] == "mixed"
    with pytest.raises(ValueError, match="precision = 'mixed', not 'double'"):
        simulate(B, 1, 0, 9, out="r.nc")
    shutil.copy(DATA / "version1/ensemble.nc", here)
    with pytest.raises(ValueError, match="precision = 'double', not 'mixed'"):
        simulate(Billiard(60, 1), 3, 20, 60, seed=2**100, samples=5, out="ensemble.nc", **MIXED)


def test_commands_and_study_files(here):
    (here / "s.toml").write_text('[run]\nprecision = "Mixed"\nt_end = 99\nrealizations = 1\nseed = 1\n[grid]\nn = [50]')
    assert cli("sweep", "s.toml", "--out=s.nc").status == 0
    assert_same(xr.load_dataset("s.nc"), sweep(Billiard(), {"n": [50]}, realizations=1, t_end=99, **MIXED))
    assert "in mixed precision" in cli("run", "--precision=mixed", "--t-end=1", "--realizations=1").out
    assert "precision='mixed' is for" in cli("ehrenfest", "--precision=mixed").err


@pytest.mark.parametrize(
    ("name", "model", "more"),
    [
        ("reference", B, {"backend": "reference"}),
        ("ehrenfest", Ehrenfest(), {}),
        ("width.*mixed", Billiard(width=0.001), {}),
        ("length.*mixed", Billiard(length=1e6), {}),
        ("precision must", B, {"precision": "single"}),
    ],
)
def test_refusals(name, model, more):
    with pytest.raises(ValueError, match=name):
        simulate(model, **MIXED | more)


def test_a_long_double_run_on_slow_float64_says_once_that_mixed_exists(cupy, monkeypatch):
    cupy.float64_ratios = {0: 32}
    with warnings.catch_warnings(record=True, action="always") as said:
        simulate(B, 1, 0, 9, device=0)
        monkeypatch.setattr("gpusim._run.threads.LONG_SECONDS", 0)
        simulate(B, 1, 0, 9, device=0, **MIXED)
        simulate(B, 1, 0, 9, device=1)
        assert not said
        for _ in range(2):
            simulate(B, 1, 0, 9, device=0)
    assert len(said) == 1 and "precision='mixed'" in str(said[0].message)


@pytest.mark.slow
@pytest.mark.parametrize(("threshold", "chi0", "t_end", "most"), [(10, 0.92, 42_000, 1e-4), (13, 0.55, 42_000, 1e-3)])
def test_chi_agrees_closely(threshold, chi0, t_end, most):
    rough, exact = (simulate(Billiard(threshold=threshold), 450, 2000, t_end, chi0, **more).chi for more in (MIXED, {}))
    error = math.hypot(sem(rough), sem(exact))
    print(f"T = {threshold}: mixed {rough.mean():.6f}, double {exact.mean():.6f}, error of the difference {error:.2g}")
    assert error <= most and abs(rough.mean() - exact.mean()) < 3 * error


@pytest.mark.slow
@pytest.mark.timeout(3000)
@pytest.mark.parametrize("width", [0.5, MIXED_WIDTHS[0]])
def test_the_free_billiard_does_not_drift(width):
    """5·10⁹ visits, 10⁶ for each particle. Then nobody is lost or stuck, and the entries are spread as in double."""
    model = Billiard(n=5000, threshold=5000, width=width)
    rate = 2 * width / (math.pi * (2 * theory.urn_area(model) + width * model.length))  # one particle's crossings

    def moments(precision, visits):
        """For each particle, means over 200 samples of its coming entry; and the share of particles that got on."""
        stops = (visits + 5 * np.arange(201)) / rate
        plan = Plan(model, realizations=1, t_burn=0, t_end=stops[-1], chi0=0, seed=1, precision=precision)
        batch = CpuBatch(plan.scheme.setup, plan.jobs(plan.schedule()), {})
        samples, times = [], []
        for stop in stops:
            batch.batch_state.jobs["t_stop"] = stop
            while batch.batch_state.accumulators["now"][0] < stop:
                batch.advance()
            entry_times, _, coordinates = columns(batch.particles(), model.n)
            y, sin = 2 * coordinates[:, 0] / width, coordinates[:, 3]
            samples.append([y, y * y, sin.copy(), sin * sin, sin**8])
            times.append(entry_times.copy())
        crossings = batch.batch_state.accumulators["crossings"][0] / model.n / (visits + 1000)
        print(f"{precision}: crossings over the theory's", crossings)
        assert crossings == pytest.approx(1, abs=0.01)
        assert np.isfinite(times).all() and np.isfinite(samples).all()
        return np.mean(samples, axis=0), np.mean(np.diff(times, axis=0) > 0, axis=0), np.mean(times[0] < times[-1])

    (rough, rough_moves, moved), (exact, exact_moves, _) = moments("mixed", 1e6), moments("double", 1e3)
    names = "y", "y^2", "sin", "sin^2", "sin^8", "share of samples with a new entry"
    for name, ours, theirs in zip(names, (*rough, rough_moves), (*exact, exact_moves), strict=True):
        print(f"w = {width}, {name}: {ours.mean():.5f} +- {sem(ours):.5f}, double {theirs.mean():.5f}")
        assert_mean(ours, theirs.mean(), sem(theirs))
    assert moved > 0.999  # a flight can outlast a thousand usual ones, in double too
