"""Outlines and discs as users give them: far away, nearly flat, misplaced, in heaps, in frames and in files."""

import json
import math
import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from support import sem, simulate

import gpusim
from gpusim import Table, Urn, lorentz_array, plot, theory
from gpusim._billiard.shapes import areas, fit, walls
from gpusim._pictures import density

BOX = [(0, -1), (2, -1), (2, 1), (0, 1)]
MANUALS_URN = Urn([(0, -0.6), (2.2, -0.6, 0.3), (2.2, 1.6), (0, 0.5)], [(1.5, 0.05, 0.3)])
C_SHAPE = [(0, -1), (2, -1), (2, 1), (0, 1), (0, 0.1), (0.4, 0.1), (0.4, 0.6), (1.4, 0.6), (1.4, -0.6), (0.4, -0.6)]
C_SHAPE += [(0.4, -0.1), (0, -0.1)]
BULGES = [0, 0, 1e-7, -1e-7, 1e-6, -3e-6, 2e-5, -1e-4, 1e-3, 0.15, -0.15]


def shifted(urn, dx, dy=0):
    outline = [(x + dx, y + dy, bulge) for x, y, bulge in urn.outline]
    return Urn(outline, [(x + dx, y + dy, radius) for x, y, radius in urn.discs])


def accepted(make, *arguments, **keywords):
    """Return what is made, with or without warnings. Hypothesis tries again if it is refused."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return make(*arguments, **keywords)
    except ValueError:
        assume(False)


@st.composite
def urns(draw, farthest_disc=1.0):
    """An outline about the unit circle, with nearly flat arcs among others, and discs that may lie outside."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    count = draw(st.integers(4, 9))
    angles = (np.arange(count) + rng.uniform(0, 0.6, count)) * math.tau / count
    radii = rng.uniform(0.8, 1, count)
    outline = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), rng.choice(BULGES, count)])
    discs = rng.uniform([-0.3, -0.6, 0.03], [farthest_disc, 0.6, 0.25], (draw(st.integers(0, 3)), 3))
    return accepted(Urn, outline, discs)


