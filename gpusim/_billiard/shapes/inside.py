"""Whether a point is inside a ring, compiled."""

from math import copysign, sqrt

import numpy as np

from ..._base.jit import compiled, inlined


@inlined
def encloses(border: np.ndarray, x: float, y: float) -> bool:
    """By the number of times that the ring passes to its right."""
    inside = False
    for k in range(border.shape[0]):
        ay, by, r = border[k, 1], border[k, 3], border[k, 6]
        if (ay > y) != (by > y):
            if r == 0.0:
                at = border[k, 0] + (border[k, 2] - border[k, 0]) * ((y - ay) / (by - ay))
            else:
                rise = y - border[k, 5]
                at = border[k, 4] + copysign(sqrt(max((r - rise) * (r + rise), 0.0)), r)
            inside ^= at > x
    return inside


@compiled
def enclosed(border: np.ndarray, points: np.ndarray) -> np.ndarray:
    found = np.zeros(points.shape[0], np.bool_)
    for k in range(found.size):
        found[k] = encloses(border, points[k, 0], points[k, 1])
    return found
