"""CSV, TSV and whitespace-separated text: the delimiter, the comments and the quotes."""

import re
from collections.abc import Iterator
from functools import cache
from heapq import merge
from itertools import chain, islice
from operator import itemgetter
from typing import Any

from kstar_stream._model.messages import counted, shown
from kstar_stream.sources._files import layout, limits, quick
from kstar_stream.sources._files.decoding import Line, Text
from kstar_stream.sources._files.layout import is_header, usual_width
from kstar_stream.sources._files.request import WHITESPACE, Request
from kstar_stream.sources._files.table import Row, Table
from kstar_stream.sources._tabular import looks_numeric, usual_columns
from kstar_stream.sources._tabular.numerals import numeric_columns

# The one that is rarest in a cell comes first.
_DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}
_MARKS = (*_DELIMITERS, WHITESPACE)
_SURE_COMMENT = re.compile(r"\s*(?:[#%](?:[\s#%]|$)|```\w*\s*$)")
# A percent-encoded name, such as %C3%81frica, starts no comment.
_LIKELY_COMMENT = re.compile(r"\s*(?:#|%(?![0-9A-F]{2}|[0-9][a-f]|[c-f][0-9a-f]%)|```\w*\s*$)")
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\s]*')
_MAY_BE_HEADER = re.compile(r"(?<![a-z])(?:source|from|src|origin|start|u|node1)(?![a-z])", re.I)
_MOST_COMMENTS = 1000  # that are kept from above the rows
_MOST_TITLES = 2  # plain lines that may stand above those comments


def read_delimited(request: Request, text: Text) -> Table:
    lines = text.lines()
    opening = _Opening(request, lines)
    delimiter = request.delimiter or opening.hinted or _find_delimiter(request, opening.plain)
    kind = {**_DELIMITERS, WHITESPACE: "whitespace"}.get(delimiter, repr(delimiter))
    sample = [cells for _, line in opening.plain if (cells := split(line, delimiter))]
    header = _commented_header(request, opening.comments, sample)
    if request.wants_edges and request.header is None and not header:
        lines = _look_for_late_header(request, lines, sample)
    body = (line for line in opening.lines if not header or line[0] != header[0])
    rows = _rows(request, chain(body, lines), delimiter, sample)
    if header:
        rows = iter(merge([header], rows, key=itemgetter(0)))
    table = layout.lay_out(request, f"{kind}-separated", rows, spaced=delimiter == WHITESPACE)
    table.preamble = [*opening.comments, *table.preamble]
    # The summary counts comments that follow a row or a title, which only `_rows` can do.
    top = opening.plain[0][0] if opening.plain else 0
    has_comments = any(number > top for number, _ in opening.comments)
    if request.comment is None and not (has_comments or table.mirrored):
        offer_quick_reading(table, text, delimiter=delimiter)
    return table


def offer_quick_reading(table: Table, text: Text, **shape: Any) -> None:
    """Let the rows of `table` be read in bulk, if they turn out to be plain."""

    def read(**columns: Any) -> quick.Rows | None:
        first = table.opening(1)
        body = text.utf8_from(first[0][0]) if first and table.request.decimal != "," else None
        if body is None:
            return None
        return quick.read_text(body, width=len(table.names), **shape, **columns)

    table.read_quickly = read


def _look_for_late_header(
    request: Request, lines: Iterator[Line], sample: list[list[str]]
) -> Iterator[Line]:
    """Find a header under too many titles, so that an error can say so. `lines` are all kept."""
    if any(is_header(request, cells) for cells in sample):
        return lines
    ahead = list(islice(lines, 10 * limits.HEADER_ROWS))
    for number, text in ahead:
        marks = _MARKS if _MAY_BE_HEADER.search(text) else ()
        if any(is_header(request, split(text, mark) or []) for mark in marks):
            layout.suspect_late_header(request, number)
            break
    return chain(ahead, lines)


class _Opening:
    """The first lines of a file, sorted into comments above the rows and plain lines."""

    def __init__(self, request: Request, lines: Iterator[Line]) -> None:
        self.lines: list[Line] = []
        self.comments: list[Line] = []
        self.plain: list[Line] = []
        self.hinted: str | None = None
        for line in lines:
            text = line[1]
            if not self.lines and (hint := _EXCEL_HINT.fullmatch(text)):
                self.hinted = hint[1]
                continue
            if self.plain or not (text.isspace() or _is_comment(request, text, _SURE_COMMENT)):
                self.lines.append(line)
            if _is_comment(request, text, _LIKELY_COMMENT):
                if len(self.plain) <= _MOST_TITLES:
                    self.comments[_MOST_COMMENTS - 1 :] = [line]
            elif text.strip(" \t\n,;|"):
                self.plain.append(line)
            if len(self.plain) >= limits.HEADER_ROWS or len(self.lines) >= 100 * limits.HEADER_ROWS:
                break


def _is_comment(request: Request, text: str, pattern: re.Pattern[str]) -> bool:
    if request.comment is None:
        return bool(pattern.match(text))
    return request.comment not in ("", "none") and text.lstrip().startswith(request.comment)


