"""Convert a time to ticks, in which time averages are summed, and to the number of a sample."""

from typing import Any

import numpy as np

from ..._base.jit import inlined


@inlined
def tick(job: Any, time: float) -> np.int64:
    """Return the number of whole ticks from t_burn to `time`, or 0 for an earlier time."""
    return np.int64(max(time - job.t_burn, 0.0) * job.tick_rate)


@inlined
def sample_after(job: Any, time: float) -> Any:
    """Return the number of the first sample after `time`, which is the one that an event at that time is added to."""
    return min(np.int64(time * job.sample_rate) + 1, job.samples - 1)
