"""Numbers that went through floats, and lists that are no lists."""

import io
import warnings

import numpy as np
import pytest
from support import assert_same, assert_sound, centre, simulate, states, sweep

import gpusim
from gpusim import Billiard, Ehrenfest

B, RUN = Billiard(100, 1), {"realizations": 1, "t_end": 9}
pytestmark = pytest.mark.floors


def test_a_seed_that_was_a_float():
    seed = sweep(B, {"n": [9]}, **RUN).point_seed[0]
    for lossy in (float(seed), np.float32(2**30), 1e18):
        with pytest.warns(UserWarning, match=r"too large to be exact.*point_seed"):
            assert simulate(B, seed=lossy, **RUN).attrs["seed"] == int(lossy)
    with warnings.catch_warnings(action="error"):
        assert [simulate(B, seed=exact, t_burn=0, **RUN).attrs["seed"] for exact in (seed, 1e15)] == [seed, 10**15]


def test_whole_but_for_rounding_is_whole():
    assert [Billiard(n=x).n for x in np.geomspace(16, 256, 5)] == [16, 32, 64, 128, 256]
    assert (
        Ehrenfest(threshold=0.07 * 100).threshold == Billiard(threshold=np.nextafter(np.float32(7), 0)).threshold == 7
    )
    assert simulate(Ehrenfest(), 0.07 * 100, t_end=0.29 * 100, samples=0.03 * 100).n_left.shape == (7, 3)
    for value in (7.000001, 1e11 + 0.4, np.float32(7.001)):
        with pytest.raises(ValueError, match="whole"):
            Billiard(threshold=value)


def test_coordinates_are_the_values_that_ran():
    result = sweep(B, {"width": np.arange(0.1, 0.5, 0.1)}, **RUN)
    assert_same(result.sel(width=0.3), sweep(B, {"width": [0.3]}, **RUN).isel(width=0))


@pytest.mark.parametrize("form", [dict.keys, iter, lambda d: map(float, d), lambda d: dict(enumerate(d)).values()])
def test_any_ordered_iterable(form):
    values, start = dict.fromkeys([1, 3]), gpusim.initial_state(B, seed=1)
    assert_same(sweep(B, {"threshold": form(values)}, **RUN), sweep(B, {"threshold": [1, 3]}, **RUN))
    assert_same(gpusim.trajectory(B, start, form(values)), gpusim.trajectory(B, start, [1, 3]))


@pytest.mark.parametrize("form", ["%.6g", "%.6f", "float32"])
def test_a_start_with_few_digits(form):
    start, text = gpusim.initial_state(B, seed=1), io.StringIO()
    np.savetxt(text, start, form.replace("float32", "%g"))
    rough = start.astype(np.float32) if form == "float32" else np.loadtxt(text.getvalue().splitlines())
    path = gpusim.trajectory(B, rough, [0, 0.2])
    assert_sound(B, path)
    np.testing.assert_allclose(states(path), states(gpusim.trajectory(B, start, [0, 0.2])), atol=1e-4)


def test_a_start_that_rounding_put_outside():
    model, rough = Billiard(n=2), [[centre(B) + 1.000004, 0, -1, 0], [0.1, 0.2500004, 1, 0]]
    with pytest.warns(UserWarning, match=r"2 particles.*start on the wall"):
        assert_sound(model, gpusim.trajectory(model, rough, [0, 1, 9]))
