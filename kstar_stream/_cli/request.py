"""What `paths` and `pairs` have in common: the graph, the search's options and the output."""

import logging
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import chain

import click

from kstar_stream import Edge, GraphSource, shortest_paths, sources
from kstar_stream._cli.coordinates import Heuristics, NodeFile
from kstar_stream._cli.errors import LogHandler, checking_arguments, explain, in_terms_of
from kstar_stream._cli.graphs import GEOMETRY, GraphSpec
from kstar_stream._cli.options import (
    CACHE,
    DEFAULT_K,
    GRAPH,
    GRAPH_DATABASES,
    HEURISTIC,
    OUTPUT,
    SEARCH,
    Given,
    Kind,
    Values,
)
from kstar_stream._cli.output import CSVWriter, GeoJSONWriter, JSONLinesWriter, TableWriter, Writer
from kstar_stream._cli.terminal import progress, say
from kstar_stream._cli.vertices import VertexFinder


class Request:
    """A command's flags. They are checked against each other here, before a large file is read."""

    search: Values
    """Keywords for `shortest_paths`. Vertices in them are as typed until the graph is open."""
    graph: GraphSource
    finder: VertexFinder
    heuristics: Heuristics | None

    def __init__(self, location: str, given: Given, *other_files: str) -> None:
        self.given = given
        self.spec = GraphSpec.from_arguments(location, given)
        self.nodes = NodeFile(given, self.spec, self.note)
        if [location, self.nodes.path, *other_files].count("-") > 1:
            raise click.UsageError("only one file can come from standard input")
        self._output = given.values(OUTPUT)
        self.is_quiet = "quiet" in self._output
        # Streets' shapes are read for drawing, but shown only if --data-column asks for them.
        is_added = self.nodes.is_drawn and self.spec.kind is Kind.FILE
        is_asked = GEOMETRY in self.spec.options.get("data", ())
        self._hidden_key = GEOMETRY if is_added and not is_asked else None
        self.search = {"k": DEFAULT_K} | given.values(SEARCH)
        if "concurrency" in self.spec.options:
            self.search["concurrency"] = self.spec.options["concurrency"]
        self._check_search()

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Open the graph and its coordinates for the length of the block."""
        with self._in_its_terms():
            may_be_typed = "-" in (self.spec.location, self.nodes.path)  # a spinner would erase it
            with nullcontext() if may_be_typed else self.progress(lambda: "reading"):
                self.graph = self.spec.open(shapes=self._hidden_key is not None)
                if self.spec.kind is Kind.FILE:
                    self.note(explain(getattr(self.graph, "summary", "")))
                self.nodes.read_if_used()
                self.heuristics = self.nodes.heuristics(self.graph)
            with self.graph, nullcontext() if self.is_quiet else _showing_columns():
                self.finder = VertexFinder(self.spec, self.graph, self.nodes)
                for name in ("via", "avoid"):
                    if name in self.search:
                        self.search[name] = self.find_all(self.search[name])
                yield

    def find_all(self, texts: Iterable[str]) -> list[Hashable]:
        return [self.finder.find(text, tell=self.note) for text in texts]

    def avoids(self, *vertices: Hashable) -> bool:
        return any(vertex in self.search.get("avoid", ()) for vertex in vertices)

    def writer(self, *, for_pairs: bool = False) -> Writer:
        match self._output.get("format"):
            case "jsonl":
                return JSONLinesWriter(self._hidden_key)
            case "csv":
                return CSVWriter(for_pairs, may_be_unproven="max_overlap" in self.search)
            case "geojson":
                return GeoJSONWriter(self.nodes.required())
        return TableWriter(self._label if self.has_labels() else None, "full" in self._output)

    def has_labels(self) -> bool:
        """Whether the edges' data is for people to see: a relation's type, or --data-column."""
        return self.spec.kind in GRAPH_DATABASES or "data" in self.spec.options

    def note(self, *messages: str) -> None:
        """Say these, unless --quiet was given."""
        for message in () if self.is_quiet else messages:
            say(message)

    def progress(self, describe: Callable[[], str]) -> AbstractContextManager[None]:
        return nullcontext() if self.is_quiet else progress(describe)

    def _check_search(self) -> None:
        """The library checks a search's options at the call, so an empty graph will do for it."""
        if "overlap_effort" in self.search and "max_overlap" not in self.search:
            raise click.UsageError("--overlap-effort needs --max-overlap")
        is_signed = "allow_negative" in self.spec.options
        if self.search.get("max_cost", 0) < 0 and not is_signed:
            raise click.UsageError("a --max-cost below 0 needs --allow-negative")
        stand_in = sources.MemorySource([], allow_negative=is_signed)
        with self._in_its_terms(), checking_arguments():
            shortest_paths(stand_in, 0, 1, **self.search)

    def _in_its_terms(self) -> AbstractContextManager[None]:
        flags = chain(SEARCH, HEURISTIC, CACHE, *GRAPH)
        return in_terms_of(flag for flag in flags if self.spec.kind in flag.kinds)

    def _label(self, edge: Edge) -> tuple[str, bool]:
        if self.spec.kind in GRAPH_DATABASES:
            return edge.data["type"], edge.data["backward"]
        values = (value for key, value in edge.data.items() if key != self._hidden_key)
        return ", ".join(str(value) for value in values if value not in (None, "")), False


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
