"""The first passage time to a target, and the way in which it is declared."""

import numpy as np
import pytest
from support import assert_same, scattered, simulate, sweep

import gpusim
from gpusim import Battery, Billiard, Table
from gpusim._billiard.layout import Variant
from gpusim._billiard.states.stored import restored_accumulators

MODELS = [Billiard(60, 3, 1.3, 0.7, 0.9), Battery(60, 3, second_width=0.3), Table(60, 3, second_width=0.3)]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_the_passage_time_is_when_the_left_urn_first_holds_the_target(model, backend):
    run = {"t_burn": 11, "t_end": 12, "chi0": 0.9, "backend": backend}
    result = simulate(model, 4, target=7, samples=24_001, **run)
    reached = result.n_left >= 7
    assert reached.any("time").sum() >= 3
    first_sample = reached.idxmax("time").where(reached.any("time"))
    np.testing.assert_allclose(result.passage_time, first_sample - 0.00025, rtol=0, atol=0.00025)

    on_reference = simulate(model, 4, target=7, **run | {"backend": "reference"})
    np.testing.assert_allclose(result.passage_time, on_reference.passage_time, rtol=0, atol=1e-9)
    assert_same(result.chi, simulate(model, 4, **run).chi)


def test_a_particle_that_flies_straight_across_is_timed_exactly(backend):
    result = simulate(Billiard(1, radius=2), start=[[1.5, 0, -1, 0]], t_end=9, target=1, backend=backend)
    assert result.passage_time.item() == pytest.approx(1.5, abs=1e-12)


def test_a_start_at_the_target_gives_0_and_a_target_out_of_reach_nan(backend):
    model, start = MODELS[0], scattered(MODELS[0], 1)
    n_left = int((start[:, 0] < 0).sum())
    assert simulate(model, start=start, t_end=9, target=n_left, backend=backend).passage_time.item() == 0
    assert simulate(model, 2, t_end=9, chi0=0, target=30, backend=backend).passage_time.values.tolist() == [0, 0]
    assert simulate(model, 2, t_end=9, target=60, backend=backend).passage_time.isnull().all()


def test_the_passage_time_does_not_depend_on_the_step():
    one, other = (simulate(MODELS[0], 20, t_end=60, chi0=0, target=25, dt=dt) for dt in (None, 0.013))
    assert_same(one.passage_time, other.passage_time)
    assert one.passage_time.notnull().any()


def test_the_target_is_checked_and_recorded():
    for target, message in ((61, "at most n = 60"), (-1, "at least 0"), (2.5, "whole")):
        with pytest.raises(ValueError, match=f"target must be.*{message}"):
            simulate(MODELS[0], 1, t_end=1, target=target)
    assert "passage_time" not in simulate(MODELS[0], 1, t_end=1)
    scan = sweep(MODELS[0], {"threshold": [0, 60]}, realizations=3, t_end=60, chi0=1, target=5)
    assert scan.attrs["target"] == 5
    assert scan.passage_time.sel(threshold=0).isnull().all() and scan.passage_time.sel(threshold=60).notnull().all()
    assert "passage_time" in gpusim.summarize(scan.sel(threshold=60))


def test_stored_accumulators_are_restored_by_name():
    stored = np.array([(7, 2.5, 9, 1)], [("crossings", "i8"), ("now", "f8"), ("looks", "i8"), ("gone", "i8")])
    (restored,) = restored_accumulators(Variant(), stored)
    assert (restored["crossings"], restored["now"], restored["gate_samples"]) == (7, 2.5, 9)
    assert restored["passage_time"] == np.inf
