"""The Dataset that `stationary` returns."""

from typing import Any

import numpy as np
import xarray as xr

from .._analysis.statistics import STATISTICS
from .._base import origins
from .._plan.dimensions import unclashed
from .._run.distribution import NO_DISTRIBUTION, distribution_over_points
from .._run.measurement import CUT_SHORT, Measurement
from .sampler import Finding, Sampler
from .schedule import STARTS

IMPOSSIBLE = Finding(NO_DISTRIBUTION, cause="impossible")


def _estimates(measurement: Measurement, samplers: dict[int, Sampler], findings: list[Finding]) -> xr.Dataset:
    """Return the variables over `statistic`. They are NaN where a point is unsettled, or has fewer urns than others."""
    scheme, points = measurement.scheme, measurement.points
    long_names = {
        "chi": "mass displacement: stationary mean of m",
        "susceptibility": "susceptibility N (<m^2> - <m>^2)",
        "binder": "Binder cumulant 1 - <m^4> / (3 <m^2>^2)",
        "correlation_time": f"integrated correlation time of m ({scheme.clock.unit})",
    }
    dimensions: dict[str, tuple[str, ...]] = {}
    for name in next(iter(samplers.values())).schedule.shapes:
        if name in scheme.observables:
            long_names[name] = scheme.observables[name]
        else:
            dimensions[name], _, long_names[name] = scheme.saved_variables()[name]

    variables, coordinates = {}, {}
    for name, long_name in long_names.items():
        shape = np.max([sampler.schedule.shapes.get(name, ()) for sampler in samplers.values()], axis=0).astype(int)
        values = np.full((points.size, *shape, len(STATISTICS)), np.nan)
        for point, finding in enumerate(findings):
            if finding.estimates:
                own = finding.estimates[name]
                values[point][tuple(slice(size) for size in own.shape)] = own
        own_dimensions = []
        for dimension, size in zip(dimensions.get(name, ()), shape, strict=True):
            label = unclashed(dimension, points.columns)
            own_dimensions.append(label)
            coordinates[label] = label, np.arange(size), {"long_name": points.model._about.dimensions[dimension]}
        variables[name] = measurement.over_points(list(values), long_name, *own_dimensions, "statistic")
    return xr.Dataset(variables, coordinates)


def stationary_result(measurement: Measurement, samplers: dict[int, Sampler]) -> xr.Dataset:
    """`samplers` has those of the possible points, by number."""
    points, unit = measurement.points, measurement.scheme.clock.unit
    findings = [samplers[point].finding_so_far() if point in samplers else IMPOSSIBLE for point in range(points.size)]
    estimates = _estimates(measurement, samplers, findings)
    distribution, displacement = distribution_over_points(measurement, [each.distribution for each in findings])
    over_points = measurement.over_points
    variables: dict[Any, Any] = {
        **{name: each.variable for name, each in estimates.data_vars.items()},
        "chi_by_start": over_points([each.chi_by_start for each in findings], "chi by start", "start", "statistic"),
        **distribution,
        "settled": over_points([bool(each.estimates) for each in findings], "whether the start is forgotten"),
        "cause": over_points([each.cause for each in findings], "the likely reason why it is not"),
        "trapped_share": over_points([each.trapped_share for each in findings], "share that never reached a gate"),
        "t_burn": over_points([each.t_burn for each in findings], f"burn-in of each run ({unit})"),
        "t_end": over_points([each.t_end for each in findings], f"length of each run ({unit})"),
        "realizations": over_points([each.runs for each in findings], "runs from both starts together"),
        "simulated_time": over_points([each.runs * each.t_end for each in findings], f"length of all runs ({unit})"),
        **measurement.origins(samplers, origins.unusual(points.kind, measurement.scheme.options(decisive=True))),
    }
    coordinates: dict[Any, Any] = {
        **points.coordinates(),
        **{name: each.variable for name, each in estimates.coords.items()},
        **displacement,
        "start": ("start", list(STARTS), {"long_name": "start"}),
        "statistic": ("statistic", list(STATISTICS), {"long_name": "statistic"}),
    }

    concerns = measurement.gathered({point: each.concerns for point, each in enumerate(findings)})
    if any(sampler.finding is None for sampler in samplers.values()):
        concerns.insert(0, CUT_SHORT)
    return xr.Dataset(variables, coordinates, measurement.attributes() | {"warnings": "\n".join(concerns)})
