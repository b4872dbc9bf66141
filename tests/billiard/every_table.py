"""Small tables of every kind, and helpers for the tests of speeds and of the log that run on all of them."""

import numpy as np
import pytest
import shim

import gpusim
from gpusim._base import backends
from gpusim._base.work_unit import work
from gpusim._plan.plan import Plan

BENT = gpusim.Urn([(0, -0.7), (2, -0.8, 0.5), (1.8, 0.9), (0, 0.6)])
TABLES = {
    "billiard": gpusim.Billiard(120, 2, 1.3, 0.7, 0.9),
    "battery": gpusim.Battery(120, 3, second_width=0.2),
    "table": gpusim.Table(120, 2, BENT, second_width=0.2, left_urn=gpusim.Table().urn, left_threshold=3),
    "network": gpusim.Network(160, [(1, 2), (2, 2), (3, 1), (2, 160)], [(0, 1), (1, 2), (2, 0), (2, 3)], 1.2, 0.6, 0.8),
}
# Each kind of table is one more engine to compile, so the quick tests keep to the first.
EVERY_TABLE = [
    pytest.param(model, id=name, marks=() if name == "billiard" else pytest.mark.slow) for name, model in TABLES.items()
]
PRECISIONS = ["double", pytest.param("mixed", marks=pytest.mark.slow)]


def with_channels_filled(model, seed):
    """Return a start with a third of the particles in the gates, which are therefore overfull."""
    rng, start = np.random.default_rng(seed), gpusim.initial_state(model, 0.2, seed)
    x, y = rng.uniform(-0.5, 0.5, (2, len(start[::3]))) * [[model.length], [model.width]]
    if isinstance(model, gpusim.Network):  # These lie in the gate at port 0.
        x = np.sqrt(model.radius**2 - model.width**2 / 4) + abs(x)
    start[::3, -4], start[::3, -3] = x, y
    return start


def in_pieces(model, names, **settings):
    """Run one realization, pausing it as often as can be and taking turns among these back ends.

    Returns its outcome and the number of pauses.
    """
    plan = Plan(model, realizations=1, seed=1, backend=names[0], **settings)
    jobs = plan.jobs(plan.schedule())
    paused = plan.states(plan.schedule(), {})
    with shim.installed(shim.Cupy()):
        engines = [backends.engines(plan.needs._replace(backend=name))[0] for name in names]
        for turn in range(10_000):
            outcome = work(engines[turn % len(engines)], jobs, paused, seconds=0).outcome
            if outcome.finished.size:
                return outcome, turn
            paused = outcome.paused or paused
    raise AssertionError("the run did not end")
