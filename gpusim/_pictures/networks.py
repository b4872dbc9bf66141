"""The pictures of a network: its graph with contents and currents, its contents in time, and its film."""

import math
import warnings
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from .._base import checks
from .._base.displacement import mass_displacement
from .._billiard.network.model import Network
from .._plan import reading
from .gif import Scene
from .graph_layout import Layout, lay_out
from .layout import axes_or_new, finish, set_wrapped
from .observables import is_stationary
from .paths import one_point, one_realization
from .style import BLUE, SEPARATOR, VERMILLION, caption, observable_label

COLOUR_MAP = "viridis"
MOST_NUMBERED = 40  # The urns of a larger network are drawn without their numbers.
CLEAR_CURRENT = 5  # An arrow has its full length only if its current is this many times the noise of the crossings.


def is_network(result: Any) -> bool:
    """Return whether this is a result of a `Network`."""
    return isinstance(result, xr.Dataset) and result.attrs.get("model") == Network._about.name


def _one_run(result: xr.Dataset, realization: int | None) -> tuple[xr.Dataset, Network]:
    """Return one realization of a network's result, with exactly the network's urns and channels, and the network.

    A sweep over graphs pads the smaller ones, and a selection may lack some urns, which are then NaN.
    """
    reading.tidied(result)  # This raises if it is no result at all.
    if not is_network(result):
        raise ValueError(f"result must come from a Network, and this is of the {result.attrs['model']} model")
    result = one_realization(one_point(result), realization)
    if is_stationary(result) and "statistic" in result.dims:
        result = result.sel(statistic="mean")
    model = reading.model_of(result)
    for name, size in (("urn", model.graph.urns), ("channel", len(model.graph))):
        if name in result.indexes:
            result = result.reindex({name: np.arange(size)})
    return result, model


def _contents_in_time(run: xr.Dataset, model: Network) -> tuple[np.ndarray, np.ndarray]:
    """Return the times, and the contents over (time, urn). A trajectory's are counted from its particles."""
    if "time" not in run.dims and "time" in run.coords:
        run = run.expand_dims("time")
    if "content" in run:
        times = reading.times(run) if "samples" in run.attrs else run["time"].values
        return times, reading.over(run, "content", "time", "urn")
    if "in_urn" not in run or "time" not in run["in_urn"].dims:
        raise ValueError("result has no content over time; it must come from simulate, trajectory or flux_model")
    in_urn = reading.over(run, "in_urn", "time", "particle").astype(float)
    counts = [np.bincount(row[np.isfinite(row)].astype(int), minlength=model.graph.urns) for row in in_urn]
    return run["time"].values, np.array(counts)


def _title(run: xr.Dataset, result: xr.Dataset) -> str:
    """Return the title, which names the realization if the result has several."""
    if result.sizes.get("realization", 1) > 1:
        return f"{caption(run)}{SEPARATOR}realization {run['realization'].item()}"
    return caption(run)


def _draw_graph(ax: Axes, layout: Layout, values: np.ndarray, highest: float) -> PatchCollection:
    """Draw the channels, and the urns in the colours of `values`. Return the urns, for a colour bar."""
    is_small = len(layout.centres) <= MOST_NUMBERED
    lines = np.concatenate([layout.lines, layout.stubs])
    ax.add_collection(LineCollection(list(lines), colors="0.75", linewidths=2 if is_small else 0.7, zorder=1))
    urns = PatchCollection(
        [Circle(centre, layout.radius) for centre in layout.centres],
        cmap=mpl.colormaps[COLOUR_MAP].with_extremes(bad="white"),
        norm=Normalize(min(np.nanmin(values, initial=0), 0), highest or 1),
        edgecolors="0.3",
        linewidths=0.6 if is_small else 0,
        zorder=2,
    )
    urns.set_array(values)
    ax.add_collection(urns)
    margin = 2.2 * layout.radius if layout.stubs.size else 1.3 * layout.radius
    low = layout.centres.min(axis=0) - margin
    high = layout.centres.max(axis=0) + margin
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    return urns


def _number_urns(ax: Axes, layout: Layout, urns: PatchCollection, values: np.ndarray) -> None:
    """Write each urn's number on it, in black or white, whichever can be read there."""
    if len(values) <= MOST_NUMBERED:
        for urn, (x, y) in enumerate(layout.centres):
            colour = "white" if values[urn] < 0.6 * urns.get_clim()[1] else "black"
            size = "small" if len(values) <= 16 else "xx-small"
            ax.text(x, y, str(urn), color=colour, fontsize=size, ha="center", va="center_baseline", zorder=4)


