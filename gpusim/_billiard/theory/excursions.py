"""What a round urn does to the angles: by which mouth, how steeply and after what time a particle leaves it again."""

import functools
import math

import numpy as np

from ..._base.jit import compiled
from ..._leak.angles import CLASSES, EDGES
from ..model import RoundTable, mouth_distance, urn_area

FLIGHTS = 1600 * CLASSES  # This many flights are followed from each mouth.
NARROWEST = 0.02  # A mouth with a smaller w/r changes θ by much less than a class, and is measured at this width.
MOST_CHORDS = 100_000
GOLDEN = (math.sqrt(5) - 1) / 2


@compiled
def _bounces(ends: np.ndarray, rotations: np.ndarray, own_arc: float, other_arc: float) -> np.ndarray:
    """Return how often each particle bounces before a chord ends in a mouth, or −1 if that takes too long.

    All angles are in turns. `ends` are where the first chords end. The mouth of entry reaches `own_arc` to each side
    of 0, and the other mouth `other_arc` to each side of 1/2.
    """
    found = np.full(ends.size, -1)
    for particle, end in enumerate(ends):
        for bounces in range(MOST_CHORDS):
            if not other_arc <= abs(end - 0.5) <= 0.5 - own_arc:
                found[particle] = bounces
                break
            rotation = rotations[particle]
            end += rotation - 1 if end + rotation >= 1 else rotation
    return found


def _flights(width: float, other_width: float) -> tuple[np.ndarray, np.ndarray]:
    """Follow flights from the mouth at +x of an urn of radius 1, evenly spread over their angle and their y.

    Return the flux over (class of entry, mouth of exit, class of exit), and each class's mean time in the urn.
    """
    k = np.arange(FLIGHTS) + 0.5
    theta = k * EDGES[-1] / FLIGHTS
    y = width * (k * GOLDEN % 1 - 0.5)
    mouth = mouth_distance(1, width)
    angular_momentum = mouth * np.sin(theta) + y * np.cos(theta)

    # A chord with the heading ψ ends at the angle ψ − asin L, and a bounce turns both by π − 2 asin L.
    rotation = math.pi - 2 * np.arcsin(angular_momentum)
    first_end = math.pi - theta - np.arcsin(angular_momentum)
    own_arc = math.asin(width / 2) / math.tau
    other_arc = math.asin(other_width / 2) / math.tau
    bounces = _bounces(first_end / math.tau % 1, rotation / math.tau, own_arc, other_arc)
    heading = math.pi - theta + bounces * rotation
    by_other_mouth = np.cos(first_end + bounces * rotation) < 0

    # The path runs to the middle of the first chord, then over whole chords, and from the last one's middle out.
    exit_x = np.where(by_other_mouth, -mouth_distance(1, other_width), mouth)
    way_out = (exit_x - angular_momentum * np.sin(heading)) / np.cos(heading)
    time = 2 * bounces * np.sqrt(1 - angular_momentum**2) + way_out + mouth * np.cos(theta) - y * np.sin(theta)

    weight = np.where(bounces >= 0, width * np.cos(theta) * EDGES[-1] / FLIGHTS, 0)
    entering = np.searchsorted(EDGES[1:-1], theta)
    leaving = np.searchsorted(EDGES[1:-1], np.arcsin(abs(np.sin(heading))))
    flux = np.zeros((CLASSES, 2, CLASSES))
    np.add.at(flux, (entering, by_other_mouth.astype(int), leaving), weight)
    return flux, np.bincount(entering, weight * time) / np.bincount(entering, weight)


@functools.lru_cache(maxsize=256)
def _urn(width: float, second_width: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the flux and the times of `urn_map` for an urn of radius 1, before they are normalized.

    Each flight can also be flown backwards, so the flux is added to its transpose.
    """
    flux, times = _flights(width, second_width)
    if not second_width:
        return flux[:, 0] + flux[:, 0].T, times
    second_flux, second_times = _flights(second_width, width)
    # More of the narrower mouth's flights go from one mouth to the other, so they measure that flux better.
    across = second_flux[:, 1].T if second_width < width else flux[:, 1]
    joint = np.block([[flux[:, 0], across], [across.T, second_flux[:, 0]]])
    return joint + joint.T, np.r_[times, second_times]


def urn_map(model: RoundTable) -> tuple[np.ndarray, np.ndarray]:
    """Return the equilibrium's flux between each two classes of angles, and each class's mean time in the urn.

    The classes of the gate's mouth come first, and then those of the second channel's, if it is open.
    """
    second_width = model._second[0]
    # A gate that is a million times narrower than the second channel moves nothing, however much narrower it is.
    widths = np.array([max(model.width, 1e-6 * second_width), second_width])
    flux, times = _urn(*(widths / min(model.radius, widths.max() / NARROWEST)).tolist())
    flux = flux / flux.sum()
    # Long flights are rare and badly sampled, but Kac's lemma gives the mean time of all flights exactly.
    return flux, times / (flux.sum(axis=0) @ times) * math.pi * urn_area(model) / widths.sum()
