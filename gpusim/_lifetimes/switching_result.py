"""The Dataset that `switching` returns."""

from typing import Any

import numpy as np
import xarray as xr

from .._run.distribution import distribution_over_points
from .._run.measurement import CUT_SHORT
from .finding import COORDINATES, NO_FINDING, finding
from .measurement import LifetimeMeasurement
from .sampler import Sampler


def switching_result(measurement: LifetimeMeasurement, samplers: dict[int, Sampler]) -> xr.Dataset:
    """`samplers` has those of the possible points, by number."""
    points = measurement.points
    findings = [finding(samplers[point]) if point in samplers else NO_FINDING for point in range(points.size)]

    def by_phase(name: str, long_name: str, *further: str) -> tuple[Any, ...]:
        return measurement.over_points([getattr(each, name) for each in findings], long_name, "phase", *further)

    distribution, displacement = distribution_over_points(measurement, [each.distribution for each in findings])
    variables = {
        "lifetime": by_phase("lifetime", f"mean stay in the phase ({measurement.scheme.clock.unit})", "statistic"),
        **distribution,
        "method": by_phase("method", "how the lifetime was measured"),
        "repeats": by_phase("repeats", "independent repeats"),
        "ancestors": by_phase("ancestors", "effective number of independent ancestors"),
        "mark": by_phase("mark", "the value of m at which the phase begins"),
        **measurement.origins(samplers, {}),
    }

    concerns = measurement.gathered({point: each.concerns for point, each in enumerate(findings)})
    if not all(sampler.ended for sampler in samplers.values()):
        concerns.insert(0, CUT_SHORT)
    attributes = measurement.attributes()
    marks = measurement.request.marks if points.grid else findings[0].mark
    if marks:
        attributes["marks"] = np.array(marks)
    attributes["simulated_time"] = sum(each.simulated_time for each in findings)
    attributes["warnings"] = "\n".join(concerns)
    return xr.Dataset(variables, points.coordinates() | COORDINATES | displacement, attributes)
