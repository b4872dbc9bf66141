"""Where the urns and channels of a network go in a picture.

A network need not fit in a plane, so the picture shows its graph and is not to scale.
"""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from .._base import checks
from .._billiard.network.graph import Graph

MOST_RELAXED = 400  # The layout of a graph with at most this many urns is improved by stress majorization.
RELAXATIONS = 200
PIVOTS = 30  # A first layout is made from the distances to this many urns.
LONGEST_ROW = 12  # A longer chain is bent into an arc.


class Layout(NamedTuple):
    """The picture of a graph, without its colours."""

    centres: np.ndarray  # The urns' centres, as rows (x, y).
    radius: float
    lines: np.ndarray  # Each channel's line from urn a towards urn b, over (channel, end, coordinate).
    stubs: np.ndarray  # A channel across a periodic boundary leaves the picture, and comes back as one of these lines.


def _lattice_columns(graph: Graph) -> int | None:
    """Return the number of columns if the graph is a periodic square lattice, numbered as `graphs.lattice` does."""
    urns = np.arange(graph.urns)
    if len(graph) != 2 * graph.urns or (graph.channels[:, 0] != urns.repeat(2)).any():
        return None
    columns = int(graph.channels[1, 2])
    if columns < 2 or graph.urns % columns:
        return None
    neighbours = np.column_stack([urns - urns % columns + (urns + 1) % columns, (urns + columns) % graph.urns])
    return columns if (graph.channels[:, 2] == neighbours.ravel()).all() else None


def _on_a_circle(order: np.ndarray, places: int) -> np.ndarray:
    """Return centres that put the urns clockwise on a circle in this order, which has room for `places` of them."""
    angles = math.pi / 2 - math.tau * np.argsort(order) / places
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _distances(adjacency: Any, sources: Any) -> np.ndarray:
    """Return the number of channels from some urns to all. Urns that no path joins are a little further than any."""
    distances = csgraph.shortest_path(adjacency, directed=False, unweighted=True, indices=sources)
    return np.where(np.isfinite(distances), distances, distances[np.isfinite(distances)].max() + 1)


def _by_distances(adjacency: Any) -> np.ndarray:
    """Return centres whose distances are as near as possible to those along the graph."""
    urns = adjacency.shape[0]
    # Classical scaling gives a first layout. A fixed jitter parts urns that lie alike towards all the pivots.
    squares = _distances(adjacency, np.unique(np.linspace(0, urns - 1, PIVOTS).astype(int))).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    directions, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    centres = directions[:, :2] * np.sqrt(sizes[:2])
    centres += 0.01 * centres.std() * np.random.default_rng(0).normal(size=centres.shape)
    if urns > MOST_RELAXED:
        return centres

    wanted = _distances(adjacency, None)
    weights = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(RELAXATIONS):
        apart = np.hypot(*(centres.T[:, :, None] - centres.T[:, None])).clip(1e-9)
        pulls = weights * wanted / apart
        centres = inverse @ (pulls.sum(axis=1, keepdims=True) * centres - pulls @ centres)
    return centres @ np.linalg.svd(centres, full_matrices=False)[2].T  # This lays the longest extent along x.


def _centres(graph: Graph) -> np.ndarray:
    """Return the centres for a graph that is no lattice."""
    urns = graph.urns
    ports = np.array(graph.ports)
    a, b = graph.channels[:, ::2].T.astype(np.int32)
    adjacency = sparse.csr_matrix((np.ones(len(graph)), (a, b)), (urns, urns))
    if len(graph.parts) == 1 and ports.max() <= 2:  # This is a ring or a chain.
        order = csgraph.depth_first_order(adjacency, int(ports.argmin()), directed=False, return_predecessors=False)
        is_chain = ports.min() == 1
        if urns == 2 or (is_chain and urns <= LONGEST_ROW):
            return np.column_stack([np.argsort(order), np.zeros(urns)])
        return _on_a_circle(order, urns + 2 if is_chain else urns)
    if len(graph) == urns - 1 == ports.max():  # This is a star.
        centres = _on_a_circle(np.argsort(ports, kind="stable"), urns - 1)
        centres[ports.argmax()] = 0
        return centres
    if len(graph) >= urns * (urns - 1) / 2:  # This is a complete graph, or one as dense.
        return _on_a_circle(np.arange(urns), urns)
    return _by_distances(adjacency)


def _checked_centres(graph: Graph, positions: Any) -> np.ndarray:
    """Return the user's centres, from rows (x, y) or from a mapping such as NetworkX's layouts return."""
    try:
        if isinstance(positions, dict):
            is_numbered = positions.keys() == set(range(graph.urns))
            positions = [positions[urn] for urn in range(graph.urns)] if is_numbered else list(positions.values())
        centres = np.array(positions, float)
    except (TypeError, ValueError):
        centres = np.zeros(0)
    if centres.shape != (graph.urns, 2) or not np.isfinite(centres).all() or not np.ptp(centres, axis=0).any():
        raise ValueError(
            f"positions must give a place (x, y) for each of the {graph.urns} urns, not {checks.shown(positions)}"
        )
    return centres


def _part_parallel_channels(graph: Graph, lines: np.ndarray, gap: float) -> None:
    """Shift channels that join the same two urns sideways, so that each can be seen."""
    pairs = [(min(a, b), max(a, b)) for a, _, b, _ in graph]
    totals = Counter(pairs)
    earlier: Counter[tuple[int, int]] = Counter()
    for channel, pair in enumerate(pairs):
        if totals[pair] > 1:
            along = lines[channel, 1] - lines[channel, 0]
            sideways = np.array([-along[1], along[0]]) / max(math.hypot(*along), 1e-300)
            if graph[channel][0] != pair[0]:
                sideways = -sideways
            lines[channel] += sideways * gap * (2 * earlier[pair] / (totals[pair] - 1) - 1)
            earlier[pair] += 1


def lay_out(graph: Graph, positions: Any = None) -> Layout:
    """Return the picture of a graph, with its urns at `positions` if those are given."""
    a, b = graph.channels[:, ::2].T
    columns = _lattice_columns(graph) if positions is None else None
    if columns is not None:
        urns = np.arange(graph.urns)
        centres = np.column_stack([urns % columns, urns // columns]).astype(float)
        steps = np.tile(np.eye(2), (graph.urns, 1))
        lines = np.stack([centres[a], centres[a] + steps], axis=1)
        stubs = np.stack([centres[b] - steps, centres[b]], axis=1)[b < a]
        return Layout(centres, 0.3, lines, stubs)

    centres = _centres(graph) if positions is None else _checked_centres(graph, positions)
    distinct = np.unique(centres, axis=0)
    nearest = KDTree(distinct).query(distinct, 2)[0][:, 1]
    radius = min(0.3 * float(np.median(nearest)), 0.48 * float(np.quantile(nearest, 0.05)))
    # The urns of a long ring would be too small to show their colours, so there they may overlap.
    radius = max(radius, float(np.ptp(centres, axis=0).max()) / max(60, 4 * math.sqrt(graph.urns)))
    lines = np.stack([centres[a], centres[b]], axis=1).astype(float)
    _part_parallel_channels(graph, lines, radius / 2)
    return Layout(centres, radius, lines, np.zeros((0, 2, 2)))
