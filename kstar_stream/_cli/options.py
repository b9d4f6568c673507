"""Every flag, listed once: its help, the library's keyword for it, and the graphs that it fits."""

import itertools
import math
import os
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from enum import Enum
from pathlib import Path
from typing import Any, TypeAlias

import click

Values: TypeAlias = dict[str, Any]

DEFAULT_K = 5
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"
POINT = re.compile(rf"@?({_NUMBER}), *({_NUMBER})")


class Kind(Enum):
    FILE = "a file"
    DATABASE = "a database"
    API = "an HTTP template"
    WIKI = "a MediaWiki"
    SPARQL = "a SPARQL endpoint"
    CYPHER = "a Cypher server"
    PLUG_IN = "a plug-in"


GRAPH_DATABASES = [Kind.SPARQL, Kind.CYPHER]


class Flag(click.Option):
    """A flag. One that is not typed is not passed on, so the library's default holds.

    Args:
        spelling: Such as "--rate N". With no word for a value, the flag is a switch.
        keyword: The library's name for it, if that is not the flag's own.
        kinds: The graphs that it fits, if not those of its section.
        for_none: The flag that sets the same keyword to None, if there is one.
    """

    def __init__(
        self,
        spelling: str,
        help: str,
        value_type: Any = None,
        *,
        keyword: str | None = None,
        kinds: Collection[Kind] = (),
        for_none: str | None = None,
        **settings: Any,
    ) -> None:
        name, _, metavar = spelling.partition(" ")
        settings |= {"metavar": metavar, "type": value_type} if metavar else {"is_flag": True}
        super().__init__([name], help=help, **settings)
        self.keyword = keyword or str(self.name)
        self.kinds = kinds
        self._for_none = for_none

    def spelling(self, value: object = ...) -> str:
        """How to type this flag so that it has `value`."""
        if value is None and self._for_none:
            return self._for_none
        if self.is_flag or value is ...:
            return (self.secondary_opts if value is False and self.secondary_opts else self.opts)[0]
        text = str(value).lower() if value is None or isinstance(value, bool) else str(value)
        return f"{self.opts[0]} {text if text.isalnum() else repr(value)}"


class Section:
    """Flags whose values go to one place. Sections with the same title share it in the help."""

    def __init__(self, title: str, *flags: Flag, kinds: Collection[Kind] = tuple(Kind)) -> None:
        self.title, self._flags = title, flags
        for flag in flags:
            flag.kinds = flag.kinds or kinds

    def __iter__(self) -> Iterator[Flag]:
        return iter(self._flags)


class Given:
    """The flags that were typed."""

    def __init__(self, context: click.Context) -> None:
        self._values = {
            flag: context.params[str(flag.name)]
            for flag in context.command.params
            if isinstance(flag, Flag)
            and context.get_parameter_source(str(flag.name))
            is click.core.ParameterSource.COMMANDLINE
        }

    def values(self, *sections: Section) -> Values:
        """The values of the typed flags of these sections, by keyword."""
        flags = itertools.chain(*sections)
        return {flag.keyword: self._values[flag] for flag in flags if flag in self._values}

    def check_kind(self, kind: Kind) -> None:
        for flag in self._values:
            if kind not in flag.kinds:
                fitting = " or ".join(each.value for each in flag.kinds)
                raise self._refusal(flag, f"is for {fitting}, but GRAPH is {kind.value}")

    def refuse(self, section: Section, reason: str) -> None:
        for flag in section:
            if flag in self._values:
                raise self._refusal(flag, reason)

    def _refusal(self, flag: Flag, reason: str) -> click.UsageError:
        value = self._values[flag] if flag.is_flag else ...  # a value may be a secret
        return click.UsageError(f"{flag.spelling(value)} {reason}")


class Command(click.Command):
    """A command whose help is in sections."""

    allow_extra_args = True  # click's own complaint would quote them, and one may be a secret

    def __init__(self, *args: Any, sections: Sequence[Section], **settings: Any) -> None:
        super().__init__(*args, **settings)
        self._sections = sections
        self.params += itertools.chain(*sections)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if super().parse_args(ctx, self._with_points_marked(args)) and not ctx.resilient_parsing:
            hint = "; an HTTP header is given with --header-from-env" * ("--header" in args)
            ctx.fail(f"too many arguments; put quotes around a name that has spaces{hint}")
        return []

    def _with_points_marked(self, args: list[str]) -> list[str]:
        """A point such as -9.1,38.7 gets an @, or click would take it for a flag."""
        takes_value = {p.opts[0] for p in self.params if isinstance(p, Flag) and not p.is_flag}
        marked = args.copy()
        for at, word in enumerate(itertools.takewhile("--".__ne__, args)):
            if word[:1] == "-" and POINT.fullmatch(word) and args[at - 1] not in takes_value:
                marked[at] = f"@{word}"
        return marked

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, sections in itertools.groupby(self._sections, lambda section: section.title):
            rows = (flag.get_help_record(ctx) for flag in itertools.chain(*sections))
            with formatter.section(title):
                formatter.write_dl([row for row in rows if row], col_max=26)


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


def _picture(text: str) -> Path:
    file = Path(text)
    if file.suffix.lower() not in (".png", ".svg", ".html"):
        raise ValueError(f"{text!r} must end in .png or .svg, or in .html for an interactive map")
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
    _repeatable("--via VERTEX", "Pass through this vertex, in the order given."),
    Flag("--simple-legs", "With --via: no vertex twice between one stop and the next."),
    Flag("--max-hops N", "Only paths of at most N edges.", _at_least(0)),
    Flag("--max-cost COST", "Only paths that cost this or less.", _exact_number),
    Flag("--max-stretch X", "Only paths that cost at most X times the best.", _stretch),
    Flag("--distinct", "Of the paths with the same vertices, only the first."),
    Flag(
        "--max-overlap X",
        "Routes that differ: each shares at most X, such as 0.5, of any earlier one.",
        _amount,
    ),
    Flag("--overlap-effort N", "How many labels to spend on proving each of those.", _at_least(0)),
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
    Flag("--quiet", "No summary, hints or progress line."),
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
    Flag("--unweighted", "Every edge costs 1."),
    Flag(
        "--directed/--undirected", "Edges run one way, or both.", kinds=_TABULAR + GRAPH_DATABASES
    ),
    kinds=_TABULAR,
)

FILES = Section(
    "Files (worked out from the file unless given)",
    *_layout(),
    _column("direction", "Says whether each row is one-way."),
    Flag("--two-way-column C", "Says whether each row is two-way.", keyword="two_way"),
    Flag("--missing-weight COST", "The weight of a row that has none, or 'skip'.", _skip_or_number),
    Flag("--allow-negative", "Accept weights below zero."),
    Flag("--vertex-names ATTRIBUTE", "Call each vertex by this attribute of its node."),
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
