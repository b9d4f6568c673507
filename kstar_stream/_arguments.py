"""Checks a search's arguments at the call, long before the first path is asked for."""

import inspect
import operator
from collections.abc import Callable, Collection, Iterable, Mapping, Set
from functools import partial
from typing import Any, TypedDict

from kstar_stream._model.costs import INFINITY, as_number
from kstar_stream._model.edges import Edge
from kstar_stream._model.messages import message, option, shown
from kstar_stream._model.pattern import Pattern
from kstar_stream._model.query import NO_LIMIT, Query
from kstar_stream._model.rule import PathRule
from kstar_stream._model.source import Cost, GraphSource, Vertex, defines, shortcuts_of


class _NotGiven:
    """None cannot mark a missing start or target, since None may be a vertex."""

    def __repr__(self) -> str:
        return "..."


NOT_GIVEN: Any = _NotGiven()


class PairOptions(TypedDict, total=False):
    """The options of `shortest_paths`, but for `k`, that can be the same for many pairs."""

    simple: bool
    stop_at_target: bool
    avoid: Iterable[Vertex] | Callable[[Vertex], object] | None
    avoid_edges: Iterable[tuple[Vertex, Vertex]] | Callable[[Edge], object] | None
    via: Iterable[Vertex] | None
    simple_legs: bool
    max_hops: int | None
    budgets: Mapping[Any, Cost] | None
    pattern: str | None
    max_cost: Cost | None
    max_stretch: Cost | None
    max_overlap: Cost | None
    overlap_effort: int | None
    distinct: bool
    rule: PathRule | None
    weight: Callable[[Edge], Cost | None] | str | None
    max_expansions: int | None
    concurrency: int | None
    bidirectional: bool | None


class SearchOptions(PairOptions, total=False):
    starts: Iterable[Vertex] | None
    targets: Iterable[Vertex] | None
    is_target: Callable[[Vertex], object] | None
    k: int | None
    heuristic: Callable[[Vertex], Cost] | None
    edge_heuristic: Callable[[Edge], Cost] | None


def checked_query(
    graph: GraphSource, start: Vertex, target: Vertex, options: Mapping[str, Any]
) -> Query:
    check_source(graph)
    query = Query()
    for name, value in options.items():
        if name not in _CHECKS:
            raise TypeError(f"shortest_paths() got an unexpected keyword argument {name!r}")
        if value is None:
            continue
        if name in _TESTS and callable(value) and not isinstance(value, Iterable):
            setattr(query, _TESTS[name], _checked_callback(name, value))
        elif name == "pattern":
            query.pattern = Pattern(_checked_text(name, value), graph._spelt_type)
        else:
            setattr(query, name, _CHECKS[name](name, value))
    _set_ends(query, start, target, options)
    _check_combination(query)
    _fit_source(query, graph, options.get("concurrency") is None)
    return query


def check_source(graph: object) -> None:
    if not isinstance(graph, GraphSource):
        raise TypeError(
            f"graph must be a GraphSource, not {type(graph).__name__}; wrap edges in MemorySource "
            "(see its from_* methods) or a function in FunctionSource"
        )
    if not defines(graph, "successors", "successors_many"):
        raise TypeError(f"{type(graph).__name__} must define successors()")
    checked_count("the source's batch_size", graph.batch_size, 1)


def _set_ends(query: Query, start: Vertex, target: Vertex, options: Mapping[str, Any]) -> None:
    has_starts, has_targets = options.get("starts") is not None, options.get("targets") is not None
    has_start = not (start is NOT_GIVEN or (start is None and has_starts))
    if has_start == has_starts:
        hint = "; with starts=, name the target as target=" if has_start else ""
        raise TypeError(f"give exactly one of start and starts={hint}")
    others = has_targets + (query.is_target is not None)
    has_target = not (target is NOT_GIVEN or (target is None and others))
    if has_target + others != 1:
        raise TypeError("give exactly one of target, targets= and is_target=")
    if has_start:
        query.starts = (_checked_vertex("start", start),)
    if has_target:
        query.targets = (_checked_vertex("target", target),)


def _check_combination(query: Query) -> None:
    if query.simple_legs and query.simple:
        raise ValueError(
            message(
                "{simple_legs=True} lets a later leg visit a vertex again, which {simple=True} "
                "forbids; give one of them"
            )
        )
    if query.heuristic is not None and query.edge_heuristic is not None:
        raise TypeError("give heuristic= or edge_heuristic=, not both")
    if query.simple_legs and not query.via:
        query.simple, query.simple_legs = True, False  # the whole path is one leg
    if query.max_overlap is not None:
        query.simple = not query.simple_legs


