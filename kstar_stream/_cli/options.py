"""Every flag, listed once: its help, the library's keyword for it, and the graphs that it fits."""

import math
import os
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from kstar_stream._cli.flags import Flag, Kind, Section

DEFAULT_K = 5
GRAPH_DATABASES = [Kind.SPARQL, Kind.CYPHER]


def _amount(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise ValueError(f"{text!r} is not a number from 0 up")


def _exact_number(text: str) -> Decimal:
    """A Decimal, because the float 0.3 is less than a path that costs Decimal("0.3")."""
    with suppress(ValueError):
        if math.isfinite(float(text)):
            return Decimal(text) if float(text) else Decimal(0)
    raise ValueError(f"{text!r} is not a number")


def _stretch(text: str) -> Decimal:
    if _exact_number(text) < 1:
        raise ValueError(f"{text!r} is less than 1; 1.2 allows paths that cost a fifth more")
    return _exact_number(text)


def _at_least(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise ValueError(f"{text!r} is not a whole number from {least} up")
        return int(text)

    return whole_number


def _how_many(text: str) -> int | None:
    return None if text == "all" else _at_least(1)(text)


def _skip_or_number(text: str) -> str | int | float:
    if text == "skip":
        return text
    number = _exact_number(text)
    return int(number) if text.lstrip("-").isdecimal() else float(number)


def _column_or_none(text: str) -> str | None:
    return None if text == "none" else text


def _budget(text: str) -> tuple[str, Decimal]:
    name, _, limit = text.rpartition("=")
    if not name or _exact_number(limit) < 0:
        raise ValueError(f"{text!r} is not NAME=LIMIT with a limit from 0 up, as in toll=40")
    return name, _exact_number(limit)


def _picture(text: str) -> Path:
    if Path(text).suffix.lower() not in (".png", ".svg", ".html"):
        raise ValueError(f"{text!r} must end in .png or .svg, or in .html for an interactive map")
    return _new_file(text)


def _new_file(text: str) -> Path:
    file = Path(text)
    if text == "-":
        raise ValueError("give the name of a file")
    if not file.parent.is_dir():
        raise ValueError(f"there is no folder {str(file.parent)!r}")
    if file.is_dir() or not os.access(file if file.exists() else file.parent, os.W_OK):
        raise ValueError(f"{text!r} cannot be written")
    return file


def _layout(prefix: str = "", *, numbers: bool = True) -> list[Flag]:
    """The flags for how a file is laid out. With a prefix, they serve the nodes or the pairs."""
    rows = [
        ("file-format NAME", "Such as csv, graphml, json, parquet or xlsx.", str),
        ("encoding NAME", "Such as cp1250.", str),
        ("delimiter CHAR", "One character, tab or space.", str),
        *[("decimal CHAR", "The decimal mark: . or ,", str)] * numbers,
        (f"header/--no-{prefix}header", "Whether the first row names the columns.", None),
        ("skip-lines N", "Lines to pass over at the top.", _at_least(0)),
        ("comment TEXT", "What a comment line starts with.", str),
        ("sheet NAME", "The sheet of a workbook.", str),
        ("member NAME", "The file to read from a zip archive.", str),
    ]
    return [
        Flag(
            f"--{prefix}{spelling}",
            help,
            value_type,
            keyword=spelling.replace("/", " ").split()[0].replace("-", "_"),
            hidden=bool(prefix),
        )
        for spelling, help, value_type in rows
    ]


def _column(role: str, help: str, **settings: Any) -> Flag:
    return Flag(f"--{role}-column C", help, keyword=role, **settings)


def _repeatable(spelling: str, help: str, value_type: Any = None, **settings: Any) -> Flag:
    return Flag(spelling, f"{help} Repeatable.", value_type, multiple=True, **settings)


_TABULAR = [Kind.FILE, Kind.DATABASE]
_WEB = [Kind.API, Kind.WIKI, Kind.SPARQL]
_PAGED = [Kind.API, Kind.WIKI]
_SERVERS = [*_WEB, Kind.CYPHER]
_LAZY = [kind for kind in Kind if kind is not Kind.FILE]

SEARCH = Section(
    "Search",
    Flag("-k N", f"How many paths, or 'all'. The default is {DEFAULT_K}.", _how_many),
    Flag("--simple", "Only paths that visit no vertex twice."),
    Flag("--stop-at-target", "End a path when it first meets the target."),
    _repeatable("--avoid VERTEX", "Keep off this vertex."),
    _repeatable(
        "--avoid-edge A B", "Keep off the edges from A to B.", keyword="avoid_edges", nargs=2
    ),
    _repeatable("--via VERTEX", "Pass through this vertex, in the order given."),
    Flag("--simple-legs", "With --via: no vertex twice between one stop and the next."),
    Flag("--max-hops N", "Only paths of at most N edges.", _at_least(0)),
    _repeatable(
        "--budget NAME=LIMIT",
        "A path totals at most LIMIT in the column NAME.",
        _budget,
        keyword="budgets",
        kinds=[*_TABULAR, Kind.API, Kind.PLUG_IN],
    ),
    Flag(
        "--pattern PATTERN",
        "The relation types along a path, such as 'knows+/worksAt'.",
        kinds=[kind for kind in Kind if kind is not Kind.WIKI],
    ),
    Flag("--max-cost COST", "Only paths that cost this or less.", _exact_number),
    Flag("--max-stretch X", "Only paths that cost at most X times the best.", _stretch),
    Flag("--distinct", "Of the paths with the same vertices, only the first."),
    Flag(
        "--max-overlap X",
        "Routes that differ: each shares at most X, such as 0.5, of any earlier one. "
        "For backup routes, see --disjoint.",
        _amount,
    ),
    Flag("--overlap-effort N", "How many labels to spend on proving each of those.", _at_least(0)),
    Flag(
        "--disjoint edge|vertex",
        "Two routes, or -k, that share no edge or no vertex, at the least total cost.",
        click.Choice(["edge", "vertex"]),
    ),
    Flag("--max-expansions N", "Give up after expanding N vertices.", _at_least(0)),
    Flag("--bidirectional/--no-bidirectional", "Search from both ends, or from the start."),
)

ENDS = Section(
    "Search",
    _repeatable("--also-from VERTEX", "Another start.", keyword="starts"),
    _repeatable("--also-to VERTEX", "Another target.", keyword="targets"),
)

OUTPUT = Section(
    "Output",
    Flag(
        "--format NAME",
        "table, jsonl, csv or geojson.",
        click.Choice(["table", "jsonl", "csv", "geojson"]),
    ),
    Flag("--full", "On a terminal, show every vertex of a long route."),
)

QUIET = Section("Output", Flag("--quiet", "No summary, hints or progress line."))

STATS = Section("Output", Flag("--stats", "Say how much the search explored and fetched."))

SAVING = Section(
    "Output",
    Flag(
        "--output FILE",
        "The file to write, such as roads.kstar.",
        _new_file,
        aliases=["-o"],
        required=True,
    ),
)

PLOT = Section(
    "Output",
    Flag("--plot FILE", "Draw the routes: .png, .svg, or .html for a map to explore.", _picture),
)

COLUMNS = Section(
    "Files and databases",
    _column("source", "Where an edge starts."),
    _column("target", "Where it ends."),
    _column("weight", "What it costs.", for_none="--unweighted"),
    _repeatable("--data-column C", "Show this with each edge.", keyword="data"),
    _column("relation", "Its type, for --pattern."),
    Flag("--unweighted", "Every edge costs 1."),
    Flag(
        "--directed/--undirected", "Edges run one way, or both.", kinds=_TABULAR + GRAPH_DATABASES
    ),
    _column("direction", "Says whether each row is one-way."),
    kinds=_TABULAR,
)

FILES = Section(
    "Files (worked out from the file unless given)",
    *_layout(),
    Flag("--two-way-column C", "Says whether each row is two-way.", keyword="two_way"),
    Flag("--missing-weight COST", "The weight of a row that has none, or 'skip'.", _skip_or_number),
    _repeatable(
        "--budget-column C", "Keep this as numbers, for a later --budget.", keyword="numeric_data"
    ),
    Flag("--allow-negative", "Accept weights below zero."),
    Flag("--vertex-names ATTRIBUTE", "Call each vertex by this attribute of its node."),
    Flag("--ignore-case/--match-case", "Whether Ash and ash are one vertex."),
    kinds=[Kind.FILE],
)

DATABASES = Section(
    "Databases",
    Flag("--table NAME", "The table or view of edges."),
    Flag("--schema NAME", "The schema that it is in."),
    Flag(
        "--reverse-weight-column C",
        "The cost from target to source, or 'none'.",
        _column_or_none,
        keyword="reverse_weight",
    ),
    Flag("--exact-text", "Keep apart names that the collation equates."),
    Flag("--scan-limit N", "The most rows to read in one scan; 0 for no scan.", _at_least(0)),
    kinds=[Kind.DATABASE],
)

APIS = Section(
    "HTTP templates",
    Flag("--edges JMESPATH", "Picks [neighbor, weight] items from a reply.", keyword="parse"),
    Flag("--predecessors URL", "A template for the edges into a vertex."),
    Flag("--predecessor-edges JMESPATH", "As --edges, for those.", keyword="parse_predecessors"),
    Flag("--cursor JMESPATH", "Picks the next page's URL or token."),
    Flag("--cursor-header NAME", "The header of a reply that holds it."),
    Flag("--cursor-param NAME", "The query parameter for that token, or header:NAME."),
    Flag("--offset-param NAME", "Page by sending the number of items to skip."),
    Flag("--page-param NAME", "Page by number; the URL gives the first."),
    Flag("--extra-vertices", "Replies also hold all the edges of other vertices."),
    Flag("--not-found-is-dead-end", "A 404 means a vertex with no edges."),
    Flag("--ignore-error-field", "A field such as 'error' is no failure."),
    kinds=[Kind.API],
)

WEB = Section(
    "Servers on the web",
    _repeatable(
        "--header-from-env NAME=VARIABLE", "Send a header from the environment.", keyword="headers"
    ),
    Flag("--user-agent TEXT", "Who is asking. A wiki requires it."),
    Flag("--rate N", "Requests a second, at most.", _amount),
    Flag("--max-requests N", "Stop after N requests, with pages and retries.", _at_least(0)),
    Flag("--timeout SECONDS", "For one try.", _amount, kinds=_SERVERS),
    Flag("--retries N", "Further tries after a failure.", _at_least(0), kinds=_SERVERS),
    Flag("--backoff SECONDS", "The wait before the first retry.", _amount, kinds=_PAGED),
    Flag("--max-pages N", "The most pages for one request.", _at_least(1), kinds=_PAGED),
    Flag("--max-reply-bytes N", "The largest page.", _at_least(1), kinds=_PAGED),
    kinds=_WEB,
)

WIKIS = Section(
    "MediaWiki",
    _repeatable(
        "--namespace N", "Stay in this namespace (default 0).", _at_least(0), keyword="namespaces"
    ),
    Flag("--maxlag SECONDS", "Stand back while replicas lag by more.", int),
    Flag("--cooldown SECONDS", "The pause after a slow reply.", _amount),
    kinds=[Kind.WIKI],
)

RELATIONS = Section(
    "SPARQL and Cypher",
    _repeatable("--relation TYPE", "Follow only relations of this type.", keyword="types"),
    kinds=GRAPH_DATABASES,
)

SPARQL = Section(
    "SPARQL",
    _repeatable("--prefix NAME=IRI", "Write IRIs that start so as NAME:rest.", keyword="prefixes"),
    _repeatable("--relation-weight TYPE=COST", "What it costs, if not 1.", keyword="weights"),
    Flag("--named-graph IRI", "Read this graph, not the default one.", keyword="graph"),
    Flag("--page-size N", "Rows in one reply.", _at_least(1)),
    kinds=[Kind.SPARQL],
)

LABELS = Section(
    "SPARQL",
    Flag("--language TAG", "The language of labels (default en)."),
    Flag("--no-labels", "Show IRIs, and ask for no labels."),
    kinds=[Kind.SPARQL],
)

CYPHER = Section(
    "Cypher",
    Flag("--key-property NAME", "The property that names a node (default name).", keyword="key"),
    Flag("--label NAME", "Stay on nodes with this label."),
    Flag("--weight-property NAME", "What a relationship costs, if not 1.", keyword="weight"),
    Flag("--database NAME", "The database, if not the server's default."),
    Flag("--auth-from-env VARIABLE", "It holds USER:PASSWORD.", keyword="auth"),
    kinds=[Kind.CYPHER],
)

FETCHING = Section(
    "Graphs that are fetched",
    Flag("--concurrency N", "Calls in flight.", _at_least(1)),
    Flag("--batch-size N", "Vertices in one call.", _at_least(1), kinds=[Kind.DATABASE, *_SERVERS]),
    Flag(
        "--min-weight COST",
        "No edge is lighter.",
        _amount,
        kinds=[Kind.DATABASE, Kind.API, Kind.CYPHER],
    ),
    Flag("--text-vertices", "Keep a vertex such as 17 as text.", kinds=[Kind.API, Kind.PLUG_IN]),
    _repeatable("--option NAME=VALUE", "An option for a plug-in.", kinds=[Kind.PLUG_IN]),
    kinds=_LAZY,
)

CACHE = Section(
    "Graphs that are fetched",
    Flag("--cache FILE", "Keep fetched edges in this SQLite file.", keyword="path"),
    Flag("--cache-ttl SECONDS", "Fetch again what is older.", _amount, keyword="ttl"),
    Flag("--cache-max-edges N", "The most edges to keep.", _at_least(1), keyword="max_edges"),
    Flag("--cache-key NAME", "Your own name for the graph in that file.", keyword="key"),
    kinds=_LAZY,
)

NODES = Section(
    "Coordinates", Flag("--nodes FILE", "A point for each vertex, for maps and the heuristic.")
)

HEURISTIC = Section(
    "Coordinates",
    Flag("--heuristic", "Steer by the distance to the target."),
    Flag(
        "--heuristic-scale X", "The least cost of a metre, or of a unit.", _amount, keyword="scale"
    ),
)

EDGE_POINTS = Section(
    "Coordinates",
    Flag(
        "--point-columns X1 Y1 X2 Y2",
        "Steer by these columns of the table, which place a row's source and target.",
        nargs=4,
    ),
    kinds=[Kind.DATABASE],
)

NODE_FILE = Section(
    "Coordinates",
    _column("vertex", "The vertex's name."),
    _column("x", "Its x, or longitude."),
    _column("y", "Its y, or latitude."),
    Flag(
        "--nodes-geographic/--no-nodes-geographic",
        "Whether x and y are degrees. The flags for a file's layout take this prefix too.",
        keyword="geographic",
    ),
    *_layout("nodes-"),
)

WORKERS = Section(
    "Pairs",
    Flag("--jobs N", "Search in N processes.", _at_least(1)),
    Flag("--dask ADDRESS", "Search on the cluster of this Dask scheduler."),
)

ALL_PAIRS = Section(
    "Pairs",
    _repeatable("--from VERTEX", "With 'all': only this start.", keyword="starts"),
    _repeatable("--to VERTEX", "With 'all': only this target.", keyword="targets"),
)

PAIRS_FILE = Section(
    "Pairs",
    Flag("--pairs-start-column C", "The column of starts.", keyword="start"),
    Flag(
        "--pairs-target-column C",
        "The column of targets. The flags for a file's layout take this prefix too.",
        keyword="target",
    ),
    *_layout("pairs-", numbers=False),
)

COORDINATES = (NODES, HEURISTIC, NODE_FILE)
GRAPH = (COLUMNS, FILES, DATABASES, APIS, WEB, WIKIS, RELATIONS, SPARQL, CYPHER, FETCHING)

EVERYDAY = {
    *("-k", "--simple", "--avoid", "--avoid-edge", "--via", "--max-hops", "--max-cost"),
    *("--budget", "--pattern", "--max-overlap", "--disjoint"),
    *(
        "--format",
        "--plot",
        "--quiet",
        "--output",
        "--nodes",
        "--table",
        "--from",
        "--to",
        "--jobs",
    ),
    *("--source-column", "--target-column", "--weight-column", "--unweighted", "--directed"),
}
