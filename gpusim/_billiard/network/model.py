"""The `Network`: its parameters, checks, areas and rates.

Nothing heavy is imported here, since `gpusim --help` reads this file.
"""

import functools
import json
import math
import numbers
import warnings
from dataclasses import dataclass
from typing import Any, NoReturn

from ..._base import checks
from ..._base.inputs.typed_values import typed_value
from ..._base.model import PARTICLES, THRESHOLD, Parameter
from ..model import LENGTH, RADIUS, WIDTH, AnyTable, Billiard, mouth_angle, mouth_distance, options_of
from .graph import MOST_CHANNELS, Graph, graph_of
from .standard_graphs import STANDARD_GRAPHS, ring

# Neighbouring mouths must leave at least this share of the angle between their ports as wall. A step is shorter than
# the way from one mouth to the next, so mouths that all but touch would make a run endless.
LEAST_WALL = 1e-9


class Thresholds(tuple):
    """A pair of thresholds for each channel: that of the gate at its urn a, and that of the gate at its urn b."""

    @functools.cached_property
    def _text(self) -> str:
        return json.dumps(self)

    def __repr__(self) -> str:
        return super().__repr__() if len(self) <= 4 else f"<{len(self)} pairs>"


def _checked_pair(name: str, channel: int, pair: Any) -> tuple[int, int]:
    try:
        at_a, at_b = checks.listed(name, pair, 2)
    except ValueError:
        raise ValueError(
            f"{name} must be one number or a pair for each channel, but channel {channel} has {checks.shown(pair)}; "
            "for the same pair everywhere, write [(30, 6)] * len(graph)"
        ) from None
    name = f"{name} of channel {channel}"
    return checks.whole(name, at_a), checks.whole(name, at_b)


def checked_threshold(name: str, value: Any) -> int | Thresholds:
    """Check one number, a pair for each channel, or either as JSON."""
    if isinstance(value, Thresholds):
        return value
    if isinstance(value, str):
        try:
            value = json.loads(value)
        except (ValueError, RecursionError):
            raise ValueError(
                f"{name} must be a number, or pairs as in [[30, 6], [30, 6]], not {checks.shown(value)}"
            ) from None
    if isinstance(value, numbers.Number | str | None) or getattr(value, "ndim", 1) == 0:
        return checks.whole(name, value)
    pairs = checks.listed(name, getattr(value, "values", value) if hasattr(value, "columns") else value, MOST_CHANNELS)
    return Thresholds(_checked_pair(name, channel, pair) for channel, pair in enumerate(pairs))


@functools.lru_cache(maxsize=64)
def _graph_from_text(name: str, text: str) -> Graph:
    return graph_of(name, typed_value(name, text, STANDARD_GRAPHS, "ring(8)"))


def checked_graph(name: str, value: Any) -> Graph:
    """Check a graph in any of the forms that `Network` takes."""
    return _graph_from_text(name, value) if isinstance(value, str) else graph_of(name, value)


GRAPH = Parameter(
    check=checked_graph,
    symbol="graph",
    long_name="the graph",
    label="graph",
    help="The channels: a call such as 'ring(8)' or 'lattice(4, 4)', or rows [a, b] or [a, port, b, port] as JSON.",
    roomy=lambda values: values[0],
    shape=True,
)
THRESHOLDS = THRESHOLD._replace(
    check=checked_threshold,
    help="Most inbound particles that a gate holds: one number, or a pair for each channel as JSON.",
    roomy=lambda values: values[0],
    arrays=True,
)