def _fit_source(query: Query, graph: GraphSource, takes_concurrency: bool) -> None:
    if takes_concurrency:
        query.concurrency = checked_count("the source's concurrency", graph.concurrency, 1)
    if query.max_cost < 0 or _is_negative(graph.min_weight):
        _check_signs(query, graph)
    take_min_weight(query, graph)
    query.has_predecessors = query.bidirectional is not False and graph.has_predecessors()
    query.is_directed = getattr(graph, "directed", True) is not False
    if query.bidirectional and query.is_target is not None:
        raise ValueError(
            message(
                "{bidirectional=True} needs targets to search back from; give target or targets= "
                "in place of is_target="
            )
        )
    if query.bidirectional and not query.has_predecessors:
        raise ValueError(
            message(
                "{bidirectional=True} needs predecessors, which this {kind} lacks; give it some, "
                "or search from one end",
                kind=type(graph).__name__,
            )
        )
    if query.follows_backward and not query.has_predecessors:
        reason = "{bidirectional=False} forbids" if graph.has_predecessors() else "the source lacks"
        raise ValueError(message("a ^ in {pattern=} needs predecessors, which " + reason))


def take_min_weight(query: Query, graph: GraphSource) -> None:
    least = graph.min_weight
    if query.weight is None and not _is_negative(least):  # a new weight may be lighter
        least = checked_cost("the source's min_weight", least)
        query.min_weight = int(least) if least % 1 == 0 else least  # an int keeps sums exact


def _is_negative(value: object) -> bool:
    return (number := as_number(value)) is not None and number < 0


def _check_signs(query: Query, graph: GraphSource) -> None:
    whole = shortcuts_of(graph).whole_graph
    if whole is None or not whole.allow_negative:
        checked_cost("max_cost", query.max_cost)
        if query.weight is None and _is_negative(graph.min_weight):
            raise ValueError(
                f"the source's min_weight must be 0 or more, not {graph.min_weight!r}. Negative "
                "weights need a MemorySource that is searched as it is, with no cache and no "
                "overridden edge methods"
            )
    elif query.weight is None:
        check_negative_weights(query, whole.min_weight)


def check_negative_weights(query: Query, min_weight: Cost) -> None:
    if min_weight < 0 and query.max_overlap is not None:
        raise ValueError(
            message(
                "{max_overlap=} does not combine with negative weights, since an overlap is a "
                "share of a route's cost"
            )
        )
    if min_weight < 0 and query.follows_backward:
        raise ValueError(
            message(
                "a ^ in {pattern=} does not combine with negative weights, since going to and fro "
                "along an edge would cost less than nothing"
            )
        )


def checked_count(name: str, value: Any, least: int) -> int:
    if type(value) is not int and (isinstance(value, bool) or not hasattr(value, "__index__")):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if value < least:
        raise ValueError(option(name, text=name) + f" must be at least {least}, not {value}")
    return operator.index(value)


def checked_cost(name: str, value: object, least: int = 0) -> Cost:
    number = _checked_number(name, value)
    if number < least:
        raise ValueError(option(name, text=name) + f" must be {least} or more, not {value!r}")
    return number


def _checked_number(name: str, value: object) -> Cost:
    number = as_number(value)
    if number is None and value == value:
        raise TypeError(f"{name} must be a number, not {value!r}")
    if number is None:
        raise ValueError(option(name, text=name) + f" must be a number, not {value!r}")
    return number


def _checked_share(name: str, value: object) -> Cost:
    number = _checked_number(name, value)
    if not 0 <= number < 1:
        raise ValueError(
            option(name, text=name) + f" must be from 0 up to, but not including, 1, not {value!r}"
        )
    return number


def _checked_limit(name: str, value: object) -> int:
    return min(checked_count(name, value, 0), NO_LIMIT)


def _checked_flag(name: str, value: object) -> bool:
    return bool(value)


