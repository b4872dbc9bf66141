"""A long run on a GPU finds the fastest block shape, by a clock that stands in for a device's."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from support import assert_same, simulate

from gpusim import Billiard
from gpusim._billiard.cuda import engine
from gpusim._billiard.cuda.block_shape import BlockShape, Limits, block_shape_for, candidate_shapes, resident_blocks
from gpusim._billiard.cuda.engine import CudaBatch
from gpusim._billiard.cuda.tuning import UNTUNED_SECONDS, Tuner
from gpusim._billiard.schemes import scheme_for
from gpusim._cli.timing import on_gpu
from gpusim._run.threads import Threads

MODEL, REALIZATIONS = Billiard(1000, 10), 6


@pytest.fixture
def clock(cupy, monkeypatch):
    """A launch takes `seconds_per_time` for each unit of time that it simulates, times its shape's `slowness`."""
    clock = SimpleNamespace(seconds=0.0, seconds_per_time=0.0, slowness=None, shapes=[])
    launch = CudaBatch._launch

    def timed_launch(batch):
        before = batch.batch_state.accumulators["now"].sum()
        seconds = launch(batch)
        if not clock.slowness or batch.tuner.untuned_seconds == np.inf:  # This is the device's self-test.
            return seconds
        simulated = batch.batch_state.accumulators["now"].sum() - before
        seconds = simulated * clock.seconds_per_time * clock.slowness(batch.tuner.candidates.index(batch.block_shape))
        clock.seconds += seconds
        clock.shapes.append(batch.block_shape)
        return seconds

    monkeypatch.setattr(CudaBatch, "_launch", timed_launch)
    monkeypatch.setattr(engine, "FIRST_BUDGET", engine.LEAST_BUDGET)  # The device that this stands for is very slow.
    return clock


@pytest.mark.parametrize(("fastest", "launches"), [(1, 10**6), (3, 9)], ids=["one batch", "many batches"])
def test_a_long_run_ends_near_the_best_time(clock, monkeypatch, fastest, launches):
    count = itertools.count(1)
    monkeypatch.setattr(Threads, "_go_on", lambda *_: next(count) % launches != 0)  # This ends a work unit.
    best_seconds, t_end = 30.0, 1000
    clock.seconds_per_time = best_seconds / (REALIZATIONS * t_end)
    clock.slowness = lambda candidate: 1 if candidate == fastest else 2 if candidate == 0 else 2.5
    settings = {"t_end": t_end, "snapshots": [130, t_end], "counts": True}
    result = simulate(MODEL, REALIZATIONS, backend="cuda", **settings)
    assert best_seconds < clock.seconds < 1.15 * best_seconds
    assert len(set(clock.shapes)) >= 4
    assert_same(result, simulate(MODEL, REALIZATIONS, backend="cpu", **settings))


def test_a_short_run_keeps_its_shape(clock):
    clock.seconds_per_time, clock.slowness = 0.9 * UNTUNED_SECONDS / (REALIZATIONS * 100), lambda candidate: 1
    simulate(MODEL, REALIZATIONS, t_end=100, backend="cuda")
    assert len(clock.shapes) > 5 and len(set(clock.shapes)) == 1


def test_noise_does_not_replace_the_usual_shape():
    shapes = BlockShape(64, 64), BlockShape(32, 64)
    tuner = Tuner(shapes, 0.0)
    for speed in (0.9, 1.01, 1.0, 1.01):  # The first timing was disturbed.
        tuner.record(tuner.next_shape, speed, 1.0)
    assert not tuner.waiting and tuner.best == shapes[0]


@pytest.mark.parametrize("n", [10, 1000, 10**4, 10**6])
@pytest.mark.parametrize("realizations", [1, 20, 1000, 2560])
def test_the_candidates_fit_on_a_device_and_differ_in_resident_blocks(n, realizations):
    like_a_t4 = Limits(40, 1024, 65536, 900, 65536 - 900, 28)
    jobs = scheme_for(Billiard()).table_job(Billiard(n, n // 100)).repeat(realizations)
    shapes = candidate_shapes(block_shape_for(jobs, realizations, like_a_t4), jobs, like_a_t4)
    assert 2 <= len(shapes) <= 10
    for threads, capacity in shapes:
        assert threads % 32 == capacity % 32 == 0 and 32 <= threads <= 1024
        assert 64 <= capacity <= like_a_t4.most_bytes / like_a_t4.event_bytes
    if realizations >= 1000:
        assert len({resident_blocks(shape, realizations, like_a_t4) for shape in shapes}) >= 3


def test_the_benchmark_lists_the_candidates(clock, monkeypatch):
    monkeypatch.setattr(on_gpu, "REALIZATIONS", REALIZATIONS)
    clock.seconds_per_time, clock.slowness = 0.005, lambda candidate: 1 if candidate == 2 else 2
    rows = list(on_gpu._timed_shapes(MODEL, "double"))
    assert [row["role"] for row in rows[:3]] == ["first", "", "kept"]
    assert rows[2]["speed"] == pytest.approx(2 * rows[0]["speed"])
