"""The position of a particle as the host keeps it, and its motion in a channel, which is the same on every table.

All arithmetic here is +, −, ×, ÷ and √, so that every machine gets the same bits.
"""

from math import copysign, inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from ..._base.jit import compiled, inlined
from ..layout import VISIT

ROUNDING = 1e-9  # A start may miss speed 1 or lie outside by this share, so that any result can serve as a start.
SLOWEST = {"double": 1e-200, "mixed": 1e-12}  # A smaller |u| is raised to this, so the time to a mouth stays finite.
NEAREST = 1e-150  # No particle is shown nearer to x = 0 than this, so that the sign of x always tells its urn.
IN_URN, IN_GATE, IN_SECOND = range(3)  # These are the values of `in_channel`.

# A position is seen from the mouth of a gate of the particle's urn, in the table's units. `depth` is the distance
# behind that mouth: it is positive in the urn, and −half_length in the middle of the channel. The unit velocity is `u`
# along the depth and `v` along y, so a particle in the gate is inbound if u < 0.
POSITION = np.dtype([("gate", "i8"), ("depth", "f8"), ("y", "f8"), ("u", "f8"), ("v", "f8"), ("in_channel", "i8")])


class Channel(NamedTuple):
    """The job's fields for one of its channels."""

    mouth: float
    half_width: float
    half_length: float
    per_width: float


class Motion(NamedTuple):
    """A point and a velocity, seen from the mouth of one channel. For the second channel they are mirrored in x."""

    depth: float
    y: float
    u: float
    v: float


@inlined
def channel(job: Any, second: bool) -> Channel:
    """Return the job's second channel, or its gated one."""
    if second:
        return Channel(job.second_mouth, job.second_half_width, job.second_half_length, job.second_per_width)
    return Channel(job.mouth, job.half_width, job.half_length, job.per_width)


@inlined
def mirrored(job: Any, at: Motion, second: bool) -> Motion:
    """If `second`, change between the view from the gated mouth and that from the second channel's mouth."""
    if second:
        return Motion(job.mouth + job.second_mouth - at.depth, at.y, -at.u, at.v)
    return at


@inlined
def along_channel(own: Channel, y: float, u: float, v: float, time: float) -> Motion:
    """Return the motion of a particle that has flown from the mouth for `time`, between the channel's two walls."""
    unfolded = y + v * time
    hits = 0.0 if abs(unfolded) <= own.half_width else np.floor(unfolded * own.per_width + 0.5)
    flip = 1.0 - 2.0 * (hits - 2.0 * np.floor(0.5 * hits))  # This is −1 after an odd number of hits.
    y = min(max(flip * (unfolded - hits * 2.0 * own.half_width), -own.half_width), own.half_width)
    return Motion(u * time, y, u, flip * v)


@inlined
def at_speed_one(y: float, u: float, v: float, own: Channel) -> Motion:
    """Return a motion at the mouth with speed 1 and between the walls. Float32 holds both to seven digits only."""
    speed = sqrt(u * u + v * v)
    return Motion(0.0, min(max(y, -own.half_width), own.half_width), u / speed, v / speed)


@inlined
def as_handed_over(job: Any, position: Any, slowest: float) -> tuple[float, Motion]:
    """Return the time and the motion with which a particle of a start is handed to a stepped engine.

    Those engines know no particle inside a channel. So one that starts there is moved along its free path to the
    mouth. The time is then negative if the particle is inbound, and ∞ if it moves only across the channel.
    """
    second = position.in_channel == IN_SECOND
    at = mirrored(job, Motion(position.depth, position.y, position.u, position.v), second)
    if position.in_channel == IN_URN:
        return 0.0, at
    if at.u == 0.0:
        return inf, at
    u = copysign(max(abs(at.u), slowest), at.u)
    time = -at.depth / u
    there = along_channel(channel(job, second), at.y, u, at.v, time)
    return time, Motion(0.0, there.y, u, there.v)


@inlined
def is_still_in_channel(job: Any, start: Any, time: float) -> bool:
    """Return whether a particle has stayed in a channel ever since its start.

    Its y must then be taken from the start. A steep particle is so far in time from its mouth that y does not survive
    the way there and back.
    """
    at = mirrored(job, Motion(start.depth, start.y, start.u, start.v), start.in_channel == IN_SECOND)
    return start.in_channel != IN_URN and (at.u == 0.0 or time * abs(at.u) < -at.depth)


@inlined
def write_particle(job: Any, gas: np.ndarray, particle: int, side: float, at: Motion) -> None:
    """Write a particle of a two-urn table into `gas`, over ([x, y, vx, vy], particle), in the user's units."""
    gas[0, particle] = side * max(at.depth + job.half_length, NEAREST) * job.radius
    gas[1, particle] = at.y * job.radius
    gas[2, particle] = side * at.u
    gas[3, particle] = at.v


def inbound_particles(positions: np.ndarray) -> np.ndarray:
    """Return the indices of the particles that are in a gate and head for the middle of its channel."""
    return np.flatnonzero((positions["in_channel"] == IN_GATE) & (positions["u"] < 0))


@compiled
def _trace_back(jobs: np.ndarray, positions: np.ndarray, slowest: float, visits: np.ndarray) -> None:
    for visit in visits:
        position = positions[visit.particle]
        time, at = as_handed_over(jobs[0], position, slowest)
        visit.start = time
        visit.u = -at.u
        visit.v = at.v
        visit.gate = position.gate


def visits_under_way(job: np.ndarray, positions: np.ndarray, speeds: np.ndarray, precision: str) -> np.ndarray:
    """Return a VISIT with `end` 0 for each particle that starts inbound. It began when its free path met the mouth."""
    particles = inbound_particles(positions)
    visits = np.zeros(particles.size, VISIT)
    if particles.size:
        visits["particle"] = particles
        _trace_back(job, positions, SLOWEST[precision], visits)
        visits["start"] /= speeds[particles]
    return visits
