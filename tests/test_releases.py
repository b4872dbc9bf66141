"""What each release promised: its names, its flags, its bits and its pickles. Never rewrite what they recorded."""

import functools
import hashlib
import inspect
import json
import pickle

import numpy as np
import pytest
from support import DATA, scattered, simulate, sweep

import gpusim
from gpusim import Battery, Billiard, Ehrenfest, Table, Urn, _cli, theory

PINNED = {name: json.loads((DATA / f"release{name}" / "pinned.json").read_text()) for name in ("1.0", "1.1", "1.2")}
SAMPLED = {"gate": "sampled", "dt": 0.17}
GAS = Billiard(300, 4, 1.2, 0.7, 0.6)
GRID = {"threshold": [1, 5], "width": [0.1 * 3, 1.9], "chi0": [-0.2, 1]}
BILLIARD_RUNS = {
    "exact": lambda backend: simulate(GAS, 3, 20, 90, 0.1, backend=backend),
    "sampled": lambda backend: simulate(GAS, 3, 20, 90, 0.1, backend=backend, **SAMPLED),
    "narrow": lambda backend: simulate(Billiard(2000, 1, width=0.02), 1, t_end=300, seed=2**100, backend=backend),
    "large": lambda backend: simulate(Billiard(10_000, 100), 1, t_end=30, backend=backend),
    "sweep": lambda backend: sweep(Billiard(n=80), GRID, realizations=2, t_end=40, backend=backend),
    "trajectory": lambda backend: gpusim.trajectory(GAS, scattered(GAS, 1), [0, 0.3, 40], backend),
    "sampled trajectory": lambda backend: gpusim.trajectory(GAS, scattered(GAS, 1), [25], backend, **SAMPLED),
}
OTHER_RUNS = {
    "default times": lambda: sweep(Billiard(), {"n": [1000, 3000]}, realizations=1, backend="cpu"),
    "events": lambda: simulate(GAS, 2, backend="reference", events_burn=500, events_end=9000),
    "urn": lambda: simulate(Ehrenfest(), 5, target=60, backend="cpu"),
    "urn on numpy": lambda: simulate(Ehrenfest(30, 9, 0.4), 5, backend="numpy"),
    "urn sweep": lambda: sweep(Ehrenfest(), {"epsilon": [0.1 * 3, 1], "n": [9, 40]}, realizations=2, t_end=999),
}
BATTERY = Battery(300, 4, 1.2, 0.7, 0.6, 0.2, 0.9)
ROUND_TABLE_RUNS = {
    "exact": lambda model, **how: simulate(model, 3, 20, 90, 0.1, **how),
    "sampled": lambda model, **how: simulate(model, 3, 20, 90, 0.1, **how, **SAMPLED),
    "large": lambda model, **how: simulate(type(model)(10_000, 100), 1, t_end=30, **how),
    "sweep": lambda model, **how: sweep(type(model)(n=80), GRID, realizations=2, t_end=40, **how),
    "trajectory": lambda model, **how: gpusim.trajectory(model, scattered(model, 1), [0, 0.3, 40], **how),
}
BENT_URN = Urn([(0, -0.7), (2, -0.8, 0.5), (1.8, 0.9, -0.2), (0, 0.6)], [(1.2, 0.1, 0.2), (0.6, -0.7, 0.15)])
MANY_DISCS = [(0.15 * i - 0.8, 0.15 * j - 0.75 + 0.04 * (i % 2), 0.03) for i in range(12) for j in range(11)]
SHAPED_TABLES = {
    "stadium": Table(120, 2, Urn.stadium()),
    "unequal urns": Table(120, 3, BENT_URN, 0.4, 0.7, 0.3, 0.8, Urn.polygon(5), 1),
    "Lorentz channel": Table(
        120, 2, Urn.polygon(6), 0.5, 0.5, 0.3, 1.5, second_discs=gpusim.lorentz_array(0.3, 1.5, 0.1)
    ),
    "cells of edges": Table(120, 2, Urn.polygon(60), second_width=0.2),
    "cells of discs": Table(120, 2, Urn(Urn.rectangle().outline, MANY_DISCS)),
}
RECORDED = {"snapshots": [0, 0.3, 11, 30], "counts": True, "samples": 7}


