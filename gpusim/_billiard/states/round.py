"""Where the particles of a table with round urns may start, and where they are at a given time.

The engines keep a particle at its next entry. So its position is worked out from its last exit, or from its start.
"""

from math import copysign, inf, isnan, sqrt
from typing import Any

import numpy as np

from ..._base.jit import compiled, inlined
from ..layout import COLUMNS
from .places import (
    IN_SECOND,
    IN_URN,
    ROUNDING,
    Channel,
    Motion,
    along_channel,
    at_speed_one,
    channel,
    handed,
    is_still_in_channel,
    mirrored,
    note,
)


@inlined
def round_urn(own: Channel, at: Motion, time: float) -> Motion:
    """After `time` in the uncut circle, where each bounce turns the chord by the same angle."""
    x = at.depth - own.mouth
    along, spin = x * at.u + at.y * at.v, x * at.v - at.y * at.u
    half = sqrt(max((1.0 - spin) * (1.0 + spin), 2.0**-52))
    bounces = max(np.ceil((along + time - half) / (2.0 * half)), 0.0)
    cos, sin, each_cos, each_sin, left = 1.0, 0.0, 1.0 - 2.0 * half * half, 2.0 * half * spin, bounces
    while left > 0.0:  # the turn to the power `bounces`, by squaring
        if left > 2.0 * np.floor(0.5 * left):
            cos, sin = cos * each_cos - sin * each_sin, cos * each_sin + sin * each_cos
        scale = 1.0 / (each_cos * each_cos + each_sin * each_sin)
        each_cos, each_sin = (each_cos - each_sin) * (each_cos + each_sin) * scale, 2.0 * each_cos * each_sin * scale
        left = np.floor(0.5 * left)
    rest = min(max(time - 2.0 * half * bounces, -half - along), half - along) if bounces else time
    x, y = x + at.u * rest, at.y + at.v * rest
    return Motion(x * cos - y * sin + own.mouth, x * sin + y * cos, at.u * cos - at.v * sin, at.u * sin + at.v * cos)


@compiled
def locate(
    jobs: np.ndarray, places: np.ndarray, slowest: float, state: np.ndarray, exits: np.ndarray, time: float, gas: Any
) -> None:
    job, size = jobs[0], state.size // COLUMNS
    for i in range(places.size):
        start, due, transit, row = places[i], state[i], state[size + i], 2 * size + 4 * i
        outer, entry = transit == 0.0, due
        if outer and state[row + 2] > 0.0:  # it is due at the seam
            entry += job.second_half_length / at_speed_one(0.0, -state[row + 2], state[row + 3], channel(job, True)).u
        if entry < time and due < inf:  # inbound
            side, own = copysign(1.0, transit), channel(job, outer)
            at = at_speed_one(state[row], -state[row + 2], state[row + 3], own)
            at = along_channel(own, at.y, at.u, at.v, time - entry)
        else:
            if isnan(exits[4 * i]):
                side, outer = start.side, start.in_channel == IN_SECOND
                left, at = handed(job, start, slowest)
            else:
                side, outer, left = copysign(1.0, exits[4 * i + 2]), exits[4 * i] < 0.0, abs(exits[4 * i])
                at = at_speed_one(exits[4 * i + 1], abs(exits[4 * i + 2]), exits[4 * i + 3], channel(job, outer))
            own = channel(job, outer)
            if left <= time:
                at = round_urn(own, at, time - left)  # rounding may take it a little past a mouth
                at = Motion(min(max(at.depth, 0.0), job.mouth + job.second_mouth), at.y, at.u, at.v)
            elif left < inf:
                at = along_channel(own, at.y, at.u, at.v, time - left)
        if is_still_in_channel(job, start, time):
            across = along_channel(own, start.y, 0.0, start.v, time)
            at = Motion(at.depth, across.y, at.u, across.v)
        note(job, gas, i, side, mirrored(job, Motion(max(at.depth, -own.half_length), at.y, at.u, at.v), outer))


@compiled
def bring_inside(jobs: np.ndarray, places: np.ndarray, moved: np.ndarray) -> None:
    """Move those that are outside to the nearest point of a channel or the urn, and note how far."""
    job = jobs[0]
    outer_mouth = job.mouth + job.second_mouth
    seam = outer_mouth + job.second_half_length
    slack = ROUNDING + 2.0**-50 * (job.half_length + job.second_half_length)
    for i in range(places.size):
        p = places[i]
        in_disc = (p.depth - job.mouth) * (p.depth - job.mouth) + p.y * p.y <= (1.0 + slack) * (1.0 + slack)
        if (in_disc and -slack <= p.depth <= outer_mouth + slack) or (
            p.in_channel != IN_URN and p.depth <= seam + slack
        ):
            continue
        x = min(max(p.depth, 0.0), outer_mouth) - job.mouth
        size, from_depth, from_y, moved[i] = max(sqrt(x * x + p.y * p.y), 1.0), p.depth, p.y, inf
        for depth, y in (
            (job.mouth + x / size, p.y / size),
            (min(p.depth, 0.0), min(max(p.y, -job.half_width), job.half_width)),
            (min(max(p.depth, outer_mouth), seam), min(max(p.y, -job.second_half_width), job.second_half_width)),
        ):
            distance = sqrt((depth - from_depth) * (depth - from_depth) + (y - from_y) * (y - from_y))
            if distance < moved[i]:
                p.depth, p.y, moved[i] = depth, y, distance
