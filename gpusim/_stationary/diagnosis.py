"""Why the two starts of a point have not met, and what the user can do about it."""

import math

import numpy as np

from .averages import EVEN, POLARIZED, Averages
from .trapping import TRAPPED_TRIPS

SHUT_SHARE = 1e-3  # A gate counts as almost shut if a smaller share of its visitors crosses.
DRIFT_ERRORS = 4  # A drift counts if it is so many standard errors,
DRIFT_SHARE = 0.01  # and if within the window it closes this share of the gap between the starts.
WANDERING = 0.6  # A run at rest changes by less than this share of its fluctuations, since those average out.
TWO_PEAKS_DEVIATION = 0.2  # One peak cannot give m a larger standard deviation than this, except in a tiny gas.


def _drifts(changes: np.ndarray, deviations: np.ndarray, gap: float) -> bool:
    """Return whether the typical run of one start is not at rest. Medians ignore the few that jump to another phase.

    For each run, `changes` says how much m has changed within the window, and `deviations` how much it has varied.
    """
    typical_change = float(np.median(changes))
    scatter = 1.48 * float(np.median(np.abs(changes - typical_change)))  # For normal values, this is their deviation.
    sem = 1.25 * scatter / math.sqrt(changes.size)
    move_together = abs(typical_change) > max(DRIFT_ERRORS * sem, DRIFT_SHARE * gap)
    wander = np.median(np.abs(changes)) > max(WANDERING * float(np.median(deviations)), DRIFT_SHARE * gap / 10)
    return bool(move_together or wander)


def _has_two_phases(averages: Averages) -> bool:
    """Return whether the runs rest in separate phases, or jump between them too seldom to be averaged."""
    deviations = np.sqrt(np.maximum(averages.block_squares[:, 0] - averages.m**2, 0))
    if any(_drifts(averages.changes[start], deviations[start], averages.gap) for start in (EVEN, POLARIZED)):
        return False
    are_separate = averages.gap > 3 * np.median(deviations) and not averages.starts_agree(DRIFT_ERRORS)
    return bool(are_separate or averages.variance > TWO_PEAKS_DEVIATION**2)


def _offers_switching(averages: Averages) -> bool:
    try:
        averages.scheme.replica_system(averages.schedule.model)
    except ValueError:
        return False
    return True


def diagnose(averages: Averages, trapped_share: float) -> tuple[str, str]:
    """Return the likely cause in a few words, and the warning. `trapped_share` is NaN if it has not been measured."""
    schedule = averages.schedule
    even, polarized = averages.by_start[:, 0]
    facts = (
        f"the start is not forgotten by t = {schedule.time(averages.round_):.4g}: chi is {even:.4f} from an even start "
        f"and {polarized:.4f} from a polarized one, so the averages are NaN and chi_by_start has both"
    )
    longer = "a larger t_max (--t-max) lets the runs go on"

    if trapped_share >= averages.gap / 20 and trapped_share > 0:
        return "trapped orbits", (
            f"{facts}; the likely cause is trapped orbits, since {trapped_share:.1%} of the particles never reached a "
            f"gate in a time of {TRAPPED_TRIPS * schedule.trip:.3g}, and those stay in the urn where they start; "
            "change the urn's shape or put a disc in it, or use simulate with the start that you mean"
        )
    crossing_share = max(averages.crossing_share(EVEN), averages.crossing_share(POLARIZED))
    if crossing_share < SHUT_SHARE:
        return "shut gates", (
            f"{facts}; the gates are shut or almost shut, since only {100 * crossing_share:.2g}% of their visitors "
            f"cross, so the gas is still drifting at the limit, if it moves at all; raise the threshold, or {longer}"
        )
    if _has_two_phases(averages):
        if _offers_switching(averages):
            advice = "gpusim.switching (the command gpusim switching) tells how long each lasts and how likely each is"
        else:
            advice = "simulate each from its own start"
        return (
            "two phases",
            f"{facts}; the likely cause is two phases that each last too long to average over; {advice}",
        )
    return "drifting", f"{facts}; the runs are still drifting at their limit; {longer}"
