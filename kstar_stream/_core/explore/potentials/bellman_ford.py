"""Johnson's potential for negative weights: the cheapest walk from a vertex to anywhere.

That never overestimates what is left of a path, so A* can follow it and leave the weights as they
are. Bellman and Ford's algorithm finds it, once for each graph.
"""

from kstar_stream._core.explore.potentials.potential import Potential
from kstar_stream._core.graph import FIRST_VERTEX, NONE, Graph
from kstar_stream._core.native.containers import (
    IS_COMPILED,
    Cost,
    Costs,
    Ints,
    IntTable,
    check_signals,
    cost_column,
    flag_table,
    heappop,
    heappush,
    int_column,
    int_table,
    new_queue,
)
from kstar_stream._model.costs import LARGEST_MACHINE_INT, InexactError
from kstar_stream._model.errors import NegativeCycleError

_ROUNDING = 1e-13
_LONGEST_CYCLE = 30  # to show in a message


class JohnsonPotential(Potential):
    def bound(self, vertex: int) -> Cost:
        bound = self.graph.cheapest_walk[self.graph.source_vertex(vertex)]
        if IS_COMPILED and self.graph.has_ints and -bound > LARGEST_MACHINE_INT:
            raise InexactError  # large sums can cancel, so a path's cost would not show it
        return bound


def cheapest_walks(graph: Graph) -> Costs:
    """As in Yen's variant, it sweeps up and down a depth-first order.

    So a chain, or any graph with no cycle, takes a few sweeps however its edges were listed.
    """
    cheapest, onward = cost_column(), int_table(graph.size, NONE)
    rank, is_waiting = _finishing_ranks(graph), flag_table(graph.size, True)
    later, sign, work = new_queue(), -1, 0
    for vertex in range(graph.size):
        cheapest.append(0)
        if vertex >= FIRST_VERTEX:
            heappush(later, (rank[vertex], vertex))
    while len(later):
        sweep, later, sign = later, new_queue(), -sign
        while len(sweep):
            head = heappop(sweep)[1]
            is_waiting[head] = False
            work += 1
            for arc in graph.incoming[head]:
                tail, reach = graph.tail[arc], cheapest[head] + graph.weight[arc]
                if reach < cheapest[tail] and _is_real_gain(graph, cheapest, arc):
                    cheapest[tail], onward[tail] = reach, arc
                    if is_waiting[tail]:
                        continue
                    is_waiting[tail] = True
                    if sign * rank[tail] > sign * rank[head]:
                        heappush(sweep, (sign * rank[tail], tail))
                    else:
                        heappush(later, (-sign * rank[tail], tail))
        if work >= graph.size:  # so that looking for cycles at most doubles the work
            work = 0
            check_signals()
            _refuse_cycle(graph, onward)
    return cheapest


def _finishing_ranks(graph: Graph) -> IntTable:
    """The order in which a depth-first search finishes the vertices."""
    rank, is_seen, count = int_table(graph.size, NONE), flag_table(graph.size, False), 0
    stack: Ints = int_column()
    for first in range(FIRST_VERTEX, graph.size):
        stack.append(first)
        while len(stack):
            vertex = stack.pop()
            if vertex < 0:
                rank[~vertex] = count = count + 1
            elif not is_seen[vertex]:
                is_seen[vertex] = True
                stack.append(~vertex)
                for arc in graph.outgoing[vertex]:
                    stack.append(graph.head[arc])
    return rank


def _is_real_gain(graph: Graph, cheapest: Costs, arc: int) -> bool:
    """Rounding can make a cycle of floats that sum to 0 look negative."""
    if float not in graph.weight_types:
        return True
    weight, rest = graph.weight[arc], cheapest[graph.head[arc]]
    return bool(cheapest[graph.tail[arc]] - (rest + weight) > _ROUNDING * (abs(weight) + abs(rest)))


def _refuse_cycle(graph: Graph, onward: IntTable) -> None:
    """Any cycle among the first arcs of the cheapest walks is a negative one."""
    visitor = int_table(graph.size, NONE)
    for first in range(FIRST_VERTEX, graph.size):
        vertex = first
        while visitor[vertex] == NONE and onward[vertex] != NONE:
            visitor[vertex] = first
            vertex = graph.head[onward[vertex]]
        if visitor[vertex] == first:
            cycle, cost = [graph.names[vertex]], graph.weight_of(onward[vertex])
            here = graph.head[onward[vertex]]
            while here != vertex:
                cycle.append(graph.names[here])
                cost += graph.weight_of(onward[here])
                here = graph.head[onward[here]]
            cycle.append(cycle[0])
            more = " -> ..." if len(cycle) > _LONGEST_CYCLE else ""
            raise NegativeCycleError(
                f"the cycle {' -> '.join(map(repr, cycle[:_LONGEST_CYCLE]))}{more} costs "
                f"{cost}, so no walk is the cheapest; raise a weight on it or remove an edge",
                cycle=cycle,
            )
