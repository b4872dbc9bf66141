"""Pictures of a sweep, with the theory laid over them."""

import pkgutil
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from .._analysis.statistics import describe
from .._base.model import along
from .._plan import reading
from .style import BLUE, GREEN, ORANGE, VERMILLION, axes_for, axis_label, observable_label, with_observable

CURVES = ((VERMILLION, "--"), (ORANGE, ":"), (GREEN, "-"))
BORDERS = ("white", "white", ORANGE)
OUTLINED: dict[str, Any] = {"linewidth": 1.3, "path_effects": [withStroke(linewidth=2.3, foreground="black")]}
MOST_THEORY_POINTS = 40  # some theories take a moment for each threshold


def _statistics(result: xr.Dataset, observable: str, *axes: str) -> tuple[np.ndarray, np.ndarray]:
    """The statistics at each point, and the realizations that they count."""
    values = reading.over(result, observable, *axes, "realization").astype(float)
    counted = "chi" if observable in reading.kind(result)._about.censored and "chi" in result else observable
    kept = ~np.isnan(reading.over(result, counted, *axes, "realization"))
    return describe(values, kept), kept.sum(axis=-1)


def _curve(result: xr.Dataset, ax: Axes, name: str, observable: str, with_theory: bool) -> None:
    kind, values, fixed = reading.kind(result), result[name].values, reading.parameters(result)
    (mean, _, _, high), counts = _statistics(result, observable, name)
    count, fewer = counts.max(), "up to " * bool(((counts > 0) & (counts < counts.max())).any())
    label, errors = (f"mean of {fewer}{count}, 95% interval", high - mean) if count > 1 else ("one realization", None)
    ax.errorbar(values, mean, errors, fmt="o", ms=4, color=BLUE, capsize=2, label=label, zorder=3)
    some = values[np.unique(np.linspace(0, values.size - 1, MOST_THEORY_POINTS).round().astype(int))]
    if with_theory and kind._about.overlays:
        curves = pkgutil.resolve_name(kind._about.overlays).curves(observable)
        sign = np.sign(np.nansum(mean)) if observable in kind._about.signed else 1  # a theory polarizes to the right
        for (label, predict), (colour, dashes) in zip(curves.items(), CURVES[len(CURVES) - len(curves) :], strict=True):
            ax.plot(some, sign * np.array(along(kind, fixed, name, some, predict)), dashes, color=colour, label=label)
    ax.set(xlabel=axis_label(kind, name), ylabel=observable_label(observable))
    if observable == "chi":
        ax.set_ylim(-0.03, 1.03)
    ax.legend(frameon=False, fontsize="small")


def draw_map(result: xr.Dataset, ax: Axes, x: str, y: str, observable: str = "chi", with_theory: bool = True) -> Any:
    """Returns the mesh, for a colour bar."""
    kind, mean = reading.kind(result), _statistics(result, observable, y, x)[0][0]
    low, high = np.nanmin(mean, initial=0), np.nanmax(mean, initial=0)
    colours: dict[str, Any] = {"cmap": "viridis", "vmin": 0, "vmax": 1 if observable == "chi" else high}
    if low < -0.2 * high:
        colours = {"cmap": "RdBu_r", "vmin": -max(high, -low), "vmax": max(high, -low)}
    elif low < 0:
        colours["vmin"] = low
    mesh = ax.pcolormesh(result[x], result[y], mean, shading="nearest", rasterized=True, **colours)
    ax.set(xlabel=axis_label(kind, x), ylabel=axis_label(kind, y), xlim=ax.get_xlim(), ylim=ax.get_ylim())
    if with_theory and kind._about.overlays:
        axes = {name: result[name].values for name in (x, y)}
        borders = pkgutil.resolve_name(kind._about.overlays).borders(reading.parameters(result), axes)
        for (label, line), colour in zip(borders.items(), BORDERS, strict=False):
            ax.plot(*line, color=colour, label=label, **OUTLINED)
    return mesh


def whole_ticks(ax: Axes, result: xr.Dataset, *names: str) -> None:
    for axis, name in zip((ax.xaxis, ax.yaxis), names, strict=False):
        if result[name].dtype.kind == "i":
            axis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 4, 5, 10]))


def sweep(result: xr.Dataset, ax: Axes | None = None, *, theory: bool = True, observable: str = "chi") -> Axes:
    """χ, or another observable, over one swept parameter or as a map over two, with the theory laid over it."""
    result = reading.tidied(with_observable(result, observable), observable, "realization")
    result = reading.squeezed(result) if any(result.sizes[name] > 1 for name in reading.swept(result)) else result
    names = reading.sweep_axes(result)
    if len(names) not in (1, 2):
        mend = f"; fix others first, as in result.sel({names[0]}=...) or --select {names[0]}=..." if names else ""
        raise ValueError(f"result must be swept over one or two parameters, not {len(names)}{mend}")
    result = result.sortby(names)
    ax = axes_for(result, ax, (6, 4) if len(names) == 1 else (6, 4.8))
    if len(names) == 1:
        _curve(result, ax, names[0], observable, theory)
    else:
        ax.figure.colorbar(
            draw_map(result, ax, names[0], names[1], observable, theory), ax=ax, label=observable_label(observable)
        )
        if ax.get_legend_handles_labels()[0]:
            ax.legend(
                fontsize="small",
                loc="upper center",
                bbox_to_anchor=(0.5, -0.14),
                ncols=3,
                frameon=False,
                handlelength=2.6,
            )
    whole_ticks(ax, result, *names)
    return ax
