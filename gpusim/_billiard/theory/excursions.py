"""What an urn does to the angles: where, how steeply and after what time an entering particle leaves it."""

import functools
import math

import numpy as np

from ..._base.jit import compiled
from ..._leak.angles import CLASSES, EDGES
from ..model import RoundTable, mouth_distance, urn_area

FLIGHTS = 1600 * CLASSES  # from each mouth
NARROWEST = 0.02  # w/r. Narrower mouths change θ by much less than a class, and are measured at this width.
MOST_CHORDS = 100_000


@compiled
def _bounces(ends: np.ndarray, rotations: np.ndarray, own: float, other: float) -> np.ndarray:
    """How often each bounces before a chord ends on either arc, or -1. All is in turns, and the arcs are halves."""
    found = np.full(ends.size, -1)
    for i, end in enumerate(ends):
        for bounces in range(MOST_CHORDS):
            if not other <= abs(end - 0.5) <= 0.5 - own:
                found[i] = bounces
                break
            end += rotations[i] - (end + rotations[i] >= 1)
    return found


def _flights(width: float, other_width: float) -> tuple[np.ndarray, np.ndarray]:
    """From a mouth of a unit urn, at x = c: the flux over (class in, mouth out, class out), and the mean times."""
    k, c = np.arange(FLIGHTS) + 0.5, mouth_distance(1, width)
    theta, y = k * EDGES[-1] / FLIGHTS, width * (k * (math.sqrt(5) - 1) / 2 % 1 - 0.5)
    momentum = c * np.sin(theta) + y * np.cos(theta)
    # A chord with the heading ψ ends at the angle ψ − asin L, and a bounce turns both by π − 2 asin L.
    rotation, end = math.pi - 2 * np.arcsin(momentum), math.pi - theta - np.arcsin(momentum)
    arcs = (math.asin(each / 2) / math.tau for each in (width, other_width))
    bounces = _bounces(end / math.tau % 1, rotation / math.tau, *arcs)
    heading = math.pi - theta + bounces * rotation
    across = np.cos(end + bounces * rotation) < 0
    last = (np.where(across, -mouth_distance(1, other_width), c) - momentum * np.sin(heading)) / np.cos(heading)
    time = 2 * bounces * np.sqrt(1 - momentum**2) + last + c * np.cos(theta) - y * np.sin(theta)

    weight, flux = width * np.cos(theta) * (bounces >= 0) * EDGES[-1] / FLIGHTS, np.zeros((CLASSES, 2, CLASSES))
    entering, leaving = (np.searchsorted(EDGES[1:-1], angle) for angle in (theta, np.arcsin(abs(np.sin(heading)))))
    np.add.at(flux, (entering, across.astype(int), leaving), weight)
    return flux, np.bincount(entering, weight * time) / np.bincount(entering, weight)


@functools.lru_cache(maxsize=256)
def _urn(width: float, second_width: float) -> tuple[np.ndarray, np.ndarray]:
    flux, times = _flights(width, second_width)
    if not second_width:
        return flux[:, 0] + flux[:, 0].T, times
    second, second_times = _flights(second_width, width)
    across = second[:, 1].T if second_width < width else flux[:, 1]  # the narrower mouth's flights see more of these
    joint = np.block([[flux[:, 0], across], [across.T, second[:, 0]]])
    return joint + joint.T, np.r_[times, second_times]  # each flight can be flown backwards


def urn_map(model: RoundTable) -> tuple[np.ndarray, np.ndarray]:
    """The equilibrium flux between each two classes, and each one's mean time. A second mouth's classes come last."""
    widths = np.array([max(model.width, 1e-6 * model._second[0]), model._second[0]])  # a narrower gate moves nothing
    flux, times = _urn(*(widths / min(model.radius, widths.max() / NARROWEST)).tolist())
    flux = flux / flux.sum()
    # The long flights are rare, but Kac's lemma gives the mean of all exactly.
    return flux, times / (flux.sum(axis=0) @ times) * math.pi * urn_area(model) / widths.sum()
