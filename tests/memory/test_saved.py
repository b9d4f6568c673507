"""Saved graphs: what comes back, the pinned format, and damaged files."""

import json
import math
import os
import pickle
import random
import struct
import zlib
from collections import Counter
from contextlib import suppress
from datetime import date
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from geopandas import GeoDataFrame
from shapely import LineString

from kstar_stream import UnknownVertexError, shortest_paths_sync
from kstar_stream.sources import Coordinates, GraphFileError, MemorySource

PINNED = Path(__file__).with_name("saved")
TOWNS = [
    ("a", ("b", 1), 2, {"road": "A1", "since": date(1999, 1, 2)}),
    (("b", 1), 7, 0.5, ["é", None]),
    ("a", 7, 3),
    (7, "a", math.inf, "closed"),
    (7, "d", 1),
    ("d", "d", 4),
    ("d", "a", 6),
]
POINTS = {"a": (-9.14, 38.72), 7: (0.0, 0.0)}


def costs(graph, start, target, **options):
    return [path.cost for path in shortest_paths_sync(graph, start, target, k=4, **options)]


def described(graph):
    """As text, in which 1 and 1.0 differ."""
    facts = graph.vertices, list(graph.edges()), graph.min_weight, graph.directed, graph.is_prepared
    return repr(facts)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "graph.kstar"


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize(
    "weights",
    [
        [],
        [1, 2, 3],
        [0.1, 2.0, 1e300],
        [1, 2.0, 0.5],
        [1, math.inf, 3],
        [math.inf, math.inf],
        [1, 2**50, 10**400],
        [2**44, 2**44 + 1, 0.5],
        [Fraction(1, 3), 2, math.inf],
        [Decimal("0.10"), math.inf, 2],
    ],
    ids=lambda weights: str(weights)[:30],
)
@pytest.mark.filterwarnings("ignore:the graph is left with no index")
def test_weights_keep_their_types(path, weights, directed):
    edges = [(row, row + 1, weight, row or None) for row, weight in enumerate(weights)]
    plain = MemorySource(edges, directed=directed, vertices=[0, 2])
    for graph in (plain, plain.prepared()):
        graph.save(path)
        opened = MemorySource.open(path)
        for twin in (opened, pickle.loads(pickle.dumps(graph)), pickle.loads(pickle.dumps(opened))):
            assert described(twin) == described(graph)
            assert repr(costs(twin, 0, 2, simple=True)) == repr(costs(plain, 0, 2, simple=True))


def test_negative_weights_stay_allowed(path):
    MemorySource([(0, 1, 4), (1, 2, -3), (0, 2, 2)], allow_negative=True).save(path)
    assert costs(MemorySource.open(path), 0, 2) == [1, 2]


def test_the_index_is_opened_and_not_made_again(path, monkeypatch):
    graph = MemorySource(TOWNS).prepared()
    graph.save(path)
    monkeypatch.setattr(graph._graph.build, "Contraction", None)
    for twin in (MemorySource.open(path), pickle.loads(pickle.dumps(graph))):
        assert twin._graph.hierarchy.packed() == graph._graph.hierarchy.packed()


@pytest.mark.parametrize("name", ["directed", "undirected"])
def test_format_1_opens(name):
    file, directed = PINNED / f"format-1-{name}.kstar", name == "directed"
    graph = MemorySource.open(file)
    assert described(graph) == described(MemorySource(TOWNS, directed=directed).prepared())
    assert costs(graph, "a", "d", simple=True) == ([3.5, 4] if directed else [3.5, 4, 6])
    points = Coordinates.from_file(file)
    assert (dict(points), points.geographic) == (POINTS, True)


def test_format_1_opens_with_exact_weights_and_other_names():
    graph = MemorySource.open(PINNED / "format-1-exact.kstar")
    assert costs(graph, "Lisbon", -5) == [Fraction(1, 3)]


@pytest.mark.parametrize(
    "vertices", [[2**63 - 1, -5], [2**63, 0], [True, 2], [1.0, 2], ["\ud800", b""]]
)
def test_vertices_keep_their_types(path, vertices):
    MemorySource([vertices]).save(path)
    assert repr(list(MemorySource.open(path).vertices)) == repr(vertices)


