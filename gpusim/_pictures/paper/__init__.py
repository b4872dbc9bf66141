"""The paper's seven figures and four more, which `gpusim paper` recomputes.

Each figure is a function that takes a `FigureCache`, runs what the cache does not hold yet, and returns a Matplotlib
figure. docs/paper.md shows the figures and compares them with the paper's text.
"""

from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from ..saving import save
from . import angles, battery, claims, ehrenfest, finite_size, lifetimes, maps, schematic
from .cache import FigureCache

# The keys are the values of the option --figure.
FIGURES: dict[str, Callable[[FigureCache], Figure]] = {
    "1": schematic.figure_1,
    "2": maps.figure_2,
    "3": maps.figure_3,
    "4": finite_size.figure_4,
    "5": ehrenfest.figure_5,
    "6": ehrenfest.figure_6,
    "7": ehrenfest.figure_7,
    "claims": claims.claims_figure,
    "battery": battery.battery_figure,
    "angles": angles.angles_figure,
    "lifetimes": lifetimes.lifetimes_figure,
}


def make(name: str, cache: FigureCache) -> Path:
    """Compute the figure with this name, save it in the cache's folder, and return the path of its file."""
    path = cache.path(name, ".png")  # A file that cannot be written is thus refused before the work begins.
    figure = FIGURES[name](cache)
    save(figure, path)
    return path
