"""Study files, as people save and mistype them."""

import pytest
import xarray as xr
from support import assert_same, cli, sweep

from gpusim import Billiard

STUDY = """\
# Größe des Systems
[model]
n = 100
[run]
realizations = 2
t_burn = 10
t_end = 40
seed = 1
[grid]
threshold = [1, 3]
width = { start = 0.2, stop = 0.8, count = 3 }
"""
SAVED = {
    **{
        name: STUDY.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252")
    },
    "crlf": STUDY.replace("\n", "\r\n").encode(),
    "cr": STUDY.replace("\n", "\r").encode(),
    "capitals": STUDY.upper().encode(),
    "hyphens": STUDY.replace("_", "-").encode(),
    "exponents": STUDY.replace("100", "1e2").replace("count = 3", "count = 3e0").encode(),
}


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_ways_of_saving(here, data):
    (here / "study.toml").write_bytes(data)
    assert cli("sweep", "study.toml", "--out", "r.nc").status == 0
    expected = sweep(
        Billiard(n=100), {"threshold": [1, 3], "width": [0.2, 0.5, 0.8]}, realizations=2, t_burn=10, t_end=40
    )
    assert_same(xr.load_dataset("r.nc"), expected)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("realizations", "realisations", ["line 5", "did you mean realizations"]),
        ("[grid]", "[gird]", ["line 9", "did you mean grid"]),
        ("n = 100", "T = 100", ["line 3", "did you mean threshold"]),
        ("n = 100", "seed = 3", ["line 3", "belongs in [run]"]),
        ("[model]\n", "", ["line 2", "belongs in [model]"]),
        ("n = 100", "length = 0,5", ["line 3", "decimal point"]),
        ("n = 100", "n = 10,000", ["line 3", "no separator"]),
        ("n = 100", "n = 10^4", ["line 3", "1e4"]),
        ("n = 100", "n: 100", ["line 3", "key = value"]),
        ("n = 100", "n = 100\nN = 200", ["twice"]),
        ("n = 100", "n = 100\nn = 200", ["line 4", "once"]),
        ("n = 100", "n = 100.5", ["line 3", "whole number"]),
        ("n = 100", 'n = "100"', ["line 3", "without quotes"]),
        ("n = 100", "epsilon = 0.5", ["line 11", "billiard"]),
        ("seed = 1", "gate = exact", ["line 8", "quotes"]),
        ("t_burn = 10", "t_burn = 50", ["line 6", "less than t_end"]),
        ("start = 0.2", "start = 0,2", ["line 11", "decimal point"]),
        ("start = 0.2", "start = .2", ["line 11", "both sides"]),
        ("count = 3", "step = 0.1", ["line 11", "did you mean count"]),
        (", count = 3", "", ["line 11", "count is missing"]),
        ("count = 3", "count = 1e12", ["line 11", "1,000,000"]),
        ("[1, 3]", "{ start = 1, stop = 1e6, count = 1e6 }", ["1,000,000 points"]),
        ("[1, 3]", "{ start = 4, stop = 22, count = 50 }", ["line 10", "whole values"]),
        ("[1, 3]", "[1, 3", ["line 10", "close the bracket"]),
        ("[1, 3]", "3", ["line 10", "needs a list"]),
        ("threshold = [1, 3]", "radius = [1,2, 1,5]", ["line 10", "commas within"]),
        ("threshold = [1, 3]", "length = [0,5]", ["line 10", "decimal point"]),
        ("threshold = [1, 3]", "length = [0.3, 0,5]", ["line 10", "commas within"]),
        ("n = 100", "urn = [[0, -1], [2, -0,8], [2, 1], [0, 1]]", ["line 3", "commas within", "[2, -0,8]"]),
        ("n = 100", "urn = [[0,-1],[2,-0,8],[2,1],[0,1]]", ["line 3", "commas within"]),
        ("n = 100", 'urn = "[[0, -1], [2,5, -1], [2, 1]]"', ["line 3", "commas within"]),
        ("n = 100", "[model.urn]\noutline = [\n[0, -1],\n[2.5, -1,5],\n[2, 1]]", ["line 6", "commas within"]),
        ("threshold = [1, 3]", '"length, radius" = [[1, 2], [0,5, 2]]', ["line 10", "commas within"]),
        ("seed = 1", "snapshots = [1,5, 20]", ["line 8", "commas within"]),
        ("seed = 1", r'start = "C:\Users\gas.csv"', ["line 8", "single quotes"]),
        pytest.param("n = 100", "a." * 20_000 + "b = 1", ["line 3", "more than 8 parts"], id="dots"),
        pytest.param("[run]", "[" + "'a' . " * 20_000 + "b]", ["line 4", "more than 8 parts"], id="quoted dots"),
        pytest.param("[1, 3]", "[" * 5000, ["nested"], id="nested"),
        pytest.param("# G", "#" * 2_000_000, ["1,000,000 bytes"], id="huge"),
        pytest.param(STUDY, "", ["needs a [grid]"], id="empty"),
    ],
)
def test_mistakes_are_refused_with_their_place_and_mend(here, old, new, said):
    (here / "study.toml").write_text(STUDY.replace(old, new), encoding="utf-8")
    ran = cli("sweep", "study.toml", "--out", "r.nc")
    assert ran.status == 2 and ran.err.count("\n") == 1
    assert all(words in ran.err for words in said), ran.err
    assert [path.name for path in here.iterdir()] == ["study.toml"]


def test_a_value_that_the_grid_replaces_is_not_ignored_silently(here):
    (here / "study.toml").write_text(STUDY.replace("n = 100", "n = 100\nwidth = 5\nradius = 0.15"), encoding="utf-8")
    ran = cli("sweep", "study.toml", "--out", "r.nc")
    assert ran.status == 0 and "line 4: width is not used" in ran.err and "4 of the 6 points" in ran.err


def test_a_dry_run_only_estimates(here):
    (here / "study.toml").write_text(STUDY.replace("t_end = 40", "t_end = 4e11"), encoding="utf-8")
    ran = cli("sweep", "study.toml", "--dry-run", "--out", "r.nc", "--backend", "cpu", "--workers", 1)
    assert ran.status == 0 and "6 points x 2 realizations = 12 runs" in ran.out and " days" in ran.out
    assert len(list(here.iterdir())) == 1
