"""Where the two phases of the reference table are equally likely, and the barrier between them, as N grows."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..._billiard.model import Billiard
from ..._billiard.transitions import critical_threshold
from ..lifetimes import DISPLACEMENT
from ..style import BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILLION
from .workshop import Workshop

MARKS = 0.05, 0.8
# One unit of T changes the odds a thousandfold, so N is what is varied. By T: two N, and the relative error to reach.
SIZES = {
    64: (4984, 5000, 0.07),
    102: (7990, 8010, 0.15),
    127: (9960, 10_000, 0.2),
    159: (12_494, 12_534, 0.25),
    190: (14_940, 15_000, 0.2),
}
QUICK_SIZES = {64: (4984, 5000, 0.4), 77: (6010, 6030, 0.4)}
LEFT_OF_RIDGE, RIGHT_OF_RIDGE = 0.35, 0.7


def coexistence(first: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
    """Interpolate the logarithms between two N, to the one at which both phases last equally long."""
    runs = first, second
    means = np.array([run.lifetime.sel(statistic="mean") for run in runs])
    errors = np.array([run.lifetime.sel(statistic="sem") for run in runs]) / means
    odds, span = np.log(means[:, 1] / means[:, 0]), second.n - first.n
    weights = np.array([-odds[1], odds[0]]) / (odds[0] - odds[1])
    spread = np.linalg.norm(weights[:, None] * errors)
    with np.errstate(divide="ignore", invalid="ignore"):
        depth = -weights @ np.log([first.probability, second.probability])
        depth_error = np.hypot(
            *(w * run.probability_sem / run.probability for w, run in zip(weights, runs, strict=True))
        )
    depth = np.where(np.isfinite(depth), depth, np.nan)
    m, n = first.displacement.values, first.n + weights[1] * span
    ridge = np.where((m > LEFT_OF_RIDGE) & (m < RIGHT_OF_RIDGE), depth, -np.inf).argmax()
    found = {
        "n": n,
        "n_sem": spread * span / abs(odds[0] - odds[1]),
        "log_lifetime": weights @ np.log(means).mean(axis=1),
        "log_lifetime_sem": spread / 2,
        "barrier": depth[ridge] - np.nanmin(depth[ridge:]),  # seen from the polarized basin
        "barrier_sem": float(depth_error[ridge]),
        "ridge": m[ridge],
        "paper_threshold": critical_threshold(Billiard(round(n))),
        "depth": ("displacement", depth - np.nanmin(depth[ridge:])),
    }
    return xr.Dataset(found, {"displacement": m, "threshold": first.threshold})


def study(workshop: Workshop) -> Figure:
    rows = []
    for threshold, (*sizes, rtol) in (QUICK_SIZES if workshop.quick else SIZES).items():
        runs = [workshop.switching(f"lifetimes-{n}", Billiard(n, threshold), MARKS, rtol) for n in sizes]
        rows.append(coexistence(*runs))
    workshop.keep("lifetimes", found := xr.concat(rows, "threshold"))

    figure = Figure(figsize=(11.5, 3.9), layout="constrained")
    profile, place, growth = figure.subplots(1, 3)
    n, share = found.n.values, (found.threshold / found.n).values
    for size, depth, colour in zip(n, found.depth.values, (GREY, ORANGE, GREEN, PURPLE, BLUE), strict=False):
        profile.plot(found.displacement, depth, color=colour, label=f"$N$ = {size:.0f}")
    profile.set(xlabel=DISPLACEMENT, ylabel=r"$-\log P(m)$, above the polarized basin", xlim=(0, 1))
    place.errorbar(n, share, share * found.n_sem / n, fmt="o", color=BLUE, label="equally likely phases")
    place.plot(n, found.paper_threshold / n, "--", color=VERMILLION, label="the paper's transition line")
    place.set(xlabel="particles $N$", ylabel="$T/N$")
    growth.errorbar(n, found.log_lifetime, found.log_lifetime_sem, fmt="o-", color=BLUE, label="log lifetime")
    growth.errorbar(n, found.barrier, found.barrier_sem, fmt="s-", color=GREEN, label="barrier")
    growth.set(xlabel="particles $N$", ylabel="at equally likely phases", xlim=(0, None), ylim=(0, None))
    for ax in (profile, place, growth):
        ax.legend(frameon=False, fontsize="small")
    return figure
