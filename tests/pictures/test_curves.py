"""`plot.sweep` with several curves, with chosen theories, and with labels of all kinds."""

import io
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.stats import binom, norm
from support import sweep

from gpusim import Billiard, Ehrenfest, Table, Urn, plot, stationary, theory
from gpusim._base.spacing import is_geometric

pytestmark = pytest.mark.filterwarnings("ignore:.*(drifts|two phases)")
RUN = {"realizations": 3, "t_end": 20}


@pytest.fixture(scope="module")
def scan():
    return sweep(Billiard(), {"n": [500, 1000], "threshold": [10, 12]}, **RUN)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def shapes(labels, **grid):
    urns = {label: Urn.polygon(4 + k) for k, label in enumerate(labels)}
    return sweep(Table(40, 2), {"urn": urns, **grid}, **RUN)


def test_hue_draws_a_labelled_curve_for_each_value(scan):
    ax = plot.sweep(scan, hue="n", theory="paper")
    assert legend(ax) == ["the paper's theory", "$N$ = 500", "$N$ = 1000"] and "$N$" not in ax.get_title()
    for bars, n in zip(ax.containers, (500, 1000), strict=True):
        np.testing.assert_allclose(bars.lines[0].get_ydata().astype(float), scan.chi.sel(n=n).mean("realization"))
    predicted = [line.get_ydata()[0] for line in ax.lines if line.get_label() == "_theory"]
    assert predicted == [theory.mass_displacement(Billiard(n)) for n in (500, 1000)]


def test_repeated_calls_differ_in_colour_and_in_the_legend(scan):
    ax = plot.sweep(scan.sel(n=500), theory=False)
    plot.sweep(scan.sel(n=1000), ax, theory=False)
    plot.sweep(scan.sel(n=1000), ax, theory=False, color="red", label="mine")
    colours = [bars.lines[0].get_color() for bars in ax.containers]
    assert len(set(colours)) == 3 and colours[2] == "red"
    assert legend(ax) == ["$N$ = 500", "$N$ = 1000", "mine"] and "$N$" not in ax.get_title()


def test_a_theory_is_chosen_by_its_name(scan):
    assert legend(plot.sweep(scan.sel(n=1000), theory="queue")) == ["queue model", "mean of 3, 95% interval"]
    (border,) = plot.sweep(scan, theory="queue").lines
    assert border.get_ydata()[-1] == theory.critical_threshold(Billiard(), "queue")
    with pytest.warns(UserWarning, match="predicts no crossing_rate"):
        plot.sweep(scan.sel(n=1000), theory="queue", observable="crossing_rate")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"theory": "quene"}, "'queue'"),
        ({"hue": "width"}, "'threshold'"),
        ({"color": "red"}, "hue="),
        ({"hue": "n", "color": "reed"}, "colour"),
    ],
)
def test_bad_arguments(scan, arguments, message):
    with pytest.raises(ValueError, match=message):
        plot.sweep(scan, **arguments)


def test_shapes_get_curves_and_their_labels_stay_text():
    result = shapes(["a\x00\x1b[31m\n", "$x^$"], threshold=[1, 2])
    assert legend(plot.sweep(result, theory=False)) == [r"urn = a\x00\x1b[31m\n", r"urn = \$x^\$"]
    for part, hue in ((result, None), (result, False), (result.isel(urn=0), None)):
        file = io.BytesIO()
        with plt.rc_context({"svg.fonttype": "none"}):
            plot.sweep(part, hue=hue, theory=False).figure.savefig(file, format="svg")
        ElementTree.fromstring(file.getvalue())


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([4, 6, 8, 10, 12, 14, 16, 20, 30], False),
        ([2, 4, 6, 8, 10, 12, 16, 24, 50], False),
        ([0.1, 0.2, 0.3, 0.4, 0.5, 1], False),
        ([5, 8, 10, 11, 12, 15, 20, 40], False),
        ([1, 2, 5, 10], True),
        ([1000, 2000, 4000], True),
        ([2, 3, 4, 6, 8, 12, 16, 24], True),
        ([10, 20, 30, 100, 300, 1000], True),
    ],
)
def test_which_axes_are_logarithmic(values, expected):
    assert is_geometric(np.array(values)) == expected


def test_shapes_with_numbers_as_labels_are_drawn_against_them():
    result = shapes([10, 2, 3.5])
    line = plot.sweep(result, theory=False).containers[0].lines[0]
    assert line.get_xdata().tolist() == [2, 3.5, 10]
    np.testing.assert_allclose(line.get_ydata().astype(float), result.chi.mean("realization")[[1, 2, 0]])


