"""Tables that KONECT, Neo4j and Cytoscape write, whose rows are not quite edges."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from kstar_stream._model.messages import shown
from kstar_stream.sources._files.table import Row, Table

_KONECT = re.compile(r"%\s*(sym|asym|bip)(?:\s+(\w+))?", re.IGNORECASE)


def follow_tool(table: Table) -> Table:
    """Make each row of `table` an edge. Returns it, or its nodes if those are wanted."""
    request, names = table.request, [name.lower() for name in table.names]
    if names[:2] == ["_id", "_labels"] and ("_start", "_end") in pairwise(names):
        return _part_nodes_from_edges(table, names.index("_start"))
    if not request.wants_edges:
        return table
    if table.preamble and (match := _KONECT.fullmatch(table.preamble[0][1].strip())):
        _follow_konect(table, match[1].lower(), (match[2] or "").lower())
    named = table.matches("shared name") or table.matches("name")
    relation = table.matches("interaction")
    may_be_cytoscapes = named and relation and " (" in str(table.examples(named[0]))
    if may_be_cytoscapes and None in map(table.find, request.main_roles):
        table.rewrite(_with_ends(table, table.rows, named[0], relation[0]))
        table.names = [*table.names, "source", "target"]
    return table


def _follow_konect(table: Table, structure: str, weights: str) -> None:
    """Obey a first line such as `% sym unweighted`."""
    weighted = len(table.names) > 2 and weights != "unweighted"
    table.kind, table.directed = "KONECT", structure == "asym"
    table.roles = {"source": 0, "target": 1, "weight": 2 if weighted else None}
    if structure == "bip":  # each side is numbered from 1
        table.request.notes.append("bipartite, so vertices are named like L1 and R1")
        table.rewrite((line, [f"L{u}", f"R{v}", *rest]) for line, (u, v, *rest) in table.rows)


def _part_nodes_from_edges(table: Table, start: int) -> Table:
    """In Neo4j's APOC export, a node fills the columns before `start`, and an edge the rest."""
    nodes: list[Row] = []
    edges: list[Row] = []
    for line, cells in table.rows:
        (nodes if cells[0] != "" and cells[start] == "" else edges).append((line, cells))
    table.nodes = replace(table, names=table.names[:start], rows=iter(nodes), roles={"vertex": 0})
    table.rewrite(iter(edges))
    table.names = [""] * start + table.names[start:]
    table.roles = {"source": start, "target": start + 1}
    table.vertices = [cells[0] for _, cells in nodes]
    return table.nodes if table.request.wants_nodes else table


def _with_ends(table: Table, rows: Iterator[Row], name: int, relation: int) -> Iterator[Row]:
    """Cytoscape's edge table gives the ends only in a name such as `A (binds) B`."""
    width = len(table.names) - 2  # this runs once the ends have been added to the names
    for line, cells in rows:
        ends = str(cells[name]).split(f" ({cells[relation]}) ")
        if len(ends) != 2:  # the relation may have been renamed since
            ends = re.split(r" \([^()]*\) ", str(cells[name]))
        if len(ends) != 2:
            fault = f"{shown(cells[name])} is not a name such as 'A (binds) B'; correct it"
            raise table.request.error(fault, line)
        yield line, [*(cells[at] for at in range(width)), *map(str.strip, ends)]
