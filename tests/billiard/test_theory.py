import dataclasses
import math

import numpy as np
import pytest
from scipy import stats
from support import assert_mean, sem, simulate, sweep

from gpusim import Battery, Billiard, theory
from gpusim._leak import poisson, queue

LEAKS = ["paper", "queue", "kinetic"]


def test_the_reference_table():
    assert theory.urn_area(Billiard()) == pytest.approx(3.130973858, abs=1e-9)
    assert theory.critical_threshold(Billiard()) == pytest.approx(13.50460, abs=1e-5)
    assert theory.critical_threshold(Billiard(n=10**4)) == pytest.approx(117.66251, abs=1e-5)
    assert theory.mass_displacement(Billiard()) == pytest.approx(0.98918309, abs=1e-8)
    assert theory.mass_displacement(Billiard(threshold=20)) == 0


def test_the_leak_is_the_papers_sum():
    model, n = Billiard(), np.array([[0, 100], [500, 1000]])
    load = n * 0.25 / (4 * theory.urn_area(model))
    expected = sum(s * stats.poisson.pmf(s, load) for s in range(11)) * 4 / (0.5 * math.pi)
    np.testing.assert_allclose(theory.leak_current(model, n), expected, rtol=1e-12)


def test_the_incomplete_gamma_function_beyond_underflow():
    assert poisson.log_q(1, 5000.0) == pytest.approx(-5000)
    terms = stats.poisson.logpmf(np.arange(20_000), 26_000.0)
    assert poisson.log_q(20_000, 26_000.0) == pytest.approx(np.logaddexp.reduce(terms), abs=1e-8)


@pytest.mark.parametrize("parameter", ["radius", "width", "length"])
def test_the_lines_can_be_solved_for_any_parameter(parameter):
    def at(value):
        return dataclasses.replace(Billiard(), **{parameter: value})

    assert theory.critical_threshold(at(theory.critical_value(Billiard(), parameter))) == pytest.approx(10)
    assert theory.critical_threshold(
        at(theory.critical_value(Billiard(), parameter, "queue")), "queue"
    ) == pytest.approx(10)
    fitted = at(theory.efficiency_surface(Billiard(), parameter, 0.75))
    assert 1000 * fitted.width * fitted.length == pytest.approx(0.75 * 8 * theory.urn_area(fitted) * 10)


def test_a_line_that_is_never_reached():
    assert math.isnan(theory.critical_value(Billiard(threshold=900), "width"))
    assert theory.critical_threshold(Billiard(n=2)) == 0


@pytest.mark.parametrize("leak", LEAKS)
@pytest.mark.parametrize("n", [1000, 10**4, 10**7])
def test_the_homogeneous_state_turns_stable_at_the_critical_threshold(n, leak):
    critical = theory.critical_threshold(Billiard(n), leak)
    margin = 0.01 * critical * (leak != "paper")  # it interpolates between thresholds
    for threshold, stable in ((math.floor(critical - margin), False), (math.ceil(critical + margin), True)):
        assert (0, stable) in theory.steady_states(Billiard(n, threshold), leak)


def test_the_bistable_range():
    model = Billiard(10**4, 150)
    found = theory.steady_states(model)
    assert [state.stable for state in found] == [True, False, True, False, True]
    for state in found:
        currents = theory.leak_current(model, [5000 * (1 + state.imbalance), 5000 * (1 - state.imbalance)])
        assert currents[0] == pytest.approx(currents[1], rel=1e-9)
    assert [state.stable for state in theory.steady_states(Billiard(10**7, 120_000))] == [
        True,
        False,
        True,
        False,
        True,
    ]


def test_the_queue_at_threshold_one_has_a_closed_form():
    """An arrival at an empty gate passes if the next comes after its transit; if not, both are dropped."""
    model, transits = Billiard(threshold=1), 2 / math.pi / np.sqrt(1 - np.linspace(0, 1, 10**5, endpoint=False) ** 2)
    for load in (0.3, 1.0, 3.0):
        passes, n = np.exp(-load * transits).mean(), load * 16 * theory.urn_area(model)
        share = theory.leak_current(model, n, "queue") / theory.outlet_current(model, n)
        assert share == pytest.approx(passes / (2 - passes), abs=4 * math.sqrt(2 * share / queue.ENTRIES))


