"""Invariants and awkward cases, on every engine."""

import dataclasses
import math
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from support import (
    ROOT,
    assert_mean,
    assert_same,
    assert_sound,
    centre,
    most_inbound,
    scattered,
    sem,
    simulate,
    states,
    sweep,
)

import gpusim
from gpusim import Billiard, theory, trajectory

ONE = Billiard(n=1)
TIMES = np.linspace(0, 30, 61)


@pytest.mark.parametrize("change", [{"dt": 0.31}, {"dt": 100}, {"workers": 1}, {"workers": 3}, {"samples": 21}])
def test_no_realization_depends_on_how_it_is_run(backend, change):
    model = Billiard(n=200, threshold=3)
    usual = simulate(model, 5, 20, 80, 0.1, backend=backend, samples=5)
    other = simulate(model, 3, 20, 80, 0.1, backend=backend, **{"samples": 5} | change)
    assert_same(usual.isel(realization=slice(3)), other.sel(time=usual.time))
    assert len(set(usual.chi.values)) == 5


def test_stopping_often_changes_no_bit(backend):
    model = Billiard(n=90, threshold=2)
    start = scattered(model, 3)
    often = trajectory(model, start, np.linspace(0, 100, 300), backend)
    assert_same(often.isel(time=[-1]), trajectory(model, start, [100], backend))


def test_an_ensemble_measures_its_trajectories(backend):
    model = Billiard(n=100, threshold=2, radius=1.5)
    result = simulate(model, 2, 10, 40, -0.1, backend=backend, samples=1201).isel(realization=1)
    path = trajectory(model, gpusim.initial_state(model, -0.1, 1, 1), result.time, backend)
    np.testing.assert_array_equal(result.n_left, (path.x < 0).sum("particle"))
    window = path.isel(time=slice(300, None))
    crossings, reversals = (int(count[-1] - count[0]) for count in (window.crossings, window.reversals))
    assert (result.crossing_rate, result.reversal_rate) == pytest.approx((crossings / 30, reversals / 30))
    surplus, most_error = np.sign(window.x).mean("particle"), crossings * 2 / model.n / 900
    assert abs(result.imbalance - surplus.integrate("time") / 30) < most_error
    assert abs(result.chi - abs(surplus).integrate("time") / 30) < most_error


@pytest.mark.slow
def test_the_sampled_gate_converges_to_the_exact_one():
    def leak(**gate):
        return simulate(Billiard(), 40, 200, 400, 0.92, backend="cpu", **gate).crossing_rate

    exact, coarse, medium, fine = leak(), *(leak(gate="sampled", dt=dt) for dt in (0.03, 0.01, 0.0005))
    assert coarse.mean() - medium.mean() > 4 * math.hypot(sem(coarse), sem(medium))
    assert medium.mean() - exact.mean() > 4 * math.hypot(sem(medium), sem(exact))
    assert_mean(fine, exact.mean(), sem(exact))


def test_the_sampled_gate_converges_path_by_path(backend):
    model = Billiard(n=150, threshold=2)
    start = gpusim.initial_state(model, seed=4)
    exact = trajectory(model, start, 3, backend)
    sampled = [trajectory(model, start, 3, backend, "sampled", dt) for dt in (1e-2, 1e-3)]
    errors = [
        float(
            np.median(abs(path.x - exact.x).values[(path.x != exact.x).values & (abs(path.x - exact.x).values > 1e-9)])
        )
        for path in sampled
    ]
    assert errors[1] < errors[0] / 3 and errors[1] < 2e-3


@pytest.mark.slow
def test_speed_stays_one_over_1e8_bounces(backend):
    model = Billiard(n=20 if backend == "reference" else 20_000, threshold=1, width=0.02)
    path = trajectory(model, gpusim.initial_state(model, seed=1), 1.02e8 * math.pi / 2 / model.n, backend)
    assert_sound(model, path)
    assert path.crossings > 1000


def test_the_free_billiard_retraces_its_path(backend):
    model = Billiard(n=80, threshold=80)
    start = scattered(model, 1)
    there = trajectory(model, start, 15, backend)
    back = trajectory(model, states(there)[0] * [1, 1, -1, -1], 15, backend)
    np.testing.assert_allclose(states(back)[0] * [1, 1, -1, -1], start, atol=1e-7)
    assert back.crossings.item() == there.crossings.item() > 20


