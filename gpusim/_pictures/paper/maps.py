"""Figures 2 and 3, which map χ over each pair of parameters, and the map of the battery."""

import numpy as np
from matplotlib.figure import Figure

from ..._billiard.model import Battery, Billiard
from ..maps import draw_borders, draw_map
from ..style import CHI, caption
from ..theories import Theories
from .cache import FigureCache

RANGES = {"length": (0.2, 0.8), "width": (0.2, 0.8), "radius": (0.8, 1.5)}
PAIRS = (
    ("length", "width"),
    ("length", "radius"),
    ("width", "radius"),
    ("length", "threshold"),
    ("width", "threshold"),
    ("radius", "threshold"),
)


def six_maps(name: str, n: int, threshold: int, thresholds: tuple[int, int], cache: FigureCache) -> Figure:
    """Draw χ over six pairs of parameters. T is `threshold` where it is fixed, and spans `thresholds` where swept."""
    count = 7 if cache.quick else 50
    axes = {parameter: np.linspace(*ends, count) for parameter, ends in RANGES.items()}
    axes["threshold"] = np.unique(np.linspace(*thresholds, count).round().astype(int))
    figure = Figure(figsize=(10.5, 7), layout="constrained")
    panels = figure.subplots(2, 3)
    for ax, letter, (x, y) in zip(panels.flat, "abcdef", PAIRS, strict=True):
        # With no times given, each point runs for its own table's 6·10⁶ events.
        result = cache.sweep(
            f"{name}-{x}-{y}", Billiard(n, threshold), {x: axes[x], y: axes[y]}, realizations=1, samples=61
        )
        mesh = draw_map(result, ax, x, y)
        draw_borders(result, ax, x, y, Theories(["paper"]))
        ax.set_title(f"({letter})  {caption(result)}", fontsize="medium")
    figure.colorbar(mesh, ax=panels, label=CHI, shrink=0.7, aspect=30)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False, handlelength=3.5)
    return figure


def battery(cache: FigureCache) -> Figure:
    """Draw χ and the current over T and w₂, as the follow-up paper does, on its authors' table."""
    count = 7 if cache.quick else 50
    thresholds = np.linspace(1, 25, count).round() if cache.quick else np.arange(1, 51)
    grid = {"threshold": thresholds, "second_width": np.linspace(0.005, 0.152, count)}
    run = {"realizations": 1 if cache.quick else 4, "t_burn": 1500, "t_end": 3000, "chi0": 1, "samples": 31}
    result = cache.sweep("battery", Battery(), grid, **run)
    result["current"] = result.current * np.sign(result.imbalance)
    figure = Figure(figsize=(10.5, 4.2), layout="constrained")
    labels = {"chi": CHI, "current": "current towards the fuller urn"}
    for ax, (name, label) in zip(figure.subplots(1, 2), labels.items(), strict=True):
        figure.colorbar(draw_map(result, ax, "threshold", "second_width", name), label=label)
        ax.set_xscale("log")
        ticks = [tick for tick in (1, 2, 5, 10, 20, 50) if tick <= thresholds[-1]]
        ax.set_xticks(ticks, map(str, ticks))
        ax.set_xlim(0.8, None)
    figure.suptitle(caption(result), fontsize="medium")
    return figure
