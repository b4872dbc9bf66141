"""From what an engine has accumulated for its finished jobs to their rows and their recording."""

import numpy as np

from ..._base.engine import Recording
from ..observables import Sums
from .setup import Setup


def evaluate(setup: Setup, sums: Sums, contents: np.ndarray) -> tuple[np.ndarray, Recording]:
    """Return the rows, and the variables over urns or channels.

    `contents` runs over (job, sample, urn). Of two urns it needs only the left.
    """
    rows = np.empty(sums.jobs.size, setup.row_type(contents.shape[1]))
    recording: Recording = {}
    # An urn that stays empty has no temperature, and a window of events can take no time. Both give NaN.
    with np.errstate(invalid="ignore", divide="ignore"):
        for observable in setup.observables:
            if observable.dimension:
                recording[observable.name] = observable.value(sums).T
            else:
                rows[observable.name] = observable.value(sums)
    if setup.variant.is_network:
        recording["content"] = contents
    else:
        rows["n_left"] = contents[:, :, 0]
    return rows, recording
