"""Starts and shapes in files and data frames, labels with control characters, and what the commands make of them."""

import csv
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import cli, simulate, states

import gpusim
from gpusim import Billiard, Ehrenfest, Table, Urn
from gpusim._cli.study.study import Study

MODEL = Billiard(n=30, threshold=2)
FLAGS = ["-N", 30, "-T", 2, "--t-end", 20, "--backend", "cpu", "--seed", 1]
NAMES = ["x", "y", "vx", "vy"]
CORNERS = [(0, -1, 0), (2.5, -0.8, 0.25), (2, 1, 0), (0, 1, 0)]
CORNERS_CSV = "\ufeffMy urn\n\ny;x;bulge\n-1;0;\n-0,8;2,5;0,25\n;;\n1;2;\n1;0;\n"


def imbalance(start):
    return simulate(MODEL, start=start, t_end=20).imbalance


def test_a_frame_as_a_start_is_read_by_name():
    start = gpusim.initial_state(MODEL, seed=3)
    frame = pd.DataFrame(start, columns=NAMES)
    assert imbalance(frame[["x", "y", "vy", "vx"]]) == imbalance(start) != imbalance(start[:, [0, 1, 3, 2]])
    with pytest.raises(ValueError, match="no column vy"):
        imbalance(frame.rename(columns={"vy": "speed"}))


def test_the_frame_of_a_result_keeps_its_realizations():
    first = simulate(MODEL, range(4, 7), t_end=5, snapshots=[2, 5])
    shuffled = first[NAMES].sel(snapshot=5).to_dataframe().sort_values("x")
    xr.testing.assert_equal(imbalance(shuffled), imbalance(first))
    with pytest.raises(ValueError, match="several values of snapshot"):
        imbalance(first[NAMES].to_dataframe())
    with pytest.raises(ValueError, match=r"30 rows of realization .*, but 29"):
        imbalance(shuffled[1:])
    with pytest.raises(ValueError, match="particle 0 twice"):
        imbalance(pd.concat([shuffled, shuffled]))


@pytest.mark.parametrize("name", ["gas.csv", "gas.txt", "named.npz", "one.npz", "result.csv"])
def test_a_start_from_a_file(here, name):
    first = simulate(MODEL, 1, t_end=5, snapshots=[5], out="result.csv")
    start = states(first)[0, 0]
    pd.DataFrame(start, columns=NAMES)[NAMES[::-1]].to_csv("gas.csv", sep=";", decimal=",", encoding="utf-8-sig")
    np.savetxt("gas.txt", start[:, ::-1], header="vy vx y x")
    np.savez("named.npz", **dict(zip(NAMES, start.T, strict=True)))
    np.savez("one.npz", start)
    found = json.loads(cli("run", *FLAGS, "--start", name, "--json").out)
    assert found["imbalance"]["mean"] == imbalance(start).item()


def test_a_start_of_the_ehrenfest_urn_from_a_file(here):
    (here / "left.csv").write_text("n_left\n3\n200\n")
    assert cli("ehrenfest", "--start=left.csv", "--t-end=10", "--out=r.nc").status == 0
    assert xr.load_dataset("r.nc").n_left[:, 0].values.tolist() == [3, 200]
    assert simulate(Ehrenfest(), start=pd.DataFrame({"n_left": [7]}), t_end=10).n_left[0, 0] == 7


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["run", "--start", "lost.csv"], "lost.csv cannot be read"),
        (["run", "--start", "broken.npz"], "broken.npz is damaged"),
        (["run", "--start", "urn.csv"], "no column vx"),
        (["run", "--snapshots", "1,5, 20"], "commas within"),
        (["table", "--urn", "lost.csv"], "lost.csv cannot be read"),
        (["table", "--urn", "hexagon"], "polygon(6"),
        (["table", "--urn", "[[0, -1], [2, -0,8], [2, 1]]"], "commas within"),
    ],
)
def test_a_faulty_file_gets_one_line(here, words, said):
    (here / "broken.npz").write_bytes(b"PK\x03\x04")
    (here / "urn.csv").write_text(CORNERS_CSV, "utf-8")
    ran = cli(*words)
    assert ran.status == 2 and ran.err.count("\n") == 1 and said in ran.err


def test_shapes_from_files(here):
    (here / "in").mkdir()
    (here / "in/urn.csv").write_text(CORNERS_CSV, "utf-8")
    (here / "in/urn.json").write_text(json.dumps(CORNERS))
    (here / "in/discs.txt").write_text("radius x y\n0.2 1 0.5\n")
    for name in ("in/urn.csv", "in/urn.json"):
        found = json.loads(cli("theory", "--urn", name, "--json").out)
        assert found["urn_area"] == gpusim.theory.urn_area(Table(urn=Urn(CORNERS)))

    (here / "in/study.toml").write_text(
        '[model]\nn = 10\nleft_urn = "urn.csv"\n[run]\nrealizations = 1\nt_end = 1\nbackend = "reference"\n'
        '[grid.urn]\nplain = "urn.csv"\nwith_discs = { outline = "urn.csv", discs = "discs.txt" }\nround = "circle"'
    )
    study = Study(here / "in/study.toml")
    assert study.model.left_urn == Urn(CORNERS)
    urns = [Table(urn=urn).urn for urn in study.grid["urn"].values()]
    assert urns == [Urn(CORNERS), Urn(CORNERS, [(1, 0.5, 0.2)]), Urn.circle()]


def test_a_label_that_netcdf_cannot_hold_costs_no_run(here):
    grid = {"urn": {"a\0b": "circle", "c\udc80": "rectangle"}}
    gpusim.sweep(Table(5), grid, realizations=1, t_end=1, backend="reference", out="r.nc", progress=False)
    assert xr.load_dataset("r.nc").urn.values.tolist() == [r"a\x00b", r"c\udc80"]


def test_control_characters_in_a_label_stay_text(here):
    (here / "study.toml").write_text(
        '[model]\nn = 10\n[run]\nrealizations = 1\nt_end = 1\nbackend = "reference"\n'
        '[grid.urn]\n"a\\rb\\n" = "circle"\n"\\u001b]0;title\\u0007" = "rectangle"'
    )
    ran = cli("sweep", "study.toml", "--out", "r.csv")
    refused = cli("plot", "r.csv", "--select", "urn=\x1b[2J")
    assert ran.status == 0 and r"a\rb\n, \x1b]0;title\x07" in ran.out and refused.status == 2
    assert (ran.out + ran.err + refused.err).replace("\n", "").isprintable()
    rows = list(csv.DictReader((here / "r.csv").read_text().splitlines()))
    assert [row["urn"] for row in rows] == [r"a\rb\n", r"\x1b]0;title\x07"]
    assert xr.load_dataset("r.csv.nc").urn[0] == "a\rb\n"
