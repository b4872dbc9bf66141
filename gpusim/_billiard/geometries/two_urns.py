"""What the geometries of all tables with two urns share.

Gate and urn 0 are the left ones, and 1 the right ones. The left half of the table is seen mirrored in x, so that the
depth behind either mouth is |x| − half_length.
"""

from math import inf

import numpy as np

from ..._base.jit import compiled
from ..layout import COLUMNS
from ..model import AnyTable
from ..states.geometry import Geometry
from ..states.positions import (
    IN_GATE,
    IN_SECOND,
    IN_URN,
    NEAREST,
    POSITION,
    ROUNDING,
    SLOWEST,
    as_handed_over,
    mirrored,
)


def open_channels(model: AnyTable) -> list[tuple[str, float, float]]:
    """Return the prefix of the parameters, the width and the length of each channel that is open."""
    channels = [("", model.width, model.length), ("second_", *model._second)]
    return [(prefix, width, length) for prefix, width, length in channels if width]


@compiled
def _fill_positions(jobs: np.ndarray, rows: np.ndarray, positions: np.ndarray) -> None:
    job = jobs[0]
    for particle in range(positions.size):
        x, y, vx, vy = rows[particle, 0], rows[particle, 1], rows[particle, 2], rows[particle, 3]
        is_left = x < 0.0 or (x == 0.0 and vx < 0.0)
        position = positions[particle]
        position.gate = 0 if is_left else 1
        position.depth = abs(x) / job.radius - job.half_length
        position.y = y / job.radius
        position.u = -vx if is_left else vx
        position.v = vy

        position.in_channel = IN_URN
        in_length = position.depth < 0.0 or (position.depth == 0.0 and vx == 0.0)
        if in_length and abs(position.y) <= job.half_width * (1.0 + ROUNDING):
            position.in_channel = IN_GATE
        if job.second_arc > 0.0:  # In a `Table`, the second channel is part of the chamber.
            second_depth = job.mouth + job.second_mouth - position.depth
            in_length = second_depth < 0.0 or (second_depth == 0.0 and vx == 0.0)
            if in_length and abs(position.y) <= job.second_half_width * (1.0 + ROUNDING):
                position.in_channel = IN_SECOND


@compiled
def _fill_state(jobs: np.ndarray, positions: np.ndarray, slowest: float, state: np.ndarray) -> None:
    job = jobs[0]
    size = state.size // COLUMNS
    least_depth = 0.0 if job.mouth else -inf  # Only a round urn lies wholly behind its mouth.
    most_depth = job.mouth + job.second_mouth if job.second_arc else inf
    for k in range(state.size):
        state[k] = inf if k < size else 0.0
    for particle in range(positions.size):
        position = positions[particle]
        time, at = as_handed_over(job, position, slowest)
        at = mirrored(job, at, position.in_channel == IN_SECOND)
        side = 2.0 * position.gate - 1.0
        row = 2 * size + 4 * particle
        state[particle] = time
        state[row] = side * (min(max(at.depth, least_depth), most_depth) + job.half_length)
        state[row + 1] = at.y
        state[row + 2] = side * at.u
        state[row + 3] = at.v


class TwoUrnGeometry(Geometry):
    """A table with a left and a right urn, whose rows are (x, y, vx, vy) in one plane."""

    def gates(self, job: np.ndarray) -> np.ndarray:
        return np.array([[job["left_threshold"][0], 0, 1, 0], [job["threshold"][0], 1, 1, 0]], np.int32)

    def positions(self, job: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return the position of each row.

        A particle at x = 0 has just crossed, and one on the periodic boundary is on the side of its x. One in a mouth
        is in the urn, unless it moves along the mouth.
        """
        positions = np.empty(len(rows), POSITION)
        _fill_positions(job, np.require(rows, float, ["C", "W"]), positions)
        return positions

    def rows(self, job: np.ndarray, positions: np.ndarray) -> np.ndarray:
        radius = job["radius"][0]
        side = 2.0 * positions["gate"] - 1.0
        x = side * np.maximum(positions["depth"] + job["half_length"][0], NEAREST) * radius
        return np.column_stack([x, positions["y"] * radius, side * positions["u"], positions["v"]])

    def hand_over(self, job: np.ndarray, positions: np.ndarray, state: np.ndarray) -> None:
        _fill_state(job, positions, SLOWEST[self.precision], state)