def test_a_list_of_points_gets_a_curve_for_each_size():
    points = [{"n": n, "threshold": t} for n, thresholds in ((50, (1, 2)), (100, (2, 3, 4))) for t in thresholds]
    ax = plot.sweep(sweep(Billiard(), points, **RUN), theory=False)
    assert legend(ax) == ["$N$ = 50", "$N$ = 100"]
    assert [bars.lines[0].get_xdata().tolist() for bars in ax.containers] == [[1, 2], [2, 3, 4]]


@pytest.fixture(scope="module")
def averages():
    return stationary(Ehrenfest(epsilon=0.5), 0.02, {"n": [20, 40], "threshold": [4, 8]}, seed=1, progress=False)


def test_a_stationary_result_is_drawn_with_its_own_intervals(averages):
    ax = plot.sweep(averages, hue="n", observable="binder")
    for bars, binder in zip(ax.containers, averages.binder, strict=True):
        np.testing.assert_allclose(bars.lines[0].get_ydata().astype(float), binder.sel(statistic="mean"))
        ends = np.array(bars.lines[2][0].get_segments())[:, :, 1]
        np.testing.assert_allclose(ends, binder.sel(statistic=["low", "high"]))
    mesh = plot.sweep(averages).collections[0]
    np.testing.assert_array_equal(mesh.get_array(), averages.chi.sel(statistic="mean").T)


def test_a_point_that_has_not_settled_shows_both_starts(averages):
    settled = averages.threshold == 4
    result = averages.assign(chi=averages.chi.where(settled), settled=averages.settled & settled).sel(n=40)
    marks = {each.get_label(): each.get_offsets().tolist() for each in plot.sweep(result).collections}
    for start in ("even", "polarized"):
        chi = result.chi_by_start.sel(threshold=8, start=start, statistic="mean").item()
        assert marks[f"not settled: {start} start"] == [[8, chi]]


def test_each_stationary_density_has_the_area_one(averages):
    ax = plot.distribution(averages.sel(threshold=4))
    assert legend(ax) == ["$N$ = 20", "$N$ = 40"]
    for line, n in zip(ax.lines, (20, 40), strict=True):
        m, density = line.get_data()
        assert density @ np.where(m == 0, 1, 2) / n == pytest.approx(1)


@pytest.mark.parametrize("n", [40, 41])
def test_the_density_of_a_homogeneous_gas_does_not_dip_at_zero(averages, n):
    left = np.arange(n + 1)
    probability = np.bincount(np.abs(n - 2 * left) // 2, binom.pmf(left, n, 0.5))
    m = (2 * np.arange(probability.size) + n % 2) / n
    result = averages[["chi", "settled"]].isel(n=0, threshold=0).assign_coords(n=n, displacement=m)
    result["probability"] = result["probability_sem"] = "displacement", probability
    gaussian = 2 * norm.pdf(m, scale=n**-0.5)
    np.testing.assert_allclose(plot.distribution(result).lines[0].get_ydata(), gaussian, atol=0.05)


def test_coarse_bins_make_no_sawtooth(averages):
    """All 501 values of the surplus are equally likely here, and each of the hundred bins holds from four to six."""
    probability = np.histogram(np.abs(np.arange(-500, 501, 2)), np.linspace(0, 500, 101))[0] / 501
    result = averages[["chi", "settled"]].isel(n=0, threshold=0).assign_coords(n=500)
    result = result.assign_coords(displacement=(np.arange(100) + 0.5) / 100)
    result["probability"] = result["probability_sem"] = "displacement", probability
    np.testing.assert_allclose(plot.distribution(result).lines[0].get_ydata(), 500 / 501)


def test_temperatures_get_a_curve_for_each_urn_and_no_theory():
    result = sweep(Billiard(40), {"threshold": [1, 2]}, speeds="maxwell", backend="reference", **RUN)
    assert legend(plot.sweep(result)) == ["mean of 3, 95% interval"]
    with pytest.warns(UserWarning, match="speed 1"):
        plot.sweep(result, theory="paper")
    ax = plot.sweep(result, observable="temperature")
    assert legend(ax) == ["left urn", "right urn"]
    expected = result.temperature.sel(urn=1).mean("realization")
    np.testing.assert_allclose(ax.containers[1].lines[0].get_ydata().astype(float), expected)
    left, _ = legend(plot.distribution(result.sel(threshold=1), observable="energy"))
    assert left == f"left urn: mean {result.energy[0, :, 0].mean():.4g}"
