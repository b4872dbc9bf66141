"""Networks against another program, the authors' program, the free gas, and themselves."""

import json
import math
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DATA, assert_same, sem, simulate

import gpusim
from gpusim import Billiard, Network, graphs
from gpusim._billiard.model import urn_centre, visit_rate

CASES = {case["name"]: case for case in json.loads((DATA / "networks.json").read_text())}
AUTHORS = json.loads((DATA / "trajectories.json").read_text())
PRECISIONS = ("double", "mixed")
UNEVEN = Network(
    300, [(2, 1), (0, 3), (300, 2), (1, 1), (4, 2)], [(0, 1), (1, 2), (2, 0), (2, 3), (3, 2)], 1.1, 0.6, 0.8
)


def last_rows(result):
    last = result.isel(realization=0, snapshot=-1)
    return np.column_stack([last[name] for name in ("in_urn", "x", "y", "vx", "vy")])


def assert_inside(model, result):
    """Everybody is in an urn or one of its gates, at speed 1, and the contents add up."""
    slack = 1e-9 * model.radius
    ports = np.array(model.graph.ports)[result.in_urn.values.astype(int)]
    point = result.x.values + 1j * result.y.values
    at_port = point * np.exp(-2j * np.pi * np.round(np.angle(point) / (2 * np.pi) * ports) / ports)
    beyond_mouth = at_port.real - math.sqrt(model.radius**2 - model.width**2 / 4)
    in_urn = (beyond_mouth <= slack) & (abs(point) <= model.radius + slack)
    in_gate = (abs(beyond_mouth - model.length / 4) <= model.length / 4 + slack) & (
        abs(at_port.imag) <= model.width / 2 + slack
    )
    assert (in_urn | in_gate).all()
    np.testing.assert_allclose(np.hypot(result.vx, result.vy), 1, rtol=0, atol=1e-10)
    last = result.isel(realization=0, snapshot=-1, time=-1)
    assert (
        np.bincount(last.in_urn.values.astype(int), minlength=model.graph.urns).tolist() == last.content.values.tolist()
    )


@pytest.mark.parametrize("name", CASES)
def test_the_trajectories_of_another_program(name, backend):
    case = CASES[name]["trajectory"]
    t_end = case["t_end"]
    result = simulate(
        Network(**case["model"]), 1, 0, t_end, start=case["start"], snapshots=[t_end], counts=True, backend=backend
    )
    assert result.crossings[0, -1] == case["crossings"] and result.reversals[0, -1] == case["reversals"]
    np.testing.assert_allclose(last_rows(result), case["end"], rtol=0, atol=1e-4)


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("name", CASES)
def test_the_ensembles_of_another_program(name, precision):
    case = CASES[name]["ensemble"]
    window = case["t_burn"], case["t_end"], case["chi0"]
    result = simulate(Network(**case["model"]), case["runs"], *window, backend="cpu", precision=precision)
    for observable, (mean, error) in case["means"].items():
        values = result[observable]
        errors = np.hypot(values.std("realization", ddof=1) / math.sqrt(case["runs"]), np.array(error))
        assert (abs(values.mean("realization") - np.array(mean)) <= 4.5 * errors).all(), observable


@pytest.mark.parametrize("case", AUTHORS, ids=lambda case: f"n = {len(case['start'])}")
def test_the_authors_trajectories_as_two_urns(case, backend):
    centre = urn_centre(Billiard(**case["model"]))

    def in_urn_frames(rows):
        """The right urn's frame is the table's, turned by half a turn."""
        rows = np.array(rows)
        turn = np.where(rows[:, :1] > 0, -1, 1)
        return np.column_stack([turn < 0, turn * rows + [centre, 0, 0, 0]])

    model, t_end = Network(**case["model"], graph=[(0, 1)]), case["t_end"]
    result = simulate(
        model, 1, 0, t_end, start=in_urn_frames(case["start"]), snapshots=[t_end], counts=True, backend=backend
    )
    assert result.crossings[0, -1] == case["crossings"]
    left, right = result.occupancy.values[0]
    assert (right - left) / model.n == pytest.approx(case["imbalance"], abs=1e-7)
    np.testing.assert_allclose(last_rows(result), in_urn_frames(case["end"]), rtol=0, atol=1e-5)


@pytest.mark.parametrize("precision", PRECISIONS)
def test_the_length_of_a_step_changes_no_bit(precision):
    settings = {"snapshots": [7, 40], "counts": True, "precision": precision, "backend": "cpu"}
    expected = simulate(UNEVEN, 2, 10, 40, **settings)
    for dt in (0.013, 0.4):
        assert_same(simulate(UNEVEN, 2, 10, 40, dt=dt, **settings), expected)


@pytest.mark.parametrize("rule", [{}, {"gate": "sampled", "dt": 0.17}], ids=["exact", "sampled"])
@pytest.mark.parametrize("precision", PRECISIONS)
def test_the_kernels_equal_the_cpu(kernel, precision, rule):
    settings = {"snapshots": [7, 30], "counts": True, "precision": precision} | rule
    assert_same(
        simulate(UNEVEN, 2, 10, 30, backend=kernel, **settings), simulate(UNEVEN, 2, 10, 30, backend="cpu", **settings)
    )


def test_shut_gates_hold_the_gas_and_a_ratchet_lets_it_one_way():
    model = Network(200, [(200, 0), (0, 0)], graphs.chain(3))
    result = simulate(model, 1, 0, 2000, start=gpusim.initial_state(model, seed=1, content=[120, 30, 50]))
    left, middle, right = result.content.values[0].T
    assert (right == 50).all() and (np.diff(left) <= 0).all() and left[-1] < 10
    np.testing.assert_allclose(result.current[0], [(middle[-1] - 30) / 2000, 0])


