"""K*: an explorer and a ranker take turns. The ranker runs whenever it can prove a path."""

from decimal import Decimal
from typing import Any

from kstar_stream._core.delivery import Delivery
from kstar_stream._core.effort import NEVER, Effort
from kstar_stream._core.explore.ball import Front
from kstar_stream._core.explore.forward import Explorer
from kstar_stream._core.graph import Graph
from kstar_stream._core.graphs.lazy import LazyGraph
from kstar_stream._core.graphs.patterns import PatternGraph
from kstar_stream._core.loopless.exhaustion import PacedProof
from kstar_stream._core.native.containers import IS_COMPILED, exported
from kstar_stream._core.plan import new_explorer, new_ranker
from kstar_stream._core.ranker import BLOCKED, ENDED, PAUSED, Ranker
from kstar_stream._core.tree import Tree
from kstar_stream._core.walks.batches import LateBatch
from kstar_stream._model import costs
from kstar_stream._model.costs import Number
from kstar_stream._model.edges import Supply
from kstar_stream._model.path import GraphPath
from kstar_stream._model.pattern import type_in
from kstar_stream._model.query import Query
from kstar_stream._model.source import Vertex

_COMPILED_STINTS = 8  # between two pauses


class Search:
    _query: Query
    _source: Graph  # the user's graph
    _lazy: LazyGraph | None  # the same, if it has to be fetched
    _plain: Graph  # the same, or its product with a pattern
    _tree: Tree
    _effort: Effort
    _explorer: Explorer
    _ranker: Ranker
    _delivery: Delivery
    _proof: PacedProof | None
    _batch: LateBatch | None
    _makes_batches: bool
    _k: int
    _is_blocked: bool  # it is the explorer's turn
    _is_finished: bool

    def __init__(self, graph: Graph, query: Query, glance: Supply | None) -> None:
        """`glance` is like a lazy graph's supply, but leaves the links for that to give too."""
        if IS_COMPILED and not query.has_machine_numbers:
            raise costs.InexactError
        self._query, self._source, self._k, self._effort = query, graph, query.k, Effort(query)
        self._lazy = graph if isinstance(graph, LazyGraph) else None
        self._plain = graph if query.pattern is None else PatternGraph(graph, query)
        self._explorer = new_explorer(self._plain, query, self._effort)
        self._tree, self._is_blocked, self._is_finished = self._explorer.tree, False, query.is_empty
        if not self._is_finished:
            self._explorer.begin()
        self._ranker = new_ranker(self._tree, query, self._effort)
        self._delivery, self._batch, self._proof = Delivery(self._ranker.routes, query), None, None
        is_loopless: bool = query.simple or query.simple_legs
        self._makes_batches = self._tree.graph.is_whole and not (is_loopless or query.is_guessing)
        # The proof follows edges forward, and knows nothing of hops, past which it must not fetch.
        may_prove = not (query.follows_backward or (query.max_hops is not None and graph.is_remote))
        if query.simple and query.targets and may_prove:
            self._proof = PacedProof(graph, query, self._ranker.routes, glance)

    @exported
    def step(self) -> GraphPath | None:
        """Work briefly. With no path, see `is_finished` and `need`, and then step again."""
        for _ in range(_COMPILED_STINTS if IS_COMPILED else 1):
            if self._is_finished:
                break
            if self._is_blocked:
                if not (self._prove() if self._is_proof_due() else self._explore()):
                    break
                continue
            expansions, route = self._effort.expansions, self._ranker.advance()
            if route == BLOCKED:
                self._is_blocked, self._is_finished = True, self._tree.is_spent()
            elif route == ENDED:
                self._is_finished = True
            elif route != PAUSED:
                return self._deliver(route)
            else:  # a ranker that is untangling loops may never block, so the proof cuts in
                self._is_blocked = expansions < self._effort.expansions and self._is_proof_due()
        return None

    def _explore(self) -> bool:
        """Explore until the ranker has something new to look at. False if a fetch is needed."""
        tree = self._tree
        if self._batch is not None:
            if self._batch.gather():
                self._batch, self._is_blocked = None, False
            return True
        until: int = NEVER if self._proof is None else self._proof.due
        if not self._explorer.advance(self._ranker.bound, until):
            return False
        if len(tree.late) and self._makes_batches and self._delivery.rank:
            self._batch = LateBatch(self._explorer)
        elif len(tree.late) or not self._ranker.bound > tree.horizon <= tree.ceiling:
            self._is_blocked = False
        return True

    def _is_proof_due(self) -> bool:
        return self._proof is not None and self._proof.due <= self._effort.expansions

    def _prove(self) -> bool:
        """False if a fetch is needed."""
        assert self._proof is not None
        self._proof.advance(self._effort)
        self._is_finished = self._proof.is_done()
        return self._proof.wanted is None

    def _deliver(self, route: int) -> GraphPath | None:
        routes, heuristic = self._ranker.routes, self._explorer.heuristic
        is_checked: bool = self._ranker.is_prompt
        if heuristic is not None and is_checked and heuristic.is_overdue(routes.cost[route]):
            raise heuristic.overestimate(routes.arcs(route))
        path = self._delivery.path(route, self._ranker.is_proven)
        self._is_finished = path is None or self._delivery.rank >= self._k
        if self._proof is not None:
            self._proof.note_path(route, self._effort.expansions)
        return path

    @exported
    def close(self) -> None:
        """Let go of all that delivered paths and the counts do not need."""
        if self._proof is not None:
            self._proof.close()
        self._ranker.close()
        self._is_finished, self._proof = True, None
        self._ranker = Ranker(self._tree, self._query)
        if self._lazy is not None:
            self._lazy.supply = self._lazy.need = None

    # What the driver and the fetcher read.

    @property
    def is_finished(self) -> bool:
        return self._is_finished

    @property
    def need(self) -> Any:
        """The (vertex, backward) whose links the search is waiting for, or None."""
        return self.wish or (None if self._lazy is None else self._lazy.need)

    @property
    def wish(self) -> Any:
        """The same as `need` if the search can do without those links, and otherwise None."""
        return None if self._proof is None else self._proof.wanted

    @exported
    def drop_wish(self) -> None:
        if self._proof is not None:
            self._proof.postpone(self._effort.expansions)

    @property
    def front(self) -> Front:
        """The side that has the need."""
        return self._explorer.front

    @property
    def names(self) -> Any:
        """Every vertex met so far, in the order that breaks the explorer's ties. It grows."""
        return self._source.names

    @property
    def has_decimals(self) -> bool:
        if IS_COMPILED:
            return False
        return Decimal in self._source.weight_types or Decimal in self._tree.graph.weight_types

    @property
    def may_have_overflowed(self) -> bool:
        return self._delivery.rank < self._k and self._delivery.may_have_overflowed()

    @property
    def has_no_types(self) -> bool:
        """Whether no edge that it met under a pattern had a relation type."""
        graph = self._source
        for arc in range(len(graph.tail)):
            if type_in(graph.data_of(arc)) is not None:
                return False
        return len(graph.tail) > 0

    # What users read.

    @property
    def expansions(self) -> int:
        return self._effort.expansions

    @property
    def horizon(self) -> Number:
        return self._tree.graph.typed(self._tree.horizon)

    @property
    def unmet_types(self) -> tuple[str, ...]:
        if not isinstance(self._plain, PatternGraph):
            return ()
        graph: PatternGraph = self._plain
        return graph.unmet_types()

    @exported
    def count_explored(self) -> int:
        if self._query.is_constrained:
            return len(self.explored())
        return self._effort.expansions - self._effort.repeats

    @exported
    def explored(self) -> list[Vertex]:
        return list(dict.fromkeys(self._explorer.explored()))
