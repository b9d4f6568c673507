"""`--point-columns`: a heuristic from the coordinates that arrive with a table's rows."""

import asyncio
import re
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from kstar_stream import Edge, GraphSource, sources
from kstar_stream._cli.errors import CommandError, Exit
from kstar_stream._cli.options import EDGE_POINTS, HEURISTIC, NODE_FILE
from kstar_stream._cli.request import Request

_LONGITUDE = re.compile(r"(?:^|[\W_])(?:lon|lng|long|longitude)(?:$|[\W\d_])", re.IGNORECASE)


def edge_heuristic(request: Request, targets: Sequence[Hashable]) -> Callable[[Edge], float] | None:
    values = request.given.values(EDGE_POINTS, HEURISTIC, NODE_FILE)
    if not (columns := values.get("point_columns")):
        return None
    geographic = values.get("geographic", _LONGITUDE.search(columns[0]) is not None)
    source_column, target_column = (request.spec.options.get(x, x) for x in ("source", "target"))

    def point_of(vertex: Hashable, row: Any) -> tuple[float, float] | None:
        """A row may be followed backwards, so its edge does not always end at its target."""
        x1, y1, x2, y2 = (row[name] for name in columns)
        x, y = {row[source_column]: (x1, y1), row[target_column]: (x2, y2)}.get(
            vertex, (None, None)
        )
        return None if x is None or y is None else (x, y)

    def estimate(edge: Edge) -> float:
        if (point := point_of(edge.target, edge.data)) is None:
            return 0
        try:
            return float(values["scale"] * min(goals.distance(point, each) for each in goals))
        except ValueError as error:
            raise _unusable(error) from None

    points = {}
    for target in targets:
        rows = asyncio.run(_rows_at(request.graph, target))
        if not (point := next(filter(None, (point_of(target, row) for row in rows)), None)):
            raise _unusable(f"no row has a point for the target {target!r}")
        points[target] = point
    try:
        goals = sources.Coordinates(points, geographic=geographic)
    except ValueError as error:
        raise _unusable(error) from None
    return estimate


async def _rows_at(graph: GraphSource, vertex: Hashable) -> list[Any]:
    """Outgoing rows are tried first, since a table is likelier to have an index for those."""
    edges = (await graph.successors_many([vertex]))[vertex]
    return [edge[2] for edge in edges or (await graph.predecessors_many([vertex]))[vertex]]


def _unusable(reason: object) -> CommandError:
    return CommandError(
        f"{reason}; check --point-columns, whose order is X1 Y1 X2 Y2", Exit.BAD_INPUT
    )
