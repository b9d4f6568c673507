"""The graphs that a search runs on: stored, lazy, or derived from one of those."""
