"""Tables of any shape: against other programs, exact results and themselves."""

import dataclasses
import json
import math
import warnings

import numpy as np
import pytest
import xarray as xr
from support import DATA, assert_mean, assert_same, cli, simulate, states, stopped, sweep

import gpusim
from gpusim import Battery, Billiard, Table, Urn, lorentz_array, plot, theory
from gpusim._billiard.cpu.engine import CpuBatch
from gpusim._billiard.shapes import cpu_grid, walls
from gpusim._plan.plan import Plan
from gpusim._run.compute import compute

CASES = {case["name"]: case for case in json.loads((DATA / "tables.json").read_text())}
AUTHORS = [run for name in ("", "battery-") for run in json.loads((DATA / f"{name}trajectories.json").read_text())]
PRECISIONS = pytest.mark.parametrize("precision", ["double", "mixed"])
SQUARE, HEXAGON = Urn.polygon(4, area=3.13), Urn.polygon(6, area=3.13)
LORENTZ = Table(200, 3, Urn.stadium(), 0.3, 1, 0.3, 1, Urn.polygon(30), 1, lorentz_array(0.3, 1, 0.02, 5))


def table(values):
    return Table(**{name: Urn(**value) if name.endswith("urn") else value for name, value in values.items()})


def free_rate(model):
    return 2 * model.n * model.width / (math.pi * (2 * theory.urn_area(model) + model.width * model.length))


def followed(model, run, backend, tolerance):
    t_end = run["t_end"]
    result = simulate(model, t_burn=0, t_end=t_end, backend=backend, start=[run["start"]], snapshots=t_end, counts=True)
    np.testing.assert_allclose(states(result)[0, 0], run["end"], rtol=0, atol=tolerance)
    for name in run.keys() & {"crossings", "reversals", "second_crossings"}:
        assert result[name][0, -1] == run[name], name


@pytest.mark.parametrize("name", CASES)
def test_the_trajectories_of_another_program(name, backend):
    followed(table((run := CASES[name]["trajectory"])["model"]), run, backend, 1e-4)


@pytest.mark.parametrize("run", AUTHORS, ids=range(len(AUTHORS)))
def test_the_authors_circles_as_two_arcs(run, backend):
    values = dict(run["model"])
    followed(Table(urn=Urn.circle(values.pop("radius")), **values), run, backend, 1e-6)


@PRECISIONS
@pytest.mark.parametrize("name", CASES)
def test_the_ensembles_of_another_program(name, precision):
    row = CASES[name]["ensemble"]
    result = simulate(table(row["model"]), 100, row["t_burn"], row["t_end"], row["chi0"], precision=precision)
    for observable, (mean, error) in row["means"].items():
        assert_mean(result[observable], mean, error)


