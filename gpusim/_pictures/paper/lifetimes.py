"""Where the two phases of the reference table are equally likely, and the barrier between them, as N grows."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..._billiard.model import Billiard
from ..._billiard.theory.transitions import critical_threshold
from ..lifetimes import DISPLACEMENT
from ..style import BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILLION
from .workshop import Workshop

MARKS = 0.05, 0.8
THRESHOLDS, QUICK_THRESHOLDS = (64, 102, 127, 159, 190), (64, 77)
FIRST_BRACKET = 75, 81  # N/T
NEXT_BRACKET = 0.998, 1.01  # of the last N/T, which grows slowly with T


def _row(found: xr.Dataset, threshold: int) -> xr.Dataset:
    (n, n_sem), (lifetime, lifetime_sem), (barrier, barrier_sem) = (
        found[name].values[:2] for name in ("value", "lifetime", "barrier")
    )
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


def study(workshop: Workshop) -> Figure:
    rows, ratios = [], np.array(FIRST_BRACKET, float)
    # One unit of T changes the odds a thousandfold, so N is what is varied.
    for threshold in QUICK_THRESHOLDS if workshop.quick else THRESHOLDS:
        bracket, rtol = (ratios * threshold).round(), 0.5 if workshop.quick else 0.3
        found = workshop.coexistence(
            f"lifetimes-T{threshold}", Billiard(threshold=threshold), "n", bracket, MARKS, rtol
        )
        rows.append(_row(found, threshold))
        ratios = float(rows[-1].n) / threshold * np.array(NEXT_BRACKET)
    workshop.keep("lifetimes", found := xr.concat(rows, "threshold"))

    figure = Figure(figsize=(11.5, 3.9), layout="constrained")
    profile, place, growth = figure.subplots(1, 3)
    n, share = found.n.values, (found.threshold / found.n).values
    for size, depth, colour in zip(n, found.depth.values, (GREY, ORANGE, GREEN, PURPLE, BLUE), strict=False):
        profile.plot(found.displacement, depth, color=colour, label=f"$N$ = {size:.0f}")
    profile.set(xlabel=DISPLACEMENT, ylabel=r"$-\log P(m)$, above the basins", xlim=(0, 1))
    place.errorbar(n, share, share * found.n_sem / n, fmt="o", color=BLUE, label="equally likely phases")
    place.plot(n, found.paper_threshold / n, "--", color=VERMILLION, label="the paper's transition line")
    place.set(xlabel="particles $N$", ylabel="$T/N$")
    growth.errorbar(n, found.log_lifetime, found.log_lifetime_sem, fmt="o-", color=BLUE, label="log lifetime")
    growth.errorbar(n, found.barrier, found.barrier_sem, fmt="s-", color=GREEN, label="barrier")
    growth.set(xlabel="particles $N$", ylabel="at equally likely phases", xlim=(0, None), ylim=(0, None))
    for ax in (profile, place, growth):
        ax.legend(frameon=False, fontsize="small", handlelength=1.2)
        ax.locator_params(axis="x", nbins=5)
    return figure
