"""An RDF graph behind a SPARQL 1.1 endpoint.

Many endpoints cut a long result short without saying so. Each query therefore also counts its own
rows. If fewer arrive, the next query asks for those that sort after the last one.
"""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from kstar_stream._arguments import checked_cost, checked_count
from kstar_stream._model.errors import SourceError, UnknownVertexError
from kstar_stream._model.messages import option, shown
from kstar_stream._model.source import Cost, Vertex
from kstar_stream.sources._fingerprint import fingerprint
from kstar_stream.sources._graph_databases.relations import Relation, RelationSource, checked_types
from kstar_stream.sources._http.client import Client, all_headers
from kstar_stream.sources._http.limits import MEBIBYTE, Limits
from kstar_stream.sources._http.request import HTTPRequest, checked_headers, prepare
from kstar_stream.sources._http.urls import split, without_password

# SPARQL cannot bind values, so an IRI goes into a query only if it has none of these characters.
_IRI = re.compile(r'[A-Za-z][A-Za-z0-9+.-]*:[^\x00-\x20<>"{}|^`\\\ud800-\udfff]*')
_HEADERS = {"Accept": "application/sparql-results+json", "User-Agent": "kstar-stream"}
_COLUMNS = ("vertex", "type", "neighbor", "side")
_ROW_AS_TEXT = 'CONCAT(STR(?vertex), " ", STR(?type), " ", STR(?neighbor), " ", ?side)'


