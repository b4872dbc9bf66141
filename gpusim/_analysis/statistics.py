"""Statistics across realizations, and tests for the ways in which their mean misleads. All work on NumPy arrays."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import stdtrit

from .._base.displacement import mass_displacement

STATISTICS = ("mean", "sem", "low", "high")
FALSE_ALARMS = 1e-4  # The chance that a steady ensemble is said to drift.


def describe(values: np.ndarray, kept: np.ndarray | None = None) -> np.ndarray:
    """Return the STATISTICS over the last axis, along a new first axis. The interval is Student's, at 95%.

    Only the values that are `kept` count. By default those are all but NaN.
    """
    kept = ~np.isnan(values) if kept is None else kept
    count = kept.sum(axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.where(kept, values, 0).sum(axis=-1) / count
        squares = np.where(kept, (values - mean[..., None]) ** 2, 0).sum(axis=-1)
        sem = np.sqrt(squares / (count - 1)) / np.sqrt(count)
    half_width = stdtrit(np.maximum(count - 1, 1), 0.975) * sem
    return np.stack([mean, sem, mean - half_width, mean + half_width])


def _has_all_urns(content: np.ndarray, n: float) -> bool:
    return content.shape[-1] > 1 and np.allclose(content.sum(axis=-1), n, rtol=1e-6)


def _history(columns: Mapping[str, np.ndarray], n: float) -> np.ndarray | None:
    """Return the displacement over (realization, time), or None if the samples do not give it."""
    if "n_left" in columns:
        return np.abs(1 - 2 / n * columns["n_left"])
    if "content" in columns and _has_all_urns(columns["content"], n):
        return mass_displacement(columns["content"])
    return None


def drift(history: np.ndarray, n: float, burn_share: float, false_alarms: float) -> float:
    """Return the mean change of χ from the window's first half to its second, or 0 if that may be noise.

    `history` is the displacement over (realization, time), and the window begins at the share `burn_share` of it.
    """
    realizations, samples = history.shape
    first = min(math.ceil(burn_share * (samples - 1) - 1e-9), samples - 2)
    half = (samples - first) // 2
    early = history[:, first : first + half].mean(axis=1)
    late = history[:, -half:].mean(axis=1)
    mean, sem = describe(late - early)[:2]
    is_significant = realizations > 1 and abs(mean) > max(stdtrit(realizations - 1, 1 - false_alarms / 2) * sem, 1e-12)
    # A few realizations say little about their scatter, but this much is far beyond a steady state's 1/√N.
    # With one realization the error is NaN, and the size of the change decides alone.
    is_large = abs(mean) > 0.03 + 5 / math.sqrt(n * realizations) and not abs(mean) < 3 * sem
    return float(mean) if is_significant or is_large else 0.0


def two_groups(values: np.ndarray) -> tuple[float, float, float] | None:
    """Return the lower group's share and the two groups' means, if the values fall into two groups far apart."""
    count = values.size
    if count < 4:
        return None
    # Of all cuts through the sorted values, take the one that puts the most variance between the two parts.
    ordered = np.sort(values)
    sizes = np.arange(1, count)
    sums = np.cumsum(ordered)[:-1]
    low = sums / sizes
    high = (ordered.sum() - sums) / (count - sizes)
    between = sizes * (count - sizes) / count**2 * (high - low) ** 2
    cut = int(between.argmax())
    scatter_within = math.sqrt(max(ordered.var() - between[cut], 0))
    share = sizes[cut] / count
    # Cut in two, one broad hump gives a gap of at most about 3.5 times the scatter within the parts.
    least_gap = max(0.2, (4 + 8 / math.sqrt(count)) * scatter_within)
    if high[cut] - low[cut] > least_gap and 0.02 <= share <= 0.98:
        return share, low[cut], high[cut]
    return None


def _two_phases(chi: np.ndarray, has_two_urns: bool) -> str | None:
    groups = two_groups(chi)
    if groups is None:
        return None
    share, low, high = groups
    text = (
        f"the realizations split into two phases, {share:.0%} near chi = {low:.2f} and {1 - share:.0%} near "
        f"{high:.2f}, so the mean misleads; look at the distribution"
    )
    if has_two_urns:
        text += ", and ask gpusim.switching (the command gpusim switching) how long each phase lasts"
    return text


def _two_sides(imbalance: np.ndarray, has_energy: bool) -> str | None:
    groups = two_groups(imbalance)
    if groups is None or not groups[1] < 0 < groups[2]:
        return None
    text = (
        f"{groups[0]:.0%} of the realizations polarize to the left and the rest to the right, so the mean "
        "imbalance misleads; chi does not"
    )
    if has_energy:
        text += ". Each urn's mean energy and temperature also mix the fuller urn with the emptier one"
    return text


def _scattered_clusters(occupancy: np.ndarray, n: float) -> str | None:
    """Say if the mean occupancy is far more even than that of each realization."""
    if not _has_all_urns(occupancy, n):
        return None
    of_each = mass_displacement(occupancy).mean()
    of_mean = mass_displacement(occupancy.mean(axis=0))
    if of_each - of_mean <= 0.2:
        return None
    return (
        "the realizations cluster in different urns, so each urn's mean misleads: the mean occupancy has the "
        f"displacement {of_mean:.2f}, and that of one realization {of_each:.2f}; sort each realization's urns first"
    )


def _opposite_signs(name: str, current: np.ndarray) -> str | None:
    largest = np.abs(current).max()
    groups = two_groups(current / largest) if largest and current.ndim == 1 else None
    if groups is None or groups[1] >= -0.2 or groups[2] <= 0.2:
        return None
    share, low, high = groups
    return (
        f"currents of opposite signs cancel in the mean: {name} is near {low * largest:.3g} in {share:.0%} of the "
        f"realizations and {high * largest:.3g} in the rest; multiply it by the sign of imbalance"
    )


def concerns(
    columns: Mapping[str, np.ndarray],
    n: float,
    burn_share: float,
    signed: tuple[str, ...],
    false_alarms: float = FALSE_ALARMS,
) -> dict[str, str]:
    """Return a message for each way in which the mean of one ensemble misleads, by its kind.

    `columns` holds the variables, each with the realizations along its first axis. `signed` names those that change
    their sign with the imbalance.
    """
    found: dict[str, str | None] = {}
    history = _history(columns, n)
    change = 0.0 if history is None else drift(history, n, burn_share, false_alarms)
    if change:
        found["drift"] = (
            f"chi still drifts: it changes by {change:+.2g} from the window's first half to its second; "
            "start the window later"
        )
    if "chi" in columns:
        found["phases"] = _two_phases(columns["chi"], has_two_urns="occupancy" not in columns)
    if "imbalance" in columns and not found.get("phases"):
        found["sides"] = _two_sides(columns["imbalance"], has_energy="energy" in columns)
    if "occupancy" in columns:
        found["sides"] = _scattered_clusters(columns["occupancy"], n)
    for name in signed:
        if name in columns and not found.get("signs"):
            found["signs"] = _opposite_signs(name, columns[name])
    return {kind: text for kind, text in found.items() if text}
