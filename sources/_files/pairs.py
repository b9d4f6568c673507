"""Pairs files: the starts and targets that are to be searched."""

from bisect import bisect, insort
from collections.abc import Iterator
from operator import itemgetter
from typing import Any, NamedTuple

from kstar_stream.sources._files import limits
from kstar_stream.sources._files.formats import open_table
from kstar_stream.sources._files.request import Column, GraphFileError, Path, Request
from kstar_stream.sources._tabular import as_text


class PairRow(NamedTuple):
    """A row of a pairs file. A bad one has an `error`, and may have empty ends."""

    line: int
    start: str
    target: str
    error: GraphFileError | None = None


def read_pairs(
    path: Path, *, start: Column | None = None, target: Column | None = None, **options: Any
) -> Iterator[PairRow]:
    """The rows of a file of starts and targets, in order, read as they are asked for.

    A bad row is yielded with its `error`, and the rest follow. A fault of the whole file raises
    `GraphFileError` from the iterator. docs/formats.md lists `options`.
    """
    return _pairs(Request.of(read_pairs, path, {"start": start, "target": target}, options))


def _pairs(request: Request) -> Iterator[PairRow]:
    # The stages that find bad rows read ahead, so those are held back until their turn comes.
    faults: list[PairRow] = []

    def hold(error: GraphFileError) -> None:
        if len(faults) == limits.BAD_PAIRS_IN_A_ROW:
            raise request.error(f"gave up after {len(faults):,} bad rows on end", error.line)
        insort(faults, PairRow(error.line or 0, "", "", error), key=itemgetter(0))

    request.on_bad_row = hold
    try:
        for row in _rows(request):
            if faults:
                due = bisect(faults, row.line, key=itemgetter(0))
                yield from faults[:due]
                del faults[:due]
            yield row
    except GraphFileError:
        yield from faults
        raise
    yield from faults


def _rows(request: Request) -> Iterator[PairRow]:
    with open_table(request) as table:
        if len(table.names) == 2 and not (table.named and table.find("start") == 1):
            table.roles = {"start": 0, "target": 1}
        columns = table.require("start", "target")
        for line, cells in table.rows:
            start, target = (as_text(cells[column]) for column in columns)
            if start and target:
                yield PairRow(line, start, target)
            else:
                error = request.error(f"has no {'target' if start else 'start'}; fill it in", line)
                yield PairRow(line, start, target, error)
