"""`kstar-stream pairs`."""

import os
import pickle
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from contextlib import ExitStack
from functools import lru_cache, partial
from importlib.util import find_spec
from itertools import chain, count, islice, product
from typing import Any
from uuid import uuid4

import click

from kstar_stream import (
    KStarError,
    PairResult,
    SourceError,
    shortest_paths_many,
    shortest_paths_sync,
    sources,
)
from kstar_stream._cli.errors import (
    Exit,
    checking_arguments,
    exit_code,
    explain,
    in_terms_of,
    missing_extra,
)
from kstar_stream._cli.flags import Command, Given, Kind, Values
from kstar_stream._cli.hints import PathHints, hints_for_no_path, no_path
from kstar_stream._cli.options import (
    ALL_PAIRS,
    CACHE,
    COORDINATES,
    EVERYDAY,
    GRAPH,
    LABELS,
    OUTPUT,
    PAIRS_FILE,
    QUIET,
    SEARCH,
    WORKERS,
)
from kstar_stream._cli.output import Pair, Writer
from kstar_stream._cli.request import Request
from kstar_stream._cli.terminal import SECRETS, say
from kstar_stream.messages import counted

_BOUNDS = {
    "simple",
    "simple_legs",
    "max_cost",
    "max_hops",
    "max_stretch",
    "max_overlap",
    "disjoint",
}
_MOST_ADVICE = 10  # near matches and the hint on direction each take a pass over the graph


@click.command(
    cls=Command,
    sections=[
        ALL_PAIRS,
        WORKERS,
        PAIRS_FILE,
        SEARCH,
        OUTPUT,
        QUIET,
        *COORDINATES,
        *GRAPH,
        LABELS,
        CACHE,
    ],
    everyday=EVERYDAY,
)
@click.argument("graph")
@click.argument("pairs_file", metavar="PAIRS")
@click.pass_context
def pairs(context: click.Context, /, graph: str, pairs_file: str, **_: Any) -> Exit:
    """Print the shortest paths for each of many pairs.

    PAIRS is a file of starts and targets, - for standard input, or 'all' for every pair of
    vertices, which --from and --to can narrow. GRAPH is as for `paths`.
    """
    request = Request(graph, Given(context), pairs_file)
    is_all = pairs_file == "all" and not os.path.isfile(pairs_file)
    _check(request, is_all)
    rows = iter(()) if is_all else _rows(pairs_file, request.given.values(PAIRS_FILE))
    first = list(islice(rows, 1))  # so that a wrong file is found before a large graph is read
    with request.opened(), ExitStack() as stack:
        file_name = "standard input" if pairs_file == "-" else pairs_file
        batch = _Batch(request, "pair" if is_all else f"{file_name}, line")
        ends = batch.all_ends() if is_all else batch.ends(chain(first, rows))
        if request.disjoint:
            return batch.finish(_disjoint_results(request, ends))
        where = _where(request, stack)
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


def _check(request: Request, is_all: bool) -> None:
    given, search = request.given.values(WORKERS), request.given.values(SEARCH)
    if not is_all:
        request.given.refuse(ALL_PAIRS, "needs 'all' in place of a file of pairs")
    else:
        request.given.refuse(PAIRS_FILE, "is for a file of pairs")
        if request.spec.kind is not Kind.FILE and len(request.given.values(ALL_PAIRS)) < 2:
            raise click.UsageError("only a file lists its vertices; give both --from and --to")
    if len(given) > 1:
        raise click.UsageError("give --jobs or --dask, not both")
    if "dask" in given and find_spec("distributed") is None:
        raise missing_extra("--dask", "dask")
    if search.get("k", 0) is None and not search.keys() & _BOUNDS:
        raise click.UsageError("-k all may never end; add --max-cost or --simple")
    if not _has_workers(request):
        return
    if request.disjoint:
        request.given.refuse(WORKERS, "does not combine with --disjoint")
    if "max_requests" in request.spec.options:
        request.given.refuse(
            WORKERS, "cannot keep to --max-requests, since each worker counts its own"
        )
    if request.spec.kind is Kind.WIKI or "rate" in request.spec.options:
        say("Warning: each worker has a rate limit of its own, so together they ask faster")


def _has_workers(request: Request) -> bool:
    return request.given.values(WORKERS) not in ({}, {"jobs": 1})


def _disjoint_results(
    request: Request, pairs: Iterable[tuple[Hashable, Hashable]]
) -> Iterator[PairResult]:
    for index, ends in enumerate(pairs):
        try:
            yield PairResult(index, *ends, tuple(request.disjoint_paths(*ends)))
        except KStarError as error:
            yield PairResult(index, *ends, error=error)


def _where(request: Request, stack: ExitStack) -> Values:
    """The keywords of `shortest_paths_many` that depend on where the pairs are searched."""
    given, heuristics = request.given.values(WORKERS), request.heuristics
    if not _has_workers(request):
        return {"graph": request.graph, "heuristic_for": heuristics and heuristics.towards}
    if edges := request.search.get("avoid_edges"):
        # Workers show no warnings, so any about these must come from a search here.
        list(shortest_paths_sync(request.graph, edges[0][0], edges[0][0], k=1, avoid_edges=edges))
    from kstar_stream._cli.workers import Pool, Workload, heuristic_for, open_graph

    run = f"kstar-stream-{uuid4().hex}"
    # A cluster's machines may not have the file, but what they are sent keeps its index.
    is_opened = request.spec.kind is not Kind.FILE or (request.spec.is_saved and "jobs" in given)
    graph = request.spec if is_opened else request.graph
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
        "max_pending": 200 * width if width > 32 else None,  # the default feeds 32 workers
    }


class _Batch:
    """Feeds rows to the search, and says what came of each."""

    def __init__(self, request: Request, unit: str) -> None:
        self._request, self._unit = request, unit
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

    def all_ends(self) -> Iterator[tuple[Hashable, Hashable]]:
        request, given = self._request, self._request.given.values(ALL_PAIRS)
        every = getattr(request.graph, "vertices", ())
        starts, targets = (
            dict.fromkeys(request.find_all(given[side]) if side in given else every)
            for side in ("starts", "targets")
        )
        pairs = (ends for ends in product(starts, targets) if not request.avoids(*ends))
        for index, ends in enumerate(ends for ends in pairs if ends[0] != ends[1]):
            self._lines[index] = index + 1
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
        return f"{self._unit} {line}"

    def _describe(self) -> str:
        counts = ", ".join(f"{number:,} {outcome}" for outcome, number in self._tally.items())
        requests = [] if _has_workers(self._request) else self._request.requests()
        return "; ".join([f"{counted(self._tally.total(), 'pair')}: {counts}", *requests])
