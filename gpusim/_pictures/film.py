"""The film of the gas on a table."""

import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from .._base import checks
from .._billiard.model import AnyTable
from .._plan import reading
from .._storage.files import replacing
from .gif import Film, Scene, write_scene
from .layout import set_wrapped
from .networks import is_network, network_scene
from .paths import as_path
from .style import BLUE, ORANGE, VERMILLION, caption
from .walls import GATE_GREY, dot_size, draw_walls, is_inbound

# A particle has one of these roles in each frame, and the colour of that role.
FLYING, INBOUND, REVERSED = range(3)
ROLE_COLOURS = to_rgba_array([BLUE, ORANGE, VERMILLION])
MARKED_DISTANCE = 0.8  # A reversed particle keeps its colour while it flies this many urn radii.
FLASH = "#F8D9C0"  # A gate has this colour in a frame in which it has reversed particles.


def roles(path: xr.Dataset, model: AnyTable) -> tuple[np.ndarray, np.ndarray]:
    """Return each particle's role over (frame, particle), and over (frame, gate) whether a gate has just reversed any.

    A particle has been reversed if it heads out of the channel on the side from which it came in.
    """
    x, vx, times = path.x.values, path.vx.values, path.time.values
    in_channel = np.abs(x) < model.length / 2
    role = np.where(is_inbound(model, x, vx), INBOUND, FLYING)
    flashes = np.zeros((times.size, 2), bool)
    entry_side = np.zeros(x.shape[1])
    last_reversed = np.full(x.shape[1], -np.inf)  # The last time at which each particle was seen to be reversed.
    marked_time = MARKED_DISTANCE * model._drawing().size
    for k, time in enumerate(times):
        is_outbound = in_channel[k] & (role[k] != INBOUND)
        entry_side = np.where(is_outbound, entry_side, np.sign(x[k]))
        is_reversed = in_channel[k] & (x[k] * vx[k] > 0) & (entry_side == np.sign(x[k]))
        is_new = is_reversed & (last_reversed < times[k - 1])
        flashes[k] = (is_new & (x[k] < 0)).any(), (is_new & (x[k] > 0)).any()
        last_reversed[is_reversed] = time
        role[k, time - last_reversed < marked_time] = REVERSED
    return role, flashes


def table_scene(path: xr.Dataset) -> Scene:
    """Return the scene of a trajectory: the table with its particles, and below it χ against time."""
    if path.sizes.get("time", 1) < 2:
        raise ValueError("path must be a trajectory, or a result with snapshots, over two or more times")
    times = reading.setting(path, "time").values
    model = reading.model_of(path)
    x = reading.over(path, "x", "time", "particle")
    y = reading.over(path, "y", "time", "particle")
    role, flashes = roles(path, model)
    chi = np.abs(np.sign(x).mean(axis=1))
    if x.shape[1] != model.n or np.isnan(x).any():
        warnings.warn("path lacks some of its particles, so the film leaves out χ", stacklevel=4)
        chi[:] = np.nan

    figure = Figure(figsize=(6, 4))
    FigureCanvasAgg(figure)
    set_wrapped(figure.suptitle("", fontsize="medium"), caption(path), 0.96 * figure.bbox.width)
    top = figure.add_axes((0.02, 0.3, 0.96, 0.6))
    gates = draw_walls(top, model)
    top.set_axis_off()
    sizes = dot_size(model.n) * np.array([0.7, 1.5, 2.2])
    dots = top.scatter(x[0], y[0], linewidths=0, zorder=2)
    top.scatter([], [], 12, color=ORANGE, label="inbound")
    top.scatter([], [], 24, color=VERMILLION, label="bounced back")
    top.legend(loc="upper center", frameon=False, handletextpad=0, borderaxespad=0, fontsize="small")
    bottom = figure.add_axes((0.14, 0.11, 0.82, 0.16))
    (trace,) = bottom.plot([], [], color=BLUE)
    bottom.set(xlim=times[[0, -1]], ylim=(0, 1), xlabel="time $t$", ylabel=r"$\chi$")
    bottom.spines[["top", "right"]].set_visible(False)

    def show(k: int) -> None:
        dots.set_offsets(np.stack([x[k], y[k]], axis=1))
        dots.set(facecolor=ROLE_COLOURS[role[k]], sizes=sizes[role[k]])
        for gate, flash in zip(gates, flashes[k], strict=True):
            gate.set_facecolor(FLASH if flash else GATE_GREY)
        trace.set_data(times[: k + 1], chi[: k + 1])

    pale = (1 + ROLE_COLOURS) / 2  # The edges of the dots have these colours.
    return Scene(figure, show, times.size, [*ROLE_COLOURS, *pale, FLASH, GATE_GREY, "0.6", "0.3", "black", "white"])


def _scene(result: xr.Dataset, realization: int | None) -> Scene:
    """Return the scene of one realization, for a network or for a table of two urns."""
    if is_network(result):
        return network_scene(result, realization)
    return table_scene(as_path(result, realization))


def animation(path: xr.Dataset, fps: float = 20, *, realization: int | None = None) -> Film:
    """Make a film of the gas, in which inbound particles and those that a gate has reversed are marked.

    The film of a network shows each urn in the colour of its content. It needs no snapshots, since a result holds the
    contents at all its samples.

    Parameters
    ----------
    path : xarray.Dataset
        A result of `gpusim.trajectory`, or a result with snapshots. Each saved time is one frame. The times should be
        at most a quarter of the channel's length apart, or reversals are missed. Joined legs play one after the other.
    fps : float, default 20
        Frames per second, from 1 to 50.
    realization : int, optional
        The number of the realization to film, in a result with snapshots. By default, the first is filmed.

    Returns
    -------
    matplotlib.animation.FuncAnimation
        The film. It plays when it is the value of a notebook's cell, and `.save("gas.gif", writer="pillow")` writes it.

    Examples
    --------
    >>> import gpusim
    >>> model = gpusim.Billiard(n=50, threshold=2)
    >>> path = gpusim.trajectory(model, gpusim.initial_state(model, seed=1), [0, 0.1, 0.2])
    >>> film = gpusim.plot.animation(path, fps=10)
    """
    fps = checks.real("fps", fps, 1, 50)
    return Film(_scene(path, realization), fps)


def save_gif(path: xr.Dataset, file: Path, fps: float, dpi: float) -> None:
    """Write the film of a trajectory to a GIF file."""
    scene = _scene(path, None)
    scene.figure.set_dpi(dpi)
    with replacing(file) as target:
        write_scene(scene, target, fps)
