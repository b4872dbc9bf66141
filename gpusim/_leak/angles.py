"""The gate's queue when entries come with any mix of angles. Time is in units of the quickest transit, ℓ/2.

The angles |θ| are divided into classes, and a *mix* gives each class's share of the entries. An entry passes if the
number of others inbound stays below T for its whole transit. So its chance follows from the *gaps*, the intervals in
which that holds.

The gaps are measured on one fixed stream of entries, at some twenty loads and for three mixes. These weight the
equilibrium's mix by exp(tilt · sin²θ). Any other mix is given the tilt that fills an empty gate equally fast.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import gammainccinv

from .._base.jit import compiled
from .poisson import log_q
from .queue import FEWEST_PASSES, LARGEST_THRESHOLD, draws, scaled_load

CLASSES = 40
EDGES = np.linspace(0, math.pi / 2, CLASSES + 1)  # The classes lie between these values of |θ|.
UNIFORM = np.diff(np.sin(EDGES))  # This is the mix of equilibrium, in which sin θ is uniform.
TRANSITS = np.diff(EDGES) / UNIFORM  # This is each class's mean transit time, the mean of 1/cos θ.
FIRST_SLOW_CLASS = 17  # From this class on, the transit time is well above the quickest.

TILTS = np.array([-2.5, 0.0, 1.5])
_FINE_TILTS = np.linspace(TILTS[0], TILTS[-1], 31)
_LAGRANGE = np.linalg.inv(np.vander(TILTS))  # This turns a tilt's powers into weights for the three measured tilts.

ENTRIES = 2**18  # The stream has this many entries.
QUANTILES = 4096  # A mix is represented by this many equally likely transit times.
# Crossing times are rounded to a mesh with this many points to the mean time between entries, which spares a search.
MESH = 4


class Passage(NamedTuple):
    """What a gate does to its entries."""

    log_share: np.ndarray  # The log of the share that would pass, of entries with the equilibrium's mix.
    fano: np.ndarray  # The variance of the number that pass in a long time, over its mean.
    shares: np.ndarray  # Each class's passing share, over that of the equilibrium's mix.
    inbound: np.ndarray  # Each class's mean time inbound.


def tilted(tilt: np.ndarray) -> np.ndarray:
    """Return the mix that has each of these tilts."""
    weights = UNIFORM * np.exp(np.multiply.outer(tilt, np.sin(EDGES[1:] - EDGES[1] / 2) ** 2))
    return weights / weights.sum(axis=-1, keepdims=True)


@functools.cache
def _stream() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the entry times at the rate 1, the quantile of each angle, and the next entry from each mesh point."""
    entry_times, uniform = draws(ENTRIES)
    next_entries = np.searchsorted(entry_times, np.arange(MESH * ENTRIES) / MESH).astype(np.int32)
    return entry_times, (uniform * QUANTILES).astype(np.int16), next_entries


