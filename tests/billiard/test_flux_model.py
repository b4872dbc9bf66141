"""The flux model of a network."""

import math

import numpy as np
import pytest

from gpusim import Billiard, Network, graphs, theory

PAIR = [(0, 1)]


@pytest.mark.parametrize("leak", ["paper", "queue"])
def test_two_urns_end_in_the_billiards_steady_state(leak):
    model = Billiard(1000, 12)
    expected = theory.steady_states(model, leak)[-1].imbalance
    # The flux model counts a passing particle with the urn that it came from, also in the far half of the channel.
    passing = theory.leak_current(model, 500 * (1 - expected), leak) * 2 * math.pi * model.length / 4
    tolerance = passing / model.n if leak == "queue" else 1e-7
    assert theory.flux_model(Network(1000, 12, PAIR), 0.5, 1e6, leak).chi.item() == pytest.approx(
        expected, abs=tolerance
    )


def test_open_gates_relax_at_the_exact_rate():
    times = np.linspace(0, 30, 7)
    rate = 2 * 0.5 / (math.pi * theory.urn_area(Billiard()))
    found = theory.flux_model(Network(5, 5, PAIR), 1, times)
    np.testing.assert_allclose(found.chi, np.exp(-rate * times), rtol=1e-5)
    np.testing.assert_allclose(found.current[:, 0], -5 * rate / 2 * np.exp(-rate * times), rtol=1e-5)


def test_a_free_gas_follows_the_areas():
    model = Network(600, 600, graphs.star(6), width=1.0)
    areas = math.pi - np.array([1, 1, 1, 1, 1, 5]) * (math.pi / 6 - math.sqrt(3) / 4)
    np.testing.assert_allclose(theory.flux_model(model, 0, 1e4).content[0], 600 * areas / areas.sum())


@pytest.mark.parametrize("leak", ["paper", "queue"])
def test_a_shut_gate_makes_a_trap_and_no_particle_is_lost(leak):
    found = theory.flux_model(Network(300, [(0, 10), (10, 0)], [(1, 0), (2, 1)]), [100, 50, 150], [0, 9, 1e9], leak)
    np.testing.assert_allclose(found.content.sum("urn"), 300)
    np.testing.assert_allclose(found.content[[0, 2]], [[100, 50, 150], [0, 300, 0]], atol=1e-5)


def test_the_two_urn_theories_refuse_a_network():
    functions = theory.mass_displacement, theory.current, theory.steady_states, theory.critical_threshold
    for function in (*functions, theory.efficiency_surface, lambda model: theory.leak_current(model, 5)):
        with pytest.raises(ValueError, match="flux model"):
            function(Network(threshold=0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((Billiard(), 0, 1), "must be a Network"),
        ((Network(), [1, 2], 1), "each of the 8 urns"),
        ((Network(), [1] * 8, 1), "add up to n"),
        ((Network(), -0.5, 1), "chi0"),
        ((Network(), 0, [2, 1]), "rising"),
        ((Network(), 0, math.nan), "times"),
        ((Network(), 0, 1e300), "times"),
        ((Network(), 0, 1, "kinetic"), "leak"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        theory.flux_model(*arguments)
