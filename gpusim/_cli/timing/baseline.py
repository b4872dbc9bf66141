"""The unit of speed: a plain loop that bounces one particle at a time through the reference urn.

It has no gate, no ordering and no measuring, so an engine that visits each bounce cannot be faster.
"""

import math
import time

import numpy as np

from ..._base.jit import compiled

HALF_WIDTH = 0.25


@compiled
def _excursions(heights: np.ndarray, sines: np.ndarray) -> float:
    """Enter at each height with each vy, and return the sum of the times in the urn and of the exit heights."""
    mouth, total = math.sqrt(1 - HALF_WIDTH**2), 0.0
    for k in range(heights.size):
        position, velocity = complex(mouth, heights[k]), complex(-math.sqrt(1 - sines[k] ** 2), sines[k])
        along_and_spin = position.conjugate() * velocity
        half = math.sqrt(1 - along_and_spin.imag**2)
        turn = -(complex(half, -along_and_spin.imag) ** 2)  # takes one hit to the next
        hit, bounces = position + velocity * (half - along_and_spin.real), 0
        while hit.real <= mouth and bounces < 10**8:
            hit, bounces = hit * turn, bounces + 1
        velocity = hit * complex(half, along_and_spin.imag)
        beyond = (hit.real - mouth) / velocity.real
        total += (2 * bounces + 1) * half - along_and_spin.real - beyond + hit.imag - beyond * velocity.imag
    return total


def seconds_per_visit(visits: int = 10**6) -> float:
    heights, sines = np.random.default_rng(0).uniform(-1, 1, (2, visits)) * [[HALF_WIDTH], [1]]
    _excursions(heights[:1], sines[:1])
    start = time.perf_counter()
    _excursions(heights, sines)
    return (time.perf_counter() - start) / visits
