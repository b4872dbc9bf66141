"""Figure 4, which shows how the transition sharpens and moves as the number of particles grows."""

import numpy as np
from matplotlib.figure import Figure

from ..._billiard.model import Billiard
from ..._billiard.theory.transitions import critical_threshold
from ..style import CHI, CURVE_COLOURS, GREY
from .cache import FigureCache
from .means import CHI_LIMITS, draw_means

SIZES = (1000, 5000, 10_000, 15_000)
# These are the values of T/N. They lie five times as close from 0.010 to 0.015, where the transition is.
RATIOS = np.concatenate([np.arange(4, 10), np.arange(10, 15, 0.2), np.arange(15, 23)]) / 1000
QUICK_RATIOS = np.linspace(0.004, 0.022, 10)


def figure_4(cache: FigureCache) -> Figure:
    """Draw χ against T/N for four N. A dashed line marks where the paper's theory puts each transition."""
    realizations = 3 if cache.quick else 32
    ratios = QUICK_RATIOS if cache.quick else RATIOS

    figure = Figure(figsize=(7, 4.6), layout="constrained")
    ax = figure.subplots()
    for curve, n in enumerate(SIZES):
        model = Billiard(n)
        thresholds = np.unique((ratios * n).round().astype(int))
        result = cache.sweep(f"4-n{n}", model, {"threshold": thresholds}, realizations=realizations, samples=61)
        draw_means(ax, result.threshold / n, result.chi, curve, label=f"$N$ = {n}")
        ax.axvline(critical_threshold(model) / n, color=CURVE_COLOURS[curve], ls="--", lw=0.9, zorder=0)

    ax.plot([], [], "--", color=GREY, lw=0.9, label="predicted transitions")  # The four lines share this entry.
    ax.set(xlabel="$T/N$", ylabel=CHI, ylim=CHI_LIMITS)
    title = rf"$r$ = 1,  $w = \ell$ = 0.5,  $\chi_0$ = 0.5;  means of {realizations} with 95% intervals"
    ax.set_title(title, fontsize="medium")
    ax.legend(frameon=False)
    return figure