def test_a_gate_can_hold_more_than_twice_the_threshold(backend):
    """Two particles cross in turn, and are still on their way out when a third comes in."""
    steep = math.sqrt(1 - 0.1**2)
    start = [[-0.01, 0, 0.1, steep], [-0.7, 0, 1, 0], [1.2, 0, -1, 0]]
    path = trajectory(Billiard(n=3, threshold=1, length=1.0), start, 0.9, backend)
    assert ((path.x > 0) & (path.x < 0.5)).all() and path.reversals == 0


def test_the_gate_breaks_reversibility(backend):
    """One particle is inbound for t in (0, 1) and outbound in (1, 2), the other in (1.1, 1.4) and (1.4, 1.7)."""
    model, slow = Billiard(n=2, threshold=1, length=0.6), 0.3
    start = np.array([[0.3, 0, -slow, math.sqrt(1 - slow**2)], [1.4, 0, -1, 0]])
    there = trajectory(model, start, 2.1, backend)
    back = trajectory(model, states(there)[0] * [1, 1, -1, -1], 2.1, backend)
    assert (there.crossings.item(), there.reversals.item()) == (2, 0)
    assert (back.crossings.item(), back.reversals.item()) == (0, 1)
    assert (back.x < 0).all() and (start[:, 0] > 0).all()


def test_the_free_billiard_crosses_at_the_equilibrium_rate(backend):
    model = Billiard(n=200, threshold=10**9, width=0.8, length=1.5)
    result = simulate(model, 30, 60, 260, 0, backend=backend)
    assert_mean(result.crossing_rate, 2 * 200 * 0.8 / (math.pi * (2 * theory.urn_area(model) + 0.8 * 1.5)))
    assert not result.reversal_rate.any()


@pytest.mark.parametrize("width", [0.5, 1.2, math.sqrt(2), 1.999])
def test_hits_exactly_on_a_corner(backend, width):
    model = Billiard(n=40, threshold=40, width=width)
    corner, angles = np.array([0.25, width / 2]), np.linspace(-math.pi, math.pi, 20, endpoint=False)
    origins = np.array([[centre(model), 0], [centre(model), 0.3], [0.25, 0], [0, 0], [0.1, width / 2]] * 4)
    origins[5:] += np.linspace(0, 0.1, 15)[:, None] * [1, -1]
    towards = (corner - origins) / np.hypot(*(corner - origins).T)[:, None]
    on_it = np.column_stack([np.tile(corner, (20, 1)), np.cos(angles), np.sin(angles)])
    assert_sound(model, trajectory(model, np.vstack([np.hstack([origins, towards]), on_it]), TIMES, backend))


@pytest.mark.parametrize("gap", [1e-4, 1e-8, 1e-11])
def test_grazing_follows_the_wall_to_the_mouth(backend, gap):
    path = trajectory(ONE, [[centre(ONE), 1 - gap, -1, 0]], [1.0, 1.4], backend)
    assert_sound(ONE, path)
    np.testing.assert_allclose(states(path)[0, 0, :2], [centre(ONE) - math.sin(1), math.cos(1)], atol=3 * gap + 1e-8)
    assert path.x[1] < 0.25


def test_an_exact_tangent(backend):
    model = Billiard(n=1, width=1.2, length=0.4)  # so that the centre is at x = 1 exactly
    path = trajectory(model, [[1, 1, -1, 0]], 0.05, backend)
    np.testing.assert_allclose(states(path)[0, 0, :2], [1 - math.sin(0.05), math.cos(0.05)], atol=1e-7)


def test_periodic_orbits_that_never_find_the_mouth(backend):
    model, side = Billiard(n=2), math.sqrt(0.5)
    start = np.array([[centre(model), 0, 0, 1], [centre(model) + side, 0, 0, 1]])  # a diameter and a square
    path = trajectory(model, start, [400, 1000 * side * 8], backend)
    np.testing.assert_allclose([states(path)[0, 0], states(path)[1, 1]], start, atol=1e-7)
    assert not path.crossings.any()


@pytest.mark.parametrize("vx", [0.0, math.cos(math.pi / 2), -1e-300, -1e-12])
@pytest.mark.parametrize("x", [0.1, -0.1])
def test_no_speed_along_the_channel(backend, x, vx):
    path = trajectory(ONE, [[x, 0.05, vx, 1]], [0.1, 0.3, 20.1], backend)
    np.testing.assert_allclose(states(path)[:, 0, [0, 1, 3]], [[x, 0.15, 1], [x, 0.15, -1], [x, 0.15, 1]], atol=1e-9)


