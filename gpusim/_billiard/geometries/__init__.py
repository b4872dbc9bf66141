"""The geometries of the tables with two urns. states/geometry.py says what a geometry does."""
