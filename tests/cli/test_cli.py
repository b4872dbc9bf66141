"""The commands: their reports, their errors, and the installed package."""

import json
import signal
import subprocess
import sys
import zipfile

import pytest
from support import ROOT, cli, process, simulate

from gpusim import Billiard, Ehrenfest
from gpusim._cli.timing import SECTIONS

TINY = ["--realizations", "3", "--t-end", "20", "--seed", "1", "--backend", "cpu"]


def test_run_prints_a_table():
    ran = cli("run", "-N", "1e2", "-T", "2", *TINY)
    expected = simulate(Billiard(100, 2), 3, t_end=20).chi.mean().item()
    assert ran.status == 0 and f"{expected:.6g}" in ran.out
    assert all(words in ran.out for words in ("N = 100, T = 2", "to 20", "seed 1", "back end cpu", "per second"))


@pytest.mark.parametrize(("command", "model"), [("run", Billiard()), ("ehrenfest", Ehrenfest())])
def test_json(command, model):
    found = json.loads(cli(command, *TINY, "--seed", 2**127 + 1, "--chi0", "-0.5", "--json").out)
    assert int(found["seed"]) == 2**127 + 1 and found["backend"] == "cpu"
    assert found["imbalance"]["mean"] == pytest.approx(
        simulate(model, 3, None, 20, -0.5, seed=2**127 + 1).imbalance.mean()
    )


def test_json_has_no_nan():
    assert json.loads(cli("run", *TINY, "--realizations", 1, "--json").out)["chi"]["sem"] is None


def test_a_drifting_run_warns():
    assert "Warning: chi still drifts" in cli("run", *TINY, "--realizations", 50, "--t-burn", 0).err


def test_theory():
    assert "13.504601" in cli("theory").out
    found = json.loads(cli("theory", "-N", "1e4", "-T", 150, "--json").out)
    assert len(found["paper"]["steady_states"]) == 5 and found["queue"]["mass_displacement"] == 0
    assert cli("theory", "-T", 0).status == 0


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("run --width 2", "width"),
        ("run --width 0,5", "decimal point"),
        ("run --radius nan", "radius"),
        ("run -T 2.5", "threshold"),
        ("run -N 1e999999999", "n must"),
        ("run --t-burn 9 --t-end 9", "t_burn"),
        ("run --gate sampled", "dt"),
        ("run --backend gpu", "--backend"),
        ("run --device x", "device"),
        ("run --plot a.doc", "plot"),
        ("run --tend 3", "--t-end"),
        ("ehrenfest --epsilon 0", "epsilon"),
        ("theory -N 0", "n must"),
        ("sweep missing.toml --dry-run", "missing.toml"),
        ("plot missing.nc", "missing.nc"),
        ("animate --frames 1e9", "frames"),
        ("paper --out . --figure 8", "--figure"),
    ],
)
def test_bad_input_gets_one_line(here, words, named):
    ran = cli(*words.split())
    assert ran.status == 2 and ran.err.count("\n") == 1 and named in ran.err and not ran.out


@pytest.mark.parametrize("flag", ["--out", "-o", "-qo"])
def test_ctrl_c_says_that_a_saved_run_carries_on(here, monkeypatch, flag):
    monkeypatch.setattr("gpusim._run.scheduler.Scheduler.run", lambda *_: signal.raise_signal(signal.SIGINT))
    ran = cli("run", *TINY, flag, "r.nc")
    assert ran.status == 130 and "carries on" in ran.err


def test_help_imports_nothing_heavy():
    hidden = "import sys; sys.modules.update(dict.fromkeys(['numpy', 'numba', 'xarray', 'matplotlib']))"
    with process("run", "--help", before=hidden) as child:
        assert "--threshold" in child.communicate()[0]


@pytest.mark.slow
def test_bench():
    tables = json.loads(cli("bench", "--quick", "--json", "--only=engines", "--only=phases").out)
    assert all(row["cpu"] > 0 and row["reference"] > 0 for row in tables["engines"])
    assert all(abs(sum(list(row.values())[1:]) - 100) <= 3 for row in tables["phases"])


@pytest.mark.slow
def test_each_section_of_the_benchmark_has_rows():
    tables = json.loads(cli("bench", "--quick", "--json").out)
    assert list(tables) == list(SECTIONS) and all(tables.values())
    assert [len(tables[name]) for name in ("networks", "speeds", "stationary")] == [3, 4, 1]


def test_bench_includes_a_gpu(cupy):
    assert "no GPU" not in cli("bench", "--quick", "--only", "ensembles").out
    assert cupy.launches


def test_the_wheel_runs_outside_the_checkout(tmp_path):
    pytest.importorskip("hatchling", reason="the extra 'dev' is not installed")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert not any(name.startswith("kernels") for name in wheel.namelist())
        wheel.extractall(tmp_path)
    program = "from gpusim._billiard.cuda import source\n"
    program += "print(source.kernel_folder(), 'advance(' in source.joined_source(source.Variant()))"
    ran = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert ran.stdout.split() == [str(tmp_path / "gpusim" / "_billiard" / "cuda" / "kernels"), "True"]
