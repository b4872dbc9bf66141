"""Summarize a result over its realizations, and find the ways in which such a summary misleads."""
