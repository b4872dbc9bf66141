"""How the values along a swept axis are spaced."""

import numpy as np

LEAST_SPAN = 4  # over a smaller ratio, the two scales look alike


def is_geometric(values: np.ndarray) -> bool:
    """Whether rising values are far more even in their logarithms."""
    if values.size < 3 or values.dtype.kind not in "iuf" or not 0 < LEAST_SPAN * values[0] <= values[-1]:
        return False
    linear, logarithmic = (np.std(gaps) / np.mean(gaps) for gaps in (np.diff(values), np.diff(np.log(values))))
    return bool(logarithmic < linear / 2)


def filled(values: np.ndarray, count: int) -> np.ndarray:
    """So many values over the same range, spaced alike."""
    return (np.geomspace if is_geometric(values) else np.linspace)(values.min(), values.max(), count)


def edges(values: np.ndarray) -> np.ndarray:
    """Of the cells around rising values. Those of positive values are positive."""
    geometric = is_geometric(values)
    at = np.log(values) if geometric else values.astype(float)
    gaps = np.diff(at) if at.size > 1 else np.array([abs(at[0]) / 10 or 0.1])
    found = np.concatenate([at[:1] - gaps[0] / 2, (at[1:] + at[:-1]) / 2, at[-1:] + gaps[-1] / 2])
    if not geometric and found[0] <= 0 < at[0]:
        found[0] = at[0] / 2
    return np.exp(found) if geometric else found
