"""Every engine reproduces the results of the paper's own program."""

import csv
import dataclasses
import json
import math

import numpy as np
import pytest
from support import DATA, simulate, states

import gpusim

RUNS = [run for name in ("", "battery-") for run in json.loads((DATA / f"{name}trajectories.json").read_text())]
ROWS = [
    {name: float(value) for name, value in row.items()}
    for name in ("", "battery-")
    for row in csv.DictReader((DATA / f"{name}ensembles.csv").read_text().split())
]


def model_of(values):
    kind = gpusim.Battery if "second_width" in values else gpusim.Billiard
    return kind(**{field.name: values[field.name] for field in dataclasses.fields(kind)})


@pytest.mark.parametrize("run", RUNS, ids=lambda run: str(run["model"]))
def test_trajectories(run, backend):
    model, start, t_end = model_of(run["model"]), np.array([run["start"]]), run["t_end"]
    result = simulate(model, t_burn=0, t_end=t_end, backend=backend, start=start, snapshots=[t_end], counts=True)
    np.testing.assert_allclose(states(result)[0, 0], run["end"], rtol=0, atol=1e-6)
    for name in run.keys() & {"crossings", "second_crossings"}:
        assert result[name][0, -1] == run[name]
    assert result.imbalance.item() == pytest.approx(run["imbalance"], abs=1e-8)
    np.testing.assert_array_equal(states(gpusim.trajectory(model, start[0], [t_end], backend)), states(result)[0])


def compare(row, backend, runs, **more):
    model = model_of(row)
    result = simulate(model, runs, row["t_burn"], row["t_end"], row["chi0"], backend=backend, **more)
    for name in (name for name in result.data_vars if f"{name}_sem" in row):
        error = row[f"{name}_sem"] * math.sqrt(1 + row["runs"] / runs)  # ours scatter as theirs do
        assert abs(result[name].mean() - row[name]) < 4 * error, name
    return result


@pytest.mark.parametrize("row", ROWS, ids=range(len(ROWS)))
def test_ensembles(row):
    compare(row, "cpu", int(4 * row["runs"]))


@pytest.mark.parametrize("row", [ROWS[0], ROWS[-1]], ids=["billiard", "battery"])
def test_small_ensembles_on_each_engine(row, backend):
    compare(row, backend, 8)


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS, ids=range(len(ROWS)))
def test_whole_ensembles_on_the_reference_engine(row):
    result = compare(row, "reference", int(row["runs"]))
    assert "event_rate" not in row or (
        abs(result.event_rate.mean() - row["event_rate"])
        < 4 * math.sqrt(2 / row["runs"]) * result.event_rate.std(ddof=1) + 0.005
    )


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS, ids=range(len(ROWS)))
def test_ensembles_in_mixed_precision(row):
    compare(row, "cpu", int(10 * row["runs"]), precision="mixed")


@pytest.mark.slow
def test_the_papers_run_by_its_own_clock():
    by_events = simulate(gpusim.Billiard(), 16, backend="reference", events_burn=5e6, events_end=6e6)
    stepped = simulate(gpusim.Billiard(), 400, 7000, 8400)
    assert 7000 < by_events.window_start.mean() < 7400
    assert abs(by_events.chi.mean() - stepped.chi.mean()) < 4 * stepped.chi.std() * math.sqrt(1 / 16 + 1 / 400)
