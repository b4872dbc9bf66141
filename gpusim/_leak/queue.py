"""The gate's real queue: Poisson arrivals, each needing ℓ/(2 cos θ) with sin θ uniform, all dropped when an
arrival finds T inbound. Time is in units of the mean transit time, so the arrival rate is the load.

The queue has no closed form. It is run over one fixed stream of arrivals at some thirty loads, and interpolated,
so the same question always gets the same answer.
"""

import functools
import math
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import gammainccinv

from .._base.jit import compiled
from .._base.philox import philox
from .poisson import log_q

ARRIVALS = 2**19
LARGEST = 1024  # the stream is too short for larger thresholds, which are scaled from this one
QUICKEST = 2 / math.pi  # of the transits
FEWEST_PASSES = 50  # that count as a measurement


def draws(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Arrival times at rate 1, and a uniform number for each."""
    zero = np.uint64(0)
    words = philox(np.arange(count // 2, dtype=np.uint64), zero, zero, zero, zero, zero)
    gap, chance = (np.reshape(words, (2, -1)) + 0.5) / 2**32
    arrival = np.cumsum(-np.log(gap))
    return arrival * count / arrival[-1], chance


@functools.cache
def _stream() -> tuple[np.ndarray, np.ndarray]:
    """Arrival times, and transit times."""
    arrival, sine = draws(ARRIVALS)
    return arrival, QUICKEST / np.sqrt(1 - sine * sine)


@compiled
def _run_queue(arrival: np.ndarray, transit: np.ndarray, threshold: int, load: float) -> tuple[int, float, float]:
    """The number dropped, the time they spent inbound, and the time they would have needed."""
    crossing, who = np.empty(threshold + 1), np.empty(threshold + 1, np.int64)
    size, dropped, spent, needed = 0, 0, 0.0, 0.0
    for i in range(arrival.size):
        crossing[size], who[size] = arrival[i] + load * transit[i], i
        size += 1
        if size > threshold:  # only now does it matter who has crossed meanwhile
            size = 0
            for k in range(threshold + 1):
                crossing[size], who[size] = crossing[k], who[k]
                size += crossing[k] > arrival[i]
        if size > threshold:
            for j in who:
                spent, needed = spent + (arrival[i] - arrival[j]) / load, needed + transit[j]
            size, dropped = 0, dropped + size
    return dropped, spent, needed


@functools.lru_cache(maxsize=512)
def _table(threshold: int) -> PchipInterpolator:
    """By load: log(passing share / its upper bound), and the mean time inbound of all and of the dropped."""
    root, top = math.sqrt(threshold), gammainccinv(threshold, 1e-3) / QUICKEST
    near = (root + np.arange(-5, 2.1, 0.4) / 2).clip(0) ** 2  # in steps of the count's scatter
    arrival, transit = _stream()
    loads, values = [0.0], [(0.0, 1.0, 0.0)]
    for load in np.concatenate([near[near > 0.01], np.linspace(near[-1], top, 12)[1:]]):
        dropped, spent, needed = _run_queue(arrival, transit, threshold, load)
        if ARRIVALS - dropped < max(FEWEST_PASSES, 2 * threshold):  # the last few neither pass nor drop
            break
        # Nobody passes who meets T arrivals within the quickest transit: that is the bound.
        excess = math.log(1 - dropped / ARRIVALS) - float(log_q(threshold, QUICKEST * load))
        loads.append(load)
        values.append((excess, 1 - (needed - spent) / transit.sum(), spent / ARRIVALS))
    return PchipInterpolator(loads, values)


class QueueGate:
    def __init__(self, threshold: int) -> None:
        self.threshold, self.tabled = threshold, min(threshold, LARGEST)
        # Loads are mapped so that bounce-backs begin, and passing ends, at the same places.
        self.marks = [np.array([0, t - 3 * math.sqrt(t), t / QUICKEST, t * 1e100]) for t in (float(threshold), LARGEST)]

    def _look_up(self, load: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The load in the table's terms, its values, and by what factor the load exceeds the table's last."""
        table = _table(self.tabled)
        load = np.interp(load, self.marks[0], self.marks[1]) if self.threshold > LARGEST else np.asarray(load, float)
        return load, np.moveaxis(table(np.minimum(load, table.x[-1])), -1, 0), np.maximum(load / table.x[-1], 1)

    def log_passing(self, load: Any) -> np.ndarray:
        if self.threshold == 0:
            return log_q(0, load)
        load, values, _ = self._look_up(load)
        return np.minimum(values[0] + log_q(self.tabled, QUICKEST * load), 0)

    def held(self, load: Any) -> tuple[np.ndarray, np.ndarray]:
        """The mean number inbound, and the number of those that will be turned back."""
        if self.threshold == 0:
            return np.zeros(np.shape(load)), np.zeros(np.shape(load))
        _, values, beyond = self._look_up(load)
        return load * values[1] / beyond, load * values[2] / beyond  # a saturated gate holds T/2 at any load

    def peak(self) -> float:
        """The load at which the leak current is largest."""
        loads = np.linspace(0.3, 1.2, 9001) * self.threshold
        return float(loads[np.argmax(np.log(loads) + self.log_passing(loads))])
