"""A map of an observable over two swept parameters, with the predicted borders between the phases."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.patheffects import withStroke

from .._base import spacing
from .._plan import reading
from .observables import estimate, is_stationary, unsettled
from .style import GREY, ORANGE, SKY, VERMILLION, overlays_of
from .swept_axes import is_labelled, positions, set_axes
from .theories import Theories

BORDER_COLOURS = ("white", "white", ORANGE, VERMILLION, SKY)
# A black outline keeps a border visible on every colour of the map, and in the legend.
OUTLINED: dict[str, Any] = {"linewidth": 1.3, "path_effects": [withStroke(linewidth=2.3, foreground="black")]}


def colour_scale(values: np.ndarray, observable: str) -> dict[str, Any]:
    """Return the colour map and its limits. Values with clearly both signs get a map that is white at 0."""
    low = np.nanmin(values, initial=0)
    high = np.nanmax(values, initial=0)
    if low < -0.2 * high:
        reach = max(high, -low)
        return {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}
    return {"cmap": "viridis", "vmin": low, "vmax": 1 if observable == "chi" else high}


def draw_map(result: xr.Dataset, ax: Axes, x: str, y: str, observable: str = "chi") -> QuadMesh:
    """Colour a cell for each point by the observable's mean, and return the mesh, for a colour bar."""
    mean = estimate(result, observable, y, x).mean
    x_edges = spacing.edges(positions(result, x))
    y_edges = spacing.edges(positions(result, y))
    mesh = ax.pcolormesh(x_edges, y_edges, mean, rasterized=True, **colour_scale(mean, observable))
    if is_stationary(result) and unsettled(result, x, y).any():
        columns, rows = np.nonzero(unsettled(result, x, y))
        ax.scatter(positions(result, x)[columns], positions(result, y)[rows], 14, GREY, marker="x", label="not settled")
    set_axes(ax, result, x, y)
    ax.set(xlim=x_edges[[0, -1]], ylim=y_edges[[0, -1]])
    return mesh


def draw_borders(result: xr.Dataset, ax: Axes, x: str, y: str, theories: Theories) -> None:
    """Draw the lines at which the theories put the transition. Unless they were named, only the first is drawn."""
    # A line needs values between the points, which linked parameters and shapes do not have.
    is_plain = all(list(reading.linked(result, name)) == [name] and not is_labelled(result, name) for name in (x, y))
    axes = {name: result[name].values for name in (x, y)}
    borders: dict[str, Any] = {}
    for theory in theories.names if theories.by_name else theories.names[:1]:
        found = overlays_of(reading.kind(result)).borders(theory, reading.parameters(result), axes) if is_plain else {}
        if not found:
            theories.warn_if_named(theory, "border between the phases")
        borders |= found
    for (label, line), colour in zip(borders.items(), BORDER_COLOURS, strict=False):
        ax.plot(*line, color=colour, label=label, **OUTLINED)
