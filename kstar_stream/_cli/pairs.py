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

from kstar_stream import KStarError, PairResult, SourceError, shortest_paths_many
from kstar_stream._cli import hints, options, workers
from kstar_stream._cli.failures import Exit, explain
from kstar_stream._cli.flags import Command, Given, Kind, Values
from kstar_stream._cli.output import Pair, Writer
from kstar_stream._cli.request import Request
from kstar_stream._cli.secrets import SECRETS
from kstar_stream._cli.terminal import say
from kstar_stream._cli.text import counted
from kstar_stream.sources._extras import missing_extra

_MOST_ADVICE = 10  # near matches and the hint on direction each take a pass over the graph


@click.command(
    cls=Command,
    sections=[
        *(options.WORKERS, options.PAIRS_FILE, options.SEARCH, options.OUTPUT),
        *(options.NODES, options.HEURISTIC, options.NODE_FILE),
        *options.GRAPH,
    ],
)
@click.argument("graph")
@click.argument("pairs_file", metavar="PAIRS")
@click.pass_context
def pairs(context: click.Context, /, graph: str, pairs_file: str, **_: Any) -> Exit:
    """Print the shortest paths for each row of PAIRS.

    PAIRS is a file of starts and targets, or - for standard input. GRAPH is as for `paths`.
    """
    from kstar_stream.sources._files import read_pairs

    request = Request(graph, Given(context), pairs_file)
    _check(request)
    rows = read_pairs(pairs_file, **request.given.values(options.PAIRS_FILE))
    first = list(islice(rows, 1))  # so that a wrong file is found before a large graph is read
    with request.opened(), ExitStack() as stack:
        batch = _Batch(request, "standard input" if pairs_file == "-" else pairs_file)
        where = _where(request, stack)
        ends = batch.ends(chain(first, rows))
        results = stack.enter_context(shortest_paths_many(pairs=ends, **where, **request.search))
        return batch.finish(results)


def _check(request: Request) -> None:
    given, search = request.given.values(options.WORKERS), request.given.values(options.SEARCH)
    if len(given) > 1:
        raise click.UsageError("give --jobs or --dask, not both")
    if "dask" in given and find_spec("distributed") is None:
        raise missing_extra("--dask", "dask")
    if search.get("k", 0) is None and not search.keys() & {"max_cost", "simple"}:
        raise click.UsageError("-k all may never end; add --max-cost or --simple")
    is_limited = request.spec.kind is Kind.WIKI or "rate" in request.spec.options
    if is_limited and given not in ({}, {"jobs": 1}):
        say("Warning: each worker has a rate limit of its own, so together they ask faster")


def _where(request: Request, stack: ExitStack) -> Values:
    """The keywords of `shortest_paths_many` that depend on where the pairs are searched."""
    given, heuristics = request.given.values(options.WORKERS), request.heuristics
    if given in ({}, {"jobs": 1}):
        return {"graph": request.graph, "heuristic_for": heuristics and heuristics.towards}
    run = f"kstar-stream-{uuid4().hex}"
    graph = request.graph if request.spec.kind is Kind.FILE else request.spec
    workload = pickle.dumps(workers.Workload(graph, heuristics, SECRETS))
    executor: Any
    if "jobs" in given:
        from kstar_stream._cli.processes import Pool

        executor, width = partial(Pool, given["jobs"], run, workload), given["jobs"]
    else:
        from kstar_stream._cli.cluster import connected

        with request.progress(lambda: "connecting to the cluster"):
            executor, width = stack.enter_context(connected(given["dask"], run, workload))
    return {
        "graph": partial(workers.open_graph, run),
        "heuristic_for": partial(workers.heuristic_for, run),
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
        self._hints: dict[str, None] = {}

    def ends(self, rows: Iterable[Any]) -> Iterator[tuple[Hashable, Hashable]]:
        index = count()
        for row in rows:
            if row.error is not None:
                self._fail(explain(row.error))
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
        for message in (*self._hints, self._describe()):
            request.note(message)
        return Exit.BAD_PAIRS if self._tally["failed"] else Exit.SUCCESS

    def _ends_of(self, row: Any) -> tuple[Hashable, Hashable]:
        advise = self._tally["failed"] < _MOST_ADVICE
        ends = self._find(row.start, advise=advise), self._find(row.target, advise=advise)
        if not self._request.avoided.isdisjoint(ends):
            raise KStarError("--avoid names the start or the target")
        return ends

    def _never_answered(self) -> bool:
        """A wrong table or address is then the likely cause, and no pair's fault."""
        is_server = self._request.spec.kind in (Kind.DATABASE, Kind.WIKI)
        return is_server and not self._find.cache_info().currsize

    def _report(self, result: PairResult, writer: Writer) -> None:
        request, ends = self._request, (result.start, result.target)
        line = self._lines.pop(result.index)
        for path in result.paths:
            writer.write(path, Pair(line, *ends))
            if hints.has_loop(path):
                self._hints[hints.LOOPS] = None
        if result.error is not None:
            self._fail(f"{self._place(line)}: {explain(result.error)}")
        elif result.paths:
            self._tally["with paths"] += 1
        else:
            self._tally["with no path"] += 1
            say(f"{self._place(line)}: {hints.no_path(*ends, request.search)}")
            is_early = self._tally["with no path"] <= _MOST_ADVICE
            if is_early and hints.direction_may_matter(request, *ends):
                self._hints[hints.ONE_WAY] = None

    def _fail(self, message: str) -> None:
        self._tally["failed"] += 1
        say(f"Error: {message}")

    def _place(self, line: int) -> str:
        return f"{self._file_name}, line {line}"

    def _describe(self) -> str:
        counts = ", ".join(f"{number:,} {outcome}" for outcome, number in self._tally.items())
        return f"{counted(self._tally.total(), 'pair')}: {counts}"
