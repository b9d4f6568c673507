"""Hints about flags that may suit the user better, judged by what a search gave."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise

from kstar_stream import GraphPath, GraphSource, KStarError, shortest_paths_sync
from kstar_stream._cli.flags import Kind, Values
from kstar_stream._cli.request import WITH_DISJOINT, Request
from kstar_stream._cli.text import tidy_cost
from kstar_stream.messages import counted
from kstar_stream.sources import MemorySource

_LOOPS = "Hint: some of these paths visit a vertex twice; --simple leaves those out."
_PARALLEL = "Hint: some of these paths differ only in parallel edges; --distinct leaves those out."
_ALIKE = "Hint: these routes are nearly the same; --max-overlap 0.5 gives routes that differ."
_BACKUP = (
    "Hint: for backup routes that share no link, at the least total cost, give --disjoint edge."
)
_UNPROVEN = (
    "Hint: a route that is not proven keeps within --max-overlap, but a cheaper one may exist; "
    "a larger --overlap-effort looks harder."
)
_ONE_WAY = "Hint: edges were read as one-way; if they run both ways, give --undirected."
_ONE_WAY_SAVED = _ONE_WAY.replace("give", "prepare the graph with")
_LEGS = (
    "Hint: a loopless route cannot leave a --via stop by the way that it came, as from a "
    "cul-de-sac; give --simple-legs, and not --simple."
)

_MOST_COMPARED = 5  # the first routes of a search
_MOST_COMPARISONS = 200  # over all the pairs of a run
_NEARLY_ALL = 85  # per cent, since a float would not multiply a Decimal cost
_MOST_TYPES = 10


class PathHints:
    """Looks at paths as they are printed."""

    def __init__(self, request: Request) -> None:
        self._search, self._is_disjoint = request.search, bool(request.disjoint)
        self._is_signed = request.graph.min_weight < 0
        self._earlier: list[GraphPath] = []
        self._saw_loop = self._saw_parallel = self._saw_unproven = False
        self._compared = self._alike = 0

    def see(self, path: GraphPath) -> None:
        self._saw_unproven |= not path.proven
        if path.rank == 1:
            self._earlier = []
        if len(set(path.vertices)) < len(path.vertices):
            self._saw_loop = True
        elif len(self._earlier) < _MOST_COMPARED and self._compared < _MOST_COMPARISONS:
            if self._earlier:
                self._compared += 1
                self._alike += any(_shares_nearly_all(path, other) for other in self._earlier)
                self._saw_parallel |= any(path.vertices == p.vertices for p in self._earlier)
            self._earlier.append(path)

    def hints(self) -> list[str]:
        if self._is_disjoint:
            return []
        given, found = self._search.keys(), []
        if self._saw_loop and "simple_legs" not in given:
            found.append(_LOOPS)
        if self._saw_parallel and "max_overlap" not in given:
            found.append(_PARALLEL)
        elif 2 * self._alike >= self._compared > 0:
            found += [] if "max_overlap" in given or self._is_signed else [_ALIKE]
        if _ALIKE in found or self._search.get("max_overlap") == 0:
            found += [_BACKUP] * (given <= {*WITH_DISJOINT, "max_overlap"})
        return found + [_UNPROVEN] * self._saw_unproven


def _shares_nearly_all(path: GraphPath, earlier: GraphPath) -> bool:
    steps = set(pairwise(path.vertices))
    shared = sum(edge.weight for edge in earlier.edges if edge[:2] in steps)
    return bool(100 * shared >= _NEARLY_ALL * earlier.cost > 0)


def no_path(starts: Sequence[Hashable], targets: Sequence[Hashable], search: Values) -> str:
    bounds = []
    if "via" in search:
        bounds.append(f"passes through {' then '.join(map(repr, search['via']))}")
    if "max_hops" in search:
        bounds.append(f"has at most {counted(search['max_hops'], 'edge')}")
    if "max_cost" in search:
        bounds.append(f"costs {tidy_cost(search['max_cost'])} or less")
    for name, limit in search.get("budgets", {}).items():
        bounds.append(f"totals {tidy_cost(limit)} or less in {name!r}")
    if "pattern" in search:
        bounds.append(f"matches {search['pattern']!r}")
    if "avoid" in search:
        bounds.append("keeps off the --avoid vertices")
    if "avoid_edges" in search:
        bounds.append("keeps off the --avoid-edge edges")
    clause = f" that {' and '.join(bounds)}" if bounds else ""
    origin, goal = (" or ".join(map(repr, ends)) for ends in (starts, targets))
    return f"No path from {origin} to {goal}{clause}."


def hints_for_no_path(
    request: Request,
    starts: Sequence[Hashable],
    targets: Sequence[Hashable],
    unmet: Sequence[str] | None = None,
) -> list[str]:
    """On a file, which is quick to search, a flag is suggested only if it would give a path.

    `unmet` is the search's `stats.unmet_types`, if those are at hand.
    """
    spec, graph, search = request.spec, request.graph, request.search
    is_loaded = spec.kind is Kind.FILE
    ends = {"starts": starts, "targets": targets}
    if "pattern" in search and (hint := _hint_on_types(graph, ends | search, unmet)):
        return [hint]
    if _has_stop_and_no_loops(search):
        with_legs = search | {"simple": False, "simple_legs": True}
        if not is_loaded or _has_path(graph, ends | with_legs):
            return [_LEGS]
    if "directed" in spec.options or spec.kind in (Kind.API, Kind.WIKI, Kind.PLUG_IN):
        return []
    if not isinstance(graph, MemorySource):
        return [_ONE_WAY]
    kept = search.keys() & {"avoid", "avoid_edges", "via"}
    question = ends | {name: search[name] for name in kept}
    if not graph.directed or _has_path(graph, question):
        return []
    steps = (edge[:2] for edge in graph.edges())
    both_ways = MemorySource(steps, directed=False, vertices=graph.vertices)
    return [_ONE_WAY_SAVED if spec.is_saved else _ONE_WAY] * _has_path(both_ways, question)


def _hint_on_types(graph: GraphSource, question: Values, unmet: Sequence[str] | None) -> str:
    known = ""
    if isinstance(graph, MemorySource):  # the search may not have come to a type that is there
        if unmet is None:
            with shortest_paths_sync(graph, **question) as paths:
                next(paths, None)
                unmet = paths.stats.unmet_types
        data = (edge.data for edge in graph.edges())
        types = Counter(each.get("type") if isinstance(each, Mapping) else each for each in data)
        unmet = [name for name in unmet if name not in types]
        commonest = [repr(name) for name, _ in types.most_common(_MOST_TYPES) if name]
        known = f"; the commonest are {', '.join(commonest)}"
        known = known if commonest else "; give --relation-column when the graph is prepared"
    names = " or ".join(map(repr, unmet or ()))
    return names and f"Hint: no edge that was read has the type {names}{known}."


def hints_for_spent_budget(search: Values) -> list[str]:
    if _has_stop_and_no_loops(search):
        return ["Hint: loopless routes through a --via stop can be slow; --simple-legs is quicker."]
    return []


def _has_stop_and_no_loops(search: Values) -> bool:
    is_simple = "simple" in search or ("max_overlap" in search and "simple_legs" not in search)
    return "via" in search and is_simple


def _has_path(graph: GraphSource, question: Values) -> bool:
    try:
        with shortest_paths_sync(graph, **question) as paths:
            return next(paths, None) is not None
    except KStarError:
        return False
