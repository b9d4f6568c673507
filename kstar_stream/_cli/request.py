"""What `paths` and `pairs` have in common: the graph, the search's options and the output."""

import logging
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import chain
from typing import Literal

import click

from kstar_stream import Edge, GraphPath, GraphSource, disjoint_paths_sync, shortest_paths, sources
from kstar_stream._cli.coordinates import Heuristics, NodeFile
from kstar_stream._cli.errors import LogHandler, checking_arguments, explain, in_terms_of
from kstar_stream._cli.flags import Flag, Given, Kind, Values
from kstar_stream._cli.graphs import GEOMETRY, GraphSpec
from kstar_stream._cli.labels import Labels
from kstar_stream._cli.options import (
    CACHE,
    DEFAULT_K,
    EDGE_POINTS,
    ENDS,
    GRAPH,
    GRAPH_DATABASES,
    HEURISTIC,
    LABELS,
    OUTPUT,
    QUIET,
    SEARCH,
)
from kstar_stream._cli.output import CSVWriter, GeoJSONWriter, JSONLinesWriter, TableWriter, Writer
from kstar_stream._cli.table import Labeller
from kstar_stream._cli.terminal import progress, say
from kstar_stream._cli.vertices import VertexFinder
from kstar_stream.messages import counted

WITH_DISJOINT = {"disjoint", "k", "simple", "avoid", "avoid_edges", "max_expansions"}


