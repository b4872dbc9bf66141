"""The flights of a `Network`, whose round urns have d equal mouths at equal angles, called ports.

A particle's coordinates are those of billiard.py in the frame of its port, which is the urn's frame turned so that this
port lies at +x. Its `transit_time` is positive, and a column of the state holds its gate. billiard.py says what each
table's functions have to do.

The d mouths are the one mouth of a circle that is folded d times onto itself. So the flight is that of circle.py with
all angles multiplied by d, and the whole turns that the folded orbit makes count the ports that the true one passes.
"""

from typing import Any

import numpy as np

from ...._base.jit import inlined
from ...layout import GATE_PORT, GATE_PORTS, GATE_ROW, GATE_URN, GRAINS
from ..access import load_for, store, store_rows
from ..lanes import Lanes, Pointer, by_precision, copysign, floor, fmax, fmin, lane_count, like, where, wide
from ..memory import Departing, Particles
from .billiard import first_entry as first_entry
from .billiard import flight as flight
from .billiard import logged_direction as logged_direction
from .channel import channel_flight, time_to_middle
from .circle import Orbit, angular_momentum_at, chord_of, first_return, leave, on_grain


@inlined
def orbit_among_ports(job: Any, ports: Lanes, y: Lanes, angle: Lanes, cos: Lanes, sin: Lanes) -> tuple[Orbit, Lanes]:
    """Follow a particle that comes into an urn with this number of ports, until it reaches one of them.

    Return its orbit, and how many ports that one lies ahead, counterclockwise, of the one that it came in by.
    """
    angular_momentum = angular_momentum_at(job, y, cos, sin)
    mirror = copysign(1.0, angular_momentum)
    half_chord, incidence, rotation = chord_of(angular_momentum)
    behind = incidence - mirror * angle

    folded_rotation = ports * rotation
    whole_turns = floor(folded_rotation)
    rest = folded_rotation - whole_turns
    arc = on_grain(ports * job.arc)
    position = fmin(fmax(ports * behind + 0.5 * arc, 0.0), arc - by_precision(y, GRAINS))
    chords, shift = first_return(arc, rest, position, whole_turns)
    lead_in = job.mouth * cos - y * sin
    end = behind + shift / ports
    orbit = Orbit(angular_momentum, mirror, half_chord, incidence, rotation, lead_in, behind, chords, end)

    # Each whole turn of the folded orbit is one port. Their number can be too large for float32.
    turns = wide(chords) * wide(whole_turns) + floor((wide(chords) * wide(rest) - wide(shift)) + 0.5)
    turns = wide(mirror) * turns
    ports_ahead = turns - wide(ports) * floor(turns / wide(ports))
    return orbit, fmin(fmax(ports_ahead, 0.0), wide(ports) - 1.0)


@inlined
def gate_ahead(job: Any, graph: Pointer, gate: int, ports_ahead: int) -> int:
    """Return the gate at the port that lies `ports_ahead` on from that of `gate`, in the same urn."""
    ports = graph[GATE_ROW * gate + GATE_PORTS]
    port = graph[GATE_ROW * gate + GATE_PORT] + ports_ahead
    port -= ports if port >= ports else 0
    first_port = graph[GATE_ROW * job.gates + graph[GATE_ROW * gate + GATE_URN]]
    return graph[GATE_ROW * job.gates + job.urns + first_port + port]


def next_entry(
    table: Any,
    job: Any,
    graph: Pointer,
    particles: Particles,
    departing: Departing,
    entry_time: Lanes,
    stay: Lanes,
    side: Lanes,
    speed: Lanes,
    coordinates: Any,
) -> tuple[Lanes, Lanes, Any, Lanes]:
    """Go through the channel and through an urn to one of its ports, and write the gate there to the state.

    Here `side` is negative for the particles that cross.
    """
    store(departing.gate, 0, where(side < 0.0, 1.0, 0.0))
    for lane in range(lane_count(side)):
        exit_gate = np.int64(particles.gate[departing.particle[lane]]) ^ departing.gate[lane]
        departing.gate[lane] = exit_gate
        departing.ports[lane] = graph[GATE_ROW * exit_gate + GATE_PORTS]

    y, angle, cos, sin = coordinates
    y, flip = channel_flight(job, y, sin, like(y, stay * speed))
    # The frames at the two ends of a channel differ by half a turn, so a crossing negates y and the angle.
    half_turn = like(y, copysign(1.0, side))
    y = half_turn * y
    flip = half_turn * flip
    exit_time = entry_time + stay
    if particles.keeps_exits:
        store_rows(particles.exits, departing.particle, 0, (exit_time, y, cos, flip * sin))
        for lane in range(lane_count(side)):
            particles.exit_gate[departing.particle[lane]] = departing.gate[lane]

    ports = like(y, load_for(departing.ports, 0, side))
    orbit, ports_ahead = orbit_among_ports(job, ports, y, flip * angle, cos, flip * sin)
    length, coordinates, secant = leave(job, orbit, orbit.chords, orbit.end)
    store(departing.ports, 0, ports_ahead)
    for lane in range(lane_count(side)):
        particles.gate[departing.particle[lane]] = gate_ahead(job, graph, departing.gate[lane], departing.ports[lane])

    per_speed = 1.0 / speed
    entry_time = exit_time + wide(length) * per_speed
    return entry_time, wide(time_to_middle(job, like(y, entry_time), secant, per_speed)), coordinates, entry_time
