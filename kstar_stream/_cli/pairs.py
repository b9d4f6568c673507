"""`kstar-stream pairs`."""

import pickle
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from contextlib import ExitStack
from functools import lru_cache, partial
from importlib.util import find_spec
from itertools import chain, count, islice
from typing import Any
from uuid import uuid4

import click

from kstar_stream import KStarError, PairResult, SourceError, shortest_paths_many, sources
from kstar_stream._cli.errors import (
    Exit,
    checking_arguments,
    exit_code,
    explain,
    in_terms_of,
    missing_extra,
)
from kstar_stream._cli.hints import PathHints, hints_for_no_path, no_path
from kstar_stream._cli.options import (
    CACHE,
    COORDINATES,
    GRAPH,
    OUTPUT,
    PAIRS_FILE,
    SEARCH,
    WORKERS,
    Command,
    Given,
    Kind,
    Values,
)
from kstar_stream._cli.output import Pair, Writer
from kstar_stream._cli.request import Request
from kstar_stream._cli.terminal import SECRETS, say
from kstar_stream.messages import counted

_BOUNDS = {"simple", "simple_legs", "max_cost", "max_hops", "max_stretch", "max_overlap"}
_MOST_ADVICE = 10  # near matches and the hint on direction each take a pass over the graph


@click.command(
    cls=Command, sections=[WORKERS, PAIRS_FILE, SEARCH, OUTPUT, *COORDINATES, *GRAPH, CACHE]
)
@click.argument("graph")
@click.argument("pairs_file", metavar="PAIRS")
@click.pass_context
def pairs(context: click.Context, /, graph: str, pairs_file: str, **_: Any) -> Exit:
    """Print the shortest paths for each row of PAIRS.

    PAIRS is a file of starts and targets, or - for standard input. GRAPH is as for `paths`.
    """
    request = Request(graph, Given(context), pairs_file)
    _check(request)
    rows = _rows(pairs_file, request.given.values(PAIRS_FILE))
    first = list(islice(rows, 1))  # so that a wrong file is found before a large graph is read
    with request.opened(), ExitStack() as stack:
        batch = _Batch(request, "standard input" if pairs_file == "-" else pairs_file)
        where = _where(request, stack)
        ends = batch.ends(chain(first, rows))
        with checking_arguments():
            results = shortest_paths_many(pairs=ends, **where, **request.search)
        return batch.finish(stack.enter_context(results))


def _rows(path: str, layout: Values) -> Iterator[Any]:
    """The rows of the pairs file, with each error as text that names this file's flags."""
    with in_terms_of(PAIRS_FILE):
        rows = sources.read_pairs(path, **layout)
    while True:
        with in_terms_of(PAIRS_FILE):
            if (row := next(rows, None)) is None:
                return
            fault = row.error and explain(row.error)
        yield row, fault


def _check(request: Request) -> None:
    given, search = request.given.values(WORKERS), request.given.values(SEARCH)
    if len(given) > 1:
        raise click.UsageError("give --jobs or --dask, not both")
    if "dask" in given and find_spec("distributed") is None:
        raise missing_extra("--dask", "dask")
    if search.get("k", 0) is None and not search.keys() & _BOUNDS:
        raise click.UsageError("-k all may never end; add --max-cost or --simple")
    is_limited = request.spec.kind is Kind.WIKI or "rate" in request.spec.options
    if is_limited and given not in ({}, {"jobs": 1}):
        say("Warning: each worker has a rate limit of its own, so together they ask faster")


