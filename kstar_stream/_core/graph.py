"""The edges known to a search, as flat columns indexed by vertex number or by arc number."""

from decimal import Decimal
from typing import Any

from kstar_stream._core.native.containers import (
    Cost,
    Costs,
    Groups,
    Ints,
)
from kstar_stream._model.costs import Number
from kstar_stream._model.edges import Edge, Link, new_edge
from kstar_stream._model.errors import InvalidEdgeError
from kstar_stream._model.source import Vertex

NONE = -1  # no vertex, no arc
# Two virtual vertices make many starts and many targets no harder than one of each.
GOAL = 0  # lies behind every target
ORIGIN = 1  # lies before every start
FIRST_VERTEX = 2


class Graph:
    """An arc runs from `tail[arc]` to `head[arc]`. `outgoing` and `incoming` list the same arcs."""

    names: Any  # a list, or a tuple if no more can come
    tail: Ints
    head: Ints
    weight: Costs
    outgoing: Groups
    incoming: Groups
    size: int  # the number of vertices, or 0 if more may come
    is_whole: bool  # no vertex lacks any arc
    is_remote: bool  # loading a vertex may take a fetch
    cheapest_walk: Costs  # from each vertex of a stored graph, if some weight is negative
    without_parallels: Any  # the stored graph as `distinct` sees it, once that has been made
    heaviest: Cost  # the greatest finite weight of a stored graph
    weight_types: set[type]
    has_ints: bool
    has_others: bool  # weights that are not ints

    def number(self, name: Vertex) -> int:
        raise NotImplementedError

    def find(self, name: Vertex) -> int:
        """The number of a vertex that has one already, or NONE."""
        return self.number(name)

    def numbers_of(self, name: Vertex) -> list[int]:
        """Every vertex that stands for `name`."""
        return [self.number(name)]

    def start(self, name: Vertex) -> int:
        """The vertex at which a path from `name` begins."""
        return self.number(name)

    def lacks(self, vertex: int, backward: bool) -> bool:
        """Whether `vertex` may have more arcs, out or in, than are listed."""
        return False

    def load(self, vertex: int, backward: bool) -> bool:
        """Get the arcs that `vertex` lacks. False if the search must pause, and then try again."""
        return True

    def is_int(self, arc: int) -> bool:
        raise NotImplementedError

    def data_of(self, arc: int) -> Any:
        raise NotImplementedError

    def edge(self, arc: int) -> Edge:
        tail, head = self.names[self.tail[arc]], self.names[self.head[arc]]
        return new_edge(Edge, (tail, head, self.weight_of(arc), self.data_of(arc)))

    # Under a pattern, stops or a rule, a vertex of the user's graph has a copy for each state. The
    # *plain* graph is the one without stops and the rule.

    def source_vertex(self, vertex: int) -> int:
        return vertex

    def source_arc(self, arc: int) -> int:
        return arc

    def plain_vertex(self, vertex: int) -> int:
        return vertex

    def plain_arc(self, arc: int) -> int:
        return arc

    def leg_of(self, vertex: int) -> int:
        return 0

    def place_of(self, vertex: int) -> int:
        """A loopless path visits a place once. The copies of a vertex share one."""
        return vertex

    def accepts(self, vertex: int) -> bool:
        """Whether a path may end at `vertex`, if it is a target."""
        return True

    def must_fetch(self, vertex: int) -> bool:
        """Whether the plain graph lacks arcs out of `vertex`."""
        return self.lacks(vertex, False)

    def reveal(self, vertex: int) -> bool:
        """Like `load`, but only for the arcs that the plain graph has already."""
        return True

    def catch_up(self) -> bool:
        """Give the revealed vertices the arcs that the plain graph has gained. False as `load`."""
        return True

    def weight_of(self, arc: int) -> Number:
        """The weight in the type that it was given in."""
        weight: Number = self.weight[arc]
        return int(weight) if self.has_ints and self.is_int(arc) else weight

    def typed(self, cost: Cost) -> Number:
        """`cost` as an int if all the weights are. The compiled core holds ints as floats."""
        number: Number = cost
        is_whole = not self.has_others and type(number) is float and number.is_integer()
        return int(number) if is_whole else number

    def links_of(self, vertex: int, backward: bool) -> list[Link]:
        far_end = self.tail if backward else self.head
        groups = self.incoming if backward else self.outgoing
        links = []
        for arc in groups[vertex]:
            links.append((self.names[far_end[arc]], self.weight_of(arc), self.data_of(arc)))
        return links

    def note_weight_type(self, source: Vertex, target: Vertex, weight: Number) -> None:
        types = self.weight_types
        types.add(type(weight))
        self.has_ints = int in types
        self.has_others = len(types) > self.has_ints
        if Decimal in types and len(types) > 1 + self.has_ints:
            raise InvalidEdgeError(
                f"the edge {source!r} -> {target!r} has weight {weight!r}, but Decimal weights "
                "cannot be added to float or Fraction ones; convert them all to one type"
            )


class WholeGraph:
    """Receives the graph in a pickle from version 0.1.0, which `MemorySource` then converts."""
