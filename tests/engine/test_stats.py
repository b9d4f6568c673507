"""`SearchStats.to_dict`."""

import json
from fractions import Fraction

from kstar_stream import SearchStats, shortest_paths_sync
from tests.support.fakes import ForwardRemote


def test_to_dict_is_a_plain_copy_of_every_attribute():
    edges = [("s", "a", Fraction(1, 2)), ("a", "t", Fraction(1, 4)), ("a", "b", 5), ("b", "t", 1)]
    paths = shortest_paths_sync(ForwardRemote(edges), "s", "t", concurrency=1)
    before = paths.stats.to_dict()
    next(paths)
    midway = paths.stats.to_dict()
    assert midway == {name: getattr(paths.stats, name) for name in midway}
    assert json.loads(json.dumps(midway)) == midway and midway["fetched"] == 2
    assert len(list(paths)) == 1 and paths.stats.to_dict()["horizon"] is None
    assert midway["edges"] == 3
    names = {name for name, member in vars(SearchStats).items() if isinstance(member, property)}
    assert before == dict.fromkeys(names - {"unmet_types"}, 0)