def start_partly_in_the_channel(model):
    start = gpusim.initial_state(model, 0.2, seed=5)
    start[::4, 0] = model.length * (np.arange(30) / 32 - 0.45)
    start[::4, 1] = model.width * (np.arange(30) % 7 / 8 - 0.4)
    return start


SHAPED_TABLE_RUNS = {
    "exact": lambda model, **how: simulate(model, 2, 10, 30, 0.1, **how),
    "sampled": lambda model, **how: simulate(model, 1, 10, 30, 0.1, **how, **SAMPLED, **RECORDED),
    "given start": lambda model, **how: simulate(
        model, t_burn=0, t_end=30, start=start_partly_in_the_channel(model), **how, **RECORDED
    ),
    "sweep": lambda model, **how: sweep(model, {"threshold": [1, 5]}, realizations=1, t_end=12, **how),
}
switching = functools.partial(gpusim.switching, seed=1, rtol=0.4, progress=False)
SWITCHING_RUNS = {
    "urn, split": lambda: switching(Ehrenfest(250, 77, 0.2)),
    "urn, direct": lambda: switching(Ehrenfest(60, 18, 0.25), (0.0, 0.8), method="direct"),
    "billiard, split": lambda: switching(Billiard(1000, 13), (0.3, 0.7), method="split", precision="mixed"),
    "battery": lambda: switching(Battery(300, 6), (0.1, 0.3)),
}


def digest(result):
    """Of the released numbers. A trajectory's positions may move by rounding, so they count to 1e-9."""
    names = sorted(name for name in result.data_vars if not name.startswith("origin"))
    arrays = [result[name].values.round(9) + 0.0 if name in ("x", "y", "vx", "vy") else result[name] for name in names]
    return hashlib.sha256(" ".join(names).encode() + b"".join(np.array(a).tobytes() for a in arrays)).hexdigest()[:24]


def exact_digest(result):
    """Of every bit of every variable, origins and snapshots included."""
    names = sorted(result.data_vars)
    content = " ".join(names).encode() + b"".join(result[name].values.tobytes() for name in names)
    return hashlib.sha256(content).hexdigest()[:24]


def signatures():
    owners = {"": gpusim, "theory.": theory, "plot.": gpusim.plot}
    found = {prefix + name: getattr(owner, name) for prefix, owner in owners.items() for name in owner.__all__}
    for kind in (Ehrenfest, Urn):
        found |= {f"{kind.__name__}.{name}": getattr(kind, name) for name in vars(kind) if name[0] != "_"}
    return {
        name: [[p.name, p.kind.name, repr(p.default)] for p in inspect.signature(value).parameters.values()]
        if callable(value) and name != "BackendError"
        else []
        for name, value in found.items()
    }


def flags():
    def default(flag):
        return flag.default if isinstance(flag.default, int | float | str) else None

    return {
        f"{name} {spelling}": {
            "default": default(flag) or None,
            "choices": list(getattr(flag.type, "choices", [])),
            "form": [flag.required, flag.multiple, getattr(flag, "is_flag", False)],
        }
        for name, command in _cli.gpusim.commands.items()
        for flag in command.params
        for spelling in flag.opts
    }


def predictions():
    models = Billiard(), Billiard(3000, 38), Billiard(500, 28, 1, 0.8, 1.5)
    functions = theory.mass_displacement, theory.critical_threshold
    return [function(model, leak) for model in models for leak in ("paper", "queue") for function in functions]


@pytest.fixture(params=PINNED)
def pinned(request):
    return PINNED[request.param]


