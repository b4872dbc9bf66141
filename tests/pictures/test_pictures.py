import itertools
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from PIL import Image, ImageSequence
from support import cli, simulate, sweep

import gpusim
from gpusim import Battery, Billiard, Ehrenfest, plot, theory
from gpusim._pictures.density import free_areas
from gpusim._pictures.film import INBOUND, REVERSED, roles

RUN = {"realizations": 3, "t_end": 20}


def drawn(function, result):
    ax = plt.subplots()[1]
    assert function(result, ax) is ax and function(result) is not ax
    assert ax.get_xlabel() and ax.get_ylabel()
    ax.figure.canvas.draw()
    return ax


def test_table():
    model = Billiard(n=70)
    ax = drawn(plot.table, gpusim.trajectory(model, gpusim.initial_state(model, seed=1), [0, 5]))
    assert sum(len(dots.get_offsets()) for dots in ax.collections) == 70


def test_history_and_distribution():
    result = simulate(Billiard(n=100), 20, t_end=30)
    np.testing.assert_allclose(
        drawn(plot.history, result).lines[0].get_ydata(), abs(1 - result.n_left / 50).mean("realization")
    )
    assert sum(bar.get_height() for bar in drawn(plot.distribution, result).patches) == 20
    for function in (plot.history, plot.distribution):
        drawn(function, result.isel(realization=0))


def test_measure():
    model = Ehrenfest(40, 15, 0.4)
    exact, sampled = drawn(plot.measure, simulate(model, 50)).lines
    np.testing.assert_array_equal(exact.get_ydata(), model.stationary())
    assert 2 * sampled.get_ydata().sum() == pytest.approx(1)


def test_a_curve_with_both_theories():
    lines = {
        line.get_label(): line for line in drawn(plot.sweep, sweep(Billiard(), {"threshold": [12, 10]}, **RUN)).lines
    }
    assert lines["the paper's theory"].get_ydata()[0] == theory.mass_displacement(Billiard())
    assert lines["queue model"].get_ydata()[0] == theory.mass_displacement(Billiard(), "queue")


@pytest.mark.filterwarnings("ignore:.*impossible")
@pytest.mark.parametrize(
    "grid",
    [
        {"threshold": [5, 15], "width": [0.2, 0.5]},
        {"width": [0.2, 0.5], "threshold": [5, 15]},
        {"radius": [0.2, 1], "width": [0.3, 0.5]},
        {"width": [0.3, 0.5], "radius": [0.2, 1]},
        {"n": [500, 1000], "chi0": [0, 1]},
    ],
)
def test_a_map_with_the_transition_line(grid):
    ax = drawn(plot.sweep, sweep(Billiard(), grid, **RUN))
    assert len(ax.lines) == 3
    point = dict(zip(grid, ax.lines[1].get_xydata()[-1], strict=True))
    threshold, _ = point.pop("threshold", 10), point.pop("chi0", None)
    model = Billiard(**{name: round(value) if name == "n" else value for name, value in point.items()})
    assert theory.critical_threshold(model) == pytest.approx(threshold, rel=1e-3)


@pytest.mark.floors
def test_sweeps_of_the_urn():
    result = sweep(Ehrenfest(n=40), {"threshold": [2, 20], "epsilon": [0.1, 0.9]}, **RUN)
    assert len(drawn(plot.sweep, result).get_legend().get_texts()) == 2
    assert (
        drawn(plot.sweep, result.sel(epsilon=0.1)).lines[-1].get_ydata()[0] == Ehrenfest(40, 2, 0.1).mass_displacement()
    )


def test_results_that_do_not_fit():
    ensemble, swept = simulate(Billiard(n=9), **RUN), sweep(Billiard(), {"n": [1, 2]}, **RUN)
    for function, result in [
        (plot.sweep, ensemble),
        (plot.history, swept),
        (plot.measure, ensemble),
        (plot.table, ensemble),
        (plot.history, 3),
    ]:
        with pytest.raises(ValueError, match="result"):
            function(result)


def test_the_film_marks_those_bounced_back_and_not_those_who_cross(tmp_path):
    model, start = Billiard(n=3, threshold=1), [[0.3, 0, -1, 0], [0.45, 0, -1, 0], [-0.3, 0, 1, 0]]
    path = gpusim.trajectory(model, start, [0, 0.1, 0.22, 0.4])
    role, flashes = roles(path, model)
    assert role[1].tolist() == [INBOUND, 0, INBOUND] and role[2, 0] == REVERSED and role[3, 2] == 0
    assert flashes.tolist() == [[False, False], [False, False], [False, True], [False, False]]
    film = plot.animation(path)
    assert "data:image/gif" in film._repr_html_()
    film.save(tmp_path / "gas.gif", writer="pillow")
    with Image.open(tmp_path / "gas.gif") as gif:
        assert gif.n_frames == 4


