"""A table as lines to draw, in the user's coordinates."""

import math
from typing import NamedTuple

import numpy as np

from .chambers import Chamber
from .edges import Edge
from .regions import points_along


class Drawing(NamedTuple):
    upper: np.ndarray  # rows (x, y) of the wall, from the left end to the right
    lower: np.ndarray
    discs: np.ndarray  # rows (x, y, r)
    size: float  # about an urn's radius

    @property
    def outline(self) -> np.ndarray:
        return np.concatenate([self.upper, self.lower[::-1]])


def of_round_urns(r: float, channel: tuple[float, float], second: tuple[float, float]) -> Drawing:
    """Each channel is given by its width and length."""
    inner, outer = (math.asin(width / 2 / r) for width, _ in (channel, second))
    angles, centre = np.linspace(math.pi - inner, outer, 100), channel[1] / 2 + r * math.cos(inner)
    right = np.column_stack([centre + r * np.cos(angles), r * np.sin(angles)])
    right = np.vstack([right, [right[-1, 0] + second[1] / 2, second[0] / 2]])
    upper = np.vstack([right[::-1] * [-1, 1], right])
    return Drawing(upper, upper * [1, -1], np.zeros((0, 3)), r)


def of_chambers(rooms: tuple[Chamber, Chamber], length: float, size: float) -> Drawing:
    halves, discs = [], []
    for room, side in zip(rooms, (-1, 1), strict=True):
        walls, cut = room.ring[:-1], room.seam or 1
        lower, upper = walls[:cut], [edge.reversed() for edge in walls[cut + (room.seam is not None) :][::-1]]
        halves.append(
            [
                (points_along(part or [Edge(walls[-1].b, walls[-1].b)]) + np.array([length / 2, 0]))[::side] * (side, 1)
                for part in (upper, lower)
            ]
        )
        discs.append((room.discs + np.array([length / 2, 0, 0])) * (side, 1, 1))
    upper_wall, lower_wall = (np.concatenate(pair) for pair in zip(*halves, strict=True))
    return Drawing(upper_wall, lower_wall, np.concatenate(discs), size)