def test_names_and_arguments(pinned):
    now = signatures()
    for name, arguments in pinned["signatures"].items():
        old = [argument[0] for argument in arguments]
        assert [argument for argument in now[name] if argument[0] in old] == arguments, name
        for added, kind, default in now[name]:
            assert added in old or (kind == "KEYWORD_ONLY" and "empty" not in default), (name, added)


@pytest.mark.floors
def test_flags(pinned):
    now = flags()
    for name, flag in pinned["flags"].items():
        assert (now[name]["default"], now[name]["form"]) == (flag["default"], flag["form"]), name
        assert set(flag["choices"]) <= set(now[name]["choices"]), name


@pytest.mark.parametrize("name", BILLIARD_RUNS)
def test_the_billiards_bits(name, backend):
    engine = "reference" if backend == "reference" else "stepped"
    assert digest(BILLIARD_RUNS[name](backend)) == PINNED["1.0"]["digests"][f"{name}, {engine}"]


def precisions(backend):
    """Each precision of the engine, with the label of its digests. The reference engine has float64 only."""
    return {"double": "reference"} if backend == "reference" else {"double": "double", "mixed": "mixed"}


@pytest.mark.parametrize("model", [GAS, BATTERY], ids=["billiard", "battery"])
def test_the_bits_of_round_tables(model, backend):
    for precision, label in precisions(backend).items():
        for name, run in ROUND_TABLE_RUNS.items():
            result, key = run(model, backend=backend, precision=precision), f"{type(model).__name__}, {name}, {label}"
            assert result.attrs["backend"] == backend
            assert digest(result) == PINNED["1.1"]["digests"][key], key


@pytest.mark.parametrize("table", SHAPED_TABLES)
def test_the_bits_of_shaped_tables(table, backend):
    for precision, label in precisions(backend).items():
        for name, run in SHAPED_TABLE_RUNS.items():
            result, key = run(SHAPED_TABLES[table], backend=backend, precision=precision), f"{table}, {name}, {label}"
            assert result.attrs["backend"] == backend
            assert exact_digest(result) == PINNED["1.2"]["digests"][key], key


@pytest.mark.parametrize("name", SWITCHING_RUNS)
def test_the_numbers_of_switching(name):
    result = SWITCHING_RUNS[name]()
    found = [*result.lifetime.values.ravel(), *result.marks, result.simulated_time]
    np.testing.assert_allclose(found, PINNED["1.1"]["switching"][name], rtol=1e-12)


@pytest.mark.parametrize("name", OTHER_RUNS)
@pytest.mark.floors
def test_other_bits(name):
    assert digest(OTHER_RUNS[name]()) == PINNED["1.0"]["digests"][name]


@pytest.mark.floors
def test_predictions(pinned):
    np.testing.assert_allclose(predictions(), pinned["predictions"], rtol=1e-9)


def test_pickles():
    models = [GAS, Ehrenfest(30, 9, 0.4)]
    *loaded, state = pickle.loads((DATA / "release1.0/models.pickle").read_bytes())
    assert loaded == models and state == theory.steady_states(Billiard())[1]
    assert all(
        b"gpusim._" not in pickle.dumps(model) and pickle.loads(pickle.dumps(model)) == model for model in models
    )


def objects_of_release_1_2():
    """Everything public that a program may have pickled, apart from results, which are xarray's."""
    table = SHAPED_TABLES["Lorentz channel"]
    return [BATTERY, BENT_URN, *SHAPED_TABLES.values(), table.second_discs, BENT_URN.discs, *FUNCTIONS]


FUNCTIONS = [
    getattr(owner, name)
    for owner, names in {
        gpusim: "simulate sweep summarize switching coexistence initial_state trajectory lorentz_array BackendError",
        theory: "critical_threshold critical_value current efficiency_surface leak_current mass_displacement "
        "outlet_current steady_states urn_area",
    }.items()
    for name in names.split()
]


def test_pickles_of_release_1_2():
    assert pickle.loads((DATA / "release1.2/objects.pickle").read_bytes()) == objects_of_release_1_2()
