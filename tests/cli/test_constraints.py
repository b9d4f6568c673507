"""The flags that narrow a search, against NetworkX, and the hints that suggest them."""

import csv
import io
import itertools
import json
import random

import networkx as nx
import pytest

from tests.cli.running import PLACES, ROADS, TRIP, jsonl, on_terminal, road_map, run
from tests.support.data import ROOT, data_file

GRAPH = road_map()
CUL_DE_SAC = "a b 1\nb stop 1\nstop b 1\nb z 1"


def cost(route):
    return nx.path_weight(GRAPH, route, "km")


def loopless(start="Lisbon", target="Vienna"):
    return nx.shortest_simple_paths(GRAPH, start, target, weight="km")


def first_costs(is_wanted, k=3):
    return [cost(route) for route in itertools.islice(filter(is_wanted, loopless()), k)]


@pytest.mark.parametrize(
    ("flags", "is_wanted"),
    [
        (["--max-hops", 8], lambda route: len(route) <= 9),
        (["--via", "Paris"], lambda route: "Paris" in route),
        (
            ["--via", "Porto", "--via", "Milan", "--avoid", "Genoa"],
            lambda route: "Porto" in route and "Milan" in route and "Genoa" not in route,
        ),
    ],
)
def test_a_constraint_gives_what_filtering_would(flags, is_wanted):
    assert jsonl(*TRIP, "--simple", "-k", 3, *flags).costs == first_costs(is_wanted)


@pytest.mark.parametrize("weights", [(100, 115, 116), (10.0, 11.5, 11.6)])
def test_max_stretch_is_inclusive(weights):
    edges = "\n".join(f"a b {weight}" for weight in weights)
    result = jsonl("paths", "-", "a", "b", "-k", "all", "--max-stretch", 1.15, stdin=edges)
    assert result.costs == list(weights[:2])


@pytest.mark.parametrize("flags", [[], ["--nodes", PLACES, "--heuristic"]])
def test_several_starts_and_targets_share_one_ranking(flags):
    ends = itertools.product(["Lisbon", "Porto"], ["Vienna", "Prague"])
    expected = sorted(cost(r) for pair in ends for r in itertools.islice(loopless(*pair), 8))
    others = ("--also-from", "Porto", "--also-to", "Prague")
    assert jsonl(*TRIP, "--simple", "-k", 8, *others, *flags).costs == expected[:8]


def test_the_demo_shows_routes_that_really_differ():
    (line,) = (each for each in (ROOT / "Makefile").read_text().splitlines() if " paths " in each)
    _, command, file, *rest = line.split()
    result = jsonl(command, ROOT / file, *rest)
    routes = [record["vertices"] for record in result.records]
    assert len(routes) >= 3 and "Hint" not in result.err
    for earlier, later in itertools.combinations(routes, 2):
        shared = set(itertools.pairwise(earlier)) & set(itertools.pairwise(later))
        assert sum(map(cost, shared)) <= cost(earlier) / 2


def test_negative_weights():
    trip = {"stdin": "a b 2\nb c -5\na c -1"}
    assert "--allow-negative" in run("paths", "-", "a", "c", **trip).err
    signed = ("paths", "-", "a", "c", "--allow-negative")
    assert jsonl(*signed, **trip).costs == [-3, -1]
    assert jsonl(*signed, "--max-cost", -2, **trip).costs == [-3]
    cycle = run(*signed, stdin="a c 1\nc a -2")
    assert (cycle.code, "cycle" in cycle.err) == (3, True)


def test_pairs_take_the_same_flags():
    flags = ("--undirected", "--simple", "-k", 3, "--via", "Paris", "--avoid", "Munich")
    result = jsonl("pairs", ROADS, "-", *flags, stdin="Lisbon,Vienna\n")
    assert result.costs == first_costs(lambda route: "Paris" in route and "Munich" not in route)


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--max-overlap", 1], ["--max-overlap"]),
        (["--max-stretch", 0.5], ["--max-stretch"]),
        (["--max-cost", -1], ["--max-cost"]),
        (["--simple-legs", "--simple"], ["--simple-legs", "--simple forbids"]),
        (["--overlap-effort", 5], ["needs --max-overlap"]),
    ],
)
def test_flags_that_cannot_work_are_refused_before_the_graph_is_read(flags, named):
    result = run("paths", "absent.csv", 1, 2, *flags)
    assert result.code == 2 and all(flag in result.err for flag in named), result.err


