"""Fit an urn to the channels. A *room* is all that lies behind one mouth: the urn, and its half of a second channel.

It is drawn as the right one, with the mouth on x = 0. docs/tables.md has the rules.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .edges import Edge, Point, distance, meetings
from .regions import TOUCH, Measures, box_of, measures, place, size_of
from .urn import Discs, Urn

NEAREST_TURN = 1e-6  # of the room's size. The step is twice the way from the mouth to a wall that can turn back.
LEAST_FREE = 1e-4  # of the urn's box, from which starts are drawn


def _meeting(chain: list[Edge], y: float, from_left: bool) -> tuple[int, Point] | None:
    """The edge and the point at which a wall along this y first meets the chain."""
    (low, _), (high, _) = box_of(chain).tolist()
    slack, found = TOUCH * size_of(chain), []
    line = Edge((2 * low - high, y), (2 * high - low, y))
    for k, edge in enumerate(chain):
        if edge.bulge or (edge.a[1] - y) * (edge.b[1] - y) <= 0 or min(abs(edge.a[1] - y), abs(edge.b[1] - y)) <= slack:
            found += [(p[0] if from_left else -p[0], k, (p[0], y)) for p in meetings(line, edge, slack)]
    return min(found)[1:] if found else None


def _between(chain: list[Edge], first: tuple[int, Point], last: tuple[int, Point], slack: float) -> list[Edge]:
    """The stretch of a chain from one point on it to a later one."""
    (j, p), (k, q) = first, last
    ends = [chain[j].part(p, q)] if j == k else [chain[j].part(p, chain[j].b), chain[k].part(chain[k].a, q)]
    return _without_stubs([ends[0], *chain[j + 1 : k], *ends[1:]], slack)


def _without_stubs(chain: list[Edge], slack: float) -> list[Edge]:
    """Its ends stay where they are, and each edge still begins where the last one ends."""
    kept = [edge for edge in chain if distance(edge.a, edge.b) > slack]
    starts = [chain[0].a, *(edge.b for edge in kept[:-1])]
    return [
        Edge(a, chain[-1].b if edge is kept[-1] else edge.b, edge.bulge) for a, edge in zip(starts, kept, strict=False)
    ]


def _walls_meet(name: str, chain: list[Edge], width: float, gated: bool) -> list[tuple[int, Point]]:
    """For the lower wall of a channel, and the upper."""
    found = [_meeting(chain, y, gated) for y in (-width / 2, width / 2)]
    for y in (y for y, at in zip((-width / 2, width / 2), found, strict=True) if at is None):
        (_, low), (_, high) = box_of(chain)
        raise ValueError(
            f"{name} misses the {'channel' if gated else 'second channel'}'s wall at y = {y:g}: it reaches from "
            f"y = {low:g} to {high:g}; move it, or lower {'width' if gated else 'second_width'}"
        )
    return [at for at in found if at]


def _is_before(chain: list[Edge], one: tuple[int, Point], other: tuple[int, Point]) -> bool:
    return (one[0], chain[one[0]].progress(one[1])) < (other[0], chain[other[0]].progress(other[1]))


@dataclass(frozen=True, eq=False)
class Chamber:
    ring: list[Edge]  # counter-clockwise, from the mouth's lower corner; the last edge is the mouth
    urn_ring: list[Edge]  # the same, closed at the outer mouth
    seam: int | None  # its place in the ring
    outer_mouth: float
    urn_discs: np.ndarray
    discs: np.ndarray  # with the second channel's

    @functools.cached_property
    def urn(self) -> Measures:
        return measures(self.urn_ring, self.urn_discs)

    @functools.cached_property
    def whole(self) -> Measures:
        return self.urn if self.seam is None else measures(self.ring, self.discs)

    @functools.cached_property
    def box(self) -> np.ndarray:
        return box_of(self.ring)

    @functools.cached_property
    def turn_back(self) -> tuple[float, Point]:
        """The way from the mouth to the nearest wall whose inward normal has a negative x, and that place."""
        mouth, walls = self.ring[-1], (edge for k, edge in enumerate(self.ring[:-1]) if k != self.seam)
        rising = [
            piece for edge in walls for piece in edge.quarters() if piece.b[1] - piece.a[1] > 1e-13 * piece.length
        ]
        points = [p for piece in rising for p in (piece.a, piece.b, piece.nearest(mouth.a), piece.nearest(mouth.b))]
        found = [(mouth.gap(p), p) for p in points] + [
            (mouth.gap((x, y)) - r, (x, y)) for x, y, r in self.discs.tolist()
        ]
        return min(found, default=(math.inf, mouth.a))

    @property
    def longest_step(self) -> float:
        """Nobody who leaves the mouth is back there, or at the seam, sooner."""
        return min(2 * self.turn_back[0], math.inf if self.seam is None else self.ring[self.seam].a[0])


def _check_clear(name: str, discs: np.ndarray, shown: Any, edges: list[Edge], what: str) -> None:
    for edge in edges:
        near = np.hypot(*(discs[:, :2] - edge.middle).T) <= edge.length / 2 + discs[:, 2]
        for k in (k for k in np.flatnonzero(near) if edge.gap((discs[k, 0], discs[k, 1])) < discs[k, 2]):
            raise ValueError(f"{name}[{k}], at {place(shown[k][:2])} with radius {shown[k][2]:g}, {what}")


def _check_open(name: str, mouth: Edge, chain: list[Edge], what: str) -> None:
    slack = TOUCH * size_of(chain)
    for p in (p for edge in chain for p in meetings(mouth, edge, slack)):
        if min(distance(p, mouth.a), distance(p, mouth.b)) > 1e4 * slack:
            raise ValueError(f"{name} runs across {what} at {place(p)}")


def _path(*points: Point) -> list[Edge]:
    return [Edge(p, q) for p, q in zip(points, points[1:], strict=False)]  # noqa: RUF007


@functools.lru_cache(maxsize=64)
def chamber_for(
    name: str, urn: Urn, width: float, second: tuple[float, float], second_discs: Discs, left: bool
) -> Chamber:
    """`second` is that channel's width and length. A ValueError names the place that does not fit."""
    ring, (second_width, second_length) = urn._ring(), second
    slack = 100 * TOUCH * size_of(ring)
    lower, upper = _walls_meet(name, ring, width, gated=True)
    twice = (upper[0] + len(ring) * (not _is_before(ring, lower, upper)), upper[1])
    kept, x0 = _between(ring + ring, lower, twice, slack), min(lower[1][0], upper[1][0])
    mouth = Edge((x0, width / 2), (x0, -width / 2))
    _check_open(name, mouth, kept, "its mouth")
    chain = urn_chain = _without_stubs([*_path(mouth.b, lower[1]), *kept, *_path(upper[1], mouth.a)], slack)
    own = np.reshape(urn.discs, (-1, 3))
    _check_clear(f"{name}.discs", own, urn.discs, [mouth], "is on the mouth")
    discs, seam, x1 = own, None, math.inf
    if second_width:
        lower, upper = _walls_meet(name, kept, second_width, gated=False)
        lower, upper = ((next(j for j, e in enumerate(chain) if e.gap(p) <= slack), p) for _, p in (lower, upper))
        if not _is_before(chain, lower, upper):
            raise ValueError(f"{name} has no wall between its mouth and the second channel, near {place(lower[1])}")
        below, above = (
            _between(chain, (0, mouth.b), lower, slack),
            _between(chain, upper, (len(chain) - 1, mouth.a), slack),
        )
        x1, half = max(lower[1][0], upper[1][0]), second_width / 2
        _check_open(name, outer := Edge((x1, -half), (x1, half)), below + above, "its outer mouth")
        urn_chain = _without_stubs([*below, *_path(lower[1], outer.a, outer.b, upper[1]), *above], slack)
        channel = _path(lower[1], (x1 + second_length / 2, -half), (x1 + second_length / 2, half), upper[1])
        chain, seam, more = below + channel + above, len(below) + 1, np.array(second_discs).reshape(-1, 3)
        more[:, 0] = x1 + (second_length - more[:, 0] if left else more[:, 0])
        _check_clear(f"{name}.discs", own, urn.discs, [outer], "is on the outer mouth")
        _check_clear("second_discs", more, second_discs, [outer], f"is on the outer mouth of {name}")
        _check_clear("second_discs", more, second_discs, below + above, f"reaches into {name}")
        discs = np.concatenate([own, more[more[:, 0] - more[:, 2] < x1 + second_length / 2]])

    def shifted(edges: list[Edge]) -> list[Edge]:
        return [Edge((a[0] - x0, a[1]), (b[0] - x0, b[1]), bulge) for a, b, bulge in (*edges, mouth)]

    room = Chamber(shifted(chain), shifted(urn_chain), seam, x1 - x0, own - (x0, 0, 0), discs - (x0, 0, 0))
    gap, (x, y) = room.turn_back
    if gap < NEAREST_TURN * size_of(room.urn_ring):
        raise ValueError(
            f"{name} can turn a particle back right at its mouth, at {place((x + x0, y))}; leave a gap there"
        )
    if len(own) and room.urn.area < LEAST_FREE * np.prod(np.ptp(box_of(room.urn_ring), axis=0)):
        raise ValueError(f"{name}.discs leave no room for the gas")
    return room
