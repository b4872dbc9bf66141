"""The walls and the gates of a table, and how its particles are marked."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.patches import Circle, Polygon, Rectangle
from matplotlib.path import Path

from .._billiard.model import AnyTable
from .style import GREY

GATE_GREY = "0.92"


def draw_walls(ax: Axes, model: AnyTable, filled_gates: bool = True) -> list[Rectangle]:
    """Draw a table's walls, discs and gates, fit the axes to them, and return the left and the right gate."""
    drawing = model._drawing()
    second_width = model._second[0]
    # Thick walls would hide a narrow second channel.
    linewidth = 0.7 if 0 < second_width <= 0.05 * drawing.size else 1.3
    for wall in (drawing.upper, drawing.lower):
        ax.add_patch(Polygon(wall, closed=False, fill=False, linewidth=linewidth, zorder=3))
    for left, right in np.unique(drawing.disc_spans, axis=0):
        circles = [Circle((x, y), r) for x, y, r in drawing.discs[drawing.disc_spans[:, 0] == left]]
        discs = PatchCollection(circles, color="0.55", linewidth=0, zorder=2.5)
        ax.add_collection(discs)
        chamber = drawing.outline.clip((left, -np.inf), (right, np.inf))
        discs.set_clip_path(Path(chamber), ax.transData)
    if second_width:
        # A dotted line at each end marks the periodic boundary.
        reach = second_width / 2 + 0.12 * drawing.size
        for end in drawing.upper[[0, -1], 0]:
            ax.add_patch(Polygon([(end, -reach), (end, reach)], closed=False, color=GREY, linestyle=":"))

    gate_style: dict[str, Any] = {"facecolor": GATE_GREY, "edgecolor": "0.6", "linewidth": 0.6, "fill": filled_gates}
    gates = [
        Rectangle((x, -model.width / 2), model.length / 2, model.width, **gate_style) for x in (-model.length / 2, 0)
    ]
    for gate in gates:
        ax.add_patch(gate)
    low = drawing.outline.min(axis=0) - 0.06 * drawing.size
    high = drawing.outline.max(axis=0) + 0.06 * drawing.size
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", xlabel="$x$", ylabel="$y$")
    return gates


def is_inbound(model: AnyTable, x: np.ndarray, vx: np.ndarray) -> np.ndarray:
    """Return which particles are in a gate and head for the middle of the channel."""
    return (np.abs(x) < model.length / 2) & (x * vx < 0)


def dot_size(n: int) -> float:
    """Return the area of a particle's dot, in square points, for a gas of `n` particles."""
    return float(np.clip(4000 / n, 0.3, 14))
