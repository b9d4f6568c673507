"""A program that turns DOT on standard input into JSON.

Its arguments are the most edges and the most attributes that are allowed.
Graphviz runs in a process of its own because it writes its complaints to stderr, and ends the
process when it runs out of memory.
"""

import json
import sys
import tempfile
from contextlib import suppress
from typing import Any

_BYTES_PER_EDGE = 1024
_BASE_BYTES = 2**27


def main() -> None:
    import pygraphviz

    most_edges, most_attributes = map(int, sys.argv[1:])
    with suppress(ImportError, ValueError, OSError):  # not every system can limit memory
        import resource

        most_bytes = _BASE_BYTES + _BYTES_PER_EDGE * most_edges
        resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))
    with tempfile.TemporaryFile() as file:
        file.write(sys.stdin.buffer.read())
        file.seek(0)
        try:
            graph = pygraphviz.AGraph(filename=file)
        except pygraphviz.DotError:
            sys.exit("no graph was found")
    graph.encoding = "utf-8"  # the text was decoded already, whatever charset it declares
    if graph.number_of_edges() > most_edges:
        sys.exit("too many edges")
    if max(len(graph.node_attr), len(graph.edge_attr)) > most_attributes:
        sys.exit("too many attributes")
    nodes = [{**_attributes(node, graph.node_attr), "id": node} for node in graph.nodes_iter()]
    edges = [[*edge, _attributes(edge, graph.edge_attr)] for edge in graph.edges_iter()]
    json.dump([graph.is_directed(), nodes, edges], sys.stdout)


def _attributes(item: Any, declared: Any) -> dict[str, str]:
    """Asking by name gives defaults too, which listing the item's attributes would not."""
    values = {name: item.attr[name] for name in declared}
    return {name: value for name, value in values.items() if value and value != "\\N"}


if __name__ == "__main__":
    main()
