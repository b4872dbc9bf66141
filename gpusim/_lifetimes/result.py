"""What campaigns know, as a Dataset."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._analysis.statistics import STATISTICS, describe
from .._base import origins
from .._plan import grid as grids
from .._plan.points import Points
from .campaign import PHASES, Campaign
from .estimate import FEWEST_ANCESTORS

CUT_SHORT = "max_seconds ran out, so this is what is known so far"
ONE_PHASE = "there is one phase only: no barrier parts an even start from a polarized one, so the lifetimes are NaN"
COORDINATES = {
    "phase": ("phase", list(PHASES), {"long_name": "phase"}),
    "statistic": ("statistic", list(STATISTICS), {"long_name": "statistic"}),
}


class Finding(NamedTuple):
    """Of one campaign, in the model's unit of time."""

    lifetime: np.ndarray  # over (phase, statistic)
    displacement: np.ndarray
    probability: np.ndarray
    probability_sem: np.ndarray
    method: list[str]  # this and the next three are by phase
    repeats: list[int]
    ancestors: np.ndarray
    mark: tuple[float, float]
    simulated_time: float
    concerns: dict[str, str]  # by kind


NO_FINDING = Finding(
    np.full((2, 4), np.nan),
    np.zeros(0),
    np.zeros(0),
    np.zeros(0),
    ["none"] * 2,
    [0, 0],
    np.zeros(2),
    (np.nan, np.nan),
    0,
    {},
)


def _concerns(campaign: Campaign, lifetime: np.ndarray, ancestors: np.ndarray) -> dict[str, str]:
    if campaign.one_phase or campaign.refusal:
        return (
            {"one phase": ONE_PHASE} if campaign.one_phase else {"marks": f"{campaign.refusal}; the lifetimes are NaN"}
        )
    found = {}
    for k, (mean, sem, low, _) in enumerate(lifetime):
        outcome, phase = f"its lifetime is {'only bounded from below' if low > 0 else 'NaN'}", PHASES[k]
        if campaign.trapped[k]:
            found[f"{phase} trapped"] = f"copies of the {phase} phase stay between the marks for too long, so {outcome}"
        elif np.isnan(mean) and campaign.ladders:
            few = f"{ancestors[k]:.2g} effective ancestors, where {FEWEST_ANCESTORS} in several repeats are needed"
            found[f"{phase} few"] = f"the copies that left the {phase} phase have {few}, so {outcome}"
        elif sem > campaign.aim.rtol * mean:
            found[f"{phase} rough"] = f"the {phase} lifetime has a relative error of {sem / mean:.2g}, above rtol"
    return found


def finding(campaign: Campaign) -> Finding:
    gas, estimate, tallies = campaign.context.gas, campaign.estimate(), campaign.tallies()
    count = int((bins := gas.bins())[-1]) + 1
    by_level = gas.n // 2 < gas.most_bins
    displacement = (2 * np.arange(count) + gas.n % 2) / gas.n if by_level else (np.arange(count) + 0.5) / count
    lifetime, ancestors, (chance, error) = NO_FINDING.lifetime, NO_FINDING.ancestors, np.full((2, count), np.nan)
    if estimate is not None:
        lifetime, ancestors = estimate.lifetimes * gas.period, estimate.ancestors
        chance, error = estimate.probability, estimate.probability_sem
    elif campaign.one_phase and campaign.surveyed is not None:
        groups = campaign.surveyed.reshape(-1, campaign.surveyed.shape[-1])
        shares = [np.bincount(bins[gas.n % 2 :: 2], row / row.sum(), count) for row in groups]
        chance, error, _, _ = describe(np.transpose(shares))
    return Finding(
        lifetime=lifetime,
        displacement=displacement,
        probability=chance,
        probability_sem=error,
        method=["split" if ladder.levels.size > 1 else "direct" for ladder in campaign.ladders] or NO_FINDING.method,
        repeats=[len(tally.looks) for tally in tallies] or NO_FINDING.repeats,
        ancestors=ancestors,
        mark=campaign.marks or NO_FINDING.mark,
        simulated_time=(campaign.overhead + sum(tally.looks.sum() for tally in tallies)) * gas.period,
        concerns=_concerns(campaign, lifetime, ancestors),
    )


def gathered_concerns(findings: list[Finding], places: str | None) -> list[str]:
    """One message for each kind, however many `places` have it."""
    kinds = {
        kind: [f.concerns[kind] for f in findings if kind in f.concerns] for each in findings for kind in each.concerns
    }
    where = "at {} of " + f"{len(findings)} {places}, as at the first of them, " if places else ""
    return [where.format(len(texts)) + texts[0] for texts in kinds.values()]


def to_dataset(points: Points, campaigns: dict[int, Campaign], unit: str, attrs: dict[str, Any]) -> xr.Dataset:
    findings = [finding(campaigns[k]) if k in campaigns else NO_FINDING for k in range(points.size)]
    displacement = np.unique(np.concatenate([each.displacement for each in findings]))  # each n may have its own

    def stacked(name: str, long_name: str, *own: str) -> tuple[Any, ...]:
        values = [getattr(each, name) for each in findings]
        if own == ("displacement",):
            values, short = list(np.full((points.size, displacement.size), np.nan)), values
            for row, each, known in zip(values, findings, short, strict=True):
                row[np.searchsorted(displacement, each.displacement)] = known
        return (
            (*points.dimensions, *own),
            np.reshape(values, (*points.shape, *np.shape(values[0]))),
            {"long_name": long_name},
        )

    variables = {
        "lifetime": stacked("lifetime", f"mean stay in the phase ({unit})", "phase", "statistic"),
        "probability": stacked("probability", "stationary probability", "displacement"),
        "probability_sem": stacked("probability_sem", "its standard error", "displacement"),
        "method": stacked("method", "how the lifetime was measured", "phase"),
        "repeats": stacked("repeats", "independent repeats", "phase"),
        "ancestors": stacked("ancestors", "effective number of independent ancestors", "phase"),
        "mark": stacked("mark", "the value of m at which the phase begins", "phase"),
    }
    settings = [values if k in campaigns else None for k, values in enumerate(grids.points(points.fixed, points.grid))]
    sizes, draws = dict(zip(points.dimensions, points.shape, strict=True)), np.zeros((points.size, 1), np.uint64)
    variables |= origins.variables(type(points.model), settings, points.seeds(), draws, sizes)
    coords = points.coordinates() | COORDINATES
    coords["displacement"] = "displacement", displacement, {"long_name": "m = |N_R - N_L| / N"}
    concerns = [CUT_SHORT] * (not all(campaign.ended for campaign in campaigns.values()))
    concerns += gathered_concerns(findings, "points" if points.grid else None)
    marks = next(iter(campaigns.values())).aim.marks if points.grid else findings[0].mark
    attrs = attrs | ({"marks": np.array(marks)} if marks else {})
    attrs |= {"simulated_time": sum(each.simulated_time for each in findings), "warnings": "\n".join(concerns)}
    return xr.Dataset(variables, coords, attrs)
