"""Between the user's coordinates and an engine's. All is +, −, ×, ÷ and √, so that every machine gets the same bits."""

from math import copysign, inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from ..._base.jit import compiled, inlined
from ..layout import COLUMNS

ROUNDING = 1e-9  # by this share a start may miss speed 1 or lie outside, so that any result can serve as one
SLOWEST = {"double": 1e-200, "mixed": 1e-12}  # keeps the time to a mouth finite
NEAREST = 1e-150  # to x = 0, so that the sign of x always tells the side
IN_URN, IN_GATE, IN_SECOND = range(3)

# A particle in the table's units, seen from its side's mouth. `depth` is negative in the gate, and `u` towards x = 0.
PLACE = np.dtype([*((name, "f8") for name in ("side", "depth", "y", "u", "v")), ("in_channel", "i8")])


class Channel(NamedTuple):
    mouth: float
    half_width: float
    half_length: float
    per_width: float


class Motion(NamedTuple):
    """From the mouth of one channel, mirrored in x if that is the second."""

    depth: float
    y: float
    u: float
    v: float


@inlined
def channel(job: Any, outer: bool) -> Channel:
    if outer:
        return Channel(job.second_mouth, job.second_half_width, job.second_half_length, job.second_per_width)
    return Channel(job.mouth, job.half_width, job.half_length, job.per_width)


@inlined
def mirrored(job: Any, at: Motion, outer: bool) -> Motion:
    """Seen from the outer mouth, or back again."""
    return Motion(job.mouth + job.second_mouth - at.depth, at.y, -at.u, at.v) if outer else at


@inlined
def along_channel(own: Channel, y: float, u: float, v: float, time: float) -> Motion:
    """After `time` between the two walls, from depth 0."""
    unfolded = y + v * time
    hits = 0.0 if abs(unfolded) <= own.half_width else np.floor(unfolded * own.per_width + 0.5)
    flip = 1.0 - 2.0 * (hits - 2.0 * np.floor(0.5 * hits))
    y = min(max(flip * (unfolded - hits * 2.0 * own.half_width), -own.half_width), own.half_width)
    return Motion(u * time, y, u, flip * v)


@inlined
def at_speed_one(y: float, u: float, v: float, own: Channel) -> Motion:
    """At a mouth. In float32 the speed and the walls hold to seven digits only."""
    speed = sqrt(u * u + v * v)
    return Motion(0.0, min(max(y, -own.half_width), own.half_width), u / speed, v / speed)


@inlined
def handed(job: Any, place: Any, slowest: float) -> tuple[float, Motion]:
    """The engines know no particle inside a channel, so one that starts there is given the time when it is at the
    mouth on its free path, which is ∞ if it never is."""
    outer = place.in_channel == IN_SECOND
    at = mirrored(job, Motion(place.depth, place.y, place.u, place.v), outer)
    if place.in_channel == IN_URN or at.u == 0.0:
        return (0.0 if place.in_channel == IN_URN else inf), at
    u = copysign(max(abs(at.u), slowest), at.u)
    there = along_channel(channel(job, outer), at.y, u, at.v, -at.depth / u)
    return -at.depth / u, Motion(0.0, there.y, u, there.v)


@inlined
def is_still_in_channel(job: Any, place: Any, time: float) -> bool:
    """Since its start. A steep one is too far in time from its mouth for y to survive the way there and back."""
    at = mirrored(job, Motion(place.depth, place.y, place.u, place.v), place.in_channel == IN_SECOND)
    return place.in_channel != IN_URN and (at.u == 0.0 or time * abs(at.u) < -at.depth)


@inlined
def note(job: Any, gas: np.ndarray, i: int, side: float, at: Motion) -> None:
    """In the user's units. `gas` is over ([x, y, vx, vy], particle)."""
    gas[0, i] = side * max(at.depth + job.half_length, NEAREST) * job.radius
    gas[1, i], gas[2, i], gas[3, i] = at.y * job.radius, side * at.u, at.v


@compiled
def _place(jobs: np.ndarray, rows: np.ndarray, places: np.ndarray) -> None:
    job = jobs[0]
    for i in range(places.size):
        p, x, vx = places[i], rows[i, 0], rows[i, 2]
        p.side = -1.0 if x < 0.0 or (x == 0.0 and vx < 0.0) else 1.0
        p.depth, p.y, p.u, p.v = abs(x) / job.radius - job.half_length, rows[i, 1] / job.radius, p.side * vx, rows[i, 3]
        p.in_channel = IN_URN
        for number in range(IN_GATE, IN_SECOND + (job.second_arc > 0.0)):
            behind = p.depth if number == IN_GATE else job.mouth + job.second_mouth - p.depth
            within = abs(p.y) <= channel(job, number == IN_SECOND).half_width * (1.0 + ROUNDING)
            if within and (behind < 0.0 or (behind == 0.0 and vx == 0.0)):
                p.in_channel = number


@compiled
def turn_overfull(jobs: np.ndarray, places: np.ndarray) -> int:
    """The exact gate turns too many inbound particles back at t = 0. Returns the number of gates that did."""
    job, reversals = jobs[0], 0
    for side in (-1.0, 1.0):
        inbound = 0
        for p in places:
            inbound += p.in_channel == IN_GATE and p.u < 0.0 and p.side == side
        if job.gate_period == 0.0 and inbound > (job.threshold if side > 0.0 else job.left_threshold):
            reversals += 1
            for p in places:
                p.u = abs(p.u) if p.in_channel == IN_GATE and p.side == side else p.u
    return reversals


@compiled
def hand_over(jobs: np.ndarray, places: np.ndarray, slowest: float, state: np.ndarray) -> None:
    """Fill a state for the status GIVEN, with `unit` 1, so that a particle at a mouth is there exactly."""
    job, size = jobs[0], state.size // COLUMNS
    least = 0.0 if job.mouth else -inf  # only a round urn lies wholly behind its mouth
    deepest = job.mouth + job.second_mouth if job.second_arc else inf
    for i in range(state.size):
        state[i] = inf if i < size else 0.0
    for i in range(places.size):
        p, row = places[i], 2 * size + 4 * i
        state[i], at = handed(job, p, slowest)
        at = mirrored(job, at, p.in_channel == IN_SECOND)
        state[row] = p.side * (min(max(at.depth, least), deepest) + job.half_length)
        state[row + 1], state[row + 2], state[row + 3] = at.y, p.side * at.u, at.v


def placed(jobs: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Rows (x, y, vx, vy) as PLACEs. A particle at x = 0 has just crossed, and one at the seam is on the side of its x.
    One in a mouth is in the urn, unless it moves along the mouth.
    """
    _place(jobs, np.require(rows, float, ["C", "W"]).reshape(-1, 4), places := np.empty(rows.size // 4, PLACE))
    return places
