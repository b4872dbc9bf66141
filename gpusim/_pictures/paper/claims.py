"""The figure `claims`, which tests whether the start is irrelevant and whether the paper's runs are long enough."""

from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._billiard.model import Billiard
from ..._billiard.planning import paper_window
from ..._billiard.theory.overlays import BORDERS
from ..style import CHI, GREY
from ..swept_axes import set_axes
from .cache import FigureCache
from .means import CHI_LIMITS, draw_means

STARTS = (0.0, 0.25, 0.5, 0.75, 1.0)  # Each of these values of χ₀ gets a curve.
SHOWN_BORDERS = ("transition line", "efficiency surface × 0.75")


class Panel(NamedTuple):
    """The runs that one panel shows."""

    letter: str
    n: int
    thresholds: range
    run_length: int  # The runs are this many times as long as the paper's.


PANELS = (
    Panel("a", n=1000, thresholds=range(8, 20), run_length=1),
    Panel("b", n=10_000, thresholds=range(112, 139, 2), run_length=1),
    Panel("c", n=10_000, thresholds=range(112, 139, 2), run_length=10),
)


def _draw_panel(cache: FigureCache, ax: Axes, panel: Panel) -> None:
    """Draw χ against T from each start, with a vertical line at each of two predicted transitions."""
    model = Billiard(panel.n)
    thresholds = panel.thresholds[::4] if cache.quick else panel.thresholds
    t_burn, t_end = paper_window(model)
    result = cache.sweep(
        f"claims-{panel.letter}",
        model,
        {"chi0": STARTS, "threshold": thresholds},
        realizations=2 if cache.quick else 16,
        t_burn=panel.run_length * t_burn,
        t_end=panel.run_length * t_end,
    )
    for curve, chi0 in enumerate(STARTS):
        draw_means(ax, thresholds, result.chi.sel(chi0=chi0), curve, label=rf"$\chi_0$ = {chi0:g}")
    for label in SHOWN_BORDERS:
        solve_for, dashes = BORDERS["paper"][label]
        ax.axvline(solve_for(model, "threshold"), color=GREY, ls=dashes, lw=1, zorder=0, label=label)

    events = rf"{6 * panel.run_length}$\cdot 10^6$ events"
    ax.set_title(f"({panel.letter})  $N$ = {panel.n},  {events}", fontsize="medium")
    ax.set_ylim(*CHI_LIMITS)
    set_axes(ax, result, "threshold")


def claims_figure(cache: FigureCache) -> Figure:
    """Draw χ against T from five starts, in runs of the paper's length and in runs ten times as long."""
    figure = Figure(figsize=(11, 4), layout="constrained")
    axes = figure.subplots(1, len(PANELS), sharey=True)
    for ax, panel in zip(axes, PANELS, strict=True):
        _draw_panel(cache, ax, panel)
    axes[0].set_ylabel(CHI)
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=8, frameon=False, fontsize="small")
    return figure