def test_the_queue_is_deterministic():
    first = theory.mass_displacement(Billiard(threshold=12), "queue")
    queue._interpolant.cache_clear()
    queue._stream.cache_clear()
    assert theory.mass_displacement(Billiard(threshold=12), "queue") == first


@pytest.mark.parametrize("leak", LEAKS)
def test_the_battery_has_two_transitions(leak):
    low, middle, high = (Battery(threshold=threshold) for threshold in (1, 10, 25))
    for model in (low, high, Battery(threshold=0)):
        assert theory.steady_states(model, leak) == [(0, True)]
        assert theory.mass_displacement(model, leak) < 1 / math.sqrt(model.n) and theory.current(model, leak) < 1e-9
    assert theory.steady_states(middle, leak)[-1].stable
    assert theory.mass_displacement(middle, leak) > 0.8 and theory.current(middle, leak) > 1.5


def test_the_papers_current_is_what_each_channel_carries():
    model = Battery(threshold=12)
    urns = model.n * (1 + np.array([-1, 1]) * theory.mass_displacement(model)) / 2
    assert theory.current(model) == pytest.approx(-np.diff(theory.leak_current(model, urns))[0])
    assert theory.current(model) == pytest.approx(np.diff(theory.outlet_current(model, urns))[0] * 0.02 / 0.3)


@pytest.mark.parametrize("leak", LEAKS)
def test_a_closed_battery_is_a_billiard(leak):
    closed = Battery(width=0.5, length=0.5, second_width=0)
    for function in (theory.mass_displacement, theory.steady_states, theory.current):
        assert function(closed, leak) == function(Billiard(), leak)
    assert theory.current(closed, leak) == 0


def test_the_billiard_has_the_outlet_current():
    model = Billiard(n=600, threshold=0, width=0.7, radius=1.3)  # every entry is then a bounce-back
    assert_mean(simulate(model, 100, 0, 100, 1).reversal_rate, theory.outlet_current(model, 600))


def test_the_transition_is_where_the_theory_puts_it():
    """A small imbalance grows 10% below the critical threshold, and shrinks 10% above it."""
    critical = theory.critical_threshold(Billiard(n=10_000))
    grid = {"threshold": [round(0.9 * critical), round(1.1 * critical)]}
    below, above = sweep(Billiard(n=10_000), grid, realizations=30, t_burn=90, t_end=100, chi0=0.08).imbalance
    assert below.mean() - 4 * sem(below) > 0.08 > above.mean() + 4 * sem(above)


@pytest.mark.slow
def test_the_start_matters_in_the_bistable_range():
    even, polarized = sweep(Billiard(10_000, 127), {"chi0": [0, 1]}, realizations=32).chi
    assert even.mean() + 4 * sem(even) < 0.5 < polarized.mean() - 4 * sem(polarized)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("model", lambda: theory.mass_displacement(None)),
        ("model", lambda: theory.leak_current(None, 1)),
        ("leak", lambda: theory.critical_threshold(Billiard(), leak="real")),
        ("n must", lambda: theory.outlet_current(Billiard(), [1, -1])),
        ("parameter", lambda: theory.critical_value(Billiard(), "w")),
        ("no meaning", lambda: theory.leak_current(Billiard(), 1, "kinetic")),
        ("no meaning for a Battery", lambda: theory.critical_threshold(Battery())),
        ("no meaning for a Battery", lambda: theory.critical_value(Battery(), "n", "kinetic")),
        ("no meaning for a Battery", lambda: theory.efficiency_surface(Battery())),
        ("leak", lambda: theory.current(Billiard(), "real")),
        ("model", lambda: theory.current(None)),
        ("factor", lambda: theory.efficiency_surface(Billiard(), factor=0)),
        ("threshold", lambda: theory.steady_states(Billiard(threshold=0))),
    ],
)
def test_bad_arguments(name, call):
    with pytest.raises(ValueError, match=name):
        call()
