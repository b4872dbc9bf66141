"""The pictures of networks."""

import itertools

import numpy as np
import pytest
from matplotlib.quiver import Quiver
from support import cli, simulate, sweep

import gpusim
from gpusim import Billiard, Network, graphs, plot, theory
from gpusim._pictures.graph_layout import lay_out

pytestmark = pytest.mark.filterwarnings("ignore:.*(drifts|falls into)")
RATCHET = Network(240, [(30, 1)] * 4, graphs.ring(4))


@pytest.fixture(scope="module")
def result():
    return simulate(RATCHET, range(3, 5), t_burn=20, t_end=60, samples=7, backend="reference")


def colours(ax):
    return ax.collections[1].get_array()


def test_the_urns_have_the_colours_of_their_contents(result):
    np.testing.assert_array_equal(colours(plot.network(result)), result.occupancy[0])
    ax = plot.network(result, time=31, realization=4)
    np.testing.assert_array_equal(colours(ax), result.content.sel(realization=4, time=30))
    assert "realization 4" in ax.get_title() and "$t$ = 30" in ax.get_title()


def test_arrows_point_along_the_current(result):
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    for sign in (1, -1):
        ax = plot.network(result.assign(current=sign * result.current), positions=square)
        (arrows,) = (each for each in ax.collections if isinstance(each, Quiver))
        along = np.sum(np.column_stack([arrows.U, arrows.V]) * (np.roll(square, -1, axis=0) - square), axis=1)
        np.testing.assert_allclose(along / along[0], result.current[0] / result.current[0, 0])
        assert along[0] * sign > 0


def test_contents_history_and_film(result):
    np.testing.assert_array_equal(plot.contents(result).collections[0].get_array(), result.content[0].T)
    chi = abs(result.content - 60).sum("urn") / (2 * 240 * 0.75)
    np.testing.assert_allclose(plot.history(result).lines[0].get_ydata(), chi.mean("realization"))
    scene = plot.animation(result, realization=4)._scene
    scene.show(3)
    np.testing.assert_array_equal(colours(scene.figure.axes[0]), result.content[1, 3])


def test_a_trajectorys_contents_are_counted():
    path = gpusim.trajectory(RATCHET, gpusim.initial_state(RATCHET, 1, seed=1), [0, 9], "reference")
    assert plot.contents(path).collections[0].get_array()[:, 0].tolist() == [0, 0, 0, 240]


def test_the_flux_model_is_drawn_as_a_result_is():
    predicted = theory.flux_model(RATCHET, 1, [0, 5, 50])
    np.testing.assert_array_equal(colours(plot.network(predicted, time=5)), predicted.content[1])
    np.testing.assert_array_equal(plot.contents(predicted).collections[0].get_array(), predicted.content.T)


def test_sweeps_over_graphs_and_observables_of_each_urn():
    grid = {"graph": {"two": graphs.chain(2), "three": graphs.chain(3)}, "threshold": [1, 2]}
    scan = sweep(Network(90), grid, realizations=2, t_end=20, backend="reference")
    assert plot.sweep(scan, theory=False).get_legend_handles_labels()[1] == ["graph = two", "graph = three"]
    assert len(colours(plot.network(scan.sel(graph="two", threshold=1)))) == 2
    ax = plot.sweep(scan.sel(graph="three"), observable="occupancy")
    assert ax.get_legend_handles_labels()[1] == ["urn 0", "urn 1", "urn 2"]
    expected = scan.occupancy.sel(graph="three", urn=2).mean("realization")
    np.testing.assert_allclose(ax.containers[2].lines[0].get_ydata().astype(float), expected)


def test_pictures_of_the_wrong_model_say_what_to_use():
    path = gpusim.trajectory(RATCHET, gpusim.initial_state(RATCHET, seed=1), [0], "reference")
    for function in (plot.table, plot.density):
        with pytest.raises(ValueError, match=r"plot\.network"):
            function(path)
    with pytest.raises(ValueError, match="Network"):
        plot.contents(simulate(Billiard(9), 1, t_end=2))


def test_the_command_draws_a_network(here, result):
    result.to_netcdf("ring.nc")
    assert cli("plot", "ring.nc").status == 0 and (here / "ring.png").stat().st_size > 5000


@pytest.mark.parametrize(
    "graph",
    [
        *(make(size) for make in (graphs.ring, graphs.chain, graphs.star, graphs.complete) for size in (3, 14)),
        graphs.ring(2),
        graphs.lattice(2, 5),
        [(0, 1), (2, 3)],
        [(k, (k - 1) // 2) for k in range(1, 15)],
    ],
)
def test_no_urn_or_channel_hides_another(graph):
    layout = lay_out(Network(graph=graph, width=0.1).graph)
    assert min(np.hypot(*(a - b)) for a, b in itertools.combinations(layout.centres, 2)) > 2 * layout.radius
    assert len(np.unique(np.sort(layout.lines @ [1, np.pi], axis=1).round(6), axis=0)) == len(graph)
