"""Nothing is lost: real processes, real signals."""

import functools
import signal
import subprocess
import sys

import numpy as np
import pytest
import shim
import xarray as xr
from support import assert_same, cli, posix, process, simulate, wait_for

from gpusim import Billiard, Ehrenfest
from gpusim._base import backends
from gpusim._base.work_unit import work
from gpusim._billiard.cpu.engine import CpuBatch
from gpusim._plan.plan import Plan
from gpusim._run.compute import compute
from gpusim._run.signals import deferred
from gpusim._storage.pieces import piece_paths, pieces

pytestmark = [pytest.mark.usefixtures("compiled"), posix]
EAGER = "import gpusim._storage.checkpoint as c; c.WORK_UNIT_SECONDS, c.FLUSH_SECONDS = 0.1, (0.1, 0.1)"
LIVE = "from gpusim._base.streams import Forgiving; Forgiving.isatty = lambda _: True"  # a log's bar comes late
MANY = {"realizations": 200, "t_end": 8000, "backend": "cpu"}
LONG = {"realizations": 1, "t_end": 1.5e6, "backend": "cpu"}
RUNS = {
    "many": ("run", Billiard(), MANY),
    "long": ("run", Billiard(), LONG),
    "reference": ("run", Billiard(), {"realizations": 1, "t_end": 12_000, "backend": "reference"}),
    "walk": ("ehrenfest", Ehrenfest(), {"realizations": 1, "t_end": 3e8, "backend": "cpu"}),
}


@functools.cache
def undisturbed():
    return simulate(Billiard(), **MANY)


def flags(settings):
    return [*(f"--{name.replace('_', '-')}={value}" for name, value in settings.items()), "--workers=1", "--out=r.nc"]


def interrupted(here, command, settings, number, pieces_first=1):
    with process(command, *flags(settings), before=EAGER) as child:
        wait_for(lambda: len(piece_paths(here / "r.nc.partial")) >= pieces_first)
        child.send_signal(number)
        assert "Traceback" not in child.communicate(timeout=60)[1]
    assert child.returncode == (130 if number == signal.SIGINT else -number)
    assert not (here / "r.nc").exists()


@pytest.mark.parametrize(
    ("name", "number"),
    [
        pytest.param("many", "SIGKILL", marks=pytest.mark.slow),
        ("many", "SIGINT"),
        pytest.param("long", "SIGHUP", marks=pytest.mark.slow),
        ("long", "SIGKILL"),
        pytest.param("reference", "SIGKILL", marks=pytest.mark.slow),
        ("walk", "SIGINT"),
    ],
)
def test_the_same_command_carries_on(here, name, number):
    command, model, settings = RUNS[name]
    interrupted(here, command, settings, getattr(signal, number))
    (_, piece), *_ = (pair for pair in pieces(here / "r.nc.partial") if pair[1])
    assert ("finished" if name == "many" else "paused") in piece
    ran = cli(command, *flags(settings))
    assert ran.status == 0 and ("already saved" in ran.out) == (name == "many")
    assert_same(xr.load_dataset("r.nc"), simulate(model, seed=piece["identity"]["seed"], **settings))
    assert [path.name for path in here.iterdir()] == ["r.nc"]


def test_a_signal_saves_the_realization_under_way(here):
    endless = flags(LONG | {"t_end": 1e11})
    times = []
    for _ in range(2):
        with process("run", *endless, before=LIVE) as child:
            while "|" not in (text := child.stderr.read(60)) or "compiling" in text:  # the progress bar
                assert text
            child.terminate()
            child.wait(60)
        ((_, piece),) = pieces(here / "r.nc.partial")
        times.append(piece["data.ledger"]["now"][0])
    assert 0 < times[0] < times[1]


@pytest.mark.parametrize("number", ["SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU"])
def test_schedulers_signals_wait_for_the_save(number):
    number = getattr(signal, number)
    program = (
        "import resource, signal\nfrom gpusim._run.signals import deferred\n"
        "resource.setrlimit(resource.RLIMIT_CORE, (0, 0))\n"
        f"with deferred() as caught:\n signal.raise_signal({number:d}); signal.raise_signal({number:d})\n"
        " print(len(caught), flush=True)"
    )
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (ran.stdout, ran.returncode) == ("2\n", -number)
    for handler in (signal.SIG_IGN, lambda *_: None):  # the caller's choice stands
        usual = signal.signal(number, handler)
        with deferred() as caught:
            signal.raise_signal(number)
        assert signal.signal(number, usual) is handler and not caught