class SPARQLSource(RelationSource):
    """A graph whose vertices are IRIs, as text, and whose edges are the triples between them.

    Literals and blank nodes are left out. An edge's `data` is `{"type": predicate, "backward":
    whether it leads from the object to the subject}`.

    >>> SPARQLSource("http://localhost:7878/query", prefixes={"ex": "http://example.org/"})
    <SPARQLSource http://localhost:7878>

    Args:
        endpoint: The URL that takes queries.
        types: The predicates to follow. None: all.
        directed: False follows each triple both ways.
        weights: The weight of each predicate. Any other weighs 1.
        graph: A named graph to read, in place of the default graph.
        prefixes: Short names for namespaces. Vertices and types are then written as `ex:Ada`.
        headers: Sent with each request, and never to another origin.
        batch_size: Vertices in one query.
        page_size: The most rows to ask for in one reply.
        concurrency: Requests in flight, over all searches.
        rate: Requests a second, over all searches. None: no limit.
        timeout: Seconds for one try.
        retries: Further tries after a 408, 429, 5xx, timeout or broken reply.
    """

    def __init__(
        self,
        endpoint: str,
        *,
        types: str | Iterable[str] | None = None,
        directed: bool = True,
        weights: Mapping[str, Cost] | None = None,
        graph: str | None = None,
        prefixes: Mapping[str, str] | None = None,
        headers: Mapping[str, str] | None = None,
        batch_size: int = 50,
        page_size: int = 10_000,
        concurrency: int = 4,
        rate: float | None = None,
        timeout: float = 60,
        retries: int = 3,
    ) -> None:
        super().__init__(directed, batch_size, concurrency)
        if not isinstance(endpoint, str):
            raise TypeError(f"endpoint must be a URL, not {type(endpoint).__name__}")
        self._endpoint, self._origin = endpoint, split(endpoint)[0].origin
        self._prefixes = _checked_prefixes(prefixes)
        names = checked_types(types)
        self._types = names and sorted({self._checked_iri("types", name) for name in names})
        self._graph = None if graph is None else self._checked_iri("graph", graph)
        self._weights = {
            self._checked_iri("weights", name): checked_cost(f"the weight of {name}", weight)
            for name, weight in _checked_mapping("weights", weights).items()
        }
        self.min_weight = min([1, *self._weights.values()])
        self._page_size = checked_count("page_size", page_size, 2)  # a count and a row
        self._headers = _HEADERS | checked_headers(headers)
        limits = Limits(
            concurrency=concurrency,
            rate=rate,
            timeout=timeout,
            retries=retries,
            backoff=0.25,
            max_reply_bytes=64 * MEBIBYTE,
            max_pages=1000,
        )
        self._client = Client(limits, None)

    async def resolve_vertex(self, vertex: Vertex) -> Vertex:
        if (iri := self._expanded(vertex)) is None:
            problem = f"{shown(vertex)} is not an IRI; write it in full, or give "
            raise UnknownVertexError(problem + option("prefixes"), vertex=vertex)
        # Not ASK, which Virtuoso answers in a form of its own.
        triples = f"{{ <{iri}> ?type ?other }} UNION {{ ?other ?type <{iri}> }}"
        if not await self._select(f"SELECT ?type {self._dataset} WHERE {{ {triples} }} LIMIT 1"):
            raise UnknownVertexError(f"no triple mentions <{iri}>", vertex=vertex)
        return self._shortened(iri)

    def cache_key(self) -> str:
        settings = (self._types, self.directed, self._graph, sorted(self._prefixes.items()))
        weights = ascii(sorted(self._weights.items()))
        account = without_password(self._endpoint), all_headers(self._headers, None)
        return f"sparql {self._origin} {fingerprint(*settings, weights, *account)}"

    async def aclose(self) -> None:
        await self._client.aclose()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._origin}>"

    async def _relations(self, vertices: list[Vertex], incoming: Sequence[bool]) -> list[Relation]:
        names: dict[str, list[Vertex]] = {}  # one IRI may be asked about in two spellings
        for vertex in vertices:
            if (iri := self._expanded(vertex)) is None:
                raise SourceError(f"{shown(vertex)} is not a valid IRI, so no query can name it")
            names.setdefault(iri, []).append(vertex)
        return [
            Relation(
                vertex,
                self._shortened(neighbor),
                self._shortened(kind),
                self._weights.get(kind, 1),
                side == "in",
            )
            for iri, kind, neighbor, side in await self._all_rows(self._pattern(names, incoming))
            for vertex in names[iri]
        ]

    def _pattern(self, iris: Iterable[str], incoming: Sequence[bool]) -> str:
        values = _values("vertex", iris) + (_values("type", self._types) if self._types else "")
        sides = {
            False: '?vertex ?type ?neighbor BIND("out" AS ?side)',
            True: '?neighbor ?type ?vertex BIND("in" AS ?side)',
        }
        union = " UNION ".join(f"{{ {values} {sides[side]} }}" for side in incoming)
        return f"{union} FILTER(isIRI(?neighbor))"

    async def _all_rows(self, pattern: str) -> list[tuple[str, ...]]:
        total, rows = await self._page(pattern)
        for _ in range(self._client.limits.max_pages):
            if len(rows) == total:
                return rows
            if not 0 < len(rows) < total:
                break
            last = json.dumps(" ".join(rows[-1]), ensure_ascii=False)
            left, page = await self._page(f"{pattern} FILTER({_ROW_AS_TEXT} > {last})")
            if left != total - len(rows) or not page:
                break
            rows += page
        raise SourceError(
            f"{self._origin} counted {total:,} relations but gave {len(rows):,}; if the graph was "
            "changing, try again, or else ask for less with " + option("types")
        )

    async def _page(self, pattern: str) -> tuple[int, list[tuple[str, ...]]]:
        """How many rows match, and the first of them. The count sorts first, so no cap cuts it."""
        rows = f"SELECT DISTINCT ?vertex ?type ?neighbor ?side WHERE {{ {pattern} }}"
        results = await self._select(
            f"SELECT ?total ?vertex ?type ?neighbor ?side {self._dataset} WHERE {{"
            f" {{ SELECT (COUNT(*) AS ?total) WHERE {{ {rows} }} }} UNION {{ {rows} }} }}"
            f" ORDER BY DESC(?total) {_ROW_AS_TEXT} LIMIT {self._page_size}"
        )
        try:
            count, *bindings = results
            found = [tuple(row[column]["value"] for column in _COLUMNS) for row in bindings]
            return int(count["total"]["value"]), found
        except (LookupError, TypeError, ValueError):
            raise self._not_sparql() from None

    async def _select(self, query: str) -> list[Any]:
        message = prepare(HTTPRequest(self._endpoint, form={"query": query}), self._headers)
        reply = await self._client.fetch(message)
        if "X-SQL-State" in reply.headers:  # Virtuoso timed out, so even the count is too low
            raise SourceError(
                f"{self._origin} ran out of time and gave part of its answer; lower "
                + option("batch_size")
                + ", or ask for less with "
                + option("types")
            )
        match reply.body:
            case {"results": {"bindings": list(rows)}}:
                return rows
        raise self._not_sparql()

    def _not_sparql(self) -> SourceError:
        return SourceError(
            f"{self._origin} did not send whole SPARQL results; check that the URL is its endpoint"
        )

    @property
    def _dataset(self) -> str:
        return "" if self._graph is None else f"FROM <{self._graph}>"

    def _expanded(self, name: object) -> str | None:
        """The IRI that `name` stands for, or None if it is not a valid one."""
        if not isinstance(name, str):
            return None
        prefix, colon, rest = name.partition(":")
        if name.startswith("<") and name.endswith(">"):
            name = name[1:-1]
        elif colon and prefix in self._prefixes:
            name = self._prefixes[prefix] + rest
        return name if _IRI.fullmatch(name) else None

    def _shortened(self, iri: str) -> str:
        for prefix, namespace in self._prefixes.items():
            if iri.startswith(namespace):
                return f"{prefix}:{iri[len(namespace) :]}"
        # Without brackets, the IRI's scheme would be read back as a prefix.
        return f"<{iri}>" if iri.partition(":")[0] in self._prefixes else iri

    def _checked_iri(self, argument: str, name: str) -> str:
        """`wdt:P31` is a valid IRI, but without its prefix it would quietly match nothing."""
        iri = self._expanded(name)
        if iri is None or (iri == name and "://" not in iri and not iri.startswith("urn:")):
            raise ValueError(
                option(argument)
                + f" has {shown(name)}; write the IRI in full, or declare its prefix in "
                + option("prefixes")
            )
        return iri


def _values(variable: str, iris: Iterable[str]) -> str:
    return f"VALUES ?{variable} {{ {' '.join(f'<{iri}>' for iri in iris)} }} "


def _checked_mapping(argument: str, given: Mapping[str, Any] | None) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | None):
        raise TypeError(option(argument) + f" takes a mapping, not {type(given).__name__}")
    return given or {}


def _checked_prefixes(given: Mapping[str, str] | None) -> dict[str, str]:
    """The longest namespaces come first, since the first match shortens an IRI."""
    prefixes = _checked_mapping("prefixes", given)
    for prefix, namespace in prefixes.items():
        is_text = isinstance(prefix, str) and isinstance(namespace, str)
        if not (is_text and re.fullmatch(r"[\w.-]*", prefix) and _IRI.fullmatch(namespace)):
            raise ValueError(
                option("prefixes")
                + f" maps a word to the start of an IRI, not {shown(prefix)} to {shown(namespace)}"
            )
    return dict(sorted(prefixes.items(), key=lambda item: (-len(item[1]), item[0])))
