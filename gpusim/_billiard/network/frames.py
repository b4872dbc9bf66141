"""Between the frame of an urn, in which users see its particles, and the frames of its ports, which the engines use."""

import numpy as np

from ..._base.jit import compiled, inlined
from ..layout import GATE_PORTS, GATE_URN
from ..states.positions import IN_GATE, IN_URN, ROUNDING
from .ports import Ports


@inlined
def in_port_frame(ports: Ports, gate: int, x: float, y: float) -> tuple[float, float]:
    """Return a vector of an urn's frame in the frame of the port of `gate`."""
    cos, sin = ports.directions[gate, 0], ports.directions[gate, 1]
    return x * cos + y * sin, y * cos - x * sin


@inlined
def nearest_gate(ports: Ports, urn: int, x: float, y: float) -> tuple[int, float]:
    """Return the gate of `urn` whose port is nearest to a point, and how far the point lies towards that port."""
    first = ports.first_port[urn]
    nearest, farthest = ports.gate_at[first], x
    for port in range(1, ports.gates[nearest, GATE_PORTS]):
        gate = ports.gate_at[first + port]
        towards, _ = in_port_frame(ports, gate, x, y)
        if towards > farthest:
            nearest, farthest = gate, towards
    return nearest, farthest


@compiled
def fill_positions(jobs: np.ndarray, ports: Ports, rows: np.ndarray, positions: np.ndarray) -> None:
    """Turn rows (urn, x, y, vx, vy) into positions, each in the frame of the port that is nearest to it."""
    job = jobs[0]
    for particle in range(positions.size):
        position = positions[particle]
        x, y = rows[particle, 1] / job.radius, rows[particle, 2] / job.radius
        gate, _ = nearest_gate(ports, int(rows[particle, 0]), x, y)
        x, y = in_port_frame(ports, gate, x, y)
        vx, vy = in_port_frame(ports, gate, rows[particle, 3], rows[particle, 4])
        position.gate = gate
        position.depth, position.y = job.mouth - x, y
        position.u, position.v = -vx, vy

        beyond_mouth = position.depth < 0.0 or (position.depth == 0.0 and vx == 0.0)
        in_gate = beyond_mouth and abs(y) <= job.half_width * (1.0 + ROUNDING)
        position.in_channel = IN_GATE if in_gate else IN_URN


def in_urn_frame(job: np.void, ports: Ports, gates: np.ndarray, *motion: np.ndarray) -> np.ndarray:
    """Return (urn, x, y, vx, vy) along the first axis, from the depth, y, u and v in the frames of these gates."""
    depth, y, u, v = motion
    cos, sin = ports.directions[gates].T
    x, y = (job["mouth"] - depth) * job["radius"], y * job["radius"]
    urn = ports.gates[gates, GATE_URN]
    return np.array([urn, x * cos - y * sin, x * sin + y * cos, -u * cos - v * sin, -u * sin + v * cos])