def _current_noise(run: xr.Dataset, model: Network) -> float:
    """Return the scatter that a channel's mean current would have if all its crossings were independent.

    The flux model has no scatter. For it, the size of the integration's error is returned instead.
    """
    if "crossing_rate" not in run or not {"t_burn", "t_end"} <= {*run.attrs, *run.variables}:
        return 1e-6 * model.n * model.width / model._free_area
    window = reading.only(run, "t_end") - reading.only(run, "t_burn")
    return float(np.nan_to_num(math.sqrt(run["crossing_rate"].item() / len(model.graph) / window)))


def _draw_currents(ax: Axes, layout: Layout, currents: np.ndarray, noise: float) -> None:
    """Draw an arrow on each channel, whose length is in proportion to the current.

    Currents that may be mere noise get short arrows, even if there is no larger one.
    """
    largest = np.nanmax(np.abs(currents), initial=0)
    if not largest:
        return
    along = layout.lines[:, 1] - layout.lines[:, 0]
    lengths = np.hypot(*along.T).clip(1e-300)
    full_length = max(np.median(lengths) - 2 * layout.radius, 0.35 * np.median(lengths))
    arrows = along * (full_length * currents / max(largest, CLEAR_CURRENT * noise) / lengths)[:, None]
    in_data_units: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "units": "xy"}
    shape: dict[str, Any] = {"width": full_length / 9, "headwidth": 3.5, "headlength": 3.5, "headaxislength": 3}
    ax.quiver(
        *layout.lines.mean(axis=1).T,
        *arrows.T,
        color=VERMILLION,
        pivot="mid",
        minlength=0,
        zorder=3,
        **in_data_units,
        **shape,
    )
    label = f"current, up to {largest:.3g}"
    ax.plot([], [], linestyle="none", marker=r"$\rightarrow$", markersize=11, color=VERMILLION, label=label)


def network(
    result: xr.Dataset | Network,
    ax: Axes | None = None,
    *,
    time: float | None = None,
    realization: int | None = None,
    observable: str | None = None,
    positions: Any = None,
) -> Axes:
    """Draw a network with each urn in the colour of its content, and with an arrow for each channel's current.

    One realization is drawn, since clusters form in other urns in each. The picture is not to scale.

    Parameters
    ----------
    result : xarray.Dataset or Network
        A result of a network from `gpusim.simulate`, `gpusim.stationary`, `gpusim.trajectory` or
        `gpusim.theory.flux_model`. A `Network` itself is drawn with only the numbers of its urns.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, new ones are made.
    time : float, optional
        The contents at the saved time nearest to this one are drawn. By default, the averages over the window are
        drawn, or the last time of a result that has no window. A simulation's currents are averages, so they are left
        out if a time is given.
    realization : int, optional
        The number of the realization to draw. By default, the first is drawn.
    observable : str, optional
        Another average over `urn` to take the colours from, such as "temperature".
    positions : array_like or dict, optional
        A place (x, y) for each urn, in any unit, as from a layout of NetworkX. By default they follow from the graph.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import gpusim
    >>> model = gpusim.Network(n=300, threshold=[(9, 2)] * 3, graph=gpusim.graphs.ring(3))
    >>> result = gpusim.simulate(model, 1, t_burn=0, t_end=100, seed=1, progress=False)
    >>> ax = gpusim.plot.network(result)
    """
    if isinstance(result, Network):
        layout = lay_out(result.graph, positions)
        blank = np.full(result.graph.urns, np.nan)
        ax = axes_or_new(ax, (5, 4.6))
        _number_urns(ax, layout, _draw_graph(ax, layout, blank, 1), blank)
        return ax

    run, model = _one_run(result, realization)
    title = _title(run, result)
    averages = [str(name) for name, values in run.data_vars.items() if values.dims == ("urn",)]
    if observable is not None and time is not None:
        raise ValueError("observable is an average over the window, so it does not go with time")
    if observable is not None or (time is None and "occupancy" in averages):
        name = checks.choice("observable", "occupancy" if observable is None else observable, averages)
        values = run[name].values.astype(float)
        colour_label = "mean content" if name == "occupancy" else observable_label(name)
        currents = run.get("current")
    else:
        times, content = _contents_in_time(run, model)
        index = -1 if time is None else int(np.abs(times - checks.real("time", time)).argmin())
        values = content[index].astype(float)
        colour_label = "content"
        title += f"{SEPARATOR}$t$ = {times[index]:.4g}"
        currents = run["current"].isel(time=index) if "current" in run and "time" in run["current"].dims else None
    if np.isnan(values).all():
        raise ValueError(f"result has no {colour_label}: it is an impossible point, has not settled, or is all masked")
    layout = lay_out(model.graph, positions)

    ax = axes_or_new(ax, (5.8, 4.8))
    urns = _draw_graph(ax, layout, values, np.nanmax(values))
    _number_urns(ax, layout, urns, values)
    if currents is not None and currents.dims == ("channel",):
        _draw_currents(ax, layout, currents.values, _current_noise(run, model))
    ax.figure.colorbar(urns, ax=ax, label=colour_label, shrink=0.8)
    return finish(ax, title, filled=True)


