"""Schedulers' limits, and libraries that change."""

import os
import subprocess
import sys
from types import SimpleNamespace

import proclimits
import pytest
from support import cli, simulate

from gpusim import BackendError, Billiard
from gpusim._base import checks, jit, machine


def test_a_jobs_limits_count(monkeypatch):
    monkeypatch.setattr(proclimits, "get_memory_budget", lambda: SimpleNamespace(limit=10**9))
    monkeypatch.setattr(proclimits, "get_cpu_limit", lambda: 0.5)
    assert checks.workers(None) == 1
    with pytest.raises(ValueError, match=r"2\.0 GB of memory; this process may use 1\.0"):
        simulate(Billiard(10**7), 1, backend="cpu")


def test_there_is_a_memory_guard_without_sysconf(monkeypatch):
    monkeypatch.delattr("os.sysconf", raising=False)
    with pytest.raises(ValueError, match="memory"):
        checks.fits_in_memory("this", 1e15)


def test_numba_without_its_private_names(here):
    (here / "tiny.py").write_text(
        "from numba.core import caching\n"
        "kept = vars(caching).pop('FunctionCache')\n"
        "from gpusim._base.jit import compiled\n"
        "caching.FunctionCache = kept\n"  # this Numba still needs the name itself
        "def twice(x): return 2 * x\n"
        "assert compiled(twice)(2) == 4\n"
    )
    subprocess.run([sys.executable, "tiny.py"], check=True)
    assert list(here.glob("**/*.nbi")) or "NUMBA_CACHE_DIR" in os.environ


def test_a_numba_that_cannot_compile_says_so():
    with pytest.raises(BackendError, match=r"Numba .* cannot compile.*make_array.*install numba"), jit.compiling():
        raise AttributeError("no make_array")


def test_the_theory_command_hides_no_bug(monkeypatch):
    def broken(*_):
        raise ValueError("a bug")

    monkeypatch.setattr("gpusim._billiard.theory.transitions.critical_value", broken)
    assert "a bug" in cli("theory").err


@pytest.mark.parametrize(
    "variables",
    [
        {"SLURM_MEM_PER_NODE": "1000"},
        {"SLURM_MEM_PER_NODE": "1000M"},
        {"SLURM_MEM_PER_CPU": "1000", "SLURM_CPUS_PER_TASK": "1"},
        {"SLURM_MEM_PER_CPU": "250", "SLURM_CPUS_ON_NODE": "4", "SLURM_MEM_PER_NODE": "0"},
    ],
)
def test_slurms_memory_counts_without_a_control_group(monkeypatch, variables):
    monkeypatch.setattr(os, "environ", variables)
    assert machine.memory() == 1000 * 2**20


def test_slurms_cores_count(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "1")
    assert machine.cores() == 1


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce it")
@pytest.mark.parametrize("flag", ["-v", "-d"])
def test_ulimit_counts(flag):
    program = "from gpusim._base.machine import memory; print(memory())"
    line = ["bash", "-c", f'ulimit {flag} 1000000 && "$0" -c "$1"', sys.executable, program]
    assert 0.8e9 < float(subprocess.check_output(line)) < 1.024e9
