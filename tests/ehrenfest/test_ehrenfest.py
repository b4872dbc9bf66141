"""The exact results of the Ehrenfest urn, and its Monte Carlo against them."""

import math

import numpy as np
import pytest
from scipy import linalg, special, stats
from support import assert_mean, assert_same, simulate, sweep

from gpusim import Billiard, Ehrenfest, theory

MODELS = [
    Ehrenfest(n, threshold, 0.45)
    for n, threshold in [(20, 0), (20, 6), (20, 10), (20, 11), (21, 10), (21, 11), (20, 19), (1, 0)]
]


def papers_rates(model, n):
    size, t, slow = model.n, model.threshold, model.epsilon
    if 2 * t == size:  # the paper's rule in words
        factors = slow if size - n > t else 1, slow if n > t else 1
    elif 2 * t < size:
        factors = (slow, 1) if n <= t else (slow, slow) if n < size - t else (1, slow)
    else:
        factors = (slow, 1) if n <= size - t else (1, 1) if n < t else (1, slow)
    return factors[0] * (size - n) / size, factors[1] * n / size


def generator(model):
    up, down = np.array([papers_rates(model, n) for n in range(model.n + 1)]).T
    return np.diag(up[:-1], 1) + np.diag(down[1:], -1) - np.diag(up + down)


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_exact_results_follow_from_the_transition_matrix(model):
    np.testing.assert_allclose(np.transpose(model.rates()), [papers_rates(model, n) for n in range(model.n + 1)])
    (null,) = linalg.null_space(generator(model).T).T
    np.testing.assert_allclose(model.stationary(), null / null.sum(), rtol=1e-6, atol=1e-14)
    np.testing.assert_allclose(model.rate_function(), -np.log(model.stationary()) / model.n)
    end = model.n // 2
    others = np.delete(np.arange(model.n + 1), end)
    expected = linalg.solve(-generator(model)[np.ix_(others, others)], np.ones(model.n))
    np.testing.assert_allclose([model.mean_passage_time(start, end) for start in others], expected, rtol=1e-9)
    assert model.mean_passage_time(end, end) == 0


def test_without_slowing_the_measure_is_binomial():
    for model in (Ehrenfest(301, 77, 1), Ehrenfest(301, 400, 0.1)):
        np.testing.assert_allclose(model.stationary(), stats.binom.pmf(np.arange(302), 301, 0.5), rtol=1e-10)


def test_the_middle_of_the_measure_has_epsilon_to_the_threshold():
    """The paper prints ε^n there."""
    weights = Ehrenfest(20, 6, 0.45).stationary() / special.comb(20, np.arange(21))
    np.testing.assert_allclose(weights[6:15] / weights[0], 0.45**6)


def test_the_papers_metastable_case():
    model = Ehrenfest(n=250, threshold=77, epsilon=0.2)
    assert model.mass_displacement() == pytest.approx(0.077321527, abs=1e-9)
    assert model.mean_passage_time(41, 125) == pytest.approx(1.3349315e9, rel=1e-7)
    assert model.minima().tolist() == [41, 125, 209]


@pytest.mark.parametrize(
    ("share", "phase"),
    [
        (0.05, "homogeneous"),
        (0.31, "metastable"),
        (0.45, "polarized"),
        (0.5, "polarized"),
        (0.52, "polarized"),
        (0.69, "metastable"),
        (0.95, "homogeneous"),
    ],
)
def test_phases_at_a_million_balls(share, phase):
    model = Ehrenfest(10**6, round(share * 10**6), 0.2)
    assert model.phase() == phase
    assert model.stationary().sum() == pytest.approx(1)
    assert model.mass_displacement() == pytest.approx(2 / 3 * (phase == "polarized"), abs=2e-3)
    assert (model.minima()[0] < 400_000) == (phase != "homogeneous")
    assert math.isfinite(model.mean_passage_time(166_666, 500_000, log=True))


def test_a_polarized_state_can_be_an_empty_urn():
    """The paper's condition εN > 1 only keeps the minimum off the boundary."""
    model = Ehrenfest(100, 40, 0.001)
    assert (model.phase(), model.minima()[0]) == ("polarized", 0) and model.mass_displacement() > 0.99


@pytest.mark.parametrize("model", MODELS[:4], ids=str)
def test_the_monte_carlo_has_the_exact_measure(model):
    result, exact = simulate(model, 5000, 2000, 3000, backend="cpu", samples=2), model.stationary()
    assert_mean(result.chi, model.mass_displacement())
    assert_mean(result.crossing_rate, exact @ sum(model.rates()))
    np.testing.assert_allclose(result.crossing_rate + result.reversal_rate, 1)
    counts = np.bincount(result.n_left[:, -1], minlength=21)
    likely = exact > 2e-3
    assert (abs(counts - 5000 * exact) < 4 * np.sqrt(5000 * exact * (1 - exact)))[likely].all()


def test_the_monte_carlo_has_the_exact_passage_time():
    model = Ehrenfest(20, 7, 0.3)
    result = simulate(model, 3000, 0, 6000, 0.7, backend="cpu", target=10, samples=2)
    assert (result.n_left[:, 0] == 3).all()
    assert_mean(result.passage_time.values, model.mean_passage_time(3, 10))


@pytest.mark.slow
def test_the_metastable_escape():
    model = Ehrenfest(100, 30, 0.2)
    expected = model.mean_passage_time(16, 50)
    result = simulate(model, 400, 0, round(15 * expected), 0.68, target=50)
    assert_mean(result.passage_time.values, expected)


@pytest.mark.parametrize("run", [(0, 1, 2), (0, 7, 30), (1023, 1025, 3), (1501, 3333, 201)])
def test_array_code_and_compiled_walker_give_the_same_numbers(run):
    t_burn, t_end, samples = run
    settings = {"realizations": 5, "t_burn": t_burn, "t_end": t_end, "samples": samples, "target": 9, "seed": 2**100}
    grid = {"n": [9, 30], "threshold": [4, 17], "epsilon": [0.3, 1]}
    assert_same(*(sweep(Ehrenfest(), grid, backend=name, **settings) for name in ("numpy", "cpu")))


def test_the_free_billiard_is_the_plain_urn_in_equilibrium():
    result = simulate(Billiard(n=40, threshold=40), 300, 300, 1500, 0)
    assert_mean(result.chi, Ehrenfest(40, 0, 1).mass_displacement())


def test_matching():
    billiard = Billiard(threshold=9)
    urn = Ehrenfest.matching(billiard)
    assert (urn.n, urn.threshold) == (1000, round(4 * theory.urn_area(billiard) * 9 / 0.25))
    assert urn.mass_displacement() == pytest.approx(theory.mass_displacement(billiard), abs=1e-9)
    assert Ehrenfest.matching(Billiard(threshold=40)).phase() == "homogeneous"
    assert Ehrenfest.matching(Billiard(10**6, 1)).epsilon > 0


def test_bad_passages():
    for name, ends in {"start": (-1, 3), "end": (3, 251)}.items():
        with pytest.raises(ValueError, match=name):
            Ehrenfest().mean_passage_time(*ends)
