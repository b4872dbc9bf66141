"""Compare times, and convert them to ticks, in which time averages are summed, and to the numbers of samples."""

from typing import Any

import numpy as np

from ..._base.jit import inlined


@inlined
def tick(job: Any, time: float) -> np.int64:
    """Return the number of whole ticks from t_burn to `time`, or 0 for an earlier time."""
    return np.int64(later(time - job.t_burn, 0.0) * job.tick_rate)


@inlined
def sample_after(job: Any, time: float) -> Any:
    """Return the number of the first sample after `time`, which is the one that an event at that time is added to."""
    return min(np.int64(time * job.sample_rate) + 1, job.samples - 1)


@inlined
def later(a: float, b: float) -> float:
    """Return the later of two times in one instruction. The built-in `max` takes more, since it looks for NaN."""
    return a if a > b else b


@inlined
def earlier(a: float, b: float) -> float:
    """Return the earlier of two times in one instruction."""
    return a if a < b else b
