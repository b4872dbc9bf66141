"""Figure 1, which shows the table with a few particles and names its parts."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._billiard.model import Billiard, urn_centre
from ..._billiard.trajectory import initial_state, trajectory
from ..style import BLUE, ORANGE
from ..walls import draw_walls, is_inbound
from .cache import SEED, FigureCache

MODEL = Billiard(n=60, threshold=3, width=0.6, length=1.6)
CLEARANCE = 0.2  # A particle that is this near to a size's arrow or label is left out, so that these stay legible.


class SizeArrow(NamedTuple):
    """A double arrow that shows one of the table's sizes."""

    label: str
    start: tuple[float, float]
    end: tuple[float, float]
    label_shift: tuple[float, float]  # The label stands this far from the middle of the arrow.

    @property
    def label_position(self) -> np.ndarray:
        return np.add(self.start, self.end) / 2 + self.label_shift


def _size_arrows() -> list[SizeArrow]:
    """Return the arrows for the urn's radius, the channel's length and the channel's width."""
    centre_x = urn_centre(MODEL)
    mouth_x = MODEL.length / 2
    wall_y = MODEL.width / 2
    on_the_rim = (centre_x + MODEL.radius * math.cos(0.7), MODEL.radius * math.sin(0.7))
    return [
        SizeArrow("$r$", (centre_x, 0), on_the_rim, (-0.06, 0.08)),
        SizeArrow(r"$\ell$", (-mouth_x, -wall_y - 0.12), (mouth_x, -wall_y - 0.12), (0, -0.11)),
        SizeArrow("$w$", (-mouth_x - 0.07, -wall_y), (-mouth_x - 0.07, wall_y), (-0.11, 0)),
    ]


def _is_shown(x: np.ndarray, y: np.ndarray, arrows: list[SizeArrow]) -> np.ndarray:
    """Return which particles are drawn: those that keep clear of the arrows, and those well inside the channel."""
    is_clear = np.ones(x.size, bool)
    for arrow in arrows:
        for point_x, point_y in (arrow.label_position, *np.linspace(arrow.start, arrow.end, 12)):
            is_clear &= np.hypot(x - point_x, y - point_y) > CLEARANCE
    return is_clear | (np.abs(x) < MODEL.length / 2 - 0.1)


def _draw_particles(ax: Axes, particles: np.ndarray, colour: str, marker: str, label: str) -> None:
    """Draw particles, which are rows (x, y, vx, vy), as markers with an arrow for each velocity."""
    x, y, vx, vy = particles.T
    ax.scatter(x, y, s=12, c=colour, marker=marker, zorder=2, label=label)
    ax.quiver(x, y, vx, vy, color=colour, scale=9, scale_units="xy", angles="xy", width=0.002)


def figure_1(cache: FigureCache) -> Figure:
    """Draw a small gas on the table, with the sizes r, w and ℓ marked and the urns and the gates named."""
    gas = trajectory(MODEL, initial_state(MODEL, chi0=0.4, seed=SEED), times=8.0)
    cache.store("1", gas)
    particles = np.column_stack([gas[name].values[0] for name in ("x", "y", "vx", "vy")])
    x, y, vx, _ = particles.T

    figure = Figure(figsize=(8, 3.3), layout="constrained")
    ax = figure.subplots()
    draw_walls(ax, MODEL)
    arrows = _size_arrows()
    for arrow in arrows:
        ax.annotate("", arrow.end, arrow.start, arrowprops={"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0})
        label_x, label_y = arrow.label_position
        ax.text(label_x, label_y, arrow.label, ha="center", va="center", fontsize="large")

    shown = _is_shown(x, y, arrows)
    inbound = is_inbound(MODEL, x, vx)
    _draw_particles(ax, particles[shown & ~inbound], BLUE, "o", "particle")
    _draw_particles(ax, particles[shown & inbound], ORANGE, "D", "inbound particle")

    for sign, side in ((-1, "left"), (1, "right")):
        ax.text(sign * MODEL.length / 4, MODEL.width / 2 + 0.06, f"{side} gate", ha="center")
        ax.text(sign * urn_centre(MODEL), 1.05, f"{side} urn", ha="center")
    ax.set_ylim(-1.06, 1.25)
    ax.legend(loc="lower center", handletextpad=0, fontsize="small")
    return figure
