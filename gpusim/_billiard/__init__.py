"""The threshold billiard: its table, jobs, engines, paths and theory."""
