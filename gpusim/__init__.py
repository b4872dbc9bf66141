"""Exact, GPU-parallel ensembles of the threshold billiard."""

import importlib
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from . import plot, theory
    from ._checks import BackendError
    from ._ehrenfest.model import Ehrenfest
    from ._model import Billiard
    from ._simulate import simulate, sweep
    from ._summary import summarize
    from ._trajectory.trace import initial_state, trajectory

__all__ = [
    "BackendError",
    "Billiard",
    "Ehrenfest",
    "__version__",
    "initial_state",
    "plot",
    "simulate",
    "summarize",
    "sweep",
    "theory",
    "trajectory",
]

# Imported on first use, so that the command line starts without Numba, xarray or Matplotlib.
_HOMES = {
    "BackendError": "_checks",
    "Billiard": "_model",
    "Ehrenfest": "_ehrenfest.model",
    "initial_state": "_trajectory.trace",
    "simulate": "_simulate",
    "summarize": "_summary",
    "sweep": "_simulate",
    "trajectory": "_trajectory.trace",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    if name in __all__:
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
