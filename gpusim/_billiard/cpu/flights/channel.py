"""The passage through a straight channel, in which x and y move independently."""

from typing import Any

from ...._base.jit import inlined
from ..lanes import Lanes, floor, fmax, fmin, like, wide

LAST_BIT = 2.0**-52  # This is the relative spacing of float64 numbers.


@inlined
def time_to_middle(job: Any, entry_time: Lanes, secant: Lanes, per_speed: Lanes) -> Lanes:
    """Return the transit time from the mouth to the middle of the channel, for a path with 1/cos = `secant`.

    The result has the precision of `secant`, while `per_speed` = 1/speed is in float64. It is never so short that
    adding it to `entry_time` changes nothing, so a crossing always comes after its entry.
    """
    time = like(secant, wide(job.half_length * secant) * per_speed)
    return fmax(time, entry_time * LAST_BIT)


@inlined
def channel_flight(job: Any, y: Lanes, sin: Lanes, length: Lanes) -> tuple[Lanes, Lanes]:
    """Return y after a path of this length between the two walls, and the factor ±1 by which they have changed vy.

    The path is unfolded into a straight line through mirror images of the channel.
    """
    unfolded = y + sin * length
    hits = floor(unfolded * job.per_width + 0.5)
    odd = hits - 2.0 * floor(0.5 * hits)
    flip = 1.0 - 2.0 * odd
    y = flip * (unfolded - hits * (2.0 * job.half_width))
    return fmin(fmax(y, -job.half_width), job.half_width), flip
