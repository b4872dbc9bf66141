"""The benchmark's unit of speed: a plain loop that bounces one particle at a time through the reference urn.

It has no gate, no ordering and no measuring, so an engine that computes each bounce cannot be faster.
"""

import math

import numpy as np

from ..._base.jit import compiled
from .timers import one_core_clock

HALF_WIDTH = 0.25
MOST_BOUNCES = 10**8


@compiled
def _excursions(heights: np.ndarray, sines: np.ndarray) -> float:
    """Fly through the unit circle from its mouth on the right, once from each height y with each vy.

    Points and directions are complex numbers. The sum of all times in the urn and all exit heights is returned, only
    so that the compiler cannot drop the work.
    """
    mouth = math.sqrt(1 - HALF_WIDTH**2)
    total = 0.0
    for k in range(heights.size):
        position = complex(mouth, heights[k])
        velocity = complex(-math.sqrt(1 - sines[k] ** 2), sines[k])
        product = position.conjugate() * velocity
        along, angular_momentum = product.real, product.imag
        half_chord = math.sqrt(1 - angular_momentum**2)
        rotation = -(complex(half_chord, -angular_momentum) ** 2)  # This takes each hit to the next.
        hit = position + velocity * (half_chord - along)
        bounces = 0
        while hit.real <= mouth and bounces < MOST_BOUNCES:
            hit *= rotation
            bounces += 1
        # The last hit lies behind the mouth, so the particle has left a little earlier.
        velocity = hit * complex(half_chord, angular_momentum)
        overshoot = (hit.real - mouth) / velocity.real
        total += (2 * bounces + 1) * half_chord - along - overshoot + hit.imag - overshoot * velocity.imag
    return total


def seconds_per_visit(visits: int = 10**6) -> float:
    """Time the plain loop, and return its seconds for one way from the mouth back to the mouth."""
    heights, sines = np.random.default_rng(0).uniform(-1, 1, (2, visits)) * [[HALF_WIDTH], [1]]
    _excursions(heights[:1], sines[:1])  # This compiles it.
    start = one_core_clock()
    _excursions(heights, sines)
    return (one_core_clock() - start) / visits
