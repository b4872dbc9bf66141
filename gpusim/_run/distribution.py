"""The distribution of m in a result, as `switching` and `stationary` both give it."""

from typing import Any, NamedTuple

import numpy as np

from .measurement import Measurement


class Distribution(NamedTuple):
    """The stationary probability of each bin of m, at one point."""

    displacement: np.ndarray  # The value of m in the middle of each bin.
    probability: np.ndarray
    probability_sem: np.ndarray

    @classmethod
    def unknown(cls, displacement: np.ndarray) -> "Distribution":
        return cls(displacement, np.full(displacement.size, np.nan), np.full(displacement.size, np.nan))


NO_DISTRIBUTION = Distribution.unknown(np.zeros(0))


def displacement_coordinate(values: np.ndarray) -> dict[str, Any]:
    return {"displacement": ("displacement", values, {"long_name": "m = |N_R - N_L| / N"})}


def distribution_over_points(
    measurement: Measurement, distributions: list[Distribution]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the variables and the coordinate. Points with different N have different bins, and are NaN in others'."""
    displacement = np.unique(np.concatenate([each.displacement for each in distributions]))
    probability, sem = np.full((2, len(distributions), displacement.size), np.nan)
    for point, each in enumerate(distributions):
        bins = np.searchsorted(displacement, each.displacement)
        probability[point, bins] = each.probability
        sem[point, bins] = each.probability_sem
    variables = {
        "probability": measurement.over_points(list(probability), "stationary probability", "displacement"),
        "probability_sem": measurement.over_points(list(sem), "its standard error", "displacement"),
    }
    return variables, displacement_coordinate(displacement)
