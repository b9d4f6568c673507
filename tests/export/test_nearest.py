"""Snapping a point to a vertex."""

import warnings

import pytest
from shapely import LineString, Point

from kstar_stream.sources import Coordinates

TOWNS = {"Lisbon": (-9.14, 38.72), "Porto": (-8.61, 41.15), "Madrid": (-3.70, 40.42)}


def test_degrees_on_a_projected_graph_are_warned_of(campolide):
    with pytest.warns(UserWarning, match="off the map.* must be projected first") as caught:
        Coordinates.from_networkx(campolide).nearest((-9.16, 38.73))
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("point", "advice"),
    [((38.7, -9.1), r"did you mean \(-9.1, 38.7\)"), ((2.3, 48.9), r"runs from \(-9.14, 38.72\)")],
)
def test_a_far_point_is_warned_of(point, advice):
    with pytest.warns(UserWarning, match=advice):
        assert Coordinates(TOWNS, geographic=True).nearest(point) == "Madrid"


@pytest.mark.parametrize("point", [(-9.5, 38.5), (350.5, 38.5), Point(-9, 39), Point(-9, 39, 120)])
def test_a_point_on_or_near_the_map_is_snapped_in_silence(point):
    towns = Coordinates({name: Point(xy) for name, xy in TOWNS.items()}, geographic=True)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert towns.nearest(point) == "Lisbon"
    assert 30_000 < towns.distance(point, "Lisbon") < 45_000


@pytest.mark.parametrize("shape", [Point(), LineString([(0, 0), (1, 1)])])
def test_a_shape_that_is_no_point_is_refused(shape):
    with pytest.raises(ValueError, match="a point is two finite numbers"):
        Coordinates(TOWNS).nearest(shape)
