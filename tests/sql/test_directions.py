"""A column such as `oneway`."""

import pandas as pd
import pytest

from kstar_stream import SourceError, shortest_paths_sync
from kstar_stream.sources import MemorySource, SQLSource
from tests.sql.helpers import make_table, search
from tests.support.databases import execute

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ROWS = [(1, 2, 1, "no"), (2, 3, 1, None), (3, 1, 5, "yes"), (3, 4, 1, "-1"), (2, 2, 1, "no")]


def make_streets(url, rows=ROWS, name="oneway VARCHAR(9)"):
    cells = str(rows)[1:-1].replace("None", "NULL")
    make_table(url, f"source INT, target INT, cost INT, {name}", cells)


def test_it_is_obeyed_as_in_a_frame(url):
    make_streets(url)
    assert search(url, 4, 1, direction="oneway") == [(3, 4, 3, 2, 1), (6, 4, 3, 1)]
    assert search(url, 1, 4, direction="oneway") == []
    frame = pd.DataFrame(ROWS, columns=["source", "target", "cost", "oneway"])
    with SQLSource(url, table="edges", direction="oneway") as graph:
        assert sorted(graph.load_sync().edges()) == sorted(
            MemorySource.from_dataframe(frame).edges()
        )


def test_it_is_not_ignored_in_silence(sqlite_url):
    make_streets(sqlite_url)
    with pytest.warns(
        UserWarning, match="direction='oneway' to obey it, or directed=True"
    ) as caught:
        assert search(sqlite_url, 3, 1) == [(5, 3, 1)]
    assert len(caught) == 1
    assert search(sqlite_url, 3, 1, directed=True) == [(5, 3, 1)]
    assert search(sqlite_url, 1, 4, directed=False) == [(3, 1, 2, 3, 4), (6, 1, 3, 4)]
    with pytest.raises(ValueError, match="not both"):
        SQLSource(sqlite_url, table="edges", direction="oneway", directed=False)


def test_a_reverse_cost_settles_the_matter_unless_a_direction_is_named(sqlite_url):
    make_streets(sqlite_url)
    execute(sqlite_url, "ALTER TABLE edges ADD reverse_cost INT DEFAULT 7")
    assert search(sqlite_url, 1, 3) == [(2, 1, 2, 3), (7, 1, 3)]
    assert search(sqlite_url, 3, 1, direction="oneway") == [(5, 3, 1), (14, 3, 2, 1)]


def test_booleans(url):
    make_streets(url, [(1, 2, 1, True), (2, 3, 1, False)], "is_bidirectional BOOLEAN")
    assert search(url, 2, 1, direction="is_bidirectional") == [(1, 2, 1)]
    assert search(url, 3, 2, direction="is_bidirectional") == []


def test_a_code_means_the_same_in_every_batch(sqlite_url, monkeypatch):
    make_streets(sqlite_url, [(1, 2, 1, "F"), (2, 3, 1, "F"), (3, 4, 1, "F"), (4, 5, 1, "B")])
    assert search(sqlite_url, 2, 1, direction="oneway") == []  # F is "from", and not "false"
    monkeypatch.setattr("kstar_stream.sources._sql.weights._SAMPLE_ROWS_FOR_DIRECTIONS", 2)
    with pytest.raises(SourceError, match="'F' in 'oneway' is not plainly a direction"):
        search(sqlite_url, 1, 5, direction="oneway", batch_size=1, scan_limit=0)


def test_an_unknown_word_matters_only_if_the_search_meets_it(sqlite_url):
    make_streets(sqlite_url, [*((n, n + 1, 1, "yes") for n in range(9)), (20, 21, 1, "maybe")])
    with SQLSource(sqlite_url, table="edges", direction="oneway") as graph:
        assert [path.cost for path in shortest_paths_sync(graph, 0, 9)] == [9]
        with pytest.raises(SourceError, match="'maybe' in 'oneway'"):
            list(shortest_paths_sync(graph, 20, 21))


def test_it_is_part_of_the_cache_key():
    plain, silenced, obeyed = (
        SQLSource("sqlite:///x.db", table="edges", **options).cache_key()
        for options in ({}, {"directed": True}, {"direction": "oneway"})
    )
    assert plain == silenced != obeyed
