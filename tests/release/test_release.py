"""Programs written for a release keep working, and what it pickled still loads.

Additions are allowed. Cache files are tested with the cache.
"""

import json
import pickle
from pathlib import Path

import pytest

from kstar_stream import UnknownVertexError, shortest_paths_sync
from kstar_stream.sources import Coordinates, MemorySource
from tests.release import record


@pytest.fixture(params=["8302c58", "9fcb73c"])
def release(request):
    return Path(__file__).parent / request.param


def breaks(old, new):
    """The ways in which a use of `old` would fail, or mean something else, with `new`."""
    if new is None:
        yield "is gone"
        return
    for base in set(old.get("bases", ())) - set(new.get("bases", ())):
        yield f"is no longer a {base}"
    if "async" not in old:
        return
    if old["async"] != new.get("async"):
        yield "is called in another way"
        return
    if new["positional"][: len(old["positional"])] != old["positional"]:
        yield f"takes {new['positional']} by position, not {old['positional']}"
    for name in set(old["keywords"]) - set(new["keywords"]):
        yield f"no longer takes {name}="
    for name in set(new["required"]) - set(old["required"]):
        yield f"now requires {name}"
    for name, default in old["defaults"].items():
        if new["defaults"].get(name, default) != default:
            yield f"has {name}={new['defaults'][name]} by default, not {default}"


def test_names_and_signatures(release):
    released, current = json.loads((release / "names.json").read_text()), record.names()
    faults = [
        f"{name} {fault}"
        for name in released
        for fault in breaks(released[name], current.get(name))
    ]
    assert faults == []


def test_commands_and_flags(release):
    released, current = json.loads((release / "flags.json").read_text()), record.flags()
    allowed = {(takes, takes) for takes in released.values()} | {("a value", "values")}
    assert [flag for flag in released if (released[flag], current.get(flag)) not in allowed] == []


def test_pickles_load(release):
    loaded, fresh = pickle.loads((release / "values.pickle").read_bytes()), record.values()
    error = loaded.pop("failed pair").error
    assert isinstance(error, UnknownVertexError) and error.vertex == "z"
    assert loaded == {name: fresh[name] for name in loaded}
    assert pickle.loads(pickle.dumps(loaded)) == loaded
    for name in ("loopless paths", "walks", "fractions", "decimals"):
        for old, new in zip(loaded[name], fresh[name], strict=True):
            assert (old.edges, hash(old), type(old.cost)) == (new.edges, hash(new), type(new.cost))


@pytest.mark.parametrize("release", ["9fcb73c"], indirect=True)  # tests/memory has an older graph
def test_pickled_graphs_load(release):
    def contents(graph):
        paths = list(shortest_paths_sync(graph, "a", 3, simple=True))
        edges = sorted(map(repr, graph.edges()))
        return graph.vertices, edges, graph.directed, graph.min_weight, paths

    loaded, fresh = pickle.loads((release / "graphs.pickle").read_bytes()), record.graphs()
    assert [path.cost for path in contents(loaded["negative"])[-1]] == [1, 3.5, 9]
    for name, graph in loaded.items():
        again = pickle.loads(pickle.dumps(graph))
        assert contents(graph) == contents(again) == contents(fresh[name])


def test_the_file_readers_take_their_released_options(tmp_path):
    """These go through `**options`, so no signature shows them."""
    file = tmp_path / "table.txt"
    file.write_text("Roads\na;b;c;d\n! a comment\né;x;1,5;2\n", encoding="cp1252")
    layout = {"file_format": "csv", "encoding": "cp1252", "delimiter": ";", "decimal": ","}
    layout |= {"header": True, "skip_lines": 1, "comment": "!", "sheet": None}
    columns = {"source": "b", "target": "a", "weight": "c", "data": ["d"]}
    [edge] = MemorySource.from_file(file, directed=True, **columns, **layout).edges()
    assert (edge[:3], list(edge.data)) == (("x", "é", 1.5), ["d"])
    places = Coordinates.from_file(file, vertex="a", x="d", y="c", geographic=False, **layout)
    assert (dict(places), places.geographic) == ({"é": (2, 1.5)}, False)