@st.composite
def networks(draw):
    """A random tree with some more channels, whose mouths may all but touch."""
    urns = draw(st.integers(2, 9))
    pairs = [(draw(st.integers(0, urn - 1)), urn) for urn in range(1, urns)]
    pairs += draw(st.lists(st.permutations(range(urns)).map(lambda order: order[:2]), max_size=12))
    most_ports = max(np.bincount(np.ravel(pairs)))
    radius = draw(st.floats(0.5, 3))
    width = draw(st.floats(0.15, 0.99)) * 2 * radius * math.sin(math.pi / max(most_ports, 2))
    gate = st.integers(0, 4)
    threshold = draw(gate | st.lists(st.tuples(gate, gate), min_size=len(pairs), max_size=len(pairs)))
    return Network(draw(st.integers(1, 120)), threshold, pairs, radius, width, draw(st.floats(0.05, 3)))


@given(networks(), st.sampled_from(PRECISIONS), st.integers(0, 1000))
def test_nobody_is_lost_in_random_networks(model, precision, seed):
    result = simulate(model, 1, 0, 300, seed=seed, snapshots=[0, 1, 50, 300], precision=precision, backend="cpu")
    assert_inside(model, result)


@given(networks(), st.sampled_from([{}, {"gate": "sampled", "dt": 0.17}]), st.integers(0, 1000))
def test_random_networks_follow_the_reference_engine(model, rule, seed):
    """The second leg starts with particles in the gates."""
    t_end = 3 * model.radius
    times = t_end * np.array([0.02, 0.05, 0.1, 0.3, 1])
    first = simulate(model, 1, 0, t_end, seed=seed, snapshots=[t_end], backend="cpu", **rule)
    found, expected = (
        simulate(model, 1, 1, t_end, start=first, snapshots=times, counts=True, backend=backend, **rule)
        for backend in ("cpu", "reference")
    )
    for name in ("content", "crossings", "reversals", "in_urn"):
        np.testing.assert_array_equal(found[name], expected[name])
    for name in ("chi", "occupancy", "current", "x", "y", "vx", "vy"):
        np.testing.assert_allclose(found[name], expected[name], rtol=0, atol=1e-6)


def test_a_start_has_the_promised_contents_and_is_uniform():
    model = Network(40_000, 10, graphs.star(4), width=1.6)
    rows = gpusim.initial_state(model, 0.6, seed=1)
    assert np.bincount(rows[:, 0].astype(int)).tolist() == [4000, 4000, 4000, 28_000]
    near_centre = np.hypot(*rows[rows[:, 0] == 3, 1:3].T) < 0.5
    assert abs(near_centre.mean() - math.pi / 4 / model._area_with(3)) < 4 * sem(near_centre)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([0, 1.5, 0, 1, 0], "outside the table"),
        ([0, 0.99, 0.4, 1, 0], "outside the table"),
        ([3, 0, 0, 1, 0], "urn"),
        ([0.5, 0, 0, 1, 0], "urn"),
    ],
)
def test_bad_starts(row, message):
    with pytest.raises(ValueError, match=message):
        simulate(Network(1, 1, graphs.ring(3)), 1, 0, 1, start=[row])


def free_gas(graph, width, precision, realizations, t_burn, t_end):
    """Return the crossing rate and each urn's content over their exact values."""
    model = Network(500 * graph.urns, 10**6, graph, width=width)
    with warnings.catch_warnings(action="error"):
        result = simulate(model, realizations, t_burn, t_end, chi0=0, precision=precision, backend="cpu")
    ports, density = np.array(graph.ports), model.n / model._free_area
    areas = model._area_with(ports) + ports * model.width * model.length / 2
    rate = density * ports.sum() * model.width / math.pi
    return result.crossing_rate.values / rate, result.occupancy.values / (density * areas)


@pytest.mark.parametrize("precision", PRECISIONS)
def test_the_free_gas_follows_the_areas(precision):
    for ratios in free_gas(graphs.star(4), 1.2, precision, 20, 200, 800):
        errors = ratios.std(axis=0, ddof=1) / math.sqrt(20)
        assert (abs(ratios.mean(axis=0) - 1) < 4 * errors).all() and errors.max() < 0.005


@pytest.mark.slow
@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize(("urns", "width"), [(3, 0.5), (4, 0.5), (5, 0.5), (8, 0.5), (17, 0.2), (33, 0.1)])
def test_the_free_gas_to_two_parts_in_a_thousand(urns, width, precision):
    rates, contents = free_gas(graphs.star(urns), width, precision, 160 // urns, 3000, 30_000)
    hub = contents[:, -1]
    print(f"{urns - 1} ports, {precision}: crossing rate {rates.mean():.5f} ± {sem(rates):.5f}, hub {hub.mean():.5f}")
    assert abs(rates.mean() - 1) < 0.002 and abs(hub.mean() - 1) < 0.002


@pytest.mark.slow
@pytest.mark.timeout(3000)
def test_nobody_is_lost_in_ten_billion_visits():
    """The gates are open, so each visit is a crossing. Each precision makes half of them."""
    model = Network(3000, 3000, [*graphs.complete(5), (4, 5), (5, 6), (6, 0), (6, 7)])
    t_end, visits = 1.5e9 / visit_rate(model), 0.0
    for precision in PRECISIONS:
        result = simulate(model, 4, 0, t_end, snapshots=[t_end], precision=precision, backend="cpu")
        for k in range(4):
            assert_inside(model, result.isel(realization=[k]))
        visits += float(result.crossing_rate.sum()) * t_end
    print(f"{visits:.3g} visits")
    assert visits > 1e10
