"""Pictures of results. Each function draws on `ax`, or on new axes, and returns them. No global style is changed."""

from ._plots.ensembles import distribution, history, measure
from ._plots.film import animation
from ._plots.gas import table
from ._plots.sweeps import sweep

__all__ = ["animation", "distribution", "history", "measure", "sweep", "table"]
