"""The graphs that have names: a ring, a chain, a star, a complete graph and a periodic square lattice."""

import itertools

from ..._base import checks
from .graph import MOST_PORTS, MOST_URNS, Graph, graph_of


def ring(urns: int) -> Graph:
    """Join each urn to the next, and the last to the first.

    Channel k leads from urn k to urn k + 1, so a positive `current` goes round the ring in that direction. The two
    mouths of each urn face each other.

    Parameters
    ----------
    urns : int
        The number of urns, at least 2. It has no default.

    Returns
    -------
    tuple
        One row (a, port, b, port) for each channel, to pass as the `graph` of a `Network`.

    Examples
    --------
    >>> import gpusim
    >>> gpusim.graphs.ring(3)
    ((0, 0, 1, 1), (1, 0, 2, 1), (2, 0, 0, 1))
    """
    urns = checks.whole("urns", urns, 2, MOST_URNS)
    return Graph((urn, 0, (urn + 1) % urns, 1) for urn in range(urns))


def chain(urns: int) -> Graph:
    """Join each urn to the next, in a row with two ends.

    Parameters
    ----------
    urns : int
        The number of urns, at least 2. It has no default.

    Returns
    -------
    tuple
        One row (a, port, b, port) for each channel, to pass as the `graph` of a `Network`.

    Examples
    --------
    >>> import gpusim
    >>> gpusim.graphs.chain(3)
    ((0, 0, 1, 0), (1, 1, 2, 0))
    """
    urns = checks.whole("urns", urns, 2, MOST_URNS)
    return graph_of("chain", itertools.pairwise(range(urns)))


def star(urns: int) -> Graph:
    """Join every other urn to the last one, which is the hub.

    A start with a positive `chi0` gives the hub more than its share of the particles.

    Parameters
    ----------
    urns : int
        The number of urns, including the hub, from 2 to 129. It has no default.

    Returns
    -------
    tuple
        One row (a, port, b, port) for each channel, to pass as the `graph` of a `Network`.

    Examples
    --------
    >>> import gpusim
    >>> gpusim.graphs.star(4)
    ((0, 0, 3, 0), (1, 0, 3, 1), (2, 0, 3, 2))
    """
    hub = checks.whole("urns", urns, 2, MOST_PORTS + 1) - 1
    return Graph((urn, 0, hub, urn) for urn in range(hub))


def complete(urns: int) -> Graph:
    """Join every urn to every other.

    Each urn has `urns` − 1 mouths, which fit only if the network's `width` is small enough.

    Parameters
    ----------
    urns : int
        The number of urns, from 2 to 129. It has no default.

    Returns
    -------
    tuple
        One row (a, port, b, port) for each channel, to pass as the `graph` of a `Network`.

    Examples
    --------
    >>> import gpusim
    >>> gpusim.graphs.complete(3)
    ((0, 0, 1, 0), (0, 1, 2, 0), (1, 1, 2, 1))
    """
    urns = checks.whole("urns", urns, 2, MOST_PORTS + 1)
    return graph_of("complete", itertools.combinations(range(urns), 2))


def lattice(rows: int, columns: int | None = None) -> Graph:
    """Join the urns of a periodic square lattice to their four neighbours.

    The urn in row i and column j has the number i × `columns` + j. Its ports 0 to 3 face +x, +y, −x and −y. Channel 2k
    leads from urn k towards +x, and channel 2k + 1 towards +y.

    Parameters
    ----------
    rows : int
        The number of rows, at least 2. It has no default.
    columns : int, optional
        The number of columns, at least 2. The default is the number of rows.

    Returns
    -------
    tuple
        One row (a, port, b, port) for each channel, to pass as the `graph` of a `Network`.

    Examples
    --------
    >>> import gpusim
    >>> gpusim.graphs.lattice(3)[:2]
    ((0, 0, 1, 2), (0, 1, 3, 3))
    """
    rows = checks.whole("rows", rows, 2)
    columns = rows if columns is None else checks.whole("columns", columns, 2)
    if rows * columns > MOST_URNS:
        raise ValueError(f"a lattice of {rows} × {columns} has more than {MOST_URNS:,} urns, which is the limit")
    channels = []
    for row, column in itertools.product(range(rows), range(columns)):
        urn = row * columns + column
        channels.append((urn, 0, row * columns + (column + 1) % columns, 2))
        channels.append((urn, 1, (row + 1) % rows * columns + column, 3))
    return Graph(channels)


STANDARD_GRAPHS = {make.__name__: make for make in (ring, chain, star, complete, lattice)}
