"""Outlines, their mouths and areas, and flights that aim at their weakest places."""

import dataclasses
import math
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support import simulate, states

import gpusim
from gpusim import Table, Urn, lorentz_array, theory
from gpusim._billiard.shapes import cpu_grid, walls
from gpusim._billiard.shapes.edges import direction, moved
from gpusim._plan.plan import Plan

BOX = [(0, -1), (2, -1), (2, 1), (0, 1)]
DIAMOND = Urn([(0, -1), (1, -1, -math.tan(math.pi / 8)), (2, 0, -math.tan(math.pi / 8)), (1, 1), (0, 1)])  # with a cusp
SPIKE = Urn(
    [(0, -1), (1, -1), (1.01, 0.3), (1.02, -1), (2, -1, 0.4), (2, 1, -0.2), (0.001, 1.3, -1e-3)],
    [(1.5, 0.6, 0.3), (1.9, 0.6, 0.3)],
)


def test_ordinary_input():
    urn = Urn(BOX)
    assert (
        Urn(np.array([*BOX, BOX[0]])) == Urn([BOX[0], *BOX], np.zeros((0, 3))) == urn == pickle.loads(pickle.dumps(urn))
    )
    assert Urn(BOX[::-1]).area == urn.area == 4 and "<polygon" in urn._repr_svg_()
    forwards, backwards = Urn([(0, -1), (2, -1, 0.5), (2, 1), (0, 1)]), Urn([(0, 1), (2, 1, -0.5), (2, -1), (0, -1)])
    xs = [simulate(Table(50, 1, each), 1, t_end=9, snapshots=9).x for each in (forwards, backwards)]
    np.testing.assert_allclose(*xs, atol=1e-9)
    assert b"gpusim._" not in pickle.dumps(model := Table(urn=SPIKE)) and pickle.loads(pickle.dumps(model)) == model


@pytest.mark.parametrize(
    ("urn", "area"),
    [
        (Urn.circle(2), 4 * math.pi),
        (Urn.polygon(6), 1.5 * math.sqrt(3)),
        (Urn.stadium(1, 0.5), 1 + math.pi / 4),
        (Urn.stadium(0, 1), math.pi),
        (Urn.rectangle(1, 3, area=7), 7),
        (Urn([(0, 1, 1), (0, -1)]), math.pi / 2),
        (Urn(BOX, [(1, 0, 0.5), (1, 0, 0.5), (1, 0.1, 0.1), (5, 5, 1)]), 4 - math.pi / 4),
        (Urn(BOX, [(2, 1, 0.5), (1, -1, 0.2)]), 4 - math.pi / 16 - math.pi / 50),
        (Urn(BOX, [(0.8, 0, 0.4), (1.2, 0, 0.4)]), 4 - 0.16 * (4 * math.pi / 3 + math.sqrt(3) / 2)),
        (Urn(BOX, [(1, 0, 0.5)]).scaled(2), 2),
    ],
)
def test_areas(urn, area):
    assert urn.area == pytest.approx(area, rel=1e-9)


def test_a_mouth_cuts_the_urn_and_a_wall_is_prolonged():
    assert theory.urn_area(Table(second_width=0.3)) == pytest.approx(
        theory.urn_area(gpusim.Battery(width=0.5, second_width=0.3))
    )
    assert theory.urn_area(Table(urn=Urn([(0, -1), (2, -1), (2, 1), (0.4, 1)]))) == pytest.approx(3.6 + 0.5 * 0.1 / 2)


@pytest.mark.parametrize(
    ("text", "make"),
    [
        (r"crosses or touches itself at \(1, 0\).*corners 0 and 2", lambda: Urn([(0, -1), (2, 1), (2, -1), (0, 1)])),
        ("crosses", lambda: Urn([(0, -1, -1.5), (2, -1), (2, 1), (0, 1)])),
        ("crosses", lambda: Urn([(0, 0), (1, 0), (2, 0)])),
        ("crosses", lambda: Urn([(0, 0, 1), (1, 0, -1)])),
        ("three different corners", lambda: Urn([(0, 0), (1, 0), (0, 0)])),
        (r"outline\[2\] must be finite", lambda: Urn([(0, 0), (1, 0), (0, math.nan)])),
        (r"outline\[0\] must be \(x, y\)", lambda: Urn([1, 2, 3])),
        ("5,000 edges", lambda: Urn(np.zeros((10**6, 2)))),
        ("50,000 discs", lambda: Urn(BOX, np.ones((10**6, 3)))),
        (r"discs\[0\] must have a positive", lambda: Urn(BOX, [(1, 0, 0)])),
        ("urn misses the channel's wall at y = -0.25", lambda: Table(urn=Urn([(0, 0), (1, 0), (0, 1)]))),
        ("left_urn misses the second channel", lambda: Table(second_width=1.5, left_urn=Urn.circle(0.5))),
        (r"urn.discs\[1\], at \(0.1, 0.3\).*on the mouth", lambda: Table(urn=Urn(BOX, [(1, 0, 0.1), (0.1, 0.3, 0.2)]))),
        ("on the outer mouth", lambda: Table(urn=Urn(BOX, [(1.9, 0, 0.2)]), second_width=0.1)),
        (r"second_discs\[0\].*outer mouth", lambda: Table(second_width=0.1, second_discs=[(0.99, 0, 0.02)])),
        ("need a second channel", lambda: Table(second_discs=[(0.5, 0, 0.1)])),
        ("past x = 0", lambda: Table(urn=Urn([(-1, -1), (2, -1), (2, 1), (0, 1), (0, -0.5)]))),
        ("right at its mouth", lambda: Table(urn=Urn([(0, -0.25), (1, 0), (0, 0.25)]))),
        ("must be an Urn", lambda: Table(urn=1.0)),
        ("close the channel", lambda: lorentz_array(0.3, 2, 0.15)),
        ("width must be at least.*use 'double'", lambda: simulate(Table(width=1e-4), precision="mixed")),
        ("particle 0.*outside", lambda: gpusim.trajectory(Table(1, urn=Urn(BOX, [(1, 0, 0.5)])), [[1.3, 0, 1, 0]], 1)),
    ],
)
def test_refusals_name_the_place(text, make):
    with pytest.raises(ValueError, match=text):
        make()


