"""The geometry of the `Billiard` and the `Battery`, whose urns are circles of radius 1 in the table's units."""

import math
from math import copysign, inf, isnan, sqrt
from typing import Any

import numpy as np

from ..._base.jit import compiled, inlined
from .. import planning
from ..layout import COLUMNS, GRAIN
from ..model import RoundTable, mouth_angle, mouth_distance, visit_rate
from ..states.positions import (
    IN_SECOND,
    IN_URN,
    ROUNDING,
    SLOWEST,
    Channel,
    Motion,
    along_channel,
    as_handed_over,
    at_speed_one,
    channel,
    is_still_in_channel,
    mirrored,
    write_particle,
)
from .two_urns import TwoUrnGeometry, open_channels


class RoundGeometry(TwoUrnGeometry):
    """Two round urns with one mouth each.

    The engines keep a particle at its next entry. So where it is now is worked out from its last exit from a channel,
    or from its start.
    """

    table = "billiard"
    drawn_by_engines = True
    needs_exits = True

    def table_job(self, model: RoundTable) -> np.ndarray:
        channels = open_channels(model)
        if self.precision == "mixed":
            check_mixed(model.radius, channels)
        jobs = planning.gas_job(model.n, model.threshold, model.radius, channels)
        job = jobs[0]
        job["visit_rate"] = job["listed_rate"] = visit_rate(model) * model.radius
        for prefix, width, length in channels:
            describe_channel(job, prefix, width, length)
        # Nobody who leaves a mouth is back within a step, and nobody gets from a gate to the periodic boundary.
        job["step"] = planning.STEP_MARGIN * 2 * (1 + job["mouth"])
        if job["second_arc"]:
            to_boundary = job["mouth"] + job["second_mouth"] + job["second_half_length"]
            job["step"] = min(job["step"], planning.STEP_MARGIN * to_boundary)
        return jobs

    def draw(self, job: np.ndarray, contents: np.ndarray) -> np.ndarray:
        from ..cpu.engine import drawn_start

        job = job.copy()
        job["n_right"] = contents[1]
        return drawn_start(job)

    def bring_inside(self, job: np.ndarray, positions: np.ndarray) -> np.ndarray:
        distances = np.zeros(positions.size)
        _bring_inside(job, positions, distances)
        return distances

    def locate(
        self, job: np.ndarray, start: np.ndarray, state: np.ndarray, exits: np.ndarray, times: np.ndarray
    ) -> np.ndarray:
        gas = np.empty((4, start.size))
        _locate(job, start, SLOWEST[self.precision], state, exits, times, gas)
        return gas


class BatteryGeometry(RoundGeometry):
    """Two round urns, each with a second mouth opposite the first."""

    table = "battery"


def describe_channel(job: np.void, prefix: str, width: float, length: float) -> None:
    """Write a channel between round urns into the job's fields that begin with `prefix`."""
    radius = float(job["radius"])
    mouth = mouth_distance(radius, width) / radius
    job[prefix + "mouth"] = mouth
    job[prefix + "sag"] = 1 - mouth
    job[prefix + "half_width"] = width / 2 / radius
    job[prefix + "half_length"] = length / 2 / radius
    job[prefix + "per_width"] = radius / width
    job[prefix + "arc"] = min(round(mouth_angle(radius, width) / math.pi / GRAIN) * GRAIN, 0.5 - GRAIN)


def check_mixed(radius: float, channels: list[tuple[str, float, float]]) -> None:
    """Refuse channels between round urns that flights in float32 cannot resolve."""
    narrowest, widest = planning.MIXED_WIDTHS
    shortest, longest = planning.MIXED_SHORTEST, planning.MIXED_LONGEST
    for prefix, width, length in channels:
        least = narrowest / 4 if prefix else narrowest  # The gated mouth mixes the angles for both channels.
        if not least * radius * (1 - 1e-12) <= width <= widest * radius:
            limits = f"{prefix}width must be between {least} and {widest} × radius"
            raise ValueError(f"{limits} for precision='mixed', not {width:g}; use 'double'")
        if not shortest * radius <= length <= longest * width:
            limits = f"{prefix}length must be between {shortest:g} × radius and {longest:g} × {prefix}width"
            raise ValueError(f"{limits} for precision='mixed', not {length:g}; use 'double'")


@inlined
def _repeated_rotation(cos: float, sin: float, count: float) -> tuple[float, float]:
    """Return the cosine and the sine of `count` times an angle, by repeated squaring."""
    total_cos, total_sin = 1.0, 0.0
    while count > 0.0:
        if count > 2.0 * np.floor(0.5 * count):
            total_cos, total_sin = total_cos * cos - total_sin * sin, total_cos * sin + total_sin * cos
        scale = 1.0 / (cos * cos + sin * sin)
        cos, sin = (cos - sin) * (cos + sin) * scale, 2.0 * cos * sin * scale
        count = np.floor(0.5 * count)
    return total_cos, total_sin


