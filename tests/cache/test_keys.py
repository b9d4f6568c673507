"""A cache file opens only under the key that it was made with, so a key is part of the format."""

import inspect
from functools import partial
from hashlib import sha256

import pytest

from kstar_stream._cli import frozen
from kstar_stream.sources import (
    FunctionSource,
    HTTPSource,
    MediaWikiSource,
    MemorySource,
    SQLSource,
)


def steps(number, by=1):
    return [(number + by, 1)]


@pytest.mark.parametrize(
    ("graph", "key"),
    [
        (
            MemorySource([(1, "a", 2.5)]),
            "memory d785f26fc282d801bf33a580c7caf29eff7818de4d5de7d190445db756d32b93",
        ),
        (FunctionSource(steps), f"function {__name__}.steps"),
        (
            SQLSource("postgresql://me:pw@localhost/gis", table="roads"),
            "sql postgresql://localhost/gis roads be2801ef4de541db505707ff7e5c410d",
        ),
        (
            HTTPSource("http://localhost:8000/{vertex}"),
            "http http://localhost:8000 3d76bd2965207bcd836dda166f970e46",
        ),
        (
            MediaWikiSource("http://localhost:8000/api.php", user_agent="t/1 (me@example.org)"),
            "mediawiki http://localhost:8000 namespaces 0 9e02f68b9876185d1be883a17223a4ed",
        ),
    ],
    ids=["memory", "function", "sql", "http", "mediawiki"],
)
def test_released_keys_stay_as_they_are(graph, key):
    assert graph.cache_key() == key


def test_functions_with_no_name_are_told_apart():
    def keys():
        functions = [
            lambda number: [(number + 1, 1)],
            lambda number: [(number - 1, 1)],
            lambda number: [(number + 2, 1)],
            partial(steps, by=2),
            partial(steps, by=3),
        ]
        return [FunctionSource(function).cache_key() for function in functions]

    assert len(set(keys())) == 5
    assert keys() == keys()


def test_the_code_that_is_part_of_the_command_lines_keys_is_frozen():
    """If this fails, undo the edit. A new digest here would have users' files refused."""
    code = inspect.getsource(frozen._pick) + inspect.getsource(frozen._pick_edges)
    assert sha256(code.encode()).hexdigest().startswith("a297f96351393218")
