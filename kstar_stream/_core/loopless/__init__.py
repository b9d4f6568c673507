"""Ranks the paths that visit no vertex twice."""
