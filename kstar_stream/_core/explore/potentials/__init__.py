"""Potentials: lower bounds on the cost from a vertex to a target."""
