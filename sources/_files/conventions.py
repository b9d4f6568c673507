"""What edge lists say of themselves, in the ways of KONECT, SNAP, Gephi and pgRouting."""

import re

from kstar_stream.sources._files.errors import shown
from kstar_stream.sources._files.table import Table
from kstar_stream.sources._files.vocabulary import key

TWO_WAY = {"directed": False, "undirected": True, "mutual": True}

_KONECT = re.compile(r"%\s*(sym|asym|bip)(?:\s+(\w+))?", re.IGNORECASE)
_UNDIRECTED = re.compile(r"\bundirected\b|\bdirected\s*[:=]\s*(?:false|no)\b", re.IGNORECASE)
_DOUBT = re.compile(r"\b(?:directed|not|false|no)\b", re.IGNORECASE)


def apply_konect(table: Table) -> None:
    """Follow a first line such as `% sym unweighted`."""
    match = _KONECT.fullmatch(table.preamble[0][1].strip()) if table.preamble else None
    if not match:
        return
    structure, weights = match[1].lower(), (match[2] or "").lower()
    weighted = len(table.names) > 2 and weights != "unweighted"
    table.kind, table.directed = "KONECT", structure == "asym"
    table.roles = {"source": 0, "target": 1, "weight": 2 if weighted else None}
    if structure == "bip":  # each side is numbered from 1
        table.request.notes.append("bipartite, so vertices are named like L1 and R1")
        table.rows = ((line, [f"L{u}", f"R{v}", *rest]) for line, (u, v, *rest) in table.rows)


def says_directed(table: Table) -> bool:
    """True unless the format, a title or a comment says otherwise."""
    if table.directed is not None:
        return table.directed
    request = table.request
    for line, text in table.preamble:
        if _UNDIRECTED.search(text):
            if _DOUBT.search(_UNDIRECTED.sub("", text)):
                raise request.error(
                    f"{shown(text.strip())} leaves the direction unclear; give "
                    f"{request.flag('directed', True)} or {request.flag('directed', False)}",
                    line,
                )
            return False
    return True


def direction_column(table: Table) -> int | None:
    """The column that says of each edge whether it is directed, as Gephi's `Type` does."""
    if "direction" in table.roles:
        return table.roles["direction"]
    for column, name in enumerate(table.names):
        if key(name) == "type" and any(key(cells[column]) in TWO_WAY for cells in table.sample()):
            return column
    return None


def cost_columns(table: Table, weight: int | None) -> tuple[int, int] | None:
    """pgRouting's `cost` and `reverse_cost`, or the like pair that the weight is one of."""
    keys = [key(name) for name in table.names]
    for name in ["cost"] if weight is None else [keys[weight], "cost"]:
        if name in keys and f"reverse{name}" in keys:
            return keys.index(name), keys.index(f"reverse{name}")
    return None
