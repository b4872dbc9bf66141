"""The gas in motion."""

import base64
import io
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.animation import FuncAnimation
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from PIL import Image

from .._base import checks
from .._billiard.model import AnyTable
from .._plan import reading
from .._storage.files import replacing
from .gas import as_path, dot_size, draw_walls, is_inbound
from .style import BLUE, ORANGE, VERMILLION, caption

FLYING, INBOUND, BOUNCED = range(3)
AFTERGLOW = 0.8  # radii that a bounced particle flies before it loses its colour
FLASH = "#F8D9C0"


def roles(path: xr.Dataset, model: AnyTable) -> tuple[np.ndarray, np.ndarray]:
    """Each particle's role by frame, and which gates have just bounced someone."""
    x, vx, times = path.x.values, path.vx.values, path.time.values
    in_channel = np.abs(x) < model.length / 2
    found, flashes = np.where(is_inbound(model, x, vx), INBOUND, FLYING), np.zeros((times.size, 2), bool)
    home, seen = np.zeros(x.shape[1]), np.full(x.shape[1], -np.inf)  # the side it came from; when last seen bounced
    afterglow = AFTERGLOW * model._drawing().size
    for k, time in enumerate(times):
        home = np.where(in_channel[k] & (found[k] != INBOUND), home, np.sign(x[k]))
        bounced = in_channel[k] & (x[k] * vx[k] > 0) & (home == np.sign(x[k]))
        fresh = bounced & (seen < times[k - 1])
        flashes[k] = (fresh & (x[k] < 0)).any(), (fresh & (x[k] > 0)).any()
        seen[bounced] = time
        found[k, time - seen < afterglow] = BOUNCED
    return found, flashes


def _scene(path: xr.Dataset) -> tuple[Figure, Callable[[int], None]]:
    """A figure, and the function that sets it to a frame."""
    if path.sizes.get("time", 1) < 2:
        raise ValueError("path must be a trajectory, or a result with snapshots, over two or more times")
    model, times = reading.model_of(path), reading.setting(path, "time").values
    x, y = (reading.over(path, name, "time", "particle") for name in ("x", "y"))
    (role, flashes), imbalance = roles(path, model), np.sign(x).mean(axis=1)

    if x.shape[1] != model.n or np.isnan(x).any():
        warnings.warn("path lacks some of its particles, so the film leaves out χ", stacklevel=4)
        imbalance[:] = np.nan

    figure = Figure(figsize=(6, 4))
    FigureCanvasAgg(figure)
    top, bottom = figure.add_axes((0.02, 0.3, 0.96, 0.62)), figure.add_axes((0.14, 0.11, 0.82, 0.16))
    gates, colours = draw_walls(top, model), to_rgba_array([BLUE, ORANGE, VERMILLION])
    sizes = dot_size(model.n) * np.array([0.7, 1.5, 2.2])
    top.set_axis_off()
    dots = top.scatter(x[0], y[0], linewidths=0, zorder=2)
    for kind, label in ((INBOUND, "inbound"), (BOUNCED, "bounced back")):
        top.scatter([], [], 12 * kind, color=colours[kind], label=label)
    top.legend(loc="upper center", frameon=False, handletextpad=0, borderaxespad=0, fontsize="small")
    figure.suptitle(caption(path), fontsize="medium")
    (trace,) = bottom.plot([], [], color=BLUE)
    bottom.set(xlim=times[[0, -1]], ylim=(0, 1), xlabel="time $t$", ylabel=r"$\chi$")
    bottom.spines[["top", "right"]].set_visible(False)

    def show(k: int) -> None:
        dots.set_offsets(np.stack([x[k], y[k]], axis=1))
        dots.set(facecolor=colours[role[k]], sizes=sizes[role[k]])
        for gate, flash in zip(gates, flashes[k], strict=True):
            gate.set_facecolor(FLASH if flash else "0.92")
        trace.set_data(times[: k + 1], np.abs(imbalance[: k + 1]))

    return figure, show


def _gif(figure: Figure, show: Callable[[int], None], frames: int, fps: float) -> bytes:
    def picture(k: int) -> Image.Image:
        show(k)
        figure.canvas.draw()
        return Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")  # type: ignore[attr-defined]

    # One small palette for all frames lets the file hold only what changes.
    pure = to_rgba_array([BLUE, ORANGE, VERMILLION, FLASH, "0.92", "0.6", "0.3", "black", "white"])[:, :3]
    palette = Image.new("P", (1, 1))
    palette.putpalette((255 * np.concatenate([pure, (1 + pure[:3]) / 2])).round().astype(np.uint8).tobytes())
    first, *rest = (picture(k).quantize(palette=palette, dither=Image.Dither.NONE) for k in range(frames))
    memory = io.BytesIO()
    first.save(memory, "GIF", save_all=True, append_images=rest, duration=round(1000 / fps), loop=0, optimize=False)
    return memory.getvalue()


class Film(FuncAnimation):
    """A Matplotlib animation that shows itself in a notebook."""

    def __init__(self, path: xr.Dataset, fps: float) -> None:
        self._parts = *_scene(path), path.sizes["time"], fps
        super().__init__(*self._parts[:3], interval=1000 / fps)  # type: ignore[arg-type]
        self._draw_was_started = True  # it is no mistake never to draw it on a screen

    def _repr_html_(self) -> str:
        data = base64.b64encode(_gif(*self._parts)).decode()
        return f'<img alt="The gas in motion" src="data:image/gif;base64,{data}">'


def animation(path: xr.Dataset, fps: float = 20, *, realization: int | None = None) -> Film:
    """A `trajectory`, or one realization's snapshots, as a film with inbound and bounced particles marked.

    Frames should be at most ℓ/4 apart. It plays when it is the value of a notebook's cell, and
    `.save("gas.gif", writer="pillow")` writes it.
    """
    return Film(as_path(path, realization), checks.real("fps", fps, 1, 50))


def save_gif(path: xr.Dataset, file: Path, fps: float, dpi: float) -> None:
    figure, show = _scene(path)
    figure.set_dpi(dpi)
    with replacing(file) as target:
        target.write(_gif(figure, show, path.sizes["time"], fps))