@pytest.mark.floors
def test_the_commands(here):
    tiny = ["--realizations=3", "--t-end=20"]
    sweep(Billiard(), {"n": [9, 20], "width": [0.3, 0.5], "chi0": [0, 1]}, out="s.nc", **RUN)
    assert cli("run", *tiny, "--plot=run.svg", "--out=r.csv").status == 0
    assert cli("ehrenfest", *tiny, "--plot=urn.pdf").status == 0
    assert cli("plot", "r.csv").status == 0
    assert "--select" in cli("plot", "s.nc").err
    assert cli("plot", "s.nc", "--select", "width=0.3").status == 0
    assert cli("animate", "--frames=5").status == 0
    assert all((here / name).stat().st_size > 5000 for name in ("run.svg", "urn.pdf", "r.png", "s.png", "gpusim.gif"))


@pytest.mark.slow
def test_the_whole_paper_in_coarse_figures(here):
    done = cli("paper", "--out", "p", "--quick", "-q")
    assert done.status == 0
    assert "--t-burn" not in done.err  # The command has no such flag.
    for number in range(1, 8):
        assert (here / f"p/figure{number}-quick.png").exists() and list(here.glob(f"p/figure{number}*.nc"))
    data = here / "p/figure2-length-width-quick.nc"
    chi, written = xr.load_dataset(data).chi, data.stat().st_mtime_ns
    assert chi[0, 0] < 0.2 and chi[-1, -1] > 0.9
    assert cli("paper", "--out", "p", "--quick", "--figure", "2").out.count("saved") == 1
    assert data.stat().st_mtime_ns == written


@pytest.mark.parametrize(
    "name", ["1", "5", "angles", *(pytest.param(name, marks=pytest.mark.slow) for name in ("battery", "lifetimes"))]
)
def test_single_figures(here, name):
    assert cli("paper", "--out", ".", "--quick", "--figure", name, "-q").status == 0
    assert next(here.glob(f"*{name}-quick.png")).stat().st_size > 5000


@pytest.mark.slow
def test_the_figure_of_the_claims(here):
    assert cli("paper", "--out", ".", "--quick", "--figure", "claims").status == 0
    assert (here / "claims-quick.png").exists()
    assert xr.load_dataset("claims-c-quick.nc").t_end == 10 * xr.load_dataset("claims-b-quick.nc").t_end


def test_currents_of_both_signs_are_shown_and_said():
    result = sweep(Battery(), {"threshold": [8, 10]}, chi0=0, realizations=8, t_end=3000)
    with pytest.warns(UserWarning, match="opposite signs cancel"), pytest.warns(UserWarning, match="mean imbalance"):
        ax = plot.sweep(result, observable="current")
    np.testing.assert_array_equal(ax.collections[-1].get_offsets()[:, 1], result.current.values.ravel())
    assert np.nanmin(ax.lines[-1].get_ydata()) == -np.nanmax(ax.lines[-1].get_ydata()) < -1.5


def test_the_theorys_current_has_the_sign_of_each_point():
    result = sweep(Battery(), {"chi0": [-0.8, 0.8]}, realizations=2, t_end=300)
    with pytest.warns(UserWarning, match="drifts"):
        assert np.sign(plot.sweep(result, observable="current").lines[-1].get_ydata()).tolist() == [-1, 1]


def test_a_plot_says_that_chi_drifts():
    with pytest.warns(UserWarning, match="still drifts"):
        plot.sweep(sweep(Billiard(threshold=1000), {"n": [400, 900]}, realizations=30, t_burn=0, t_end=30))


@pytest.mark.parametrize(("widths", "scale"), [(np.geomspace(0.01, 1, 5), "log"), ([0.1, 0.5, 0.9], "linear")])
def test_cells_of_positive_values_are_positive(widths, scale):
    result = sweep(Billiard(50), {"width": widths, "threshold": [1, 2]}, **RUN)
    ax = plot.sweep(result)
    edges = ax.collections[0].get_coordinates()[0, :, 0]
    assert ax.get_xscale() == plot.sweep(result.sel(threshold=1)).get_xscale() == scale and edges[0] > 0
    assert scale == "linear" or np.allclose(np.sqrt(edges[1:] * edges[:-1]), widths)


def test_linked_axes_have_the_theory_of_each_point():
    ax = plot.sweep(sweep(Billiard(), {("n", "threshold"): [(1000, 10), (2000, 30)]}, **RUN))
    assert list(ax.lines[-3].get_ydata()) == [
        theory.mass_displacement(Billiard(*pair)) for pair in [(1000, 10), (2000, 30)]
    ]
    assert "$T$" in ax.get_xlabel() and "$T$" not in ax.get_title()


def test_the_density_of_a_free_gas_is_flat_up_to_the_walls():
    model = Billiard(2000, 2000)
    result = simulate(model, 20, t_end=300, chi0=0, snapshots=np.arange(100, 301, 20))
    values = plot.density(result, bins=20).collections[0].get_array().compressed()
    np.testing.assert_allclose(values, 2000 / (2 * theory.urn_area(model) + 0.25), rtol=0.15)


