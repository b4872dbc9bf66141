"""A run goes on from the state that the user means, and keeps its numbers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import assert_same, cli, simulate, states, stopped, sweep

import gpusim
from gpusim import Billiard, Ehrenfest, Table, Urn
from gpusim._plan import reading
from gpusim._run.compute import compute

B, URN = Billiard(40, 1), Ehrenfest(400, 400)
AT_ONCE = {"t_end": 1, "snapshots": [0]}
pytestmark = [pytest.mark.filterwarnings("error::UserWarning", "ignore:.*mean trips", "ignore::FutureWarning")]


def assert_begins_in(later, earlier):
    np.testing.assert_allclose(states(later.isel(snapshot=0)), states(earlier), atol=1e-9)


def first_contents(start):
    return simulate(URN, t_end=1, start=start).n_left[:, 0].values.tolist()


def two_legs(first_times, second_times):
    first = simulate(B, 2, t_end=40, snapshots=first_times)
    return first, simulate(B, t_end=second_times[-1], snapshots=second_times, start=first)


@pytest.mark.parametrize("variables", ["all", "minimal"])
@pytest.mark.parametrize("times", [([20, 40], [10, 30]), ([40], [30]), ([20, 40], [20, 40])])
def test_joined_legs_go_on_from_the_last(times, variables):
    first, second = two_legs(*times)
    joined = xr.concat(
        [first, second], "snapshot", data_vars=variables, compat="override", coords="minimal", join="outer"
    )
    with pytest.warns(UserWarning, match="joins 2 legs"):
        assert_begins_in(simulate(B, start=joined, **AT_ONCE), second.isel(snapshot=-1))
    assert reading.tidied(joined).snapshot.values.tolist() == [*times[0], *(40 + time for time in times[1])]


def test_legs_that_are_sorted_into_one_another_are_refused():
    joined = xr.concat(two_legs([20, 40], [10, 30]), "snapshot", data_vars="all", join="outer").sortby("snapshot")
    with pytest.raises(ValueError, match="mixes several runs"):
        simulate(B, start=joined, **AT_ONCE)


@pytest.mark.parametrize("order", [[2, 1, 0], [1, 2, 0]])
def test_one_run_in_another_order_is_no_chain(order):
    result = simulate(B, 2, t_end=9, snapshots=[3, 6, 9])
    assert_begins_in(simulate(B, start=result.isel(snapshot=order), **AT_ONCE), result.sel(snapshot=9))
    path = gpusim.trajectory(B, gpusim.initial_state(B, seed=1), [3, 6, 9])
    assert_same(reading.tidied(path.isel(time=order)), path)


def test_joined_trajectories():
    first = gpusim.trajectory(B, gpusim.initial_state(B, seed=1), [20, 40])
    second = gpusim.trajectory(B, first, [10, 30])
    joined = xr.concat([first, second], "time")
    with pytest.warns(UserWarning, match="joins 2 legs"):
        np.testing.assert_allclose(states(gpusim.trajectory(B, joined, 0))[0], states(second)[-1], atol=1e-9)
    assert reading.tidied(joined.where(joined.x > 0)).time.values.tolist() == [20, 40, 50, 70]


def test_the_urn_goes_on_from_its_end_or_from_the_chosen_moment():
    result = simulate(URN, 3, t_end=5000, chi0=1, snapshots=[10, 20])
    assert first_contents(result) == result.n_left.sel(time=5000).values.tolist()
    assert first_contents(result.sel(time=100)) == result.n_left.sel(time=100).values.tolist()
    assert first_contents(result.sel(time=slice(0, 200))) == result.n_left.sel(time=200).values.tolist()
    for chosen in (result.sel(snapshot=10), result.sel(snapshot=[10]), result.snapshot_n_left.sel(snapshot=10)):
        assert first_contents(chosen) == result.snapshot_n_left.sel(snapshot=10).values.tolist()
    with pytest.raises(ValueError, match="both a chosen time and a chosen snapshot"):
        first_contents(result.sel(time=100, snapshot=10))


@pytest.mark.parametrize("clock", ["snapshot", "time"])
def test_joined_legs_of_the_urn(clock):
    first = simulate(URN, 2, t_end=400, chi0=1, snapshots=[20, 40], samples=5)
    second = simulate(URN, t_end=200, start=first, snapshots=[10, 30], samples=5, seed=2)
    with pytest.warns(UserWarning, match="joins 2 legs"):
        found = first_contents(xr.concat([first, second], clock, data_vars="all", join="outer"))
    assert found == second.n_left.sel(time=200).values.tolist()


def test_a_table_goes_on_from_the_chosen_time_and_warns_of_an_early_snapshot():
    result = simulate(B, 2, t_end=10, samples=11, snapshots=[2, 4])
    assert_begins_in(simulate(B, start=result.sel(time=2), **AT_ONCE), result.sel(snapshot=2))
    with pytest.raises(ValueError, match="no snapshot at the chosen time 3"):
        simulate(B, start=result.sel(time=3), **AT_ONCE)
    with pytest.warns(UserWarning, match="ran to t = 10.*last snapshot, at 4"):
        assert_begins_in(simulate(B, start=result, **AT_ONCE), result.sel(snapshot=4))


@pytest.mark.parametrize("numbers", [[1, 4, 5], [5, 0, 3]])
@pytest.mark.parametrize("model", [B, URN], ids=["billiard", "urn"])
def test_selected_realizations_keep_their_numbers(here, model, numbers):
    first, run = simulate(model, 6, t_end=9, snapshots=9), {"t_end": 30, "seed": 2}
    start, expected = first.sel(realization=numbers), simulate(model, start=first, **run)
    assert_same(simulate(model, start=start, **run), expected.sel(realization=numbers))
    assert_same(simulate(model, range(5, 6), start=start, **run), expected.sel(realization=[5]))
    finished = stopped(model, start=start, realizations=2, out="r.nc", **run)
    counts = [compute(model, start=start, realizations=k, out="r.nc", **run).computed for k in (2, 3, 1)]
    assert counts == [2 - finished, 1, 0]
    assert_same(xr.load_dataset("r.nc"), expected.sel(realization=numbers))
    with pytest.raises(ValueError, match=r"start has 3, numbered \["):
        simulate(model, range(2, 3), start=start, **run)


def test_shapes_are_matched_by_their_outlines():
    small, big, model = Urn.polygon(4, area=2), Urn.polygon(4, area=5), Table(20, 1)
    first = sweep(model, {"urn": [small, big]}, realizations=1, t_end=5, snapshots=5)
    for urns in ([big], {"0": big}, {"large": big}):
        assert_begins_in(sweep(model, {"urn": urns}, start=first, **AT_ONCE), first.isel(urn=[1], snapshot=0))
    with pytest.raises(ValueError, match="no point at urn = '0' with the same shape"):
        sweep(model, {"urn": [Urn.polygon(4, area=9)]}, start=first, **AT_ONCE)


@pytest.mark.parametrize(
    "grid",
    [
        {("threshold", "n"): [(2, 30), (1, 20)]},
        {("n", "threshold"): [(30, 7), (20, 9)]},
        [{"threshold": 2, "n": 30}, {"threshold": 1, "n": 20}],
        {"n": [30, 20]},
    ],
)
def test_linked_points_are_matched_by_their_values(grid):
    first = sweep(B, {("n", "threshold"): [(20, 1), (30, 2)]}, realizations=2, t_end=5, snapshots=5)
    np.testing.assert_allclose(sweep(B, grid, start=first, **AT_ONCE).x, first.x[::-1], atol=1e-9)


def test_an_ambiguous_point_is_refused():
    first = sweep(URN, {("threshold", "epsilon"): [(1, 0.5), (1, 0.6)]}, realizations=2, t_end=5)
    with pytest.raises(ValueError, match="several points at threshold = 1"):
        sweep(URN, {"threshold": [1]}, start=first, t_end=5)


def test_a_chi0_that_is_not_used_labels_no_point():
    run, grid = {"realizations": 2, "t_end": 5}, {("threshold", "chi0"): [(1, 0.1), (2, 0.9)]}
    other = sweep(URN, {("threshold", "chi0"): [(1, 0.3), (2, 0.9)]}, **run)
    for start in (7, simulate(URN, **run), sweep(URN, {"threshold": [1, 2]}, **run), other):
        with pytest.raises(ValueError, match="chi0 cannot be swept"):
            sweep(URN, grid, start=start, **run)
    first = sweep(URN, grid, **run)
    np.testing.assert_array_equal(sweep(URN, grid, start=first, **run).n_left[..., 0], first.n_left[..., -1])


@pytest.mark.parametrize("model", [B, pytest.param(URN, marks=pytest.mark.slow)], ids=["billiard", "urn"])
def test_join_refuses_parts_from_other_points_or_moments(here, model):
    first = sweep(model, {"threshold": [1, 2]}, realizations=4, t_end=9, snapshots=[5, 9])
    starts = {
        "same": first.sel(threshold=1, snapshot=9, realization=[2, 3]),
        "point": first.sel(threshold=2),
        "dropped": first.sel(threshold=2, drop=True),
        "moment": first.sel(threshold=1, snapshot=5),
        "listed": first.sel(threshold=[2]),
        "same-listed": first.sel(threshold=[1]),
    }
    simulate(model, range(2), t_end=5, start=first.sel(threshold=1), out="first.nc")
    for name, start in starts.items():
        simulate(model, range(2, 4), t_end=5, start=start, out=f"{name}.nc")
        ran = cli("join", "first.nc", f"{name}.nc", "-o", "whole.nc", "--overwrite")
        assert ran.status == 0 if name.startswith("same") else "different points or snapshots" in ran.err


def test_each_form_of_a_start_is_read_by_name(here):
    run = {"t_end": 2, "snapshots": [0, 2], "backend": "reference"}
    rows = gpusim.initial_state(B, seed=1)
    expected = simulate(B, start=rows, **run)
    frame = pd.DataFrame(rows, columns=["x", "y", "vx", "vy"])[["x", "y", "vy", "vx"]]
    np.savez("gas.npz", **frame)
    frame.set_axis(["pos_x", "pos_y", "vel_y", "vel_x"], axis=1).to_csv("gas.csv")
    for start in ([frame], xr.DataArray(frame), Path("gas.npz"), "gas.csv"):
        assert_same(simulate(B, start=start, **run), expected)
    expected.to_netcdf("r.nc")
    assert_same(simulate(B, start=Path("r.nc"), **run), simulate(B, start=expected, **run))


def test_a_frame_numbers_the_realizations_of_the_urn():
    frame = pd.DataFrame({"realization": [5, 1, 4], "n_left": [3, 4, 5]})
    result = simulate(URN, t_end=2, start=frame, backend="numpy")
    assert result.n_left[:, 0].to_series().to_dict() == {1: 4, 4: 5, 5: 3}
    with pytest.raises(ValueError, match="several values of time"):
        simulate(URN, t_end=2, start=result[["n_left"]].to_dataframe())


def test_the_speed_of_a_single_particle_comes_from_a_frame_and_survives_a_file(here):
    simulate(Billiard(1, 1), 1, t_end=2, speeds=pd.DataFrame({"speed": [1.5]}), backend="reference", out="r.nc")
    assert reading.tidied(xr.load_dataset("r.nc")).attrs["speeds"] == 1.5
