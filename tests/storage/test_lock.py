"""File systems without locks."""

import errno
import fcntl
import os
import subprocess
import sys

import pytest
from support import assert_same, simulate

from gpusim import Billiard
from gpusim._run.runner import Runner
from gpusim._storage import lock

B, RUN = Billiard(60, 1), {"realizations": 2, "t_end": 9}


@pytest.fixture(params=[errno.ENOLCK, errno.ENOSYS, 524])
def folder(request, here, monkeypatch):
    def flock(*_):
        raise OSError(request.param, "no locks here")

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(lock, "RENEW_SECONDS", 0.05)
    (here / "r.nc.partial").mkdir()
    return here / "r.nc.partial"


@pytest.mark.parametrize("host", ["this", "other"])
def test_a_killed_runs_claim_lapses(folder, host, monkeypatch):
    with subprocess.Popen([sys.executable, "-c", ""]) as gone:
        (folder / f"writer-0-0-{gone.pid}-{lock._host() if host == 'this' else 'node-7'}").touch()
    (folder / "lock").write_text("left by release 1.0.0")
    monkeypatch.setattr(lock, "LAPSE_SECONDS", 1e6 if host == "this" else 0.3)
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
    def robbed(runner, progress, run=Runner.run):
        next(folder.glob("writer-*")).unlink()
        run(runner, progress)

    monkeypatch.setattr(Runner, "run", robbed)
    with pytest.raises(OSError, match="taken over"):
        simulate(B, out="r.nc", **RUN)
    assert not os.listdir()
