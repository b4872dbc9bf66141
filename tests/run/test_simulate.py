"""Starts, seeds, settings and refusals."""

import dataclasses
import math
import tracemalloc

import numpy as np
import pytest
from scipy import stats
from support import assert_same, centre, simulate

import gpusim
from gpusim import Billiard, Ehrenfest
from gpusim._base.philox import philox

SMALL = Billiard(n=50, threshold=1)


@pytest.mark.parametrize(
    ("words", "expected"),
    [  # the known answers that Random123 publishes
        ([0] * 6, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        ([0xFFFFFFFF] * 6, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
    ],
)
def test_philox(words, expected):
    assert list(philox(*map(np.uint64, words))) == expected


def test_starts_are_uniform_in_area_and_direction():
    model = Billiard(n=40_000, radius=2, width=3, length=1)
    x, y, vx, vy = gpusim.initial_state(model, -0.3, seed=1).T
    assert (x[:14_000] >= 0.5).all() and (x[14_000:] <= -0.5).all()
    assert np.hypot(abs(x) - centre(model), y).max() < 2

    def area_behind(u):  # of the unit disc, with abscissa below u
        return u * np.sqrt(1 - u * u) + np.arcsin(u) + math.pi / 2

    u, mouth = (centre(model) - abs(x)) / 2, (centre(model) - 0.5) / 2
    uniforms = (
        area_behind(u) / area_behind(mouth),
        (y / 2 / np.sqrt(1 - u * u) + 1) / 2,
        np.arctan2(vy, vx) / math.tau + 0.5,
    )
    for values in uniforms:
        assert stats.kstest(values, "uniform").pvalue > 1e-4
    assert abs(np.corrcoef(uniforms)[np.triu_indices(3, 1)]).max() < 4 / math.sqrt(model.n)


def test_every_bit_of_the_seed_counts():
    firsts = {gpusim.initial_state(SMALL, seed=seed)[0, 0] for seed in [0, *(2**bit for bit in range(128))]}
    assert len(firsts) == 129


@pytest.mark.parametrize("seed", [None, 0, 2**128 - 1])
def test_the_attributes_repeat_the_run(seed):
    result = simulate(Billiard(40, 2, 1.5, 0.7, 0.3), 3, t_end=30, chi0=-0.2, seed=seed, gate="sampled", dt=0.2)
    model = Billiard(**{field.name: result.attrs[field.name] for field in dataclasses.fields(Billiard)})
    names = ("realizations", "t_burn", "t_end", "chi0", "seed", "backend", "gate", "dt", "samples")
    assert result.identical(gpusim.simulate(model, **{name: result.attrs[name] for name in names}))
    assert result.attrs["t_burn"] == 25


def test_unseeded_runs_differ():
    assert len({simulate(SMALL, 1, 0, 1, seed=None).attrs["seed"] for _ in range(3)}) == 3


def test_default_times_are_the_papers_events():
    result = simulate(Billiard(n=10_000, threshold=100), 1)
    assert (result.attrs["t_burn"], result.attrs["t_end"]) == pytest.approx((5e6 / 7600, 6e6 / 7600), rel=0.005)
    assert result.time[0] == 0 and result.time[-1] == result.attrs["t_end"]
    assert simulate(SMALL, 1, t_burn=1e6).attrs["t_end"] == 1.2e6


def test_the_event_clock():
    by_events = simulate(SMALL, 2, backend="reference", events_burn=500, events_end=2000).isel(realization=1)
    t_burn, t_end = by_events.window_start.item(), by_events.window_end.item()
    assert by_events.event_rate * (t_end - t_burn) == pytest.approx(1500)
    by_time = simulate(SMALL, 2, t_burn, t_end, backend="reference").isel(realization=1)
    assert by_events.chi == pytest.approx(by_time.chi.item(), abs=1e-12)


def test_memory_does_not_grow_with_time():
    def peak(t_end):
        tracemalloc.start()
        simulate(Billiard(), 1, t_end=t_end, backend="cpu")
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(1)
    assert peak(1e5) < 1.5 * peak(10)


def test_a_million_particles():
    model = Billiard(n=10**6, threshold=10**4)
    assert_same(*(simulate(model, 1, 2, 8, dt=dt, backend="cpu") for dt in (None, 1.3)))


def test_the_model_is_frozen():
    assert Billiard(n=1e3, threshold=np.int8(10), radius=1) == Billiard()
    with pytest.raises(dataclasses.FrozenInstanceError):
        SMALL.n = 3


def refused(name, function, *arguments, **keywords):
    with pytest.raises(ValueError, match=name) as caught:
        function(*arguments, **keywords)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("kind", "name", "values"),
    [
        (Billiard, "n", [0, -1, 1.5, True, "5", None, 10**9, 10**5000]),
        (Billiard, "threshold", [-1, 2.5, math.nan, math.inf]),
        (Billiard, "radius", [0, -1, math.nan, 0.25, 1e200]),
        (Billiard, "width", [2, 3, 0, math.nan, [0.5]]),
        (Billiard, "length", [0, math.inf, 1j]),
        (Ehrenfest, "n", [0, 2.5]),
        (Ehrenfest, "threshold", [-1, 0.5]),
        (Ehrenfest, "epsilon", [0, 1.01, math.nan, "x"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_impossible_models(kind, name, values):
    for value in values:
        refused(name, kind, **{name: value})


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("realizations", {"realizations": 0}),
        ("realizations.*memory", {"realizations": 10**9, "samples": 10**4}),
        ("t_burn", {"t_burn": 5, "t_end": 5}),
        ("t_burn", {"t_burn": -1}),
        ("t_end", {"t_end": math.nan}),
        ("t_end", {"t_end": 1e300}),
        ("chi0", {"chi0": 1.01}),
        ("seed", {"seed": -1}),
        ("seed", {"seed": 2**128}),
        ("backend", {"backend": "gpu"}),
        ("gate", {"gate": None}),
        ("dt", {"gate": "sampled"}),
        ("dt", {"dt": 0}),
        ("dt", {"dt": 1e-30}),
        ("workers", {"workers": 0}),
        ("samples", {"samples": 1}),
        ("device", {"device": 0, "backend": "cpu"}),
        ("events_end", {"events_end": 100}),
        ("t_end", {"events_end": 100, "t_end": 5, "backend": "reference"}),
        ("target", {"target": 10**6}),
        ("client", {"client": "localhost"}),
        ("overwrite", {"overwrite": "no"}),
        ("out", {"out": 3}),
        ("model", {"model": Billiard}),
        ("width", {"model": Billiard(width=1e-13)}),
        ("length", {"model": Billiard(length=1e10)}),
        ("n = .*memory", {"model": Billiard(n=10**8), "workers": 1000, "backend": "cpu"}),
        ("t_end", {"model": Ehrenfest(), "t_end": 10.5}),
        ("dt", {"model": Ehrenfest(), "dt": 1}),
        ("backend", {"model": Ehrenfest(), "backend": "reference"}),
        ("target", {"model": Ehrenfest(), "target": 251}),
    ],
)
def test_impossible_runs(name, settings):
    refused(name, gpusim.simulate, **{"model": SMALL} | settings)


@pytest.mark.parametrize(
    "start",
    [
        [[0, 0.3, 1, 0]],
        [[3, 0, 1, 0]],
        [[0.24, 0.26, 1, 0]],
        [[1, 0, 1, 1]],
        [[1, 0, 0, 0]],
        [[math.nan, 0, 1, 0]],
        [1, 0, 1, 0],
        "x",
        [[1], [1, 2]],
    ],
)
def test_impossible_starts(start):
    refused("start", gpusim.trajectory, Billiard(n=1), start, [1])


@pytest.mark.parametrize("times", [[], [-1], [2, 1], [math.inf], [[1]], "1", [1e15]])
def test_impossible_times(times):
    refused("times", gpusim.trajectory, Billiard(n=1), [[1, 0, 1, 0]], times)
