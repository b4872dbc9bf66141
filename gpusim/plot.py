"""Pictures of results. Each function draws on `ax`, or on new axes, and returns them. No global style is changed."""

from ._pictures.ensembles import distribution, history, measure
from ._pictures.film import animation
from ._pictures.gas import density, table
from ._pictures.lifetimes import switching
from ._pictures.sweeps import sweep

__all__ = ["animation", "density", "distribution", "history", "measure", "sweep", "switching", "table"]
