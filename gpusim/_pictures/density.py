"""The density of the gas in square bins: particles counted, over the area that they can reach."""

import math
import warnings

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter

from .._base import checks
from .._billiard.shapes.drawing import Drawing

POINTS_PER_BIN = 100  # The default bins hold about this many positions, so that their noise is a tenth.
FEWEST_BINS = 12
MOST_DEFAULT_BINS = 160
MOST_BINS = 500
STRIPS_PER_BIN = 8
# A bin that is mostly wall is pooled with its neighbours, if it can expect fewer positions than this.
ENOUGH_POINTS = 400
FEW_PARTICLES = 10  # If a mask leaves so few particles in one snapshot, it may well leave none in another.


def _free_length_below(drawing: Drawing, x: float, y_edges: np.ndarray) -> np.ndarray:
    """Return how much of the vertical line at `x` is free, up to each of `y_edges`."""
    start = drawing.outline
    end = np.roll(start, -1, axis=0)
    crossed = (start[:, 0] < x) != (end[:, 0] < x)
    start, end = start[crossed], end[crossed]
    walls = np.sort(start[:, 1] + (x - start[:, 0]) / (end[:, 0] - start[:, 0]) * (end[:, 1] - start[:, 1]))
    if not walls.size:
        return np.zeros_like(y_edges)
    acts_here = (drawing.disc_spans[:, 0] <= x) & (x <= drawing.disc_spans[:, 1])
    discs = drawing.discs[acts_here & (np.abs(drawing.discs[:, 0] - x) < drawing.discs[:, 2])]
    half_chords = np.sqrt(discs[:, 2] ** 2 - (discs[:, 0] - x) ** 2)

    # Going up the line, count what covers it: the outside of the table, and each disc. It is free where nothing does.
    heights = np.concatenate([walls, discs[:, 1] - half_chords, discs[:, 1] + half_chords])
    changes = np.concatenate([np.resize([-1, 1], walls.size), np.ones(len(discs)), -np.ones(len(discs))])
    order = np.argsort(heights, kind="stable")
    is_free = 1 + np.cumsum(changes[order])[:-1] == 0
    lengths = np.concatenate([[0], np.cumsum(np.diff(heights[order]) * is_free)])
    return np.interp(y_edges, heights[order], lengths)


def free_areas(drawing: Drawing, x_edges: np.ndarray, y_edges: np.ndarray) -> np.ndarray:
    """Return the area of each bin that particles can reach, over (x, y).

    The table is cut into vertical strips, which also end at each corner and at each side of a disc. The middle line of
    each strip is measured exactly, so that no channel is too narrow to be seen.
    """
    even = np.linspace(x_edges[0], x_edges[-1], STRIPS_PER_BIN * (x_edges.size - 1) + 1)
    on_discs = drawing.discs[:, :1] + drawing.discs[:, 2:] * np.cos(np.linspace(0, math.pi, 13))
    cuts = np.unique(np.concatenate([even, drawing.outline[:, 0], on_discs.ravel()]).clip(x_edges[0], x_edges[-1]))
    middles = (cuts[1:] + cuts[:-1]) / 2
    columns = np.searchsorted(x_edges[1:-1], middles)
    areas = np.zeros((x_edges.size - 1, y_edges.size - 1))
    for middle, width, column in zip(middles, np.diff(cuts), columns, strict=True):
        areas[column] += width * np.diff(_free_length_below(drawing, middle, y_edges))
    return areas


def _snapshot_count(present: xr.DataArray) -> int:
    """Return the number of snapshots, of all realizations together, over which the density is a mean.

    A snapshot with no position at all was either masked as a whole, and does not count, or emptied by a mask on the
    particles such as `x > 0`, and does.
    """
    if "particle" not in present.dims:
        return int(present.size)
    counts = present.sum("particle").values.ravel()
    occupied = counts[counts > 0]
    masks_particles = (occupied < present.sizes["particle"]).any()
    if not masks_particles or occupied.size == counts.size:
        return occupied.size
    if occupied.min() <= FEW_PARTICLES:
        return counts.size
    warnings.warn(
        f"{counts.size - occupied.size} of {counts.size} snapshots are wholly masked, and are left out of the mean; "
        "choose times and realizations with sel, and mask only particles",
        stacklevel=4,
    )
    return occupied.size


def _bin_edges(drawing: Drawing, points: int, bins: int | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the edges along x and y of nearly square bins that cover the table."""
    low = drawing.outline.min(axis=0)
    length, height = np.ptp(drawing.outline, axis=0)
    if bins is None:
        bins = round(math.sqrt(points / POINTS_PER_BIN * length / height))
        bins = min(max(bins, FEWEST_BINS), MOST_DEFAULT_BINS)
    columns = checks.whole("bins", bins, 1, MOST_BINS)
    rows = min(math.ceil(height / length * columns), MOST_BINS)
    return low[0] + np.linspace(0, length, columns + 1), low[1] + np.linspace(0, height, rows + 1)


def mean_density(result: xr.Dataset, drawing: Drawing, bins: int | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the edges of the bins along x and y, and the particles per free area in each bin, or NaN in a wall."""
    all_x, all_y = xr.broadcast(result["x"], result["y"])
    present = all_x.notnull() & all_y.notnull()
    x = all_x.values[present.values]
    y = all_y.values[present.values]
    if not x.size:
        raise ValueError("result has no values of x: it is an impossible point of a sweep, or all masked")

    x_edges, y_edges = _bin_edges(drawing, x.size, bins)
    counts = np.histogram2d(x, y, (x_edges, y_edges))[0]
    areas = free_areas(drawing, x_edges, y_edges)
    bin_area = (x_edges[1] - x_edges[0]) * (y_edges[1] - y_edges[0])
    is_free = areas > 1e-9 * areas.max()
    is_noisy = (areas < bin_area / 4) & (x.size * areas / areas.sum() < ENOUGH_POINTS)
    counts = np.where(is_noisy, uniform_filter(counts, 3, mode="constant"), counts)
    areas = np.where(is_noisy, uniform_filter(areas, 3, mode="constant"), areas)
    mean = np.divide(counts, areas * _snapshot_count(present), out=np.full_like(areas, np.nan), where=is_free)
    return x_edges, y_edges, mean
