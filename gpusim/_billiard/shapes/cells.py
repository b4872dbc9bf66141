"""Sort a chamber's walls into the square cells that they pass through, in compiled code.

walls.py describes the rows of the walls and the chamber's `head`.
"""

from math import sqrt

import numpy as np

from ..._base import checks
from ..._base.jit import compiled, inlined
from ..layout import DISC, FOCUSING

BYTES_A_PAIR = 200  # The memory that listing one wall in one cell takes at the peak.


@inlined
def nearest_on(walls: np.ndarray, k: int, x: float, y: float) -> tuple[float, float]:
    """Return the point of wall k that is nearest to (x, y)."""
    centre_x, centre_y, size = walls[k, 0], walls[k, 1], walls[k, 2]
    ex, ey = walls[k, 4], walls[k, 5]
    dx, dy = x - centre_x, y - centre_y
    along, beside = dx * ex + dy * ey, dy * ex - dx * ey
    if walls[k, 3] < FOCUSING:
        along = min(max(along, -size), size)
        return centre_x + along * ex, centre_y + along * ey
    cos, sin = walls[k, 6], walls[k, 7]
    if abs(beside) * cos > along * sin:  # The point lies beyond an end of the arc, so that end is nearest.
        if beside <= 0.0:
            sin = -sin
        return centre_x + size * (cos * ex - sin * ey), centre_y + size * (cos * ey + sin * ex)
    apart = sqrt(dx * dx + dy * dy)
    if apart == 0.0:
        return centre_x + size, centre_y
    return centre_x + dx * size / apart, centre_y + dy * size / apart


@inlined
def cell_at(offset: float, side: float, count: int) -> int:
    """Return which of `count` cells along one axis holds a point at this distance from where they begin."""
    return int(min(max(offset / side, 0.0), count - 1.0))


@inlined
def touches(walls: np.ndarray, k: int, x: float, y: float, half_side: float) -> bool:
    """Return whether wall k may pass through the square about (x, y). A disc counts together with its inside."""
    if walls[k, 3] == DISC:
        dx = max(abs(walls[k, 0] - x) - half_side, 0.0)
        dy = max(abs(walls[k, 1] - y) - half_side, 0.0)
        return dx * dx + dy * dy <= walls[k, 2] * walls[k, 2]
    if walls[k, 3] < FOCUSING:  # A segment misses a square if they are apart along x, along y, or along its normal.
        dx, dy, half_length, ex, ey = walls[k, 0] - x, walls[k, 1] - y, walls[k, 2], walls[k, 4], walls[k, 5]
        apart = max(abs(dx) - half_length * abs(ex), abs(dy) - half_length * abs(ey))
        return apart <= half_side and abs(dx * ey - dy * ex) <= half_side * (abs(ex) + abs(ey))
    nearest_x, nearest_y = nearest_on(walls, k, x, y)
    dx, dy = nearest_x - x, nearest_y - y
    return dx * dx + dy * dy <= 2.0 * half_side * half_side


@compiled
def _list_pairs(walls: np.ndarray, head: np.ndarray, columns: int, layers: int, margin: float, keys: np.ndarray) -> int:
    """Return the number of pairs of a cell and a wall within `margin` of it.

    As far as its capacity goes, `keys` is filled with cell × number of walls + wall for each pair.
    """
    left, bottom, side = head[0], head[1], head[2]
    count = 0
    for k in range(walls.shape[0]):
        x, y, reach = walls[k, 0] - left, walls[k, 1] - bottom, walls[k, 2] + margin
        for layer in range(cell_at(y - reach, side, layers), cell_at(y + reach, side, layers) + 1):
            for column in range(cell_at(x - reach, side, columns), cell_at(x + reach, side, columns) + 1):
                cell_x, cell_y = left + (column + 0.5) * side, bottom + (layer + 0.5) * side
                if columns * layers == 1 or touches(walls, k, cell_x, cell_y, 0.5 * side + margin):
                    if count < keys.size:
                        keys[count] = (layer * columns + column) * walls.shape[0] + k
                    count += 1
    return count


def listed_by_cell(
    walls: np.ndarray, head: np.ndarray, columns: int, layers: int, margin: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return where each cell's list begins, and the lists of walls one after another, each in rising order.

    The cells are numbered along x first. A chamber with a single cell lists all of its walls there.
    """
    count = _list_pairs(walls, head, columns, layers, margin, np.zeros(0, np.int64))
    checks.fits_in_memory(f"{len(walls):,} walls that overlap so much", BYTES_A_PAIR * count)
    keys = np.empty(count, np.int64)
    _list_pairs(walls, head, columns, layers, margin, keys)
    cells, members = np.divmod(np.sort(keys), len(walls))
    return np.searchsorted(cells, np.arange(columns * layers + 1)), members
