"""The records of a walk, which the array code and the compiled code share.

A *walk* is one realization of the Ehrenfest urn: the content of the left urn goes up by one, goes down by one or
stays in each step. Checkpoints hold these records, so their fields must keep their order.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._base.engine import rows_of
from .._base.model import right_share
from .._base.philox import key_from
from .model import Ehrenfest, slowed_from

# Each step draws a whole number from 0 to LARGEST_DRAW. Every ball owns an interval of these numbers, and changes urn
# if the draw falls in it. The left urn's balls own the lowest numbers, and the right urn's own the highest.
LARGEST_DRAW = 2**63 - 1
NO_TARGET = -1
NOT_REACHED = -1

JOB = np.dtype(
    [
        ("n", "i8"),
        ("slowed_from", "i8"),  # An urn that holds at least this many balls is slowed.
        ("free", "i8"),  # A ball's interval has this length if its urn is not slowed.
        ("slow", "i8"),  # It has this length if its urn is slowed.
        ("start", "i8"),  # The left urn holds this many balls at step 0.
        ("target", "i8"),
        ("t_burn", "i8"),
        ("t_end", "i8"),
        ("samples", "i8"),
        ("key", "u4", 3),  # The seed gives these words to the random number generator.
        ("realization", "u4"),
    ]
)
ACCUMULATORS = np.dtype(
    [
        ("now", "i8"),  # This counts the steps. It is even in a paused walk, as each Philox counter serves two steps.
        ("left", "i8"),  # The left urn holds this many balls now.
        ("signed_sum", "i8"),  # This sums the surplus N_R − N_L over the steps of the window.
        ("absolute_sum", "i8"),  # This sums the surplus's absolute value.
        ("moves", "i8"),  # This counts the steps of the window in which a ball changed urn.
        ("passage", "i8"),  # This is the first step at which `left` was the target, or NOT_REACHED.
    ]
)


class Recordings(NamedTuple):
    """The snapshots and counts of several walks. An array has no columns if they were not asked for."""

    snapshot_steps: np.ndarray
    snapshots: np.ndarray  # The left urn's content, over (walk, snapshot).
    moves: np.ndarray  # The moves since the sample before, over (walk, sample).

    @classmethod
    def empty(cls, walks: int, snapshot_steps: tuple[float, ...] = (), samples: int = 0) -> "Recordings":
        snapshots = np.zeros((walks, len(snapshot_steps)), np.int64)
        return cls(np.array(snapshot_steps, np.int64), snapshots, np.zeros((walks, samples), np.int64))

    def of(self, walks: np.ndarray) -> "Recordings":
        """Return a copy of the recordings of these walks."""
        return Recordings(self.snapshot_steps, self.snapshots[walks], self.moves[walks])


def job_record(
    model: Ehrenfest, chi0: float, seed: int, t_burn: int, t_end: int, samples: int, target: int | None
) -> tuple[Any, ...]:
    """Return the fields of the JOB of realization 0."""
    n = model.n
    if target is not None and target > n:
        raise ValueError(f"target must be at most n = {n}, not {target}")
    if n * t_end > LARGEST_DRAW:  # The sums of the surplus would overflow.
        raise ValueError(f"t_end must be at most {LARGEST_DRAW // n:,} at n = {n}, not {t_end}")
    fields = {
        "n": n,
        "slowed_from": slowed_from(n, model.threshold),
        "free": LARGEST_DRAW // n,
        "slow": int(Fraction(model.epsilon) * LARGEST_DRAW / n),
        "start": n - right_share(n, chi0),
        "target": NO_TARGET if target is None else target,
        "t_burn": t_burn,
        "t_end": t_end,
        "samples": samples,
        "key": key_from(seed),
        "realization": 0,
    }
    return tuple(fields[name] for name in JOB.names or ())


def sample_steps(t_end: Any, samples: Any, k: Any) -> Any:
    """Return the step of sample k, which is ⌊t_end · k / (samples − 1)⌋. It is computed so that nothing overflows."""
    return t_end // (samples - 1) * k + t_end % (samples - 1) * k // (samples - 1)


def result_rows(jobs: np.ndarray, accumulators: np.ndarray, n_left: np.ndarray, with_target: bool) -> np.ndarray:
    """Return the observables and the samples of finished walks, with one row for each."""
    steps = jobs["t_end"] - jobs["t_burn"]
    columns = {
        "chi": accumulators["absolute_sum"] / (steps * jobs["n"]),
        "imbalance": accumulators["signed_sum"] / (steps * jobs["n"]),
        "crossing_rate": accumulators["moves"] / steps,
        "reversal_rate": (steps - accumulators["moves"]) / steps,
    }
    if with_target:
        columns["passage_time"] = np.where(accumulators["passage"] == NOT_REACHED, np.nan, accumulators["passage"])
    return rows_of(columns, n_left)