def test_what_from_file_knew_is_kept(path, tmp_path):
    network = nx.DiGraph([("n1", "n2"), ("n2", "n3")])
    nx.set_node_attributes(network, {"n1": "Lisbon", "n2": "Twin", "n3": "Twin"}, "name")
    nx.write_graphml(network, tmp_path / "towns.graphml")
    MemorySource.from_file(tmp_path / "towns.graphml").prepared().save(path)
    graph = MemorySource.from_file(path.rename(tmp_path / "misnamed.csv"))
    assert costs(graph, "Lisbon", "n3") == [2]
    with pytest.raises(UnknownVertexError, match="several vertices"):
        costs(graph, "n1", "Twin")
    assert "misnamed.csv: a saved graph of 3 vertices, with an index, from " in graph.summary
    assert "towns.graphml" in graph.summary


def test_shapes_and_a_frames_data_are_kept(path):
    line = LineString([(0.1, 1 / 3), (2, 3)])
    frame = pd.DataFrame({"source": [1], "target": [2], "geometry": [line], "lanes": [2]})
    MemorySource.from_dataframe(frame, weight=None, data=["geometry", "lanes"]).save(path)
    [edge] = MemorySource.open(path).edges()
    assert edge.data == {"geometry": line, "lanes": 2}


def test_coordinates_are_kept_for_the_graphs_vertices(path):
    MemorySource(TOWNS).save(path, coordinates=Coordinates({**POINTS, "elsewhere": (1, 1)}))
    points = Coordinates.from_file(path)
    assert (dict(points), points.geographic) == (POINTS, False)
    with pytest.raises(TypeError, match="coordinates=Coordinates"):
        MemorySource(TOWNS).save(path, coordinates=POINTS)
    MemorySource(TOWNS).save(path)
    assert MemorySource.open(path).coordinates is None
    with pytest.raises(GraphFileError, match="saved with no coordinates"):
        Coordinates.from_file(path)


def test_a_street_graph_keeps_its_points_and_lines(path):
    lines = [LineString([(0, 0), (1, 0.5), (3, 4)]), LineString([(3, 4), (3, 9)])]
    streets = MemorySource.from_geodataframe(GeoDataFrame(geometry=lines, crs="EPSG:3857"))
    streets.prepared().save(path)
    MemorySource.open(path).save(path)
    for graph in (MemorySource.open(path), pickle.loads(pickle.dumps(MemorySource.open(path)))):
        assert list(graph.edges()) == list(streets.edges())
        assert graph.coordinates == streets.coordinates == Coordinates.from_file(path)
        assert graph.coordinates.crs == Coordinates.from_file(path).crs == "EPSG:3857"


def test_options_that_cannot_apply_are_refused(path):
    MemorySource([(1, 2, 3)]).save(path)
    assert 1 in MemorySource.from_file(path, directed=True, optional_data=["geometry"], data=())
    for options in [{"directed": False}, {"weight": None}, {"weight": "km"}, {"data": ["km"]}]:
        with pytest.raises(
            GraphFileError, match=f"opens as it was saved; give {next(iter(options))}="
        ):
            MemorySource.from_file(path, **options)


def test_a_subclass_that_changes_the_edges_gets_an_index_of_its_own(path):
    class Halved(MemorySource):
        def __init__(self, edges, **options):
            super().__init__([(u, v, weight / 2) for u, v, weight in edges], **options)

    MemorySource([(0, 1, 4), (1, 2, 4), (0, 2, 9)]).prepared().save(path)
    graph = Halved.open(path)
    assert (type(graph), graph.is_prepared, costs(graph, 0, 2)) == (Halved, True, [4, 4.5])


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    MemorySource(TOWNS).save(path)
    before = path.read_bytes()
    with pytest.raises(TypeError, match=r"the data of an edge.*type Counter"):
        MemorySource([(1, 2, 3, {"tally": Counter()})]).save(path)
    for failure in (OSError(28, "No space left on device"), KeyboardInterrupt()):

        def fail(descriptor, failure=failure):
            raise failure

        monkeypatch.setattr(os, "fsync", fail)
        with pytest.raises(type(failure)):
            MemorySource([(1, 2)]).save(path)
        assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], before)


