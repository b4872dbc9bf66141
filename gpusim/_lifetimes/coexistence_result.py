"""The Dataset that `coexistence` returns."""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from .._base import origins
from .._base.model import parameters, values_of
from .._run.distribution import displacement_coordinate
from .._run.measurement import CUT_SHORT
from .finding import COORDINATES, Finding, finding
from .measurement import LifetimeMeasurement
from .sampler import PHASES
from .search import Line, Search


class EqualOdds(NamedTuple):
    """What holds where the two lifetimes are equal. The first three are over `statistic`."""

    value: np.ndarray
    lifetime: np.ndarray
    barrier: np.ndarray
    displacement: np.ndarray
    probability: np.ndarray


NOT_FOUND = EqualOdds(np.full(4, np.nan), np.full(4, np.nan), np.full(4, np.nan), np.zeros(0), np.zeros(0))


def barrier(found: Finding) -> tuple[float, float]:
    """Return the barrier and its standard error.

    The barrier is −log P at its highest between the marks, less the mean of its lowest values on the two sides.
    """
    displacement, probability, sem = found.distribution
    with np.errstate(divide="ignore", invalid="ignore"):
        potential = -np.log(probability)
        errors = sem / probability
    between = (found.mark[0] <= displacement) & (displacement <= found.mark[1]) & np.isfinite(potential)
    ridge = int(np.where(between, potential, -np.inf).argmax())
    minima = [int(potential[: ridge + 1].argmin()), ridge + int(potential[ridge:].argmin())]
    return potential[ridge] - potential[minima].mean(), math.hypot(errors[ridge], *errors[minima] / 2)


def _at_root(line: Line) -> EqualOdds:
    """Interpolate the findings of the line's readings to its root."""
    findings = [reading.found for reading in line.readings if reading.found]
    # Each reading's error comes from its own few repeats, so Student's factor counts them by their weights in the line.
    degrees_of_freedom = 1 / np.sum(line.shares**2 / [reading.degrees_of_freedom for reading in line.readings])
    factor = stdtrit(degrees_of_freedom, 0.975)

    def with_interval(mean: float, sem: float) -> np.ndarray:
        return np.array([mean, sem, mean - factor * sem, mean + factor * sem])

    mean_logarithms = [np.log(each.lifetime[:, 0]).mean() for each in findings]
    logarithm = with_interval(line.weights @ mean_logarithms, line.log_odds_error / 2)
    lifetime = np.exp(logarithm)
    lifetime[1] = lifetime[0] * logarithm[1]

    barriers, errors = np.array([barrier(each) for each in findings]).T
    distributions = [each.distribution for each in findings]
    displacement = distributions[int(line.weights.argmax())].displacement
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log([np.interp(displacement, each.displacement, each.probability) for each in distributions])
        probability = np.where(np.isfinite(logs).all(axis=0), np.exp(line.weights @ logs), 0)
    return EqualOdds(
        value=with_interval(line.root, line.log_odds_error / abs(line.slope)),
        lifetime=lifetime,
        barrier=with_interval(line.weights @ barriers, float(np.linalg.norm(line.weights * errors))),
        displacement=displacement,
        probability=probability / probability.sum(),
    )


def _concern(search: Search) -> str:
    """Return the warning that a search deserves, or an empty text."""
    if not search.ended:
        return CUT_SHORT
    if search.line is None:
        low, high = search.bracket
        return (
            f"the phase that is ahead changes between {search.name} = {low:.8g} and {high:.8g}, but both "
            "lifetimes were found at fewer than two values, so the value is NaN"
        )
    if not search.reached_rtol:
        return f"the log odds at the value have the error {search.line.log_odds_error:.2g}, or lie on no line"
    return ""


def coexistence_result(measurement: LifetimeMeasurement, search: Search, bracket: list[Any]) -> xr.Dataset:
    model, unit = measurement.points.model, measurement.scheme.clock.unit
    name = parameters(type(model))[search.name].long_name
    equal = _at_root(search.line) if search.line else NOT_FOUND
    readings = sorted(search.readings.values(), key=lambda reading: reading.value)
    findings = [finding(reading.sampler) for reading in readings]
    fitted = [reading.value for reading in search.line.readings] if search.line else []

    ahead = np.array([PHASES[reading.is_polarized] for reading in readings], str)
    lifetimes = np.reshape([each.lifetime for each in findings], (-1, 2, 4))
    described: dict[str, Any] = {
        "value": ("statistic", equal.value, f"{name} at which the two lifetimes are equal"),
        "lifetime": ("statistic", equal.lifetime, f"mean stay in either phase there ({unit})"),
        "barrier": ("statistic", equal.barrier, "-log P at the ridge, less its mean at the two basins"),
        "probability": ("displacement", equal.probability, "stationary probability there"),
        "run_value": ("run", [reading.value for reading in readings], name),
        "run_ahead": ("run", ahead, "the phase that is ahead"),
        "run_lifetime": (
            ("run", "phase", "statistic"),
            lifetimes,
            "mean stay; NaN with one phase, or where a pilot was enough",
        ),
        "run_fitted": ("run", np.array([each.value in fitted for each in readings], bool), "whether the line uses it"),
    }
    variables = {key: (dims, values, {"long_name": text}) for key, (dims, values, text) in described.items()}
    settings = values_of(model) | {search.name: origins.SEARCHED}
    variables |= origins.variables(type(model), [settings], [measurement.seed], np.zeros((1, 1), np.uint64), {})

    attributes = measurement.attributes() | {"bracket": np.array(bracket)}
    if measurement.request.marks:
        attributes["marks"] = np.array(measurement.request.marks)
    attributes["simulated_time"] = sum(each.simulated_time for each in findings)
    attributes["warnings"] = _concern(search)
    return xr.Dataset(variables, COORDINATES | displacement_coordinate(equal.displacement), attributes)