def _checked_sides(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise TypeError(f"{name} must be True, False or None, not {value!r}")
    return value


def _checked_function(name: str, value: object) -> object:
    if not callable(value) or inspect.iscoroutinefunction(value):
        is_key = name == "weight" and isinstance(value, str)
        hint = f"; try lambda edge: edge.data[{value!r}]" if is_key else ""
        raise TypeError(f"{name} must be a plain (not async) function, not {value!r}{hint}")
    return value


def _checked_callback(name: str, value: Any) -> object:
    """NetworkX's functions take the two ends, which would otherwise fail in mid-search."""
    function = _checked_function(name, value)
    if inspect.isfunction(function) and function.__code__.co_argcount > 1 + len(
        function.__defaults__ or ()
    ):
        given = "an Edge, which has source, target, weight and data"
        given = given if name in ("weight", "avoid_edges", "edge_heuristic") else "a vertex"
        raise TypeError(f"{name} must be a function of one argument: {given}")
    return function


def _checked_rule(name: str, value: object) -> PathRule:
    if not isinstance(value, PathRule):
        raise TypeError(f"{name} must be an instance of a subclass of PathRule, not {value!r}")
    for method in ("step", "weight", "accepts"):
        _checked_function(f"the rule's {method}", getattr(value, method))
    if callable(value.penalty):
        _checked_function("the rule's penalty", value.penalty)
    if value.initial is None:
        raise TypeError("the rule's initial state must not be None, which means forbidden; use ()")
    _checked_vertex("the rule's initial state", value.initial)
    return value


def _checked_vertex(name: str, vertex: object) -> Vertex:
    try:
        hash(vertex)
    except TypeError:
        hint = f"; for several, use {name}s=" if name in ("start", "target") else ""
        raise TypeError(f"{name} must be hashable, not {type(vertex).__name__}{hint}") from None
    return vertex


def _checked_vertices(name: str, vertices: object) -> Collection[Vertex]:
    if isinstance(vertices, str | bytes) or not isinstance(vertices, Iterable):
        one = f"{name[:-1]}={vertices!r}" if name.endswith("s") else f"{name}=[{vertices!r}]"
        kind = "a collection of vertices" + (", or a function" if name in _TESTS else "")
        raise TypeError(f"{name} must be {kind}; for one, use {one}")
    if isinstance(vertices, Set):
        if name in _TESTS:  # the order of those breaks no tie
            return frozenset(vertices)
        if name == "via" and len(vertices) > 1:
            raise TypeError("via gives the stops in order, so it must be a list, not a set")
        vertices = sorted(vertices, key=_spelling)
    found = tuple(vertices)
    try:
        hash(found)
    except TypeError:
        for each in found:
            _checked_vertex(f"each of {name}", each)
    return found


def _checked_pairs(name: str, pairs: Any) -> Collection[Any]:
    def checked(pair: Any) -> tuple[Vertex, Vertex]:
        items = pair.tolist() if hasattr(pair, "tolist") else pair  # a row of an array
        if isinstance(items, Edge) or (isinstance(items, tuple | list) and len(items) == 2):
            return items[0], items[1]
        raise TypeError(
            f"{name} must be a collection of (source, target) pairs, and {shown(pair)} is no pair; "
            "to close only one of several parallel edges, give a function of an Edge"
        )

    is_collection = isinstance(pairs, Iterable) and not isinstance(pairs, str)
    found = [
        pair if type(pair) is tuple and len(pair) == 2 else checked(pair)
        for pair in (pairs if is_collection else [pairs])
    ]
    return _checked_vertices(name, found)


def _checked_budgets(name: str, budgets: object) -> dict[Any, Cost]:
    if not isinstance(budgets, Mapping):
        raise TypeError(f"{name} must be a dict such as {{'fuel': 40}}, not {shown(budgets)}")
    for use in filter(callable, budgets):
        _checked_function(f"a use in {name}", use)
    limits = {use: checked_cost(f"the budget for {use!r}", limit) for use, limit in budgets.items()}
    return {use: limit for use, limit in limits.items() if limit < INFINITY}


def _checked_text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be text, not {shown(value)}")
    return value


def _spelling(vertex: Vertex) -> str:
    """Orders a set of vertices, whose own order changes with the hash seed and would break ties."""
    if isinstance(vertex, frozenset):
        return f"{{{sorted(map(_spelling, vertex))}}}"
    if isinstance(vertex, tuple):
        return f"({list(map(_spelling, vertex))})"
    return repr(vertex)


# Options that may be a function, and where the query keeps that.
_TESTS = {"avoid": "is_avoided", "avoid_edges": "is_closed"}
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(("starts", "targets", "avoid", "via"), _checked_vertices),
    **dict.fromkeys(("is_target", "heuristic", "edge_heuristic", "weight"), _checked_callback),
    **dict.fromkeys(("simple", "simple_legs", "stop_at_target", "distinct"), _checked_flag),
    **dict.fromkeys(("k", "max_hops", "max_expansions", "overlap_effort"), _checked_limit),
    "avoid_edges": _checked_pairs,
    "budgets": _checked_budgets,
    "pattern": _checked_text,
    "max_cost": _checked_number,
    "max_stretch": partial(checked_cost, least=1),
    "max_overlap": _checked_share,
    "rule": _checked_rule,
    "concurrency": partial(checked_count, least=1),
    "bidirectional": _checked_sides,
}
