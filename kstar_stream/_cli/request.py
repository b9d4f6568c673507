"""What `paths` and `pairs` have in common: the graph, its coordinates and the search's options."""

import logging
from collections.abc import Callable, Collection, Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from kstar_stream import Edge, GraphSource, sources
from kstar_stream._cli import options
from kstar_stream._cli.flags import Given, Kind, Values
from kstar_stream._cli.graphs import GraphSpec
from kstar_stream._cli.output import Writer, open_writer
from kstar_stream._cli.terminal import progress, say
from kstar_stream._cli.vertices import VertexFinder

if TYPE_CHECKING:
    from kstar_stream.sources import Coordinates


class Heuristics(NamedTuple):
    coordinates: "Coordinates"
    graph: GraphSource
    scale: float | None

    def towards(self, target: Hashable) -> Callable[[Hashable], float]:
        return self.coordinates.heuristic(self.graph, target, scale=self.scale)


class Request:
    """Flags are checked against each other first, before a large file has been read."""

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
        output = given.values(options.OUTPUT)
        self._format, self._quiet = output.get("format", "table"), "quiet" in output
        self._nodes = given.values(options.NODES).get("nodes")
        if [location, self._nodes, *other_files].count("-") > 1:
            raise click.UsageError("only one file can come from standard input")
        if self._nodes is None:
            given.refuse(options.NODE_FILE, "needs --nodes")
            given.refuse(options.HEURISTIC, "needs --nodes")
            if self._format == "geojson":
                raise click.UsageError("--format geojson needs --nodes, for the coordinates")
        self._check_heuristic()

    @contextmanager
    def opened(self) -> Iterator[None]:
        typing_it = "-" in (self.spec.location, self._nodes)
        with nullcontext() if typing_it else self.progress(lambda: "reading"):
            self.graph = self.spec.open()
            if self.spec.kind is Kind.FILE:
                self.note(getattr(self.graph, "summary", ""))
            if self._nodes is not None:
                layout = self.given.values(options.NODE_FILE)
                self.coordinates = sources.Coordinates.from_file(self._nodes, **layout)
                self.note(self.coordinates.summary or "")
                self.heuristics = self._heuristics(self.coordinates)
        with self.graph, nullcontext() if self._quiet else _showing_columns():
            self.finder = VertexFinder(self.spec, self.graph)
            self.search = self._search_options()
            yield

    def writer(self, *, for_pairs: bool = False) -> Writer:
        return open_writer(self._format, self.coordinates or {}, for_pairs=for_pairs)

    def note(self, message: str) -> None:
        if not self._quiet:
            say(message)

    def progress(self, describe: Callable[[], str]) -> AbstractContextManager[None]:
        return nullcontext() if self._quiet else progress(describe)

    def _check_heuristic(self) -> None:
        asked, kind = self.given.values(options.HEURISTIC), self.spec.kind
        if self.given.values(options.SEARCH).get("bidirectional"):
            self.given.refuse(options.HEURISTIC, "is of no use with --bidirectional")
        if asked and "heuristic_scale" not in asked and kind is not Kind.FILE:
            raise click.UsageError(
                f"--heuristic on {kind.value} needs --heuristic-scale: the least that a metre "
                "can cost, or a unit of distance if the points are not degrees"
            )

    def _heuristics(self, coordinates: "Coordinates") -> Heuristics | None:
        if not (asked := self.given.values(options.HEURISTIC)):
            return None
        scale = asked.get("heuristic_scale")
        # A given scale needs no graph, and a live source could not be sent to a worker.
        graph = self.graph if scale is None else sources.MemorySource([])
        return Heuristics(coordinates, graph, scale)

    def _search_options(self) -> Values:
        search: Values = {"k": options.DEFAULT_K} | self.given.values(options.SEARCH)
        if "concurrency" in self.spec.options:
            search["concurrency"] = self.spec.options["concurrency"]
        if "avoid" in search:
            self.avoided = frozenset(map(self.finder.find, search.pop("avoid")))
            search["weight"] = partial(_weight_unless_avoided, self.avoided)
        return search


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def _showing_columns() -> Iterator[None]:
    """A database logs which columns it reads when it first connects, which a cache may put off."""
    log, notes = logging.getLogger("kstar_stream.sql"), _Notes()
    log.setLevel(logging.INFO)
    log.addHandler(notes)
    try:
        yield
    finally:
        log.removeHandler(notes)
        log.setLevel(logging.NOTSET)


def _weight_unless_avoided(avoided: Collection[Hashable], edge: Edge) -> Any:
    return None if edge.source in avoided or edge.target in avoided else edge.weight
