"""An RDF graph behind a SPARQL 1.1 endpoint.

Many endpoints cut a long result short without saying so. Each query therefore also counts its own
rows. If fewer arrive, further queries ask for the rest.
"""

import json
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from kstar_stream._arguments import checked_cost, checked_count
from kstar_stream._model.errors import SourceError, UnknownVertexError
from kstar_stream._model.messages import message, option, shown
from kstar_stream._model.source import Cost, Vertex
from kstar_stream.sources._checks import checked_type
from kstar_stream.sources._fingerprint import fingerprint
from kstar_stream.sources._graph_databases.relations import Relation, RelationSource, checked_types
from kstar_stream.sources._http.client import Client, WebSource, all_headers
from kstar_stream.sources._http.limits import MEBIBYTE, Limits
from kstar_stream.sources._http.request import HTTPRequest, checked_headers, prepare
from kstar_stream.sources._http.urls import split, without_password

Row: TypeAlias = tuple[str, ...]

# SPARQL cannot bind values, so an IRI goes into a query only if it has none of these characters.
_IRI = re.compile(r'[A-Za-z][A-Za-z0-9+.-]*:[^\x00-\x20<>"{}|^`\\\ud800-\udfff]*')
_HEADERS = {"Accept": "application/sparql-results+json", "User-Agent": "kstar-stream"}
_COLUMNS = ("vertex", "type", "neighbor", "side")
_VARIABLES = "?vertex ?type ?neighbor ?side"
_ROW_AS_TEXT = 'CONCAT(STR(?vertex), " ", STR(?type), " ", STR(?neighbor), " ", ?side)'
_SIDES = (
    '?vertex ?type ?neighbor BIND("out" AS ?side)',
    '?neighbor ?type ?vertex BIND("in" AS ?side)',
)
_MOST_ROWS = 1_000_000  # for one batch
_USUAL_PAGE = 10_000  # Virtuoso sorts no more for one reply
_LARGEST_PAGE = 200_000
_MOST_PAIRED = 20  # types; Virtuoso takes seconds to plan for many more
_MOST_VALUES = 1000  # in one list: servers parse a longer one slowly, or refuse it
_OR_FEWER_TYPES = message(", or ask for less with {types=}")
_RDF_TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"
_LABELS = (  # the best first
    "http://www.w3.org/2000/01/rdf-schema#label",
    "http://www.w3.org/2004/02/skos/core#prefLabel",
    "http://schema.org/name",
    "https://schema.org/name",
    "http://xmlns.com/foaf/0.1/name",
    "http://purl.org/dc/terms/title",
)


