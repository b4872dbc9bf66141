"""Starts in, snapshots out: what lies between a user's particles and an engine's."""
