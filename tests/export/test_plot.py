"""The pictures, checked by their pixels and by the shapes in them."""

import io
import random
from fractions import Fraction
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from matplotlib.patches import FancyBboxPatch, Polygon
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from kstar_stream import export, shortest_paths_sync
from kstar_stream.sources import Coordinates, MemorySource, NetworkXSource
from tests.support.data import data_file

TRIANGLE = MemorySource([("a", "b", 1), ("b", "c", 1), ("a", "c", 3)])
POINTS = {"a": (0, 0), "b": (1, 1), "c": (2, 0)}


def search(graph, start, target, k=5, **options):
    return list(shortest_paths_sync(graph, start, target, k=k, **options))


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def routes(figure):
    return [line for line in figure.axes[0].lines if line.get_gid()]


def test_routes_that_are_nearly_the_same_are_framed_and_all_visible():
    graph = MemorySource.from_file(data_file("roads/Sydney_net.tntp.gz"), weight="length")
    points = Coordinates.from_file(data_file("roads/Sydney_node.tntp.gz"), geographic=True)
    figure = export.plot(search(graph, 5000, 20000, simple=True), points, explored=graph.vertices)
    pixels = imread(io.BytesIO(figure._repr_png_()))[:, :, :3]
    areas = [(abs(pixels - to_rgb(r.get_color())).max(axis=2) < 0.05).sum() for r in routes(figure)]
    assert len(areas) == 5 and min(areas) > 0.4 * max(areas) > 500
    assert np.ptp(routes(figure)[0].get_ydata()) > 0.8 * np.ptp(figure.axes[0].get_ylim())
    assert sorted(texts(figure)) == [*"12345", "start", "target"]
    assert legend(figure)[:2] == ["#1, cost 43.887", "#2, cost 43.889"]


def test_different_edges_along_one_line_do_not_hide_each_other():
    figure = export.plot(search(TRIANGLE, "a", "c"), POINTS | {"b": (1, 0)})
    first, second = (route.get_ydata() for route in routes(figure))
    assert min(first) > 0 > max(second)


def test_a_route_and_the_streets_behind_it_follow_their_shapes():
    bend, other = [(0, 0), (1, -1), (2, 0)], [(1, 1), (0, 1), (0, 0)]
    graph = MemorySource([("a", "c", 1, {"geometry": bend}), ("a", "b", 1, {"geometry": other})])
    figure = export.plot(search(graph, "a", "c"), POINTS, graph=graph)
    assert routes(figure)[0].get_xydata() == pytest.approx(np.array(bend))
    assert [0, 1] in figure.axes[0].lines[0].get_xydata().tolist()


def test_a_flight_crosses_the_date_line_on_its_great_circle():
    airports = Coordinates({"NRT": (140.4, 35.8), "SFO": (-122.4, 37.6)}, geographic=True)
    figure = export.plot(search(MemorySource([("NRT", "SFO")]), "NRT", "SFO"), airports)
    longitudes, latitudes = routes(figure)[0].get_data()
    assert np.ptp(longitudes) == pytest.approx(360 - 140.4 - 122.4)
    assert max(latitudes) == pytest.approx(48.5, abs=0.3)


@pytest.mark.parametrize(
    ("costs", "entries"),
    [
        ([2132.55937293, 2345.6], ["#1, cost 2133", "#2, cost 2346 (+10.0%)"]),
        ([0.1 + 0.2, 0.3], ["#1, cost 0.3", "#2, cost 0.3"]),
        ([0, Fraction(1, 3)], ["#1, cost 0", "#2, cost 0.3333"]),
        ([1e-9, 1e20], ["#1, cost 1e-09", "#2, cost 1e+20"]),
        ([1, 10**400], ["#1, cost 1", f"#2, cost 1{'0' * 26}…"]),
    ],
)
def test_costs_in_the_legend_are_short(costs, entries):
    paths = search(MemorySource([("a", "c", cost) for cost in costs]), "a", "c")
    assert legend(export.plot(paths)) == entries


@pytest.mark.parametrize("points", [POINTS, None])
def test_a_route_that_is_not_proven_is_dashed(only_the_first_is_proven, points):
    figure = export.plot(search(TRIANGLE, "a", "c"), points)
    assert legend(figure) == ["#1, cost 2", "#2, cost 3 (+50%), not proven"]
    dashed = {line.get_color() for line in figure.axes[0].lines if line.is_dashed()}
    assert dashed == {figure.legends[0].get_lines()[1].get_color()}


@pytest.mark.parametrize("seed", range(20))
def test_a_diagram_shows_exactly_the_edges_of_the_paths(seed):
    rng = random.Random(seed)
    names = ["x" * rng.randint(1, 12) + str(number) for number in range(8)]
    edges = [(*rng.choices(names, k=2), rng.randint(1, 3), {"by": "bus"}) for _ in range(22)]
    graph = MemorySource([*edges, (names[0], names[1], 6)])
    paths = search(graph, names[0], names[1], k=9, simple=seed % 2 == 0)
    axes = export.plot(paths, edge_label="by" if seed % 3 else None).axes[0]
    frames = [p.get_path().get_extents() for p in axes.patches if isinstance(p, FancyBboxPatch)]
    boxes = {t.get_text(): f for t in axes.texts for f in frames if f.contains(*t.get_position())}
    tips = [patch.get_xy()[0] for patch in axes.patches if isinstance(patch, Polygon)]

    def touched(point):
        (name,) = [name for name, box in boxes.items() if box.padded(0.01).contains(*point)]
        return name

    arrows = {
        (touched(a.get_xydata()[0]), touched(t)) for a, t in zip(axes.lines, tips, strict=True)
    }
    assert arrows == {edge[:2] for path in paths for edge in path.edges}
    for box in boxes.values():
        inside = box.padded(-0.5)
        assert not any(Path(a.get_xydata()).intersects_bbox(inside, False) for a in axes.lines)
        assert Bbox.count_overlaps(inside, frames) == 1


