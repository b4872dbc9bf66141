"""Exact, GPU-parallel ensembles of the threshold billiard."""

import importlib
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from . import graphs, plot, theory
    from ._analysis.summary import summarize
    from ._base.checks import BackendError
    from ._billiard.model import Battery, Billiard, Table
    from ._billiard.network.model import Network
    from ._billiard.shapes.urn import Urn, lorentz_array
    from ._billiard.trajectory import initial_state, trajectory
    from ._ehrenfest.model import Ehrenfest
    from ._lifetimes.calls import coexistence, switching
    from ._run.calls import simulate, sweep
    from ._stationary.calls import stationary

__all__ = [
    "BackendError",
    "Battery",
    "Billiard",
    "Ehrenfest",
    "Network",
    "Table",
    "Urn",
    "__version__",
    "coexistence",
    "graphs",
    "initial_state",
    "lorentz_array",
    "plot",
    "simulate",
    "stationary",
    "summarize",
    "sweep",
    "switching",
    "theory",
    "trajectory",
]

# Imported on first use, so that the command line starts without Numba, xarray or Matplotlib.
_HOMES = {
    "BackendError": "_base.checks",
    **dict.fromkeys(("Battery", "Billiard", "Ehrenfest", "Network", "Table"), "_model"),
    **dict.fromkeys(("Urn", "lorentz_array"), "_billiard.shapes.urn"),
    **dict.fromkeys(("initial_state", "trajectory"), "_billiard.trajectory"),
    **dict.fromkeys(("simulate", "sweep"), "_run.calls"),
    **dict.fromkeys(("coexistence", "switching"), "_lifetimes.calls"),
    "stationary": "_stationary.calls",
    "summarize": "_analysis.summary",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    if name in __all__:
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