def _find_delimiter(request: Request, lines: list[Line]) -> str:
    texts = [text for _, text in lines]
    rows = {mark: [split(text, mark) or [] for text in texts] for mark in _MARKS}
    shares = {mark: sum(len(cells) > 1 for cells in rows[mark]) for mark in rows}
    widths = {mark: usual_width(rows[mark]) for mark in rows}
    words = rows[WHITESPACE]
    for at in range(len(texts)):
        for mark in _DELIMITERS:
            below = rows[mark][at + 1 :]
            if is_header(request, rows[mark][at]) and max(map(len, below), default=2) > 1:
                return mark
    common = [mark for mark in _DELIMITERS if 2 * shares[mark] >= len(texts)]
    evenly_spaced = all(len(cells) == widths[WHITESPACE] for cells in words)
    if not common:
        best = max(_DELIMITERS, key=shares.__getitem__)
        return WHITESPACE if shares[WHITESPACE] > shares[best] else best
    first = common[0]
    if evenly_spaced and first == "\t" and all(map(looks_numeric, chain(*words))):
        return WHITESPACE  # columns of numbers, parted by tabs here and spaces there
    if evenly_spaced and first == "," and widths[WHITESPACE] > 2:
        with_commas = (word for cells in words for word in cells if "," in word)
        if all(looks_numeric(word) and word[-1] != "," for word in with_commas):
            return WHITESPACE  # the commas are decimal marks
    for other in common[1:]:
        if widths[first] == 2 < widths[other] and first != "\t":
            fault = f"cells could be parted by {first!r} or by {other!r}"
            raise request.error(fault, lines[0][0], "give {delimiter=}")
    return first


def _commented_header(
    request: Request, comments: list[Line], sample: list[list[str]]
) -> Row | None:
    """A header behind # or %, unless the file has a plain one."""
    if any(is_header(request, cells) for cells in sample):
        return None
    width, roles = usual_width(sample), (*request.columns, "vertex")
    for number, text in reversed(comments):
        for mark in (request.delimiter or "\t", *_MARKS):
            cells = split(text.strip().lstrip(request.comment or "#%").strip(), mark) or []
            widths = [width] if mark == WHITESPACE else [width, *map(len, sample)]
            if len(cells) in widths and is_header(request, cells):
                # Among words, "links from to" is prose: a header there starts with a known name.
                is_known = any(usual_columns(role, cells[:1]) for role in roles)
                if mark != WHITESPACE or is_known or cells[0] in request.columns.values():
                    return number, cells
    return None


def _rows(
    request: Request, lines: Iterator[Line], delimiter: str, sample: list[list[str]]
) -> Iterator[Row]:
    width = usual_width(sample)
    numeric = numeric_columns(sample[-50:], width)
    starts = f"#%` \t{(request.comment or '')[:1]}"
    started, comments = False, 0
    for number, text in _whole_records(lines, delimiter):
        if text[:1] in starts and _is_comment(request, text, _LIKELY_COMMENT):
            bare = split(text.lstrip()[1:], delimiter) or []
            if _is_comment(request, text, _SURE_COMMENT) or not layout.could_be_row(
                bare, width, numeric
            ):
                comments += started
            else:
                fault = f"{shown(text.strip())} could be a comment or a row"
                cure = "give {comment=} or {comment='none'}"
                request.reject(fault, number, cure, comment=text.lstrip()[0])
        elif (cells := split(text, delimiter)) is None:
            cure = 'close them, and write a quote inside a quoted cell as ""'
            request.reject(f"the quotes in {shown(text.strip())} do not pair up", number, cure)
        elif any(cells):
            started = True
            yield number, cells
    if comments:
        request.notes.append(f"passed over {counted(comments, 'comment')} among the rows")


def split(text: str, delimiter: str) -> list[str] | None:
    """The trimmed cells, or None if the quotes do not pair up.

    The `csv` module would not do. When strict, it refuses a space after a closing quote; when not,
    it lets an open quote swallow the rows below. Its limit on a cell is set for the whole process.
    """
    if '"' not in text:
        if delimiter != WHITESPACE:
            return [*map(str.strip, text.split(delimiter))]
        # A no-break space is part of a name or a number.
        return text.split() if text.isascii() else re.findall(r"[^ \t\n]+", text.strip())
    if delimiter == WHITESPACE:
        text = text.strip()
    cells, position, pattern = [], 0, _cell_pattern(delimiter)
    while match := pattern.match(text, position):
        quoted, bare, separator = match.groups()
        cells.append((bare if quoted is None else quoted.replace('""', '"')).strip())
        if not separator:
            return cells
        position = match.end()
    return None


def _whole_records(lines: Iterator[Line], delimiter: str) -> Iterator[Line]:
    """Lines, joined where a quoted cell runs over several. An unclosed quote joins nothing."""
    taken: list[Line] = []  # lines read in search of a closing quote, in reverse order
    while line := taken.pop() if taken else next(lines, None):
        number, text = line
        if '"' in text and text[0] not in "#%" and split(text, delimiter) is None:
            more, size = [], len(text)
            for line in chain((taken.pop() for _ in range(len(taken))), lines):
                more.append(line)
                size += len(line[1])
                if size > limits.LINE_CHARACTERS or _ends_the_cell(line[1], delimiter):
                    break
            joined = text + "".join(piece for _, piece in more)
            if split(joined, delimiter) is None:
                taken.extend(reversed(more))
            else:
                text = joined
        yield number, text


def _ends_the_cell(text: str, delimiter: str) -> bool:
    """Whether a line that starts inside quotes is the last of its record, or is malformed."""
    if '"' not in text:
        return False
    return split(f'"{text}', delimiter) is not None or split(f'"{text}"', delimiter) is None


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    quoted = r'"((?>[^"]++|"")*+)"'
    if delimiter == WHITESPACE:
        return re.compile(rf'(?:{quoted}|(?!")([^ \t]++))([ \t]++|\Z)')
    mark = re.escape(delimiter)
    padding = rf"[^\S{mark}]*+"
    return re.compile(rf'{padding}(?:{quoted}{padding}|(?!")([^{mark}]*+))({mark}|\Z)')
