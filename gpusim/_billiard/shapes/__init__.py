"""Plain geometry, which knows no engine."""
