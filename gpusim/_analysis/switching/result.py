"""What a campaign knows, as a Dataset."""

from typing import Any

import numpy as np
import xarray as xr

from ..statistics import STATISTICS, describe
from .campaign import PHASES, Campaign
from .estimate import FEWEST_ANCESTORS
from .swarm import bin_numbers


def _concerns(campaign: Campaign, lifetime: np.ndarray, ancestors: np.ndarray, ended: bool) -> list[str]:
    found = [] if ended else ["max_seconds ran out, so this is what is known so far"]
    if campaign.one_phase:
        return [
            *found,
            "there is one phase only: no barrier parts an even start from a polarized one, so the lifetimes are NaN",
        ]
    for k, (mean, sem, low, _) in enumerate(lifetime):
        outcome = f"its lifetime is {'only bounded from below' if low > 0 else 'NaN'}"
        if campaign.trapped[k]:
            found.append(f"copies of the {PHASES[k]} phase stay between the marks for too long, so {outcome}")
        elif np.isnan(mean) and campaign.ladders:
            few = f"{ancestors[k]:.2g} effective ancestors, where {FEWEST_ANCESTORS} in several repeats are needed"
            found.append(f"the copies that left the {PHASES[k]} phase have {few}, so {outcome}")
        elif sem > campaign.rtol * mean:
            found.append(f"the {PHASES[k]} lifetime has a relative error of {sem / mean:.2g}, above rtol")
    return found


def to_dataset(campaign: Campaign, ended: bool, unit: str, attrs: dict[str, Any]) -> xr.Dataset:
    gas, found = campaign.context.gas, campaign.estimate()
    bins = bin_numbers(gas.n, gas.most_bins)
    count = int(bins[-1]) + 1
    displacement = (
        (2 * np.arange(count) + gas.n % 2) / gas.n if gas.n // 2 < gas.most_bins else (np.arange(count) + 0.5) / count
    )
    lifetime, ancestors, distribution = np.full((2, 4), np.nan), np.zeros(2), np.full((2, count), np.nan)
    if found is not None:
        lifetime, ancestors = found.lifetimes * gas.period, found.ancestors
        distribution = np.array([found.probability, found.probability_sem])
    elif campaign.one_phase and campaign.surveyed is not None:
        groups = campaign.surveyed.reshape(-1, campaign.surveyed.shape[-1])
        distribution = describe(
            np.transpose([np.bincount(bins[gas.n % 2 :: 2], row / row.sum(), count) for row in groups])
        )[:2]

    tallies = campaign.tallies()
    methods = ["split" if ladder.levels.size > 1 else "direct" for ladder in campaign.ladders] or ["none", "none"]
    spent = (campaign.overhead + sum(tally.spent[:, 0].sum() for tally in tallies)) * gas.period
    variables = {
        "lifetime": (("phase", "statistic"), lifetime, f"mean stay in the phase ({unit})"),
        "probability": ("displacement", distribution[0], "stationary probability"),
        "probability_sem": ("displacement", distribution[1], "its standard error"),
        "method": ("phase", methods, "how the lifetime was measured"),
        "repeats": ("phase", [len(tally.spent) for tally in tallies] or [0, 0], "independent repeats"),
        "ancestors": ("phase", ancestors, "effective number of independent ancestors"),
    }
    coords = {
        "phase": ("phase", list(PHASES), "phase"),
        "statistic": ("statistic", list(STATISTICS), "statistic"),
        "displacement": ("displacement", displacement, "m = |N_R - N_L| / N"),
    }
    attrs = attrs | {
        "marks": np.array(campaign.marks or (np.nan, np.nan)),
        "rtol": campaign.rtol,
        "simulated_time": spent,
    }
    attrs["warnings"] = "\n".join(_concerns(campaign, lifetime, ancestors, ended))
    labelled = (
        {name: (*item[:2], {"long_name": item[2]}) for name, item in part.items()} for part in (variables, coords)
    )
    return xr.Dataset(*labelled, attrs=attrs)  # type: ignore[misc]
