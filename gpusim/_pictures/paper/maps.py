"""Figures 2 and 3: χ over each pair of parameters."""

import numpy as np
from matplotlib.figure import Figure

from ..._billiard.model import Billiard
from ..style import CHI, caption
from ..sweeps import draw_map, whole_ticks
from .workshop import Workshop

RANGES = {"length": (0.2, 0.8), "width": (0.2, 0.8), "radius": (0.8, 1.5)}
PAIRS = (
    *(("length", "width"), ("length", "radius"), ("width", "radius")),
    *(("length", "threshold"), ("width", "threshold"), ("radius", "threshold")),
)


def six_maps(name: str, n: int, threshold: int, thresholds: tuple[int, int], workshop: Workshop) -> Figure:
    count = 7 if workshop.quick else 50
    axes = {parameter: np.linspace(*ends, count) for parameter, ends in RANGES.items()}
    axes["threshold"] = np.unique(np.linspace(*thresholds, count).round().astype(int))
    figure = Figure(figsize=(10.5, 7), layout="constrained")
    panels = figure.subplots(2, 3)
    for ax, letter, (x, y) in zip(panels.flat, "abcdef", PAIRS, strict=True):
        # With no times given, each point runs for its own table's 6·10⁶ events.
        result = workshop.sweep(
            f"{name}-{x}-{y}", Billiard(n, threshold), {x: axes[x], y: axes[y]}, realizations=1, samples=61
        )
        mesh = draw_map(result, ax, x, y)
        whole_ticks(ax, result, x, y)
        ax.set_title(f"({letter})  {caption(result)}", fontsize="medium")
    figure.colorbar(mesh, ax=panels, label=CHI, shrink=0.7, aspect=30)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False, handlelength=3.5)
    return figure
