"""Figures 5 to 7, which show the phases of the Ehrenfest urn and its contents in time.

Their labels follow the paper, in which λ stands for T/N here, and not for the load of a gate.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..._ehrenfest.model import PHASES, Ehrenfest, large_n_phase
from ..style import BLUE, GREY, ORANGE, SKY, VERMILLION
from .cache import FigureCache

PHASE_MAP_POINTS = 600  # Figure 5 has this many points along each axis.
# The colours of the phases, by their labels, in the order of PHASES.
PHASE_COLOURS = {"homogeneous": "white", "homogeneous, with metastable polarized states": SKY, "polarized": ORANGE}
MOST_STEPS = 10**10
MOST_QUICK_STEPS = 10**8
# Two long runs cannot fill a GPU, so these options overrule those of the command line.
ON_THE_CPU = {"backend": "cpu", "device": None, "precision": "double"}


def _phase_map() -> xr.DataArray:
    """Return the phase at large N over (T/N, ε), as an index into PHASES."""
    centres = (np.arange(PHASE_MAP_POINTS) + 0.5) / PHASE_MAP_POINTS
    indices = large_n_phase(centres[:, None], centres).astype(np.int8)
    phase = xr.DataArray(indices, coords={"share": centres, "epsilon": centres})
    phase.share.attrs["long_name"] = "T/N"
    phase.attrs = {"long_name": "phase at large N", "flag_values": [0, 1, 2], "flag_meanings": " ".join(PHASES)}
    return phase


def figure_5(cache: FigureCache) -> Figure:
    """Draw the phases at large N over ε and T/N, in one panel for T above N/2 and one for T below it."""
    phase = _phase_map()
    cache.store("5", phase.to_dataset(name="phase"))

    figure = Figure(figsize=(8, 4), layout="constrained")
    colour_map = ListedColormap(list(PHASE_COLOURS.values()))
    left, right = figure.subplots(1, 2)
    for ax, title, y_limits in ((left, "(a)  $T > N/2$", (0.5, 1)), (right, "(b)  $T < N/2$", (0, 0.5))):
        # Smoothing the indices in place of the colours would paint the middle phase between the other two.
        ax.imshow(phase, colour_map, origin="lower", extent=(0, 1, 0, 1), aspect="auto", interpolation_stage="rgba")
        ax.set(xlabel=r"slowing $\varepsilon$", ylabel=r"$\lambda = T/N$", ylim=y_limits)
        ax.set_title(title, fontsize="medium")
    patches = [Patch(facecolor=colour, edgecolor=GREY, label=label) for label, colour in PHASE_COLOURS.items()]
    figure.legend(handles=patches, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _emptier_content(model: Ehrenfest) -> float:
    """Return εN/(1 + ε), the content of the emptier urn in a polarized state."""
    return model.epsilon * model.n / (1 + model.epsilon)


def _settling_steps(model: Ehrenfest) -> float:
    """Return the exact mean number of steps that it takes to reach the stationary phase from the other one."""
    middle = model.n // 2
    emptier = _emptier_content(model)
    if model.phase() != "polarized":
        return model.mean_passage_time(int(emptier), middle)
    # Either urn may become the fuller one, so this is the passage time of a walk that is reflected in the middle.
    on_the_way = slice(middle, int(model.n - emptier))
    measure = model.stationary()[on_the_way]
    up_rates = model.rates()[0][on_the_way]
    return float(np.sum(np.cumsum(measure) / (measure * up_rates)))


def _run_steps(model: Ehrenfest, quick: bool) -> float:
    """Return a number of steps, rounded to one digit, in which a metastable phase is likely to end."""
    wanted = max(5 * _settling_steps(model), 100 * model.n)
    rounded = float(f"{wanted:.1g}")
    return min(rounded, MOST_QUICK_STEPS if quick else MOST_STEPS)


def _draw_two_runs(cache: FigureCache, ax: Axes, name: str, model: Ehrenfest) -> None:
    """Draw both urns' contents in a run from a polarized start and in one from a homogeneous start."""
    emptier = _emptier_content(model)
    steps = _run_steps(model, cache.quick)
    grid = {"chi0": [1 - 2 * emptier / model.n, 0.0]}
    result = cache.sweep(name, model, grid, realizations=1, t_burn=0, t_end=steps, samples=121, **ON_THE_CPU)
    from_polarized, from_homogeneous = result.n_left.values[:, 0]

    exponent = int(math.log10(steps))
    times = result.time / 10**exponent
    for start, n_left, colour, fill in (
        ("polarized", from_polarized, VERMILLION, VERMILLION),
        ("homogeneous", from_homogeneous, BLUE, "none"),
    ):
        style: dict[str, Any] = {"color": colour, "markerfacecolor": fill, "markersize": 3, "markeredgewidth": 0.7}
        ax.plot(times, n_left, "o", label=f"urn one, {start} start", **style)
        ax.plot(times, model.n - n_left, "s", label=f"urn two, {start} start", **style)
    for predicted_content in (emptier, model.n / 2, model.n - emptier):
        ax.axhline(predicted_content, color=GREY, ls="--", lw=0.8)
    ax.set(xlabel=f"steps / $10^{{{exponent}}}$", ylim=(0, model.n))


def _contents_in_time(cache: FigureCache, name: str, n: int, epsilon: float, ratios: tuple[str, ...]) -> Figure:
    """Draw a panel for each of six `ratios` T/N. They are given as text, so that T = ⌊ratio × N⌋ is exact."""
    figure = Figure(figsize=(10.5, 6.2), layout="constrained")
    panels = figure.subplots(2, 3, sharey=True)
    for ax, letter, ratio in zip(panels.flat, "abcdef", ratios, strict=True):
        model = Ehrenfest(n, math.floor(Fraction(ratio) * n), epsilon)
        _draw_two_runs(cache, ax, f"{name}{letter}", model)
        ax.set_title(rf"({letter})  $\lambda$ = {ratio}: {model.phase()}", fontsize="medium")
    for ax in panels[:, 0]:
        ax.set_ylabel("balls in the urn")
    figure.suptitle(rf"$N$ = {n},  $\varepsilon$ = {epsilon}", fontsize="medium")
    handles, labels = panels[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False, markerscale=1.6)
    return figure


def figure_6(cache: FigureCache) -> Figure:
    """Draw the contents against time for N = 250."""
    return _contents_in_time(cache, "6", n=250, epsilon=0.2, ratios=("0.05", "0.31", "0.45", "0.52", "0.69", "0.95"))


def figure_7(cache: FigureCache) -> Figure:
    """Draw the contents against time for N = 1000."""
    return _contents_in_time(cache, "7", n=1000, epsilon=0.4, ratios=("0.1", "0.365", "0.45", "0.55", "0.635", "0.9"))
