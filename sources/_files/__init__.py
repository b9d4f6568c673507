"""Readers of graph files, node files and lists of pairs.

Every format is read into a `Table`, and the three readers take their columns from that:

    bytes (unpacking) → lines (decoding) → a parser (chosen in formats) → Table (table)
        → a graph (graph, with tools, streets, headerless, weights and directions), nodes or pairs
"""

from kstar_stream.sources._files.formats import advising_on_memory
from kstar_stream.sources._files.graph import GraphFile, read_graph
from kstar_stream.sources._files.nodes import read_nodes
from kstar_stream.sources._files.pairs import PairRow, read_pairs
from kstar_stream.sources._files.request import FILE_FORMATS, GraphFileError, GraphFileWarning
from kstar_stream.sources._files.streets import open_frame

__all__ = [
    "FILE_FORMATS",
    "GraphFile",
    "GraphFileError",
    "GraphFileWarning",
    "PairRow",
    "advising_on_memory",
    "open_frame",
    "read_graph",
    "read_nodes",
    "read_pairs",
]