class SPARQLSource(RelationSource, WebSource):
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
        batch_size: Vertices in one query.
        page_size: Rows in one reply. If it is 10,000 or more, a hub's pages grow to keep them few.
        headers, concurrency, rate, timeout, retries, max_requests: As in `HTTPSource`.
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
        max_requests: int | None = None,
    ) -> None:
        super().__init__(directed, batch_size, concurrency)
        checked_type("endpoint", endpoint, str, "a URL")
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
            max_reply_bytes=256 * MEBIBYTE,
            max_pages=1000,
        )
        self._client = Client(limits, None)
        self._client.quotes_errors = True
        self.max_requests = max_requests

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

    async def labels(self, vertices: Iterable[Vertex], language: str = "en") -> dict[Vertex, str]:
        """The store's own names for `vertices`, or for types. One that has none is left out.

        A label in `language` comes first, then one in no language, then any other.
        """
        names, wanted, best = self._by_iri(vertices), _checked_language(language), {}
        preferred = f'FILTER(?side = "" || LANGMATCHES(?side, "{wanted}"))'
        for condition in (preferred, ""):  # a vertex may have labels in hundreds of languages
            for iris in _batches([iri for iri in names if iri not in best], self.batch_size):
                triples = _triples(iris, _LABELS, "?vertex ?type ?neighbor")
                rows = await self._all_rows(
                    f"{triples} FILTER(isLiteral(?neighbor)) "
                    f"BIND(LCASE(LANG(?neighbor)) AS ?side) {condition}"
                )
                rows.sort(key=lambda r: (r[3] != wanted, not r[3], _LABELS.index(r[1]), r[3], r[2]))
                best.update({iri: label for iri, _, label, _ in reversed(rows)})
        return {vertex: best[iri] for iri in names if iri in best for vertex in names[iri]}

    async def find(self, label: str, language: str = "en") -> list[Vertex]:
        """The vertices that have exactly this label, in `language` or in none."""
        text = json.dumps(label, ensure_ascii=False)
        literals = (text, f"{text}@{_checked_language(language)}")
        triples = " UNION ".join(
            f"{{ ?vertex <{kind}> {literal} }}" for kind in _LABELS for literal in literals
        )
        iris = await self._vertices(f"{triples} FILTER(isIRI(?vertex))")
        return sorted(map(self._shortened, iris))

    async def _spellings(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Vertex | None]:
        names, spellings = self._by_iri(vertices), dict.fromkeys(vertices)
        for iris in _batches(list(names), _MOST_VALUES):
            # It asks which are missing, so that a reply that is cut short loses no vertex.
            absent = "FILTER NOT EXISTS { ?vertex ?p ?o } FILTER NOT EXISTS { ?s ?q ?vertex }"
            for iri in set(iris) - await self._vertices(f"{_values(iris)} {absent}"):
                spellings.update(dict.fromkeys(names[iri], self._shortened(iri)))
        return spellings

    def _spelt_type(self, name: str) -> str:
        return self._shortened(_RDF_TYPE if name == "a" else self._checked_iri("pattern", name))

    async def _relations(self, vertices: list[Vertex], incoming: Sequence[bool]) -> list[Relation]:
        for vertex in vertices:
            if self._expanded(vertex) is None:
                raise SourceError(f"{shown(vertex)} is not a valid IRI, so no query can name it")
        names = self._by_iri(vertices)
        union = " UNION ".join(f"{{ {_triples(names, self._types, _SIDES[s])} }}" for s in incoming)
        rows = await self._all_rows(f"{union} FILTER(isIRI(?neighbor))", vertices)
        short, weights = self._shortened, self._weights
        return [
            Relation(vertex, short(neighbor), short(kind), weights.get(kind, 1), side == "in")
            for iri, kind, neighbor, side in rows
            for vertex in names[iri]
        ]

    async def _all_rows(self, pattern: str, about: Sequence[Vertex] = ()) -> list[Row]:
        """The count stops just past the most that is allowed. It sorts first, so no cap cuts it."""
        select = f"SELECT DISTINCT {_VARIABLES} WHERE {{ {pattern} }}"
        results = await self._select(
            f"SELECT ?total {_VARIABLES} {self._dataset} WHERE {{"
            f" {{ SELECT (COUNT(*) AS ?total) WHERE {{ {select} LIMIT {_MOST_ROWS + 1} }} }}"
            f" UNION {{ {select} LIMIT {self._page_size - 1} }} }}"
            " ORDER BY DESC(COALESCE(?total, -1))"  # rdflib cannot sort what is unbound
        )
        total = int(self._rows(results[:1] or [{}], "total")[0][0])
        rows, size = self._rows(results[1:], *_COLUMNS), len(results)
        if rows and total > (most := min(_MOST_ROWS, len(rows) * self._client.limits.max_pages)):
            subject, cure = "this batch", message("lower {batch_size=}")
            if len(about) == 1:
                subject, cure = shown(about[0]), message("keep out of it with {avoid=}")
            raise SourceError(f"{subject} has over {most:,} relations; " + cure + _OR_FEWER_TYPES)
        for is_sorted in (False, True):
            if size > 1 and len(rows) != total:
                rows = await self._pages(pattern, size, total, is_sorted)
        if len(rows) != total:
            problem = f"{self._origin} counted {total:,} relations but gave {len(rows):,}"
            raise SourceError(f"{problem}; if the graph was changing, try again" + _OR_FEWER_TYPES)
        return rows

    async def _pages(self, pattern: str, full: int, total: int, is_sorted: bool) -> list[Row]:
        """Sorting for each page is slow, but no other order is promised to last.

        So pages overlap by a row, which shows whether it has. A page of `full` rows may be cut.
        """
        size = min(full, _USUAL_PAGE)
        if not is_sorted and self._page_size >= _USUAL_PAGE:
            size = max(full, min(total + 1, _LARGEST_PAGE))  # each page skips all the earlier ones
        rows: list[Row] = []
        while len(rows) <= total:
            part = f"}} OFFSET {max(len(rows) - 1, 0)}"
            if is_sorted:
                last = json.dumps(" ".join(rows[-1]) if rows else "", ensure_ascii=False)
                part = f"FILTER({_ROW_AS_TEXT} >= {last}) }} ORDER BY {_ROW_AS_TEXT}"
            query = f"SELECT DISTINCT {_VARIABLES} {self._dataset} WHERE {{ {pattern} {part}"
            page = self._rows(await self._select(f"{query} LIMIT {size}"), *_COLUMNS)
            if rows and page[:1] != rows[-1:]:
                break
            rows += page[bool(rows) :]
            if len(page) < min(full, size):
                break
        return list(dict.fromkeys(rows))

    async def _vertices(self, pattern: str) -> set[str]:
        results = await self._select(f"SELECT ?vertex {self._dataset} WHERE {{ {pattern} }}")
        return {iri for (iri,) in self._rows(results, "vertex")}

    def _rows(self, results: list[Any], *columns: str) -> list[Row]:
        try:
            return [tuple([row[column]["value"] for column in columns]) for row in results]
        except (LookupError, TypeError):
            raise self._not_sparql() from None

    async def _select(self, query: str) -> list[Any]:
        request = HTTPRequest(self._endpoint, form={"query": query})
        reply = await self._client.fetch(prepare(request, self._headers))
        if "X-SQL-State" in reply.headers:  # Virtuoso timed out, so even the count is too low
            problem = f"{self._origin} ran out of time and gave part of its answer; lower "
            raise SourceError(problem + option("batch_size") + _OR_FEWER_TYPES)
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

    def _by_iri(self, vertices: Iterable[Vertex]) -> dict[str, list[Vertex]]:
        """The spellings of each IRI among `vertices`."""
        names: dict[str, list[Vertex]] = {}
        for vertex in [vertices] if isinstance(vertices, str) else vertices:
            if (iri := self._expanded(vertex)) is not None:
                names.setdefault(iri, []).append(vertex)
        return names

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
            cure = message("write the IRI in full, or declare its prefix in {prefixes=}")
            raise ValueError(option(argument) + f" has {shown(name)}; " + cure)
        return iri


