"""Figures 2 and 3, which map χ over each pair of the parameters ℓ, w, r and T."""

import numpy as np
from matplotlib.figure import Figure

from ..._billiard.model import Billiard
from ..maps import draw_borders, draw_map
from ..style import CHI, caption
from ..theories import Theories
from .cache import FigureCache

SIZE_RANGES = {"length": (0.2, 0.8), "width": (0.2, 0.8), "radius": (0.8, 1.5)}
# Each panel has its letter, the parameter along x and the parameter along y.
PANELS = (
    ("a", "length", "width"),
    ("b", "length", "radius"),
    ("c", "width", "radius"),
    ("d", "length", "threshold"),
    ("e", "width", "threshold"),
    ("f", "radius", "threshold"),
)


def _six_maps(cache: FigureCache, name: str, model: Billiard, threshold_range: tuple[int, int]) -> Figure:
    """Draw the six maps with the paper's borders. The parameters that a map does not sweep are those of `model`."""
    points_per_axis = 7 if cache.quick else 50
    values = {size: np.linspace(*ends, points_per_axis) for size, ends in SIZE_RANGES.items()}
    values["threshold"] = np.unique(np.linspace(*threshold_range, points_per_axis).round().astype(int))

    figure = Figure(figsize=(10.5, 7), layout="constrained")
    panels = figure.subplots(2, 3)
    for ax, (letter, x, y) in zip(panels.flat, PANELS, strict=True):
        # No window is given, so each point runs for the time that the paper's 6·10⁶ events take on its own table.
        grid = {x: values[x], y: values[y]}
        result = cache.sweep(f"{name}-{x}-{y}", model, grid, realizations=1, samples=61)
        mesh = draw_map(result, ax, x, y)
        draw_borders(result, ax, x, y, Theories(["paper"]))
        ax.set_title(f"({letter})  {caption(result)}", fontsize="medium")

    # All panels have the same colours and the same borders, so the last one gives the colour bar and the legend.
    figure.colorbar(mesh, ax=panels, label=CHI, shrink=0.7, aspect=30)
    handles, labels = ax.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3, frameon=False, handlelength=3.5)
    return figure


def figure_2(cache: FigureCache) -> Figure:
    """Draw the maps for N = 1000."""
    return _six_maps(cache, "2", Billiard(n=1000, threshold=10), threshold_range=(4, 22))


def figure_3(cache: FigureCache) -> Figure:
    """Draw the maps for N = 10⁴."""
    return _six_maps(cache, "3", Billiard(n=10_000, threshold=100), threshold_range=(40, 220))
