"""K*: an explorer and a ranker, interleaved. The ranker runs whenever it can prove a path."""

from collections.abc import Generator, Iterable
from typing import TypeAlias

from kstar_stream._core.explorer import Explorer
from kstar_stream._core.graph import Graph, Need, WholeGraph
from kstar_stream._core.loopless import LooplessRanker
from kstar_stream._core.one_sided import OneSidedExplorer
from kstar_stream._core.query import Query
from kstar_stream._core.ranker import Blocked, Ranker
from kstar_stream._core.tree import Tree
from kstar_stream._core.two_sided import TwoSidedExplorer
from kstar_stream._core.walks import WalkRanker
from kstar_stream._model.costs import INFINITY
from kstar_stream._model.edges import Links
from kstar_stream._model.path import Atlas, GraphPath
from kstar_stream._model.source import Cost, Vertex

# Yields a path, a Need (send its links back), or None where the caller may like a pause.
Steps: TypeAlias = Generator[GraphPath | Need | None, Links | None, None]


class Search:
    def __init__(self, graph: Graph, query: Query) -> None:
        self.graph = graph
        self.query = query
        self.tree = Tree(graph)
        start = graph.number(query.start)
        for target in query.targets:
            self.tree.add_target(graph.number(target))
        explorer = TwoSidedExplorer if query.bidirectional else OneSidedExplorer
        self.explorer: Explorer = explorer(self.tree, query, start)

    def steps(self) -> Steps:
        query, tree, explorer = self.query, self.tree, self.explorer
        if not (query.k and (query.targets or query.is_target)):
            return
        ranker: Ranker = LooplessRanker(tree) if query.simple else WalkRanker(tree)
        atlas = Atlas(ranker.unfold, self.graph.vertices)
        guided = explorer if isinstance(explorer, OneSidedExplorer) and query.heuristic else None
        gathers = isinstance(self.graph, WholeGraph) and not (query.simple or guided)
        rank, last_cost, k, max_cost = 0, 0, query.k, query.max_cost
        for ranked in ranker.run():
            if ranked is None:
                yield None
            elif isinstance(ranked, Blocked):
                if tree.horizon == INFINITY or tree.horizon > explorer.ceiling:
                    return
                yield from self._explore(ranked.bound)
                if gathers:
                    yield from self._gather_late()
            else:
                cost, recipe = ranked
                if guided and guided.is_overdue(cost):
                    raise guided.overestimate(ranker.unfold(recipe))
                if cost > max_cost:
                    if type(cost) is not float or cost > explorer.ceiling:
                        return
                    cost = float(max_cost)
                # Float sums taken in different orders can disagree in the last place.
                if cost >= last_cost or float not in (type(cost), type(last_cost)):
                    last_cost = cost
                rank += 1
                yield GraphPath(rank, last_cost, atlas, recipe)
                if rank >= k:
                    return

    def frontier(self, backward: bool) -> Iterable[tuple[Vertex, Cost]]:
        names = self.graph.vertices
        return ((names[vertex], cost) for vertex, cost in self.explorer.frontier(backward))

    def explored(self) -> list[Vertex]:
        has_expanded = self.explorer.has_expanded
        return [name for vertex, name in enumerate(self.graph.vertices) if has_expanded(vertex)]

    def _explore(self, bound: Cost) -> Steps:
        """Explore until the ranker has something new to look at."""
        graph, tree, explorer = self.graph, self.tree, self.explorer
        while not tree.late and bound > tree.horizon <= explorer.ceiling:
            need = explorer.advance(bound)
            links = yield need
            if need is not None:
                assert links is not None
                if not explorer.load(graph.ids[need.vertex], need.backward, links):
                    yield None

    def _gather_late(self) -> Steps:
        """Explore on while late arcs keep coming, where that costs no fetch.

        A batch of them can cost the walk ranker a pass over the sealed tree, so batches should
        grow with that tree.
        """
        tree, explorer = self.tree, self.explorer
        late = []
        for _ in range(len(tree.sealed) // 32):
            is_spent = explorer.expansions >= self.query.max_expansions
            if is_spent or not tree.late or tree.horizon == INFINITY:
                break
            late += tree.take_late()
            yield explorer.advance(INFINITY)
        tree.late[:0] = late