def test_the_limits_can_be_reached():
    x, y = np.meshgrid(*[np.linspace(-0.6, 0.6, 100)] * 2)
    urn = Urn(Urn.polygon(1000).outline, np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 0.003)]))
    assert urn.area == pytest.approx(Urn.polygon(1000).area - 1e4 * math.pi * 0.003**2)
    assert simulate(Table(100, 1, urn), 1, t_end=20).crossing_rate > 0


def test_a_lorentz_array_is_a_triangular_lattice():
    discs = np.array(lorentz_array(0.6, 3, 0.1, rows=2))
    gaps = np.hypot(*(discs[:, None, :2] - discs[:, :2]).T) + np.eye(len(discs))
    np.testing.assert_allclose(gaps.min(axis=0), 0.3)
    assert abs(discs[:, 1]).max() == 0.3 and discs[:, 0].min() == pytest.approx(3 - discs[:, 0].max())


def hard_shots(model, rng):
    """In the right chamber: at each corner, along each wall and tangent to each disc, exactly and by a hair beside."""
    chamber, shift, shots = model._chambers[1], (model.length / 2, 0), []
    origins = gpusim.initial_state(dataclasses.replace(model, n=8), 1, 1)[:, :2] - shift
    for p in origins.tolist():
        shots += [(p, direction(p, edge.start)) for edge in chamber.outline]
        for x, y, r in chamber.discs.tolist():
            angle = math.atan2(y - p[1], x - p[0]) + math.asin(min(r / math.dist(p, (x, y)), 1))
            shots.append((p, (math.cos(angle), math.sin(angle))))
    for k, edge in enumerate(chamber.outline):
        way = direction(edge.start, edge.end)
        shots += [(edge.middle, way), (edge.middle, (-way[0], -way[1])), (edge.start, edge.tangent())]
        if np.dot(chamber.outline[k - 1].tangent(at_end=True), edge.tangent()) > 1e-9 - 1:  # a cusp has its own test
            shots.append((edge.start, way))
        shots.append((moved(edge.middle, (-way[1], way[0]), 1e-9), way))
    shots = [(*p, *v) for p, v in shots if all(math.dist(p, disc[:2]) > disc[2] for disc in chamber.discs)]
    rows = np.array(shots * 2) + np.array([*shift, 0, 0])
    turn = np.exp(1j * rng.normal(size=len(shots)) * 10.0 ** rng.uniform(-16, -5, len(shots)))
    turned = (rows[len(shots) :, 2] + 1j * rows[len(shots) :, 3]) * turn
    rows[len(shots) :, 2:] = np.column_stack([turned.real, turned.imag])
    return rows


def assert_nobody_is_lost(model, result):
    """A start is refused if it is outside, and warned of if it is so by rounding."""
    assert np.isfinite(states(result)).all()
    Plan(model, start=states(result).reshape(-1, model.n, 4), t_burn=0, t_end=1)


def shoot(model, seed, t_end=4, **how):
    start = hard_shots(model, np.random.default_rng(seed))
    model = dataclasses.replace(model, n=len(start), threshold=3)
    result = simulate(model, start=start, t_burn=0, t_end=t_end, snapshots=[0.3, 1, t_end], **how)
    assert_nobody_is_lost(model, result)
    return result


@st.composite
def tables(draw):
    count = draw(st.integers(3, 30))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    angles = (np.arange(count) + rng.uniform(0, 0.9, count)) * math.tau / count
    radii = rng.uniform(draw(st.sampled_from([0.5, 0.999])), 1, count)
    bulges = rng.choice([0, 0, 1e-3, -1e-2, 0.15, -0.15], count) * draw(st.booleans())
    discs = rng.uniform([-0.3, -1, 0.02], [1, 1, 0.3], (draw(st.integers(0, 4)), 3))
    try:
        urn = Urn(np.column_stack([radii * np.cos(angles), radii * np.sin(angles), bulges]), discs)
        with warnings.catch_warnings(action="ignore"):
            return Table(urn=urn, width=0.3, length=2, second_width=draw(st.sampled_from([0, 0.2])))
    except ValueError:
        assume(False)


