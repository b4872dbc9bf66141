"""Graphs for a `Network`: a ring, a chain, a star, a complete graph and a periodic square lattice."""

from ._billiard.network.graph import Graph as Graph  # Pickles look for it here.
from ._billiard.network.standard_graphs import chain, complete, lattice, ring, star

__all__ = ["chain", "complete", "lattice", "ring", "star"]