def _triples(iris: Collection[str], types: Sequence[str] | None, triple: str) -> str:
    """Given the types in a list of their own, a server may read every triple of those types."""
    if not types:
        return f"{_values(iris)} {triple}"
    if len(types) > _MOST_PAIRED or (len(types) > 1 and len(iris) * len(types) > _MOST_VALUES):
        return f"{_values(iris)} {triple} FILTER(?type IN (<{'>, <'.join(types)}>))"
    pairs = " ".join(f"(<{iri}> <{kind}>)" for iri in iris for kind in types)
    return f"VALUES (?vertex ?type) {{ {pairs} }} {triple}"


def _values(iris: Iterable[str]) -> str:
    return f"VALUES ?vertex {{ <{'> <'.join(iris)}> }}"


def _batches(iris: list[str], size: int) -> list[list[str]]:
    return [iris[start : start + size] for start in range(0, len(iris), size)]


def _checked_language(language: str) -> str:
    if not re.fullmatch(r"[A-Za-z]+(-[A-Za-z0-9]+)*", language):
        raise ValueError(option("language") + f" takes a tag such as 'en', not {shown(language)}")
    return language.lower()


def _checked_mapping(argument: str, given: Mapping[str, Any] | None) -> Mapping[str, Any]:
    return checked_type(argument, given, Mapping | None, "a mapping") or {}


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
