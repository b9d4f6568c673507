"""How a table of edges is understood, whether it is a file, a frame, a SQL table or JSON."""

from kstar_stream.sources._tabular.columns import (
    LONGITUDE,
    cost_columns,
    is_label,
    key,
    usual_columns,
)
from kstar_stream.sources._tabular.directions import Direction, direction_column, row_directions
from kstar_stream.sources._tabular.numerals import as_weight, holds, looks_measured, looks_numeric
from kstar_stream.sources._tabular.vertices import as_text, parse_vertex, respelled, twin
from kstar_stream.sources._tabular.weights import choose_weight

__all__ = [
    "LONGITUDE",
    "Direction",
    "as_text",
    "as_weight",
    "choose_weight",
    "cost_columns",
    "direction_column",
    "holds",
    "is_label",
    "key",
    "looks_measured",
    "looks_numeric",
    "parse_vertex",
    "respelled",
    "row_directions",
    "twin",
    "usual_columns",
]