def contents(result: xr.Dataset, ax: Axes | None = None, *, realization: int | None = None) -> Axes:
    """Draw the contents of a network's urns as a map over time and urn, in which clusters are bright stripes.

    Parameters
    ----------
    result : xarray.Dataset
        A result of a network from `gpusim.simulate`, `gpusim.trajectory` or `gpusim.theory.flux_model`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, new ones are made.
    realization : int, optional
        The number of the realization to draw. By default, the first is drawn.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import gpusim
    >>> model = gpusim.Network(n=300, threshold=2, graph=gpusim.graphs.ring(3))
    >>> result = gpusim.simulate(model, 1, t_burn=0, t_end=100, seed=1, progress=False)
    >>> gpusim.plot.contents(result).get_ylabel()
    'urn'
    """
    run, model = _one_run(result, realization)
    times, content = _contents_in_time(run, model)
    if np.unique(times).size < 2:
        raise ValueError("result must have two or more times; draw one time with gpusim.plot.network")
    time_edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    urn_edges = np.arange(model.graph.urns + 1) - 0.5

    ax = axes_or_new(ax)
    mesh = ax.pcolormesh(time_edges, urn_edges, content.T, cmap=COLOUR_MAP, vmin=0, rasterized=True)
    ax.set(xlabel="time $t$", ylabel="urn")
    ax.yaxis.set_major_locator(MaxNLocator(8, integer=True))
    ax.figure.colorbar(mesh, ax=ax, label="content")
    return finish(ax, _title(run, result), filled=True)


def network_scene(result: xr.Dataset, realization: int | None) -> Scene:
    """Return the scene of a network's film: the urns in the colours of their contents, and below them χ in time."""
    run, model = _one_run(result, realization)
    times, content = _contents_in_time(run, model)
    if np.unique(times).size < 2:
        raise ValueError("path must have two or more times")
    if np.allclose(content.sum(axis=1), model.n):
        chi = mass_displacement(content)
    else:
        warnings.warn("path lacks some of its particles, so the film leaves out χ", stacklevel=4)
        chi = np.full(times.size, np.nan)

    figure = Figure(figsize=(6, 5))
    FigureCanvasAgg(figure)
    set_wrapped(figure.suptitle("", fontsize="medium"), _title(run, result), 0.96 * figure.bbox.width)
    top = figure.add_axes((0.02, 0.26, 0.8, 0.66))
    urns = _draw_graph(top, lay_out(model.graph), content[0], np.nanmax(content, initial=0))
    figure.colorbar(urns, figure.add_axes((0.84, 0.32, 0.025, 0.54)), label="content")
    bottom = figure.add_axes((0.14, 0.09, 0.82, 0.13))
    (trace,) = bottom.plot([], [], color=BLUE)
    bottom.set(xlim=times[[0, -1]], ylim=(0, 1.02), xlabel="time $t$", ylabel=r"$\chi$")
    bottom.spines[["top", "right"]].set_visible(False)

    def show(k: int) -> None:
        urns.set_array(content[k])
        trace.set_data(times[: k + 1], chi[: k + 1])

    shades = mpl.colormaps[COLOUR_MAP](np.linspace(0, 1, 64))
    return Scene(figure, show, times.size, [*shades, BLUE, "0.9", "0.75", "0.55", "0.3", "black", "white"])
