"""On a device with a slow float64 unit the kernels do some work in integers. That must change no bit."""

import pytest
from support import assert_same, sweep

from gpusim import Battery, Billiard, Network, Table, Urn, graphs

WIDTHS = {"width": [1e-9, 1e-4, 0.02, 0.5, 1.0, 1.7]}
CASES = {
    "billiard": (Billiard(200, 2), WIDTHS | {"length": [1e-3, 0.5, 1e6]}),
    "battery": (Battery(200, 2), WIDTHS | {"second_width": [0, 1e-7, 0.3, 1.9]}),
    "network": (Network(200, 2), WIDTHS | {"graph": [graphs.chain(3), graphs.star(4)]}),
    "table": (Table(100, 2, Urn.stadium()), {"width": [0.1, 0.5]}),
}
QUICK = ("battery",)


@pytest.mark.parametrize("name", [pytest.param(n, marks=[] if n in QUICK else [pytest.mark.slow]) for n in CASES])
def test_the_integers_give_the_bits_of_the_cpu(cupy, name):
    cupy.float64_ratios[0] = 32
    sources = []
    cupy.edit = lambda code: sources.append(code) or code
    model, grid = CASES[name]
    settings = {"realizations": 1, "t_end": 200, "snapshots": [200]}
    assert_same(sweep(model, grid, backend="cuda", **settings), sweep(model, grid, backend="cpu", **settings))
    assert sources[0].startswith("#define SLOW_FLOAT64 1")


@pytest.mark.slow
def test_flights_behind_a_narrow_mouth(cupy):
    """Here the quotients of Euclid's algorithm are too large for one estimate in float32."""
    cupy.float64_ratios[0] = 32
    settings = {"realizations": 2, "t_end": 1e5, "snapshots": [1e5]}
    model, grid = Billiard(20_000, 1), {"width": [1e-5, 1e-4]}
    found = sweep(model, grid, backend="cuda", **settings)
    assert (found.crossing_rate > 0).all()
    assert_same(found, sweep(model, grid, backend="cpu", **settings))
