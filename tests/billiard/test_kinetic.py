"""The theory that keeps the angles. With -s, the slow tests print the figures of docs/theory.md."""

import dataclasses
import math

import numpy as np
import pytest
from support import sem, sweep

from gpusim import Battery, Billiard, theory
from gpusim._base.replicas import TRIAL
from gpusim._billiard.layout import padded_size
from gpusim._billiard.schemes import scheme_for
from gpusim._billiard.theory import excursions
from gpusim._billiard.theory.predictions import LEAKS
from gpusim._leak import angles, queue
from gpusim._pictures.paper import angles as figure

TRANSITIONS = {  # each from well inside the polarized phase to beyond the transition
    Billiard(): range(8, 18),
    Billiard(n=3000): range(30, 50, 2),
    Billiard(width=0.3, length=0.8, radius=1.2): range(5, 14),
    Billiard(n=500, width=0.8, length=1.5): range(18, 38, 2),
    Billiard(n=10_000): range(110, 160, 5),
}
OTHERS = {
    Billiard(n=2000, width=0.2, length=1.0): range(14, 26),
    Billiard(n=1500, radius=0.8, width=0.7, length=0.3): range(18, 34, 2),
    Billiard(n=300, width=1.4, length=0.6): range(8, 20),
}


def kinetic(model):
    return theory.mass_displacement(model, "kinetic")


def test_the_gate_at_threshold_one_has_a_closed_form():
    """An entry passes if it finds the gate empty, and nobody comes during its transit."""
    mix, rate = angles.tilted(np.array(1.0)), 0.6
    alone = np.exp(-rate * angles.TRANSITS)
    empty, found = 1 / (2 - mix @ alone), angles.run_gate(1, rate, mix)
    error = 4 * math.sqrt(2 / angles.ENTRIES)
    np.testing.assert_allclose(np.exp(found.log_share) * found.shares, empty * alone, atol=error)
    np.testing.assert_allclose(found.inbound, empty * (1 - alone) / rate, atol=2 * error / rate)


@pytest.mark.parametrize("load", [7, 10, 14])
def test_with_uniform_angles_the_gate_is_the_queue_models(load):
    found, other = angles.gate(10, np.array(load * queue.QUICKEST_TRANSIT), angles.UNIFORM), queue.QueueGate(10)
    error = 4 * math.sqrt(2 * 11 / angles.ENTRIES)  # eleven are dropped at a time
    assert np.exp(found.log_share) == pytest.approx(np.exp(other.log_passing(load)), abs=error)


@pytest.mark.parametrize("model", [Billiard(), Battery(), Battery(width=0.1, second_width=1.2, radius=2)])
def test_an_urn_keeps_equilibrium(model):
    widths = [width for width in (model.width, model._second[0]) if width]
    flux, _ = excursions.urn_map(model)
    shares = np.outer(widths, angles.UNIFORM).ravel() / sum(widths)
    assert (abs(flux.sum(axis=0) - shares) < 4 * np.sqrt(shares / excursions.FLIGHTS)).all()
    # The flights' own times, before they are scaled, obey Kac's lemma but for the rare long ones.
    flux, times = excursions._urn(model.width / model.radius, model._second[0] / model.radius)
    mean = flux.sum(axis=0) @ times / flux.sum() * model.radius
    assert mean == pytest.approx(math.pi * theory.urn_area(model) / sum(widths), rel=0.01)


def test_a_free_gas_has_the_binomials_fluctuations():
    assert kinetic(Billiard(10_000, 10, length=1e-6)) == pytest.approx(math.sqrt(2 / math.pi / 10_000), rel=0.005)


def test_an_answer_is_always_the_same():
    first = kinetic(Battery())
    for cached in (angles._interpolants, angles._stream, excursions._urn):
        cached.cache_clear()
    assert kinetic(Battery()) == first


@pytest.mark.parametrize(
    "model",
    [Billiard(1, 1), Billiard(10**8), Billiard(width=1e-100), Billiard(width=1.999999), Billiard(length=1e100)],
)
def test_extreme_billiards(model):
    states = theory.steady_states(model, "kinetic")
    assert 0 <= kinetic(model) <= 1 and states == sorted(states) and states[-1].stable


@pytest.mark.parametrize("widths", [(1.99, 1.99), (0.001, 1.5), (1e-100, 1.0)])
def test_a_wide_second_channel_leaves_no_polarized_state(widths):
    assert theory.steady_states(Battery(width=widths[0], second_width=widths[1]), "kinetic") == [(0, True)]


@pytest.mark.parametrize("parameter", ["n", "radius", "width", "length"])
def test_the_line_can_be_solved_for_any_parameter(parameter):
    critical = theory.critical_value(Billiard(), parameter, "kinetic")
    sides = [
        dataclasses.replace(Billiard(), **{parameter: round(critical * f, 3 * (parameter != "n"))})
        for f in (0.99, 1.01)
    ]
    stable = [(0, True) in theory.steady_states(model, "kinetic") for model in sides]
    assert stable == [parameter != "radius", parameter == "radius"]


