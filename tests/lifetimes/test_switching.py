import csv
import dataclasses
import json
import math
import signal
import warnings
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
import xarray as xr
from distributed import Client
from exact_urn import exact_distribution, exact_lifetimes
from support import DATA, assert_mean, assert_same, cli, simulate

import gpusim
from gpusim import Battery, Billiard, Ehrenfest, plot
from gpusim._base import devices
from gpusim._billiard.layout import padded_size
from gpusim._billiard.schemes import scheme_for
from gpusim._lifetimes.estimate import estimate
from gpusim._lifetimes.repeats import RepeatSums
from gpusim._lifetimes.tasks import NEVER, Context, Task, TaskReplicas
from gpusim._lifetimes.work_unit import run_tasks
from gpusim._run.scheduler import Scheduler

URN = Ehrenfest(60, 18, 0.25)
with (DATA / "lifetimes.csv").open() as file:
    ROWS = [{name: float(value) for name, value in row.items()} for row in csv.DictReader(file)]


def switching(model, marks=None, **settings):
    return gpusim.switching(model, marks, **{"seed": 1, "progress": False} | settings)


def statistics(result):
    return result.lifetime.transpose("statistic", "phase").values


def assert_lifetimes(result, expected, expected_sem=0.0):
    mean, sem, _, _ = statistics(result)
    assert (np.abs(np.log(mean / expected)) <= 3 * np.hypot(sem / mean, expected_sem / expected)).all(), mean


@pytest.mark.parametrize(
    ("urn", "marks", "method"),
    [
        (URN, None, "direct"),
        (URN, None, "split"),
        (URN, (0.0, 0.8), "split"),  # marks beyond the basins' middles
        (Ehrenfest(121, 37, 0.2), (0.2, 0.6), "auto"),
        (Ehrenfest(600, 200, 0.2), None, "auto"),
    ],
)
def test_the_urns_exact_lifetimes(urn, marks, method):
    result = switching(urn, marks, method=method)
    mean, sem, low, high = statistics(result)
    assert_lifetimes(result, exact_lifetimes(urn, result.marks))
    assert (sem <= 0.2 * mean).all() and (low > 0).all() and (low < mean).all() and (mean < high).all()
    assert set(result.method.values) == {method.replace("auto", "split")}
    assert float(result.probability.sum()) == pytest.approx(1)


def test_the_urns_exact_measure_through_the_barrier():
    urn = Ehrenfest(250, 77, 0.2)
    result, exact = switching(urn, rtol=0.1), exact_distribution(urn)
    inner = (result.displacement <= result.marks[1]).values
    assert exact[inner].min() < 1e-6
    assert (abs(result.probability - exact) <= 4 * result.probability_sem)[inner].all()
    assert (result.probability_sem < 0.3 * exact)[inner].all()


@pytest.mark.slow
@pytest.mark.timeout(3000)
@pytest.mark.parametrize("urn", [URN, Ehrenfest(250, 77, 0.2), Ehrenfest(600, 200, 0.2)])
def test_the_interval_holds_the_truth(urn):
    held = 0
    for seed in range(100):
        result = switching(urn, seed=seed, method="split")
        (_, _, low, high), truth = statistics(result), exact_lifetimes(urn, result.marks)
        held += (low < truth) & (truth < high)
    print(truth, held)
    assert (held >= 88).all()


@pytest.mark.timeout(3000)
@pytest.mark.parametrize("method", ["auto", "split"])
@pytest.mark.parametrize("row", ROWS)
@pytest.mark.slow
def test_direct_runs_of_the_billiard(row, method):
    model = Billiard(*(row[name] for name in ("n", "threshold", "radius", "width", "length")))
    result = switching(model, (row["low"], row["high"]), method=method)
    print(statistics(result)[:2].T, result.simulated_time)
    assert_lifetimes(result, *(np.array([row["homogeneous" + end], row["polarized" + end]]) for end in ("", "_sem")))
    # The errors of neighbouring bins go together, so they add up.
    found, error = (result[name].values.reshape(10, -1).sum(axis=1) for name in ("probability", "probability_sem"))
    tenths = np.array([row[f"tenth{k}"] for k in range(10)])
    assert (np.abs(found - tenths) <= 3 * np.hypot(error, 2 * tenths / math.sqrt(row["switches"]))).all()


