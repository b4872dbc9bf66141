"""Where the two phases of the reference table are equally likely, and the barrier between them, as N grows."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..._billiard.model import Billiard
from ..._billiard.theory.transitions import critical_threshold
from ..style import BLUE, DISPLACEMENT, GREEN, GREY, ORANGE, PURPLE, VERMILLION
from .cache import FigureCache

MARKS = 0.05, 0.8
THRESHOLDS = 64, 102, 127, 159, 190
QUICK_THRESHOLDS = 64, 77
FIRST_BRACKET = 75, 81  # The first search is between these values of N/T.
NEXT_BRACKET = 0.998, 1.01  # Each later one is between these multiples of the last N/T, which grows slowly with T.


def _row(found: xr.Dataset, threshold: int) -> xr.Dataset:
    """Return what the figure shows of one search. The ridge is the least likely m between the two marks."""
    n, n_sem = found["value"].values[:2]
    lifetime, lifetime_sem = found["lifetime"].values[:2]
    barrier, barrier_sem = found["barrier"].values[:2]
    depth = -np.log(found.probability.where(found.probability > 0))
    ridge = depth.sel(displacement=slice(*MARKS)).idxmax().item()
    row = {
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
    return xr.Dataset(row, {"threshold": threshold})


def study(cache: FigureCache) -> Figure:
    """Draw −log P(m), the place of equal lifetimes and the growth of the lifetime, for several N."""
    rows = []
    ratios = np.array(FIRST_BRACKET, float)
    rtol = 0.5 if cache.quick else 0.3
    # One unit of T changes the odds a thousandfold, so N is what is varied.
    for threshold in QUICK_THRESHOLDS if cache.quick else THRESHOLDS:
        bracket = (ratios * threshold).round()
        found = cache.coexistence(f"lifetimes-T{threshold}", Billiard(threshold=threshold), "n", bracket, MARKS, rtol)
        rows.append(_row(found, threshold))
        ratios = float(rows[-1].n) / threshold * np.array(NEXT_BRACKET)
    found = xr.concat(rows, "threshold")
    cache.keep("lifetimes", found)

    figure = Figure(figsize=(11.5, 3.9), layout="constrained")
    profile, position, growth = figure.subplots(1, 3)
    n = found.n.values
    share = found.threshold.values / n
    for size, depth, colour in zip(n, found.depth.values, (GREY, ORANGE, GREEN, PURPLE, BLUE), strict=False):
        profile.plot(found.displacement, depth, color=colour, label=f"$N$ = {size:.0f}")
    profile.set(xlabel=DISPLACEMENT, ylabel=r"$-\log P(m)$, above the basins", xlim=(0, 1))
    position.errorbar(n, share, share * found.n_sem / n, fmt="o", color=BLUE, label="equally likely phases")
    position.plot(n, found.paper_threshold / n, "--", color=VERMILLION, label="the paper's transition line")
    position.set(xlabel="particles $N$", ylabel="$T/N$")
    growth.errorbar(n, found.log_lifetime, found.log_lifetime_sem, fmt="o-", color=BLUE, label="log lifetime")
    growth.errorbar(n, found.barrier, found.barrier_sem, fmt="s-", color=GREEN, label="barrier")
    growth.set(xlabel="particles $N$", ylabel="at equally likely phases", xlim=(0, None), ylim=(0, None))
    for ax in (profile, position, growth):
        ax.legend(frameon=False, fontsize="small", handlelength=1.2)
        ax.locator_params(axis="x", nbins=5)
    return figure
