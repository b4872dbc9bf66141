"""Draw a network's start, and fly each particle of a start to its first gate entry.

The host does both, so that the stepped engines know only flights that begin at a mouth.
"""

from math import inf, sqrt
from typing import Any

import numpy as np

from ..._base.jit import compiled, inlined
from ..._base.philox import philox as _philox
from ..cpu.access import load, pointer, store
from ..cpu.flights.circle import first_flight
from ..cpu.lanes import WIDTH, ballot
from ..layout import COLUMNS, GATE_PORT, GATE_PORTS, GATE_URN
from .frames import in_port_frame, nearest_gate
from .ports import Ports

philox = inlined(_philox)

MOST_TRIES = 256  # Each succeeds with a chance of at least 1/4.

# These are the rows of the work space for one vector of particles. A flight overwrites the depth with its length.
DEPTH, Y, U, V = range(4)
LENGTH = DEPTH


@inlined
def _signed_uniform(word: int) -> float:
    """Turn 32 random bits into a number between −1 and 1."""
    return (np.int64(word) + 0.5) * 2.0**-31 - 1.0


@inlined
def _draw_one(job: Any, ports: Ports, particle: int, urn: int, row: np.ndarray) -> bool:
    """Draw a point in the box around the urn and a velocity in a square, until both lie inside. Return if they did."""
    word = np.uint64
    realization, key0, key1, key2 = word(job.realization), word(job.key[0]), word(job.key[1]), word(job.key[2])
    is_cut_opposite = ports.gates[ports.gate_at[ports.first_port[urn]], GATE_PORTS] % 2 == 0
    reach = job.mouth if is_cut_opposite else 1.0
    for attempt in range(MOST_TRIES):
        a, b, c, d = philox(word(particle), word(attempt), realization, key2, key0, key1)
        x, y = reach * _signed_uniform(a), _signed_uniform(b)
        vx, vy = _signed_uniform(c), _signed_uniform(d)
        speed = sqrt(vx * vx + vy * vy)
        if speed < 1.0 and x * x + y * y < 1.0 and nearest_gate(ports, urn, x, y)[1] < job.mouth:
            row[0] = urn
            row[1], row[2] = x * job.radius, y * job.radius
            row[3], row[4] = vx / speed, vy / speed
            return True
    return False


@compiled
def draw_rows(jobs: np.ndarray, ports: Ports, contents: np.ndarray, rows: np.ndarray) -> bool:
    """Fill `rows` with particles that are uniform in their urns, urn after urn. Return whether all were found."""
    particle = 0
    for urn in range(contents.size):
        for _ in range(contents[urn]):
            if not _draw_one(jobs[0], ports, particle, urn, rows[particle]):
                return False
            particle += 1
    return True


@inlined
def _gate_ahead(ports: Ports, gate: int, ahead: int) -> int:
    """Return the gate of the same urn whose port is `ahead` ports further round."""
    port = (ports.gates[gate, GATE_PORT] + ahead) % ports.gates[gate, GATE_PORTS]
    return ports.gate_at[ports.first_port[ports.gates[gate, GATE_URN]] + port]


@inlined
def _turn_towards(job: Any, ports: Ports, gate: int, ahead: int, start: np.ndarray, motion: np.ndarray) -> None:
    """Write the `start`, a depth, y, u and v at `gate`, into `motion` as seen from the port `ahead` ports further."""
    # That port is turned against this one as much as port number `ahead` is against port 0.
    turned_as = _gate_ahead(ports, gate, ahead - ports.gates[gate, GATE_PORT])
    x, motion[Y] = in_port_frame(ports, turned_as, job.mouth - start[DEPTH], start[Y])
    motion[U], motion[V] = in_port_frame(ports, turned_as, start[U], start[V])
    motion[DEPTH] = start[DEPTH] if ahead == 0 else max(job.mouth - x, 0.0)


@compiled
def fly_to_first_entries(jobs: np.ndarray, ports: Ports, state: np.ndarray) -> bool:
    """Move each particle of a handed-over state to its first entry. Return whether all flights were found.

    Until a particle leaves its urn, it flies as it would if any one mouth were the only one. So the flight to each
    mouth is the billiard's, and the shortest is the true one. Here u is the velocity towards the mouth.
    """
    job = jobs[0]
    by_column = state.reshape(COLUMNS + 1, -1)
    times, gates, rows = by_column[0], by_column[COLUMNS], by_column[2:COLUMNS].reshape(-1, 4)
    starts, motion = np.empty((WIDTH, 4)), np.empty((4, WIDTH))
    start_gates, shortest = np.empty(WIDTH, np.int64), np.empty(WIDTH)
    depth, y, u, v = pointer(motion, 0), pointer(motion, WIDTH), pointer(motion, 2 * WIDTH), pointer(motion, 3 * WIDTH)

    for first in range(0, job.n, WIDTH):
        most_ports = 0
        for lane in range(WIDTH):
            particle = min(first + lane, job.n - 1)  # The last particle also fills the spare lanes.
            starts[lane, DEPTH], starts[lane, Y] = rows[particle, 0] - job.half_length, rows[particle, 1]
            starts[lane, U], starts[lane, V] = -rows[particle, 2], rows[particle, 3]
            start_gates[lane], shortest[lane] = gates[particle], inf
            most_ports = max(most_ports, ports.gates[start_gates[lane], GATE_PORTS])

        count = min(job.n - first, WIDTH)
        for ahead in range(most_ports):
            for lane in range(WIDTH):
                own_ahead = ahead if ahead < ports.gates[start_gates[lane], GATE_PORTS] else 0
                _turn_towards(job, ports, start_gates[lane], own_ahead, starts[lane], motion[:, lane])
            length, entry, _, failed = first_flight(job, load(depth, 0), load(y, 0), load(u, 0), load(v, 0))
            if ballot(failed):
                return False
            store(depth, 0, length)
            store(y, 0, entry[0])
            store(u, 0, entry[2])
            store(v, 0, entry[3])
            for lane in range(count):
                particle = first + lane
                if motion[LENGTH, lane] < shortest[lane] and times[particle] < inf:
                    shortest[lane] = motion[LENGTH, lane]
                    gates[particle] = _gate_ahead(ports, start_gates[lane], ahead)
                    rows[particle, 1] = motion[Y, lane]
                    rows[particle, 2], rows[particle, 3] = -motion[U, lane], motion[V, lane]

        for lane in range(count):
            times[first + lane] += shortest[lane]
            rows[first + lane, 0] = job.half_length
    return True
