"""The curves of figure 4 and of the figure `claims`, which show the mean of χ with its 95% interval."""

from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from ..._analysis.statistics import describe
from ..style import CURVE_COLOURS, MARKERS

CHI_LIMITS = (-0.03, 1.03)  # An axis of χ leaves room for the markers at 0 and 1.


def draw_means(ax: Axes, x: Any, chi: xr.DataArray, curve: int, label: str) -> None:
    """Draw the means of `chi`, which runs over (x, realization). The number `curve` picks the colour and the marker."""
    mean, _, _, high = describe(chi.values)
    colour = CURVE_COLOURS[curve]
    ax.errorbar(x, mean, high - mean, color=colour, marker=MARKERS[curve], ms=4, lw=0.8, capsize=1.5, label=label)
