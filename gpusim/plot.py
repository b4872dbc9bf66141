"""Pictures of results.

Each function draws on the axes `ax`, or on new ones, and returns them. Titles and legends are fitted to the size of
the axes, and no global style is changed.
"""

from ._pictures.ensembles import distribution, history, measure
from ._pictures.film import animation
from ._pictures.gas import density, table
from ._pictures.lifetimes import switching
from ._pictures.networks import contents, network
from ._pictures.sweeps import sweep

__all__ = [
    "animation",
    "contents",
    "density",
    "distribution",
    "history",
    "measure",
    "network",
    "sweep",
    "switching",
    "table",
]
