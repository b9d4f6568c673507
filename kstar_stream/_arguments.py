"""Checks a search's arguments at the call, long before the first path is asked for."""

import inspect
import operator
from collections.abc import Iterable, Set
from typing import Any

from kstar_stream._core.query import Query
from kstar_stream._model.costs import INFINITY, as_number
from kstar_stream._model.source import Cost, GraphSource, Vertex, defines


class _NotGiven:
    """None cannot mark a missing target, since None may be a vertex."""

    def __repr__(self) -> str:
        return "..."


NOT_GIVEN: Any = _NotGiven()


def checked_query(
    graph: GraphSource,
    start: Vertex,
    target: Vertex,
    *,
    targets: Iterable[Vertex] | None,
    is_target: Any,
    k: int | None,
    simple: bool,
    heuristic: Any,
    stop_at_target: bool,
    weight: Any,
    max_cost: Cost | None,
    max_expansions: int | None,
    concurrency: int | None,
    bidirectional: bool | None,
) -> Query:
    check_source(graph)
    if target is None and (targets is not None or is_target is not None):
        target = NOT_GIVEN
    if (target is not NOT_GIVEN) + (targets is not None) + (is_target is not None) != 1:
        raise TypeError("give exactly one of target, targets= and is_target=")
    _check_vertex("start", start)
    for name, function in (("is_target", is_target), ("heuristic", heuristic), ("weight", weight)):
        if function is not None and (
            not callable(function) or inspect.iscoroutinefunction(function)
        ):
            raise TypeError(f"{name} must be a plain (not async) function, not {function!r}")
    if concurrency is None:
        concurrency = checked_count("the source's concurrency", graph.concurrency, 1)
    # A new weight need not keep to the source's minimum.
    min_weight = checked_cost("the source's min_weight", graph.min_weight) if weight is None else 0
    bidirectional = _checked_sides(graph, bidirectional, is_target, heuristic)
    return Query(
        start=start,
        targets=_checked_targets(target, targets),
        is_target=is_target,
        k=INFINITY if k is None else checked_count("k", k, 0),
        simple=bool(simple),
        heuristic=None if bidirectional else heuristic,
        stop_at_target=bool(stop_at_target),
        weight=weight,
        min_weight=int(min_weight) if min_weight % 1 == 0 else min_weight,  # keeps int sums exact
        max_cost=INFINITY if max_cost is None else checked_cost("max_cost", max_cost),
        max_expansions=(
            INFINITY
            if max_expansions is None
            else checked_count("max_expansions", max_expansions, 0)
        ),
        concurrency=checked_count("concurrency", concurrency, 1),
        bidirectional=bidirectional,
    )


def check_source(graph: object) -> None:
    if not isinstance(graph, GraphSource):
        raise TypeError(
            f"graph must be a GraphSource, not {type(graph).__name__}; wrap edges in MemorySource "
            "(see its from_* methods) or a function in FunctionSource"
        )
    if not defines(graph, "successors", "successors_many"):
        raise TypeError(f"{type(graph).__name__} must define successors()")
    checked_count("the source's batch_size", graph.batch_size, 1)


def _check_vertex(name: str, vertex: object) -> None:
    try:
        hash(vertex)
    except TypeError:
        hint = "; for several, use targets=" if name == "target" else ""
        raise TypeError(f"{name} must be hashable, not {type(vertex).__name__}{hint}") from None


def _checked_targets(target: Vertex, targets: Iterable[Vertex] | None) -> tuple[Vertex, ...]:
    if targets is None:
        _check_vertex("target", target)
        return () if target is NOT_GIVEN else (target,)
    if isinstance(targets, str | bytes) or not isinstance(targets, Iterable):
        raise TypeError(
            f"targets must be a collection of vertices; for one, use target={targets!r}"
        )
    ordered = tuple(sorted(targets, key=_spelling) if isinstance(targets, Set) else targets)
    for each in ordered:
        _check_vertex("each of targets", each)
    return ordered


def _spelling(vertex: Vertex) -> str:
    """Orders a set of targets, whose own order changes with the hash seed and would break ties."""
    if isinstance(vertex, frozenset):
        return f"{{{sorted(map(_spelling, vertex))}}}"
    if isinstance(vertex, tuple):
        return f"({list(map(_spelling, vertex))})"
    return repr(vertex)


def _checked_sides(
    graph: GraphSource, bidirectional: object, is_target: object, heuristic: object
) -> bool | None:
    """None is left only where the source is to choose."""
    if bidirectional is None:
        possible = is_target is None and graph.has_predecessors()
        return None if possible and heuristic is None else False
    if not isinstance(bidirectional, bool):
        raise TypeError(f"bidirectional must be True, False or None, not {bidirectional!r}")
    if bidirectional and is_target is not None:
        raise ValueError(
            "bidirectional=True needs targets to search back from; "
            "give target or targets= in place of is_target="
        )
    if bidirectional and not graph.has_predecessors():
        raise ValueError(
            f"bidirectional=True needs predecessors, which this {type(graph).__name__} lacks; "
            "give it some, or leave bidirectional out"
        )
    return bidirectional


def checked_count(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return operator.index(value)


def checked_cost(name: str, value: object) -> Cost:
    number = as_number(value)
    if number is None and value == value:
        raise TypeError(f"{name} must be a number, not {value!r}")
    if number is None or number < 0:
        raise ValueError(f"{name} must be 0 or more, not {value!r}")
    return number
