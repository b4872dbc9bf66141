"""The table and its particles."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Polygon, Rectangle

from .._base import checks
from .._billiard.model import Billiard, mouth_angle, urn_centre
from .._plan import reading
from .style import BLUE, ORANGE, axes_for


def draw_walls(ax: Axes, model: Billiard) -> list[Rectangle]:
    """Returns the left and the right gate."""
    angles = np.linspace(-1, 1, 200) * (np.pi - mouth_angle(model))
    urn = np.stack([urn_centre(model) + model.radius * np.cos(angles), model.radius * np.sin(angles)], axis=1)
    ax.add_patch(Polygon(np.concatenate([urn, -urn]), fill=False, linewidth=1.3, zorder=3))
    size = model.length / 2, model.width
    gates = [
        Rectangle((x, -model.width / 2), *size, facecolor="0.92", edgecolor="0.6", linewidth=0.6) for x in (-size[0], 0)
    ]
    for gate in gates:
        ax.add_patch(gate)
    reach = urn_centre(model) + 1.06 * model.radius
    ax.set(
        xlim=(-reach, reach),
        ylim=(-1.06 * model.radius, 1.06 * model.radius),
        aspect="equal",
        xlabel="$x$",
        ylabel="$y$",
    )
    return gates


def is_inbound(model: Billiard, x: np.ndarray, vx: np.ndarray) -> np.ndarray:
    return (np.abs(x) < model.length / 2) & (x * vx < 0)


def dot_size(n: int) -> float:
    return float(np.clip(4000 / n, 0.3, 14))


def table(path: xr.Dataset, ax: Axes | None = None, *, time: float | None = None) -> Axes:
    """The table with the particles of a `trajectory`, at its last time or the one nearest to `time`."""
    path = reading.squeezed(reading.tidied(path, "x", "y", "vx", "time"))
    if "time" in path.dims:
        path = path.isel(
            time=-1
            if time is None
            else int(abs(reading.setting(path, "time").values - checks.real("time", time)).argmin())
        )
    model, ax = reading.model_of(path), axes_for(path, ax, (7, 3.9))
    draw_walls(ax, model)
    path = path if "particle" in path.dims else path.expand_dims("particle")
    x, y, vx = (reading.over(path, name, "particle") for name in ("x", "y", "vx"))
    inbound, size = is_inbound(model, x, vx), dot_size(model.n)
    ax.scatter(x[~inbound], y[~inbound], size, BLUE, linewidths=0, zorder=2)
    ax.scatter(x[inbound], y[inbound], 2 * size, ORANGE, marker="D", linewidths=0, zorder=2, label="inbound")
    ax.set_title(f"{ax.get_title()},  $t$ = {reading.only(path, 'time'):.4g}", fontsize="medium")
    ax.legend(loc="upper center", frameon=False, handletextpad=0, borderaxespad=0, fontsize="small")
    return ax
