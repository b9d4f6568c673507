"""Readers of graph files, node files and lists of pairs.

Each format becomes a `Table` (formats.py), and each reader takes its columns from that:

    bytes (opening) → lines (decoding) → a format's parser → Table → graph, nodes or pairs
"""

from kstar_stream.sources._files.errors import GraphFileError
from kstar_stream.sources._files.graph import GraphFile, read_graph
from kstar_stream.sources._files.nodes import FARTHEST, NodeFile, is_on_earth, read_nodes
from kstar_stream.sources._files.pairs import PairRow, read_pairs
from kstar_stream.sources._files.request import FILE_FORMATS, Path

__all__ = [
    "FARTHEST",
    "FILE_FORMATS",
    "GraphFile",
    "GraphFileError",
    "NodeFile",
    "PairRow",
    "Path",
    "is_on_earth",
    "read_graph",
    "read_nodes",
    "read_pairs",
]
