import pytest
import sqlalchemy as sql

from kstar_stream.sources import MissingIndexWarning, SQLSource
from tests.sql.helpers import backend
from tests.support.databases import connected, execute, load_edges

pytestmark = [
    pytest.mark.asyncio,
    pytest.mark.filterwarnings("error::kstar_stream.sources.MissingIndexWarning"),
]


async def test_one_warning_whose_cure_works(url):
    columns = (sql.Column(name, sql.Text) for name in ("From", "target"))
    with connected(url) as connection:
        sql.Table("my 5% roads", sql.MetaData(), *columns).create(connection)
    options = {"table": "my 5% roads", "source": "From"}
    async with SQLSource(url, **options) as graph:
        with pytest.warns(MissingIndexWarning) as caught:  # noqa: PT031
            assert not await graph.prefers_two_sided()
            await graph.successors("a")
            await graph.predecessors("a")
    (warning,) = caught
    execute(url, *str(warning.message).partition("run: ")[2].split(";")[:-1])
    async with SQLSource(url, **options) as graph:
        assert await graph.prefers_two_sided()
        assert await graph.predecessors("a") == []


async def test_the_target_needs_an_index_only_to_be_searched(url):
    table = load_edges(url, "edges", [(1, 2, 3)], indexed=["source"])
    execute(url, "CREATE INDEX second_place ON edges (id, target)")
    if backend(url) != "mysql":
        execute(url, "CREATE INDEX partial ON edges (target) WHERE id > 5")
    for rows in ("edges", sql.select(table)):
        async with SQLSource(url, table=rows) as graph:
            assert not await graph.prefers_two_sided()
            assert await graph.successors(1) == [(2, 3)]
            with pytest.warns(MissingIndexWarning, match=r"ON edges \(target\);$"):
                assert await graph.predecessors(2) == [(1, 3)]
    async with SQLSource(url, table="edges", directed=False) as graph:
        with pytest.warns(MissingIndexWarning, match=r"ON edges \(target\);$"):
            assert not await graph.prefers_two_sided()


async def test_keys_count_as_indexes_and_a_view_is_left_alone(url):
    execute(
        url,
        "CREATE TABLE edges (source INT, target INT, PRIMARY KEY (source), UNIQUE (target))",
        "CREATE VIEW lanes AS SELECT * FROM edges",
    )
    for table, expected in (("edges", True), ("lanes", False)):
        async with SQLSource(url, table=table) as graph:
            assert await graph.prefers_two_sided() is expected
            assert await graph.predecessors(1) == []


async def test_a_failed_look_at_the_indexes_is_not_fatal(postgresql_url):
    table = load_edges(postgresql_url, "edges", [(1, 2, 3)])
    execute(
        postgresql_url,
        "CREATE ROLE guest LOGIN; GRANT SELECT ON edges TO guest",
        "REVOKE SELECT ON pg_index FROM PUBLIC",
    )
    for rows in ("edges", sql.select(table)):  # the second runs in a transaction
        async with SQLSource(postgresql_url.replace("postgres@", "guest@"), table=rows) as graph:
            assert await graph.successors(1) == [(2, 3)]
            assert not await graph.prefers_two_sided()
