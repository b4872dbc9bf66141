"""Figure 1: the table."""

import math

import numpy as np
from matplotlib.figure import Figure

from ..._billiard.model import Billiard, urn_centre
from ..._billiard.trajectory import initial_state, trajectory
from ..style import BLUE, ORANGE
from ..walls import draw_walls, is_inbound
from .cache import SEED, FigureCache

CLEARANCE = 0.2  # No particle is drawn this near to an arrow that shows a size.


def table(cache: FigureCache) -> Figure:
    """Draw a small gas on the table, with the sizes r, w and ℓ marked."""
    model = Billiard(n=60, threshold=3, width=0.6, length=1.6)
    path = trajectory(model, initial_state(model, 0.4, SEED), 8.0)
    cache.keep("1", path)
    figure = Figure(figsize=(8, 3.3), layout="constrained")
    ax = figure.subplots()
    draw_walls(ax, model)
    x, y, vx, vy = (path[name].values[0] for name in ("x", "y", "vx", "vy"))

    centre = urn_centre(model)
    mouth = model.length / 2
    wall = model.width / 2
    # Each size has the two ends of its arrow, and the shift of its label from the arrow's middle.
    sizes = {
        "$r$": ((centre, 0), (centre + math.cos(0.7), math.sin(0.7)), (-0.06, 0.08)),
        r"$\ell$": ((-mouth, -wall - 0.12), (mouth, -wall - 0.12), (0, -0.11)),
        "$w$": ((-mouth - 0.07, -wall), (-mouth - 0.07, wall), (-0.11, 0)),
    }
    clear = np.ones(model.n, bool)
    for label, (start, end, shift) in sizes.items():
        ax.annotate("", end, start, arrowprops={"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0})
        at = np.add(start, end) / 2 + shift
        ax.text(at[0], at[1], label, ha="center", va="center", fontsize="large")
        for spot_x, spot_y in (at, *np.linspace(start, end, 12)):
            clear &= (np.hypot(x - spot_x, y - spot_y) > CLEARANCE) | (abs(x) < mouth - 0.1)

    inbound = is_inbound(model, x, vx)
    for kind, colour, marker, label in ((~inbound, BLUE, "o", "particle"), (inbound, ORANGE, "D", "inbound particle")):
        drawn = kind & clear
        ax.scatter(x[drawn], y[drawn], 12, colour, marker=marker, zorder=2, label=label)
        ax.quiver(
            x[drawn], y[drawn], vx[drawn], vy[drawn], color=colour, scale=9, scale_units="xy", angles="xy", width=0.002
        )
    for side, word in ((-1, "left"), (1, "right")):
        ax.text(side * mouth / 2, wall + 0.06, f"{word} gate", ha="center")
        ax.text(side * centre, 1.05, f"{word} urn", ha="center")
    ax.set_ylim(-1.06, 1.25)
    ax.legend(loc="lower center", handletextpad=0, fontsize="small")
    return figure
