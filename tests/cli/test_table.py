import re
from itertools import pairwise

import pytest

from tests.cli.running import TRIP, on_terminal, run
from tests.support.data import data_file

FLIGHTS = "source,target,airline,number\nEDI,LHR,BA,1\nEDI,LHR,AA,\nLHR,SYD,,\n"


def routes_in(lines):
    """Each row's items, however the row was wrapped."""
    body = "\n".join(line for line in lines[1:] if line.startswith(" "))
    rows = re.split(r"(?m)^ +\d+ +[\d.]+ +\d+  ", body)[1:]
    return [" ".join(row.split()).split(" → ") for row in rows]


@pytest.fixture
def long_trip(tmp_path):
    """A road of 100 vertices, with a long detour that has a short one of its own."""
    detour = ["v20", *(f"d{n}" for n in range(40)), "v60"]
    roads = [
        ([f"v{n}" for n in range(100)], 1),
        (detour, 1),
        (["d10", "e0", "e1", "d12"], 1),
    ]
    rows = [f"{u} {v} {weight}" for road, weight in roads for u, v in pairwise(road)]
    (tmp_path / "roads.txt").write_text("\n".join(rows))
    return "paths", tmp_path / "roads.txt", "v0", "v99", "--quiet"


def test_routes_wrap_between_vertices():
    lines = on_terminal(*TRIP, "--quiet", columns=70)
    assert max(map(len, lines)) <= 70
    assert " ".join(lines).split() == run(*TRIP).out.split()


def test_a_long_route_shows_where_it_differs_from_the_one_most_like_it(long_trip):
    first, second, third = routes_in(on_terminal(*long_trip))
    assert (first[0], first[-1], sum("more" in item for item in first)) == ("v0", "v99", 1)
    assert second[:4] == ["v0", "(19 as in #1)", "v20", "d0"]
    assert second[-4:] == ["d39", "v60", "(38 as in #1)", "v99"]
    assert third == ["v0", "(30 as in #2)", "d10", "e0", "e1", "d12", "(66 as in #2)", "v99"]


def test_a_flag_shows_the_whole(long_trip):
    whole = routes_in(run(*long_trip).out.splitlines())
    assert [len(route) for route in whole] == [100, 101, 102]
    assert routes_in(on_terminal(*long_trip, "--full")) == whole


def test_five_sydney_routes_fit_on_a_screen_and_account_for_every_vertex():
    network = data_file("roads/Sydney_net.tntp.gz")
    lines = on_terminal("paths", network, 32625, 29463, "--simple", "--weight-column", "length")
    assert len(lines) < 24 and "--full" in " ".join(lines)
    table = lines[next(at for at, line in enumerate(lines) if line.startswith("rank")) :]
    table = [line for line in table if "→" in line or line.startswith("rank")]
    counts = [
        sum(int(item[1:].split()[0]) if item[0] == "(" else 1 for item in route)
        for route in routes_in(table)
    ]
    assert counts == [170, 206, 175, 201, 199]


def test_parallel_flights_are_told_apart():
    flags = ("--data-column", "airline", "--data-column", "number")
    out = run("paths", "-", "EDI", "SYD", *flags, stdin=FLIGHTS).out
    assert sorted(row.split(maxsplit=3)[3] for row in out.splitlines()[1:]) == [
        "EDI -[AA]→ LHR → SYD",
        "EDI -[BA, 1]→ LHR → SYD",
    ]


def test_no_word_is_broken_at_the_edge_of_the_screen(tmp_path, monkeypatch):
    name = "The long and winding road that leads to 東京 東京 東京 your well-known door"
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text(f"source,target\na,{name}\n{name},b\n", encoding="utf-8")
    lines = on_terminal("paths", "a.csv", "a", "b", columns=34)
    piped = run("paths", "a.csv", "a", "b")
    assert " ".join(lines).split() == (piped.err + piped.out).split()
    assert max(len(line) + 2 * line.count("東京") for line in lines) <= 34


def test_names_stay_text_on_a_terminal(tmp_path):
    (tmp_path / "odd.csv").write_text("source,target,by\n[red]a[/],:smile:\x1b[2J,\x1b[1m\n")
    ends = "[red]a[/]", ":smile:\x1b[2J"
    lines = on_terminal("paths", tmp_path / "odd.csv", *ends, "--data-column", "by")
    assert lines[-1].endswith(r"[red]a[/] -[\x1b[1m]→ :smile:\x1b[2J")
