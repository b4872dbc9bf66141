"""The figure `battery`, which maps χ and the current of the table with a second channel. docs/battery.md shows it."""

import numpy as np
from matplotlib.figure import Figure

from ..._billiard.model import Battery
from ..maps import draw_map
from ..style import CHI, caption
from .cache import FigureCache

COLOUR_BAR_LABELS = {"chi": CHI, "current": "current towards the fuller urn"}


def battery_figure(cache: FigureCache) -> Figure:
    """Draw χ and the current of the default `Battery` over the threshold and the width of the second channel."""
    thresholds: np.ndarray
    if cache.quick:
        thresholds = np.linspace(1, 25, 7).round()
        widths = np.linspace(0.005, 0.152, 7)
        realizations = 1
    else:
        thresholds = np.arange(1, 51)
        widths = np.linspace(0.005, 0.152, 50)
        realizations = 4
    grid = {"threshold": thresholds, "second_width": widths}
    result = cache.sweep(
        "battery", Battery(), grid, realizations=realizations, t_burn=1500, t_end=3000, chi0=1, samples=31
    )
    # Realizations that polarize to opposite sides have opposite currents, which would cancel in the mean.
    result["current"] = result.current * np.sign(result.imbalance)

    figure = Figure(figsize=(10.5, 4.2), layout="constrained")
    ticks = [tick for tick in (1, 2, 5, 10, 20, 50) if tick <= thresholds[-1]]
    for ax, (observable, label) in zip(figure.subplots(1, 2), COLOUR_BAR_LABELS.items(), strict=True):
        mesh = draw_map(result, ax, "threshold", "second_width", observable)
        figure.colorbar(mesh, label=label)
        ax.set_xscale("log")
        ax.set_xticks(ticks, labels=[str(tick) for tick in ticks])
        ax.set_xlim(left=0.8)
    figure.suptitle(caption(result), fontsize="medium")
    return figure
