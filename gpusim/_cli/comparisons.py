"""The tests that `gpusim check` runs. Each raises an AssertionError that says what differs.

An argument called `engine` or `oracle` holds the settings that choose one: a back end, and perhaps a device and a
precision.
"""

import functools
import math
from typing import Any

import numpy as np
import xarray as xr

from .._base import devices
from .._billiard.model import AnyTable, Battery, Billiard, Table
from .._billiard.network.model import Network
from .._billiard.network.standard_graphs import lattice, ring, star
from .._billiard.schemes import scheme_for
from .._billiard.shapes.urn import Urn, lorentz_array
from .._billiard.trajectory import initial_state, trajectory
from .._ehrenfest.model import Ehrenfest
from .._run.calls import simulate, sweep

Settings = dict[str, Any]
CPU: Settings = {"backend": "cpu"}
GATE_RULES: tuple[Settings, ...] = ({}, {"gate": "sampled", "dt": 0.13})
SMALL_TABLES: tuple[AnyTable, ...] = (
    Billiard(n=200, threshold=2),
    Billiard(n=60, threshold=0, width=1.2),
    Billiard(n=120, threshold=9, radius=0.8, width=1.5, length=3.0),
    Billiard(n=700, threshold=1, width=0.05),
    Battery(n=150, threshold=2, second_width=0.1),
    Battery(n=80, threshold=3, radius=0.9, width=1.1, length=0.4, second_width=1.6, second_length=0.3),
    Table(150, 2, Urn.polygon(7), second_width=0.1, left_urn=Urn.rectangle(1.5, 1), left_threshold=1),
    Table(100, 3, Urn.polygon(30), 0.8),
    Network(160, 2, ring(3)),
    Network(150, [(0, 3), (2, 150), (4, 1), (1, 1)], star(5), width=0.7),
)
# These need each size of thread block, and the last has steps that do not fit in shared memory.
LARGE_TABLES: tuple[AnyTable, ...] = (
    Billiard(),
    Billiard(n=2400, threshold=30),
    Billiard(n=10_000, threshold=100),
    Battery(n=6000, threshold=60),
    Table(3000, 30, Urn.stadium(), 0.3, 1, 0.3, 2, second_discs=lorentz_array(0.3, 2, 0.02, 5)),
    Network(8000, 10, lattice(4, 4)),
    Billiard(20_000, 3000, 1, 1, 3),
)

_simulate = functools.partial(simulate, seed=1, progress=False)


def _assert_same(first: xr.Dataset, second: xr.Dataset, tolerance: float = 0.0) -> None:
    for name in first.data_vars:
        if first[name].shape != second[name].shape:
            raise AssertionError(f"{name} has the shape {first[name].shape}, and should have {second[name].shape}")
        if not np.allclose(first[name], second[name], rtol=0, atol=tolerance, equal_nan=True):
            raise AssertionError(f"{name} differs by {float(abs(first[name] - second[name]).max()):.3g}")


def _assert_mean(values: xr.DataArray, expected: float) -> None:
    """Require the mean of the values to lie within four standard errors of `expected`."""
    mean = float(values.mean())
    error = float(values.std(ddof=1)) / math.sqrt(values.size)
    if not abs(mean - expected) < 4 * error:
        raise AssertionError(f"{values.name} is {mean:.6g} +- {error:.2g}, and should be {expected:.6g}")


def ensembles(engine: Settings, oracle: Settings, tolerance: float) -> None:
    """Compare short ensembles on each small table, with each gate rule."""
    for model in SMALL_TABLES:
        for gate_rule in GATE_RULES:
            run = functools.partial(_simulate, model, 2, t_burn=4, t_end=15, chi0=0.1, **gate_rule)
            _assert_same(run(**engine), run(**oracle), tolerance)


def trajectories(engine: Settings, oracle: Settings, tolerance: float) -> None:
    """Compare the particles' paths on each small table, from a start that has some of them in a channel."""
    for model in SMALL_TABLES:
        start = trajectory(model, initial_state(model, seed=2), 3.0)
        follow = functools.partial(trajectory, model, start, [0.1, 2.0, 8.0])
        _assert_same(follow(**engine), follow(**oracle), tolerance)


