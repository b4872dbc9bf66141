"""What release 1.0.0 promised: its names, its flags, its bits and its pickles. Never rewrite what it recorded."""

import hashlib
import inspect
import json
import pickle

import numpy as np
import pytest
from support import DATA, scattered, simulate, sweep

import gpusim
from gpusim import Billiard, Ehrenfest, _cli, theory

FOLDER = DATA / "release1.0"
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


def digest(result):
    """Of the numbers. A stepped trajectory's positions pass through the system's sine, so they count to 1e-9."""
    names = sorted(result.data_vars)
    arrays = [result[name].values.round(9) + 0.0 if name in ("x", "y", "vx", "vy") else result[name] for name in names]
    return hashlib.sha256(" ".join(names).encode() + b"".join(np.array(a).tobytes() for a in arrays)).hexdigest()[:24]


def signatures():
    owners = {"": gpusim, "theory.": theory, "plot.": gpusim.plot}
    found = {prefix + name: getattr(owner, name) for prefix, owner in owners.items() for name in owner.__all__}
    found |= {f"Ehrenfest.{name}": getattr(Ehrenfest, name) for name in vars(Ehrenfest) if name[0] != "_"}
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


@pytest.fixture(scope="module")
def pinned():
    return json.loads((FOLDER / "pinned.json").read_text())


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
def test_the_billiards_bits(pinned, name, backend):
    engine = "reference" if backend == "reference" else "stepped"
    assert digest(BILLIARD_RUNS[name](backend)) == pinned["digests"][f"{name}, {engine}"]


@pytest.mark.parametrize("name", OTHER_RUNS)
@pytest.mark.floors
def test_other_bits(pinned, name):
    assert digest(OTHER_RUNS[name]()) == pinned["digests"][name]


@pytest.mark.floors
def test_predictions(pinned):
    np.testing.assert_allclose(predictions(), pinned["predictions"], rtol=1e-9)


def test_pickles():
    models = [GAS, Ehrenfest(30, 9, 0.4)]
    *loaded, state = pickle.loads((FOLDER / "models.pickle").read_bytes())
    assert loaded == models and state == theory.steady_states(Billiard())[1]
    assert all(
        b"gpusim._" not in pickle.dumps(model) and pickle.loads(pickle.dumps(model)) == model for model in models
    )
