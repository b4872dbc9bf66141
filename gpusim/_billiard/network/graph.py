"""The graph of a network, which says which port of which urn each channel joins.

An urn with d channels has d mouths, which are called its ports and are numbered from 0 to d − 1. NumPy is imported
late, since `gpusim --help` reads this file.
"""

import functools
import itertools
import json
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ..._base import checks
from ..._base.inputs.rows import Columns, as_rows

if TYPE_CHECKING:
    import numpy as np

MOST_URNS, MOST_PORTS, MOST_CHANNELS = 100_000, 128, 250_000
COLUMNS = Columns(
    ("a", "port_a", "b", "port_b"),
    optional={"port_a": None, "port_b": None},
    aliases={"source": "a", "target": "b", "from": "a", "to": "b"},
)

Row = tuple[int, ...]


class Graph(tuple):
    """A checked graph, as a tuple with one row (a, port, b, port) for each channel."""

    __module__ = "gpusim.graphs"

    def __reduce__(self) -> tuple[Any, ...]:
        return Graph, (tuple(self),)

    def __repr__(self) -> str:
        return super().__repr__() if len(self) <= 4 else f"<{self.urns} urns, {len(self)} channels>"

    @functools.cached_property
    def _text(self) -> str:
        return json.dumps(self)

    @functools.cached_property
    def urns(self) -> int:
        """The number of urns."""
        return 1 + max(max(a, b) for a, _, b, _ in self)

    @functools.cached_property
    def ports(self) -> tuple[int, ...]:
        """The number of ports of each urn."""
        counts = Counter(urn for a, _, b, _ in self for urn in (a, b))
        return tuple(counts[urn] for urn in range(self.urns))

    @functools.cached_property
    def channels(self) -> "np.ndarray":
        """The rows as an array of integers that cannot be changed."""
        import numpy as np

        rows = np.array(self, np.int64)
        rows.flags.writeable = False
        return rows

    @functools.cached_property
    def parts(self) -> tuple[int, ...]:
        """The lowest urn of each connected part."""
        neighbours: list[list[int]] = [[] for _ in range(self.urns)]
        for a, _, b, _ in self:
            neighbours[a].append(b)
            neighbours[b].append(a)
        reached: set[int] = set()
        lowest = []
        for urn in range(self.urns):
            if urn in reached:
                continue
            lowest.append(urn)
            reached.add(urn)
            part = [urn]
            for member in part:  # The list grows as it is read, and takes each urn once.
                new = set(neighbours[member]) - reached
                reached |= new
                part += new
        return tuple(lowest)


def _networkx_pairs(name: str, graph: Any) -> list[Row]:
    """Return the edges of a NetworkX graph. Nodes other than 0, 1, 2, ... are numbered in the graph's own order."""
    nodes = checks.listed(f"{name}'s nodes", iter(graph.nodes), MOST_URNS)
    if len(nodes) > MOST_URNS:
        raise ValueError(f"{name} has more than {MOST_URNS:,} urns, which is the limit")
    if set(nodes) == set(range(len(nodes))):
        nodes = sorted(nodes)
    numbers = {node: number for number, node in enumerate(nodes)}
    for node, number in numbers.items():
        if not graph.degree(node):
            raise ValueError(f"{name}: urn {number} (the node {checks.shown(node)}) has no channel")
    return [(numbers[a], numbers[b]) for a, b in itertools.islice(graph.edges(), MOST_CHANNELS + 1)]


def _checked_row(name: str, channel: int, row: Any) -> Row:
    """Return one channel as whole numbers: (a, b) or (a, port, b, port)."""
    try:
        values = checks.listed(name, row, 4)
    except ValueError:
        values = []
    if len(values) not in (2, 4):
        raise ValueError(f"{name}: channel {channel} must be (a, b) or (a, port, b, port), not {checks.shown(row)}")
    ends = values[: len(values) // 2], values[len(values) // 2 :]
    checked = []
    for urn, *port in ends:
        checked.append(checks.whole(f"{name}: an urn of channel {channel}", urn, 0, MOST_URNS - 1))
        checked += [checks.whole(f"{name}: a port of channel {channel}", each, 0, MOST_PORTS - 1) for each in port]
    if checked[0] == checked[len(checked) // 2]:
        raise ValueError(f"{name}: channel {channel} leads from urn {checked[0]} to itself")
    return tuple(checked)


def _with_ports(name: str, rows: list[Row]) -> list[Row]:
    """Give each pair (a, b) the next free port of each of its urns, and refuse a port that is used twice."""
    channel_at: dict[tuple[int, int], int] = {}
    for channel, row in enumerate(rows):
        if len(row) == 2:
            continue
        for urn, port in (row[:2], row[2:]):
            earlier = channel_at.setdefault((urn, port), channel)
            if earlier != channel:
                raise ValueError(f"{name}: port {port} of urn {urn} is used twice, by channels {earlier} and {channel}")

    next_port: Counter[int] = Counter()

    def free_port(urn: int) -> int:
        port = next(port for port in itertools.count(next_port[urn]) if (urn, port) not in channel_at)
        next_port[urn] = port + 1
        return port

    return [row if len(row) == 4 else (row[0], free_port(row[0]), row[1], free_port(row[1])) for row in rows]


def _check_urns(name: str, graph: Graph) -> None:
    """Refuse an urn that has no channel, too many, or a gap in the numbers of its ports."""
    used = {end for row in graph for end in (row[:2], row[2:])}
    for urn, ports in enumerate(graph.ports):
        if not ports:
            raise ValueError(f"{name}: urn {urn} has no channel; number the urns from 0, without gaps")
        if ports > MOST_PORTS:
            raise ValueError(f"{name}: urn {urn} has {ports} ports, and the limit is {MOST_PORTS}")
        for port in range(ports):
            if (urn, port) not in used:
                raise ValueError(
                    f"{name}: port {port} of urn {urn} is skipped; its {ports} channels need the ports 0 to {ports - 1}"
                )


def graph_of(name: str, channels: Iterable[Any]) -> Graph:
    """Check pairs, rows with ports, a file or frame of either, or a NetworkX graph. `name` is for messages."""
    if isinstance(channels, Graph):
        return channels
    if all(hasattr(channels, member) for member in ("nodes", "edges", "degree")):
        channels = _networkx_pairs(name, channels)
    elif type(channels).__module__.startswith("networkx"):  # This is a view such as `graph.edges`.
        channels = iter(channels)
    elif isinstance(channels, set | frozenset):
        raise ValueError(f"{name} is a set, but the order of the channels decides their ports; use sorted({name})")
    elif isinstance(channels, Mapping) and not any(isinstance(key, str) for key in channels):
        raise ValueError(f"{name} must list each channel as a pair (a, b), and not the neighbours of each urn")
    listed = checks.listed(name, as_rows(name, channels, COLUMNS), MOST_CHANNELS)
    if len(listed) > MOST_CHANNELS:
        raise ValueError(f"{name} has more than {MOST_CHANNELS:,} channels, which is the limit")
    rows = [_checked_row(name, channel, row) for channel, row in enumerate(listed)]
    graph = Graph(_with_ports(name, rows))
    _check_urns(name, graph)
    return graph
