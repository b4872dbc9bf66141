"""Study files: a sweep, written in TOML."""