def test_a_diagram_folds_long_rows_and_names_parallel_edges():
    edges = [(n, n + 1) for n in range(100)] + [(100, "z", 1, {"by": by}) for by in ("BA", "QF")]
    figure = export.plot(search(MemorySource(edges), 0, "z"), edge_label="by")
    assert sorted(texts(figure)) == ["0", "100", "99 vertices", "BA", "QF", "z"]


def test_a_function_may_name_the_edges():
    paths = search(MemorySource([("a", "b", 4), ("b", "c", 0)]), "a", "c")
    figure = export.plot(paths, edge_label=lambda edge: f"{edge.weight} h" if edge.weight else None)
    assert sorted(texts(figure)) == ["4 h", "a", "b", "c"]


def test_a_diagram_says_when_it_leaves_routes_out():
    figure = export.plot(search(MemorySource([("a", "a")]), "a", "a", k=50))
    assert "50 paths, of which 20 are drawn" in figure.texts[1].get_text()


@pytest.mark.parametrize("points", [POINTS, None])
def test_no_path_and_a_path_with_no_edge(points):
    assert {"a", "c"} <= set(texts(export.plot([], points, ends=("c", "a"))))
    assert texts(export.plot(search(TRIANGLE, "a", "a"), points))[0] == "a"
    assert export.plot([], points).texts[0].get_text() == "No path"


def test_an_end_with_no_point_gives_a_diagram():
    with pytest.warns(export.ExportWarning, match="no point for 'c'; the picture is not a map"):
        figure = export.plot(search(TRIANGLE, "a", "c"), {"a": (0, 0)})
    assert "schematic" in figure.texts[1].get_text()


def test_an_svg_is_repeatable_and_keeps_names_as_text(tmp_path):
    paths = search(MemorySource([("$\\nope{$", "<東京>\n")]), "$\\nope{$", "<東京>\n")
    for name in ("one.svg", "two.SVG"):
        export.plot(paths, file=tmp_path / name)
    assert (tmp_path / "one.svg").read_bytes() == (tmp_path / "two.SVG").read_bytes()
    found = {each.text for each in ElementTree.parse(tmp_path / "one.svg").iterfind(".//{*}text")}
    assert {"$\\nope{$", "<東京>\\n"} <= found


def test_a_picture_of_100_000_vertices_is_small(tmp_path):
    points = {vertex: divmod(vertex, 316) for vertex in range(100_000)}
    file = tmp_path / "large.svg"
    figure = export.plot([], points, ends=(0, 99_855), explored=points, file=file)
    assert legend(figure) == ["100,000 explored"]
    assert file.stat().st_size < 1_000_000


@pytest.mark.parametrize("points", [POINTS, None])
def test_labels_name_the_vertices(points):
    figure = export.plot(search(TRIANGLE, "a", "c"), points, labels={"a": "Ash", "b": "Birch"})
    assert {"Ash", "Birch", "c"} <= set(texts(figure)) - {"a", "b"}
    assert figure.texts[0].get_text() == "Ash to c"


def test_stops_are_marked_on_a_long_route_of_unnamed_vertices():
    graph = MemorySource([(n, n + 1) for n in range(1000, 1060)])
    paths, stops = search(graph, 1000, 1060, via=[1020, 1040]), [1020, 1040]
    figure = export.plot(paths, {n: (n, n % 7) for n in graph.vertices}, via=stops)
    (diamonds,) = (line for line in figure.axes[0].lines if line.get_marker() == "D")
    assert list(diamonds.get_xdata()) == stops
    assert texts(figure) == ["start", "target", "stop 1", "stop 2"]
    assert figure.texts[0].get_text() == "1000 to 1060 via 2 stops"
    diagram = export.plot(paths, via=stops)
    boxes = [patch for patch in diagram.axes[0].patches if isinstance(patch, FancyBboxPatch)]
    outlined = [t for t, box in zip(texts(diagram), boxes, strict=True) if box.get_linewidth() > 2]
    assert outlined == ["1020", "1040"]
    with pytest.raises(TypeError, match=r"use via=\[1020\]"):
        export.plot(paths, via=1020)


def test_routes_from_separate_searches_get_letters():
    best, other = search(TRIANGLE, "a", "c", 1), search(TRIANGLE, "a", "c", 1, avoid=["b"])
    figure = export.plot(best + other, POINTS)
    assert legend(figure) == ["A: cost 2", "B: cost 3"]
    assert {"A", "B"} <= set(texts(figure)) and "1" not in texts(figure)
    figure = export.plot(best + search(TRIANGLE, "b", "c"))
    assert legend(figure) == ["A: a to c, cost 2", "B: b to c, cost 1"]


def test_a_networkx_graph_is_drawn_behind_the_routes():
    paths, graph = search(TRIANGLE, "a", "b"), nx.Graph([("a", "b"), ("b", "c"), ("a", "c")])
    pictures = [
        export.plot(paths, POINTS, graph=each)._repr_png_()
        for each in (TRIANGLE, graph, NetworkXSource(graph), None)
    ]
    assert pictures[0] == pictures[1] == pictures[2] != pictures[3]
