"""Where the ports of a network's urns lie, and which gate is at each.

An urn's own frame has its centre at the origin. The frame of a port is that frame turned so that the port lies at +x.
"""

import math
from typing import NamedTuple

import numpy as np

from ..layout import GATE_PORT, GATE_PORTS, GATE_ROW, GATE_THRESHOLD, GATE_URN
from .model import Network


class Ports(NamedTuple):
    """The tables by which compiled code finds its way from an urn to its gates and back."""

    gates: np.ndarray  # This has a row for each gate, with the columns GATE_THRESHOLD and its fellows in layout.py.
    first_port: np.ndarray  # This is, for each urn, the place of its port 0 in `gate_at`.
    gate_at: np.ndarray  # This is the gate at each port, urn after urn.
    directions: np.ndarray  # This is (cos, sin) of the angle of each gate's port, in the frame of its urn.

    def integers(self) -> np.ndarray:
        """Return the tables as the engines read them, padded so that another network's can follow."""
        joined = np.concatenate([self.gates.ravel(), self.first_port, self.gate_at])
        return np.pad(joined, (0, -joined.size % GATE_ROW))


def port_directions(port: np.ndarray, ports: np.ndarray) -> np.ndarray:
    """Return (cos, sin) of the angles 2π × port / ports.

    Taylor's series stands in for the library's functions, so that every machine gets the same bits.
    """
    quarter_turns, rest = np.divmod(4 * port, ports)
    angle = math.pi / 2 * rest / ports
    cos, sin_over_angle = np.ones(angle.shape), np.ones(angle.shape)
    for power in range(24, 0, -2):
        cos = 1 - cos * angle * angle / (power * (power - 1))
        sin_over_angle = 1 - sin_over_angle * angle * angle / (power * (power + 1))
    sin = angle * sin_over_angle
    turned_cos = np.choose(quarter_turns, [cos, -sin, -cos, sin])
    turned_sin = np.choose(quarter_turns, [sin, cos, -sin, -cos])
    return np.stack([turned_cos, turned_sin], axis=-1)


def ports_of(model: Network) -> Ports:
    """Return the tables of this network. Channel c has the gate 2c at its urn a, and the gate 2c + 1 at its urn b."""
    urn, port = model.graph.channels.reshape(-1, 2).T
    ports_of_urn = np.array(model.graph.ports)
    gates = np.zeros((urn.size, GATE_ROW), np.int32)
    gates[:, GATE_THRESHOLD] = model._gate_thresholds
    gates[:, GATE_URN] = urn
    gates[:, GATE_PORTS] = ports_of_urn[urn]
    gates[:, GATE_PORT] = port
    first_port = np.cumsum(ports_of_urn) - ports_of_urn
    gate_at = np.argsort(first_port[urn] + port)
    directions = port_directions(port, ports_of_urn[urn])
    return Ports(gates, first_port.astype(np.int32), gate_at.astype(np.int32), directions)
