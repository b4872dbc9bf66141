"""Statistics across realizations, and the ways in which their mean misleads."""

import math

import numpy as np
from scipy.special import stdtrit

STATISTICS = ("mean", "sem", "low", "high")
FALSE_ALARMS = 1e-4  # the chance that a steady ensemble is said to drift


def describe(values: np.ndarray, kept: np.ndarray | None = None) -> np.ndarray:
    """STATISTICS over the last axis, along a new first one. The interval is Student's, at 95%.

    Only the values that are `kept` count: by default, all but NaN.
    """
    kept = ~np.isnan(values) if kept is None else kept
    count = kept.sum(axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.where(kept, values, 0).sum(axis=-1) / count
        sem = np.sqrt(np.where(kept, (values - mean[..., None]) ** 2, 0).sum(axis=-1) / (count - 1)) / np.sqrt(count)
    reach = stdtrit(np.maximum(count - 1, 1), 0.975) * sem
    return np.stack([mean, sem, mean - reach, mean + reach])


def drift(n_left: np.ndarray, n: float, burn_share: float, false_alarms: float) -> float:
    """The mean change of χ from the window's first half to its second, or 0 if that may be noise."""
    realizations, samples = n_left.shape
    first = min(math.ceil(burn_share * (samples - 1) - 1e-9), samples - 2)
    half = (samples - first) // 2
    early, late = (np.abs(1 - 2 / n * part).mean(axis=1) for part in (n_left[:, first:][:, :half], n_left[:, -half:]))
    mean, sem = describe(late - early)[:2]
    significant = realizations > 1 and abs(mean) > stdtrit(realizations - 1, 1 - false_alarms / 2) * sem
    # A few realizations say little about their scatter, but this much is far beyond a steady state's 1/√N.
    plain = abs(mean) > 0.03 + 5 / math.sqrt(n * realizations) and not abs(mean) < 3 * sem
    return float(mean) if plain or (significant and abs(mean) > 1e-12) else 0.0


def two_groups(values: np.ndarray) -> tuple[float, float, float] | None:
    """The lower group's share and the two means, if the values fall into two groups far apart."""
    count, ordered = values.size, np.sort(values)
    if count < 4:
        return None
    sizes, sums = np.arange(1, count), np.cumsum(ordered)[:-1]
    low, high = sums / sizes, (ordered.sum() - sums) / (count - sizes)
    between = sizes * (count - sizes) / count**2 * (high - low) ** 2
    k = int(between.argmax())
    within = math.sqrt(max(ordered.var() - between[k], 0))
    share, gap = sizes[k] / count, high[k] - low[k]
    # Cut in two, one broad hump gives a gap of at most about 3.5 times the scatter within the parts.
    split = gap > max(0.2, (4 + 8 / math.sqrt(count)) * within) and 0.02 <= share <= 0.98
    return (share, low[k], high[k]) if split else None


def concerns(
    columns: dict[str, np.ndarray],
    n: float,
    burn_share: float,
    signed: tuple[str, ...],
    false_alarms: float = FALSE_ALARMS,
) -> dict[str, str]:
    """What is wrong with one ensemble's mean, by kind."""
    found = {}
    if "n_left" in columns and (change := drift(columns["n_left"], n, burn_share, false_alarms)):
        found["drift"] = (
            f"chi still drifts: it changes by {change:+.2g} from the window's first half to its second; "
            "start the window later"
        )
    if "chi" in columns and (groups := two_groups(columns["chi"])):
        share, low, high = groups
        found["phases"] = (
            f"the realizations split into two phases, {share:.0%} near chi = {low:.2f} and {1 - share:.0%} near "
            f"{high:.2f}, so the mean misleads; look at the distribution, and ask gpusim.switching (the command "
            "gpusim switching) how long each phase lasts"
        )
    elif "imbalance" in columns and (groups := two_groups(columns["imbalance"])) and groups[1] < 0 < groups[2]:
        found["sides"] = (
            f"{groups[0]:.0%} of the realizations polarize to the left and the rest to the right, so the mean "
            "imbalance misleads; chi does not"
        )
    for name in (name for name in signed if name in columns and "signs" not in found):
        size = np.abs(columns[name]).max()
        if size and (groups := two_groups(columns[name] / size)) and groups[1] < -0.2 and groups[2] > 0.2:
            found["signs"] = (
                f"currents of opposite signs cancel in the mean: {name} is near {groups[1] * size:.3g} in "
                f"{groups[0]:.0%} of the realizations and {groups[2] * size:.3g} in the rest; multiply it by the sign "
                "of imbalance"
            )
    return found


def grid_concerns(
    columns: dict[str, np.ndarray], n: np.ndarray, burn_share: np.ndarray, signed: tuple[str, ...]
) -> dict[str, str]:
    """The same over a sweep: one message for each kind. Each array's first axes are the grid's."""
    counts: dict[str, int] = {}
    examples: dict[str, str] = {}
    for point in np.ndindex(n.shape):
        at_point = {name: values[point] for name, values in columns.items()}
        at_point = {name: rows[~np.isnan(rows).reshape(len(rows), -1).any(axis=1)] for name, rows in at_point.items()}
        at_point = {name: rows for name, rows in at_point.items() if rows.size}
        for kind, text in concerns(
            at_point, float(n[point]), float(burn_share[point]), signed, FALSE_ALARMS / n.size
        ).items():
            counts[kind] = counts.get(kind, 0) + 1
            examples.setdefault(kind, text)
    if not n.shape:
        return examples
    return {k: f"at {counts[k]} of {n.size} points, as at the first of them, {text}" for k, text in examples.items()}
