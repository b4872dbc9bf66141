"""Films, and how they are written as GIF files."""

import base64
import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.animation import FuncAnimation, PillowWriter, writers
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from PIL import Image


class Scene(NamedTuple):
    """All that makes a film, apart from its speed."""

    figure: Figure
    show: Callable[[int], None]  # This sets the figure to the frame with the given index.
    frames: int
    colours: Sequence[Any]  # The palette of the GIF, with at most 256 Matplotlib colours.


def _write_gif(images: Sequence[Image.Image], file: Any, fps: float) -> None:
    """Write images as a GIF that plays `fps` frames a second on average.

    A GIF counts in hundredths of a second, so each frame ends at the hundredth nearest to its true time.
    """
    ends = np.round(100 * np.arange(len(images) + 1) / fps).astype(int)
    milliseconds = (10 * np.diff(ends)).tolist()
    images[0].save(file, "GIF", save_all=True, append_images=images[1:], duration=milliseconds, loop=0, optimize=False)


def write_scene(scene: Scene, file: IO[bytes], fps: float) -> None:
    """Write a scene as a GIF. One small palette for all frames lets the file hold only what changes."""
    palette = Image.new("P", (1, 1))
    palette.putpalette((255 * to_rgba_array(scene.colours)[:, :3]).round().astype(np.uint8).tobytes())
    canvas: Any = scene.figure.canvas
    images = []
    for frame in range(scene.frames):
        scene.show(frame)
        canvas.draw()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        images.append(image.quantize(palette=palette, dither=Image.Dither.NONE))
    _write_gif(images, file, fps)


class _TimedPillowWriter(PillowWriter):
    """Matplotlib's writer of GIF files, which would otherwise round the time of each frame down."""

    _frames: list[Image.Image]

    def finish(self) -> None:
        _write_gif(self._frames, self.outfile, self.fps)


class Film(FuncAnimation):
    """A Matplotlib animation that shows itself in a notebook, and keeps its speed in a GIF file."""

    def __init__(self, scene: Scene, fps: float) -> None:
        self._scene = scene
        self._fps = fps
        super().__init__(scene.figure, scene.show, scene.frames, interval=1000 / fps)  # type: ignore[arg-type]
        self._draw_was_started = True  # Matplotlib would otherwise warn if the film is never drawn on a screen.

    def save(self, filename: Any, writer: Any = None, fps: Any = None, *args: Any, **options: Any) -> None:
        """Write the film to a file, with the arguments of `matplotlib.animation.Animation.save`."""
        chosen = mpl.rcParams["animation.writer"] if writer is None else writer
        uses_pillow = isinstance(chosen, str) and (chosen == "pillow" or not writers.is_available(chosen))
        if uses_pillow and Path(filename).suffix.lower() == ".gif":
            writer = _TimedPillowWriter(fps or self._fps)  # type: ignore[arg-type]
            fps = None
            for unused in ("codec", "bitrate", "extra_args", "metadata"):
                options.pop(unused, None)
        super().save(filename, writer, fps, *args, **options)

    def _repr_html_(self) -> str:
        memory = io.BytesIO()
        write_scene(self._scene, memory, self._fps)
        data = base64.b64encode(memory.getvalue()).decode()
        return f'<img alt="The gas in motion" src="data:image/gif;base64,{data}">'