@pytest.mark.filterwarnings("error", "ignore:(urn.discs|cutting the)")
@given(tables(), st.integers(0, 2**32), st.sampled_from([{}, {"precision": "mixed"}, {"backend": "reference"}]))
def test_nobody_is_lost_in_random_outlines(model, seed, how):
    try:
        shoot(model, seed, **how)
    except ValueError as error:
        assume("use 'double'" not in str(error))
        raise


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("precision", ["double", "mixed"])
@pytest.mark.parametrize("urn", [Urn.rectangle(), Urn.stadium(), Urn.circle(), DIAMOND], ids=range(4))
def test_nobody_is_lost_in_the_usual_ones(urn, precision):
    shoot(Table(urn=urn), 1, precision=precision)


@pytest.mark.parametrize("bulge", [1e-7, 1e-6, 1e-5, -1e-7])
def test_nobody_is_lost_along_a_nearly_flat_arc(backend, bulge):
    shoot(Table(urn=Urn([(0, -1), (3, -1), (2, 1, bulge), (0.1, 1)])), 1, t_end=1.5, backend=backend)


@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_the_kernels_take_hard_shots_alike(cupy, precision):
    model = Table(urn=Urn([(0, -1), (1, -1), (1.01, 0.3), (1.02, -1), (2, -1), (2, 1), (0, 1)], [(1.6, 0.6, 0.3)]))
    np.testing.assert_array_equal(*(shoot(model, 1, backend=name, precision=precision).x for name in ("cuda", "cpu")))


def test_a_square_corner_sends_a_particle_straight_back():
    path = gpusim.trajectory(Table(1, urn=Urn(BOX)), [[1.25, 0, 0.5**0.5, 0.5**0.5]], 8**0.5)
    np.testing.assert_allclose(states(path)[0, 0], [1.25, 0, -(0.5**0.5), -(0.5**0.5)], atol=1e-12)


def test_a_start_across_the_tip_of_a_cusp_is_an_error():
    """There it has infinitely many bounces in no time."""
    with pytest.raises(gpusim.BackendError, match="all but closed"):
        gpusim.trajectory(Table(1, urn=DIAMOND), [[2.25, 0, -0.6, 0.8]], 1)


@pytest.mark.slow
@pytest.mark.timeout(3000)
@pytest.mark.filterwarnings("error", "ignore:.*rounding adds up")
@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_nobody_is_lost_in_ten_billion_bounces(precision):
    models = [
        Table(urn=urn)
        for urn in (Urn.polygon(7), Urn.stadium(), Urn.circle(), Urn.polygon(3, 1.5), DIAMOND, Urn.polygon(20))
    ]
    models += [
        Table(urn=Urn([(*corner[:2], corner[2] * (abs(corner[2]) > 0.01)) for corner in SPIKE.outline], SPIKE.discs))
    ]
    models += [
        Table(urn=Urn.polygon(60), second_width=0.3, second_length=2, second_discs=lorentz_array(0.3, 2, 0.04, 3))
    ]
    total = 0
    for model in models:
        rate = gpusim._billiard.model.event_rate(model) - 6 * gpusim._billiard.model.visit_rate(model) / 2
        plan = Plan(model, realizations=1, t_end=(t_end := 1.4e9 / rate), snapshots=t_end, seed=1, precision=precision)
        batch = plan.scheme.on_host("cpu").begin(plan.jobs(plan.schedule()), {})
        while batch.advance():
            pass
        total += batch.batch_state.accumulators["bounces"][0]
        Plan(model, start=np.stack(list(batch.outcome().recording.values()), axis=-1)[0], t_burn=0, t_end=1)
    print(f"{total:.3g} bounces")
    assert total >= 1e10


HEAP = np.random.default_rng(1).uniform([0.9, -0.2, 0.3], [1.3, 0.2, 0.4], (20, 3))
WAVY = Urn([(x, y, 0.15 * (-1) ** k) for k, (x, y, _) in enumerate(Urn.polygon(6).outline)])


@pytest.mark.parametrize("precision", ["double", "mixed"])
@pytest.mark.parametrize(
    "urn", [Urn(BOX, HEAP), DIAMOND, Urn.polygon(20), WAVY], ids=["heap", "cusp", "polygon", "short arcs"]
)
def test_the_walk_through_cells_finds_the_walls_that_trying_all_does(monkeypatch, urn, precision):
    """The shots at corners and along walls include paths that are parallel to the cells' sides."""
    expected = shoot(Table(urn=urn), 1, precision=precision)
    monkeypatch.setattr(walls, "FEW_DISCS_ON_CPU", -1)
    for side in (5.0, 1.0, 0.1):
        monkeypatch.setattr(cpu_grid, "SIDES", [side])
        np.testing.assert_array_equal(states(shoot(Table(urn=urn), 1, precision=precision)), states(expected))
