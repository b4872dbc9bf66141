"""The notebook that times a GPU, with small programs in place of nvidia-smi, pip and gpusim."""

import json
import subprocess
import sys

import pytest
from support import ROOT

CODE = "".join(json.loads((ROOT / "notebooks/time-your-gpu.ipynb").read_text("utf-8"))["cells"][1]["source"])


@pytest.fixture
def notebook(monkeypatch, capsys):
    """Return a function that runs the notebook. `programs` replaces each command that has one of its keys."""
    monkeypatch.setattr("shutil.which", lambda name: None)
    names = {}
    exec(CODE, names)
    assert "no NVIDIA GPU" in capsys.readouterr().out
    monkeypatch.setattr("shutil.which", lambda name: name)
    start_process = subprocess.Popen

    def run(cupys, programs, seconds=None):
        commands = []

        def stand_in(words, **keywords):
            commands.append(" ".join(words))
            fitting = programs | {"nvidia-smi": "print('Tesla T4, 580.82, 7.5')"}
            program = next((text for key, text in fitting.items() if key in commands[-1]), "")
            return start_process([sys.executable, "-uISc", program], **keywords)

        monkeypatch.setattr(subprocess, "Popen", stand_in)
        names.update(CLONE=ROOT, installed_cupys=lambda: cupys)
        names["SECONDS"].update(seconds or {})
        conclusion = names["report"]()
        return conclusion, capsys.readouterr().out, "\n".join(commands)

    return run


@pytest.mark.parametrize(("cupys", "installs_cupy"), [([], True), (["cupy-cuda12x"], False)])
def test_a_cupy_that_works_is_kept(notebook, cupys, installs_cupy):
    conclusion, _, commands = notebook(cupys, {})
    assert "passed" in conclusion and "pip install" in commands and ("[cuda13]" in commands) == installs_cupy


def test_no_second_cupy_is_installed_over_a_broken_one(notebook):
    conclusion, _, commands = notebook(["cupy-cuda12x"], {"import cupy": "raise SystemExit(1)"})
    assert "pip uninstall cupy-cuda12x" in conclusion and "pip install" not in commands


@pytest.mark.parametrize("command", ["gpusim run", "gpusim check", "gpusim bench"])
def test_a_step_that_fails_shows_its_exit_code(notebook, command):
    conclusion, printed, _ = notebook([], {command: "raise SystemExit(7)"})
    assert conclusion.startswith("FAILED") and "exit code 7" in printed


def test_a_hang_loses_no_finished_check(notebook):
    programs = {"gpusim check": "print('all checks passed')", "gpusim bench": "import time; time.sleep(999)"}
    conclusion, printed, _ = notebook([], programs, {"bench": 0.1})
    assert conclusion.startswith("FAILED") and "all checks passed" in printed and "time limit" in printed
