"""Describe a table as lines and discs to draw, in the coordinates of a result."""

import math
from typing import NamedTuple

import numpy as np

from .chambers import Chamber
from .edges import Edge
from .outlines import points_along


class Drawing(NamedTuple):
    """A table's two walls as rows (x, y), each from the left end of the table to the right, and its discs."""

    upper: np.ndarray
    lower: np.ndarray
    discs: np.ndarray  # Rows (x, y, r).
    # For each disc, the least and the greatest x of its chamber. A large disc reaches farther, but acts only there.
    disc_spans: np.ndarray
    size: float  # About an urn's radius, to which margins and marks are scaled.

    @property
    def outline(self) -> np.ndarray:
        """Both walls as one closed line."""
        return np.concatenate([self.upper, self.lower[::-1]])


def of_round_urns(radius: float, channel: tuple[float, float], second: tuple[float, float]) -> Drawing:
    """Return the drawing of a `Billiard` or a `Battery`. Each channel is given by its width and its length."""
    width, length = channel
    second_width, second_length = second
    mouth_angle = math.asin(width / 2 / radius)
    outer_mouth_angle = math.asin(second_width / 2 / radius)
    angles = np.linspace(math.pi - mouth_angle, outer_mouth_angle, 100)
    centre = length / 2 + radius * math.cos(mouth_angle)
    arc = np.column_stack([centre + radius * np.cos(angles), radius * np.sin(angles)])
    upper_right = np.vstack([arc, [arc[-1, 0] + second_length / 2, second_width / 2]])
    upper = np.vstack([upper_right[::-1] * [-1, 1], upper_right])
    return Drawing(upper, upper * [1, -1], np.zeros((0, 3)), np.zeros((0, 2)), radius)


def _as_right_side(chamber: Chamber, length: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a chamber's upper wall, lower wall and discs, behind a channel of this length on the right side.

    Both walls run away from the mouth. Without a second channel, they meet at the end of the outline's first edge.
    """
    walls = chamber.outline[:-1]
    if chamber.periodic_edge is None:
        lower, upper = walls[:1], walls[1:]
    else:
        lower, upper = walls[: chamber.periodic_edge], walls[chamber.periodic_edge + 1 :]
    upper = [edge.reversed() for edge in reversed(upper)]
    if not upper:  # The urn is a single arc.
        upper = [Edge(chamber.mouth.start, chamber.mouth.start)]
    shift = np.array([length / 2, 0, 0])
    discs = chamber.discs[chamber.is_disc_inside]
    return points_along(upper) + shift[:2], points_along(lower) + shift[:2], discs + shift


def of_chambers(chambers: tuple[Chamber, Chamber], length: float, size: float) -> Drawing:
    """Return the drawing of a `Table`, from its left and its right chamber. Discs outside a chamber are left out."""
    left_upper, left_lower, left_discs = _as_right_side(chambers[0], length)
    right_upper, right_lower, right_discs = _as_right_side(chambers[1], length)
    left_span, right_span = (chamber.box[:, 0] + length / 2 for chamber in chambers)
    return Drawing(
        upper=np.concatenate([left_upper[::-1] * (-1, 1), right_upper]),
        lower=np.concatenate([left_lower[::-1] * (-1, 1), right_lower]),
        discs=np.concatenate([left_discs * (-1, 1, 1), right_discs]),
        disc_spans=np.repeat([-left_span[::-1], right_span], [len(left_discs), len(right_discs)], axis=0),
        size=size,
    )
