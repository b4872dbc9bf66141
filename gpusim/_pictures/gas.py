"""The table and its particles."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.patches import Circle, Polygon, Rectangle
from matplotlib.path import Path
from scipy.ndimage import uniform_filter

from .._base import checks
from .._billiard.model import AnyTable
from .._billiard.shapes.drawing import Drawing
from .._plan import reading
from .style import BLUE, GREY, ORANGE, axes_for, pooled

POINTS_A_CELL, FEWEST_CELLS, MOST_CELLS = 100, 12, 160  # of the density: noise of a tenth, and cells along x
FINE = 8  # points along a cell's side, at which its free area is measured


def draw_walls(ax: Axes, model: AnyTable, filled_gates: bool = True) -> list[Rectangle]:
    """Returns the left and the right gate."""
    drawing, width = model._drawing(), model._second[0]
    look: dict[str, Any] = {
        "fill": False,
        "linewidth": 1.3 if width == 0 or width > 0.05 * drawing.size else 0.7,
        "zorder": 3,
    }
    for wall in (drawing.upper, drawing.lower):
        ax.add_patch(Polygon(wall, closed=False, **look))
    if drawing.discs.size:
        discs = PatchCollection([Circle((x, y), r) for x, y, r in drawing.discs], color="0.55", linewidth=0, zorder=2.5)
        ax.add_collection(discs)
        discs.set_clip_path(Path(drawing.outline), ax.transData)
    reach = width / 2 + 0.12 * drawing.size
    for end in drawing.upper[[0, -1], 0] if width else ():  # one place
        ax.add_patch(Polygon([(end, -reach), (end, reach)], closed=False, color=GREY, linestyle=":"))
    size, look = (model.length / 2, model.width), {"facecolor": "0.92", "edgecolor": "0.6", "linewidth": 0.6}
    gates = [Rectangle((x, -model.width / 2), *size, fill=filled_gates, **look) for x in (-size[0], 0)]
    for gate in gates:
        ax.add_patch(gate)
    low, high = drawing.outline.min(axis=0) - 0.06 * drawing.size, drawing.outline.max(axis=0) + 0.06 * drawing.size
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", xlabel="$x$", ylabel="$y$")
    return gates


def _one_point(result: xr.Dataset, *variables: str) -> xr.Dataset:
    if isinstance(result, xr.Dataset) and "n_left" in result and "x" not in result:
        raise ValueError("result has no particles; run a table with snapshots=[...]")
    result = reading.squeezed(reading.tidied(result, *variables))
    for name in reading.swept(result):
        raise ValueError(f"result has the dimension {name!r}; choose one point first, as in result.sel({name}=...)")
    # A sweep over n fills its particles up with NaN.
    return result.dropna("particle", how="all", subset=["x"]) if "particle" in result.dims else result


def as_path(result: xr.Dataset, realization: int | None) -> xr.Dataset:
    """A trajectory as it is, or one realization's snapshots as one. By default that is the first."""
    result = _one_point(result, "x", "y", "vx")
    if "realization" in result.dims:
        numbers = result["realization"].values
        if realization is not None and checks.whole("realization", realization) not in numbers:
            raise ValueError(f"result has no realization {realization}")
        result = result.isel(realization=0 if realization is None else int((numbers == realization).argmax()))
    if "snapshot" in result.coords:
        result = result.drop_dims("time", errors="ignore").drop_vars("time", errors="ignore").rename(snapshot="time")
    return result


def is_inbound(model: AnyTable, x: np.ndarray, vx: np.ndarray) -> np.ndarray:
    return (np.abs(x) < model.length / 2) & (x * vx < 0)


def dot_size(n: int) -> float:
    return float(np.clip(4000 / n, 0.3, 14))


def table(
    path: xr.Dataset, ax: Axes | None = None, *, time: float | None = None, realization: int | None = None
) -> Axes:
    """The table with the particles of a `trajectory`, or of one realization of a result with snapshots.

    They are those of the last time, or of the one nearest to `time`.
    """
    path = as_path(path, realization)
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


def _free_share(drawing: Drawing, x_edges: np.ndarray, y_edges: np.ndarray) -> np.ndarray:
    """Of each cell, over (x, y)."""
    x, y = (
        edges[0] + (np.arange(FINE * (edges.size - 1)) + 0.5) * (edges[1] - edges[0]) / FINE
        for edges in (x_edges, y_edges)
    )
    points = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
    free = Path(drawing.outline).contains_points(points.reshape(-1, 2)).reshape(x.size, y.size)
    for at_x, at_y, r in drawing.discs:
        box = slice(*np.searchsorted(x, [at_x - r, at_x + r])), slice(*np.searchsorted(y, [at_y - r, at_y + r]))
        free[box] &= np.hypot(points[box][..., 0] - at_x, points[box][..., 1] - at_y) > r
    return free.reshape(-1, FINE, y_edges.size - 1, FINE).mean(axis=(1, 3))


def density(result: xr.Dataset, ax: Axes | None = None, *, bins: int | None = None) -> Axes:
    """Particles per free area, as the mean over all realizations and snapshots, in `bins` square cells along x.

    Where realizations polarize to either side the mean hides that, and it warns.
    """
    result = _one_point(result, "x", "y")
    model = reading.model_of(result)
    if "realization" in result.dims:
        result = pooled(result, "imbalance" if "imbalance" in result else "x", shown=("drift",))
    x, y = (values.values.ravel() for values in xr.broadcast(result["x"], result["y"]))
    x, y, drawing = x[~np.isnan(x + y)], y[~np.isnan(x + y)], model._drawing()
    if not x.size:
        raise ValueError("result has no values of x: it is an impossible point of a sweep, or all masked")
    low, (length, height) = drawing.outline.min(axis=0), np.ptp(drawing.outline, axis=0)
    usual = min(max(round(math.sqrt(x.size / POINTS_A_CELL * length / height)), FEWEST_CELLS), MOST_CELLS)
    side = length / (columns := usual if bins is None else checks.whole("bins", bins, 1, 500))
    rows = min(math.ceil(height / side), 500)
    x_edges, y_edges = low[0] + side * np.arange(columns + 1), low[1] + height / rows * np.arange(rows + 1)
    share, counts = _free_share(drawing, x_edges, y_edges), np.histogram2d(x, y, (x_edges, y_edges))[0]
    # A cell that is mostly wall has too few points, so it is pooled with its neighbours.
    pooled_counts, pooled_share = (uniform_filter(each, 3, mode="constant") for each in (counts, share))
    counts, share = np.where((share > 0) & (share < 0.25), (pooled_counts, pooled_share), (counts, share))
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.where(share > 1e-9, counts / share, np.nan) * model.n / x.size / (side * height / rows)
    ax = axes_for(result, ax, (7.5, 3.9))
    mesh = ax.pcolormesh(x_edges, y_edges, mean.T, vmin=0, rasterized=True)
    mesh.set_clip_path(Path(drawing.outline), ax.transData)
    draw_walls(ax, model, filled_gates=False)
    ax.figure.colorbar(mesh, ax=ax, label="particles per area", shrink=0.8)
    return ax
