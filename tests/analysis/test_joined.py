"""A join keeps its first part's attributes. The origins make each function right, or say what is mixed."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from support import DATA, assert_same, simulate, sweep

import gpusim
from gpusim import Battery, Billiard, Ehrenfest, plot, summarize, theory

B, RUN = Billiard(100, 1), {"realizations": 4, "t_end": 200}
OLD_MATPLOTLIB = "ignore:'[a-zA-Z]+'.* deprecated"  # It uses names that a new pyparsing warns of.
pytestmark = [
    pytest.mark.filterwarnings("error::UserWarning", "ignore:.*(drifts|misleads|masked|mean trips)", OLD_MATPLOTLIB),
    pytest.mark.floors,
]


@pytest.fixture(params=[False, True], ids=["old defaults", "new defaults"], autouse=True)
def defaults(request):
    with xr.set_options(use_new_combine_kwarg_defaults=request.param), warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        yield
    plt.close("all")


def stored(result):
    result.to_netcdf("joined.nc", engine="h5netcdf")
    return xr.load_dataset("joined.nc")


def test_repeats_count_once(here):
    r = simulate(B, **RUN)
    joined = stored(xr.concat([r] * 8, "realization").assign_coords(realization=range(32)))
    with pytest.warns(UserWarning, match="28 realizations repeat"):
        assert_same(summarize(joined), summarize(r))
    for function in (plot.history, plot.distribution):
        with pytest.warns(UserWarning, match="repeat"):
            function(joined)


def test_repeats_in_an_older_file():
    old = xr.load_dataset(DATA / "version1/ensemble.nc")
    with pytest.warns(UserWarning, match="3 realizations repeat"):
        assert_same(summarize(xr.concat([old, old], "realization")), summarize(old))


def test_a_sweeps_point_repeats_the_run_with_its_seed():
    point = sweep(B, {"threshold": [1, 2]}, **RUN).sel(threshold=1)
    again = simulate(B, seed=int(point.point_seed), **RUN)
    with pytest.warns(UserWarning, match="4 realizations repeat"):
        summarize(xr.concat([again, point.drop_vars(["threshold", "point_seed"])], "realization"))


def test_other_seeds_and_other_numbers_pool_quietly():
    parts = simulate(B, **RUN), simulate(B, seed=2, **RUN), simulate(B, range(4, 6), t_end=200)
    assert summarize(joined := xr.concat(parts, "realization")).attrs["realizations"] == 10
    assert "mean of 10" in [line.get_label() for line in plot.history(joined).lines]


@pytest.mark.parametrize(
    ("name", "model", "more"),
    [
        (r"threshold \(1, 2\)", Billiard(100, 2), {}),
        ("second_width", Battery(100, 1, 1, 0.5, 0.5), {}),
        ("chi0", B, {"chi0": 0}),
        ("t_burn", B, {"t_burn": 9}),
        ("precision", B, {"precision": "mixed"}),
        ("gate", B, {"gate": "sampled", "dt": 0.5}),
    ],
)
def test_mixed_settings_are_named(here, name, model, more):
    parts = simulate(B, **RUN), simulate(model, seed=2, **RUN | more)
    for joined in (stored(xr.concat(pair, "realization")) for pair in (parts, parts[::-1])):
        with pytest.warns(UserWarning, match=f"different .*{name}"):
            summarize(joined)
        with pytest.warns(UserWarning, match=name) if model == B else pytest.raises(ValueError, match=name):
            plot.distribution(joined)


def test_sweeps_of_other_models_joined_along_their_axis():
    parts = [sweep(Billiard(100, t), {"width": [w, w + 0.1]}, **RUN) for t, w in ((5, 0.2), (20, 0.5))]
    with pytest.raises(ValueError, match=r"different threshold \(5, 20\)"):
        plot.sweep(joined := xr.concat(parts, "width"))
    ax = plot.sweep(joined.sel(width=[0.5, 0.6]))
    assert "$T$ = 20" in ax.get_title() and ax.lines[-3].get_ydata()[0] == theory.mass_displacement(Billiard(100, 20))
    assert "threshold" not in summarize(joined).attrs


def test_a_part_that_is_selected_again_is_itself():
    runs = xr.concat([simulate(B, **RUN), simulate(Battery(80, 3), **RUN)], "run")
    assert plot.history(runs.isel(run=1)).get_title() == plot.history(simulate(Battery(80, 3), **RUN)).get_title()
    paths = [gpusim.trajectory(m, gpusim.initial_state(m, seed=1), [1]) for m in (B, Billiard(100, 7, radius=2))]
    assert plot.table(xr.concat(paths, "run").isel(run=1)).get_title() == plot.table(paths[1]).get_title()


def test_lifetimes_that_are_selected_again():
    parts = [gpusim.switching(urn, seed=1, progress=False) for urn in (Ehrenfest(60, 18, 0.25), Ehrenfest(70, 21, 0.2))]
    found, expected = plot.switching(xr.concat(parts, "run", join="outer").isel(run=1)), plot.switching(parts[1])
    assert found.get_title() == expected.get_title()
    for line, other in zip(found.lines, expected.lines, strict=True):
        np.testing.assert_array_equal(line.get_xydata(), other.get_xydata())


def test_a_wrong_coordinate_is_named():
    joined = xr.concat([simulate(Billiard(100, t), **RUN) for t in (1, 2)], "threshold")
    with pytest.raises(ValueError, match="coordinate threshold is not what"):
        plot.sweep(joined.assign_coords(threshold=[2, 1]))


def test_a_whole_result_is_still_all_numbers():
    r = simulate(B, **RUN)
    assert (r - r).chi.sum() == 0 and len(r.drop_dims("time").to_dataframe()) == 4
    assert r.quantile(0.5, "realization").chi == r.chi.median()
    for changed in (r.astype("float32"), (r * 1.5).assign_attrs(r.attrs).drop_vars("n_left")):
        assert summarize(changed).attrs["n"] == 100