def compared(model, thresholds, realizations=16):
    """The simulated means from a polarized start, and each theory's errors in χ."""
    t_end = 120 * math.pi * theory.urn_area(model) / model.width
    result = sweep(model, {"threshold": thresholds}, realizations=realizations, t_burn=t_end / 2, t_end=t_end, chi0=1)
    models, means = [dataclasses.replace(model, threshold=t) for t in thresholds], result.mean("realization")
    return means, np.array([[theory.mass_displacement(m, leak) for m in models] for leak in LEAKS]) - means.chi.values


@pytest.mark.slow
def test_the_transition_of_the_reference_table():
    paper, by_queue, found = abs(compared(Billiard(), [10, 12, 14, 15])[1]).mean(axis=1)
    assert found < min(0.02, by_queue / 2, paper / 2)


@pytest.mark.slow
def test_the_five_tables():
    errors = [abs(compared(*table)[1]) for table in TRANSITIONS.items()]
    print(np.round([each.mean(axis=1) for each in errors], 3), np.sort(np.hstack(errors)[2])[-3:].round(3))
    paper, by_queue, found = np.mean([each.mean(axis=1) for each in errors], axis=0)
    print(paper, by_queue, found)
    assert by_queue <= paper / 3 and found <= by_queue / 2


@pytest.mark.slow
@pytest.mark.parametrize("model", OTHERS)
def test_other_tables(model):
    print(errors := abs(compared(model, OTHERS[model])[1]).mean(axis=1))
    assert errors[2] <= errors[1] / 2


@pytest.mark.slow
def test_the_batterys_table():
    means, errors = compared(Battery(), range(3, 21), 32)
    currents = np.array([theory.current(Battery(threshold=t), "kinetic") for t in range(3, 21)])
    print(abs(errors).mean(axis=1), (currents / means.current)[means.chi > 0.5].round(3).values)
    assert abs(errors[2]).mean() <= 0.03


@pytest.mark.slow
def test_the_polarization_by_angular_momentum():
    runs = [figure.simulated_counts(figure.MODEL, seed, np.linspace(1200, 2400, 61)) for seed in range(8)]
    found = figure.polarization(sum(runs))
    expected = figure.polarization(figure.predicted_fluxes(figure.MODEL))
    assert np.abs(found - expected).mean() < np.abs(found - found.mean()).mean() / 1.5  # better than any flat line


def entries_of_the_fuller_gate(model, seed):
    """The times and transits of a polarized gas's entries, read from the state at short intervals."""
    scheme = scheme_for(model)
    gas, one, size, found = scheme.replica_system(model), np.arange(1), padded_size(model.n), []
    replicas = scheme.on_host("cpu").replica_pool([(gas, 1)]).members[0]
    replicas.start(one, int(0.95 * model.n), one + seed)
    for samples in (100, *[1] * 300):
        trials = np.array([(0, -1, 2**60, samples, 0, 0, 0, 0, 0)], TRIAL)
        while not trials["ended"][0]:
            replicas.run(trials, np.zeros(100, np.int64))
        entry, transit, now = (
            replicas.states[0, : model.n],
            replicas.states[0, size:][: model.n],
            replicas.accumulators["now"][0],
        )
        found.append(np.c_[entry, transit][(entry >= now) & (entry < now + gas.period) & (transit > 0)])
    found = np.concatenate(found)
    return found[found[:, 0].argsort()].T.copy()


@pytest.mark.slow
def test_what_is_neglected_is_the_echo():
    """The same entries pass less often when they come at Poisson's times."""
    model, gains, fanos = Billiard(10_000, 127), [], []
    for seed in range(16):
        times, transits = entries_of_the_fuller_gate(model, seed)
        poisson = np.sort(np.random.default_rng(seed).uniform(times[0], times[-1], times.size))
        true, shuffled = (times.size - queue._run_queue(t, transits, 127, 1.0)[0] for t in (times, poisson))
        counts = np.bincount(((times - times[0]) / (model.length / 2)).astype(int))[:-1]
        gains, fanos = [*gains, true / shuffled], [*fanos, counts.var() / counts.mean()]
    print(np.mean(gains), sem(gains), np.mean(fanos), sem(fanos))
    assert np.mean(gains) - 4 * sem(gains) > 1 and np.mean(fanos) - 4 * sem(fanos) > 1


@pytest.mark.slow
def test_the_ends_of_the_range_with_two_phases():
    """A phase counts as long-lived if most runs are still in it after 100 mean trips."""
    run = {"realizations": 32, "t_burn": 1950, "t_end": 2000}
    even = sweep(Billiard(10_000), {"threshold": range(121, 128)}, chi0=0, **run).chi < 0.5
    polarized = sweep(Billiard(10_000), {"threshold": range(127, 134)}, chi0=0.9, **run).chi > 0.5
    lasting = [kept.threshold[kept.mean("realization") > 0.5].values for kept in (even, polarized)]
    both = [t for t in range(118, 136) if len(theory.steady_states(Billiard(10_000, t), "kinetic")) == 5]
    print(even.mean("realization").values, polarized.mean("realization").values, lasting, both)
    assert both[0] <= lasting[0][0] < lasting[1][-1] <= both[-1]  # a finite gas escapes before a state vanishes
