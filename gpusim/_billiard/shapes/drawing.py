"""A table as lines to draw, in the user's coordinates."""

import math
import zlib
from typing import Any, NamedTuple

import numpy as np

from .edges import Edge
from .regions import box_of
from .rooms import Room

POINTS_A_TURN = 200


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


def points_along(edges: list[Edge]) -> np.ndarray:
    points = [np.array([edges[0].a])]
    for edge in edges:
        if edge.bulge:
            angle, centre = 4 * math.atan(edge.bulge), complex(*edge.centre)
            turns = np.linspace(0, angle, math.ceil(abs(angle) / math.tau * POINTS_A_TURN) + 2)[1:-1]
            along = centre + (complex(*edge.a) - centre) * np.exp(1j * turns)
            points.append(np.column_stack([along.real, along.imag]))
        points.append(np.array([edge.b]))
    return np.concatenate(points)


def of_rooms(rooms: tuple[Room, Room], length: float, size: float) -> Drawing:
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


def svg(ring: list[Edge], discs: Any) -> str:
    """An urn in a box of 200 points, with an arrow where the channel arrives."""
    low, high = box_of(ring)
    scale = 200 / max(high - low)
    (width, height), path = (high - low) * scale, (points_along(ring) - (low[0], high[1])) * (scale, -scale)
    outline = '<polygon points="' + " ".join(f"{x:.2f},{y:.2f}" for x, y in path) + '"'
    circles = "".join(
        f'<circle cx="{(x - low[0]) * scale:.2f}" cy="{(high[1] - y) * scale:.2f}" r="{r * scale:.2f}"/>'
        for x, y, r in discs
    )
    name = f"urn{zlib.crc32(outline.encode())}"
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width + 40:.0f}" height="{height + 10:.0f}" '
        f'viewBox="-35 -5 {width + 40:.0f} {height + 10:.0f}"><clipPath id="{name}">{outline}/></clipPath>'
        f'{outline} fill="#dbeaf4" stroke="#0072B2" stroke-width="2"/><g fill="#888" clip-path="url(#{name})">{circles}</g>'
        f'<path d="M-32 {high[1] * scale:.2f}h26l-7 -5m7 5l-7 5" fill="none" stroke="#888" stroke-width="2"/></svg>'
    )
