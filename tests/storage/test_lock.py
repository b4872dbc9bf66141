"""File systems without locks, or with locks that do not reach other hosts."""

import errno
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
from support import assert_same, simulate

from gpusim import Billiard
from gpusim._run.scheduler import Scheduler
from gpusim._storage import lock

B, RUN = Billiard(60, 1), {"realizations": 2, "t_end": 9}


@pytest.fixture(params=[errno.ENOLCK, 524, "local to each node", "Windows"])
def folder(request, here, monkeypatch):
    def flock(*_):
        if isinstance(request.param, int):
            raise OSError(request.param, "no locks here")

    fcntl = SimpleNamespace(flock=flock, LOCK_EX=2, LOCK_NB=4)
    monkeypatch.setitem(sys.modules, "fcntl", None if request.param == "Windows" else fcntl)
    monkeypatch.setattr(lock, "RENEW_SECONDS", 0.05)
    (here / "r.nc.partial").mkdir()
    return here / "r.nc.partial"


@pytest.mark.parametrize("host", ["this", "other"])
def test_a_killed_runs_claim_lapses(folder, host, monkeypatch):
    with subprocess.Popen([sys.executable, "-c", ""]) as gone:
        (folder / f"writer-0-0-{gone.pid}-{lock._host() if host == 'this' else 'node-7'}").touch()
    (folder / "lock").write_text("left by release 1.0.0")
    monkeypatch.setattr(lock, "LAPSE_SECONDS", 1e6 if host == "this" and os.name == "posix" else 0.3)
    assert_same(simulate(B, out="r.nc", **RUN), simulate(B, **RUN))
    assert os.listdir() == ["r.nc"]


@pytest.mark.parametrize("host", ["this", "other"])
def test_a_second_writer_is_turned_away(folder, host, monkeypatch):
    with lock.locked(folder) as claim:
        if host == "other":
            monkeypatch.setattr(lock, "_host", lambda: "node-7")
        with pytest.raises(ValueError, match=f"another process.*{claim.path.name}"):
            simulate(B, out="r.nc", **RUN)
        claim.check()


def test_a_writer_that_lost_its_claim_writes_nothing(folder, monkeypatch):
    def robbed(scheduler, workload, run=Scheduler.run):
        next(folder.glob("writer-*")).unlink()
        run(scheduler, workload)

    monkeypatch.setattr(Scheduler, "run", robbed)
    with pytest.raises(OSError, match="taken over"):
        simulate(B, out="r.nc", **RUN)
    assert not os.listdir()


def test_a_killed_writers_number_may_have_passed_to_another_process(here, monkeypatch):
    monkeypatch.setattr(lock, "RENEW_SECONDS", 0.05)
    monkeypatch.setattr(lock, "LAPSE_SECONDS", 1e6 if os.name == "posix" else 0.3)
    (here / "r.nc.partial").mkdir()
    (here / f"r.nc.partial/writer-0-1-{os.getpid()}-{lock._host()}").touch()
    assert simulate(B, out="r.nc", **RUN).chi.size == 2


def test_a_result_that_is_open_elsewhere(here, monkeypatch):
    def replace(source, target, usual=os.replace):
        if target.exists():
            raise PermissionError(errno.EACCES, "Access is denied")
        usual(source, target)

    simulate(B, out="r.nc", **RUN)
    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(OSError, match=r"open in another program.*carries on"):
        simulate(B, 3, t_end=9, out="r.nc")
