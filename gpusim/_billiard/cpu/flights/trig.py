"""Sine, cosine and arcsine of angles in turns. They are our own polynomials, so that every machine gets the same bits.

The polynomials are accurate to rounding. Each pair of constants has a value for float64 and one for float32. In
float32, each coefficient was fitted after the lower ones were rounded, which keeps the mean error far below the last
bit.
"""

from ...._base.jit import inlined
from ..lanes import Lanes, by_precision, copysign, fmax, horner, where

SIN_SIXTEENTH = 0.3826834323650898  # This is the sine of a sixteenth of a turn.
SIN_EIGHTH = 0.7071067811865476
LEAST_ANGLE = 2.0**-60, 2.0**-27  # An angle stays this far from a quarter turn, so that its cosine is not 0.
# fmt: off
SINE = (
    (3.7808689593022957, -15.093804209987114, 42.058685020160894, -76.70585970427454, 81.60524927594804,
     -41.341702240399634, 6.283185307179586),
    (-75.87073, 81.60536, -41.341763, 6.2831855),
)
COSINE = (
    (-1.6990343940660637, 7.903206911569678, -26.426253275854723, 60.24464135270201, -85.4568172066438,
     64.93939402266824, -19.739208802178716, 1.0),
    (58.764736, -85.42824, 64.93917, -19.739208, 1.0),
)
ARCSINE = (
    (0.002805337368867671, 0.0009706983609651882, 0.0019607041145170982, 0.0022070846637309454, 0.002763022977126372,
     0.003560575969928242, 0.004835438663211675, 0.007105131350669663, 0.011936620732244803, 0.026525823848647927,
     0.15915494309189535),
    (0.005993437, 0.007031229, 0.011932567, 0.026526248, 0.15915494),
)
# fmt: on


@inlined
def sin_cos(angle: Lanes) -> tuple[Lanes, Lanes]:
    """Return the sine and the cosine of an angle of at most a quarter turn either way."""
    steep = abs(angle) > 0.125
    x = where(steep, fmax(0.25 - abs(angle), by_precision(angle, LEAST_ANGLE)), abs(angle))
    sin_x = horner(x * x, by_precision(x, SINE)) * x
    cos_x = horner(x * x, by_precision(x, COSINE))
    return copysign(where(steep, cos_x, sin_x), angle), where(steep, sin_x, cos_x)


@inlined
def angle_of(sin: Lanes, cos: Lanes) -> Lanes:
    """Return the angle that has this sine and cosine, both of which are at least 0.

    It is measured from the nearest of 0, 1/8 and 1/4 of a turn, so that a short series is enough.
    """
    flat = sin < SIN_SIXTEENTH
    steep = cos < SIN_SIXTEENTH
    x = where(flat, sin, where(steep, -cos, (sin - cos) * SIN_EIGHTH))
    return horner(x * x, by_precision(x, ARCSINE)) * x + where(flat, 0.0, where(steep, 0.25, 0.125))