def test_snapshots_are_drawn_as_a_trajectory_is():
    model = Billiard(40, 1)
    result = simulate(model, range(3, 5), t_end=2, snapshots=[0, 1, 2])
    path = gpusim.trajectory(model, result.sel(realization=4, snapshot=0), [0, 1, 2])
    found, expected = plot.table(result, time=1, realization=4), plot.table(path, time=1)
    np.testing.assert_allclose(found.collections[0].get_offsets(), expected.collections[0].get_offsets(), atol=1e-12)
    assert found.get_title() == expected.get_title() and "image/gif" in plot.animation(result)._repr_html_()
    with pytest.raises(ValueError, match="snapshots"):
        plot.density(simulate(model, 1, t_end=2))


def free_path(model, times):
    return gpusim.trajectory(model, gpusim.initial_state(model, 0, seed=1), times)


def mean_density(ax, low, high):
    """Return the mean of the bins whose centres lie between two values of x."""
    mesh = ax.collections[0]
    edges = mesh.get_coordinates()[0, :, 0]
    centres = (edges[1:] + edges[:-1]) / 2
    return mesh.get_array()[:, (low < centres) & (centres < high)].mean()


def test_a_mask_does_not_change_the_density_of_what_it_keeps():
    path = free_path(Billiard(500, 500), np.arange(20.0))
    whole = mean_density(plot.density(path, bins=12), 0.5, 2)
    assert mean_density(plot.density(path.where(path.x > 0), bins=12), 0.5, 2) == pytest.approx(whole, rel=0.03)
    late = mean_density(plot.density(path.sel(time=slice(10, None)), bins=12), 0.5, 2)
    assert mean_density(plot.density(path.where(path.time >= 10), bins=12), 0.5, 2) == pytest.approx(late)


@pytest.mark.parametrize("bins", [12, 20, 40])
def test_the_density_in_a_narrow_channel_is_that_of_counting(bins):
    path = free_path(Billiard(1000, 1000, width=0.05, length=4), np.arange(100.0, 400))
    counted = float((abs(path.x) < 1.4).sum()) / 300 / (2.8 * 0.05)
    assert mean_density(plot.density(path, bins=bins), -1.4, 1.4) == pytest.approx(counted, rel=0.03)


def test_the_bins_free_areas_add_up_to_the_tables():
    urn = gpusim.Urn([(0, -1), (2, -1), (2, 1), (0, 1)], [(1, 0, 0.3), (1.2, 0.1, 0.3), (2, 1, 0.4)])
    model = gpusim.Table(urn=urn, width=0.01)
    areas = free_areas(model._drawing(), np.linspace(-2.25, 2.25, 8), np.linspace(-1, 1, 5))
    assert areas.sum() == pytest.approx(model._free_area, rel=1e-3)


def test_a_gif_plays_at_the_speed_asked_for(here):
    assert cli("animate", "--frames=8", "--fps=40", "--dpi=30").status == 0
    plot.animation(free_path(Billiard(20), np.arange(8.0)), fps=40).save("saved.gif", writer="pillow", dpi=30)
    for name in ("gpusim.gif", "saved.gif"):
        with Image.open(name) as gif:
            assert sum(frame.info["duration"] for frame in ImageSequence.Iterator(gif)) == 200


def test_a_film_plays_joined_legs_one_after_the_other():
    model = Billiard(20)
    first = simulate(model, 1, t_end=40, snapshots=[20, 40])
    second = simulate(model, 1, t_end=30, snapshots=[10, 30], start=first)
    scene = plot.animation(xr.concat([first, second], "snapshot", data_vars="all", join="outer"))._scene
    for frame, x in enumerate([*first.x[0], *second.x[0]]):
        scene.show(frame)
        np.testing.assert_array_equal(scene.figure.axes[0].collections[0].get_offsets()[:, 0], x)
    assert scene.figure.axes[1].lines[0].get_xdata().tolist() == [20, 40, 50, 70]


def test_a_title_leaves_out_a_closed_second_channel():
    assert "w_2" in plot.table(free_path(Battery(9), [0])).get_title()
    assert "_2" not in plot.table(free_path(Battery(9, second_width=0), [0])).get_title()


def test_an_unfinished_search_is_not_labelled_with_nan():
    result = xr.load_dataset(Path(__file__).parents[1] / "data/release1.2/coexistence-unfinished.nc")
    labels = plot.switching(result).get_legend_handles_labels()[1]
    assert "no point of equal lifetimes yet" in labels and "nan" not in " ".join(labels)


@pytest.mark.filterwarnings("ignore:.*drifts")
@pytest.mark.parametrize("layout", ["constrained", None])
def test_nothing_overlaps_at_the_size_of_a_journals_column(layout):
    swept = sweep(Billiard(), {"threshold": [10, 12], "width": [0.3, 0.5]}, **RUN)
    for function, result in [(plot.sweep, swept), (plot.history, simulate(Battery(100), **RUN))]:
        with plt.rc_context({"font.size": 8}):
            figure, ax = plt.subplots(figsize=(3.4, 2.6), layout=layout)
            function(result, ax)
            figure.canvas.draw()
        boxes = [part.get_window_extent() for part in (ax.title, ax.get_legend(), ax.xaxis.label)]
        assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
        assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