def test_ctrl_c_stops_a_run_that_saves_nothing():
    with process("run", "--t-end", "1e11", before=LIVE) as child:
        assert child.stderr.read(20)
        child.send_signal(signal.SIGINT)
        assert child.communicate(timeout=60)[1].endswith("Interrupted: nothing was saved\n")
    assert child.returncode == 130


def test_torn_checkpoints_are_noticed_and_redone(here):
    interrupted(here, "run", MANY | {"seed": 1}, signal.SIGKILL, pieces_first=3)
    cut, flipped, *_ = piece_paths(here / "r.nc.partial")
    cut.write_bytes(cut.read_bytes()[:-30])
    data = bytearray(flipped.read_bytes())
    data[len(data) * 2 // 3] ^= 1
    flipped.write_bytes(data)
    with pytest.warns(UserWarning, match="torn") as said:
        result = simulate(Billiard(), out="r.nc", **MANY)
    assert len(said) == 2
    assert_same(result, undisturbed())


@pytest.mark.parametrize("limit", [3000, 120_000], ids=["while computing", "at the end"])
@pytest.mark.slow
def test_a_full_disk(here, limit):
    full = f"{EAGER}; import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))"
    with process("run", "-q", *flags(MANY | {"seed": 1}), before=full) as child:
        error = child.communicate(timeout=120)[1]
    assert child.returncode == 1 and "carries on" in error and error.count("\n") == 1
    assert not (here / "r.nc").exists()
    assert (compute(Billiard(), seed=1, out="r.nc", **MANY).computed == 0) == (limit > 3000)
    assert_same(xr.load_dataset("r.nc"), undisturbed())


@pytest.mark.slow
def test_a_second_process_is_turned_away(here):
    with process("run", *flags(MANY | {"seed": 1}), before=EAGER) as first:
        wait_for(lambda: piece_paths(here / "r.nc.partial"))
        first.send_signal(signal.SIGSTOP)
        second = cli("run", *flags(MANY | {"seed": 1}))
        first.send_signal(signal.SIGCONT)
        first.communicate(timeout=120)
    assert (first.returncode, second.status) == (0, 2) and "another process" in second.err
    assert_same(xr.load_dataset("r.nc"), undisturbed())


@pytest.mark.slow
def test_unfinished_work_from_other_settings_is_kept(here):
    interrupted(here, "run", MANY | {"seed": 1}, signal.SIGTERM)
    with pytest.raises(ValueError, match=r"unfinished work.*seed = 1, not 2"):
        simulate(Billiard(), out="r.nc", seed=2, **MANY)
    simulate(Billiard(), out="r.nc", **MANY | {"realizations": 1})
    assert compute(Billiard(), seed=1, out="r.nc", **MANY).computed < 199


@pytest.mark.parametrize(
    ("model", "names", "settings"),
    [
        (Billiard(n=600, threshold=5), ["cuda", "cpu"], {"t_end": 600}),
        (Billiard(n=600, threshold=5), ["cuda", "cpu"], {"t_end": 600, "precision": "mixed"}),
        (Billiard(n=100, threshold=1), ["cuda", "cpu"], {"t_end": 60, "gate": "sampled", "dt": 0.1}),
        (Ehrenfest(), ["numpy", "cpu", "cuda"], {"t_end": 30_001, "target": 50}),
    ],
)
def test_work_moves_between_back_ends(model, names, settings, monkeypatch):
    monkeypatch.setattr(CpuBatch.advance, "__defaults__", (1000.0,))
    monkeypatch.setattr("gpusim._ehrenfest.engine.SLICE", 3000)
    plan = Plan(model, realizations=1, seed=1, **settings)
    jobs, paused = plan.jobs(plan.schedule()), {}
    with shim.installed(shim.Cupy()):
        engines = [backends.engines(plan.needs._replace(backend=name))[0] for name in names]
        for turn in range(1000):
            outcome = work(engines[turn % len(engines)], jobs, paused, seconds=0).outcome
            if not (paused := outcome.paused):
                break
    assert turn > 2 * len(engines)
    assert outcome.rows.tobytes() == compute(model, realizations=1, seed=1, backend="cpu", **settings).rows.tobytes()
    assert np.isfinite(outcome.rows["chi"]).all()
