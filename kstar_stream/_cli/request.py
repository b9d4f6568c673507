"""What `paths` and `pairs` have in common: the graph, its coordinates and the search's options."""

import logging
from collections.abc import Callable, Collection, Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from kstar_stream import Edge, GraphSource, sources
from kstar_stream._cli.errors import (
    LogHandler,
    checking_arguments,
    explain,
    in_terms_of,
    reporting_memory,
)
from kstar_stream._cli.graphs import GraphSpec
from kstar_stream._cli.options import (
    CACHE,
    DEFAULT_K,
    GRAPH,
    HEURISTIC,
    NODE_FILE,
    NODES,
    OUTPUT,
    SEARCH,
    Given,
    Kind,
    Values,
)
from kstar_stream._cli.output import CSVWriter, GeoJSONWriter, JSONLinesWriter, TableWriter, Writer
from kstar_stream._cli.terminal import progress, say
from kstar_stream._cli.vertices import VertexFinder

if TYPE_CHECKING:
    from kstar_stream.sources import Coordinates


class Heuristics(NamedTuple):
    """Makes the heuristic for each target."""

    coordinates: "Coordinates"
    graph: GraphSource
    scale: float | None

    def towards(self, target: Hashable) -> Callable[[Hashable], float]:
        with checking_arguments():
            return self.coordinates.heuristic(self.graph, target, scale=self.scale)


class Request:
    """A command's flags. They are checked against each other here, before a large file is read."""

    graph: GraphSource
    finder: VertexFinder
    search: Values
    """Keywords for `shortest_paths`."""
    avoided: frozenset[Hashable] = frozenset()
    coordinates: "Coordinates | None" = None
    heuristics: Heuristics | None = None

    def __init__(self, location: str, given: Given, *other_files: str) -> None:
        self.given = given
        self.spec = GraphSpec.from_arguments(location, given)
        self._output = given.values(OUTPUT)
        self._quiet = "quiet" in self._output
        self._nodes = given.values(NODES).get("nodes")
        if [location, self._nodes, *other_files].count("-") > 1:
            raise click.UsageError("only one file can come from standard input")
        if self._nodes is None:
            given.refuse(NODE_FILE, "needs --nodes")
            given.refuse(HEURISTIC, "needs --nodes")
            if self._output.get("format") == "geojson":
                raise click.UsageError("--format geojson needs --nodes, for the coordinates")
        self._check_heuristic()

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Open the graph and its coordinates for the length of the block."""
        flags = chain(SEARCH, HEURISTIC, CACHE, *GRAPH)
        with in_terms_of(flag for flag in flags if self.spec.kind in flag.kinds):
            may_be_typed = "-" in (self.spec.location, self._nodes)  # a spinner would erase that
            with nullcontext() if may_be_typed else self.progress(lambda: "reading"):
                self.graph = self.spec.open()
                if self.spec.kind is Kind.FILE:
                    self.note(explain(getattr(self.graph, "summary", "")))
                if self._nodes is not None:
                    self.coordinates = self._read_nodes(self._nodes)
                    self.heuristics = self._heuristics(self.coordinates)
            with self.graph, nullcontext() if self._quiet else _showing_columns():
                self.finder = VertexFinder(self.spec, self.graph)
                self.search = self._search_options()
                yield

    def writer(self, *, for_pairs: bool = False) -> Writer:
        match self._output.get("format"):
            case "jsonl":
                return JSONLinesWriter()
            case "csv":
                return CSVWriter(for_pairs)
            case "geojson":
                return GeoJSONWriter(self.coordinates or {})
        label = _data_label if "data" in self.spec.options else None
        return TableWriter(label, "full" in self._output)

    def note(self, *messages: str) -> None:
        """Say these, unless --quiet was given."""
        for message in () if self._quiet else messages:
            say(message)

    def progress(self, describe: Callable[[], str]) -> AbstractContextManager[None]:
        return nullcontext() if self._quiet else progress(describe)

    def _check_heuristic(self) -> None:
        asked, kind = self.given.values(HEURISTIC), self.spec.kind
        if self.given.values(SEARCH).get("bidirectional"):
            self.given.refuse(HEURISTIC, "is of no use with --bidirectional")
        if asked and "scale" not in asked and kind is not Kind.FILE:
            raise click.UsageError(
                f"--heuristic on {kind.value} needs --heuristic-scale: the least that a metre "
                "can cost, or a unit of distance if the points are not degrees"
            )

    def _read_nodes(self, path: str) -> "Coordinates":
        cure = "give a file with only the region that the routes cross"
        with in_terms_of(NODE_FILE), reporting_memory("while reading --nodes", cure):
            coordinates = sources.Coordinates.from_file(path, **self.given.values(NODE_FILE))
            self.note(explain(coordinates.summary or ""))
        return coordinates

    def _heuristics(self, coordinates: "Coordinates") -> Heuristics | None:
        if not (asked := self.given.values(HEURISTIC)):
            return None
        scale = asked.get("scale")
        # With a scale the graph is not needed, and an open source could not be sent to a worker.
        graph = self.graph if scale is None else sources.MemorySource([])
        return Heuristics(coordinates, graph, scale)

    def _search_options(self) -> Values:
        search: Values = {"k": DEFAULT_K} | self.given.values(SEARCH)
        if "concurrency" in self.spec.options:
            search["concurrency"] = self.spec.options["concurrency"]
        if "avoid" in search:
            self.avoided = frozenset(map(self.finder.find, search.pop("avoid")))
            search["weight"] = partial(_weight_unless_avoided, self.avoided)
        return search


def _data_label(edge: Edge) -> str:
    return ", ".join(str(value) for value in edge.data.values() if value not in (None, ""))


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


def _weight_unless_avoided(avoided: Collection[Hashable], edge: Edge) -> Any:
    return None if edge.source in avoided or edge.target in avoided else edge.weight
