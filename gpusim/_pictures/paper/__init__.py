"""The paper's seven figures and four more, recomputed for `gpusim paper`."""

import functools
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from ..saving import save
from . import lifetimes, maps, momentum, schematic, transition, urn
from .cache import FigureCache

FIGURES: dict[str, Callable[[FigureCache], Figure]] = {
    "1": schematic.table,
    "2": functools.partial(maps.six_maps, "2", 1000, 10, (4, 22)),
    "3": functools.partial(maps.six_maps, "3", 10_000, 100, (40, 220)),
    "4": transition.finite_sizes,
    "5": urn.phase_regions,
    "6": functools.partial(urn.time_series, "6", 250, 0.2, ("0.05", "0.31", "0.45", "0.52", "0.69", "0.95")),
    "7": functools.partial(urn.time_series, "7", 1000, 0.4, ("0.1", "0.365", "0.45", "0.55", "0.635", "0.9")),
    "claims": transition.claims,
    "battery": maps.battery,
    "angles": momentum.by_momentum,
    "lifetimes": lifetimes.study,
}


def make(name: str, cache: FigureCache) -> Path:
    """Compute and save the figure with this name, and return its file."""
    path = cache.path(name, ".png")
    save(FIGURES[name](cache), path)
    return path
