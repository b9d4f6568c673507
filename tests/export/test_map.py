"""The interactive map, in a browser with no network."""

import asyncio

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer as Server
from playwright.async_api import expect

from kstar_stream import export, shortest_paths_sync
from kstar_stream.sources import Coordinates, MemorySource
from tests.support.browser import open_page

START, STOP, TARGET = "<img src=x onerror=alert(1)>", "</script><!-- $data", '"`${alert(2)}` &amp;'
POINTS = {START: (9, 45), STOP: (9.1, 45.1), TARGET: (9.2, 45)}
GRAPH = MemorySource([(START, TARGET, 1, {"by": "<b>bus"}), (START, STOP, 1), (STOP, TARGET, 1)])


def make_map(geographic=True, **options):
    paths = shortest_paths_sync(GRAPH, START, TARGET, k=2)
    points = Coordinates(POINTS, geographic=geographic)
    return export.to_map(paths, points, graph=GRAPH, edge_label="by", **options)


@pytest.mark.asyncio
async def test_a_saved_map_works_offline_and_names_stay_text(tmp_path, only_the_first_is_proven):
    file, requested = tmp_path / "routes.html", []
    make_map().save(file)
    async with open_page() as page:
        page.on("request", lambda request: requested.append(request.url))
        await page.goto(file.as_uri())
        second, best = await page.locator(".route").all()
        assert await page.locator("li label").all_text_contents() == [
            " #1, cost 1",
            " #2, cost 2 (+100%), not proven",
        ]
        assert await second.get_attribute("stroke-dasharray")
        assert not await best.get_attribute("stroke-dasharray")
        assert await page.locator("details span").all_text_contents() == [
            f"{START} —<b>bus→ {TARGET}",
            f"{START} → {STOP} → {TARGET}",
        ]
        await page.locator(".vertex").hover()
        names = [f"start: {START}", f"target: {TARGET}", STOP]
        await expect(page.locator(".leaflet-tooltip")).to_have_text(names)
        assert await page.title() == f"{START} to {TARGET}"
        assert await page.locator("img, b").count() == 0

        start = await page.locator("path.start").bounding_box()
        await page.get_by_role("button", name="Zoom out").click()
        await page.wait_for_function(
            "x => document.querySelector('path.start').getBoundingClientRect().x > x + 100",
            arg=start["x"],
        )
        await page.get_by_label("#2").uncheck()
        await expect(page.locator(".route")).to_have_count(1)
    assert requested == [file.as_uri()]


async def share_of_height(frame):
    area = await frame.locator("#map").bounding_box()
    route = await frame.locator(".route").first.bounding_box()
    return route["height"] / (area["height"] or 1)


@pytest.mark.asyncio
async def test_a_notebook_shows_two_maps_framed_on_their_routes():
    async with open_page() as page:
        await page.set_content(make_map()._repr_html_() + make_map(False)._repr_html_())
        for frame in page.frames[1:]:
            await expect(frame.locator(".route")).to_have_count(2)
            # A frame may run its script before it has a size. The map is framed once it has one.
            async with asyncio.timeout(60):
                while not 0.6 < await share_of_height(frame) < 1:
                    pass
        assert len(page.frames) == 3


@pytest.mark.asyncio
async def test_tiles_come_from_the_server_that_is_named():
    asked = asyncio.Event()

    async def tile(request):
        asked.set()
        raise web.HTTPNotFound

    app = web.Application()
    app.router.add_get("/{z}/{x}/{y}.png", tile)
    async with Server(app) as server, open_page() as page:
        tiles = f"http://127.0.0.1:{server.port}/{{z}}/{{x}}/{{y}}.png"
        html = make_map(tiles=tiles, attribution="<b>Us</b>").html
        await page.route("**/map", lambda route: route.fulfill(body=html, content_type="text/html"))
        await page.goto(str(server.make_url("/map")))
        await asyncio.wait_for(asked.wait(), 60)
        await expect(page.locator(".leaflet-control-attribution")).to_contain_text("<b>Us</b>")
        assert await page.locator("canvas").count() == 1  # the graph's own streets are still there


def test_what_cannot_be_mapped():
    with pytest.raises(ValueError, match="geographic=True"):
        make_map(geographic=False, tiles=True)
    with pytest.raises(ValueError, match="ends="):
        export.to_map([], POINTS)
    with pytest.raises(ValueError, match="no point for 'a'"):
        export.to_map([], POINTS, ends=("a", "b"))
    with pytest.raises(TypeError, match="the source that was searched"):
        export.to_map([], POINTS, graph={})


@pytest.mark.asyncio
async def test_stops_are_marked_and_labels_stay_text():
    async with open_page() as page:
        await page.set_content(make_map(via=[STOP], labels={START: "A", STOP: "<b>B"}).html)
        names = ["start: A", f"target: {TARGET}", "stop: <b>B"]
        await expect(page.locator(".leaflet-tooltip")).to_have_text(names)
        await expect(page.locator("details span").last).to_have_text(f"A → <b>B → {TARGET}")
        assert await page.locator("path.stop").count() == 1
