"""The stationary distribution of m, for each point of a result of `stationary`."""

from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._base.bins import Bins
from .._plan import reading
from .layout import axes_or_new, finish
from .style import CURVE_COLOURS, DISPLACEMENT, SEPARATOR, fixed_parameters

MOST_CURVES = 24


def _bin_widths(point: xr.Dataset, m: np.ndarray) -> np.ndarray:
    """Return the range of m for which each of the bins around `m` stands.

    Moving one particle between K urns changes the order parameter N × m by K/(K − 1). So coarse bins hold unequal
    numbers of its possible values, which would show as a sawtooth if all bins were given the same width.

    With two urns, each m stands for a surplus of either sign, but m = 0 for one surplus only. So it gets half the
    width. The density of a homogeneous gas would otherwise dip at 0, as if the gas were slightly polarized.
    """
    model = reading.model_of(point)
    urns = getattr(model, "_urns", 2)
    step = urns / (urns - 1)
    coarse = Bins(model.n, most=0)
    index = np.searchsorted(coarse.middles(), m).clip(max=coarse.size - 1)
    if not np.array_equal(coarse.middles()[index], m):
        return np.where(m == 0, 1, 2) / model.n  # Each possible value has a bin of its own.
    if model.n > 10**6:  # The bins are then equal to within a part in 5000.
        return np.full(m.size, 1 / coarse.size)
    possible = np.floor(np.arange(model.n, -0.5, -step) + 0.5).astype(int)
    widths = np.full(possible.size, step / model.n)
    if urns == 2:
        widths[possible == 0] /= 2
    return np.bincount(coarse.of(possible), widths, minlength=coarse.size)[index]


def _draw_point(point: xr.Dataset, ax: Axes, colour: Any, label: str) -> None:
    """Draw one point's density with one standard error to each side, or the χ of its two starts if it has none."""
    point = point.dropna("displacement", subset=["probability"]).sortby("displacement")
    m = point["displacement"].values
    if m.size:
        # Dividing by the widths of the bins makes the curves of different N comparable.
        widths = _bin_widths(point, m)
        m = m[widths > 0]
        density = reading.over(point, "probability", "displacement")[widths > 0] / widths[widths > 0]
        error = reading.over(point, "probability_sem", "displacement")[widths > 0] / widths[widths > 0]
        ax.fill_between(m, density - error, density + error, color=colour, alpha=0.25, lw=0)
        ax.plot(m, density, color=colour, lw=1.2, label=label or "stationary, with its standard error")
        return
    by_start = point["chi_by_start"].sel(statistic="mean").values if "chi_by_start" in point else np.array([])
    words = r"not settled: $\chi$ of each start" if np.isfinite(by_start).any() else "no values"
    ax.plot([], [], ":", color=colour, label=f"{label}, {words}" if label else words)
    for chi in by_start[np.isfinite(by_start)]:
        ax.axvline(chi, color=colour, linestyle=":")


def draw_probability(result: xr.Dataset, ax: Axes | None) -> Axes:
    """Draw the probability density of m at each point of a result of `stationary`, and return the axes."""
    result = reading.tidied(result, "probability", "probability_sem", "displacement")
    swept = reading.sweep_axes(result)
    shape = [result.sizes[name] for name in swept]
    if not 0 < np.prod(shape) <= MOST_CURVES:
        raise ValueError(
            f"result has {np.prod(shape)} points, and one picture holds from 1 to {MOST_CURVES}; choose some, as in "
            f"result.sel({swept[0]}=[...])"
        )
    points = [result.isel(dict(zip(swept, place, strict=True))) for place in np.ndindex(*shape)]
    texts = [fixed_parameters(point) for point in points]
    shared = [text for text in texts[0] if all(text in own for own in texts)]
    colours: list[Any] = list(CURVE_COLOURS)
    if len(points) > len(colours):
        colours = list(mpl.colormaps["viridis"](np.linspace(0, 0.9, len(points))))

    ax = axes_or_new(ax)
    for point, own, colour in zip(points, texts, colours, strict=False):
        _draw_point(point, ax, colour, SEPARATOR.join(text for text in own if text not in shared))
    has_channels = "channel" in reading.kind(result)._about.dimensions
    ax.set_xlabel("mass displacement $m$" if has_channels else DISPLACEMENT)
    ax.set(ylabel="probability density", xlim=(-0.01, 1.01))
    if ax.get_yscale() == "linear":
        ax.set_ylim(bottom=0)
    return finish(ax, SEPARATOR.join(shared))
