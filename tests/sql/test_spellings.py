"""Many vertices are spelt at once, as `resolve_vertex` would spell each."""

from decimal import Decimal
from uuid import UUID

import pytest

from kstar_stream import UnknownVertexError
from kstar_stream.sources import SQLSource
from tests.sql.helpers import make_table, statements
from tests.support.databases import load_edges

pytestmark = pytest.mark.asyncio

ONE, TWO = UUID(int=171), UUID(int=172)
ASKED = [1, 2, 3, 2.0, Decimal(1), 2**70, "1", "2", "a", "A", "b ", "B", "😀", (1, 2), b"a"]
ASKED += [ONE, TWO, str(ONE), ONE.hex]


@pytest.mark.parametrize(
    ("url", "kind", "rows"),
    [
        ("sqlite", "INT", "(1, 2)"),
        ("sqlite", "", "(1, '2'), ('a', 2)"),
        ("sqlite", "TEXT COLLATE NOCASE", "('a', 'b'), ('A', 'b')"),
        ("sqlite", "TEXT", f"('{ONE}', '{TWO.hex}')"),
        ("postgresql", "INT", "(1, 2)"),
        ("postgresql", "TEXT", "('a', 'B')"),
        ("postgresql", "UUID", f"('{ONE}', '{TWO}')"),
        ("mariadb", "INT", "(1, 2)"),
        ("mariadb", "VARCHAR(9)", "('a', 'b')"),
        ("mariadb", "VARCHAR(9) CHARACTER SET latin1", "('a', 'b')"),
    ],
    indirect=["url"],
)
async def test_they_agree_with_resolve_vertex(url, kind, rows):
    make_table(url, f"source {kind}, target {kind}", rows)
    async with SQLSource(url, table="edges") as graph:
        expected = dict.fromkeys(ASKED)
        for vertex in ASKED:
            try:
                expected[vertex] = await graph.resolve_vertex(vertex)
            except UnknownVertexError:
                continue
        assert len(set(expected.values())) >= 3
        assert await graph._spellings(ASKED) == expected
        graph.batch_size = 2  # past a batch, a vertex that is not there may be given a name
        spelt = await graph._spellings(ASKED)
    for vertex, name in expected.items():
        assert spelt[vertex] == name if name else spelt[vertex] not in {*expected.values()} - {None}


async def test_a_crowd_needs_no_statement(url):
    load_edges(url, "edges", [(1, 2, 1)])
    async with SQLSource(url, table="edges") as graph:
        await graph.resolve_vertex(1)
        with statements(about="") as seen:
            spelt = await graph._spellings([*range(30_000), (1, 2)])
    assert (seen, spelt[29_999], spelt[1, 2]) == ([], 29_999, None)
