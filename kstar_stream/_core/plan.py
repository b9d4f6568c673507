"""Chooses the graph, the potential, the explorer and the ranker that suit a query."""

from typing import Any

from kstar_stream._core.alternatives.ranker import AlternativesRanker
from kstar_stream._core.effort import NEVER, Effort
from kstar_stream._core.explore.both_ends import TwoSidedExplorer
from kstar_stream._core.explore.forward import Explorer
from kstar_stream._core.explore.labels import LabelTree
from kstar_stream._core.explore.potentials.backward import BackwardSearch
from kstar_stream._core.explore.potentials.bellman_ford import JohnsonPotential
from kstar_stream._core.explore.potentials.heuristic import Heuristic
from kstar_stream._core.explore.potentials.potential import Potential
from kstar_stream._core.explore.potentials.prepared import PreparedPotential
from kstar_stream._core.explore.uses import Use, uses_of
from kstar_stream._core.graph import Graph
from kstar_stream._core.graphs.patterns import PatternGraph
from kstar_stream._core.graphs.states import StateGraph
from kstar_stream._core.graphs.views import FilteredGraph, PrunedGraph
from kstar_stream._core.loopless.ranker import LooplessRanker
from kstar_stream._core.ranker import Ranker
from kstar_stream._core.tree import Tree
from kstar_stream._core.walks.ranker import WalkRanker
from kstar_stream._model.query import Query


def new_explorer(plain: Graph, query: Query, effort: Effort) -> Explorer:
    graph = StateGraph(plain, query) if query.has_states else plain
    uses = uses_of(plain, query)
    pruners: list[Any] = []
    # A search from one end makes no call for predecessors, but in memory they cost none.
    may_look_back = query.has_predecessors and query.is_target is None and not plain.is_remote
    if uses and (query.bidirectional or may_look_back):
        pruners = [BackwardSearch(graph, plain, query, effort, use) for use in uses]
    if uses:
        bounds = pruners or [_weakest_bound(graph, use) for use in uses]
        tree: Tree = LabelTree(graph, query, uses, bounds)
    else:
        tree = Tree(graph, query, graph.size)
    if query.bidirectional:
        search = BackwardSearch(graph, plain, query, effort, None)
        return TwoSidedExplorer(tree, query, effort, search, pruners)
    is_view = isinstance(plain, (PrunedGraph, FilteredGraph, PatternGraph))
    if query.hierarchy is not None and is_view and not uses:
        # The index cannot tell that a target has been cut off. A search back from it soon does.
        pruners = [BackwardSearch(graph, plain, query, effort, Use(NEVER, 1.0))]
    return Explorer(tree, query, effort, _fixed_potential(tree, plain, query), pruners)


def _weakest_bound(graph: Graph, use: Use) -> Potential:
    return Potential(graph, use.least)


def _fixed_potential(tree: Tree, plain: Graph, query: Query) -> Potential:
    if query.hierarchy is not None:
        return PreparedPotential(tree.graph, plain, query)
    kind = JohnsonPotential if query.has_negative_weights else Potential
    known = kind(tree.graph, query.min_weight if query.rule_weight is None else 0)
    return Heuristic(tree, query, known) if query.is_guessing else known


def new_ranker(tree: Tree, query: Query, effort: Effort) -> Ranker:
    if query.max_overlap is not None:
        return AlternativesRanker(tree, query, effort)
    if query.simple or query.simple_legs:
        return LooplessRanker(tree, query, effort)
    return WalkRanker(tree, query)
