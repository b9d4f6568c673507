"""Pajek networks, alone or in a project file."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from kstar_stream._model.messages import shown
from kstar_stream.sources._files.decoding import Line, Text
from kstar_stream.sources._files.records import DIRECTION, drawing_table
from kstar_stream.sources._files.request import Request
from kstar_stream.sources._files.table import Table
from kstar_stream.sources._tabular.numerals import parse_number

_NOT_THE_GRAPH = ("partition", "vector", "permutation", "cluster")


def read_pajek(request: Request, text: Text) -> Table:
    nodes: dict[str, dict[str, Any]] = {}
    edges, size = [], 0
    for number, section, line in _lines(request, text.lines()):
        words = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)]
        if section == "size":
            size = int(line)
            continue
        if section == "vertices":  # a number, a label, x, y, a shape, and then names and values
            ends, node = words[:1], dict[str, Any](id=words[0])
            with suppress(ValueError, IndexError):
                node.update(x=float(words[2]), y=float(words[3]), shape=[*words, "ellipse"][4])
            nodes[words[0]] = {**node, **_pairs(words[5:]), "label": words[:2][-1]}
        else:
            try:
                ends, data = [words[0], words[1]], _pairs(["weight", *map(float, words[2:3])])
            except (ValueError, IndexError):
                fault = f"{shown(line)} is not a line of Pajek's *{section}"
                raise request.error(fault, number) from None
            direction = "directed" if section == "arcs" else "undirected"
            edges.append((*ends, {**data, **_pairs(words[3:]), DIRECTION: direction}))
        for end in ends:
            if not (re.fullmatch("[1-9][0-9]{0,17}", end) and int(end) <= size):
                fault = f"{shown(end)} is not one of the {size:,} vertex numbers declared"
                raise request.error(fault, number)
            nodes.setdefault(end, {"id": end})
    return drawing_table(request, "Pajek", [*nodes.values()], edges, True)


def _pairs(words: list[Any]) -> dict[str, Any]:
    return dict(zip(words[::2], words[1::2], strict=False))


def _lines(request: Request, lines: Iterator[Line]) -> Iterator[tuple[int, str, str]]:
    """Each line with its number and section. Lists and matrices become a line for each edge."""
    section, row, has_size = "", 0, False
    for number, text in lines:
        line = text.strip()
        words = line.split()
        if not words or line.startswith("%"):
            continue
        if section in _NOT_THE_GRAPH and words[0].lower() != "*network":
            continue
        if line.startswith("*"):
            section, row = words[0][1:].lower(), 0
            if section == "vertices":
                if has_size or not re.fullmatch(r"[0-9]{1,18}", "".join(words[1:2])):
                    raise request.error("expected one '*Vertices N' in the file", number)
                has_size = True
                yield number, "size", words[1]
            elif section in _NOT_THE_GRAPH and has_size:
                return
        elif section in ("vertices", "arcs", "edges"):
            yield number, section, line
        elif section in ("arcslist", "edgeslist"):
            yield from ((number, section[:-4], f"{words[0]} {end}") for end in words[1:])
        elif section == "matrix":
            row += 1
            for column, entry in enumerate(words, 1):
                if parse_number(entry) != 0:
                    yield number, "arcs", f"{row} {column} {entry}"
        else:
            raise request.error(f"{shown(line)} is in no section that a Pajek network has", number)
