"""A real scheduler and worker processes, on loopback."""

import itertools
import os
import pickle
import signal
import socket
import threading
import time
from collections import deque
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
import xarray as xr
from support import assert_same, cli, simulate, stopped, sweep, wait_for

from gpusim import BackendError, Billiard, Ehrenfest
from gpusim._base import backends
from gpusim._base.work_unit import work
from gpusim._plan.plan import Plan
from gpusim._plan.results import Results
from gpusim._run.cluster import Cluster, _continue_batch
from gpusim._run.ensemble import EnsembleWorkload
from gpusim._storage.pieces import pieces

distributed = pytest.importorskip("distributed", reason="the extra 'cluster' is not installed")
pytestmark = pytest.mark.usefixtures("compiled")


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


@pytest.mark.floors
def test_the_numbers_equal_the_local_runs(client):
    grid, run = {"threshold": [1, 3], "n": [50, 700]}, {"realizations": 3, "t_end": 50}
    assert_same(sweep(Billiard(), grid, client=client, **run), sweep(Billiard(), grid, **run))
    assert_same(simulate(Ehrenfest(), 9, client=client), simulate(Ehrenfest(), 9))


@pytest.mark.parametrize("save_seconds", [0.0, 1e9])
def test_paused_states_stay_on_the_workers_between_saves(client, monkeypatch, save_seconds):
    monkeypatch.setattr(Cluster, "work_unit_seconds", 0.0)
    monkeypatch.setattr(Cluster, "save_seconds", save_seconds)
    sizes, result = [], distributed.Future.result

    def weighing(future, *arguments):
        sizes.append(len(pickle.dumps(found := result(future, *arguments))))
        return found

    monkeypatch.setattr(distributed.Future, "result", weighing)
    assert_same(simulate(Billiard(), 2, t_end=1e5, client=client), simulate(Billiard(), 2, t_end=1e5))
    assert len(sizes) > 8 and (max(sizes) > 48_000) == (save_seconds == 0)


def test_ctrl_c_fetches_and_saves_them(client, here, monkeypatch):
    monkeypatch.setattr(Cluster, "work_unit_seconds", 0.0)
    run = {"realizations": 1, "t_end": 1e5, "seed": 1, "out": "r.nc"}
    assert stopped(Billiard(), after=2, client=client, workers=None, **run) == 0
    ((_, piece),) = pieces(here / "r.nc.partial")
    assert piece["data.ledger"]["now"][0] > 0
    assert_same(simulate(Billiard(), client=client, **run), simulate(Billiard(), 1, t_end=1e5))


@pytest.mark.slow
def test_an_adaptive_cluster_sees_the_waiting_work(monkeypatch):
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        cluster.adapt(minimum=1, maximum=2, interval="0.2s", target_duration="2s")

        def workers(executor, workers=Cluster.workers):
            if (count := workers(executor)) == 2 or time.monotonic() > deadline:
                raise InterruptedError(count)
            return count

        monkeypatch.setattr(Cluster, "workers", workers)
        deadline = time.monotonic() + 100
        with pytest.raises(InterruptedError, match="2"):
            simulate(Billiard(), 9, t_end=1e9, client=client)


@pytest.mark.floors
def test_workers_that_keep_dying(client, here, monkeypatch):
    def dying(future, *arguments, result=distributed.Future.result, calls=itertools.count()):  # noqa: B008
        if next(calls) > 1:  # after the question about its engine, and one batch
            raise distributed.KilledWorker("task", SimpleNamespace(address="there"), 3)
        return result(future, *arguments)

    monkeypatch.setattr(distributed.Future, "result", dying)
    with pytest.raises(BackendError, match=r"4 workers died.*memory"):
        simulate(Billiard(), 9, t_end=9, client=client, out="r.nc")
    assert [piece["finished"].size > 0 for _, piece in pieces(here / "r.nc.partial")] == [True]


@pytest.mark.slow
def test_a_killed_worker_loses_nothing_and_few_tasks_are_in_flight(client, monkeypatch):
    in_flight, submit = [], client.submit
    victim = next(iter(client.run(os.getpid).values()))

    def counting(*arguments, **keywords):
        if len(in_flight) == 7:
            threading.Timer(0.02, os.kill, (victim, getattr(signal, "SIGKILL", signal.SIGTERM))).start()
        in_flight.append(len(client.futures) + 1)  # those that the client still holds
        return submit(*arguments, **keywords)

    monkeypatch.setattr(client, "submit", counting)
    monkeypatch.setattr(Cluster, "batch_seconds", 0.15)
    assert_same(simulate(Billiard(), 160, client=client), simulate(Billiard(), 160))
    assert len(in_flight) > 20 and max(in_flight) <= 8  # two for each worker, and those being released
    wait_for(lambda: len(client.nthreads()) == 2)
    assert victim not in client.run(os.getpid).values()


