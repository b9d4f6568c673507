"""Where the header and the rows are, in text and in spreadsheets.

Lines above a header are passed over only if they could not be rows themselves.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from string import digits
from typing import Any

from kstar_stream._model.messages import counted, option, shown
from kstar_stream.sources._files import limits
from kstar_stream.sources._files.matrix import find_matrix, read_matrix
from kstar_stream.sources._files.request import Request
from kstar_stream.sources._files.table import Row, Table, filled_width, matching_columns
from kstar_stream.sources._tabular import key, looks_numeric, usual_columns
from kstar_stream.sources._tabular.measures import is_missing
from kstar_stream.sources._tabular.numerals import numeric_columns

# One of these is enough to make a first row look like a header.
_TELLTALE = {"source", "target", "destination", "weight", "distance", "latitude", "longitude"}
_TELLTALE |= {"sharedname", "sharedinteraction"}  # as in Cytoscape's tables
_MEND_CELLS = "add or remove cells, quote any that holds the delimiter, or give {delimiter=}"


def lay_out(
    request: Request, kind: str, rows: Iterator[Row], *, ragged: bool = False, spaced: bool = False
) -> Table:
    """A table from rows that are not blank.

    If they are `ragged`, rows may leave out their last empty cells. If they are `spaced`, they
    were split into words, and so a title such as "From here to there" can look like a header.
    """
    sample = list(islice(rows, limits.HEADER_ROWS))
    width = usual_width([cells for _, cells in sample])
    for line, cells in sample:
        if len(cells) > limits.COLUMNS:
            raise request.error(f"has more than the limit of {limits.COLUMNS:,} columns", line)
    at = _known_header(request, sample, spaced)
    if (at is None or request.file_format == "matrix") and (matrix := find_matrix(request, sample)):
        return read_matrix(request, kind, matrix, chain(sample, rows))
    if at is None and (at := _likely_header(request, sample, width)) is None:
        names = [""] * _headerless_width(sample, width)
        table = Table(request, kind, names, rows, named=False)
        table.line = sample[0][0] if sample else None
    else:
        line, cells = sample[at]
        names = [str(cell) for cell in cells[: filled_width(cells)]]
        table = Table(request, kind, names, rows, line=line)
        above, sample = sample[:at], sample[at + 1 :]
        numeric = numeric_columns([cells for _, cells in sample], len(names))
        _pass_over_titles(table, above, numeric)
        is_sure = request.header is not None or (numeric and is_header(request, cells))
        table.doubtful_header = not is_sure
    table.rows = _checked(table, chain(sample, rows), ragged)
    return table


def is_header(request: Request, cells: Sequence[Any]) -> bool:
    """Whether `cells` name the two columns that matter most."""
    if request.header is False or not 2 <= len(cells) <= 1000:
        return False
    names, roles = [str(cell) for cell in cells], request.main_roles
    unchosen = [role for role in roles if not _is_chosen(request, role, names)]
    if not all(usual_columns(role, names) for role in unchosen):
        return False
    # A header has no numbers, unless its further columns are named after years or the like.
    may_have_numbers = len(names) > 3 and "source" in map(key, names)
    return unchosen != roles or may_have_numbers or not any(map(looks_numeric, cells))


def could_be_row(cells: Sequence[Any], width: int, numeric: Sequence[int]) -> bool:
    filled = sum(cell != "" for cell in cells)
    fits = filled >= 2 and filled_width(cells) <= width <= len(cells)
    return fits and all(looks_numeric(cells[column]) for column in numeric)


def usual_width(rows: Sequence[Sequence[Any]]) -> int:
    widths = Counter(width for width in map(filled_width, rows) if width > 1)
    return max(sorted(widths), key=widths.__getitem__, default=2)


def _headerless_width(sample: list[Row], usual: int) -> int:
    """Where all rows have the same number of cells, a last column counts if any row fills it."""
    if len({len(cells) for _, cells in sample}) != 1:
        return usual
    return max(usual, *(filled_width(cells) for _, cells in sample))


def _known_header(request: Request, sample: list[Row], spaced: bool) -> int | None:
    """The first row that has the usual names, or those that the caller chose."""
    for at, (_, cells) in enumerate(sample):
        may_be_header = is_header(request, cells) and not _is_of_a_series(sample, at)
        if may_be_header and not (spaced and _is_prose(request, sample, at)):
            return at
    return None


def _likely_header(request: Request, sample: list[Row], width: int) -> int | None:
    """The first full row, if something other than its names makes it the header."""
    if request.header is False or not sample:
        return None
    at = next((at for at, (_, cells) in enumerate(sample) if filled_width(cells) >= width), 0)
    cells = sample[at][1]
    names = [str(cell) for cell in cells]
    if request.header or any(_is_chosen(request, role, names) for role in request.columns):
        return at
    # Where bad rows are reported one by one, a strange first row is better reported than lost.
    if request.on_bad_row or any(map(looks_numeric, cells)):
        return None
    numeric = numeric_columns([cells for _, cells in sample[at + 1 :]], width)
    heads = [names[column] for column in numeric]  # NA above numbers is a missing one, not a name
    is_named = any(not (head and is_missing(head)) for head in heads)
    return at if is_named or _TELLTALE & {*map(key, names)} else None


def _is_chosen(request: Request, role: str, names: list[str]) -> bool:
    chosen = request.columns[role]
    return not looks_numeric(chosen) and bool(matching_columns(chosen, names))


def _is_prose(request: Request, sample: list[Row], at: int) -> bool:
    below = [cells for _, cells in sample[at + 1 :]]
    is_odd = len(sample[at][1]) != usual_width(below)
    return bool(below) and (is_odd or is_header(request, below[0]))


def _is_of_a_series(sample: list[Row], at: int) -> bool:
    """Whether a row such as `v1,v2` stands among vertices such as `v3`."""
    name = str(sample[at][1][0])
    stem = name.rstrip(digits)
    others = (str(cells[0]) for _, cells in sample if cells is not sample[at][1])
    return stem != name and any(other.rstrip(digits) == stem for other in others)


def _pass_over_titles(table: Table, above: list[Row], numeric: list[int]) -> None:
    request = table.request
    for line, cells in above:
        if could_be_row(cells, len(table.names), numeric):
            fault = f"this looks like a row, but {request.unit} {table.line} below it looks like"
            cure = "give {skip_lines=} or {header=False}"
            raise request.error(f"{fault} the header", line, cure, skip_lines=above[-1][0])
    table.preamble = [(line, " ".join(map(str, cells))) for line, cells in above]
    if above:
        request.notes.append(f"passed over {counted(len(above), request.unit)} above the header")


def _checked(table: Table, rows: Iterator[Row], ragged: bool) -> Iterator[Row]:
    """The rows that have the table's width. Any other is rejected."""
    request, names, width = table.request, table.names, len(table.names)
    started = False
    for row in rows:
        line, cells = row
        if len(cells) != width:
            if ragged:
                cells.extend([""] * (width - len(cells)))
            if len(cells) < width or filled_width(cells) > width:
                cure = _MEND_CELLS
                if not started and not table.named:
                    cure = "if it is a title or a count, give {skip_lines=}"
                others = f"{'the header has' if table.named else 'other rows have'} {width}"
                fault = f"{shown(cells)} has {counted(len(cells), 'cell')} where {others}"
                request.reject(fault, line, cure, skip_lines=line)
                continue
        if cells == names and request.header is None:
            cure = "remove it, or give {header=True} if it is a row"
            request.reject("repeats the header", line, cure)
            continue
        started = True
        yield row


def suspect_late_header(request: Request, line: int) -> None:
    """If the file cannot be read, blame this line, which is too far down to be the header."""
    request.advice = (
        f"{request.unit.capitalize()} {line} looks like the header, but that is looked for only "
        f"within the limit of {limits.HEADER_ROWS} rows; give " + option("skip_lines", line - 1)
    )
