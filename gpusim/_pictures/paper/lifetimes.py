"""The figure `lifetimes`, which follows the coexistence of the two phases on the reference table as N grows.

One unit of T changes the ratio of the two lifetimes a thousandfold. So each search keeps T fixed, and varies N
until the lifetimes are equal. docs/lifetimes.md shows the figure.
"""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._billiard.model import Billiard
from ..._billiard.theory.transitions import critical_threshold
from ..style import BLUE, DISPLACEMENT, GREEN, GREY, ORANGE, PURPLE, VERMILLION
from .cache import FigureCache

MARKS = (0.05, 0.8)  # The gas has reached the homogeneous or the polarized phase when m has reached these values.
THRESHOLDS = (64, 102, 127, 159, 190)
QUICK_THRESHOLDS = (64, 77)
PROFILE_COLOURS = (GREY, ORANGE, GREEN, PURPLE, BLUE)
FIRST_BRACKET = (75, 81)  # The first search is between these values of N/T.
NEXT_BRACKET = (0.998, 1.01)  # Each later one is between these multiples of the last N/T, which grows slowly with T.


def _summary(search: xr.Dataset, threshold: int) -> xr.Dataset:
    """Return what the figure shows of one result of `coexistence`.

    The `ridge` is the least likely m between the two marks. `depth` is −log P(m), shifted so that it equals the barrier
    at the ridge.
    """
    n, n_sem = search["value"].sel(statistic=["mean", "sem"]).values
    lifetime, lifetime_sem = search["lifetime"].sel(statistic=["mean", "sem"]).values
    barrier, barrier_sem = search["barrier"].sel(statistic=["mean", "sem"]).values
    depth = -np.log(search.probability.where(search.probability > 0))
    ridge = depth.sel(displacement=slice(*MARKS)).idxmax().item()
    variables = {
        "n": n,
        "n_sem": n_sem,
        "log_lifetime": np.log(lifetime),
        "log_lifetime_sem": lifetime_sem / lifetime,
        "barrier": barrier,
        "barrier_sem": barrier_sem,
        "ridge": ridge,
        "paper_threshold": critical_threshold(Billiard(round(n))),
        "depth": depth - depth.sel(displacement=ridge).item() + barrier,
    }
    return xr.Dataset(variables, coords={"threshold": threshold})


def _coexistence_points(cache: FigureCache) -> xr.Dataset:
    """Find the N of equal lifetimes at each threshold, and return the summaries over `threshold`."""
    thresholds = QUICK_THRESHOLDS if cache.quick else THRESHOLDS
    rtol = 0.5 if cache.quick else 0.3
    summaries = []
    ratio_bracket = np.array(FIRST_BRACKET, float)
    for threshold in thresholds:
        n_bracket = (ratio_bracket * threshold).round()
        model = Billiard(threshold=threshold)
        search = cache.coexistence(f"lifetimes-T{threshold}", model, "n", n_bracket, MARKS, rtol)
        summary = _summary(search, threshold)
        summaries.append(summary)
        ratio_bracket = float(summary.n) / threshold * np.array(NEXT_BRACKET)
    return xr.concat(summaries, "threshold")


def _draw_profiles(ax: Axes, points: xr.Dataset) -> None:
    """Draw −log P(m) for each N."""
    for n, depth, colour in zip(points.n.values, points.depth.values, PROFILE_COLOURS, strict=False):
        ax.plot(points.displacement, depth, color=colour, label=f"$N$ = {n:.0f}")
    ax.set(xlabel=DISPLACEMENT, ylabel=r"$-\log P(m)$, above the basins", xlim=(0, 1))


def _draw_coexistence_line(ax: Axes, points: xr.Dataset) -> None:
    """Draw the T/N at which the lifetimes are equal against N, beside the paper's transition line."""
    n = points.n.values
    ratio = points.threshold.values / n
    ax.errorbar(n, ratio, ratio * points.n_sem / n, fmt="o", color=BLUE, label="equally likely phases")
    ax.plot(n, points.paper_threshold / n, "--", color=VERMILLION, label="the paper's transition line")
    ax.set(xlabel="particles $N$", ylabel="$T/N$")


def _draw_growth(ax: Axes, points: xr.Dataset) -> None:
    """Draw the log of the common lifetime, and the barrier between the phases, against N."""
    n = points.n.values
    ax.errorbar(n, points.log_lifetime, points.log_lifetime_sem, fmt="o-", color=BLUE, label="log lifetime")
    ax.errorbar(n, points.barrier, points.barrier_sem, fmt="s-", color=GREEN, label="barrier")
    ax.set(xlabel="particles $N$", ylabel="at equally likely phases", xlim=(0, None), ylim=(0, None))


def lifetimes_figure(cache: FigureCache) -> Figure:
    """Draw −log P(m), the T/N of equal lifetimes and the growth of that lifetime, for several N."""
    points = _coexistence_points(cache)
    cache.store("lifetimes", points)

    figure = Figure(figsize=(11.5, 3.9), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    _draw_profiles(left, points)
    _draw_coexistence_line(middle, points)
    _draw_growth(right, points)
    for ax in (left, middle, right):
        ax.legend(frameon=False, fontsize="small", handlelength=1.2)
        ax.locator_params(axis="x", nbins=5)
    return figure
