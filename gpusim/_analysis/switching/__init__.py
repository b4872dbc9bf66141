"""The lifetimes of the two phases, by direct counting or by splitting. docs/lifetimes.md has the method."""
