"""Seeded graphs, and other libraries' ways of writing them."""

import io
import json
import random
import tempfile
from collections import Counter
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd

NAMES = ["Ash", "Évora", "007", "NA", "São Brás", "a&b<c>", "Łódź", "x.y", "O'Neil", "東京"]
WEIGHTS = [1, 2, 30, 0.5, 2.25, 1e-05, 1200.125, 3e20]


def random_graph(seed, *, parallel=True, spaces=True):
    """A graph whose every vertex has an edge. It has loops, and may be directed or not."""
    rng = random.Random(seed)
    kinds = [nx.MultiGraph, nx.MultiDiGraph] if parallel else [nx.Graph, nx.DiGraph]
    graph = kinds[seed % 2]()
    names = [name for name in NAMES if spaces or " " not in name] if seed % 3 else range(1, 11)
    graph.add_edge(names[0], names[1], weight=0.75)
    for _ in range(rng.randint(4, 14)):
        graph.add_edge(rng.choice(names), rng.choice(names), weight=rng.choice(WEIGHTS))
    return graph


def arcs(edges, directed):
    """A count of each `(u, v, weight)`, with an undirected edge in both directions."""
    edges = [edge[:3] for edge in edges]
    return Counter(edges + [(v, u, w) for u, v, w in edges if not directed and u != v])


def arcs_of(graph):
    return arcs(graph.edges(data="weight", default=1), graph.is_directed())


def _through_file(write):
    with tempfile.TemporaryDirectory() as folder:
        write(str(path := Path(folder, "graph")))
        return path.read_bytes()


def _by_networkx(write):
    return lambda graph: _through_file(lambda path: write(graph, path))


def _by_igraph(method, label):
    def write(graph):
        names = list(graph)
        edges = [(names.index(u), names.index(v)) for u, v in graph.edges()]
        copy = igraph.Graph(len(names), edges, directed=graph.is_directed())
        copy.vs[label] = list(map(str, names))
        copy.es["weight"] = [float(weight) for _, _, weight in graph.edges(data="weight")]
        return _through_file(getattr(copy, method))

    return write


def _json(convert):
    return lambda graph: json.dumps(convert(graph)).encode()


def _graphology(graph):
    return {
        "options": {"type": "directed" if graph.is_directed() else "undirected", "multi": True},
        "nodes": [{"key": str(vertex)} for vertex in graph],
        "edges": [
            {"source": str(u), "target": str(v), "attributes": data}
            for u, v, data in graph.edges(data=True)
        ],
    }


def _geojson(graph):
    line = {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}
    rows = nx.to_pandas_edgelist(graph).to_dict("records")
    features = [{"type": "Feature", "properties": row, "geometry": line} for row in rows]
    return {"type": "FeatureCollection", "features": features}


def _by_pandas(method, frame=nx.to_pandas_edgelist, **options):
    def write(graph):
        getattr(frame(graph), method)(file := io.BytesIO(), **options)
        return file.getvalue()

    return write


def _numpy_weights(graph):
    copy = graph.copy()
    for _, _, data in copy.edges(data=True):
        data["weight"] = np.float64(data["weight"])
    return _by_networkx(nx.write_edgelist)(copy)


def _triples(graph):
    rows = [(u, "pp", v) for u, v in graph.edges()]
    return pd.DataFrame(rows).to_csv(sep="\t", header=False, index=False).encode()


# These say whether the graph is directed.
DOCUMENTS = {
    "networkx graphml": _by_networkx(nx.write_graphml),
    "networkx gml": _by_networkx(nx.write_gml),
    "networkx gexf": _by_networkx(nx.write_gexf),
    "networkx pajek": _by_networkx(nx.write_pajek),
    "networkx dot": _by_networkx(nx.nx_agraph.write_dot),
    "networkx node-link": _json(nx.node_link_data),
    "networkx cytoscape": _json(nx.cytoscape_data),
    "graphology": _json(_graphology),
    "igraph graphml": _by_igraph("write_graphml", "name"),
    "igraph gml": _by_igraph("write_gml", "label"),
    "igraph pajek": _by_igraph("write_pajek", "name"),
    "igraph dot": _by_igraph("write_dot", "name"),
}
# These do not.
LISTS = {
    "networkx edge list": _by_networkx(nx.write_edgelist),
    "networkx edge list of numpy weights": _numpy_weights,
    "igraph ncol": _by_igraph("write_ncol", "name"),
    "geojson": _json(_geojson),
    "pandas csv": _by_pandas("to_csv"),
    "pandas json": _by_pandas("to_json", orient="records"),
    "pandas json values": _by_pandas("to_json", orient="values"),
    "pandas json lines": _by_pandas("to_json", orient="records", lines=True),
    "pandas xlsx": _by_pandas("to_excel"),
    "pandas parquet": _by_pandas("to_parquet"),
    **{
        f"pandas {packing}": _by_pandas("to_csv", compression=packing)
        for packing in ("gzip", "bz2", "xz", "zip")
    },
}
MATRICES = {
    "pandas csv matrix": _by_pandas("to_csv", nx.to_pandas_adjacency),
    "pandas european matrix": _by_pandas("to_csv", nx.to_pandas_adjacency, sep=";", decimal=","),
    "pandas matrix as R writes it": _by_pandas("to_csv", nx.to_pandas_adjacency, index_label=False),
    "pandas xlsx matrix": _by_pandas("to_excel", nx.to_pandas_adjacency),
    "pandas xlsx matrix, indented": _by_pandas(
        "to_excel", nx.to_pandas_adjacency, startrow=2, startcol=1
    ),
}
UNWEIGHTED = {"pandas sif": _triples}
