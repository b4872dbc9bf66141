"""How the values along a swept axis are spaced: evenly, or evenly in their logarithms."""

import numpy as np

# A span is the ratio of the last value to the first.
LEAST_SPAN = 4  # Over a smaller span, a linear and a logarithmic scale look alike.
WIDE_SPAN = 20  # From this span on, roughly geometric values are enough for a logarithmic scale.
HUGE_SPAN = 100  # From this span on, a linear scale crowds even a long run of equal steps into one corner.


def _unevenness(gaps: np.ndarray) -> float:
    return float(np.std(gaps) / np.mean(gaps))


def is_geometric(values: np.ndarray) -> bool:
    """Return whether rising values belong on a logarithmic scale.

    Equal steps with a few wider ones at the end, such as 4, 6, 8, 10, 12, 14, 16, 20, 30, do not.
    """
    if values.size < 3 or values.dtype.kind not in "iuf" or not 0 < LEAST_SPAN * values[0] <= values[-1]:
        return False
    gaps = np.diff(values)
    logarithmic = _unevenness(np.diff(np.log(values)))
    if not logarithmic < _unevenness(gaps) / 2:
        return False
    span = values[-1] / values[0]
    mostly_equal_steps = np.isclose(gaps, np.median(gaps), atol=0).mean() > 0.5
    if mostly_equal_steps:
        return bool(span >= HUGE_SPAN)
    return bool(span >= WIDE_SPAN or logarithmic < 0.25)


def filled(values: np.ndarray, count: int) -> np.ndarray:
    """Return `count` values over the same range, evenly spaced on the scale that suits the given ones."""
    spaced = np.geomspace if is_geometric(values) else np.linspace
    return spaced(values.min(), values.max(), count)


def edges(values: np.ndarray) -> np.ndarray:
    """Return the edges of the cells of a map around rising values. Positive values get positive edges."""
    geometric = is_geometric(values)
    centres = np.log(values) if geometric else values.astype(float)
    gaps = np.diff(centres) if centres.size > 1 else np.array([abs(centres[0]) / 10 or 0.1])
    between = (centres[1:] + centres[:-1]) / 2
    found = np.concatenate([centres[:1] - gaps[0] / 2, between, centres[-1:] + gaps[-1] / 2])
    if geometric:
        return np.exp(found)
    if found[0] <= 0 < centres[0]:
        found[0] = centres[0] / 2
    return found
