"""Sort walls into the square cells that they pass through."""

from math import sqrt

import numpy as np

from ..._base import checks
from ..._base.jit import compiled, inlined
from ..layout import DISC, FOCUSING


@inlined
def nearest_on(walls: np.ndarray, k: int, x: float, y: float) -> tuple[float, float]:
    """The point of wall k. walls.py describes the rows."""
    cx, cy, size, ex, ey = walls[k, 0], walls[k, 1], walls[k, 2], walls[k, 4], walls[k, 5]
    along, beside = (x - cx) * ex + (y - cy) * ey, (y - cy) * ex - (x - cx) * ey
    if walls[k, 3] < FOCUSING:
        along = min(max(along, -size), size)
        return cx + along * ex, cy + along * ey
    if abs(beside) * walls[k, 6] > along * walls[k, 7]:  # beyond an end of an arc
        cos, sin = walls[k, 6], walls[k, 7] if beside > 0.0 else -walls[k, 7]
        return cx + size * (cos * ex - sin * ey), cy + size * (cos * ey + sin * ex)
    apart = sqrt((x - cx) * (x - cx) + (y - cy) * (y - cy))
    return (cx + (x - cx) * size / apart, cy + (y - cy) * size / apart) if apart else (cx + size, cy)


@inlined
def cell_at(offset: float, side: float, count: int) -> int:
    return int(min(max(offset / side, 0.0), count - 1.0))


@inlined
def touches(walls: np.ndarray, k: int, x: float, y: float, half: float) -> bool:
    """Whether wall k may pass through the square about (x, y). A disc counts with its inside."""
    if walls[k, 3] == DISC:
        dx, dy = max(abs(walls[k, 0] - x) - half, 0.0), max(abs(walls[k, 1] - y) - half, 0.0)
        return dx * dx + dy * dy <= walls[k, 2] * walls[k, 2]
    at_x, at_y = nearest_on(walls, k, x, y)
    return (at_x - x) * (at_x - x) + (at_y - y) * (at_y - y) <= 2.0 * half * half


@compiled
def _pairs(walls: np.ndarray, head: np.ndarray, columns: int, layers: int, margin: float, keys: np.ndarray) -> int:
    """List cell × walls + wall, as far as `keys` has room, and return the number of such pairs."""
    count, side = 0, head[2]
    for k in range(walls.shape[0]):
        x, y, reach = walls[k, 0] - head[0], walls[k, 1] - head[1], walls[k, 2] + margin
        for j in range(cell_at(y - reach, side, layers), cell_at(y + reach, side, layers) + 1):
            for i in range(cell_at(x - reach, side, columns), cell_at(x + reach, side, columns) + 1):
                near = touches(walls, k, head[0] + (i + 0.5) * side, head[1] + (j + 0.5) * side, 0.5 * side + margin)
                if near or columns * layers == 1:
                    if count < keys.size:
                        keys[count] = (j * columns + i) * walls.shape[0] + k
                    count += 1
    return count


def listed_by_cell(
    walls: np.ndarray, head: np.ndarray, columns: int, layers: int, margin: float
) -> tuple[np.ndarray, ...]:
    """Where each cell's list begins, and the lists."""
    count = _pairs(walls, head, columns, layers, margin, np.zeros(0, np.int64))
    checks.fits_in_memory(f"{len(walls):,} walls that overlap so much", 200 * count)
    _pairs(walls, head, columns, layers, margin, keys := np.empty(count, np.int64))
    cells, members = np.divmod(np.sort(keys), len(walls))
    return np.searchsorted(cells, np.arange(columns * layers + 1)), members
