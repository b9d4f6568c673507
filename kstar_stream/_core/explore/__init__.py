"""Explorers, which read the graph and grow the tree of shortest paths."""
