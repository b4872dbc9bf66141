"""Tell whether points lie inside an outline, in compiled code."""

from math import copysign, sqrt

import numpy as np

from ..._base.jit import compiled, inlined


@inlined
def encloses(border: np.ndarray, x: float, y: float) -> bool:
    """Return whether (x, y) is inside, which it is if the outline passes to its right an odd number of times.

    `border` is the outline in the rows that `outlines.border_of` makes.
    """
    inside = False
    for k in range(border.shape[0]):
        start_y, end_y = border[k, 1], border[k, 3]
        if (start_y > y) == (end_y > y):
            continue
        radius = border[k, 6]
        if radius == 0.0:
            start_x, end_x = border[k, 0], border[k, 2]
            passes_at = start_x + (end_x - start_x) * ((y - start_y) / (end_y - start_y))
        else:
            centre_x, above_centre = border[k, 4], y - border[k, 5]
            passes_at = centre_x + copysign(sqrt(max((radius - above_centre) * (radius + above_centre), 0.0)), radius)
        if passes_at > x:
            inside = not inside
    return inside


@compiled
def enclosed(border: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return for each row (x, y) of `points` whether it is inside."""
    found = np.zeros(points.shape[0], np.bool_)
    for k in range(found.size):
        found[k] = encloses(border, points[k, 0], points[k, 1])
    return found
