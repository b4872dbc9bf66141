"""Pictures of a sweep, with the theory laid over them."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from .. import _results, theory
from .._ehrenfest.model import Ehrenfest, large_n_phase
from .._model import Billiard
from .._statistics import describe
from .style import BLUE, CHI, GREEN, GREY, ORANGE, VERMILLION, axes_for, axis_label

LINES: dict[str, tuple[Callable[..., float], str, str]] = {
    "efficiency surface": (theory.efficiency_surface, ":", "white"),
    "transition line": (theory.critical_value, "-", "white"),
    "efficiency surface × 0.75": (functools.partial(theory.efficiency_surface, factor=0.75), "-.", ORANGE),
}
OUTLINED: dict[str, Any] = {"linewidth": 1.3, "path_effects": [withStroke(linewidth=2.3, foreground="black")]}
MOST_THEORY_POINTS = 40  # the queue model takes a moment for each threshold


def _along(
    kind: type, fixed: dict[str, Any], name: str, values: np.ndarray, predict: Callable[[Any], float]
) -> np.ndarray:
    """A prediction at each value of one parameter, with NaN where there is no such model."""
    found = np.full(values.size, np.nan)
    for k, value in enumerate(values.tolist()):
        try:
            model = kind(**fixed | ({} if name == "chi0" else {name: value}))
        except ValueError:
            continue
        found[k] = predict(model)
    return found


def _curve(result: xr.Dataset, ax: Axes, name: str, with_theory: bool) -> None:
    values, fixed = result[name].values, _results.parameters(result)
    mean, _, _, high = describe(result.chi.transpose(name, "realization").values)
    count = result.sizes["realization"]
    label = f"mean of {count}, 95% interval" if count > 1 else "one realization"
    ax.errorbar(
        values, mean, high - mean if count > 1 else None, fmt="o", ms=4, color=BLUE, capsize=2, label=label, zorder=3
    )
    some = values[np.unique(np.linspace(0, values.size - 1, MOST_THEORY_POINTS).round().astype(int))]
    if with_theory and result.attrs["model"] == "ehrenfest":
        ax.plot(some, _along(Ehrenfest, fixed, name, some, Ehrenfest.mass_displacement), color=GREY, label="stationary")
    elif with_theory:
        for leak, label, colour, dashes in (
            ("paper", "the paper's theory", VERMILLION, "--"),
            ("queue", "queue model", GREEN, "-"),
        ):
            chi = _along(Billiard, fixed, name, some, functools.partial(theory.mass_displacement, leak=leak))
            ax.plot(some, chi, dashes, color=colour, label=label)
    ax.set(xlabel=axis_label(name), ylabel=CHI, ylim=(-0.03, 1.03))
    ax.legend(frameon=False, fontsize="small")


def _billiard_lines(result: xr.Dataset, ax: Axes, x: str, y: str) -> None:
    # The threshold is solved for where it is swept, since that gives it real values.
    solved, other = (x, y) if x == "threshold" or y == "chi0" else (y, x)
    values = np.linspace(result[other].min().item(), result[other].max().item(), 60)
    values = values.round() if other == "n" else values
    roomy = {"width": result[solved].min().item(), "radius": result[solved].max().item()}.get(solved, 1)
    fixed = _results.parameters(result) | {solved: roomy}
    for label, (line, dashes, colour) in LINES.items():
        found = _along(Billiard, fixed, other, values, functools.partial(line, parameter=solved))
        ax.plot(*((found, values) if solved == x else (values, found)), dashes, color=colour, label=label, **OUTLINED)


def _urn_lines(result: xr.Dataset, ax: Axes, x: str, y: str) -> None:
    mesh = np.meshgrid(*(np.linspace(result[name].min().item(), result[name].max().item(), 400) for name in (x, y)))
    at = _results.parameters(result) | {x: mesh[0], y: mesh[1]}
    phase = large_n_phase(at["threshold"] / at["n"], at["epsilon"])
    for level, label, dashes in ((0.5, "metastable from here", ":"), (1.5, "polarized from here", "-")):
        if phase.min() < level < phase.max():
            lines = ax.contour(*mesh, phase, [level], colors="white", linestyles=dashes)
            lines.set_path_effects(OUTLINED["path_effects"])
            ax.plot([], [], dashes, color="white", label=label, **OUTLINED)


def draw_map(result: xr.Dataset, ax: Axes, x: str, y: str, with_theory: bool = True) -> Any:
    """Returns the mesh, for a colour bar."""
    chi = result.chi.mean("realization", skipna=False).transpose(y, x)
    mesh = ax.pcolormesh(result[x], result[y], chi, cmap="viridis", vmin=0, vmax=1, shading="nearest", rasterized=True)
    ax.set(xlabel=axis_label(x), ylabel=axis_label(y), xlim=ax.get_xlim(), ylim=ax.get_ylim())
    if with_theory:
        (_urn_lines if result.attrs["model"] == "ehrenfest" else _billiard_lines)(result, ax, x, y)
    return mesh


def whole_ticks(ax: Axes, *names: str) -> None:
    for axis, name in zip((ax.xaxis, ax.yaxis), names, strict=False):
        if name in ("n", "threshold"):
            axis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 4, 5, 10]))


def sweep(result: xr.Dataset, ax: Axes | None = None, *, theory: bool = True) -> Axes:
    """χ over one swept parameter with both theories, or its map over two with the paper's three curves."""
    _results.check_result(result, "chi", "realization")
    result = _results.squeezed(result) if any(result.sizes[name] > 1 for name in _results.swept(result)) else result
    names = _results.swept(result)
    if len(names) not in (1, 2):
        mend = f"; fix others first, as in result.sel({names[0]}=...) or --select {names[0]}=..." if names else ""
        raise ValueError(f"result must be swept over one or two parameters, not {len(names)}{mend}")
    result = (result if "realization" in result.dims else result.expand_dims("realization")).sortby(names)
    ax = axes_for(result, ax, (6, 4) if len(names) == 1 else (6, 4.8))
    if len(names) == 1:
        _curve(result, ax, names[0], theory)
    else:
        ax.figure.colorbar(draw_map(result, ax, names[0], names[1], theory), ax=ax, label=CHI)
        if ax.get_legend_handles_labels()[0]:
            ax.legend(
                fontsize="small",
                loc="upper center",
                bbox_to_anchor=(0.5, -0.14),
                ncols=3,
                frameon=False,
                handlelength=2.6,
            )
    whole_ticks(ax, *names)
    return ax
