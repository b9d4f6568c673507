from contextlib import asynccontextmanager

import pytest

from kstar_stream.sources import HTTPRequest, HTTPSource
from kstar_stream.testing import SourceConformance
from tests.http.servers import graph_api, serve


class TestTemplateWithLinks(SourceConformance):
    @asynccontextmanager
    async def open_source(self, edges):
        async with (
            serve(graph_api(edges, page_size=3)) as api,
            HTTPSource(api.template, predecessors=api.url + "/in/{vertex}") as graph,
        ):
            yield graph


class TestBatchedPostWithCursor(SourceConformance):
    def vertex(self, number):
        return f"../{number}?é"

    @asynccontextmanager
    async def open_source(self, edges):
        async def handler(request):
            query = await request.json()
            rows = [edge for edge in edges if edge[0] in query["from"]]
            start = query.get("after", 0)
            return {"rows": rows[start : start + 7], "more": start + 7 < len(rows) and start + 7}

        async with (
            serve(handler) as api,
            HTTPSource(
                lambda vertices: HTTPRequest(api.url, json={"from": vertices}),
                batch_size=4,
                parse=lambda body: body["rows"],
                cursor=lambda body: body["more"],
                cursor_param="after",
            ) as graph,
        ):
            yield graph


class TestMediaWiki(SourceConformance):
    weighted = parallel_edges = False
    hub_degree = 520

    @pytest.fixture(autouse=True)
    def use_wiki(self, blank_wiki):
        self.wiki = blank_wiki

    def vertex(self, number):
        return f"Page {number}"

    def open_source(self, edges):
        self.wiki.load_links(edges)
        return self.wiki.source()
