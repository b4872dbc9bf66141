"""Flags and study files for networks, speeds, the log of visits and passage times give the library's numbers."""

import json
import re

import numpy as np
import pytest
import xarray as xr
from support import assert_same, cli, simulate, sweep

from gpusim import Billiard, Ehrenfest, Network, graphs, stationary, theory

RUN = {"realizations": 3, "t_burn": 2, "t_end": 12, "backend": "reference"}
FLAGS = ["--realizations=3", "--t-burn=2", "--t-end=12", "--backend=reference", "--seed=1"]
RUN_SECTION = '[run]\nrealizations = 3\nt_burn = 2\nt_end = 12\nbackend = "reference"\nseed = 1\n'
SPEEDS = [0.5, 2.0, 1.25, 1.0]
URN = Ehrenfest(30, 12, 0.5)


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


def test_stationary(here):
    words = ["stationary", "-N", 30, "-T", 12, "--epsilon", 0.5, "--error", 0.01, "--seed", 1]
    expected = stationary(URN, 0.01, seed=1, progress=False).chi.sel(statistic="mean").item()
    found = json.loads(cli(*words, "--json", "--out=r.nc").out)
    assert found["settled"] is True and found["chi"]["mean"] == expected
    printed = cli(*words, "--out=r.nc").out
    assert all(text in printed for text in (f"{expected:.6g}", "binder", "chi, polarized start"))


def test_stationary_says_why_it_has_not_settled():
    ran = cli("stationary", "-N", 400, "-T", 80, "--epsilon", 0.01, "--t-max", 1e6, "--seed", 1)
    assert ran.status == 0 and "not settled" in ran.out and "binder" not in ran.out and "Warning" in ran.err


def test_stationary_at_each_point_of_a_study(here):
    text = "[model]\nepsilon = 0.5\n[run]\nerror = 0.5\nseed = 1\n[grid]\nn = [20, 30]\nthreshold = [8, 12]"
    (here / "study.toml").write_text(text)
    ran = cli("stationary", "study.toml", "--error=0.02", "--out=r.nc")
    expected = stationary(URN, 0.02, {"n": [20, 30], "threshold": [8, 12]}, seed=1, progress=False)
    assert_same(xr.load_dataset("r.nc"), expected)
    assert re.search(f"n = 30, threshold = 8 +{expected.chi[1, 0, 0]:.6g}", ran.out)
    assert cli("plot", "r.nc", "--hue=n").status == 0
    assert "does not go with a study" in cli("stationary", "study.toml", "-N", 5).err


def test_the_theory_of_a_network():
    words = ["theory", "--graph", "ring(3)", "-N", 1500, "--chi0", 0.1, "--t-end", 50]
    expected = theory.flux_model(Network(1500, graph=graphs.ring(3)), 0.1, [50], "queue")
    assert json.loads(cli(*words, "--json").out)["queue"]["content"] == expected.content[0].values.tolist()
    assert "content[2]" in cli(*words).out and cli("theory", "--chi0", 0.1).status == 2


@pytest.mark.slow
def test_pictures_of_a_network(here):
    assert cli("network", "-N", 90, *FLAGS, "--out=r.nc").status == cli("plot", "r.nc").status == 0
    assert cli("animate", "--graph=ring(3)", "--speeds=maxwell", "--frames=3").status == 0
    assert all((here / name).stat().st_size > 5000 for name in ("r.png", "gpusim.gif"))