def recordings(engine: Settings, oracle: Settings) -> None:
    """Compare snapshots and counts, from random starts and then from the last of those snapshots."""
    for model in SMALL_TABLES:
        run = functools.partial(_simulate, model, t_burn=3, t_end=9, snapshots=[0, 2.5, 9], counts=True)
        first_leg = run(2, **oracle)
        _assert_same(run(2, **engine), first_leg)
        _assert_same(run(start=first_leg, **engine), run(start=first_leg, **oracle))


def speeds_and_log(engine: Settings, oracle: Settings, tolerance: float) -> None:
    """Compare ensembles that have Maxwell's speeds and log their gate visits, on a pair of urns and on a network."""
    for model in (SMALL_TABLES[0], SMALL_TABLES[-1]):
        run = functools.partial(_simulate, model, 2, t_burn=2, t_end=8, speeds="maxwell", visits=True)
        _assert_same(run(**engine), run(**oracle), tolerance)


def replicas(engine: Settings) -> None:
    """Load the replicas' kernels for each table of two urns. Their first use compares them with the CPU engine."""
    for model in (Billiard(), Battery(), Table()):
        scheme = scheme_for(model, precision=engine.get("precision", "double"))
        devices.required(engine["device"], functools.partial(scheme.on_gpu, replicas=True))


def large_tables(engine: Settings, oracle: Settings) -> None:
    """Compare the large tables, and a sweep whose points differ widely in size."""
    for model in LARGE_TABLES:
        run = functools.partial(_simulate, model, 2, t_burn=5, t_end=2e5 / model.n + 5, chi0=0.0)
        _assert_same(run(**engine), run(**oracle))
    grid = {"n": [1, 40, 600], "threshold": [0, 3, 1000]}
    run = functools.partial(sweep, Billiard(), grid, realizations=1, t_burn=25, t_end=30, seed=1, progress=False)
    _assert_same(run(**engine), run(**oracle))


def simultaneous_entries(engine: Settings, oracle: Settings) -> None:
    """Compare a gas whose particles all start in one state, and so enter a gate at one instant."""
    model = Billiard(n=3000, threshold=6)
    start = np.tile([1.0, 0.1, -0.96, -0.28], (model.n, 1))
    follow = functools.partial(trajectory, model, start, [1.0, 9.0])
    _assert_same(follow(**engine), follow(**oracle))


def equilibrium(engine: Settings) -> None:
    """Compare the crossing rate of a gas whose gates never close with the exact one."""
    free_gases = (
        (Billiard(200, 200), 1),
        (Battery(200, 200, second_width=0.2), 1),
        (Table(200, 200, Urn.stadium()), 1),
        (Network(200, 200, ring(3)), 3),
    )
    for model, gated_channels in free_gases:
        result = _simulate(model, 24, t_burn=40, t_end=200, chi0=0.0, **engine)
        _assert_mean(result.crossing_rate, 2 * gated_channels * model.n * model.width / (math.pi * model._free_area))


def mixed_paths(engine: Settings) -> None:
    """Compare short paths with those in double precision. Chaos has then magnified the rounding of only a few."""
    for model in SMALL_TABLES:
        follow = functools.partial(trajectory, model, initial_state(model, seed=2), 4.0)
        error = float(abs(follow(**engine).x - follow(**CPU).x).quantile(0.9))
        if not error < 1e-4:
            raise AssertionError(f"x differs by {error:.3g}")


def step_lengths(engine: Settings) -> None:
    """Compare runs with two lengths of the step."""
    run = functools.partial(_simulate, SMALL_TABLES[0], 2, t_burn=10, t_end=60, **engine)
    _assert_same(run(), run(dt=0.37))


def ehrenfest(engine: Settings) -> None:
    """Compare the Ehrenfest urn's Monte Carlo with its exact mean, and with the compiled walker."""
    model = Ehrenfest(n=30, threshold=12, epsilon=0.5)
    run = functools.partial(_simulate, model, 200, t_burn=3000, t_end=6000)
    result = run(**engine)
    _assert_mean(result.chi, model.mass_displacement())
    _assert_same(result, run(**CPU))
