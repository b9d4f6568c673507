"""Every flag, in the sections of the help."""

import math
import os
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import click

from kstar_stream._cli.flags import Flag, Kind, Section
from kstar_stream._cli.output import FORMATS

DEFAULT_K = 5

_FILE, _DATABASE, _API, _WIKI = [Kind.FILE], [Kind.DATABASE], [Kind.API], [Kind.WIKI]
_TABULAR, _WEB = _FILE + _DATABASE, _API + _WIKI
_LAZY = [*_DATABASE, *_WEB, Kind.PLUG_IN]


def _amount(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise ValueError(f"{text!r} is not a number from 0 up")


def _exact_amount(text: str) -> Decimal:
    """Exact, since the float 0.3 is less than a path that costs Decimal("0.3")."""
    return Decimal(text) if _amount(text) else Decimal(0)


def _at_least(least: int) -> Callable[[str], int]:
    return lambda text: _whole(text, least)


def _whole(text: str, least: int) -> int:
    if not text.isdecimal() or int(text) < least:
        raise ValueError(f"{text!r} is not a whole number from {least} up")
    return int(text)


def _how_many(text: str) -> int | None:
    return None if text == "all" else _whole(text, 1)


def _picture(text: str) -> Path:
    file = Path(text)
    if file.suffix.lower() not in (".png", ".svg"):
        raise ValueError(f"{text!r} must end in .png or .svg")
    if not file.parent.is_dir():
        raise ValueError(f"there is no folder {str(file.parent)!r}")
    if file.is_dir() or not os.access(file if file.exists() else file.parent, os.W_OK):
        raise ValueError(f"{text!r} cannot be written")
    return file


def _layout(prefix: str, *, numbers: bool = True, kinds: list[Kind] | None = None) -> list[Flag]:
    """How a file is laid out. The same flags serve the graph, the nodes and the pairs."""
    rows = [
        ("file-format NAME", "csv, dimacs, graphml, json, mtx, parquet, tntp or xlsx.", str),
        ("encoding NAME", "Such as cp1250.", str),
        ("delimiter CHAR", "One character, tab or space.", str),
        *[("decimal CHAR", "The decimal mark: . or ,", str)] * numbers,
        (f"header/--no-{prefix}header", "Whether the first row names the columns.", None),
        ("skip-lines N", "Lines to pass over at the top.", _at_least(0)),
        ("comment TEXT", "What a comment line starts with.", str),
        ("sheet NAME", "The sheet of a workbook.", str),
    ]
    return [
        Flag(
            f"--{prefix}{spelling}",
            help,
            value_type,
            kinds=kinds or tuple(Kind),
            keyword=spelling.replace("/", " ").split()[0].replace("-", "_"),
            hidden=bool(prefix),
        )
        for spelling, help, value_type in rows
    ]


def _column(role: str, help: str, kinds: list[Kind] | None = None) -> Flag:
    return Flag(f"--{role}-column C", help, kinds=kinds or tuple(Kind), keyword=role)


SEARCH = Section(
    "Search",
    [
        Flag("-k N", f"How many paths, or 'all'. The default is {DEFAULT_K}.", _how_many),
        Flag("--simple", "Only paths that visit no vertex twice."),
        Flag("--stop-at-target", "End a path when it first meets the target."),
        Flag("--avoid VERTEX", "Keep off this vertex. Repeatable.", multiple=True),
        Flag("--max-cost COST", "Only paths that cost this or less.", _exact_amount),
        Flag("--max-expansions N", "Give up after expanding N vertices.", _at_least(0)),
        Flag("--bidirectional/--no-bidirectional", "Search from both ends, or from the start."),
    ],
)

OUTPUT = Section(
    "Output",
    [
        Flag("--format NAME", "table, jsonl, csv or geojson.", click.Choice(FORMATS)),
        Flag("--quiet", "No summary, hints or progress line."),
    ],
)

PLOT = Section("Output", [Flag("--plot FILE", "Draw the routes to a .png or .svg.", _picture)])

COLUMNS = Section(
    "Files and databases",
    [
        _column("source", "Where an edge starts.", _TABULAR),
        _column("target", "Where it ends.", _TABULAR),
        _column("weight", "What it costs.", _TABULAR),
        Flag(
            "--data-column C",
            "Show this with each edge in jsonl. Repeatable.",
            kinds=_TABULAR,
            keyword="data",
            multiple=True,
        ),
        Flag("--unweighted", "Every edge costs 1.", kinds=_TABULAR),
        Flag("--directed/--undirected", "Edges run one way, or both.", kinds=_TABULAR),
    ],
)

FILES = Section("Files (worked out from the file unless given)", _layout("", kinds=_FILE))

DATABASES = Section(
    "Databases",
    [
        Flag("--table NAME", "The table or view of edges.", kinds=_DATABASE),
        Flag("--schema NAME", "The schema that it is in.", kinds=_DATABASE),
        Flag(
            "--reverse-weight-column C",
            "The cost from target to source, or 'none'.",
            lambda name: None if name == "none" else name,
            kinds=_DATABASE,
            keyword="reverse_weight",
        ),
        Flag("--exact-text", "Keep apart names that the collation equates.", kinds=_DATABASE),
    ],
)

APIS = Section(
    "HTTP templates",
    [
        Flag(
            "--edges JMESPATH",
            "Picks [neighbor, weight] items from a reply.",
            kinds=_API,
            keyword="parse",
        ),
        Flag("--predecessors URL", "A template for the edges into a vertex.", kinds=_API),
        Flag(
            "--predecessor-edges JMESPATH",
            "As --edges, for those replies.",
            kinds=_API,
            keyword="parse_predecessors",
        ),
        Flag("--cursor JMESPATH", "Picks the next page's URL or token.", kinds=_API),
        Flag("--cursor-param NAME", "The query parameter for that token.", kinds=_API),
        Flag("--not-found-is-dead-end", "A 404 means a vertex with no edges.", kinds=_API),
        Flag("--ignore-error-field", "A field such as 'error' is no failure.", kinds=_API),
    ],
)

WEB = Section(
    "HTTP templates and MediaWiki",
    [
        Flag(
            "--header-from-env NAME=VARIABLE",
            "Send a header from the environment. Repeatable.",
            kinds=_WEB,
            keyword="headers",
            multiple=True,
        ),
        Flag("--user-agent TEXT", "Who is asking. A wiki requires it.", kinds=_WEB),
        Flag("--rate N", "Requests a second, at most.", _amount, kinds=_WEB),
        Flag("--timeout SECONDS", "For one try.", _amount, kinds=_WEB),
        Flag("--retries N", "Further tries after a failure.", _at_least(0), kinds=_WEB),
        Flag("--backoff SECONDS", "The wait before the first retry.", _amount, kinds=_WEB),
        Flag("--max-pages N", "The most pages for one request.", _at_least(1), kinds=_WEB),
        Flag("--max-reply-bytes N", "The largest page.", _at_least(1), kinds=_WEB),
    ],
)

WIKIS = Section(
    "MediaWiki",
    [
        Flag(
            "--namespace N",
            "Stay in this namespace (default 0). Repeatable.",
            _at_least(0),
            kinds=_WIKI,
            keyword="namespaces",
            multiple=True,
        ),
        Flag("--maxlag SECONDS", "Stand back while replicas lag by more.", int, kinds=_WIKI),
        Flag("--cooldown SECONDS", "The pause after a slow reply.", _amount, kinds=_WIKI),
    ],
)

FETCHING = Section(
    "Graphs that are fetched",
    [
        Flag("--cache FILE", "Keep fetched edges in this SQLite file.", kinds=_LAZY),
        Flag("--cache-ttl SECONDS", "Fetch again what is older.", _amount, kinds=_LAZY),
        Flag("--cache-max-edges N", "The most edges to keep.", _at_least(1), kinds=_LAZY),
        Flag("--concurrency N", "Calls in flight.", _at_least(1), kinds=_LAZY),
        Flag("--batch-size N", "Vertices in one call.", _at_least(1), kinds=_DATABASE + _WEB),
        Flag("--min-weight COST", "No edge is lighter.", _amount, kinds=_DATABASE + _API),
        Flag("--text-vertices", "Keep a vertex such as 17 as text.", kinds=[*_API, Kind.PLUG_IN]),
        Flag(
            "--option NAME=VALUE",
            "An option for a plug-in. Repeatable.",
            kinds=[Kind.PLUG_IN],
            multiple=True,
        ),
    ],
)

NODES = Section(
    "Coordinates",
    [Flag("--nodes FILE", "A point for each vertex, for maps and the heuristic.")],
)

HEURISTIC = Section(
    "Coordinates",
    [
        Flag("--heuristic", "Steer by the distance to the target."),
        Flag("--heuristic-scale X", "The least cost of a metre, or of a unit.", _amount),
    ],
)

NODE_FILE = Section(
    "Coordinates",
    [
        _column("vertex", "The vertex's name."),
        _column("x", "Its x, or longitude."),
        _column("y", "Its y, or latitude."),
        Flag(
            "--nodes-geographic/--no-nodes-geographic",
            "Whether x and y are degrees. The flags under Files take this prefix too.",
            keyword="geographic",
        ),
        *_layout("nodes-"),
    ],
)

WORKERS = Section(
    "Pairs",
    [
        Flag("--jobs N", "Search in N processes.", _at_least(1)),
        Flag("--dask ADDRESS", "Search on the cluster of this Dask scheduler."),
    ],
)

PAIRS_FILE = Section(
    "Pairs",
    [
        Flag("--pairs-start-column C", "The column of starts.", keyword="start"),
        Flag(
            "--pairs-target-column C",
            "The column of targets. The flags under Files take this prefix too.",
            keyword="target",
        ),
        *_layout("pairs-", numbers=False),
    ],
)

GRAPH = (COLUMNS, FILES, DATABASES, APIS, WEB, WIKIS, FETCHING)