@dataclass(frozen=True)
class Network(AnyTable):
    """Particles of speed 1 in any number of round urns, which are joined by gated channels.

    Each half of a channel is a gate, and belongs to the urn beside it. When more particles head inwards in a gate
    than its threshold, they all bounce back. An urn with d channels has d evenly spaced mouths, its ports. Port j lies
    at the angle 2πj/d in the urn's own frame. The whole network need not fit in a plane.

    Parameters
    ----------
    n : int, default 4000
        The number of particles in all urns together.
    threshold : int or list of pairs, default 10
        The most inbound particles that a gate holds. It is one number for all gates, or a pair for each channel: first
        for the gate at its urn a, then for the gate at its urn b. 0 shuts a gate, and `n` or more leaves it open.
    graph : list or networkx.Graph, default a ring of 8 urns
        The channels, as pairs (a, b) of urns or as rows (a, port, b, port). Urns and ports count from 0. A pair takes
        the next free port of each of its urns. `gpusim.graphs` makes the usual graphs. The nodes of a NetworkX graph
        are numbered in its own order, unless they are 0, 1, 2, ... already.
    radius : float, default 1.0
        The radius of every urn, in any unit of length.
    width : float, default 0.5
        The width of every channel, in the same unit. With d ports it must be below 2 × `radius` × sin(π/d).
    length : float, default 0.5
        The length of every channel, in the same unit.

    Examples
    --------
    >>> import gpusim
    >>> model = gpusim.Network(n=90, threshold=3, graph=[(0, 1), (1, 2)])
    >>> model.graph
    ((0, 0, 1, 0), (1, 1, 2, 0))
    >>> result = gpusim.simulate(model, realizations=2, t_burn=0, t_end=30, seed=1, progress=False)
    >>> result.occupancy.dims
    ('realization', 'urn')
    """

    __module__ = "gpusim"
    _about = Billiard._about._replace(
        name="network",
        command="network",
        help="Average the contents and currents of a network of urns over random starts.",
        scheme="gpusim._billiard.network.geometry:for_network",
        overlays="gpusim._billiard.theory.networks",
        options=options_of("network"),
        dimensions={"urn": "urn", "channel": "channel"},
        first_parameters=("n", "threshold", "graph", "radius", "width", "length"),
    )

    n: int = PARTICLES.field(4000)
    threshold: Any = THRESHOLDS.field(10)  # noqa: RUF009
    graph: Any = GRAPH.field(ring(8))  # noqa: RUF009
    radius: float = RADIUS.field(1.0)
    width: float = WIDTH.field(0.5)
    length: float = LENGTH.field(0.5)

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.threshold, Thresholds) and len(self.threshold) != len(self.graph):
            channel = min(len(self.threshold), len(self.graph))
            fault = "has no pair" if channel < len(self.graph) else "does not exist"
            raise ValueError(
                f"threshold must be one number or a pair for each of the {len(self.graph)} channels, "
                f"but it has {len(self.threshold)} pairs: channel {channel} {fault}"
            )
        self._check_mouths()
        parts = self.graph.parts
        if len(parts) > 1:
            warnings.warn(
                f"the graph falls into {len(parts)} parts, between which no particle can pass: "
                f"no path leads from urn {parts[0]} to urn {parts[1]}",
                stacklevel=3,
            )

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the network as its arguments, so that no private class is named."""
        threshold = tuple(self.threshold) if isinstance(self.threshold, Thresholds) else self.threshold
        return Network, (self.n, threshold, self.graph, self.radius, self.width, self.length)

    def _check_mouths(self) -> None:
        """Refuse mouths that do not fit side by side on the urn that has most of them."""
        ports = max(self.graph.ports)
        if self.width >= 2 * self.radius:
            raise ValueError(f"width must be less than 2 × radius = {2 * self.radius:g}, not {self.width:g}")
        if ports * mouth_angle(self.radius, self.width) >= math.pi * (1 - LEAST_WALL):
            raise ValueError(
                f"the {ports} mouths of urn {self.graph.ports.index(ports)} overlap: width must be less than "
                f"2 × radius × sin(π/{ports}) = {2 * self.radius * math.sin(math.pi / ports):g}, not {self.width:g}"
            )

    @property
    def _gate_thresholds(self) -> list[int]:
        """The threshold of each gate, at most n. Channel c has the gates 2c and 2c + 1."""
        if isinstance(self.threshold, Thresholds):
            return [min(threshold, self.n) for pair in self.threshold for threshold in pair]
        return [min(self.threshold, self.n)] * self._gates

    @property
    def _gates(self) -> int:
        return 2 * len(self.graph)

    def _area_with(self, ports: Any) -> Any:
        """Return the area of an urn from which this many mouths are cut. `ports` may be an array."""
        sector = mouth_angle(self.radius, self.width) * self.radius**2
        triangle = self.width * mouth_distance(self.radius, self.width) / 2
        return math.pi * self.radius**2 - ports * (sector - triangle)

    @property
    def _urn_area(self) -> float:
        return self._area_with(self._gates / self.graph.urns)

    @property
    def _free_area(self) -> float:
        return self.graph.urns * self._urn_area + len(self.graph) * self.width * self.length

    @property
    def _wall_length(self) -> float:
        wall_angle = 2 * (self.graph.urns * math.pi - self._gates * mouth_angle(self.radius, self.width))
        return wall_angle * self.radius + self._gates * self.length

    @property
    def _mouths_width(self) -> float:
        return self.width * self._gates / self.graph.urns

    @property
    def _urns(self) -> int:
        return self.graph.urns

    @property
    def _shortest_flight(self) -> float:
        """The shortest way from a mouth to a mouth, in units of the radius."""
        ports = max(self.graph.ports)
        if ports == 1:
            return 2 * (1 + mouth_distance(self.radius, self.width) / self.radius)
        return 2 * math.sin(math.pi / ports - mouth_angle(self.radius, self.width))

    def _drawing(self) -> NoReturn:
        raise ValueError("a Network has no table that fits in a plane; draw it with gpusim.plot.network")

    def _check_theory(self) -> None:
        raise checks.NoMeaning("this theory is for two urns; for a Network, gpusim.theory has the flux model")