@compiled
def _run_queue(
    entry_times: np.ndarray, quantiles: np.ndarray, next_entries: np.ndarray, transits: np.ndarray, threshold: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the lengths of the gaps, and the indices of the entries that set off a reversal."""
    gaps = np.empty(entry_times.size + 1)
    reversals = np.empty(entry_times.size, np.int64)
    gap_count = 0
    reversal_count = 0
    last_reversal = 0
    inbound = 0
    gap_start = 0.0

    # A circular buffer has a slot for each coming entry. The slot holds the number of particles that cross just before
    # that entry, and the time of the first of those crossings. Its size is a power of two beyond the longest transit.
    mask = (2 << int(np.log2(2 * transits[-1] + 200))) - 1
    crossings = np.zeros(mask + 1, np.int32)
    first_crossing = np.full(mask + 1, np.inf)
    slot_of = np.zeros(entry_times.size, np.int32)  # This is the slot in which each entry's crossing is counted.

    for entry, now in enumerate(entry_times):
        slot = entry & mask
        if inbound == threshold:
            gap_start = first_crossing[slot]
        inbound += 1 - crossings[slot]
        crossings[slot] = 0
        first_crossing[slot] = np.inf

        if inbound > threshold:  # All are reversed, so the crossings that were still to come are cancelled.
            for earlier in range(last_reversal, entry):
                crossings[slot_of[earlier]] = 0
                first_crossing[slot_of[earlier]] = np.inf
            reversals[reversal_count] = entry
            reversal_count += 1
            last_reversal = entry
            inbound = 0
            gap_start = now
            continue

        if inbound == threshold:
            gaps[gap_count] = now - gap_start
            gap_count += 1
        mesh_point = int(MESH * (now + transits[quantiles[entry]]) + 0.5)
        if mesh_point < next_entries.size:
            slot = max(next_entries[mesh_point], entry + 1) & mask
            slot_of[entry] = slot
            crossings[slot] += 1
            first_crossing[slot] = min(first_crossing[slot], max(mesh_point / MESH, now))

    gaps[gap_count] = entry_times[-1] - gap_start if inbound < threshold else 0.0
    return gaps[: gap_count + 1], reversals[:reversal_count]


def _fano(threshold: int, reversals: np.ndarray) -> float:
    """Return the Fano factor of the crossings.

    A reversal empties the gate, so the stretches between reversals are independent. Where there are few of them, the
    estimate is drawn towards Poisson's 1.
    """
    passed = np.diff(reversals) - threshold - 1
    lasted = np.diff(_stream()[0][reversals])
    if not passed.any():
        return 1.0
    measured = np.sum((passed - lasted * passed.sum() / lasted.sum()) ** 2) / passed.sum()
    return (passed.size * measured + 20) / (passed.size + 20)


def run_gate(threshold: int, rate: float, mix: np.ndarray) -> Passage:
    """Measure what a gate does to entries that come at this rate and with this mix."""
    transits = TRANSITS[np.searchsorted(np.cumsum(mix), (np.arange(QUANTILES) + 0.5) / QUANTILES)]
    gaps, reversals = _run_queue(*_stream(), rate * transits, threshold)
    duration = ENTRIES / rate

    # For each class, take the number of gaps that are longer than its transit τ, their sum and their squares' sum.
    long_gaps = np.sort(gaps[gaps > rate * TRANSITS[0]])[::-1] / rate
    count = np.searchsorted(-long_gaps, -TRANSITS)
    total = np.r_[0, np.cumsum(long_gaps)][count]
    squares = np.r_[0, np.cumsum(long_gaps**2)][count]
    # An entry passes if it comes at least τ before the end of a gap g, which leaves it a time g − τ of each long gap.
    passing = (total - count * TRANSITS) / duration
    # It is inbound until it passes or the gap ends. Over a gap that adds up to g²/2 if g < τ, or else to τ(g − τ/2).
    in_short_gaps = (np.sum(gaps**2) / rate**2 - squares) / 2
    inbound = (in_short_gaps + TRANSITS * (total - count * TRANSITS / 2)) / duration
    share = max(UNIFORM @ passing, 1e-300)
    return Passage(np.log(share), np.array(_fano(threshold, reversals)), passing / share, inbound)


def _interpolant(threshold: int, mix: np.ndarray) -> PchipInterpolator:
    """Return the fields of a `Passage` in one row, as a function of the load.

    The share is taken over its upper bound, which is that no entry passes if T others follow within the quickest
    transit.
    """
    mean_transit = mix @ TRANSITS
    # Near T, the loads are spaced by a fixed share of the scatter of the number inbound.
    near = (math.sqrt(threshold) + np.arange(-4, 2.1, 0.6) / 2).clip(0) ** 2
    far = np.linspace(near[-1], max(gammainccinv(threshold, 1e-3) * mean_transit, 1.2 * near[-1]), 10)[1:]
    loads = [0.0]
    values = [np.r_[0, 1, np.ones(CLASSES), TRANSITS]]
    for load in np.r_[near[near > 0.01], far]:
        found = run_gate(threshold, load / mean_transit, mix)
        if np.exp(found.log_share) * ENTRIES < max(FEWEST_PASSES, 2 * threshold):
            break
        loads.append(load)
        values.append(np.hstack([found.log_share - log_q(threshold, load / mean_transit), *found[1:]]))
    return PchipInterpolator(loads, values)


@functools.lru_cache(maxsize=512)
def _interpolants(threshold: int) -> list[PchipInterpolator]:
    return [_interpolant(threshold, mix) for mix in tilted(TILTS)]


def _matching_tilt(threshold: int, rate: np.ndarray, mix: np.ndarray) -> np.ndarray:
    """Return the tilt that fills an empty gate as fast as this mix does.

    The mean numbers inbound are matched at the time when they come within their scatter of T, if they ever do. Each of
    the two sums of clipped ratios below inverts a rising function by linear interpolation, for whole arrays at once.
    """
    times = TRANSITS[FIRST_SLOW_CLASS:]
    inbound = rate[..., None] * (mix @ np.minimum.outer(TRANSITS, times))
    missing = max(threshold - math.sqrt(threshold), threshold / 2) - inbound[..., :-1]
    filling_time = times[0] + (missing / np.diff(inbound).clip(1e-200)).clip(0, 1) @ np.diff(times)

    time_inbound = np.minimum(TRANSITS, filling_time[..., None])
    own_mean = np.sum(mix * time_inbound, axis=-1, keepdims=True)
    tilted_means = time_inbound @ tilted(_FINE_TILTS).T
    return TILTS[0] + ((own_mean - tilted_means[..., :-1]) / np.diff(tilted_means)).clip(0, 1) @ np.diff(_FINE_TILTS)


def gate(threshold: int, rate: np.ndarray, mix: np.ndarray) -> Passage:
    """Return what `run_gate` measures, by interpolation and for arrays of rates and mixes."""
    if threshold == 0:
        return Passage(log_q(0, rate), np.ones_like(rate), np.ones_like(mix), np.zeros_like(mix))
    tilt = _matching_tilt(threshold, rate, mix)
    weights = tilt[..., None] ** np.arange(len(TILTS))[::-1] @ _LAGRANGE
    mean_transit = tilted(tilt) @ TRANSITS
    load = scaled_load(threshold, rate * mean_transit, math.pi / 2)
    measured_threshold = min(threshold, LARGEST_THRESHOLD)

    values = np.zeros(1)
    for k, interpolant in enumerate(_interpolants(measured_threshold)):
        last = interpolant.x[-1]
        found = interpolant(np.minimum(load, last))
        # A saturated gate holds T/2 at any load, so the times inbound fall as the load rises further.
        found[..., -CLASSES:] /= np.maximum(load / last, 1)[..., None]
        values = values + weights[..., k, None] * found
    log_share = np.minimum(values[..., 0] + log_q(measured_threshold, load / mean_transit), 0)
    shares, inbound = np.split(values[..., 2:].clip(0), 2, axis=-1)
    return Passage(log_share, values[..., 1].clip(0), shares, inbound)