@st.composite
def circuits(draw):
    """The arguments of a free gas in two different urns, with discs strewn in and about the second channel."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    second_discs = rng.uniform([-1, -0.4, 0.03], [2, 0.4, 0.2], (draw(st.integers(0, 2)), 3))
    return {"urn": draw(urns(1.7)), "left_urn": draw(urns(1.7)), "second_discs": second_discs}


def on_boundary(y):
    return Urn(BOX, [(2.5, y, 0.2)])


@settings(max_examples=12)
@given(circuits())
@example({"urn": on_boundary(0), "left_urn": Urn(BOX)})
@example({"urn": on_boundary(0.2), "left_urn": on_boundary(-0.2)})
@example({"urn": on_boundary(0.2), "left_urn": Urn(Urn.polygon(4).outline, [(0.5**0.5 + 0.5, 0.2, 0.2)])})
def test_the_free_gas_has_no_current_on_any_accepted_table(shapes):
    model = accepted(Table, 200, 200, length=2, second_width=0.5, **shapes)
    current = simulate(model, 16, 200, 500, 0).current
    assert abs(current.mean()) <= 5 * sem(current)


@settings(max_examples=25)
@given(urns(), st.sampled_from([-3e8, -1e5, 17.3, 1e3, 2e4, 1e6, 1e7]))
@example(MANUALS_URN, 1e7)
def test_no_area_changes_when_the_outline_is_shifted(urn, shift):
    channels = {"width": 0.3, "length": 2, "second_width": 0.3}
    model = accepted(Table, urn=urn, **channels)
    with warnings.catch_warnings(action="ignore"):
        far_model = Table(urn=shifted(urn, shift), **channels)
    rounding = 1e-9 + 20 * math.ulp(shift)
    assert theory.urn_area(far_model) == pytest.approx(theory.urn_area(model), abs=rounding)
    assert far_model._free_area == pytest.approx(model._free_area, abs=2 * rounding)
    assert shifted(urn, shift, shift).area == pytest.approx(urn.area, abs=rounding)


@settings(max_examples=20)
@given(urns())
@example(Urn([(0, -1), (3, -1), (2, 1), (0.1, 1, 1e-7)]))
def test_a_nearly_flat_arc_has_nearly_the_area_of_a_segment(urn):
    straightened = Urn([(x, y, bulge if abs(bulge) > 0.01 else 0) for x, y, bulge in urn.outline], urn.discs)
    changed = sum(abs(bulge) for _, _, bulge in urn.outline if abs(bulge) < 0.01)
    for second_width in (0, 0.3):
        expected = theory.urn_area(accepted(Table, urn=straightened, length=9, second_width=second_width))
        with warnings.catch_warnings(action="ignore"):
            model = Table(urn=urn, length=9, second_width=second_width)
        assert theory.urn_area(model) == pytest.approx(expected, abs=1e-9 + 2 * changed)


@pytest.mark.parametrize("bulge", [1e-7, -1e-7, 1e-6, 1e-5])
def test_a_narrow_mouth_in_a_nearly_flat_arc_lets_everybody_in(bulge):
    model = Table(2000, 2000, Urn([*BOX[:3], (0, 1, bulge)], [(1.2, 0.2, 0.4)]), width=0.004)
    rate = simulate(model, 8, 10, 200, 0).crossing_rate
    assert abs(rate.mean() - 2 * model.n * model.width / (math.pi * model._free_area)) < 4 * sem(rate)


def test_one_nearly_flat_arc_among_many_edges_keeps_the_cells_small():
    corners = [*Urn.polygon(400).outline[:300], (-0.5, 1, 1e-7), (-1, 0.5, 0)]
    chamber = Table(urn=Urn(corners), length=2)._chambers[1]
    assert len(walls.walls_of(chamber, 1, "double", 1).hints) < 3 * len(corners)


def test_a_nearly_flat_arc_hides_no_crossing():
    with pytest.raises(ValueError, match="crosses"):
        Urn([(0, -1, -1.5), (2, -1, 1e-7), (2, 1), (0, 1, 1e-7)])


@pytest.mark.parametrize(
    ("text", "shapes"),
    [
        (r"urn.discs\[0\].*periodic boundary", {"urn": on_boundary(0), "left_urn": BOX}),
        (r"left_urn.discs\[0\].*periodic boundary", {"urn": BOX, "left_urn": on_boundary(0.4)}),
        (r"second_discs\[0\].*reaches into urn", {"urn": BOX, "second_discs": [(-1, 0, 0.8)]}),
        (r"second_discs\[0\].*reaches into left_urn", {"urn": BOX, "left_urn": BOX, "second_discs": [(2, 0, 0.1)]}),
        (r"second_discs\[0\].*reaches into urn", {"urn": BOX, "second_discs": [(-2.05, 0, 0.1)]}),
        (r"second_discs\[\d\].*second_length", {"second_discs": lorentz_array(0.5, 2.6, 0.05)}),
    ],
)
def test_a_disc_that_would_give_wrong_physics_is_refused(text, shapes):
    with pytest.raises(ValueError, match=text):
        Table(second_width=0.5, **shapes)


@pytest.mark.parametrize(
    ("text", "shapes"),
    [
        (r"urn.discs\[0\].*outside the urn, and is ignored", {"urn": Urn(BOX, [(-0.3, 0, 0.26)])}),
        (r"left_urn.discs\[1\].*like 1 more.*ignored", {"left_urn": Urn(BOX, [(1, 0, 0.2), (5, 5, 1), (9, 0, 1)])}),
        ("gated channel, where it is ignored", {"urn": Urn(BOX, [(-0.3, 0.6, 0.4)])}),
        ("belong in second_discs", {"urn": on_boundary(0), "second_width": 0.5}),
        (r"second_discs\[0\].*ignored", {"second_width": 0.2, "second_discs": [(0.5, 0.3, 0.1)]}),
        (r"second_discs\[0\].*ignored", {"second_width": 0.2, "second_discs": [(9, 0, 0.1)]}),
        ("mouth fills in a hollow of urn, whose area goes from 2.72 to 4", {"urn": C_SHAPE}),
        ("outer mouth fills in", {"urn": [(-x, y) for x, y in C_SHAPE], "second_width": 0.5}),
        ("removes a large part", {"urn": [*BOX, (0, 0.2), (-4, 0.2), (-4, -0.2), (0, -0.2)]}),
    ],
)
def test_what_is_ignored_or_filled_in_gets_a_warning(text, shapes):
    with pytest.warns(UserWarning, match=text):
        Table(length=2, **shapes)


@pytest.mark.filterwarnings("error")
def test_ordinary_tables_get_no_warning():
    for urn in (Urn.circle(), Urn.stadium(), Urn.polygon(3, 1.5), Urn.polygon(4, turn=math.pi / 4), MANUALS_URN):
        for width in (0.01, 0.3, 0.9):
            Table(urn=urn, width=width, length=2, second_width=width / 2)
    Table(width=1.99)
    Table(urn=C_SHAPE, width=0.1, length=4)
    Table(second_width=0.3, second_length=2.6, second_discs=lorentz_array(0.3, 2.6, 0.135))


@pytest.mark.filterwarnings("ignore:urn.discs")
def test_a_disc_without_effect_is_not_drawn_and_one_in_the_channel_has_no_theory():
    model = Table(urn=Urn(BOX, [(-0.3, 0, 0.26), (1, 0, 0.2)]), length=2)
    assert model._drawing().discs.tolist() == [[-2, 0, 0.2], [2, 0, 0.2]]
    with pytest.raises(ValueError, match="no meaning"):
        theory.current(Table(urn=on_boundary(0), second_width=0.5))


def test_a_large_disc_is_drawn_in_its_own_urn_only():
    model = Table(urn=Urn(BOX, [(1, 20.6, 20)]), left_urn=BOX)
    free = density.free_areas(model._drawing(), np.linspace(-3, 3, 61), np.array([-1, 1]))
    assert free.sum() == pytest.approx(model._free_area, rel=1e-4)


def test_a_stored_result_of_a_refused_table_still_opens(here, monkeypatch):
    shapes = {"urn": on_boundary(0), "left_urn": BOX, "second_discs": [(-1, 0, 0.5)]}
    with monkeypatch.context() as patch:
        patch.setattr(fit, "check_fit", lambda *_: None)
        simulate(Table(50, 2, second_width=0.5, **shapes), 2, 1, 9, snapshots=[8, 9], samples=5, out="old.nc")
    stored = xr.load_dataset("old.nc")
    assert plot.table(stored) and plot.density(stored) and plot.history(stored)
    assert "chi" in gpusim.summarize(stored)


@pytest.mark.parametrize("rounded", [np.float32, lambda x: float(f"{x:.6g}"), lambda x: float(f"{x:.6f}")])
def test_a_corner_may_be_repeated_inexactly(rounded):
    for turn in np.linspace(0, 6, 25):
        urn = shifted(Urn.polygon(5, turn=turn), 3)
        corners = [corner[:2] for corner in urn.outline]
        repeats = [tuple(map(rounded, corner)) for corner in corners]
        assert Urn([*corners, repeats[0]]).area == pytest.approx(urn.area, rel=2e-5)
        doubled = [corner for pair in zip(repeats, corners, strict=True) for corner in pair]
        assert Urn(doubled).area == pytest.approx(urn.area, rel=2e-5)


def test_a_heap_of_discs_needs_few_intersections(monkeypatch):
    rng = np.random.default_rng(1)
    discs = rng.uniform([0.8, -0.2, 0.4], [1.5, 0.2, 0.6], (300, 3))
    calls, intersections = [], areas.intersections
    monkeypatch.setattr(areas, "intersections", lambda *arguments: calls.append(1) or intersections(*arguments))
    area = Urn(BOX, discs).area
    assert len(calls) < 2 * len(discs)
    x, y = rng.uniform([0, -1], [2, 1], (40_000, 2)).T
    is_free = np.all([np.hypot(x - a, y - b) > radius for a, b, radius in discs], axis=0)
    assert abs(4 * is_free.mean() - area) < 4 * sem(4 * is_free)


def test_discs_that_differ_by_rounding_count_once():
    assert Urn(BOX, [(1, 0.1 + 0.2, 0.5), (1, 0.3, 0.5)]).area == pytest.approx(4 - math.pi / 4)


@pytest.mark.parametrize("arguments", [(1e-300, 1e300, 1e-301), (1, 1e308, 0.1), (1e-323, 1, 5e-324)])
def test_a_huge_lorentz_array_is_refused(arguments):
    with pytest.raises(ValueError, match=r"limit|close the channel"):
        lorentz_array(*arguments)


def test_columns_are_read_by_name():
    outline = pd.DataFrame(MANUALS_URN.outline, columns=["x", "y", "bulge"])[["bulge", "y", "x"]]
    discs = pd.DataFrame({"radius": [0.3], "Y": [0.05], "x": [1.5]})
    assert Urn(outline, discs) == MANUALS_URN
    assert Urn(pd.DataFrame(BOX), discs[:0]) == Table(urn=pd.DataFrame(BOX, columns=["x", "y"])[["y", "x"]]).urn
    assert Table(urn={"y": [-1, -1, 1, 1], "x": [0, 2, 2, 0]}).urn == Urn(BOX)
    model = Table(second_width=0.3, second_discs=pd.DataFrame({"r": [0.1], "s": [0.5], "y": [0]}))
    assert model.second_discs == ((0.5, 0, 0.1),)


def test_an_outline_comes_from_a_geometry():
    with_heights = [(x, y, 0.5) for x, y in [*BOX, BOX[0]]]
    polygon = {"type": "Polygon", "coordinates": [with_heights]}
    collection = {"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": polygon}]}
    for geometry in (polygon, collection, {"type": "MultiPolygon", "coordinates": [[BOX]]}):
        shape = SimpleNamespace(__geo_interface__=geometry)
        assert Urn(shape) == Table(urn=shape).urn == Table(urn=json.dumps(geometry)).urn == Urn(BOX)
    for text, geometry in {
        "holes": {"type": "Polygon", "coordinates": [BOX, BOX]},
        "2 parts": {"type": "MultiPolygon", "coordinates": [[BOX], [BOX]]},
        "must be a polygon": {"type": "Point", "coordinates": (0, 0)},
        "no valid": {"type": "Polygon"},
    }.items():
        with pytest.raises(ValueError, match=text):
            Urn(geometry)


def test_shapes_come_from_files(here):
    (here / "urn.csv").write_text("\ufeffMy urn\ny;x;bulge\n-0,6;0;\n\n-0,6;2,2;0,3\n1,6;2,2;0\n0,5;0;0\n", "utf-8")
    (here / "discs.txt").write_text("1.5 0.05 0.3\n")
    assert Urn("urn.csv", here / "discs.txt") == Urn(here / "urn.csv", "discs.txt") == MANUALS_URN
    assert Table(urn="urn.csv").urn == Table(urn=here / "urn.csv").urn == Urn(MANUALS_URN.outline)
    with pytest.raises(ValueError, match=r"missing\.csv"):
        Urn("missing.csv")