class Request:
    """A command's flags. They are checked against each other here, before a large file is read."""

    search: Values
    """Keywords for the search. Vertices in them are as typed until the graph is open."""
    disjoint: Literal["edge", "vertex"] | None
    graph: GraphSource
    finder: VertexFinder
    labels: Labels
    heuristics: Heuristics | None

    def __init__(self, location: str, given: Given, *other_files: str) -> None:
        self.given = given
        self.spec = GraphSpec.from_arguments(location, given)
        self.nodes = NodeFile(given, self.spec, self.note)
        if [location, self.nodes.path, *other_files].count("-") > 1:
            raise click.UsageError("only one file can come from standard input")
        self._output = given.values(OUTPUT, QUIET)
        self.is_quiet = "quiet" in self._output
        self.search = given.values(SEARCH)
        self.disjoint = self.search.pop("disjoint", None)
        self.search.setdefault("k", 2 if self.disjoint else DEFAULT_K)
        if "budgets" in self.search:  # of two limits on one column, the lower holds
            self.search["budgets"] = dict(sorted(self.search["budgets"], reverse=True))
        if "concurrency" in self.spec.options:
            self.search["concurrency"] = self.spec.options["concurrency"]
        self._check_search()
        # Shapes and points are read for drawing and steering, and shown only if asked for.
        self._asked = set(self.spec.options.get("data", ()))
        unasked = {*self.spec.added.get("data", ()), *[GEOMETRY] * (self.spec.kind is Kind.FILE)}
        self._hidden = unasked - self._asked - set(self.search.get("budgets", ()))

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Open the graph and its coordinates for the length of the block."""
        with self._in_its_terms():
            may_be_typed = "-" in (self.spec.location, self.nodes.path)  # a spinner would erase it
            with nullcontext() if may_be_typed else self.progress(lambda: "reading"):
                self._source = self.spec.open(shapes=self.nodes.wants_shapes)
                self.graph = self.spec.cached(self._source)
                if self.spec.kind is Kind.FILE:
                    self.note(explain(getattr(self.graph, "summary", "")))
                self.nodes.read_if_used(self.graph)
                self.heuristics = self.nodes.heuristics(self.graph)
            with self.graph, nullcontext() if self.is_quiet else _showing_columns():
                self.labels = self._labels()
                self.finder = VertexFinder(self.spec, self.graph, self.nodes, self.labels)
                for name in ("via", "avoid"):
                    if name in self.search:
                        self.search[name] = self.find_all(self.search[name])
                if pairs := self.search.get("avoid_edges"):
                    self.search["avoid_edges"] = [tuple(self.find_all(pair)) for pair in pairs]
                yield

    def find_all(self, texts: Iterable[str]) -> list[Hashable]:
        return [self.finder.find(text, tell=self.note) for text in texts]

    def avoids(self, *vertices: Hashable) -> bool:
        return any(vertex in self.search.get("avoid", ()) for vertex in vertices)

    def disjoint_paths(self, start: Hashable, target: Hashable) -> list[GraphPath]:
        options = {name: value for name, value in self.search.items() if name != "simple"}
        assert self.disjoint
        with checking_arguments():
            return disjoint_paths_sync(self.graph, start, target, by=self.disjoint, **options)

    def requests(self) -> list[str]:
        """How many requests this process has sent, if the graph is on the web."""
        count = getattr(self._source, "requests", None)
        return [counted(count, "request")] if isinstance(count, int) else []

    def writer(self, *, for_pairs: bool = False) -> Writer:
        match self._output.get("format"):
            case "jsonl":
                return JSONLinesWriter(self._hidden)
            case "csv":
                return CSVWriter(for_pairs, may_be_unproven="max_overlap" in self.search)
            case "geojson":
                return GeoJSONWriter(self.nodes.required())
        budgets = [*self.search.get("budgets", ())]
        return TableWriter(self.labels, self.edge_label(), budgets, "full" in self._output)

    def edge_label(self) -> Labeller | None:
        """What people see of an edge's data: a relation's type, or --data-column."""
        is_typed = "pattern" in self.search or "relation" in self.spec.options
        return self._label if is_typed or self._asked or self.spec.kind in GRAPH_DATABASES else None

    def note(self, *messages: str) -> None:
        """Say these, unless --quiet was given."""
        for message in () if self.is_quiet else messages:
            say(message)

    def progress(self, describe: Callable[[], str]) -> AbstractContextManager[None]:
        return nullcontext() if self.is_quiet else progress(describe)

    def _labels(self) -> Labels:
        given = self.given.values(LABELS)
        if self.spec.kind is not Kind.SPARQL or "no_labels" in given:
            return Labels()
        assert isinstance(self._source, sources.SPARQLSource)
        return Labels(self._source, **given)

    def _check_search(self) -> None:
        """The library checks a search's options at the call, so an empty graph will do for it."""
        if "overlap_effort" in self.search and "max_overlap" not in self.search:
            raise click.UsageError("--overlap-effort needs --max-overlap")
        if self.disjoint:
            flags = chain(SEARCH, ENDS, HEURISTIC, EDGE_POINTS)
            others = (flag for flag in flags if flag.keyword not in WITH_DISJOINT)
            self.given.refuse(others, "does not combine with --disjoint")
        is_signed = "allow_negative" in self.spec.options or self.spec.is_saved
        if self.search.get("max_cost", 0) < 0 and not is_signed:
            raise click.UsageError("a --max-cost below 0 needs --allow-negative")
        stand_in = sources.MemorySource([], allow_negative=is_signed)
        with self._in_its_terms(), checking_arguments():
            shortest_paths(stand_in, 0, 1, **self.search)

    def _in_its_terms(self) -> AbstractContextManager[None]:
        flags = chain(SEARCH, HEURISTIC, CACHE, LABELS, *GRAPH)
        # A column that only the search needs is the fault of the flag that named it.
        namer = "--budget C" if "budgets" in self.search else "--point-columns C"
        unasked = self.spec.added.keys() - self.spec.options.keys() - {"relation"}
        stand_ins = [Flag(namer, "", keyword=keyword) for keyword in unasked]
        return in_terms_of([*(flag for flag in flags if self.spec.kind in flag.kinds), *stand_ins])

    def _label(self, edge: Edge) -> tuple[str, bool]:
        data = dict(edge.data) if isinstance(edge.data, Mapping) else {"type": edge.data}
        is_relation = self.spec.kind in GRAPH_DATABASES
        is_backward = (is_relation or "pattern" in self.search) and data.pop("backward", 0) is True
        unshown = self._hidden | (self.search.get("budgets", {}).keys() - self._asked)
        keys = [key for key in data if key not in unshown] if self._asked else ["type"]
        values = [value for value in map(data.get, keys) if value not in (None, "")]
        return ", ".join(map(str, map(self.labels, values) if is_relation else values)), is_backward


@contextmanager
def _showing_columns() -> Iterator[None]:
    """Show the line that a database logs on first connecting, about the columns that it reads."""
    log, handler = logging.getLogger("kstar_stream.sql"), LogHandler()
    handler.addFilter(lambda record: record.levelno < logging.WARNING)  # those are shown already
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(logging.NOTSET)
