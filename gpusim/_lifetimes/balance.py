"""What a search has found, as a Dataset."""

import math
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from .._base import origins
from .._base.model import Model, parameters, values_of
from .campaign import PHASES
from .result import COORDINATES, CUT_SHORT, Finding, finding
from .search import Line, Search

UNKNOWN = np.full(4, np.nan)


def barrier(found: Finding) -> tuple[float, float]:
    """−log P at its highest between the marks, less its mean at the lowest on either side; and the standard error."""
    with np.errstate(divide="ignore", invalid="ignore"):
        depth, errors = -np.log(found.probability), found.probability_sem / found.probability
    between = (found.mark[0] <= found.displacement) & (found.displacement <= found.mark[1]) & np.isfinite(depth)
    ridge = int(np.where(between, depth, -np.inf).argmax())
    floors = [int(depth[: ridge + 1].argmin()), ridge + int(depth[ridge:].argmin())]
    return depth[ridge] - depth[floors].mean(), math.hypot(errors[ridge], *errors[floors] / 2)


def _at_root(line: Line) -> dict[str, Any]:
    findings = [each.found for each in line.readings if each.found]
    # Each run's error comes from its own few repeats, so Student's factor counts them by their weights in the line.
    factor = stdtrit(1 / np.sum(line.shares**2 / [each.freedom for each in line.readings]), 0.975)

    def with_interval(mean: float, sem: float) -> np.ndarray:
        return np.array([mean, sem, mean - factor * sem, mean + factor * sem])

    logarithm = with_interval(
        line.weights @ [np.log(each.lifetime[:, 0]).mean() for each in findings], line.odds_error / 2
    )
    lifetime = np.exp(logarithm)
    lifetime[1] = lifetime[0] * logarithm[1]
    heights, errors = np.array([barrier(each) for each in findings]).T
    displacement = findings[int(line.weights.argmax())].displacement
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.array([np.log(np.interp(displacement, each.displacement, each.probability)) for each in findings])
        probability = np.where(np.isfinite(logs).all(axis=0), np.exp(line.weights @ logs), 0)
    return {
        "value": with_interval(line.root, line.odds_error / abs(line.slope)),
        "lifetime": lifetime,
        "barrier": with_interval(line.weights @ heights, float(np.linalg.norm(line.weights * errors))),
        "displacement": displacement,
        "probability": probability / probability.sum(),
    }


def _concerns(search: Search) -> list[str]:
    if not search.ended:
        return [CUT_SHORT]
    if search.line is None:
        low, high = search.bracket
        return [
            f"the phase that is ahead changes between {search.name} = {low:.8g} and {high:.8g}, but both "
            "lifetimes were found at fewer than two values, so the value is NaN"
        ]
    return (
        []
        if search.met
        else [f"the log odds at the value have the error {search.line.odds_error:.2g}, or lie on no line"]
    )


def to_dataset(search: Search, model: Model, unit: str, attrs: dict[str, Any]) -> xr.Dataset:
    at = dict.fromkeys(("value", "lifetime", "barrier"), UNKNOWN) | dict.fromkeys(
        ("displacement", "probability"), UNKNOWN[:0]
    )
    at |= _at_root(search.line) if search.line else {}
    runs, fitted = (
        sorted(search.readings.values(), key=lambda each: each.value),
        search.line.readings if search.line else [],
    )
    findings, name = [finding(each.campaign) for each in runs], parameters(type(model))[search.name].long_name
    variables = {
        "value": ("statistic", at["value"], f"{name} at which the two lifetimes are equal"),
        "lifetime": ("statistic", at["lifetime"], f"mean stay in either phase there ({unit})"),
        "barrier": ("statistic", at["barrier"], "-log P at the ridge, less its mean at the two basins"),
        "probability": ("displacement", at["probability"], "stationary probability there"),
        "run_value": ("run", [each.value for each in runs], name),
        "run_ahead": ("run", np.array([PHASES[each.odds > 0] for each in runs], str), "the phase that is ahead"),
        "run_lifetime": (
            ("run", "phase", "statistic"),
            np.reshape([each.lifetime for each in findings], (-1, 2, 4)),
            "mean stay; NaN with one phase, or where a pilot was enough",
        ),
        "run_fitted": (
            "run",
            np.array([any(each is one for one in fitted) for each in runs], bool),
            "whether the line uses it",
        ),
    }
    labelled = {key: (dims, values, {"long_name": text}) for key, (dims, values, text) in variables.items()}
    fixed = values_of(model) | {search.name: origins.SEARCHED}
    labelled |= origins.variables(type(model), [fixed], [attrs["seed"]], np.zeros((1, 1), np.uint64), {})
    coords = COORDINATES | {"displacement": ("displacement", at["displacement"], {"long_name": "m = |N_R - N_L| / N"})}
    more = {"simulated_time": sum(each.simulated_time for each in findings), "warnings": "\n".join(_concerns(search))}
    return xr.Dataset(labelled, coords, attrs | more)