def _where(request: Request, stack: ExitStack) -> Values:
    """The keywords of `shortest_paths_many` that depend on where the pairs are searched."""
    given, heuristics = request.given.values(WORKERS), request.heuristics
    if given in ({}, {"jobs": 1}):
        return {"graph": request.graph, "heuristic_for": heuristics and heuristics.towards}
    from kstar_stream._cli.workers import Pool, Workload, heuristic_for, open_graph

    run = f"kstar-stream-{uuid4().hex}"
    graph = request.graph if request.spec.kind is Kind.FILE else request.spec
    workload = pickle.dumps(Workload(graph, heuristics, SECRETS))
    executor: Any
    if "jobs" in given:
        executor, width = partial(Pool, given["jobs"], run, workload), given["jobs"]
    else:
        from kstar_stream._cli.cluster import connected

        with request.progress(lambda: "connecting to the cluster"):
            executor, width = stack.enter_context(connected(given["dask"], run, workload))
    return {
        "graph": partial(open_graph, run),
        "heuristic_for": partial(heuristic_for, run),
        "executor": executor,
        "max_pending": max(32, 4 * width),
    }


class _Batch:
    """Feeds rows to the search, and says what came of each."""

    def __init__(self, request: Request, file_name: str) -> None:
        self._request, self._file_name = request, file_name
        self._lines: dict[int, int] = {}  # of the pairs that are under way, by their index
        self._tally = Counter({"with paths": 0, "with no path": 0, "failed": 0})
        self._find = lru_cache(maxsize=100_000)(request.finder.find)
        self._path_hints = PathHints(request)
        self._hints: dict[str, None] = {}

    def ends(self, rows: Iterable[Any]) -> Iterator[tuple[Hashable, Hashable]]:
        index = count()
        for row, fault in rows:
            if fault:
                self._fail(fault)
                continue
            try:
                ends = self._ends_of(row)
            except KStarError as error:
                if isinstance(error, SourceError) and self._never_answered():
                    raise
                self._fail(f"{self._place(row.line)}: {explain(error)}")
            else:
                self._lines[next(index)] = row.line
                yield ends

    def finish(self, results: Iterable[PairResult]) -> Exit:
        request = self._request
        with request.progress(self._describe), request.writer(for_pairs=True) as writer:
            for result in results:
                self._report(result, writer)
        request.note(*writer.hints(), *self._path_hints.hints(), *self._hints, self._describe())
        return Exit.BAD_PAIRS if self._tally["failed"] else Exit.SUCCESS

    def _ends_of(self, row: Any) -> tuple[Hashable, Hashable]:
        advise = self._tally["failed"] < _MOST_ADVICE
        ends = self._find(row.start, advise=advise), self._find(row.target, advise=advise)
        if self._request.avoids(*ends):
            raise KStarError("--avoid names the start or the target")
        return ends

    def _never_answered(self) -> bool:
        """True if the server has not answered once, so that its address or table may be wrong."""
        is_server = self._request.spec.kind in (Kind.DATABASE, Kind.WIKI, Kind.SPARQL, Kind.CYPHER)
        return is_server and not self._find.cache_info().currsize

    def _report(self, result: PairResult, writer: Writer) -> None:
        request, ends = self._request, (result.start, result.target)
        line = self._lines.pop(result.index)
        for path in result.paths:
            writer.write(path, Pair(line, *ends))
            self._path_hints.see(path)
        if result.error is not None:
            # A worker that dies gives an error of its executor's, which is no bug of ours.
            if exit_code(result.error) is Exit.BUG and type(result.error).__module__ == "builtins":
                raise result.error
            self._fail(f"{self._place(line)}: {explain(result.error)}")
        elif result.paths:
            self._tally["with paths"] += 1
        else:
            self._tally["with no path"] += 1
            starts, targets = [result.start], [result.target]
            say(f"{self._place(line)}: {no_path(starts, targets, request.search)}")
            if self._tally["with no path"] <= _MOST_ADVICE and not request.is_quiet:
                self._hints |= dict.fromkeys(hints_for_no_path(request, starts, targets))

    def _fail(self, message: str) -> None:
        self._tally["failed"] += 1
        say(f"Error: {message}")

    def _place(self, line: int) -> str:
        return f"{self._file_name}, line {line}"

    def _describe(self) -> str:
        counts = ", ".join(f"{number:,} {outcome}" for outcome, number in self._tally.items())
        return f"{counted(self._tally.total(), 'pair')}: {counts}"
