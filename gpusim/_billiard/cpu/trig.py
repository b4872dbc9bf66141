"""Sine, cosine and arcsine in turns, as Chebyshev fits good to rounding, so that every machine gets the same bits."""

from ..._base.jit import inlined
from .lanes import Lanes, copysign, fmax, where

SIN_SIXTEENTH = 0.3826834323650898
SIN_EIGHTH = 0.7071067811865476
LEAST_ANGLE = 2.0**-60  # keeps a cosine above zero


@inlined
def sin_cos(angle: Lanes) -> tuple[Lanes, Lanes]:
    """For |angle| ≤ 1/4."""
    steep = abs(angle) > 0.125
    x = where(steep, fmax(0.25 - abs(angle), LEAST_ANGLE), abs(angle))
    z = x * x
    odd = ((3.7808689593022957 * z - 15.093804209987114) * z + 42.058685020160894) * z - 76.70585970427454
    odd = (((odd * z + 81.60524927594804) * z - 41.341702240399634) * z + 6.283185307179586) * x
    even = ((-1.6990343940660637 * z + 7.903206911569678) * z - 26.426253275854723) * z + 60.24464135270201
    even = (((even * z - 85.4568172066438) * z + 64.93939402266824) * z - 19.739208802178716) * z + 1.0
    return copysign(where(steep, even, odd), angle), where(steep, odd, even)


@inlined
def angle_of(sin: Lanes, cos: Lanes) -> Lanes:
    """For sin, cos ≥ 0. The angle is taken from the nearest of 0, 1/8 and 1/4, where the series is short."""
    flat, steep = sin < SIN_SIXTEENTH, cos < SIN_SIXTEENTH
    x = where(flat, sin, where(steep, -cos, (sin - cos) * SIN_EIGHTH))
    z = x * x
    odd = ((0.002805337368867671 * z + 0.0009706983609651882) * z + 0.0019607041145170982) * z + 0.0022070846637309454
    odd = ((odd * z + 0.002763022977126372) * z + 0.003560575969928242) * z + 0.004835438663211675
    odd = ((odd * z + 0.007105131350669663) * z + 0.011936620732244803) * z + 0.026525823848647927
    return (odd * z + 0.15915494309189535) * x + where(flat, 0.0, where(steep, 0.25, 0.125))
