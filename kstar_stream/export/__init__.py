"""Paths as a data frame, GeoJSON, a picture or an interactive map.

Each function takes one path, a list of paths, a stream from `shortest_paths_sync`, or the results
of `shortest_paths_many`. It reads a stream to the end. `labels` is a mapping or a function that
names vertices. The libraries that they need are imported on first use.
"""

from kstar_stream.export._common import ExportWarning
from kstar_stream.export._dataframe import to_dataframe, to_geodataframe
from kstar_stream.export._geojson import to_geojson
from kstar_stream.export._map import RouteMap, to_map
from kstar_stream.export._plot import plot

__all__ = [
    "ExportWarning",
    "RouteMap",
    "plot",
    "to_dataframe",
    "to_geodataframe",
    "to_geojson",
    "to_map",
]
