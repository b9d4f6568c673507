"""Street lines with no ids, from GeoJSON and from GeoPandas."""

import json
import math
import random
from itertools import combinations, pairwise

import geopandas
import networkx as nx
import pandas as pd
import pytest
from osmnx.distance import great_circle
from shapely import LineString, Point

from kstar_stream import shortest_paths_sync
from kstar_stream.sources import Coordinates, GraphFileError, GraphFileWarning, MemorySource
from tests.files.writers import arcs

A, B, C, D = (0, 0), (300, 0), (400, 0), (300, 400)
METRIC = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}


def line(*points, kind="LineString", **properties):
    geometry = {"type": kind, "coordinates": points}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def streets(*features, crs=METRIC):
    return json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})


def plain(graph):
    return arcs([edge[:3] for edge in graph.edges], graph.directed)


def test_lines_join_at_a_shared_point_and_not_where_they_cross(read):
    bridge = line((200, -50), (200, 50))
    graph = read(streets(line(A, (100, 0), B, C), line(D, (*B, 12.5)), bridge))
    ends = [(A, B, 300), (B, C, 100), (D, B, 400), ((200, -50), (200, 50), 100)]
    assert ([edge[:3] for edge in graph.edges], graph.directed) == (ends, False)
    assert graph.edges[0][3]["geometry"] == {"type": "LineString", "coordinates": [A, (100, 0), B]}
    assert "2 separate pieces (the largest has 4 vertices)" in graph.summary


def test_random_towns_agree_with_a_graph_of_every_segment(save):
    for seed in range(25):
        rng = random.Random(seed)
        points = [(9 + rng.random() / 50, 48 + rng.random() / 50) for _ in range(25)]
        lines = [rng.choices(points, k=rng.randint(2, 5)) for _ in range(rng.randint(2, 9))]
        ways = rng.choices(["yes", "no", "-1", None], k=len(lines))
        oracle = nx.DiGraph()
        for each, way in zip(lines, ways, strict=True):
            for u, v in (ends for ends in pairwise(each) if ends[0] != ends[1]):
                pairs = {"yes": [(u, v)], "-1": [(v, u)]}.get(way, [(u, v), (v, u)])
                oracle.add_edges_from(pairs, weight=great_circle(u[1], u[0], v[1], v[0]))
        features = [line(*each, oneway=way) for each, way in zip(lines, ways, strict=True)]
        graph = MemorySource.from_file(save(streets(*features, crs=None)))
        frame = geopandas.GeoDataFrame.from_features(features, crs=4326)
        assert list(MemorySource.from_geodataframe(frame).edges()) == list(graph.edges())
        assert f"in {nx.number_weakly_connected_components(oracle)} " in graph.summary
        costs = dict(nx.all_pairs_dijkstra_path_length(oracle))
        for start, target in combinations(graph.vertices, 2):
            found = [path.cost for path in shortest_paths_sync(graph, start, target, k=1)]
            expected = [costs[start][target]] if target in costs[start] else []
            assert found == pytest.approx(expected, rel=1e-6), seed


def test_a_named_column_is_shared_among_the_stretches_of_its_line(read):
    parts = line([A, B], [B, C], kind="MultiLineString", minutes="8", toll=2, lanes=3)
    text = streets(parts, line(B, D, minutes="5", toll=0, lanes=1))
    graph = read(text, weight="minutes", numeric_data=["toll", "line length"], data="lanes")
    found = [(w, data["toll"], data["line length"], data["lanes"]) for *_, w, data in graph.edges]
    assert found == [(6, 1.5, 300, 3), (2, 0.5, 100, 3), (5, 0, 400, 1)]
    assert [edge[2] for edge in read(text).edges] == [300, 100, 400]
    assert "to weigh by 'minutes', give weight=" in read(text).summary


@pytest.mark.parametrize(
    ("name", "one_way", "two_way"),
    [("oneway", "yes", None), ("ONEWAY", "FT", ""), ("direction", "forward", None)],
)
def test_a_column_makes_streets_one_way(read, name, one_way, two_way):
    graph = read(streets(line(A, B, C, **{name: one_way}), line(B, D, **{name: two_way})))
    assert plain(graph) == arcs([(A, B, 300), (B, C, 100), (B, D, 400), (D, B, 400)], True)


def test_streets_that_are_drawn_once_for_each_way_are_not_doubled(read):
    there, back = line(A, (9, 0), B, oneway=0), line(B, (9, 0), A, oneway=0)
    graph = read(streets(there, back, line(B, C, oneway=1)))
    assert plain(graph) == arcs([(A, B, 300), (B, A, 300), (B, C, 100)], True)


def test_tags_that_look_like_ends(read):
    tagged = line(A, B, source="survey", destination="Ulm")
    assert read(streets(tagged, line(B, C))).vertices == [A, B, C]
    assert read(streets(tagged), file_format="streets").vertices == [A, B]
    assert read(streets(tagged), weight=None).vertices == ["survey", "Ulm"]


def test_what_is_no_street(read, doubted, refusal):
    square = line([A, B, D, A], kind="Polygon")
    graph = read(streets(line(A, B), square, line(C, C), {"type": "Feature"}))
    assert graph.vertices == [A, B] and "passed over 3 features with no line" in graph.summary
    assert "holds no edges" in str(refusal(streets(square)))
    assert refusal(streets(line(A, B), line(A, (math.inf, 0)))).line == 2
    assert "fences" in doubted(streets(line(A, B, highway="path"), line(B, C, barrier="wall")))[1]


@pytest.mark.parametrize(
    ("crs", "metres"),
    [(None, 111_195), ("EPSG:4269", 111_195), ("OGC:1.3:CRS84", 111_195), ("EPSG:27700", 1)],
)
def test_degrees_are_measured_in_metres(save, crs, metres):
    crs = crs and {"type": "name", "properties": {"name": crs}}
    path = save(streets(line((5, 0), (5, 1)), crs=crs))
    graph = MemorySource.from_file(path)
    assert round(next(graph.edges()).weight) == metres
    for points in (graph.coordinates, Coordinates.from_file(path)):
        assert points.nearest((5, 0.9)) == (5, 1) and points.geographic == (metres > 1)


def test_frames():
    lines = geopandas.GeoSeries([LineString([A, B, C]), LineString([B, D]), Point(A), None])
    for frame in (lines, lines.set_crs(25832).to_frame("shape")):
        graph = MemorySource.from_geodataframe(frame)
        assert next(shortest_paths_sync(graph, A, D)).cost == 700
    frame = geopandas.GeoDataFrame({"dir": [0, 1]}, geometry=lines[:2])
    with pytest.warns(GraphFileWarning, match="direction='dir'") as caught:
        MemorySource.from_geodataframe(frame)
    assert caught[0].filename == __file__
    assert MemorySource.from_geodataframe(frame, direction="dir").directed
    with pytest.raises(GraphFileError, match="not in degrees"):
        MemorySource.from_geodataframe(lines.set_crs(4326))
    with pytest.raises(TypeError, match="GeoDataFrame"):
        MemorySource.from_geodataframe(pd.DataFrame({"u": [1], "v": [2]}))
