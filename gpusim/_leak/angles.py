"""The gate's queue when entries come with any mix of angles. Time is in units of the quickest transit, ℓ/2.

An entry passes if the others stay below T for its whole transit, so its chance follows from the *gaps* in which they
do. Those are measured on one fixed stream of arrivals, at some twenty loads and for three mixes, whose weight of
sin θ is exp(tilt · sin²θ). Any other mix is given the tilt that fills an empty gate equally fast.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import gammainccinv

from .._base.jit import compiled
from .poisson import log_q
from .queue import FEWEST_PASSES, LARGEST, draws

CLASSES = 40
EDGES = np.linspace(0, math.pi / 2, CLASSES + 1)  # of |θ|
UNIFORM = np.diff(np.sin(EDGES))  # each class's share of an equilibrium flux
TRANSITS = np.diff(EDGES) / UNIFORM  # its mean of 1/cos θ
TILTS = np.array([-2.5, 0.0, 1.5])
_FINE_TILTS = np.linspace(TILTS[0], TILTS[-1], 31)
_LAGRANGE = np.linalg.inv(np.vander(TILTS))
ARRIVALS, QUANTILES = 2**18, 4096  # in the stream; transits that a mix is drawn from
CELLS = 4  # of time, to an arrival. Crossing times are rounded to them, which spares a search.
FILLING = 17  # the first class whose transit is well above the quickest


class Passage(NamedTuple):
    """What a gate does to its entries."""

    log_share: np.ndarray  # that passes, of a uniform mix
    fano: np.ndarray  # the variance of the number that pass in a long time, over its mean
    shares: np.ndarray  # by class, against that of a uniform mix
    inbound: np.ndarray  # by class, the mean time


def tilted(tilt: np.ndarray) -> np.ndarray:
    weights = UNIFORM * np.exp(np.multiply.outer(tilt, np.sin(EDGES[1:] - EDGES[1] / 2) ** 2))
    return weights / weights.sum(axis=-1, keepdims=True)


@functools.cache
def _stream() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Arrival times at rate 1, each one's quantile, and the first arrival from each cell of time on."""
    arrival, chance = draws(ARRIVALS)
    following = np.searchsorted(arrival, np.arange(CELLS * ARRIVALS) / CELLS).astype(np.int32)
    return arrival, (chance * QUANTILES).astype(np.int16), following


@compiled
def _run_queue(
    arrival: np.ndarray, quantile: np.ndarray, following: np.ndarray, transits: np.ndarray, threshold: int
) -> tuple[np.ndarray, np.ndarray]:
    """The lengths of the intervals in which fewer than T are inbound, and the arrivals that set off a bounce-back."""
    gaps, drops = np.empty(arrival.size + 1), np.empty(arrival.size, np.int64)
    found = dropped = inbound = since = 0
    # In a ring, by the arrival that comes next: how many cross before it, and when the first of them does.
    mask = (2 << int(np.log2(2 * transits[-1] + 200))) - 1
    cells = np.zeros(arrival.size, np.int32)  # where in the ring each arrival went
    leaving, first, began = np.zeros(mask + 1, np.int32), np.full(mask + 1, np.inf), 0.0
    for i, now in enumerate(arrival):
        began = first[i & mask] if inbound == threshold else began
        inbound += 1 - leaving[i & mask]
        leaving[i & mask], first[i & mask] = 0, np.inf
        if inbound > threshold:
            for k in range(since, i):
                leaving[cells[k]], first[cells[k]] = 0, np.inf
            inbound, began, since, drops[dropped], dropped = 0, now, i, i, dropped + 1
            continue
        gaps[found], found = now - began, found + (inbound == threshold)
        cell = int(CELLS * (now + transits[quantile[i]]) + 0.5)
        if cell < following.size:
            cells[i] = j = max(following[cell], i + 1) & mask
            leaving[j], first[j] = leaving[j] + 1, min(first[j], max(cell / CELLS, now))
    gaps[found] = (arrival[-1] - began) * (inbound < threshold)
    return gaps[: found + 1], drops[:dropped]


def _fano(threshold: int, drops: np.ndarray) -> float:
    """Bounce-backs empty the gate, so the stretches between them are independent. With few, passing is Poisson's."""
    passed, lasted = np.diff(drops) - threshold - 1, np.diff(_stream()[0][drops])
    if not passed.any():
        return 1.0
    measured = np.sum((passed - lasted * passed.sum() / lasted.sum()) ** 2) / passed.sum()
    return (passed.size * measured + 20) / (passed.size + 20)


