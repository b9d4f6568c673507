import asyncio
import csv
import re
import signal
import subprocess
import sys
from contextlib import asynccontextmanager
from itertools import islice
from urllib.parse import urlsplit

import networkx as nx
import pytest
import pytest_asyncio
from playwright.async_api import expect

from examples.route_map import ROUTES, make_app, serving
from kstar_stream import GraphSource
from tests.support.browser import open_page
from tests.support.data import ROOT

pytestmark = pytest.mark.asyncio

SCRIPT = ROOT / "examples/route_map.py"
PATIENCE = 60  # seconds, as a guard against hanging
START, DETOUR, TARGET = "<img src=x onerror=alert(1)>", "__proto__", 'A &amp;  "B"#?'


@pytest_asyncio.fixture
async def page():
    async with open_page() as page:
        yield page


class HeldUp(GraphSource):
    """Two routes. The second needs the roads out of DETOUR, which wait for `reply`."""

    def __init__(self):
        self.reply = asyncio.get_running_loop().create_future()
        self.asked, self.cancelled = asyncio.Event(), asyncio.Event()

    async def successors(self, city):
        if city != DETOUR:
            return [(TARGET, 1), (DETOUR, 5)] if city == START else []
        self.asked.set()
        try:
            return await asyncio.shield(self.reply)
        except asyncio.CancelledError:
            self.cancelled.set()
            raise


@asynccontextmanager
async def held_after_one_route(page):
    graph = HeldUp()
    places = {START: (0, 45), DETOUR: (5, 48), TARGET: (10, 45)}
    async with serving(make_app(graph, places, []), 0) as url:
        await page.goto(url)
        await page.select_option("[name=from]", value=START)
        await page.select_option("[name=to]", value=TARGET)
        await page.click("button")
        await expect(page.locator("#routes polyline")).to_have_count(1)
        await asyncio.wait_for(graph.asked.wait(), PATIENCE)
        assert not graph.cancelled.is_set()
        yield graph


async def test_routes_appear_one_by_one_and_names_stay_text(page):
    async with held_after_one_route(page) as graph:
        await expect(page.get_by_role("status")).to_contain_text("Searching")
        graph.reply.set_result([(TARGET, 2)])
        await expect(page.get_by_role("status")).to_contain_text("Done")
    second, best = await page.locator("#routes polyline").all()
    assert await best.get_attribute("points") == "0,-2250 350,-2250"
    beside = map(float, re.split("[ ,]", await second.get_attribute("points")))
    assert list(beside) == pytest.approx([0, -2250, 175, -2400, 350, -2250], abs=4)
    widths = [float(await line.get_attribute("stroke-width")) for line in (best, second)]
    assert widths[0] > widths[1]
    listed = [re.split(r": | \W ", item) for item in await page.locator("li").all_text_contents()]
    assert listed == [["1 km", START, TARGET], ["7 km", START, DETOUR, TARGET]]
    assert await page.locator("svg text").all_text_contents() == sorted([START, DETOUR, TARGET])
    assert await page.locator("img").count() == 0


async def test_closing_the_tab_cancels_the_search(page):
    async with held_after_one_route(page) as graph:
        await page.close()
        await asyncio.wait_for(graph.cancelled.wait(), PATIENCE)


async def test_a_new_search_cancels_the_last(page):
    async with held_after_one_route(page) as graph:
        await page.click("button")
        await asyncio.wait_for(graph.cancelled.wait(), PATIENCE)


async def test_a_failure_is_shown_and_the_routes_so_far_stay(page):
    async with held_after_one_route(page) as graph:
        graph.reply.set_exception(OSError("<b>no signal</b>"))
        await expect(page.get_by_role("status")).to_contain_text("<b>no signal</b>")
        assert await page.locator("li").count() == 1


def best_distances(start, target):
    with open(ROOT / "examples/data/roads.csv", encoding="utf-8") as file:
        _, *rows = csv.reader(file)
    roads = nx.Graph((u, v, {"km": int(km)}) for u, v, km in rows)
    routes = islice(nx.shortest_simple_paths(roads, start, target, "km"), ROUTES)
    return [nx.path_weight(roads, route, "km") for route in routes]


async def test_the_command_serves_the_best_routes_from_loopback_alone(page):
    pipe, requested = asyncio.subprocess.PIPE, []
    server = await asyncio.create_subprocess_exec(
        sys.executable,
        SCRIPT,
        stdout=pipe,
        stderr=pipe,
        # A test run that was started in the background would pass on its deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        greeting = await asyncio.wait_for(server.stdout.readline(), PATIENCE)
        url = re.search(r"http://127\.0\.0\.1:\d+/", greeting.decode())[0]
        page.on("request", lambda request: requested.append(request.url))
        await page.goto(url)
        await page.click("button")
        await expect(page.get_by_role("status")).to_contain_text("Done")
        listed = await page.locator("li").all_text_contents()
        assert [int(item.split()[0]) for item in listed] == best_distances("Lyon", "Munich")
        assert requested == [url, f"{url}map", f"{url}routes?from=Lyon&to=Munich"]
        assert (await page.request.get(f"{url}routes?from=Lyon&to=Atlantis")).status == 400

        second = [sys.executable, SCRIPT, "--port", str(urlsplit(url).port)]
        refused = subprocess.run(second, capture_output=True, text=True, timeout=PATIENCE)
        assert re.fullmatch(r"error: .*already in use\n", refused.stderr)
    finally:
        server.send_signal(signal.SIGINT)
        _, complaints = await asyncio.wait_for(server.communicate(), PATIENCE)
    assert (server.returncode, complaints) == (0, b"")