def test_the_command_line(client, here):
    ran = cli(
        "run", "--realizations=4", "--t-end=30", "--seed=1", "--out=r.nc", "--scheduler", client.scheduler.address
    )
    assert ran.status == 0
    assert_same(xr.load_dataset("r.nc"), simulate(Billiard(), 4, t_end=30))


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr("gpusim._run.cluster.CONNECT_SECONDS", 1)
    with socket.socket() as ours:  # bound, so nobody else has the port, but not listening
        ours.bind(("127.0.0.1", 0))
        ran = cli("run", "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert ran.status == 1 and "cannot be reached" in ran.err


def test_workers_on_one_host_take_its_gpus_in_turn(client):
    executor = Cluster(client, None)
    executor.threads_by_address = dict.fromkeys(["tcp://a:1", "tcp://b:1", "tcp://a:2"], 1)
    assert executor._ranks() == {"tcp://a:1": 0, "tcp://a:2": 1, "tcp://b:1": 0}


@pytest.mark.parametrize("further", [True, False])
def test_a_recomputed_work_unit_may_get_further_or_less_far(further):
    plan = Plan(Billiard(), realizations=3, t_end=3e4, seed=1, backend="cpu")
    (engine,), jobs = backends.engines(plan.needs), plan.jobs(np.arange(3))
    expected, again = work(engine, jobs, {}, 1e9), work(engine, jobs, {}, 1e9 if further else 0)
    work_unit = _continue_batch(engine, jobs[1:], {0: [0, 1]}, 1e9, again)  # the client saw job 1 paused
    assert work_unit.outcome.finished.tolist() == ([0] if further else [0, 1])
    assert work_unit.outcome.rows[0] == expected.outcome.rows[1]


def test_a_gpu_worker_gets_full_batches_from_the_first(cupy):
    with distributed.Client(processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None) as client:
        simulate(Billiard(50), 1, t_end=1, backend="cuda")
        cupy.launches.clear()
        with mock.patch("gpusim._billiard.planning.cpu_seconds", lambda *_: 1e4):  # as if each were long
            simulate(Billiard(50), 40, t_end=9, backend="cuda", client=client)
    assert {grid[0] for _, _, grid, _ in cupy.launches} == {40}


def test_batches_that_came_back_small_are_merged():
    workload = EnsembleWorkload(
        Results(Plan(Billiard(), realizations=9, t_end=1e9)), SimpleNamespace(batch_seconds=8, breadth=6)
    )
    workload.queue = deque(np.arange(9).reshape(9, 1))
    assert workload._next_batch(1).tolist() == [0, 1, 2, 3, 4, 5]


def test_starts_snapshots_and_counts(client, monkeypatch):
    monkeypatch.setattr(Cluster, "work_unit_seconds", 0.0)
    run = {"t_end": 5e4, "snapshots": [9, 5e4], "counts": True, "start": simulate(Billiard(), 2, t_end=9, snapshots=9)}
    assert_same(simulate(Billiard(), client=client, **run), simulate(Billiard(), **run))


@pytest.mark.slow
def test_a_log_of_visits_through_pauses_a_checkpoint_and_the_cluster(client, here, monkeypatch):
    """The points log different numbers of visits, and the larger one is paused with a part of its log."""
    monkeypatch.setattr(Cluster, "work_unit_seconds", 0.0)
    grid = {"n": [40, 1000]}
    run = {"realizations": 2, "t_burn": 0, "t_end": 5e4, "visits": True, "particles": [3, 30, 700], "seed": 1}
    stopped(Billiard(), grid, after=3, client=client, workers=None, out="r.nc", **run)
    assert any("paused" in piece for _, piece in pieces(here / "r.nc.partial"))
    expected = sweep(Billiard(), grid, **run)
    assert len(np.unique(expected.visit_end.count("visit"))) == 4
    assert_same(sweep(Billiard(), grid, client=client, out="r.nc", **run), expected)
    assert_same(xr.load_dataset("r.nc"), expected)
