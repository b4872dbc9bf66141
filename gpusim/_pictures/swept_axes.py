"""The axes of a picture along which a parameter is swept: positions, order, scale, ticks and label."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from .._base import spacing
from .._plan import reading
from .style import as_text, axis_label


def is_labelled(result: xr.Dataset, name: str) -> bool:
    """Return whether a swept dimension is indexed by text, as one of shapes is."""
    return result[name].dtype.kind in "OU"


def numbers_along(result: xr.Dataset, name: str) -> np.ndarray | None:
    """Return the numbers along a swept dimension, or None if it has only text.

    Shapes that were labelled with numbers have them in a coordinate such as `urn_value`.
    """
    if not is_labelled(result, name):
        return result[name].values
    numbers = result.coords.get(f"{name}_value")
    if numbers is None or numbers.dims != (name,) or not np.isfinite(numbers.values).all():
        return None
    return numbers.values


def positions(result: xr.Dataset, name: str) -> np.ndarray:
    """Return where the values of a swept dimension lie on an axis. Text labels lie at 0, 1, 2 and so on."""
    numbers = numbers_along(result, name)
    return np.arange(result.sizes[name]) if numbers is None else numbers


def in_order(result: xr.Dataset, names: list[str]) -> xr.Dataset:
    """Return the result with the numbers along these dimensions rising. Text labels keep the user's order."""
    return result.isel({name: np.argsort(positions(result, name), kind="stable") for name in names})


def set_axes(ax: Axes, result: xr.Dataset, *names: str) -> None:
    """Set the scale, the ticks and the label of the x axis, and of the y axis if a second dimension is named."""
    kind = reading.kind(result)
    for axis, set_scale, name in zip((ax.xaxis, ax.yaxis), (ax.set_xscale, ax.set_yscale), names, strict=False):
        label = axis_label(kind, name)
        linked = [axis_label(kind, other) for other in reading.linked(result, name) if other != name]
        if linked:
            label += f", with {' and '.join(linked)} linked"
        axis.set_label_text(label)

        numbers = numbers_along(result, name)
        if numbers is None:
            axis.set_ticks(positions(result, name), [as_text(str(text)) for text in result[name].values])
        elif spacing.is_geometric(numbers):
            set_scale("log")
            if numbers[-1] < 50 * numbers[0]:  # So short an axis would have hardly any power of ten to label.
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                axis.set_major_formatter(StrMethodFormatter("{x:g}"))
                axis.set_minor_formatter(NullFormatter())
        elif numbers.dtype.kind == "i":
            axis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 4, 5, 10]))