@pytest.mark.parametrize("threshold", [0, 6, 2999, 3000])
def test_thousands_of_identical_particles(backend, threshold):
    model = Billiard(n=3000, threshold=threshold)
    path = trajectory(model, np.tile([1.25, 0, -1, 0], (3000, 1)), [1.1, 1.4], backend)
    passing = 3000 % (threshold + 1)  # entries go by index, so the last ones pass
    assert (path.crossings[-1], path.reversals[-1]) == (passing, 3000 // (threshold + 1))
    np.testing.assert_array_equal(path.x[-1] < 0, np.arange(3000) >= 3000 - passing)


def test_a_crossing_comes_before_an_entry_at_the_same_instant(backend):
    path = trajectory(Billiard(n=2, threshold=1), [[0.5, 0, -1, 0], [0.75, 0, -1, 0]], 1.0, backend)
    assert (path.crossings.item(), path.reversals.item()) == (2, 0)


def test_a_start_with_too_many_inbound_bounces_at_once(backend):
    path = trajectory(
        Billiard(n=3, threshold=1), [[0.1, 0, -1, 0], [0.2, 0, -1, 0], [-0.1, 0, 1, 0]], [0, 0.02], backend
    )
    np.testing.assert_allclose(path.x, [[0.1, 0.2, -0.1], [0.12, 0.22, -0.08]])
    assert path.reversals.values.tolist() == [0, 1]


def test_threshold_zero_lets_nobody_cross(backend):
    result = simulate(Billiard(n=100, threshold=0), 3, 0, 50, -0.4, backend=backend)
    assert (result.n_left == 70).all() and not result.crossing_rate.any() and result.reversal_rate.all()
    np.testing.assert_allclose([result.chi, -result.imbalance], 0.4, rtol=1e-14)


def test_one_particle(backend):
    result = simulate(Billiard(n=1, threshold=1), 4, 0, 500, backend=backend)
    np.testing.assert_allclose(result.chi, 1, rtol=1e-12)
    assert result.crossing_rate.any() and not result.reversal_rate.any()


@pytest.mark.parametrize(
    "shape", [{"width": 2 - 1e-12}, {"length": 1e-9}, {"length": 1e-30}, {"length": 1e6}, {"width": 1e-9}]
)
def test_extreme_tables(backend, shape):
    model = Billiard(n=100, threshold=3, **shape)
    start = gpusim.initial_state(model, seed=2)
    path, oracle = (trajectory(model, start, TIMES / 3, name) for name in (backend, "reference"))
    assert_sound(model, path)
    assert most_inbound(model, path) <= 3
    np.testing.assert_allclose(states(path), states(oracle), atol=1e-5)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_only_ratios_of_lengths_matter(backend, scale):
    model = Billiard(n=120, threshold=2)
    scaled = dataclasses.replace(model, radius=scale, width=0.5 * scale, length=0.5 * scale)
    usual, other = (
        simulate(model, 2, 4, 14, backend=backend),
        simulate(scaled, 2, 4 * scale, 14 * scale, backend=backend),
    )
    np.testing.assert_allclose([other.chi, other.crossing_rate * scale], [usual.chi, usual.crossing_rate], rtol=1e-8)
    paths = [trajectory(m, gpusim.initial_state(m, seed=1), 9 * m.radius, backend) for m in (model, scaled)]
    np.testing.assert_allclose(states(paths[1]) / [scale, scale, 1, 1], states(paths[0]), atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("width", [16, 32])
def test_both_vector_widths_give_the_same_bits(here, width):
    """A processor uses only one of them, so a copy of the package is made to use each."""
    shutil.copytree(ROOT / "gpusim", "gpusim", ignore=shutil.ignore_patterns("__pycache__"))
    lanes = here / "gpusim/_billiard/cpu/lanes.py"
    text, changes = re.subn(r"(?m)^WIDTH = .*", f"WIDTH = {width}", lanes.read_text("utf-8"))
    lanes.write_text(text, "utf-8")
    grid = {"n": [9, 300, 5000], "threshold": [0, 1, 4, 50], "width": [0.02, 0.5, 1.9]}
    call = f"gpusim.sweep(gpusim.Billiard(), {grid}, realizations=2, t_end=500, seed=1, backend='cpu', out='s.nc')"
    subprocess.run([sys.executable, "-c", f"import gpusim; assert gpusim.__file__.startswith({str(here)!r}); {call}"])
    assert changes == 1 and xr.load_dataset("s.nc").equals(sweep(Billiard(), grid, realizations=2, t_end=500, seed=1))
