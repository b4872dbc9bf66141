"""A log of visits that is too large for the memory, whether that is foreseen or shows only during the run."""

import numpy as np
import pytest
from support import assert_same, cli, simulate

import gpusim
from gpusim import Billiard
from gpusim._base import machine
from gpusim._billiard.schemes import Stepped
from gpusim._run.threads import Threads

MODEL = Billiard(200, 2)  # It makes about 10 visits per unit time.


@pytest.fixture
def surprise(monkeypatch):
    """Let every log pass the check before the run. Returns a function that sets the bytes of memory."""
    monkeypatch.setattr(Stepped, "expected_visits", lambda *_: 1.0)
    monkeypatch.setattr(Threads, "batch_seconds", 0)
    return lambda size: monkeypatch.setattr(machine, "memory", lambda: size)


def test_the_speeds_of_a_start_count_for_the_expected_size(monkeypatch):
    monkeypatch.setattr(machine, "memory", lambda: 1e7)
    start = gpusim.initial_state(MODEL, seed=1)
    run = {"t_burn": 0, "t_end": 100, "speeds": "start", "visits": True}
    assert simulate(MODEL, start=start, **run).sizes["visit"] > 500
    with pytest.raises(ValueError, match=r"a log of about 1,0\d\d,\d\d\d visits"):
        simulate(MODEL, start=start * [1, 1, 1000, 1000], **run)


def test_logs_that_outgrow_the_memory_together_keep_the_finished_realizations(surprise, here):
    # The log of a later realization is longer than all before it, since its particles are faster.
    factors = [1, 1, 1, 30, 30, 30]
    start = [gpusim.initial_state(MODEL, seed=k) * [1, 1, factor, factor] for k, factor in enumerate(factors)]
    run = {"t_burn": 0, "t_end": 50, "start": start, "speeds": "start", "visits": True, "workers": 1}
    whole = simulate(MODEL, **run)
    surprise(3e6)
    with pytest.raises(MemoryError, match="the log has outgrown the memory: 6 realizations"):
        simulate(MODEL, out="run.nc", **run)
    pieces = [np.load(path) for path in here.glob("run.nc.partial/*.npz")]
    assert sorted(number for piece in pieces for number in piece.get("finished", [])) == [0, 1, 2]
    surprise(1e9)
    assert_same(simulate(MODEL, out="run.nc", **run), whole)


def test_one_log_that_outgrows_the_memory_ends_the_run_early(surprise, backend):
    surprise(1.5e6)
    with pytest.raises(MemoryError, match="the log has outgrown the memory in realization 0"):
        simulate(MODEL, 1, 0, 1e7, visits=True, backend=backend)


def test_the_command_names_the_cure(surprise):
    surprise(1.5e6)
    ended = cli("run", "-N", 200, "-T", 2, "--realizations", 1, "--t-burn", 0, "--t-end", 1e7, "--visits", "all")
    assert ended.status == 1 and "log fewer particles" in ended.err
