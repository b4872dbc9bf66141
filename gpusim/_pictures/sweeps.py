"""Pictures of a sweep, with the theory laid over them."""

import pkgutil
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from .._analysis.pooling import counted
from .._analysis.statistics import describe, two_groups
from .._base import spacing
from .._base.model import along
from .._plan import reading
from .style import (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    VERMILLION,
    as_text,
    axes_for,
    axis_label,
    observable_label,
    pooled,
    with_observable,
)

CURVES = ((VERMILLION, "--"), (ORANGE, ":"), (GREEN, "-"))
BORDERS = ("white", "white", ORANGE)
OUTLINED: dict[str, Any] = {"linewidth": 1.3, "path_effects": [withStroke(linewidth=2.3, foreground="black")]}
CLEAR = 0.2  # of the largest current: a smaller one may be noise, and takes its neighbour's sign
MOST_THEORY_POINTS = 40  # some theories take a moment for each threshold


def _statistics(result: xr.Dataset, observable: str, *axes: str) -> tuple[np.ndarray, np.ndarray]:
    """The statistics at each point, and the realizations that they count."""
    values = reading.over(result, observable, *axes, "realization").astype(float)
    kept = counted(result, observable).transpose(*axes, "realization").values
    return describe(values, kept), kept.sum(axis=-1)


def is_labelled(result: xr.Dataset, name: str) -> bool:
    return result[name].dtype.kind in "OU"


def positions(result: xr.Dataset, name: str) -> np.ndarray:
    return np.arange(result.sizes[name]) if is_labelled(result, name) else result[name].values


def in_order(result: xr.Dataset, names: list[str]) -> xr.Dataset:
    """Labels keep the user's order."""
    numeric = [name for name in names if not is_labelled(result, name)]
    return result.sortby(numeric) if numeric else result


def set_axes(ax: Axes, result: xr.Dataset, *names: str) -> None:
    """The scale, the ticks and the label of x, and of y if it is swept too."""
    kind = reading.kind(result)
    for axis, letter, name in zip((ax.xaxis, ax.yaxis), "xy", names, strict=False):
        others = [axis_label(kind, other) for other in reading.linked(result, name) if other != name]
        axis.set_label_text(axis_label(kind, name) + (f", with {' and '.join(others)} linked" if others else ""))
        if is_labelled(result, name):
            axis.set_ticks(positions(result, name), [as_text(str(label)) for label in result[name].values])
        elif spacing.is_geometric(result[name].values):
            ax.set(**{f"{letter}scale": "log"})
        elif result[name].dtype.kind == "i":
            axis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 4, 5, 10]))


def _is_split(values: np.ndarray, observable: str) -> bool:
    values = values[~np.isnan(values)]
    size = 1 if observable in ("chi", "imbalance") else np.abs(values).max(initial=0)
    opposite = observable != "chi" and values.size > 1 and values.min() < -size / 2 and values.max() > size / 2
    return bool(size and (two_groups(values / size) or (opposite and np.abs(values).min() > size / 4)))


def _signs(runs: np.ndarray, split: np.ndarray) -> list[np.ndarray]:
    """A theory polarizes to the right. For each of its branches, the sign that the runs have at each point."""
    if (np.fmin.reduce(runs[split], axis=1) * np.fmax.reduce(runs[split], axis=1) < 0).any():
        return [np.ones(len(runs)), -np.ones(len(runs))]
    sums = np.nansum(runs, axis=1)
    clear = np.flatnonzero(np.abs(sums) >= CLEAR * np.abs(sums).max())
    return [np.where(sums[clear[np.abs(np.arange(len(runs))[:, None] - clear).argmin(axis=1)]] < 0, -1, 1)]


def _theory(result: xr.Dataset, ax: Axes, name: str, observable: str, signs: list[np.ndarray]) -> None:
    kind, fixed, x = reading.kind(result), reading.parameters(result), positions(result, name)
    some = np.unique(np.linspace(0, x.size - 1, MOST_THEORY_POINTS).round().astype(int))
    swept = {key: values[some] for key, values in reading.linked(result, name).items()}
    curves = pkgutil.resolve_name(kind._about.overlays).curves(observable)
    look: dict[str, Any] = {"drawstyle": "steps-mid"} if list(swept) == ["chi0"] or is_labelled(result, name) else {}
    for (label, predict), (colour, dashes) in zip(curves.items(), CURVES[len(CURVES) - len(curves) :], strict=True):
        if np.isfinite(found := np.array(along(kind, fixed, swept, predict))).any():
            branches = [np.append([x[some], sign[some] * found], [[np.nan]] * 2, axis=1) for sign in signs]
            ax.plot(*np.hstack(branches)[:, :-1], dashes, color=colour, label=label, **look)


def _curve(result: xr.Dataset, ax: Axes, name: str, observable: str, with_theory: bool) -> None:
    about, x = reading.kind(result)._about, positions(result, name)
    (mean, _, _, high), counts = _statistics(result, observable, name)
    count, fewer = counts.max(), "up to " * bool(((counts > 0) & (counts < counts.max())).any())
    label, errors = (f"mean of {fewer}{count}, 95% interval", high - mean) if count > 1 else ("one realization", None)
    ax.errorbar(x, mean, errors, fmt="o", ms=4, color=BLUE, capsize=2, label=label, zorder=3)
    runs = reading.over(result, observable, name, "realization").astype(float)
    if (split := np.array([_is_split(values, observable) for values in runs])).any():
        ax.scatter(
            x[split].repeat(runs.shape[1]), runs[split], 14, PURPLE, marker="x", label="single runs, in two groups"
        )
    if with_theory and about.overlays:
        _theory(result, ax, name, observable, _signs(runs, split) if observable in about.signed else [np.ones(x.size)])
    set_axes(ax, result, name)
    ax.set_ylabel(observable_label(observable))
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
    x_edges, y_edges = (spacing.edges(positions(result, name)) for name in (x, y))
    mesh = ax.pcolormesh(x_edges, y_edges, mean, rasterized=True, **colours)
    set_axes(ax, result, x, y)
    ax.set(xlim=x_edges[[0, -1]], ylim=y_edges[[0, -1]])
    plain = all(list(reading.linked(result, name)) == [name] and not is_labelled(result, name) for name in (x, y))
    if with_theory and kind._about.overlays and plain:
        axes = {name: result[name].values for name in (x, y)}
        borders = pkgutil.resolve_name(kind._about.overlays).borders(reading.parameters(result), axes)
        for (label, line), colour in zip(borders.items(), BORDERS, strict=False):
            ax.plot(*line, color=colour, label=label, **OUTLINED)
    return mesh


def sweep(result: xr.Dataset, ax: Axes | None = None, *, theory: bool = True, observable: str = "chi") -> Axes:
    """χ, or another observable, over one swept parameter or as a map over two, with the theory laid over it."""
    result = reading.tidied(with_observable(result, observable), observable, "realization")
    result = reading.squeezed(result) if any(result.sizes[name] > 1 for name in reading.swept(result)) else result
    names = reading.sweep_axes(result)
    if len(names) not in (1, 2):
        mend = f"; fix others first, as in result.sel({names[0]}=...) or --select {names[0]}=..." if names else ""
        raise ValueError(f"result must be swept over one or two parameters, not {len(names)}{mend}")
    reading.parameters(result)  # each must have one value
    result = pooled(in_order(result, names), observable)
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
    return ax
