"""Passage through the channel, where x and y move independently."""

from typing import Any

from ...._base.jit import inlined
from ..lanes import Lanes, floor, fmax, fmin

ONE_BIT = 2.0**-52


@inlined
def transit_time(job: Any, due: Lanes, secant: Lanes) -> Lanes:
    """From the mouth to x = 0. However short the channel, a crossing comes after its entry."""
    return fmax(job.half_length * secant, due * ONE_BIT)


@inlined
def channel_flight(job: Any, y: Lanes, sin: Lanes, time: Lanes) -> tuple[Lanes, Lanes]:
    """y after `time` between the two walls, and −1 if they have turned vy round, else 1."""
    unfolded = y + sin * time
    hits = floor(unfolded * job.per_width + 0.5)
    flip = 1.0 - 2.0 * (hits - 2.0 * floor(0.5 * hits))
    y = flip * (unfolded - hits * (2.0 * job.half_width))
    return fmin(fmax(y, -job.half_width), job.half_width), flip
