"""Check a given start, and change between the user's coordinates and the table's own."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from .layout import CHANNEL

ROUNDING = 1e-9  # by this share a start may miss speed 1 or lie outside, so that any result can serve as one
SIX_DIGITS = 5e-6  # by this share it may if it was kept as float32 or as text; that is mended


class Start(NamedTuple):
    """Particles in units of the radius, each seen from its side's mouth."""

    side: np.ndarray  # ±1
    depth: np.ndarray  # behind the mouth: negative in the channel
    y: np.ndarray
    u: np.ndarray  # the velocity along the depth: negative towards x = 0
    v: np.ndarray
    in_channel: np.ndarray  # 0 in an urn, 1 in a gate, 2 in the second channel


def channels(job: np.void, outer: Any) -> dict[str, np.ndarray]:
    """Each particle's channel."""
    return {name: np.where(outer, job[f"second_{name}"], job[name]) for name in CHANNEL}


def mirrored(job: np.void, at: Start, outer: Any) -> Start:
    """With those that are `outer` seen from the outer mouth, or back again."""
    depth = np.where(outer, job["mouth"] + job["second_mouth"] - at.depth, at.depth)
    return at._replace(depth=depth, u=np.where(outer, -at.u, at.u))


def in_table_units(job: np.void, rows: np.ndarray) -> Start:
    """A particle at x = 0 has just crossed, and one at the seam is on the side of its x. One in a mouth is in the urn,
    unless it moves along the mouth.
    """
    x, y, vx, vy = rows.T
    side = np.where((x < 0) | ((x == 0) & (vx < 0)), -1, 1)
    depth, y = np.abs(x) / job["radius"] - job["half_length"], y / job["radius"]
    in_channel = np.zeros(x.size, np.int64)
    for number, prefix, behind in ((1, "", depth), (2, "second_", job["mouth"] + job["second_mouth"] - depth)):
        within = (np.abs(y) <= job[prefix + "half_width"] * (1 + ROUNDING)) & (job[prefix + "half_width"] > 0)
        in_channel[((behind < 0) | ((behind == 0) & (vx == 0))) & within] = number
    return Start(side, depth, y, side * vx, vy, in_channel)


def in_user_units(job: np.void, at: Start) -> np.ndarray:
    x = at.side * (at.depth + job["half_length"]) * job["radius"]
    return np.stack([x, at.y * job["radius"], at.side * at.u, at.v], axis=1)


def checked_start(job: np.void, start: Any) -> np.ndarray:
    n = int(job["n"])
    try:
        rows = np.asarray(start)
    except (TypeError, ValueError):
        rows = np.array(None)
    if rows.dtype.kind not in "iuf":
        raise ValueError("start must be an array of numbers, with a row (x, y, vx, vy) for each particle")
    if rows.shape != (n, 4):
        raise ValueError(f"start must have shape ({n}, 4), a row (x, y, vx, vy) for each particle, not {rows.shape}")
    rows = rows.astype(float)

    def refuse(bad: np.ndarray, why: str) -> None:
        for i in np.flatnonzero(bad):
            raise ValueError(f"start[{i}] = {rows[i].tolist()} {why}")

    refuse(~np.isfinite(rows).all(axis=1), "is not finite")
    with np.errstate(over="ignore", invalid="ignore"):
        speed = np.hypot(rows[:, 2], rows[:, 3])
        refuse(np.abs(speed - 1) > SIX_DIGITS, "must have speed 1; divide (vx, vy) by its size")
        if np.abs(speed - 1).max() > ROUNDING:
            rows[:, 2:] /= speed[:, None]
        at = in_table_units(job, rows)
        outer_mouth = job["mouth"] + job["second_mouth"]
        slack = ROUNDING + 4 * np.spacing(job["half_length"] + job["second_half_length"])
        inside = (
            (at.depth >= -slack)
            & (at.depth <= outer_mouth + slack)
            & (np.hypot(at.depth - job["mouth"], at.y) <= 1 + slack)
        )
        inside |= (at.in_channel > 0) & (at.depth <= outer_mouth + job["second_half_length"] + slack)
        if not inside.all():
            nearest = _nearest_inside(job, at)
            distance, size = np.hypot(*(nearest - rows[:, :2]).T), np.abs(rows[:, :2]).sum(axis=1)
            refuse(~inside & ~(distance <= np.minimum(SIX_DIGITS * size, 1e-3 * job["radius"])), "is outside the table")
            rows[~inside, :2] = nearest[~inside]
            count, most = np.sum(~inside), distance[~inside].max()
            warnings.warn(
                f"{count} particles of start lie outside by up to {most:.1g}, and start on the wall", stacklevel=3
            )
    return rows


def _nearest_inside(job: np.void, at: Start) -> np.ndarray:
    """Rows (x, y) at the nearest point of a channel or the urn."""
    outer_mouth = job["mouth"] + job["second_mouth"]
    from_centre = np.clip(at.depth, 0, outer_mouth) - job["mouth"] + 1j * at.y
    points = np.stack(
        [
            job["mouth"] + from_centre / np.maximum(np.abs(from_centre), 1),
            np.minimum(at.depth, 0) + 1j * np.clip(at.y, -job["half_width"], job["half_width"]),
            np.clip(at.depth, outer_mouth, outer_mouth + job["second_half_length"])
            + 1j * np.clip(at.y, -job["second_half_width"], job["second_half_width"]),
        ]
    )
    nearest = np.choose(np.abs(points - (at.depth + 1j * at.y)).argmin(axis=0), points)
    return in_user_units(job, at._replace(depth=nearest.real, y=nearest.imag))[:, :2]
