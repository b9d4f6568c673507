"""Lines to cells.

The `csv` module is of no use here: it either refuses a space after a closing quote or lets an
open quote swallow the rows below, and its limit on a cell's length is set for the whole process.
"""

import re
from collections.abc import Iterator
from functools import cache
from itertools import chain

from kstar_stream.sources._files import limits
from kstar_stream.sources._files.decoding import Line
from kstar_stream.sources._files.request import WHITESPACE


def split(text: str, delimiter: str) -> list[str] | None:
    """The trimmed cells, or None if the quotes do not pair up."""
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


def whole_records(lines: Iterator[Line], delimiter: str) -> Iterator[Line]:
    """Lines, joined where a quoted cell runs over several. An unclosed quote joins nothing."""
    taken: list[Line] = []  # read in search of a closing quote, last first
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
    quoted = r'"((?:[^"]++|"")*+)"'
    if delimiter == WHITESPACE:
        return re.compile(rf'(?:{quoted}|(?!")([^ \t]++))([ \t]++|\Z)')
    mark = re.escape(delimiter)
    padding = rf"[^\S{mark}]*+"
    return re.compile(rf'{padding}(?:{quoted}{padding}|(?!")([^{mark}]*+))({mark}|\Z)')
