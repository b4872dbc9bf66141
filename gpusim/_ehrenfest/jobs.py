"""The records of a walk, and its rule, which the array code and the compiled code share."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._base.engine import rows_of
from .._base.model import right_share
from .._base.philox import key_from
from .model import Ehrenfest, slowed_from

# Each step draws a whole number from 0 to TOP. Every ball owns a stretch of them: `free` many, or `slow` many if
# its urn is slowed. The left urn's balls own the lowest numbers and the right urn's the highest.
TOP = 2**63 - 1
WALK = np.dtype(
    [(name, "i8") for name in ("n", "slowed_from", "free", "slow", "start", "target", "t_burn", "t_end", "samples")]
    + [("key", "u4", 3), ("realization", "u4")]
)
# A walk is paused after an even number of steps only, since each Philox counter serves two.
TALLY = np.dtype([(name, "i8") for name in ("now", "left", "signed_sum", "absolute_sum", "moves", "passage")])


class Watched(NamedTuple):
    """Where walks note their snapshots and counts. The last two are over walks, and may have no columns."""

    stops: np.ndarray  # the steps of the snapshots
    at_stops: np.ndarray
    moves: np.ndarray  # by sample: since the one before

    @classmethod
    def empty(cls, walks: int, stops: tuple[float, ...] = (), samples: int = 0) -> "Watched":
        return cls(
            np.array(stops, np.int64), np.zeros((walks, len(stops)), np.int64), np.zeros((walks, samples), np.int64)
        )


def walk_job(
    model: Ehrenfest, chi0: float, seed: int, t_burn: int, t_end: int, samples: int, target: int | None
) -> Any:
    n = model.n
    if target is not None and target > n:
        raise ValueError(f"target must be at most n = {n}, not {target}")
    if n * t_end > TOP:
        raise ValueError(f"t_end must be at most {TOP // n:,} at n = {n}, not {t_end}")
    stretches = TOP // n, int(Fraction(model.epsilon) * TOP / n)
    start, aim = n - right_share(n, chi0), -1 if target is None else target
    return n, slowed_from(n, model.threshold), *stretches, start, aim, t_burn, t_end, samples, key_from(seed), 0


def sample_steps(t_end: Any, samples: Any, k: Any) -> Any:
    """⌊t_end · k / (samples − 1)⌋ without overflow."""
    return t_end // (samples - 1) * k + t_end % (samples - 1) * k // (samples - 1)


def rows(jobs: np.ndarray, tallies: np.ndarray, n_left: np.ndarray, with_target: bool) -> np.ndarray:
    steps = jobs["t_end"] - jobs["t_burn"]
    columns = {
        "chi": tallies["absolute_sum"] / (steps * jobs["n"]),
        "imbalance": tallies["signed_sum"] / (steps * jobs["n"]),
        "crossing_rate": tallies["moves"] / steps,
        "reversal_rate": (steps - tallies["moves"]) / steps,
    }
    if with_target:
        columns["passage_time"] = np.where(tallies["passage"] < 0, np.nan, tallies["passage"])
    return rows_of(columns, n_left)
