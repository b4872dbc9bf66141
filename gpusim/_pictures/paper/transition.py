"""Figure 4, χ against T/N, and the test of the paper's claims about the start and the length of its runs."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._analysis.statistics import describe
from ..._billiard.model import Billiard
from ..._billiard.planning import paper_window
from ..._billiard.theory import transitions as theory
from ..._billiard.theory.overlays import BORDERS
from ..style import BLUE, CHI, GREEN, GREY, ORANGE, PURPLE, VERMILLION
from ..swept_axes import set_axes
from .cache import FigureCache

STYLES = tuple(zip((BLUE, ORANGE, GREEN, VERMILLION, PURPLE), "os^Dv", strict=True))
STARTS = (0.0, 0.25, 0.5, 0.75, 1.0)


def _points(ax: Axes, x: Any, chi: xr.DataArray, style: tuple[str, str], label: str) -> None:
    """Draw the means of χ with their 95% intervals, in a style that is a colour and a marker."""
    colour, marker = style
    mean, _, _, high = describe(chi.values)
    ax.errorbar(x, mean, high - mean, color=colour, marker=marker, ms=4, lw=0.8, capsize=1.5, label=label)


def finite_sizes(cache: FigureCache) -> Figure:
    """Draw χ against T/N for four N, with the predicted transition of each."""
    figure = Figure(figsize=(7, 4.6), layout="constrained")
    ax = figure.subplots()
    realizations = 3 if cache.quick else 32
    shares = np.linspace(0.004, 0.022, 10) if cache.quick else np.r_[4:10, 10:15:0.2, 15:23] / 1000
    for n, style in zip((1000, 5000, 10_000, 15_000), STYLES, strict=False):
        grid = {"threshold": np.unique((shares * n).round().astype(int))}
        result = cache.sweep(f"4-n{n}", Billiard(n), grid, realizations=realizations, samples=61)
        _points(ax, result.threshold / n, result.chi, style, f"$N$ = {n}")
        ax.axvline(theory.critical_threshold(Billiard(n)) / n, color=style[0], ls="--", lw=0.9, zorder=0)
    ax.plot([], [], "--", color=GREY, lw=0.9, label="predicted transitions")
    ax.set(xlabel="$T/N$", ylabel=CHI, ylim=(-0.03, 1.03))
    ax.set_title(
        rf"$r$ = 1,  $w = \ell$ = 0.5,  $\chi_0$ = 0.5;  means of {realizations} with 95% intervals", fontsize="medium"
    )
    ax.legend(frameon=False)
    return figure


def claims(cache: FigureCache) -> Figure:
    """Draw χ against T from five starts, in runs of the paper's length and in runs ten times as long."""
    figure = Figure(figsize=(11, 4), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    coarse = 4 if cache.quick else 1
    # Each panel has its N, its thresholds, and the length of its runs as a multiple of the paper's.
    runs = (
        (1000, range(8, 20, coarse), 1),
        (10_000, range(112, 139, 2 * coarse), 1),
        (10_000, range(112, 139, 2 * coarse), 10),
    )
    for ax, letter, (n, thresholds, longer) in zip(panels, "abc", runs, strict=True):
        t_burn, t_end = (longer * time for time in paper_window(Billiard(n)))
        run = {"realizations": 2 if cache.quick else 16, "t_burn": t_burn, "t_end": t_end}
        result = cache.sweep(f"claims-{letter}", Billiard(n), {"chi0": STARTS, "threshold": thresholds}, **run)
        for chi0, style in zip(STARTS, STYLES, strict=True):
            _points(ax, thresholds, result.chi.sel(chi0=chi0), style, rf"$\chi_0$ = {chi0:g}")
        for label, (line, dashes) in list(BORDERS["paper"].items())[1:]:
            ax.axvline(line(Billiard(n), "threshold"), color=GREY, ls=dashes, lw=1, zorder=0, label=label)
        ax.set_title(rf"({letter})  $N$ = {n},  {6 * longer}$\cdot 10^6$ events", fontsize="medium")
        ax.set(ylim=(-0.03, 1.03))
        set_axes(ax, result, "threshold")
    panels[0].set_ylabel(CHI)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=8, frameon=False, fontsize="small")
    return figure