@pytest.mark.slow
@pytest.mark.timeout(3000)
def test_the_size_of_the_kick_does_not_matter():
    usual, *others = (
        switching(Billiard(8000, 102), (0.05, 0.85), method="split", rtol=0.15, kick=kick, seed=seed)
        for seed, kick in enumerate((1e-3, 1e-4, 1e-2))
    )
    print([statistics(result)[:2].T for result in (usual, *others)])
    for result in others:
        assert_lifetimes(result, *statistics(usual)[:2])


def replicas_of(model, precision, engine_of, count=6, kick=1e-2):
    """With a `run` that is no generator."""
    scheme = scheme_for(model, precision=precision)
    task = Task("test", Context(scheme.replica_system(model), 5, kick), count, 1, None, ())
    replica_pool = engine_of(scheme).replica_pool([(task.keyed_system(), count)])
    replicas = TaskReplicas(task, replica_pool.members[0])

    def run(*arguments):
        steps = TaskReplicas.run(replicas, *arguments, must_end=False)
        try:
            while True:
                replica_pool.advance([next(steps)])
        except StopIteration as end:
            return end.value

    replicas.run = run
    return replicas


def on_gpu(scheme):
    return scheme.on_gpu(devices._opened(0), replicas=True)


@pytest.mark.parametrize(
    ("model", "precision"),
    [
        (Billiard(300, 4), "double"),
        (Battery(600, 7, second_width=0.1), "mixed"),
        pytest.param(Billiard(300, 4), "mixed", marks=pytest.mark.slow),
        pytest.param(Battery(600, 7, second_width=0.1), "double", marks=pytest.mark.slow),
    ],
)
def test_replicas_on_a_gpu_equal_those_on_the_cpu(cupy, model, precision):
    def story(engine_of):
        replicas = replicas_of(model, precision, engine_of)
        replicas.start(np.arange(2), model.n // 2)
        seen = [*replicas.run(np.arange(2), -NEVER, NEVER, 7)]
        replicas.branch(np.array([0, 0, 1]), np.arange(2, 5), kicked=True)
        replicas.branch(np.array([1]), np.array([5]), kicked=False)
        ran = replicas.run(np.arange(6), 4, model.n - 4, 30)
        assert replicas.order_parameters[1] == replicas.order_parameters[5]
        assert len(set(zip(ran.peaks[[0, 2, 3]], replicas.order_parameters[[0, 2, 3]], strict=True))) > 1
        return np.concatenate([*seen, *ran, replicas.order_parameters])

    np.testing.assert_array_equal(story(on_gpu), story(lambda scheme: scheme.on_host("cpu")))


def short_steps(replicas, samples):
    replicas.start(np.arange(2), 0)
    first = yield from replicas.run(np.arange(2), -NEVER, NEVER, samples, must_end=False)
    replicas.branch(replicas.resample(2, 3), np.arange(2, 5), kicked=True)
    second = yield from replicas.run(np.arange(1, 5), -NEVER, NEVER, samples, must_end=False)
    return SimpleNamespace(packed=lambda: np.concatenate([*first, *second]))


def test_tasks_share_launches_and_move_between_engines_while_paused(cupy):
    scheme = scheme_for(Billiard())
    systems = [scheme.replica_system(Billiard(n, 3)) for n in (100, 600, 200)]
    tasks = [Task(str(k), Context(system, 1, 1e-3), 5, 1, short_steps, (20 + k,)) for k, system in enumerate(systems)]
    engines, done, paused = (on_gpu(scheme), scheme.on_host("cpu")), {}, {}
    expected = [run_tasks(engines[1], [task], {}, math.inf, False).outcome.records[0] for task in tasks]
    for turn in range(100):
        if not (left := [k for k in range(3) if k not in done]):
            break
        states = {place: paused[k] for place, k in enumerate(left) if k in paused}
        outcome = run_tasks(engines[turn % 2], [tasks[k] for k in left], states, 0, True).outcome
        done |= {left[place]: record for place, record in outcome.records.items()}
        paused |= {left[place]: state for place, state in outcome.paused.items()}
    np.testing.assert_equal([done[k] for k in range(3)], expected)
    assert turn > 3 and max(grid[0] for name, _, grid, _ in cupy.launches if name == "run_trials") >= 6


def test_the_kick_is_small_unbiased_and_stays_within_the_mouth():
    model = Billiard(20_000, 250)
    replicas, size = replicas_of(model, "double", lambda scheme: scheme.on_host("cpu"), 2), padded_size(model.n)
    replicas.start(np.arange(1), 0)
    replicas.run(np.arange(1), -NEVER, NEVER, 5)
    replicas.branch(np.array([0]), np.array([1]), kicked=True)
    entry_times, coordinates, now = (
        replicas.on_engine.states[:, : model.n],
        replicas.on_engine.coordinates.reshape(2, size, 4),
        replicas.on_engine.accumulators["now"],
    )
    inbound = entry_times[0] < now[0]
    assert (
        inbound.any()
        and (entry_times[0] == entry_times[1])[inbound].all()
        and (entry_times[1] >= now[0])[~inbound].all()
    )
    for moved in (
        np.diff(entry_times, axis=0)[0, ~inbound],
        np.diff(coordinates[:, : model.n, 0], axis=0)[0, ~inbound],
    ):
        assert 0.009 < np.abs(moved).max() <= 0.01
        assert_mean(moved, 0)
    assert (
        np.abs(coordinates[1, : model.n, 0]).max() <= 0.25
        and (coordinates[0, : model.n, 1:] == coordinates[1, : model.n, 1:]).all()
    )


@pytest.mark.slow
def test_one_seed_gives_the_same_numbers_anywhere(cupy):
    urn, settings = Ehrenfest(24, 7, 0.25), {"marks": (0.1, 0.7), "method": "split", "rtol": 0.4}
    expected = switching(urn, backend="cpu", workers=1, **settings)
    for where in ({"backend": "cpu", "workers": 3}, {"backend": "numpy"}, {"backend": "cuda", "device": "all"}):
        assert_same(switching(urn, **where, **settings), expected)
    with Client(processes=False, n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        assert_same(switching(urn, backend="cpu", client=client, **settings), expected)


@pytest.mark.parametrize("method", ["direct", "split"])
@pytest.mark.slow
def test_likely_repeats_fill_a_wide_engine_and_change_no_number(monkeypatch, method):
    model, settings, launches = Billiard(300, 4), {"marks": (0.15, 0.6), "method": method, "rtol": 0.3}, []
    expected, scheme = switching(model, **settings), scheme_for(model)
    engine = scheme.on_host("cpu")

    def advance(runs):
        blocks, samples = (
            sum(np.sum(run.trials["ended"] == 0) for run in runs),
            sum(run.histogram.sum() for run in runs),
        )
        for run in runs:
            run.replicas.run(run.trials, run.histogram)
        launches.append((blocks, sum(run.histogram.sum() for run in runs) - samples))

    def replica_pool(wanted):
        return SimpleNamespace(members=[engine.replica_pool([each]).members[0] for each in wanted], advance=advance)

    monkeypatch.setattr(
        type(scheme), "on_host", lambda *_: dataclasses.replace(engine, replica_pool=replica_pool, tasks=108)
    )
    assert_same(switching(model, backend="cpu", workers=1, **settings), expected)
    blocks, samples = np.transpose(launches)
    assert np.average(blocks, weights=samples) >= 64


@pytest.mark.parametrize("model", [Billiard(1000, 10), Billiard(1000, 20), Battery(500, 5), Ehrenfest(250, 125, 1.0)])
def test_one_phase_only(model):
    with pytest.warns(UserWarning, match="one phase only"):
        result = switching(model)
    assert result.lifetime.isnull().all() and float(result.probability.sum()) == pytest.approx(1)


@pytest.mark.filterwarnings("ignore:max_seconds", "ignore:the replicas")
def test_a_stopped_run_carries_on(here):
    collect, seen = Scheduler._collect, []

    def interrupting(self, future):
        collect(self, future)
        seen.append(future)
        if len(seen) == 25:
            signal.raise_signal(signal.SIGINT)

    with mock.patch.object(Scheduler, "_collect", interrupting):
        with pytest.raises(KeyboardInterrupt):
            switching(URN, out="a.nc", workers=1)
        with pytest.raises(ValueError, match="method"):
            switching(URN, out="a.nc", method="direct")
        with pytest.warns(UserWarning, match="max_seconds ran out"):
            assert not (switching(URN, out="a.nc", max_seconds=1e-9).repeats >= 12).any()
        result, tasks = switching(URN, out="a.nc", seed=None, workers=1), len(seen)
        assert_same(switching(URN, out="a.nc"), result)
        assert len(seen) == tasks
    assert_same(xr.load_dataset("a.nc"), switching(URN))
    assert [path.name for path in here.iterdir()] == ["a.nc"]


def test_other_results_are_not_overwritten(here):
    simulate(URN, 2, out="a.nc")
    switching(URN, out="b.nc")
    with pytest.raises(ValueError, match="overwrite"):
        switching(URN, out="a.nc")
    with pytest.raises(ValueError, match="overwrite"):
        simulate(URN, 2, out="b.nc")
    assert "lifetime" in switching(URN, out="a.nc", overwrite=True)


def test_few_ancestors_give_a_bound_and_no_number():
    rng, ones = np.random.default_rng(1), np.ones((12, 1))
    reached = np.c_[rng.poisson(20, 12), [1e-3] + [0] * 11]  # one repeat alone got out, from one root
    lucky = RepeatSums(1000 * ones, 1000 * ones, reached, ones * [0.05, 1], reached[:, 1:], 1000 * ones, 0 * ones)
    plain = RepeatSums(ones, ones, 5 * ones, ones / 5, 5 * ones, rng.uniform(40, 60, (12, 1)), 0 * ones)
    found = estimate([lucky, plain])
    assert (
        np.isnan(found.lifetimes[0, :2]).all() and 30 < found.lifetimes[0, 2] < 55 and found.lifetimes[0, 3] == np.inf
    )
    assert found.lifetimes[1, 0] == pytest.approx(10, abs=1) and np.isnan(found.probability).all()


@pytest.mark.parametrize(
    ("text", "model", "settings"),
    [
        ("marks", URN, {"marks": (0.5, 0.2)}),
        ("marks", URN, {"marks": 0.5}),
        ("marks must lie within reach", Ehrenfest(250, 77, 0.2), {"marks": (0.05, 0.99)}),
        ("rtol", URN, {"rtol": 0}),
        ("kick", Billiard(), {"kick": 0}),
        ("method", URN, {"method": "guess"}),
        ("precision", URN, {"precision": "mixed"}),
        ("backend must", Billiard(), {"backend": "reference"}),
        ("two urns", gpusim.Network(100, 2, [(0, 1), (1, 2)]), {}),
        ("memory", Billiard(10**8), {}),
        ("out", URN, {"out": "a.csv"}),
        ("model", None, {}),
    ],
)
def test_bad_arguments(here, text, model, settings):
    with pytest.raises(ValueError, match=text):
        switching(model, **settings)


def test_the_command_and_its_picture(here):
    words = "switching", "-N", 60, "-T", 18, "--epsilon", 0.25, "--seed", 1, "--marks", 0.1, 0.6
    found, result = json.loads(cli(*words, "--json", "-o", "a.nc").out), switching(URN, (0.1, 0.6))
    assert found["polarized"]["mean"] == statistics(result)[0, 1] and found["marks"] == [0.1, 0.6]
    assert f"{statistics(result)[0, 0]:.3g}" in cli(*words, "--plot", "b.png").out
    assert cli("plot", "a.nc").status == 0 and (here / "a.png").read_bytes() == (here / "b.png").read_bytes()
    ax = plot.switching(result)
    seen = result.probability.values > 0
    np.testing.assert_allclose(ax.lines[0].get_ydata()[seen], -np.log(result.probability.values[seen]))
    assert [text.get_text().split()[:3] for text in ax.get_legend().texts] == [
        [name, "phase", "lasts"] for name in result.phase.values
    ]


def test_two_phases_show_as_single_runs():
    two, one = simulate(URN, 40, 0, 3000, chi0=0.7), simulate(Ehrenfest(60, 30, 1.0), 40, 2000, 3000)
    assert len(plot.history(two).lines) >= 5 and not plot.history(two).collections
    assert len(plot.history(one).lines) == 1
    with warnings.catch_warnings(record=True, action="always") as caught:
        gpusim.summarize(simulate(Ehrenfest(250, 77, 0.2), 40, 4000, 5000, chi0=0.38))
    assert any("gpusim.switching" in str(warning.message) for warning in caught)