def test_a_stop_in_a_cul_de_sac_suggests_simple_legs():
    trip = ("paths", "-", "a", "z", "--via", "stop")
    refused = run(*trip, "--simple", stdin=CUL_DE_SAC)
    assert (refused.code, refused.err.count("--simple-legs")) == (1, 1)
    assert "No path from 'a' to 'z' that passes through 'stop'." in refused.err
    taken = jsonl(*trip, "--simple-legs", stdin=CUL_DE_SAC)
    assert (taken.costs, "Hint" in taken.err) == ([4], False)


def test_but_not_where_it_would_be_no_help():
    result = run("paths", "-", "a", "z", "--via", "x", "--simple", stdin="a z 1\nx y 1")
    assert (result.code, "Hint" in result.err) == (1, False)


@pytest.mark.parametrize(
    ("edges", "flags", "hint"),
    [
        ("a b 1\na b 2\nb z 100", [], "--distinct"),
        ("a b 1\na b 2\nb z 100", ["--distinct"], None),
        ("a b 1\na c 1\nc b 1\nb z 100", [], "--max-overlap"),
        ("a b 1\na c 1\nc b 1\nb z 100", ["--max-hops", 5], "--max-overlap"),
        ("a b 1\na c 1\nc b 1\nb z 100", ["--max-overlap", 0.995], None),
        ("a b 1\na c 1\nc b 1\nb z 100", ["--quiet"], None),
        ("a b 1\na c 1\nc b 1\nb z 1", [], None),
    ],
)
def test_routes_that_are_nearly_the_same_earn_a_hint(edges, flags, hint):
    result = run("paths", "-", "a", "z", *flags, stdin=edges)
    hints = [line for line in result.err.splitlines() if line.startswith("Hint")]
    assert result.code == 0
    assert hint in hints[0] if hint else hints == []
    is_backup_offered = (hint, flags) == ("--max-overlap", [])
    assert ["--disjoint" in line for line in hints[1:]] == [True] * is_backup_offered


def test_sydney_earns_that_hint():
    network = data_file("roads/Sydney_net.tntp.gz")
    result = run("paths", network, 32625, 29463, "--simple", "--weight-column", "length")
    assert result.err.count("--max-overlap") == 1


def test_a_route_that_is_not_proven_is_marked_in_every_format(tmp_path):
    rng, size = random.Random(3), 25
    across = [((x, y), (x + 1, y)) for x in range(size - 1) for y in range(size)]
    steps = across + [(u[::-1], v[::-1]) for u, v in across]
    streets = [f"{u[0]}/{u[1]} {v[0]}/{v[1]} {rng.randint(10, 99)}" for u, v in steps]
    corners = [f"{x}/{y} {x} {y}" for x, y in itertools.product(range(size), repeat=2)]
    (tmp_path / "streets.txt").write_text("\n".join(streets))
    (tmp_path / "corners.txt").write_text("\n".join(corners))
    hasty = ("paths", tmp_path / "streets.txt", "0/0", "24/24", "--undirected", "-k", 3)
    hasty += ("--max-overlap", 0.5, "--overlap-effort", 0, "--nodes", tmp_path / "corners.txt")
    lines = jsonl(*hasty)
    proven = [record.get("proven", True) for record in lines.records]
    assert proven[0] and not all(proven) and "--overlap-effort" in lines.err
    rows = run(*hasty).out.splitlines()[1:]
    assert [not row.endswith("(not proven)") for row in rows] == proven
    assert "".join(on_terminal(*hasty, "--quiet")).count("(not proven)") == proven.count(False)
    cells = csv.DictReader(io.StringIO(run(*hasty, "--format", "csv").out))
    assert [json.loads(row["proven"]) for row in cells] == proven
    features = json.loads(run(*hasty, "--format", "geojson").out)["features"]
    assert [each["properties"].get("proven", True) for each in features] == proven
    run(*hasty, "--plot", tmp_path / "routes.svg")
    assert (tmp_path / "routes.svg").read_text("utf-8").count("not proven") == proven.count(False)


def test_hints_cope_with_costs_too_large_for_a_float(plug_in):
    result = jsonl("paths", "toy:numbers", 1, 2, "-k", 2, "--option", f"step={10**400}")
    assert (result.costs, "--distinct" in result.err) == ([10**400] * 2, True)
