"""A potential is a lower bound on what is left of a path: the paper's h(v).

A constraint only removes paths or makes them dearer. So a potential of the plain graph holds under
all of them, and this is the one way in which a search is guided.
"""

from kstar_stream._core.graph import Graph
from kstar_stream._core.native.containers import Cost


class Potential:
    """This one knows only that no arc is lighter than `least`."""

    graph: Graph
    least: Cost

    def __init__(self, graph: Graph, least: Cost) -> None:
        self.graph, self.least = graph, least

    def meet(self, vertex: int, via: int, distance: Cost) -> None:
        """Called when a vertex is first reached, before its bound is asked for."""

    def bound(self, vertex: int) -> Cost:
        """No path that leaves `vertex` reaches a target for less."""
        return self.least

    def unseen(self, leg: int) -> Cost:
        """The same, for a path that leaves by an arc which has not been loaded."""
        return self.least
