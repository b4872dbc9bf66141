"""The table and its particles."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Polygon, Rectangle

from .._base import checks
from .._billiard.model import Table, mouth_angle, mouth_distance, urn_centre
from .._plan import reading
from .style import BLUE, GREY, ORANGE, axes_for


def draw_walls(ax: Axes, model: Table) -> list[Rectangle]:
    """Returns the left and the right gate."""
    r, centre, (width, length) = model.radius, urn_centre(model), model._second
    seam = centre + mouth_distance(r, width) + length / 2
    angles = np.linspace(np.pi - mouth_angle(r, model.width), mouth_angle(r, width), 100)
    x, y = np.r_[centre + r * np.cos(angles), seam], np.r_[r * np.sin(angles), width / 2]
    for top in (-1, 1):
        wall = np.stack([np.r_[-x[::-1], x], top * np.r_[y[::-1], y]], axis=1)
        ax.add_patch(
            Polygon(wall, closed=False, fill=False, linewidth=1.3 if width == 0 or width > 0.05 * r else 0.7, zorder=3)
        )
    for end in (-seam, seam) if width else ():  # one place
        ax.add_patch(
            Polygon(
                [(end, -width / 2 - 0.12 * r), (end, width / 2 + 0.12 * r)], closed=False, color=GREY, linestyle=":"
            )
        )
    size = model.length / 2, model.width
    gates = [
        Rectangle((x, -model.width / 2), *size, facecolor="0.92", edgecolor="0.6", linewidth=0.6) for x in (-size[0], 0)
    ]
    for gate in gates:
        ax.add_patch(gate)
    reach = max(centre + r, seam) + 0.06 * r
    ax.set(
        xlim=(-reach, reach),
        ylim=(-1.06 * model.radius, 1.06 * model.radius),
        aspect="equal",
        xlabel="$x$",
        ylabel="$y$",
    )
    return gates


def is_inbound(model: Table, x: np.ndarray, vx: np.ndarray) -> np.ndarray:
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
