"""Streams that fail, damaged caches, and other people's settings."""

import os
import subprocess
import sys

import matplotlib
import pytest
import xarray as xr
from support import assert_same, cli, posix, simulate

from gpusim import Billiard

TINY = ["-N", "100", "--realizations=3", "--t-end=20", "--seed=1", "--backend=cpu"]
EAGER_BAR = "import functools, tqdm; t = tqdm.tqdm; tqdm.tqdm = lambda **k: t(**k | {'delay': 0, 'mininterval': 0})"


@posix
@pytest.mark.parametrize(
    ("ending", "status"),
    [
        (">/dev/full", 1),
        *((end, 0) for end in ("2>/dev/full", "2>&- >&-", "2>&1 | true")),
    ],
)
@pytest.mark.slow
def test_a_stream_that_fails_costs_no_result(here, compiled, ending, status):
    program = f"{EAGER_BAR}; from gpusim._cli import main; main()"
    line = f'set -o pipefail; "$0" -c "$@" --out a.nc --plot p.png {ending}'
    notebooks = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline" if status else "inline-ish"}
    assert (
        subprocess.run(["bash", "-c", line, sys.executable, program, "run", *TINY], env=notebooks).returncode == status
    )
    assert_same(xr.load_dataset("a.nc"), simulate(Billiard(100), 3, t_end=20))
    assert (here / "p.png").stat().st_size > 5000


@pytest.mark.floors
@pytest.mark.slow
def test_pictures_ignore_the_users_style(here):
    assert cli("run", *TINY, "--plot=usual.png").status == 0
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight", "font.size": 90}):
        assert cli("run", *TINY, "--plot=p.png", "--out=r.nc").status == cli("plot", "r.nc").status == 0
        assert cli("animate", "--frames=2").status == cli("paper", "--out=.", "--figure=1").status == 0
    assert len({(here / name).read_bytes() for name in ("usual.png", "p.png", "r.png")}) == 1


@posix
def test_homes_and_links(here, monkeypatch):
    (here / "home").mkdir()
    monkeypatch.setenv("HOME", str(here / "home"))
    (here / "link.csv").symlink_to("home/a.csv")
    assert cli("run", *TINY, "--out=link.csv").status == 0
    assert cli("plot", "~/a.csv").status == cli("plot", "link.csv").status == 0
    assert (here / "home/a.png").exists() and (here / "link.png").exists() and not (here / "~").exists()


@posix
@pytest.mark.floors
def test_a_damaged_or_full_compile_cache(here, monkeypatch):
    from gpusim._base.jit import compiled

    monkeypatch.syspath_prepend(here)
    (here / "tiny.py").write_text("def twice(x):\n    return 2 * x\n")
    from tiny import twice

    def fresh():
        twice.__qualname__ = "twice"
        return compiled(twice)

    first = fresh()
    assert first(1) == 2
    files = [
        os.path.join(first._cache.cache_path, name) for name in os.listdir(first._cache.cache_path) if ".nb" in name
    ]
    for file, size in ((file, size) for file in files for size in (0, 30)):
        os.truncate(file, size)
        again = fresh()
        assert fresh()(2) == 4 and again(3) == 6 and again.stats.cache_hits
    monkeypatch.setattr(os, "replace", lambda *_: open("/dev/full", "wb", 0).write(b"0"))  # noqa: SIM115
    assert fresh()(1.5) == 3


def test_bench_on_a_processor_without_a_cycle_counter(monkeypatch):
    monkeypatch.setattr("platform.machine", lambda: "aarch64")
    assert "skipped" in cli("bench", "--only", "phases").out