def test_saving_keeps_a_link_and_a_files_permissions(path, tmp_path):
    path.touch(0o600)
    (link := tmp_path / "link").symlink_to(path)
    MemorySource([(1, 2)]).save(link)
    assert link.is_symlink()
    assert (1 in MemorySource.open(path), path.stat().st_mode & 0o777) == (True, 0o600)
    with pytest.raises(OSError, match="not a plain file"):
        MemorySource([(1, 2)]).save(tmp_path)
    with pytest.raises(FileNotFoundError, match=r"nowhere/a.kstar"):
        MemorySource([(1, 2)]).save(tmp_path / "nowhere" / "a.kstar")


def test_other_files_are_explained(path):
    with pytest.raises(GraphFileError, match="cannot be read: No such file"):
        MemorySource.open(path)
    path.write_bytes(pickle.dumps(MemorySource(TOWNS)))
    with pytest.raises(GraphFileError, match="not a saved graph"):
        MemorySource.open(path)
    path.write_bytes(b"\x89KSTAR\r\n" + struct.pack("<II", 2, 0))
    with pytest.raises(GraphFileError, match=r"format 2.*upgrade"):
        MemorySource.from_file(path)


def test_every_cut_and_every_changed_byte_is_noticed(path):
    whole = (PINNED / "format-1-directed.kstar").read_bytes()
    damaged = [whole[:length] for length in range(len(whole))] + [whole + b"\0"]
    damaged += [whole[:at] + bytes([byte ^ 1]) + whole[at + 1 :] for at, byte in enumerate(whole)]
    for content in damaged:
        path.write_bytes(content)
        with pytest.raises(GraphFileError):
            MemorySource.open(path)


def taken_apart(content):
    """By the manual's account of the format."""
    [length] = struct.unpack_from("<I", content, 12)
    header, at, sections = dict(json.loads(content[16 : 16 + length])["dict"]), 16 + length, {}
    for name, size in header["sections"]["dict"]:
        sections[name], at = bytearray(content[at : at + size]), at + size
    return header, sections


def put_together(header, sections):
    header["sections"] = {"dict": [[name, len(section)] for name, section in sections.items()]}
    text = json.dumps({"dict": list(header.items())}).encode()
    content = b"".join(
        [b"\x89KSTAR\r\n", struct.pack("<II", 1, len(text)), text, *sections.values()]
    )
    return content + struct.pack("<I", zlib.crc32(content))


def forge(rng, header, sections):
    name = rng.choice(list(sections))
    section = sections[name]
    at = rng.randrange(0, len(section) + 1, 8 if "weights" in name else 4)
    match rng.randrange(9):
        case 0:
            del sections[name]
        case 1:
            del section[at : at + rng.choice([1, 4, 8, 999])]
        case 2:
            section[at:at] = bytes(rng.choice([4, 8]))
        case 3:
            sections[name] = bytearray(rng.choice(list(sections.values())))
        case 4:
            header[rng.choice(list(header))] = rng.choice([True, False, None, "x", [1]])
        case 5:
            section[at : at + 8] = struct.pack(
                "<d", rng.choice([-1, 0, 99, math.nan, math.inf, 1e308])
            )
        case 6:
            section[at : at + 1] = rng.randbytes(1)
        case _:
            section[at : at + 4] = struct.pack(
                "<i", rng.choice([*range(-3, 9), 2**31 - 1, -(2**31)])
            )


def test_a_forged_file_is_refused_or_gives_paths_of_its_own_graph(path):
    """With the checksum made right. CI runs this on the build that checks every index."""
    rng, outcomes = random.Random(19), Counter()
    originals = [file.read_bytes() for file in sorted(PINNED.iterdir())]
    for _ in range(int(os.environ.get("KSTAR_FUZZ", "1000"))):
        header, sections = taken_apart(rng.choice(originals))
        for _ in range(rng.randint(1, 2)):
            forge(rng, header, sections)
        path.write_bytes(put_together(header, sections))
        with suppress(GraphFileError):
            Coordinates.from_file(path)
        try:
            graph = MemorySource.open(path)
            edges = [edge[:3] for edge in graph.edges()]
        except GraphFileError:
            outcomes["refused"] += 1
            continue
        outcomes["opened"] += 1
        start, target = rng.choices(graph.vertices, k=2)
        for found in shortest_paths_sync(graph, start, target, k=3, simple=rng.random() < 0.5):
            assert all(edge[:3] in edges for edge in found.edges)
            assert (found.vertices[0], found.vertices[-1]) == (start, target)
    assert min(outcomes["refused"], outcomes["opened"]) > 50
