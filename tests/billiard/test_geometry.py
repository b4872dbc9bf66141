"""Properties that hold on any table."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_sound, centre, most_inbound, scattered, simulate, states

import gpusim

seeds = st.integers(0, 2**32)
angles = st.floats(-math.pi, math.pi) | st.sampled_from([k * math.pi / 12 for k in range(-12, 13)])


@st.composite
def tables(draw, n=None):
    radius = draw(st.floats(0.3, 3))
    width, length = draw(st.floats(0.03, 1.99)) * radius, draw(st.floats(0.02, 5)) * radius
    return gpusim.Billiard(n or draw(st.integers(1, 150)), draw(st.integers(0, 12)), radius, width, length)


@given(tables(), seeds, st.sampled_from([{}, {"gate": "sampled", "dt": 0.137}]))
def test_the_engines_agree_from_any_start(model, seed, gate):
    start, times = scattered(model, seed), np.linspace(0, 9.9 * model.radius, 8)
    stepped, reference = (gpusim.trajectory(model, start, times, name, **gate) for name in ("cpu", "reference"))
    np.testing.assert_allclose(states(stepped), states(reference), rtol=0, atol=1e-6)
    assert stepped.crossings.equals(reference.crossings) and stepped.reversals.equals(reference.reversals)


@pytest.mark.floors
@given(tables(), seeds, st.floats(-1, 1))
def test_the_engines_measure_alike(model, seed, chi0):
    run = 2, 3 * model.radius, 12 * model.radius, chi0
    stepped, reference = (simulate(model, *run, seed=seed, backend=name, samples=9) for name in ("cpu", "reference"))
    for name in stepped.data_vars:
        np.testing.assert_allclose(stepped[name], reference[name], rtol=0, atol=1e-8)


@settings(max_examples=12)
@given(tables(), seeds)
def test_nobody_leaves_and_no_gate_overflows(backend, model, seed):
    path = gpusim.trajectory(model, scattered(model, seed), np.linspace(0.01, 30, 100) * model.radius, backend)
    assert_sound(model, path)
    assert most_inbound(model, path) <= model.threshold


@settings(max_examples=150)
@given(tables(n=1), st.floats(0, 0.999), angles, angles)
def test_round_numbers_lose_nobody(model, distance, bearing, heading):
    x = max(centre(model) + distance * model.radius * math.cos(bearing), model.length / 2)
    start = [[x, distance * model.radius * math.sin(bearing), math.cos(heading), math.sin(heading)]]
    if math.hypot(x - centre(model), start[0][1]) < model.radius:
        for name in ("cpu", "reference"):
            assert_sound(model, gpusim.trajectory(model, start, np.linspace(0, 40, 23), name))


@given(st.floats(0.001, 1.9999), seeds)
def test_nobody_returns_to_a_mouth_within_a_step(width, seed):
    model, rng = gpusim.Billiard(n=3000, threshold=3000, width=width, length=50), np.random.default_rng(seed)
    angle = rng.uniform(-math.pi / 2, math.pi / 2, model.n)
    y = width / 2 * np.sin(rng.uniform(-math.pi / 2, math.pi / 2, model.n))  # many near the corners
    start = np.stack([np.full(model.n, 25.0), y, np.cos(angle), np.sin(angle)], axis=1)
    soonest = 2 * (centre(model) - 25 + 1)
    assert (gpusim.trajectory(model, start, np.linspace(0, 1 - 1e-9, 9) * soonest, "reference").x >= 25).all()
