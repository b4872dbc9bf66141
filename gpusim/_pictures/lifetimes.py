"""The picture of a result of `switching`."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._plan import reading
from .style import BLUE, GREEN, VERMILLION, axes_for

DISPLACEMENT = r"$m = |N_R - N_L|\,/\,N$"


def _lifetime_text(mean: float, sem: float, low: float) -> str:
    if np.isnan(mean):
        return f"lasts at least {low:.2g}" if low > 0 else "has no known lifetime"
    power = int(np.floor(np.log10(mean)))
    return rf"lasts $({mean / 10.0**power:.2f} \pm {sem / 10.0**power:.2f}) \times 10^{{{power}}}$"


def switching(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """−log P(m) with one standard error to each side, and the two marks with the lifetimes of their phases."""
    result = reading.tidied(result, "probability", "probability_sem", "lifetime", "displacement")
    result = result.squeeze([name for name, size in result.sizes.items() if size == 1])
    reading.over(result, "lifetime", "phase", "statistic")
    result = result.sortby("displacement")
    chance, error = (reading.over(result, name, "displacement") for name in ("probability", "probability_sem"))
    ax, chance = axes_for(result, ax), np.where(chance > 0, chance, np.nan)
    depth, m = -np.log(chance), result.displacement.values
    ax.fill_between(m, depth - error / chance, depth + error / chance, color=BLUE, alpha=0.25, lw=0)
    ax.plot(m, depth, color=BLUE)
    marks = reading.setting(result, "marks").values
    for phase, mark, colour in zip(("homogeneous", "polarized"), marks, (GREEN, VERMILLION), strict=True):
        found = result.lifetime.reindex(phase=[phase], statistic=["mean", "sem", "low"]).values.ravel()
        ax.axvline(mark, color=colour, linestyle="--", label=f"{phase} phase {_lifetime_text(*found)}")
    ax.set(xlabel=DISPLACEMENT, ylabel=r"$-\log P(m)$", xlim=(0, 1))
    ax.legend(frameon=False, fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.15))
    return ax
