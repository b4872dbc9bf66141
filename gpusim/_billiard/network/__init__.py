"""The `Network`: round urns that are joined by gated channels along the edges of a graph."""
