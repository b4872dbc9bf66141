"""The picture of a result of `switching`."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._base.model import parameters
from .._base.origins import SEARCHED
from .._plan import reading
from .style import BLUE, GREEN, VERMILLION, axes_for, axis_label
from .sweeps import in_order, positions, set_axes

COLOURS = {"homogeneous": GREEN, "polarized": VERMILLION}
DISPLACEMENT = r"$m = |N_R - N_L|\,/\,N$"


def _lifetime_text(mean: float, sem: float, low: float) -> str:
    if np.isnan(mean):
        return f"lasts at least {low:.2g}" if low > 0 else "has no known lifetime"
    power = int(np.floor(np.log10(mean)))
    return rf"lasts $({mean / 10.0**power:.2f} \pm {sem / 10.0**power:.2f}) \times 10^{{{power}}}$"


def _distribution(result: xr.Dataset, ax: Axes) -> None:
    reading.over(result, "lifetime", "phase", "statistic")
    result = result.sortby("displacement")
    if result["probability"].notnull().any():  # a join fills in the displacements of the other parts
        result = result.dropna("displacement", subset=["probability"])
    chance, error = (reading.over(result, name, "displacement") for name in ("probability", "probability_sem"))
    chance = np.where(chance > 0, chance, np.nan)
    depth, m = -np.log(chance), result.displacement.values
    ax.fill_between(m, depth - error / chance, depth + error / chance, color=BLUE, alpha=0.25, lw=0)
    ax.plot(m, depth, color=BLUE)
    marks = result["mark"].reindex(phase=list(COLOURS)) if "mark" in result else reading.setting(result, "marks")
    for (phase, colour), mark in zip(COLOURS.items(), marks.values, strict=True):
        found = result.lifetime.reindex(phase=[phase], statistic=["mean", "sem", "low"]).values.ravel()
        ax.axvline(mark, color=colour, linestyle="--", label=f"{phase} phase {_lifetime_text(*found)}")
    ax.set(xlabel=DISPLACEMENT, ylabel=r"$-\log P(m)$", xlim=(0, 1))
    ax.legend(frameon=False, fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.15))


def _lifetimes(ax: Axes, x: np.ndarray, lifetime: xr.DataArray, style: str) -> None:
    for phase, colour in COLOURS.items():
        mean, low, high = (lifetime.sel(phase=phase, statistic=name).values for name in ("mean", "low", "high"))
        ax.errorbar(x, mean, (mean - low, high - mean), fmt=style, ms=4, lw=1, color=colour, capsize=2, label=phase)
        if (bounded := np.isnan(mean) & (low > 0)).any():
            ax.plot(x[bounded], low[bounded], "^", color=colour, label=f"{phase}, at least")
    ax.set(ylabel="lifetime, with its 95% interval", yscale="log" if (lifetime > 0).any() else "linear")


def _searched(result: xr.Dataset) -> str:
    """The parameter whose origin is not a number."""
    return next(
        (name for name in parameters(reading.kind(result)) if result.get(f"origin_{name}") == SEARCHED),
        result.attrs["parameter"],
    )


def _search(result: xr.Dataset, ax: Axes) -> None:
    mean, sem, low, high = reading.over(result, "value", "statistic")
    _lifetimes(ax, reading.over(result, "run_value", "run"), result["run_lifetime"], "o")
    ax.axvspan(low, high, color=BLUE, alpha=0.2, lw=0, label=rf"equal at {mean:.6g} $\pm$ {sem:.2g}")
    ax.set_xlabel(axis_label(reading.kind(result), _searched(result)))


def switching(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """−log P(m) with one standard error to each side, and the two marks with the lifetimes of their phases.

    For a grid, or a result of `coexistence`, it draws both lifetimes against the parameter.
    """
    result = reading.squeezed(reading.tidied(result, "probability", "lifetime"))
    names = reading.sweep_axes(result)
    if len(names) > 1:
        raise ValueError(
            f"result must be swept over one parameter at most; fix others, as in result.sel({names[0]}=...)"
        )
    if "run_value" in result:
        _search(result, ax := axes_for(result, ax))
    elif names:
        result, ax = in_order(result, names), axes_for(result, ax)
        _lifetimes(ax, positions(result, names[0]), result["lifetime"], "o-")
        set_axes(ax, result, names[0])
    else:
        _distribution(result, ax := axes_for(result, ax))
        return ax
    ax.legend(frameon=False, fontsize="small")
    return ax
