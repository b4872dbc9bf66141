"""Figures 5 to 7: the Ehrenfest model."""

import math
from fractions import Fraction

import numpy as np
import xarray as xr
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..._ehrenfest.model import PHASES, Ehrenfest, large_n_phase
from ..style import BLUE, GREY, ORANGE, SKY, VERMILLION
from .cache import FigureCache

MOST_STEPS = 10**10
MOST_QUICK_STEPS = 10**8


def phase_regions(cache: FigureCache) -> Figure:
    """Draw the phases at large N over ε and T/N."""
    centres = (np.arange(600) + 0.5) / 600
    phase = xr.DataArray(
        large_n_phase(centres[:, None], centres).astype(np.int8), {"share": centres, "epsilon": centres}
    )
    phase.share.attrs["long_name"] = "T/N"
    phase.attrs = {"long_name": "phase at large N", "flag_values": [0, 1, 2], "flag_meanings": " ".join(PHASES)}
    cache.keep("5", phase.to_dataset(name="phase"))
    figure = Figure(figsize=(8, 4), layout="constrained")
    colours = ["white", SKY, ORANGE]
    for ax, title, limits in zip(
        figure.subplots(1, 2), ("(a)  $T > N/2$", "(b)  $T < N/2$"), ((0.5, 1), (0, 0.5)), strict=True
    ):
        ax.imshow(
            phase,
            ListedColormap(colours),
            origin="lower",
            extent=(0, 1, 0, 1),
            aspect="auto",
            interpolation_stage="rgba",
        )
        ax.set(xlabel=r"slowing $\varepsilon$", ylabel=r"$\lambda = T/N$", ylim=limits)
        ax.set_title(title, fontsize="medium")
    labels = "homogeneous", "homogeneous, with metastable polarized states", "polarized"
    patches = [
        Patch(facecolor=colour, edgecolor=GREY, label=label) for colour, label in zip(colours, labels, strict=True)
    ]
    figure.legend(handles=patches, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _settling_steps(model: Ehrenfest, emptier: float) -> float:
    """Return the mean number of steps from a start in the wrong phase to the stationary one.

    `emptier` is the content of the emptier urn in the polarized phase.
    """
    middle = model.n // 2
    if model.phase() != "polarized":
        return model.mean_passage_time(int(emptier), middle)
    outwards = slice(middle, int(model.n - emptier))  # Either side will do, so the middle acts as a mirror.
    measure = model.stationary()[outwards]
    up = model.rates()[0][outwards]
    return float(np.sum(np.cumsum(measure) / (measure * up)))


def time_series(name: str, n: int, epsilon: float, shares: tuple[str, ...], cache: FigureCache) -> Figure:
    """Draw both urns' contents against time, from a polarized and a homogeneous start, at six `shares` T/N."""
    figure = Figure(figsize=(10.5, 6.2), layout="constrained")
    panels = figure.subplots(2, 3, sharey=True)
    emptier = epsilon * n / (1 + epsilon)
    for ax, letter, share in zip(panels.flat, "abcdef", shares, strict=True):
        model = Ehrenfest(n, math.floor(Fraction(share) * n), epsilon)
        # The run is long enough to see a metastable phase end, and its length is rounded to one digit.
        wanted = float(f"{5 * max(_settling_steps(model, emptier), 20 * n):.1g}")
        steps = min(wanted, MOST_QUICK_STEPS if cache.quick else MOST_STEPS)
        grid = {"chi0": [1 - 2 * emptier / n, 0.0]}
        run = {"realizations": 1, "t_burn": 0, "t_end": steps, "samples": 121, "backend": "cpu", "device": None}
        run["precision"] = "double"
        result = cache.sweep(f"{name}{letter}", model, grid, **run)
        unit = int(math.log10(steps))
        for left, start, colour in zip(
            result.n_left.values[:, 0], ("polarized", "homogeneous"), (VERMILLION, BLUE), strict=True
        ):
            style = {"color": colour, "ms": 3, "mew": 0.7, "mfc": colour if start == "polarized" else "none"}
            ax.plot(result.time / 10**unit, left, "o", label=f"urn one, {start} start", **style)
            ax.plot(result.time / 10**unit, n - left, "s", label=f"urn two, {start} start", **style)
        for content in (emptier, n / 2, n - emptier):
            ax.axhline(content, color=GREY, ls="--", lw=0.8)
        ax.set(xlabel=f"steps / $10^{{{unit}}}$", ylim=(0, n))
        ax.set_title(rf"({letter})  $\lambda$ = {share}: {model.phase()}", fontsize="medium")
    for ax in panels[:, 0]:
        ax.set_ylabel("balls in the urn")
    figure.suptitle(rf"$N$ = {n},  $\varepsilon$ = {epsilon}", fontsize="medium")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False, markerscale=1.6)
    return figure
