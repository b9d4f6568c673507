import re
import runpy
import subprocess
import sys
from itertools import islice, product

import networkx as nx
import pytest

from tests.support.data import ROOT


def run(example, *arguments):
    command = [sys.executable, ROOT / "examples" / example, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def test_the_crawl_finds_the_best_routes_and_fetches_little():
    streets_from = runpy.run_path(str(ROOT / "examples/http_crawl.py"))["streets_from"]
    city = nx.DiGraph()
    for x, y in product(range(460, 541), repeat=2):
        for street in streets_from(x, y):
            city.add_edge(f"{x}/{y}", street["corner"], weight=street["minutes"])
    best = islice(nx.shortest_simple_paths(city, "500/500", "504/503", "weight"), 5)
    expected = [nx.path_weight(city, path, "weight") for path in best]

    done = run("http_crawl.py")
    *lines, summary = done.stdout.splitlines()
    routes = [line.split(" min: ") for line in lines]
    assert [int(cost) for cost, _ in routes] == expected
    assert [nx.path_weight(city, route.split(" > "), "weight") for _, route in routes] == expected
    assert int(re.match(r"Fetched (\d+) of 1,000,000", summary)[1]) < 1000
    assert (done.returncode, done.stderr) == (0, "")


def test_link_chains_on_a_local_wiki(blank_wiki, clock, monkeypatch, capsys):
    links = [("Zebra", "Africa"), ("Africa", "Jazz music"), ("Africa", "Drum"), ("Drum", "Jazz")]
    blank_wiki.load_links(links, redirects={"Jazz music": "Jazz"})

    def chains(start, target):
        """In this process, where `clock` skips the waits that the wiki's etiquette asks for."""
        monkeypatch.setattr(sys, "argv", ["", blank_wiki.api_url, "me@example.org", start, target])
        runpy.run_path(str(ROOT / "examples/wikipedia_chains.py"), run_name="__main__")
        return capsys.readouterr().out.splitlines()

    found = ["2 clicks: Zebra > Africa > Jazz", "3 clicks: Zebra > Africa > Drum > Jazz"]
    assert chains("zebra", "Jazz") == found
    assert chains("Jazz", "Zebra") == ["No chain of links leads from Jazz to Zebra."]
    with pytest.raises(SystemExit, match="no page 'Jaz'"):
        chains("Zebra", "Jaz")
