"""What one sampler has found, in the model's unit of time."""

from typing import NamedTuple

import numpy as np

from .._analysis.statistics import STATISTICS, describe
from .._run.distribution import NO_DISTRIBUTION, Distribution
from .estimate import FEWEST_ANCESTORS
from .sampler import PHASES, Sampler

ONE_PHASE = "there is one phase only: no barrier parts an even start from a polarized one, so the lifetimes are NaN"
COORDINATES = {
    "phase": ("phase", list(PHASES), {"long_name": "phase"}),
    "statistic": ("statistic", list(STATISTICS), {"long_name": "statistic"}),
}


class Finding(NamedTuple):
    """The first five fields are by phase."""

    lifetime: np.ndarray  # This is over (phase, statistic).
    method: list[str]
    repeats: list[int]
    ancestors: np.ndarray
    mark: tuple[float, float]
    distribution: Distribution
    simulated_time: float
    concerns: dict[str, str]  # These are the warnings, by kind.


NO_FINDING = Finding(
    lifetime=np.full((2, 4), np.nan),
    method=["none", "none"],
    repeats=[0, 0],
    ancestors=np.zeros(2),
    mark=(np.nan, np.nan),
    distribution=NO_DISTRIBUTION,
    simulated_time=0,
    concerns={},
)


def finding(sampler: Sampler) -> Finding:
    """Return what a sampler knows now, whether or not it has ended."""
    system = sampler.context.system
    displacement = system.binning.middles()
    found = NO_FINDING._replace(
        mark=sampler.marks or NO_FINDING.mark,
        distribution=Distribution.unknown(displacement),
        simulated_time=sampler.preparation_samples * system.period,
    )
    estimate = sampler.estimate()
    if estimate is not None:
        by_phase = sampler.repeat_sums()
        samples = sampler.preparation_samples + sum(repeats.samples.sum() for repeats in by_phase)
        found = found._replace(
            lifetime=estimate.lifetimes * system.period,
            method=["split" if interfaces.size > 1 else "direct" for interfaces in sampler.interfaces],
            repeats=[len(repeats.samples) for repeats in by_phase],
            ancestors=estimate.ancestors,
            distribution=Distribution(displacement, estimate.probability, estimate.probability_sem),
            simulated_time=samples * system.period,
        )
    elif sampler.has_one_phase:
        found = found._replace(distribution=_surveyed_distribution(sampler))
    return found._replace(concerns=_concerns(sampler, found))


def _surveyed_distribution(sampler: Sampler) -> Distribution:
    """Return the distribution that the survey saw, which is the stationary one where there is one phase only."""
    assert sampler.histograms is not None
    system = sampler.context.system
    bins = system.bins()[system.n % 2 :: 2]
    groups = sampler.histograms.reshape(-1, sampler.histograms.shape[-1])
    shares = [np.bincount(bins, group / group.sum(), system.binning.size) for group in groups]
    probability, sem, _, _ = describe(np.transpose(shares))
    return Distribution(system.binning.middles(), probability, sem)


def _concerns(sampler: Sampler, found: Finding) -> dict[str, str]:
    if sampler.has_one_phase:
        return {"one phase": ONE_PHASE}
    if sampler.refusal:
        return {"marks": f"{sampler.refusal}; the lifetimes are NaN"}
    concerns = {}
    for k, phase in enumerate(PHASES):
        mean, sem, low, _ = found.lifetime[k]
        outcome = f"its lifetime is {'only bounded from below' if low > 0 else 'NaN'}"
        if sampler.stalled[k]:
            concerns[f"{phase} stalled"] = (
                f"replicas of the {phase} phase stay between the marks for too long, so {outcome}"
            )
        elif np.isnan(mean) and sampler.interfaces:
            concerns[f"{phase} few"] = (
                f"the replicas that left the {phase} phase have {found.ancestors[k]:.2g} effective ancestors, where "
                f"{FEWEST_ANCESTORS} in several repeats are needed, so {outcome}"
            )
        elif sem > sampler.request.rtol * mean:
            concerns[f"{phase} rough"] = f"the {phase} lifetime has a relative error of {sem / mean:.2g}, above rtol"
    return concerns
