"""Trajectories from a time-stepped engine.

The engine knows particles at the mouths only. So those that start in the channel are handed over at the mouth
on their free path, and positions are worked out from each particle's last entry or exit. Each is seen from the
mouth that it last passed.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base.engine import State
from .. import stepping
from ..layout import COLUMNS, GIVEN, Variant, columns, slots
from ..starts import Start, channels, in_table_units, mirrored

SLOWEST = {"double": 1e-200, "mixed": 1e-12}  # keeps the time to a mouth finite


def _between_walls(job: Any, y: np.ndarray, v: np.ndarray, time: np.ndarray | float) -> tuple[np.ndarray, ...]:
    """y and vy after `time` in the channel."""
    unfolded = y + v * time
    hits = np.floor(unfolded * job["per_width"] + 0.5)
    hits = np.where(np.abs(unfolded) <= job["half_width"], 0.0, hits)
    flip = 1 - 2 * (hits % 2)
    y = flip * (unfolded - hits * 2 * job["half_width"])
    return np.clip(y, -job["half_width"], job["half_width"]), flip * v


def _round_urn(job: Any, at: Start, time: np.ndarray) -> tuple[np.ndarray, ...]:
    """Depth, y, u and v after `time` in the uncut circle, where each bounce turns the chord by the same angle."""
    position, velocity = at.depth - job["mouth"] + 1j * at.y, at.u + 1j * at.v
    product = position.conj() * velocity
    along, spin = product.real, product.imag
    half = np.sqrt(np.maximum((1 - spin) * (1 + spin), 2.0**-52))
    bounces = np.maximum(np.ceil((along + time - half) / (2 * half)), 0)
    turn = np.exp(1j * bounces * np.copysign(2 * np.arctan2(half, np.abs(spin)), spin))
    position = (position + velocity * (time - 2 * half * bounces)) * turn
    velocity = velocity * turn
    return position.real + job["mouth"], position.imag, velocity.real, velocity.imag


class SteppedPath:
    def __init__(
        self, jobs: np.ndarray, rows: np.ndarray, begin: Callable[..., stepping.Tracer], variant: Variant
    ) -> None:
        job, self.job, self.variant = jobs[0], jobs[0], variant
        start = in_table_units(job, rows)
        inbound, self.first_reversals = (start.in_channel == 1) & (start.u < 0), 0
        for side in (-1, 1):
            if job["look"] == 0 and np.sum(members := inbound & (start.side == side)) > job["threshold"]:
                start.u[members] *= -1
                self.first_reversals += 1

        self.outer = start.in_channel == 2
        start = self.start = mirrored(job, start, self.outer)._replace(in_channel=start.in_channel > 0)
        moving = start.in_channel & (start.u != 0)
        u = np.where(moving, np.copysign(np.maximum(np.abs(start.u), SLOWEST[variant.precision]), start.u), start.u)
        delay = np.divide(-start.depth, u, out=np.zeros_like(u), where=moving)
        y, v = np.where(moving, _between_walls(channels(job, self.outer), start.y, start.v, delay), (start.y, start.v))
        self.handed = Start(start.side, np.where(moving, 0.0, start.depth), y, u, v, start.in_channel)
        self.delay = np.where(start.in_channel & ~moving, np.inf, delay)
        jobs = jobs.copy()
        jobs["radius"] = 1.0  # so that a particle at a mouth is there exactly
        self.tracer = begin(jobs, {0: self._given()}, traced=True)

    def _given(self) -> State:
        job, at, n = self.job, mirrored(self.job, self.handed, self.outer), self.delay.size
        state = np.zeros(COLUMNS * slots(n))
        due, _, aim = columns(state, slots(n))
        due[:n], due[n:] = self.delay, np.inf
        depth = np.clip(at.depth, 0, job["mouth"] + job["second_mouth"] if job["second_arc"] else np.inf)
        aim[:n] = np.stack([at.side * (depth + job["half_length"]), at.y, at.side * at.u, at.v], axis=1)
        ledger = np.zeros((), self.variant.ledger)
        ledger["status"], ledger["surplus"] = GIVEN, at.side.sum()
        return stepping.paused(ledger, np.zeros(1, np.int32), state)

    def at(self, time: float) -> tuple[Start, list[int]]:
        """The particles at a later time; and the crossings, the reversals and the table's own counts so far."""
        self.tracer.extend(time)
        while self.tracer.advance():
            pass
        ledger = self.tracer.ledgers[0]
        own = (ledger[name] for name in self.variant.own_counts)
        return self._locate(time), [ledger["crossings"], ledger["reversals"] + self.first_reversals, *own]

    def _locate(self, time: float) -> Start:
        job, start, n = self.job, self.start, self.delay.size
        state, exits = self.tracer.particles()
        due, transit, aim = columns(state, n)
        entry_y, _, cos, sin = aim.T
        inner_exits, outer_exits = exits.reshape(2, -1, 4)[:, :n]
        left_outer = np.nan_to_num(outer_exits[:, 0], nan=-np.inf) > np.nan_to_num(inner_exits[:, 0], nan=-np.inf)
        exit_time, exit_y, exit_vx, exit_v = np.where(left_outer, outer_exits.T, inner_exits.T)
        bound_outer = (transit == 0) & np.isfinite(due)
        if self.variant.precision != "double":  # float32 keeps a speed at 1 to seven digits only
            cos, sin = (cos, sin) / np.hypot(cos, sin)
            exit_vx, exit_v = (exit_vx, exit_v) / np.hypot(exit_vx, exit_v)
        entry = due - np.divide(job["second_half_length"], cos, out=np.zeros(n), where=bound_outer & (cos > 0))

        # Where each particle last set out for an urn: from its start, or from a mouth.
        fresh = np.isnan(exit_time)
        left_mouth = np.copysign(1.0, exit_vx), 0.0, exit_y, np.abs(exit_vx), exit_v, False
        anchor = Start(*(np.where(fresh, *pair) for pair in zip(self.handed, left_mouth, strict=True)))
        since = time - np.where(fresh, np.where(np.isinf(self.delay), time, self.delay), exit_time)
        inbound, outbound = entry < time, since < 0
        inside = np.where(inbound, time - entry, 0.0)
        outer = np.where(inbound, bound_outer, np.where(fresh, self.outer, left_outer))
        channel = channels(job, outer)

        y_in, v_in = _between_walls(channel, entry_y, sin, inside)
        y_out, v_out = _between_walls(channel, anchor.y, anchor.v, since)
        in_urn = _round_urn(channel, anchor, np.where(inbound | outbound, 0.0, since))
        leaving = np.where(outbound, (anchor.u * since, y_out, anchor.u, v_out), in_urn)
        depth, y, u, v = np.where(inbound, (-cos * inside, y_in, -cos, v_in), leaving)

        # A steep start is too far in time from its mouth for y to survive the way there and back.
        still = np.isinf(self.delay)
        surely_inside = start.in_channel & (still | (time * np.abs(start.u) < -start.depth))
        y, v = np.where(surely_inside, _between_walls(channel, start.y, start.v, time), (y, v))
        depth, u = np.where(still, (start.depth, start.u), (depth, u))
        side = np.where(inbound, np.copysign(1.0, transit), anchor.side)
        return mirrored(job, Start(side, depth, y, u, v, (inbound | outbound | still) * (1 + outer)), outer)