@PRECISIONS
@pytest.mark.parametrize("t_end", [3000, pytest.param(10**5, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "urn",
    [Urn.stadium(), Urn([(0, -1), (2.3, -0.4), (0, 1.2)]), pytest.param(Urn.polygon(3, 1.5), marks=pytest.mark.slow)],
    ids=["stadium", "triangle", "equilateral"],
)
def test_the_free_gas_has_the_exact_crossing_rate(urn, t_end, precision):
    model = Table(500, 500, urn)
    rate = simulate(model, 160 if t_end > 3000 else 16, t_end / 10, t_end, 0, precision=precision).crossing_rate
    ratio = rate / free_rate(model)
    print(f"over the exact rate: {ratio.mean():.5f} +- {ratio.std() / ratio.size**0.5:.5f}")
    assert_mean(ratio, 1)
    assert t_end == 3000 or abs(ratio.mean() - 1) < 0.002


@pytest.mark.parametrize(
    ("model", "t_end", "said"),
    [
        (Table(urn=HEXAGON), 2e5, "straight walls"),
        (Table(urn=Urn.stadium(), left_urn=SQUARE), 2e5, "straight walls"),
        (Table(urn=Urn.circle(), width=0.01), 2e4, "narrow a mouth"),
        (Table(urn=HEXAGON), 5e4, None),
        (Table(urn=HEXAGON.scaled(313), width=5), 2e5, None),
        (Table(urn=Urn(HEXAGON.outline, [(0, 0, 0.2)]), width=0.01), 1e7, None),
        (Table(urn=Urn.stadium()), 1e7, None),
    ],
)
def test_mixed_precision_says_where_it_can_drift(model, t_end, said):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Plan(model, realizations=1, t_burn=0, t_end=t_end, precision="double")
        assert not caught
        Plan(model, realizations=1, t_burn=0, t_end=t_end, precision="mixed")
    assert {said in str(each.message) for each in caught} == {True} if said else not caught


@pytest.mark.slow
def test_the_drift_of_mixed_precision_in_triangles():
    for corners in ([(0, -1), (2.3, -0.4), (0, 1.2)], [(0, -1.1), (2.13, 0.17), (0, 1.37)]):
        model = Table(500, 500, Urn(corners))
        with pytest.warns(UserWarning, match="rounding adds up"):
            rate = simulate(model, 16, 9e5, 1e6, 0, precision="mixed").crossing_rate
        excess = rate / free_rate(model) - 1
        print(f"at t = 1e6, above the exact rate by {excess.mean():.4f} +- {excess.std() / excess.size**0.5:.4f}")
        assert abs(excess.mean()) < 0.02


@PRECISIONS
def test_steps_cells_and_pauses_change_no_bit(here, monkeypatch, precision):
    run = {"realizations": 2, "t_end": 150, "snapshots": [7, 150], "counts": True, "precision": precision, "seed": 1}
    expected = simulate(LORENTZ, **run)
    assert_same(simulate(LORENTZ, **run | {"dt": 0.037}), expected)
    assert_same(simulate(LORENTZ, **run | {"snapshots": None}).chi, expected.chi)
    np.testing.assert_array_equal((expected.x[:, -1] < 0).sum("particle"), expected.n_left[:, -1])
    monkeypatch.setattr(cpu_grid, "SIDES", [3.7])
    monkeypatch.setattr(CpuBatch.advance, "__defaults__", (2000.0,))
    monkeypatch.setattr("gpusim._storage.checkpoint.WORK_UNIT_SECONDS", 0)
    assert stopped(LORENTZ, after=3, out="r.nc", **run) == 0
    assert_same(simulate(LORENTZ, out="r.nc", **run), expected)
    small = table(CASES["L with a disc"]["trajectory"]["model"])
    expected = simulate(small, **run)
    monkeypatch.setattr(walls, "FEW_SEGMENTS", 0)
    monkeypatch.setattr(cpu_grid, "SIDES", [0.5])
    assert_same(simulate(small, **run), expected)


@pytest.mark.parametrize("way", [{}, {"precision": "mixed"}, {"gate": "sampled", "dt": 0.21}], ids=str)
def test_the_kernels_equal_the_cpu_engine(kernel, way):
    run = {"realizations": 1, "t_end": 25, "chi0": 0.02, "snapshots": [3, 25], "counts": True} | way
    for model in (LORENTZ, *(table(case["ensemble"]["model"]) for case in CASES.values())):
        assert_same(*(simulate(model, backend=name, **run) for name in (kernel, "cpu")))
    grid = {"urn": {"a": SQUARE, "b": Urn.stadium()}, "second_width": [0, 1.2]}
    assert_same(*(sweep(Table(700, 5), grid, backend=name, **run) for name in (kernel, "cpu")))


@pytest.mark.parametrize("way", [{}, {"gate": "sampled", "dt": 0.21}], ids=str)
def test_the_reference_engine_agrees(way):
    model = Table(80, 2, Urn.polygon(5), 0.6, 0.9, 0.4, 0.3, Urn.rectangle(1, 2), 0)
    stepped, reference = (simulate(model, 2, 5, 30, backend=name, counts=True, **way) for name in ("cpu", "reference"))
    xr.testing.assert_allclose(reference[list(stepped)], stepped, atol=1e-8)


def test_a_start_is_uniform_in_what_is_free():
    model = Table(40_000, 1, Urn([(0, -1), (2, -1), (2, 1), (0, 1)], [(1.5, 0.5, 0.4)]), second_width=0.2)
    x, y, vx, vy = gpusim.initial_state(model, 1, seed=1).T
    assert x.min() > 0.25 and x.max() < 2.25 and np.hypot(x - 1.75, y - 0.5).min() > 0.4
    assert_mean(x < 1.25, 2 / (4 - 0.16 * math.pi))
    assert_mean(np.cos(4 * np.arctan2(vy, vx)), 0)


def test_a_sweep_over_shapes(here):
    run, urns = {"realizations": 2, "t_end": 30, "seed": 1}, {"=square $": SQUARE, "hexagon": HEXAGON}
    result = sweep(Table(100, 1), {"urn": urns}, out="r.csv", **run)
    assert result.urn.values.tolist() == list(urns) and "\n0,'=square $," in (here / "r.csv").read_text()
    point = xr.load_dataset("r.csv.nc").sel(urn="hexagon")
    model = Table(100, 1, point.urn_shape.item())
    assert (
        model.urn == HEXAGON
        and simulate(model, **run | {"seed": int(point.point_seed)}).chi.values.tolist() == point.chi.values.tolist()
    )
    ax = plot.sweep(result)
    ax.figure.canvas.draw()
    assert [label.get_text() for label in ax.get_xticklabels()] == [r"=square \$", "hexagon"]
    assert [line.get_label() for line in ax.lines[-2:]] == ["the paper's theory", "queue model"]
    assert "urn = hexagon" in plot.history(point).get_title()
    assert compute(Table(100, 1), {"urn": urns | {"round": Urn.circle()}}, out="r.csv", **run).computed == 2
    assert cli("plot", "r.csv", "--select", "urn=round").status == 0


def test_files_hold_the_whole_shape(here):
    simulate(LORENTZ, 2, t_end=9, snapshots=[8, 9], out="r.nc")
    stored = xr.load_dataset("r.nc")
    assert Table(**{field.name: stored.attrs[field.name] for field in dataclasses.fields(Table)}) == LORENTZ
    assert plot.density(stored) and plot.table(stored) and plot.animation(stored)._repr_html_()
    with pytest.raises(ValueError, match=r"other settings \(urn"):
        simulate(dataclasses.replace(LORENTZ, urn=SQUARE), 2, t_end=9, snapshots=[8, 9], out="r.nc")
    joined = xr.concat([simulate(Table(9, urn=urn), 2, t_end=9, snapshots=9) for urn in (SQUARE, HEXAGON)], "run")
    with pytest.raises(ValueError, match="lost its urn"):
        plot.table(joined.isel(run=1))


def test_commands_and_study_files(here):
    words = (
        "table",
        "-N",
        50,
        "--urn",
        "polygon(4, area=3.13)",
        "--t-end=9",
        "--realizations=2",
        "--seed=1",
        "-o",
        "a.nc",
    )
    assert cli(*words).status == 0
    assert_same(xr.load_dataset("a.nc"), simulate(Table(50, urn=SQUARE), 2, t_end=9))
    (here / "s.toml").write_text(
        '[model]\nn = 50\nsecond_width = 0.3\nsecond_discs = "lorentz_array(0.3, 1, 0.1)"\n[run]\nrealizations = 1\n'
        't_end = 9\n[grid.urn]\nSquare = "polygon(4)"\nbent = { outline = [[0, -1], [2, -1, 0.3], [2, 1], [0, 1]] }'
    )
    assert "Square, bent" in cli("sweep", "s.toml", "-o", "s.nc").out
    assert "kinetic theory does not apply" in cli("theory", "--urn=stadium").out
    assert cli("animate", "--urn=stadium", "--frames=2").status == 0
    assert "polygon(6, area=3)" in cli("table", "--urn=hexagon").err


def test_the_theories_take_its_area():
    for leak in ("paper", "queue"):
        assert theory.mass_displacement(Table(), leak) == pytest.approx(theory.mass_displacement(Billiard(), leak))
        assert theory.critical_value(Table(), "width", leak) == pytest.approx(
            theory.critical_value(Billiard(), "width", leak)
        )
        assert theory.current(Table(width=0.3, length=1, second_width=0.02), leak) == pytest.approx(
            theory.current(Battery(), leak)
        )
    assert simulate(Table(), 1, t_burn=0).t_end == simulate(Billiard(), 1, t_burn=0).t_end
    for model, leak in ((Table(), "kinetic"), (Table(left_threshold=3), "paper"), (LORENTZ, "queue")):
        with pytest.raises(ValueError, match="no meaning"):
            theory.mass_displacement(model, leak)


@pytest.mark.slow
def test_splitting_agrees_with_counting():
    model, settings = Table(300, 4, HEXAGON), {"marks": (0.15, 0.6), "seed": 1, "rtol": 0.25, "progress": False}
    split, direct = (gpusim.switching(model, method=method, **settings).lifetime for method in ("split", "direct"))
    assert (
        abs(np.log(split[:, 0] / direct[:, 0])) < 3 * np.hypot(split[:, 1] / split[:, 0], direct[:, 1] / direct[:, 0])
    ).all()


@pytest.mark.slow
def test_its_replicas_on_a_gpu_equal_those_on_the_cpu(cupy):
    scheme = gpusim._billiard.schemes.scheme_for(LORENTZ, precision="mixed")
    assert scheme.on_gpu(gpusim._base.devices._opened(0), replicas=True).replica_pool  # its trial compares them
