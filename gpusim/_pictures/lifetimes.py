"""The pictures of the results of `switching` and `coexistence`."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._base.model import parameters
from .._base.origins import SEARCHED
from .._plan import reading
from .layout import axes_or_new, finish
from .style import BLUE, DISPLACEMENT, GREEN, GREY, VERMILLION, axis_label, caption
from .swept_axes import in_order, positions, set_axes

PHASE_COLOURS = {"homogeneous": GREEN, "polarized": VERMILLION}


def _lifetime_text(mean: float, sem: float, low: float) -> str:
    """Return the words for a lifetime, which may be known only by a lower bound, or not at all."""
    if not np.isfinite(mean):
        return f"lasts at least {low:.2g}" if low > 0 else "has no known lifetime"
    if not np.isfinite(sem):
        return f"lasts about {mean:.2g}"
    power = int(np.floor(np.log10(mean)))
    return rf"lasts $({mean / 10.0**power:.2f} \pm {sem / 10.0**power:.2f}) \times 10^{{{power}}}$"


def _draw_distribution(result: xr.Dataset, ax: Axes) -> None:
    """Draw −log P(m) with one standard error to each side, and a line at each phase's mark."""
    reading.over(result, "lifetime", "phase", "statistic")  # This raises if the dimensions are others.
    result = result.sortby("displacement")
    if result["probability"].notnull().any():  # A join pads each part with NaN at the other parts' displacements.
        result = result.dropna("displacement", subset=["probability"])
    probability = reading.over(result, "probability", "displacement")
    probability = np.where(probability > 0, probability, np.nan)
    depth = -np.log(probability)
    error = reading.over(result, "probability_sem", "displacement") / probability
    m = result.displacement.values
    ax.fill_between(m, depth - error, depth + error, color=BLUE, alpha=0.25, lw=0)
    ax.plot(m, depth, color=BLUE)

    marks = result["mark"].reindex(phase=list(PHASE_COLOURS)) if "mark" in result else reading.setting(result, "marks")
    for (phase, colour), mark in zip(PHASE_COLOURS.items(), marks.values, strict=True):
        lifetime = result.lifetime.reindex(phase=[phase], statistic=["mean", "sem", "low"]).values.ravel()
        ax.axvline(mark, color=colour, linestyle="--", label=f"{phase} phase {_lifetime_text(*lifetime)}")
    ax.set(xlabel=DISPLACEMENT, ylabel=r"$-\log P(m)$", xlim=(0, 1))


def _draw_lifetimes(ax: Axes, x: np.ndarray, lifetime: xr.DataArray, style: str) -> None:
    """Draw both phases' lifetimes against a parameter. A lifetime that has only a lower bound is a triangle."""
    for phase, colour in PHASE_COLOURS.items():
        mean, low, high = (lifetime.sel(phase=phase, statistic=name).values for name in ("mean", "low", "high"))
        ax.errorbar(x, mean, (mean - low, high - mean), fmt=style, ms=4, lw=1, color=colour, capsize=2, label=phase)
        only_bounded = np.isnan(mean) & (low > 0)
        if only_bounded.any():
            ax.plot(x[only_bounded], low[only_bounded], "^", color=colour, label=f"{phase}, at least")
    ax.set(ylabel="lifetime, 95% interval", yscale="log" if (lifetime > 0).any() else "linear")


def _searched_parameter(result: xr.Dataset) -> str:
    """Return the parameter that `coexistence` varied. Its origin says so even after a join."""
    for name in parameters(reading.kind(result)):
        if result.get(f"origin_{name}") == SEARCHED:
            return name
    return result.attrs["parameter"]


def _draw_search(result: xr.Dataset, ax: Axes) -> None:
    """Draw the lifetimes at each value that `coexistence` tried, and the value at which they are equal."""
    mean, sem, low, high = reading.over(result, "value", "statistic")
    _draw_lifetimes(ax, reading.over(result, "run_value", "run"), result["run_lifetime"], "o")
    if np.isfinite([mean, sem, low, high]).all():
        ax.axvspan(low, high, color=BLUE, alpha=0.2, lw=0, label=rf"equal at {mean:.6g} $\pm$ {sem:.2g}")
    elif np.isfinite([low, high]).all():
        ax.axvspan(low, high, color=GREY, alpha=0.2, lw=0, label=f"equal between {low:.6g} and {high:.6g}")
    else:
        ax.plot([], [], " ", label="no point of equal lifetimes yet")
        if not result.sizes["run"] and "bracket" in result.attrs:
            ax.set_xlim(*result.attrs["bracket"])
    ax.set_xlabel(axis_label(reading.kind(result), _searched_parameter(result)))


def switching(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw −log P(m) with one standard error to each side, and the two marks with the lifetimes of their phases.

    For a grid, or for a result of `gpusim.coexistence`, both lifetimes are drawn against the parameter instead.

    Parameters
    ----------
    result : xarray.Dataset
        A result of `gpusim.switching`, with at most one swept dimension, or of `gpusim.coexistence`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, new ones are made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import gpusim
    >>> result = gpusim.switching(gpusim.Ehrenfest(100, 31, 0.2), (0.05, 0.6), rtol=0.5, seed=1, progress=False)
    >>> ax = gpusim.plot.switching(result)
    """
    result = reading.squeezed(reading.tidied(result, "probability", "lifetime"))
    names = reading.sweep_axes(result)
    if len(names) > 1:
        raise ValueError(
            f"result must be swept over one parameter at most; fix others, as in result.sel({names[0]}=...)"
        )
    title = caption(result)
    ax = axes_or_new(ax)
    if "run_value" in result:
        _draw_search(result, ax)
    elif names:
        result = in_order(result, names)
        _draw_lifetimes(ax, positions(result, names[0]), result["lifetime"], "o-")
        set_axes(ax, result, names[0])
    else:
        _draw_distribution(result, ax)
    return finish(ax, title)
