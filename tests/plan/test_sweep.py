import itertools
import math
import warnings

import numpy as np
import pytest
from support import assert_same, simulate, sweep

from gpusim import Billiard

SMALL, RUN = Billiard(n=60, threshold=1), {"realizations": 2, "t_burn": 10, "t_end": 40}


def test_each_point_is_an_ensemble_of_its_own(backend):
    grid = {"n": [30, 600], "chi0": [-1, 0.2], "radius": [1.3]}
    result = sweep(SMALL, grid, backend=backend, **RUN)
    assert result.n_left.dims == ("n", "chi0", "radius", "realization", "time")
    point = result.sel(n=600, chi0=-1, radius=1.3)
    alone = simulate(Billiard(600, 1, 1.3), chi0=-1, seed=point.point_seed, backend=backend, **RUN)
    assert_same(point.reset_coords(drop=True), alone)


def test_grids_agree_where_they_meet():
    coarse = sweep(SMALL, {"width": [0.3, 0.6], "chi0": [0.0]}, **RUN)
    grid = {"chi0": [0.5, 0.3 - 0.2 - 0.1], "threshold": [2, 1], "width": np.arange(1, 8) * 0.1}
    fine = sweep(Billiard(n=60, threshold=7), grid, **RUN)
    assert grid["width"][2] != 0.3 == fine.width[2] and grid["chi0"][1] != 0 == fine.chi0[1]
    np.testing.assert_array_equal(fine.chi.isel(chi0=1, threshold=1, width=[2, 5]), coarse.chi[:, 0])


def test_points_are_independent():
    chi = sweep(Billiard(n=60), {"threshold": [100, 101]}, **RUN | {"realizations": 900}).chi  # the same free billiard
    assert abs(np.corrcoef(chi)[0, 1]) < 4 / math.sqrt(900)


def test_impossible_corners_give_nan_and_one_warning():
    with warnings.catch_warnings(record=True, action="always") as said:
        result = sweep(SMALL, {"radius": [0.2, 1], "width": [0.3, 0.4, 2]}, backend="cpu", **RUN)
    assert len(said) == 1 and "3 of the 6 points" in str(said[0].message)
    for variable in result.data_vars.values():
        assert (variable.isnull() == (result.width >= 2 * result.radius)).all()


def test_without_times_each_point_runs_for_the_papers_events():
    result = sweep(Billiard(), {"n": [1000, 2000]}, realizations=1)
    assert result.t_end.values.tolist() == [simulate(Billiard(n), 1).attrs["t_end"] for n in (1000, 2000)]
    assert result.time[-1] == 1


@pytest.mark.parametrize(
    ("message", "grid"),
    [
        ("grid must", {}),
        ("grid must", None),
        ("did you mean width", {"widht": [1]}),
        ("needs a list", {"width": 0.5}),
        ("needs a list", {"width": []}),
        ("needs a list", {"width": np.ones((2, 2))}),
        ("threshold must be a whole", {"threshold": [1, 1.5]}),
        ("width must be finite", {"width": [math.nan]}),
        ("chi0", {"chi0": [2]}),
        ("twice", {"n": [5, 5.0]}),
        ("no possible point", {"width": [2, 3]}),
        ("1,000,000 points", {"n": range(1, 10**30)}),
        ("1,000,000 points", {"n": itertools.count(1)}),
        ("needs a list", {"n": {1, 2}}),
        ("1,000,000 points", {"n": range(1, 2000), "threshold": range(2000)}),
    ],
)
def test_bad_grids(message, grid):
    with pytest.raises(ValueError, match=message):
        sweep(SMALL, grid, **RUN)


def test_an_unknown_setting():
    with pytest.raises(TypeError, match=r"sweep.*t_max"):
        sweep(SMALL, {"n": [1]}, t_max=1)