def run_gate(threshold: int, rate: float, mix: np.ndarray) -> Passage:
    transits = TRANSITS[np.searchsorted(np.cumsum(mix), (np.arange(QUANTILES) + 0.5) / QUANTILES)]
    gaps, drops = _run_queue(*_stream(), rate * transits, threshold)
    # An entry passes if it comes at least its transit τ before the end of a gap g: for a time (g − τ)₊ of each.
    long, whole = np.sort(gaps[gaps > rate * TRANSITS[0]])[::-1] / rate, ARRIVALS / rate
    count = np.searchsorted(-long, -TRANSITS)
    total, squares = (np.r_[0, np.cumsum(long**power)][count] for power in (1, 2))
    passing = (total - count * TRANSITS) / whole
    inbound = ((np.sum(gaps**2) / rate**2 - squares) / 2 + TRANSITS * (total - count * TRANSITS / 2)) / whole
    share = max(UNIFORM @ passing, 1e-300)
    return Passage(np.log(share), np.array(_fano(threshold, drops)), passing / share, inbound)


def _row(threshold: int, mix: np.ndarray) -> PchipInterpolator:
    """A `Passage` by load, with the share against its upper bound: nobody passes who meets T others."""
    root, mean = math.sqrt(threshold), mix @ TRANSITS
    near = (root + np.arange(-4, 2.1, 0.6) / 2).clip(0) ** 2  # in steps of the count's scatter
    far = np.linspace(near[-1], max(gammainccinv(threshold, 1e-3) * mean, 1.2 * near[-1]), 10)[1:]
    loads, values = [0.0], [np.r_[0, 1, np.ones(CLASSES), TRANSITS]]
    for load in np.r_[near[near > 0.01], far]:
        found = run_gate(threshold, load / mean, mix)
        if np.exp(found.log_share) * ARRIVALS < max(FEWEST_PASSES, 2 * threshold):
            break
        loads.append(load)
        values.append(np.hstack([found.log_share - log_q(threshold, load / mean), *found[1:]]))
    return PchipInterpolator(loads, values)


@functools.lru_cache(maxsize=512)
def _table(threshold: int) -> list[PchipInterpolator]:
    return [_row(threshold, mix) for mix in tilted(TILTS)]


def _tilt(threshold: int, rate: np.ndarray, mix: np.ndarray) -> np.ndarray:
    """Match the mean number inbound at the time when it comes within its scatter of T, if it ever does."""
    filled = rate[..., None] * (mix @ np.minimum.outer(TRANSITS, TRANSITS[FILLING:]))
    missing = max(threshold - math.sqrt(threshold), threshold / 2) - filled[..., :-1]
    times = TRANSITS[FILLING] + (missing / np.diff(filled).clip(1e-200)).clip(0, 1) @ np.diff(TRANSITS[FILLING:])
    cut = np.minimum(TRANSITS, times[..., None])
    own, family = np.sum(mix * cut, axis=-1, keepdims=True), cut @ tilted(_FINE_TILTS).T
    return TILTS[0] + ((own - family[..., :-1]) / np.diff(family)).clip(0, 1) @ np.diff(_FINE_TILTS)


def gate(threshold: int, rate: np.ndarray, mix: np.ndarray) -> Passage:
    """What `run_gate` gives, from the table and for arrays."""
    if threshold == 0:
        return Passage(log_q(0, rate), np.ones_like(rate), np.ones_like(mix), np.zeros_like(mix))
    tilt, tabled = _tilt(threshold, rate, mix), min(threshold, LARGEST)
    mean, weights = tilted(tilt) @ TRANSITS, tilt[..., None] ** np.arange(len(TILTS))[::-1] @ _LAGRANGE
    load, values = rate * mean, np.zeros(1)
    if threshold > LARGEST:  # loads are mapped so that bounce-backs begin at the same place
        marks = [[0, t - 3 * math.sqrt(t), t * math.pi / 2, t * 1e100] for t in (threshold, LARGEST)]
        load = np.interp(load, marks[0], marks[1])
    for k, row in enumerate(_table(tabled)):
        found = row(np.minimum(load, row.x[-1]))
        found[..., -CLASSES:] /= np.maximum(load / row.x[-1], 1)[..., None]  # a saturated gate holds T/2 at any load
        values = values + weights[..., k, None] * found
    log_share = np.minimum(values[..., 0] + log_q(tabled, load / mean), 0)
    return Passage(log_share, values[..., 1].clip(0), *np.split(values[..., 2:].clip(0), 2, axis=-1))
