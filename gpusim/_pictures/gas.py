"""The pictures of the gas on a table: its particles at one time, and its density."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.path import Path

from .._base import checks
from .._plan import reading
from .density import mean_density
from .layout import axes_or_new, finish
from .observables import pooled
from .paths import as_path, gas_of_one_point
from .style import BLUE, ORANGE, SEPARATOR, caption
from .walls import dot_size, draw_walls, is_inbound


def table(
    path: xr.Dataset, ax: Axes | None = None, *, time: float | None = None, realization: int | None = None
) -> Axes:
    """Draw the table with its particles at one time. Those that are inbound in a gate are marked.

    Parameters
    ----------
    path : xarray.Dataset
        A result of `gpusim.trajectory`, or a result with snapshots.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, new ones are made.
    time : float, optional
        The saved time nearest to this one is drawn. By default, the last is.
    realization : int, optional
        The number of the realization to draw, in a result with snapshots. By default, the first is drawn.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import gpusim
    >>> model = gpusim.Billiard(n=50, threshold=2)
    >>> path = gpusim.trajectory(model, gpusim.initial_state(model, seed=1), [0, 5])
    >>> gpusim.plot.table(path).get_title().endswith("$t$ = 5")
    True
    """
    path = as_path(path, realization)
    if "time" in path.dims:
        times = reading.setting(path, "time").values
        index = -1 if time is None else int(np.abs(times - checks.real("time", time)).argmin())
        path = path.isel(time=index)
    if "particle" not in path.dims:
        path = path.expand_dims("particle")
    model = reading.model_of(path)
    x, y, vx = (reading.over(path, name, "particle") for name in ("x", "y", "vx"))
    inbound = is_inbound(model, x, vx)
    size = dot_size(model.n)

    ax = axes_or_new(ax, (7, 3.9))
    draw_walls(ax, model)
    ax.scatter(x[~inbound], y[~inbound], size, BLUE, linewidths=0, zorder=2)
    ax.scatter(x[inbound], y[inbound], 2 * size, ORANGE, marker="D", linewidths=0, zorder=2, label="inbound")
    title = f"{caption(path)}{SEPARATOR}$t$ = {reading.only(path, 'time'):.4g}"
    return finish(ax, title, handletextpad=0, borderaxespad=0.1)


def density(result: xr.Dataset, ax: Axes | None = None, *, bins: int | None = None) -> Axes:
    """Draw the number of particles per free area, as the mean over all realizations and snapshots.

    Particles that were masked or not selected do not count. Where realizations polarize to either side, the mean hides
    that, and a warning says so.

    Parameters
    ----------
    result : xarray.Dataset
        A result with snapshots, or a result of `gpusim.trajectory`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, new ones are made.
    bins : int, optional
        The number of square bins along x, up to 500. By default, each bin holds about 100 positions.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import gpusim
    >>> result = gpusim.simulate(gpusim.Billiard(200, 2), 1, t_end=500, seed=1, snapshots=[500], progress=False)
    >>> gpusim.plot.density(result, bins=10).get_xlabel()
    '$x$'
    """
    result = gas_of_one_point(result, "x", "y")
    model = reading.model_of(result)
    # A mask on the particles or on the snapshots spreads χ over those dimensions, and then it cannot be pooled.
    is_masked = "chi" in result and result["chi"].ndim > 1
    if "realization" in result.dims and not is_masked:
        result = pooled(result, "imbalance" if "imbalance" in result else "x", shown=("drift",))
    drawing = model._drawing()
    x_edges, y_edges, mean = mean_density(result, drawing, bins)

    ax = axes_or_new(ax, (7.5, 3.9))
    mesh = ax.pcolormesh(x_edges, y_edges, mean.T, vmin=0, rasterized=True)
    mesh.set_clip_path(Path(drawing.outline), ax.transData)
    draw_walls(ax, model, filled_gates=False)
    ax.figure.colorbar(mesh, ax=ax, label="particles per area", shrink=0.8)
    return finish(ax, caption(result), filled=True)
