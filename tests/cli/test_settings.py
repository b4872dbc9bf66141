"""Flags and study files for networks, speeds, the log of visits and passage times give the library's numbers."""

import json

import numpy as np
import pytest
import xarray as xr
from support import assert_same, cli, simulate, sweep

from gpusim import Billiard, Network, graphs

RUN = {"realizations": 3, "t_burn": 2, "t_end": 12, "backend": "reference"}
FLAGS = ["--realizations=3", "--t-burn=2", "--t-end=12", "--backend=reference", "--seed=1"]
RUN_SECTION = '[run]\nrealizations = 3\nt_burn = 2\nt_end = 12\nbackend = "reference"\nseed = 1\n'
SPEEDS = [0.5, 2.0, 1.25, 1.0]


def test_a_networks_report_has_each_urn_and_channel(here):
    (here / "graph.csv").write_text("source;target\n0;1\n1;2\n")
    words = ["network", "-N", 60, "-T", "[[3, 1], [0, 60]]", "--graph", "graph.csv", *FLAGS]
    expected = simulate(Network(60, [(3, 1), (0, 60)], graphs.chain(3)), **RUN)
    found = json.loads(cli(*words, "--json").out)
    for name in ("chi", "occupancy", "current"):
        assert found[name]["mean"] == pytest.approx(expected[name].mean("realization").values)
    printed = cli(*words).out
    assert "occupancy[2]" in printed and f"{expected.occupancy[:, 2].mean():.6g}" in printed


def test_of_many_urns_only_the_extremes_are_printed():
    printed = cli("network", "-N", 200, "--graph", "ring(20)", "--chi0", 1, *FLAGS).out
    assert "highest occupancy[19]" in printed and printed.count("occupancy") == 2


@pytest.mark.parametrize(
    ("words", "settings"),
    [
        (["--speeds=Maxwell", "--visits"], {"speeds": "maxwell", "visits": True}),
        (["--speeds=0.5,2,1.25,1"], {"speeds": SPEEDS}),
        (["--speeds=speeds.csv"], {"speeds": SPEEDS}),
        (["--speeds=speeds.npy"], {"speeds": SPEEDS}),
        (["--visits=crossings", "--particles=0,2:4"], {"visits": "crossings", "particles": [0, 2, 3]}),
        (["--target=2"], {"target": 2}),
    ],
)
def test_the_flags_of_a_run(here, words, settings):
    (here / "speeds.csv").write_text("particle;speed\n0;0,5\n1;2\n2;1,25\n3;1\n")
    np.save("speeds.npy", SPEEDS)
    ran = cli("run", "-N", 4, "-T", 1, *FLAGS, *words, "--json", "--out=r.nc")
    assert ran.status == 0 and ("temperature" in json.loads(ran.out)) == ("speeds" in settings)
    assert_same(xr.load_dataset("r.nc"), simulate(Billiard(4, 1), **RUN, **settings))


def test_a_target_that_is_not_reached_is_reported():
    assert "3 of the 3 realizations ended first" in cli("run", "-N", 100, *FLAGS, "--target=100").err


@pytest.mark.parametrize(
    ("text", "model", "grid", "settings"),
    [
        (
            'speeds = "Speeds.txt"\nvisits = true\nparticles = "1:3"\ntarget = 2\n'
            "[model]\nn = 4\n[grid]\nthreshold = [0, 1]",
            Billiard(4),
            {"threshold": [0, 1]},
            {"speeds": SPEEDS, "visits": True, "particles": [1, 2], "target": 2},
        ),
        (
            '[model]\nn = 30\n[grid.graph]\nring = "ring(3)"\npair = [[0, 1]]',
            Network(30),
            {"graph": {"ring": graphs.ring(3), "pair": [(0, 1)]}},
            {},
        ),
        (
            "[model]\nn = 30\ngraph = [[0, 1]]\n[grid.threshold]\neven = 2\nratchet = [[5, 1]]",
            Network(30, graph=[(0, 1)]),
            {"threshold": {"even": 2, "ratchet": [(5, 1)]}},
            {},
        ),
        (
            "[model]\nthreshold = 2\n[[grid]]\nn = 10\nthreshold = 1\n[[grid]]\nN = 10",
            Billiard(threshold=2),
            [{"n": 10, "threshold": 1}, {"n": 10, "threshold": 2}],
            {},
        ),
    ],
    ids=["speeds and the log", "graphs", "thresholds of gates", "listed points"],
)
def test_study_files(here, text, model, grid, settings):
    np.savetxt("Speeds.txt", SPEEDS)
    (here / "study.toml").write_text(RUN_SECTION + text)
    ran = cli("sweep", "study.toml", "--out=r.nc")
    assert ran.status == 0 and not ran.err.strip()
    assert_same(xr.load_dataset("r.nc"), sweep(model, grid, **RUN, **settings))


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("run --speeds fast", "'maxwell'"),
        ("run -N 3 --speeds 1,2", "one number for each"),
        ("run --particles 3", "this run has none"),
        ("run --particles 0:1e30 --snapshots 1", "particles"),
        ("ehrenfest --visits", "no gates"),
        ("network --graph ring(1)", "ring(1)"),
        ("network --graph star(30)", "overlap"),
        ("network -T [[1,2]]", "channel 1"),
        ("switching --graph ring(3)", "etwork"),
    ],
)
def test_bad_input_gets_one_line(words, said):
    ran = cli(*words.split())
    assert ran.status == 2 and ran.err.count("\n") == 1 and said in ran.err
