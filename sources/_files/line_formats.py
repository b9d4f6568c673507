"""Text with an edge on each line that is not quite a table: SIF, arrows, NetworkX's lists."""

import ast
import json
import re
import warnings
from collections.abc import Iterator
from typing import Any

from kstar_stream._model.messages import shown
from kstar_stream.sources._files.decoding import Line, Text
from kstar_stream.sources._files.layout import is_header
from kstar_stream.sources._files.records import check_nesting, records_table
from kstar_stream.sources._files.request import AS_CSV, Request
from kstar_stream.sources._files.table import Row, Table
from kstar_stream.sources._tabular import looks_measured, looks_numeric

# The relations that Cytoscape's manual and Pathway Commons use in SIF.
_SIF_RELATION = re.compile(
    r"pp|pd|pr|rc|cr|gl|pm|mp|interacts[- ]with|in-complex-with|(?:controls|catalysis)-[a-z-]+"
)
# The two ends, the character that parts them, and a dict.
NETWORKX_EDGE = re.compile(r"([^{]*[^{\s,;|])([\s,;|])(\{(?:\s*['\"].*)?\})")
# Such as `a->b`, or `New York -> Boston: 346;`. Names have spaces only if the arrow has.
_ARROW_EDGE = re.compile(
    r"([^,;|\t]+?\s|[^,;|\s]+?)(<-?->|--?>|<--?|=>|[→←↔]|(?<=\s)--(?=\s))\s*([^,;|\t]+?)"
    r"(?:\s*(?:[,;|\t]|:\s)\s*(\S+?))?\s*;?"
)

_LONGEST_ARROW_LINE = 1000  # the pattern is slow on a long line that it does not match
_NUMPY_SCALAR = re.compile(r"\b(?:np|numpy)\.(?:u?int|float)\d+\(([^()]*+)\)")
_NOT_FINITE = re.compile(r"(?<=: )(inf|nan)(?=[,}])")
_ALL_BUT_BRACKETS = re.compile(r"""(?>"[^"]*+"|'[^']*+'|[^\[\]{}])++""")


def is_sif(request: Request, lines: list[str], has_suffix: bool) -> bool:
    """Whether these first lines are SIF. Some files named so are plain edge lists."""
    rows = [line.split("\t" if "\t" in line else None) for line in lines]
    edges = [words for words in rows if len(words) > 1]
    if not edges or all(len(words) == 2 for words in edges) or is_header(request, edges[0]):
        return False
    if all(looks_numeric(words[-1]) and not looks_numeric(words[0]) for words in edges):
        return False  # the last word is a weight
    return has_suffix or all(_SIF_RELATION.fullmatch(words[1].strip()) for words in edges)


def read_sif(request: Request, text: Text) -> Table:
    """Each line is a source, a relation and any number of targets, or else a vertex alone."""
    lines = list(_content(text))
    # Names may have spaces only in a file that has tabs.
    delimiter = request.delimiter or ("\t" if any("\t" in line for _, line in lines) else " ")
    rows: list[Row] = []
    vertices = []
    for number, line in lines:
        pieces = line.split(None if delimiter == " " else delimiter)
        source, *rest = [piece.strip() for piece in pieces if piece.strip()] or [""]
        if len(rest) == 1 or not source:
            fault = f"expected a source, a relation and a target, not {shown(line)}"
            raise request.error(fault, number, AS_CSV)
        rows += [(number, [source, rest[0], target]) for target in rest[1:]]
        vertices += [source, *rest[1:]]
    names = ["source", "relation", "target"]
    return Table(request, "SIF", names, iter(rows), roles={"weight": None}, vertices=vertices)


def is_arrow_edge(line: str) -> bool:
    """False for `a->b,b->c`, where the arrows are part of the vertices' names."""
    if not (match := _one_arrow(line)):
        return False
    after_name = "" if match[1][-1].isspace() else match[3].partition(" ")[2]
    return looks_measured(match[4] or after_name or 1)


def _one_arrow(line: str) -> re.Match[str] | None:
    match = _ARROW_EDGE.fullmatch(line) if len(line) <= _LONGEST_ARROW_LINE else None
    return None if not match or _ARROW_EDGE.fullmatch(match[3]) else match


def read_arrows(request: Request, text: Text) -> Table:
    """Each line is two ends with an arrow between them, and perhaps a weight."""
    rows = []
    for number, line in _content(text):
        if not (match := _one_arrow(line)):
            fault = f"expected one edge, such as 'a -> b, 5', not {shown(line)}"
            raise request.error(fault, number)
        rows.append((number, [(cell or "").strip().strip('"') for cell in match.groups()]))
    if not any(" " in source or weight for _, (source, _, _, weight) in rows):
        for _, cells in rows:  # no name has a space, so a space may set off the weight
            cells[2:] = [*cells[2].split(None, 1), "", ""][:2]
    roles = {"direction": 1, "weight": 3 if any(cells[3] for _, cells in rows) else None}
    names = ["source", "arrow", "target", "weight"]
    return Table(request, "arrows", names, iter(rows), roles=roles)


def read_networkx_edges(request: Request, text: Text) -> Table:
    """Lines such as `a b {'weight': 2}`, which `networkx.write_edgelist` writes by default."""

    def records() -> Iterator[Row]:
        for number, line in _content(text):
            match = NETWORKX_EDGE.fullmatch(line)
            ends = match[1].split(None if match[2] == " " else match[2]) if match else []
            attributes = _attributes(request, match[3]) if match else None
            if len(ends) != 2 or not isinstance(attributes, dict):
                fault = f"expected two vertices and a dict of plain values, not {shown(line)}"
                raise request.error(fault, number)
            named = {"source": ends[0], "target": ends[1]}
            yield number, {**named, **attributes, **named}

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Python's parser warns of odd escapes in text
        table = records_table(request, "NetworkX edge list", records())
    table.typed = False
    return table


def _attributes(request: Request, text: str) -> Any:
    check_nesting(request, _ALL_BUT_BRACKETS.sub("", text))
    text = _NOT_FINITE.sub(r"'\1'", _NUMPY_SCALAR.sub(r"\1", text))
    for parse in (ast.literal_eval, json.loads):
        try:
            return parse(text)
        except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            continue  # Python's parser reports an expression that is too deep as a MemoryError
    return None


def _content(text: Text) -> Iterator[Line]:
    lines = ((number, line.strip()) for number, line in text.lines())
    return (line for line in lines if line[1] and not line[1].startswith(("#", "```")))
