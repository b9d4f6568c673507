import gzip

import pytest

from kstar_stream import GraphPath
from tests.support.data import data_file


@pytest.fixture
def only_the_first_is_proven(monkeypatch):
    monkeypatch.setattr(GraphPath, "proven", property(lambda path: path.rank == 1))


@pytest.fixture(scope="session")
def campolide():
    """A district of Lisbon, as OSMnx reads it. Its points and shapes are in metres."""
    import osmnx

    with gzip.open(data_file("wild/campolide.graphml.gz"), "rt", encoding="utf-8") as file:
        graph = osmnx.load_graphml(graphml_str=file.read(), edge_dtypes={"oneway": str})
    graph.graph["crs"] = "epsg:32629"
    return graph
