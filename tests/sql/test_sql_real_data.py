"""The same answers as from memory."""

import csv
import subprocess
import sys
from collections import Counter
from itertools import islice, product

import networkx as nx
import pytest

from kstar_stream import shortest_paths_sync
from kstar_stream.sources import MemorySource, SQLSource
from tests.support.data import ROOT, road_edges, wikispeedia_edges
from tests.support.databases import load_edges


def check_against_memory(url, edges, pairs, simple_modes):
    load_edges(url, "edges", edges)
    memory = MemorySource(edges)
    with SQLSource(url, table="edges") as graph:
        for pair, simple, two_sided in product(pairs, simple_modes, (False, True)):
            expected = list(shortest_paths_sync(memory, *pair, k=20, simple=simple))
            found = list(
                shortest_paths_sync(graph, *pair, k=20, simple=simple, bidirectional=two_sided)
            )
            assert [p.cost for p in found] == pytest.approx([p.cost for p in expected], rel=1e-9)
            last = expected[-1].cost * (1 - 1e-9)  # paths that tie with the last may differ
            below = Counter(path.edges for path in expected if path.cost < last)
            assert below
            assert Counter(path.edges for path in found if path.cost < last) == below


def test_roads(postgresql_url):
    pairs = [(12000, 12100), (20000, 20030)]
    check_against_memory(postgresql_url, road_edges("Sydney"), pairs, [False, True])


def test_links(sqlite_url):
    check_against_memory(sqlite_url, wikispeedia_edges(), [("Zebra", "Europe")], [True])


def test_the_example():
    roads = nx.Graph()
    with open(ROOT / "examples/data/roads.csv", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            roads.add_edge(row["source"], row["target"], km=int(row["distance"]))
    best = islice(nx.shortest_simple_paths(roads, "Lisbon", "Vienna", "km"), 5)
    expected = [f"{nx.path_weight(roads, path, 'km')} km: {' > '.join(path)}" for path in best]

    command = [sys.executable, "-X", "utf8", ROOT / "examples/sql_routes.py"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120)
    assert (done.returncode, done.stdout.splitlines(), done.stderr) == (0, expected, "")
