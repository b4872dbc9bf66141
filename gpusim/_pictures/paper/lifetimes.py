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
# One unit of T changes the odds a thousandfold, so N is what is varied. By T: the N, each with its rtol.
SIZES = {
    64: {4984: 0.07, 5000: 0.07},
    102: {7990: 0.15, 8010: 0.15},
    127: {9960: 0.2, 10_000: 0.2},
    159: {12_530: 0.25},
    190: {15_000: 0.2},
}
QUICK_SIZES = {64: {4984: 0.4, 5000: 0.4}, 77: {6020: 0.4}}
LEFT_OF_RIDGE, RIGHT_OF_RIDGE = 0.35, 0.7


def _log_odds(run: xr.Dataset) -> float:
    return float(np.diff(np.log(run.lifetime.sel(statistic="mean")))[0])


def coexistence(runs: list[xr.Dataset], slope: float) -> xr.Dataset:
    """From runs near it, the point of equal lifetimes. `slope` is that of the log odds against N.

    The means over both phases, of the log lifetimes and of the barriers, hardly change so near to that point.
    """
    means, sems = (np.array([run.lifetime.sel(statistic=name) for run in runs]) for name in ("mean", "sem"))
    chances, errors = (np.array([run[name] for run in runs]) for name in ("probability", "probability_sem"))
    chances, m = np.where(chances > 0, chances, np.nan), runs[0].displacement.values
    depth, spread = -np.log(chances).mean(axis=0), np.linalg.norm(sems / means) / len(runs)
    ridge = np.where((m > LEFT_OF_RIDGE) & (m < RIGHT_OF_RIDGE), depth, -np.inf).argmax()
    sides = np.arange(m.size) > ridge
    floor = (np.nanmin(depth[sides]) + np.nanmin(depth[~sides])) / 2
    n = np.mean([run.n - _log_odds(run) / slope for run in runs])
    found = {
        "n": n,
        "n_sem": spread / slope,
        "log_lifetime": np.log(means).mean(),
        "log_lifetime_sem": spread / 2,
        "barrier": depth[ridge] - floor,
        "barrier_sem": np.linalg.norm((errors / chances)[:, ridge]) / len(runs),
        "ridge": m[ridge],
        "paper_threshold": critical_threshold(Billiard(round(n))),
        "depth": ("displacement", depth - floor),
    }
    return xr.Dataset(found, {"displacement": m, "threshold": runs[0].threshold})


def study(workshop: Workshop) -> Figure:
    rows = []
    for threshold, sizes in (QUICK_SIZES if workshop.quick else SIZES).items():
        runs = [workshop.switching(f"lifetimes-{n}", Billiard(n, threshold), MARKS, sizes[n]) for n in sizes]
        if len(runs) > 1:  # else the last slope will do, since the run is within a few particles of the point
            slope = (_log_odds(runs[1]) - _log_odds(runs[0])) / (runs[1].n - runs[0].n)
        rows.append(coexistence(runs, slope))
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
