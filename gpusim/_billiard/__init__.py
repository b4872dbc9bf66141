"""The threshold billiard: its tables, jobs, engines and theory."""
