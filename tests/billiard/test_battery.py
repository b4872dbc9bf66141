"""The second channel."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from support import (
    assert_mean,
    assert_same,
    assert_sound,
    centre,
    cli,
    outer_mouth,
    scattered,
    simulate,
    states,
    stopped,
    sweep,
)

import gpusim
from gpusim import Battery, Billiard, plot, theory, trajectory

SMALL = Battery(100, 2, second_width=0.2)
widths = st.floats(0.03, 1.99) | st.sampled_from([1.999, 2 - 1e-6, math.sqrt(2), 1.0])
seeds = st.integers(0, 2**32)


@st.composite
def tables(draw, n=None, widths=widths):
    r, lengths = draw(st.floats(0.3, 3)), st.floats(0.02, 4)
    sizes = [r * draw(kind) for kind in (widths, lengths, widths, lengths)]
    return Battery(n or draw(st.integers(1, 100)), n or draw(st.integers(0, 8)), r, *sizes)


def boundary_x(model):
    return outer_mouth(model) + model.second_length / 2


def assert_engines_agree(model, start, times, backend="cpu", **gate):
    stepped, reference = (trajectory(model, start, times, name, **gate) for name in (backend, "reference"))
    assert_sound(model, stepped)
    np.testing.assert_allclose(states(stepped), states(reference), rtol=0, atol=1e-6)
    counts = ["crossings", "second_crossings", "reversals"]
    assert_same(stepped[counts], reference[counts])
    return stepped


@given(tables(), seeds, st.sampled_from([{}, {"gate": "sampled", "dt": 0.137}]))
def test_the_engines_agree_from_any_start(model, seed, gate):
    assert_engines_agree(model, scattered(model, seed), np.linspace(0, 7.9 * model.radius, 6), **gate)


@settings(max_examples=15)
@given(tables(widths=st.floats(-9, -3).map(lambda power: 2 - 10**power)), seeds)
def test_both_mouths_nearly_as_wide_as_the_urn(backend, model, seed):
    assert_engines_agree(model, scattered(model, seed), np.array([0.9, 4.1]) * model.radius, backend)


@given(tables(n=1), st.floats(-0.95, 0.95), st.floats(-0.95, 0.95), st.sampled_from([-1, 1]))
def test_through_both_mouths_on_one_chord(model, y_in, y_out, side):
    ends = np.array([[model.length / 2, y_in * model.width / 2], [outer_mouth(model), y_out * model.second_width / 2]])
    ends = ends[::side]
    heading = (ends[1] - ends[0]) / (distance := math.dist(*ends))
    path = assert_engines_agree(model, [[*ends[0], *heading]], np.array([0.5, 1.001, 1.0123 + math.pi]) * distance)
    np.testing.assert_allclose(states(path)[0, 0, :2], ends.mean(axis=0), atol=1e-9)


@given(tables(n=1), st.floats(-0.99, 0.99), st.floats(-1.5, 1.5), st.sampled_from([-1, 1]), st.sampled_from([-1, 1]))
def test_starts_on_the_periodic_boundary(model, y, angle, side, way):
    start = [[side * boundary_x(model), y * model.second_width / 2, way * math.cos(angle), math.sin(angle)]]
    path = assert_engines_agree(model, start, np.array([1e-3, 3.1234]) * model.radius)
    assert np.sign(path.x[0]) == -way and path.second_crossings[0] == (side == way)


@given(tables(n=24), st.sampled_from([-1, 1]))
@pytest.mark.slow
def test_corners_lose_nobody(model, top):
    """Rounding decides between wall and mouth there, so the engines may differ. A hair to either side they agree."""
    corner, origin = np.array([outer_mouth(model), top * model.second_width / 2]), np.array([centre(model), 0])
    angles = np.linspace(-math.pi, math.pi, 12, endpoint=False)
    origins = origin + np.outer(np.linspace(0, 0.3, 12), [0, model.radius])

    def aimed(miss):
        towards = corner * [1, 1 + miss] - origins
        return np.hstack([origins, towards / np.hypot(*towards.T)[:, None]])

    start = np.vstack([aimed(0), np.column_stack([np.tile(corner, (12, 1)), np.cos(angles), np.sin(angles)])])
    for name in ("cpu", "reference"):
        assert_sound(model, trajectory(model, start, np.linspace(0, 9, 10) * model.radius, name))
    assert_engines_agree(model, np.vstack([aimed(1e-7), aimed(-1e-7)]), 1.7123 * model.radius)


@settings(max_examples=10)
@given(tables(n=1, widths=st.floats(0.03, 1.99)), st.sampled_from([-1, 1]))
def test_round_the_loop_for_ever(backend, model, way):
    path = trajectory(model, [[centre(model), 0, way, 0]], 200 * 2 * boundary_x(model), backend)
    np.testing.assert_allclose(states(path)[0, 0], [centre(model), 0, way, 0], atol=1e-7)
    assert path.crossings == path.second_crossings == 200


@pytest.mark.parametrize("vx", [0.0, math.cos(math.pi / 2), -1e-300, 1e-12])
def test_no_speed_along_the_second_channel(backend, vx):
    x = outer_mouth(model := Battery(1, second_width=0.5)) + 0.2
    path = trajectory(model, [[x, 0.05, vx, 1]], [0.1, 0.3, 20.1], backend)
    np.testing.assert_allclose(states(path)[:, 0, [0, 1, 3]], [[x, 0.15, 1], [x, 0.15, -1], [x, 0.15, 1]], atol=1e-9)


@pytest.mark.parametrize("more", [{}, {"gate": "sampled", "dt": 0.3}, {"precision": "mixed"}], ids=str)
def test_the_books(backend, more):
    more = {} if backend == "reference" and "precision" in more else more
    result = simulate(SMALL, 6, 20, 80, 1, backend=backend, samples=5, **more)
    change = result.n_left[:, -1] - result.n_left[:, 1]
    np.testing.assert_allclose(change, 60 * (result.second_current - result.current), rtol=0, atol=1e-10)
    assert result.current.any() and (result.second_crossing_rate > abs(result.second_current)).all()


@pytest.mark.parametrize("more", [{}, {"precision": "mixed"}], ids=str)
def test_a_closed_channel_gives_the_billiards_numbers(backend, more):
    run = {"backend": backend} | ({} if backend == "reference" else more)
    closed, billiard = Battery(3000, 30, 1.1, 0.4, 0.7, 0, 1e-3), Billiard(3000, 30, 1.1, 0.4, 0.7)
    ours, theirs = (simulate(model, 1, t_end=30, **run) for model in (closed, billiard))
    assert_same(ours[list(theirs)], theirs)
    assert not ours.second_crossing_rate.any()
    assert simulate(closed, 1, backend="cpu").t_end == simulate(billiard, 1, backend="cpu").t_end


def test_the_free_battery_is_in_equilibrium():
    model = Battery(200, 200, second_width=0.7, second_length=2)
    result, area = simulate(model, 200, 100, 400, 0), 2 * theory.urn_area(model) + 0.3 + 1.4
    assert_mean(result.second_crossing_rate, 2 * 200 * 0.7 / (math.pi * area))
    assert_mean(result.current, 0)


def test_opposite_currents_are_noticed():
    with pytest.warns(UserWarning) as said:
        gpusim.summarize(simulate(Battery(), 12, 1500, 2500, 0))
    assert any("opposite signs cancel" in str(warning.message) for warning in said)
    for threshold in (10, 1000):
        assert (
            "opposite" not in gpusim.summarize(simulate(Battery(threshold=threshold), 30, 900, 1500)).attrs["warnings"]
        )


@pytest.mark.parametrize("backend", ["cpu", "reference"])
def test_a_stopped_run_carries_on(here, backend, monkeypatch):
    monkeypatch.setattr("gpusim._storage.checkpoint.WORK_UNIT_SECONDS", 0)
    run = {"realizations": 1, "t_end": 4e5 if backend == "cpu" else 99, "seed": 1, "backend": backend}
    assert stopped(SMALL, out="r.nc", **run) == 0
    assert_same(simulate(SMALL, out="r.nc", **run), simulate(SMALL, **run))


def test_commands_study_files_and_pictures(here):
    (here / "s.toml").write_text("[run]\nt_end = 30\nrealizations = 2\nseed = 1\n[grid]\nsecond_width = [0, 0.1]")
    (here / "t.toml").write_text('[model]\nkind = "Battery"\n[grid]\nthreshold = [3]')
    assert "w2 = 0.02" in cli("sweep", "t.toml", "--dry-run").out
    assert "second_crossing_rate" in cli("battery", "--realizations=2", "--t-end=9", "--plot=b.png").out
    for words in ("sweep s.toml -o s.nc", "plot s.nc --observable current", "animate --second-width 0.2 --frames 2"):
        assert cli(*words.split()).status == 0
    assert "'second_current'" in cli("plot", "s.nc", "--observable", "voltage").err
    result = sweep(Battery(), {"second_width": [0, 0.1]}, realizations=2, t_end=30)
    assert_same(xr.load_dataset("s.nc"), result)
    dots = plot.sweep(result, observable="current", theory=False).lines[0]
    np.testing.assert_allclose(dots.get_ydata().astype(float), result.current.mean("realization"))
    assert plot.table(trajectory(SMALL, scattered(SMALL, 1), 1)).get_xlim()[1] > boundary_x(SMALL)
    plt.close("all")


@pytest.mark.parametrize(
    ("name", "sizes"),
    [("second_width", {"second_width": w}) for w in (-0.1, 2, 1e-13)] + [("second_length", {"second_length": 0})],
)
def test_impossible_tables(name, sizes):
    with pytest.raises(ValueError, match=name):
        simulate(Battery(**sizes))


@pytest.mark.parametrize("place", [(0.3, 0.11), (0.51, 0), (0.001, 0.5)])
def test_starts_outside(place):
    with pytest.raises(ValueError, match="outside"):
        trajectory(Battery(1, second_width=0.2), [[outer_mouth(SMALL) + place[0], place[1], 1, 0]], 1)
