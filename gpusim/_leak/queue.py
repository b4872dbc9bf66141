"""The gate's real queue.

Entries are a Poisson stream. Each needs the time ℓ/(2 cos θ) to pass, with sin θ uniform, and all are reversed when an
entry finds T others inbound. Time is in units of the mean transit time, so the rate of entries is the load.

The queue has no closed form. It is run over one fixed stream of entries at some thirty loads, and interpolated between
them, so the same question always gets the same answer.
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

ENTRIES = 2**19  # The stream has this many entries.
LARGEST_THRESHOLD = 1024  # The stream is too short for larger thresholds, whose leak is scaled from this one's.
QUICKEST_TRANSIT = 2 / math.pi
FEWEST_PASSES = 50  # A load at which fewer entries pass is not used.


def draws(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the times of a fixed Poisson stream of entries at the rate 1, and a uniform number for each entry."""
    zero = np.uint64(0)
    words = philox(np.arange(count // 2, dtype=np.uint64), zero, zero, zero, zero, zero)
    for_gaps, uniform = (np.reshape(words, (2, -1)) + 0.5) / 2**32
    entry_times = np.cumsum(-np.log(for_gaps))
    return entry_times * count / entry_times[-1], uniform


@functools.cache
def _stream() -> tuple[np.ndarray, np.ndarray]:
    """Return the stream's entry times and transit times."""
    entry_times, sines = draws(ENTRIES)
    return entry_times, QUICKEST_TRANSIT / np.sqrt(1 - sines * sines)


@compiled
def _run_queue(
    entry_times: np.ndarray, transit_times: np.ndarray, threshold: int, load: float
) -> tuple[int, float, float]:
    """Return the number of entries that are reversed, the time that they spent inbound, and their transit times' sum.

    Entries come at the rate 1, so the load is raised by stretching the transit times.
    """
    # These list the entries that may still be inbound, with the time at which each would cross.
    entries = np.empty(threshold + 1, np.int64)
    crossing_times = np.empty(threshold + 1)
    listed = 0
    reversed_count = 0
    time_spent = 0.0
    time_needed = 0.0
    for entry in range(entry_times.size):
        now = entry_times[entry]
        entries[listed] = entry
        crossing_times[listed] = now + load * transit_times[entry]
        listed += 1
        if listed > threshold:  # Only when the list is full does it matter which entries have crossed meanwhile.
            listed = 0
            for k in range(threshold + 1):
                entries[listed] = entries[k]
                crossing_times[listed] = crossing_times[k]
                if crossing_times[k] > now:
                    listed += 1
        if listed > threshold:
            for inbound in entries:
                time_spent += (now - entry_times[inbound]) / load
                time_needed += transit_times[inbound]
            reversed_count += listed
            listed = 0
    return reversed_count, time_spent, time_needed


@functools.lru_cache(maxsize=512)
def _interpolant(threshold: int) -> PchipInterpolator:
    """Return a function of the load with three values.

    They are the log of the passing share over its upper bound, the mean time that an entry is inbound, and the part of
    that mean which comes from entries that are reversed.
    """
    # Near T, the loads are spaced by a fixed share of the scatter of the number inbound.
    near = (math.sqrt(threshold) + np.arange(-5, 2.1, 0.4) / 2).clip(0) ** 2
    far = np.linspace(near[-1], gammainccinv(threshold, 1e-3) / QUICKEST_TRANSIT, 12)[1:]
    entry_times, transit_times = _stream()
    loads = [0.0]
    values = [(0.0, 1.0, 0.0)]
    for load in np.concatenate([near[near > 0.01], far]):
        reversed_count, time_spent, time_needed = _run_queue(entry_times, transit_times, threshold, load)
        # The stream's last few entries neither pass nor are reversed, and must not be taken for a measurement.
        if ENTRIES - reversed_count < max(FEWEST_PASSES, 2 * threshold):
            break
        # The upper bound is that no entry passes which is followed by T others within the quickest transit.
        log_ratio = math.log(1 - reversed_count / ENTRIES) - float(log_q(threshold, QUICKEST_TRANSIT * load))
        loads.append(load)
        values.append((log_ratio, 1 - (time_needed - time_spent) / transit_times.sum(), time_spent / ENTRIES))
    return PchipInterpolator(loads, values)


def scaled_load(threshold: int, load: Any, closing_load: float) -> np.ndarray:
    """Return the load at which a gate with the largest measured threshold acts as this one does.

    The map keeps the load at which reversals begin, and the one at which passing ends, which is `closing_load` × T.
    """
    if threshold <= LARGEST_THRESHOLD:
        return np.asarray(load, float)
    own, measured = (
        [0, each - 3 * math.sqrt(each), each * closing_load, each * 1e100]
        for each in (float(threshold), LARGEST_THRESHOLD)
    )
    return np.interp(load, own, measured)


class QueueGate:
    """The gate's real queue, as a `balance.Gate`."""

    def __init__(self, threshold: int) -> None:
        self.threshold = threshold
        self.measured_threshold = min(threshold, LARGEST_THRESHOLD)

    def _interpolated(self, load: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the scaled load, the three values of `_interpolant`, and the load's factor over the last measured."""
        interpolant = _interpolant(self.measured_threshold)
        last = interpolant.x[-1]
        load = scaled_load(self.threshold, load, 1 / QUICKEST_TRANSIT)
        return load, np.moveaxis(interpolant(np.minimum(load, last)), -1, 0), np.maximum(load / last, 1)

    def log_passing(self, load: Any) -> np.ndarray:
        if self.threshold == 0:
            return log_q(0, load)
        load, values, _ = self._interpolated(load)
        return np.minimum(values[0] + log_q(self.measured_threshold, QUICKEST_TRANSIT * load), 0)

    def held(self, load: Any) -> tuple[np.ndarray, np.ndarray]:
        if self.threshold == 0:
            return np.zeros(np.shape(load)), np.zeros(np.shape(load))
        # A saturated gate holds T/2 at any load, so beyond the last measured load the numbers stay as they are.
        _, values, beyond = self._interpolated(load)
        return load * values[1] / beyond, load * values[2] / beyond

    def peak(self) -> float:
        loads = np.linspace(0.3, 1.2, 9001) * self.threshold
        return float(loads[np.argmax(np.log(loads) + self.log_passing(loads))])