@inlined
def through_circle(own: Channel, at: Motion, time: float) -> Motion:
    """Return the motion after `time` in the uncut circle, where each bounce turns the chord by the same angle."""
    x = at.depth - own.mouth
    along = x * at.u + at.y * at.v  # This is the distance from the middle of the first chord.
    angular_momentum = x * at.v - at.y * at.u
    half_chord = sqrt(max((1.0 - angular_momentum) * (1.0 + angular_momentum), 2.0**-52))
    bounces = max(np.ceil((along + time - half_chord) / (2.0 * half_chord)), 0.0)
    cos, sin = _repeated_rotation(1.0 - 2.0 * half_chord * half_chord, 2.0 * half_chord * angular_momentum, bounces)

    # Fly the rest of the time on the first chord, and then turn that chord into the last.
    rest = time
    if bounces:
        rest = min(max(time - 2.0 * half_chord * bounces, -half_chord - along), half_chord - along)
    x, y = x + at.u * rest, at.y + at.v * rest
    return Motion(x * cos - y * sin + own.mouth, x * sin + y * cos, at.u * cos - at.v * sin, at.u * sin + at.v * cos)


@inlined
def _last_exit(job: Any, start: Any, slowest: float, exits: np.ndarray, row: int) -> tuple[float, bool, float, Motion]:
    """Return the side, whether it is the second channel, the time and the motion of a particle's last exit.

    For a particle that has not visited a channel yet, its start stands in.
    """
    if isnan(exits[row]):
        time, at = as_handed_over(job, start, slowest)
        return 2.0 * start.gate - 1.0, start.in_channel == IN_SECOND, time, at
    second = exits[row] < 0.0
    at = at_speed_one(exits[row + 1], abs(exits[row + 2]), exits[row + 3], channel(job, second))
    return copysign(1.0, exits[row + 2]), second, abs(exits[row]), at


@compiled
def _locate(
    jobs: np.ndarray,
    starts: np.ndarray,
    slowest: float,
    state: np.ndarray,
    exits: np.ndarray,
    times: np.ndarray,
    gas: np.ndarray,
) -> None:
    job = jobs[0]
    size = state.size // COLUMNS
    for particle in range(starts.size):
        start, time = starts[particle], times[particle]
        entry_time, transit_time = state[particle], state[size + particle]
        row = 2 * size + 4 * particle
        y, cos, sin = state[row], state[row + 2], state[row + 3]

        second = transit_time == 0.0
        if second and cos > 0.0:  # It is kept at the periodic boundary, so go back to the mouth.
            entry_time += job.second_half_length / at_speed_one(0.0, -cos, sin, channel(job, True)).u
        if entry_time < time:  # It has entered a channel, and is on its way to the middle.
            side = copysign(1.0, transit_time)
            own = channel(job, second)
            at = at_speed_one(y, -cos, sin, own)
            at = along_channel(own, at.y, at.u, at.v, time - entry_time)
        else:
            side, second, exit_time, at = _last_exit(job, start, slowest, exits, 4 * particle)
            own = channel(job, second)
            if exit_time <= time:  # It is in the urn. Rounding may take it a little past a mouth.
                at = through_circle(own, at, time - exit_time)
                at = Motion(min(max(at.depth, 0.0), job.mouth + job.second_mouth), at.y, at.u, at.v)
            elif exit_time < inf:  # It is on its way out of the channel.
                at = along_channel(own, at.y, at.u, at.v, time - exit_time)

        if is_still_in_channel(job, start, time):
            across = along_channel(own, start.y, 0.0, start.v, time)
            at = Motion(at.depth, across.y, at.u, across.v)
        at = Motion(max(at.depth, -own.half_length), at.y, at.u, at.v)
        write_particle(job, gas, particle, side, mirrored(job, at, second))


@compiled
def _bring_inside(jobs: np.ndarray, positions: np.ndarray, distances: np.ndarray) -> None:
    job = jobs[0]
    second_mouth_depth = job.mouth + job.second_mouth
    boundary_depth = second_mouth_depth + job.second_half_length
    slack = ROUNDING + 2.0**-50 * (job.half_length + job.second_half_length)
    for particle in range(positions.size):
        position = positions[particle]
        depth, y = position.depth, position.y
        in_circle = (depth - job.mouth) * (depth - job.mouth) + y * y <= (1.0 + slack) * (1.0 + slack)
        in_urn = in_circle and -slack <= depth <= second_mouth_depth + slack
        in_channel = position.in_channel != IN_URN and depth <= boundary_depth + slack
        if in_urn or in_channel:
            continue

        x = min(max(depth, 0.0), second_mouth_depth) - job.mouth
        from_centre = max(sqrt(x * x + y * y), 1.0)
        nearest_in_urn = job.mouth + x / from_centre, y / from_centre
        nearest_in_gate = min(depth, 0.0), min(max(y, -job.half_width), job.half_width)
        nearest_in_second = (
            min(max(depth, second_mouth_depth), boundary_depth),
            min(max(y, -job.second_half_width), job.second_half_width),
        )
        distances[particle] = inf
        for new_depth, new_y in (nearest_in_urn, nearest_in_gate, nearest_in_second):
            distance = sqrt((new_depth - depth) * (new_depth - depth) + (new_y - y) * (new_y - y))
            if distance < distances[particle]:
                distances[particle] = distance
                position.depth, position.y = new_depth, new_y
