"""Paths as a data frame, GeoJSON, a picture or an interactive map.

Each function takes one path, a list of paths, or a stream from `shortest_paths_sync`, which it
reads to the end. The libraries that they need are imported on first use.
"""

from kstar_stream.export._common import ExportWarning
from kstar_stream.export._dataframe import to_dataframe
from kstar_stream.export._geojson import to_geojson
from kstar_stream.export._map import RouteMap, to_map
from kstar_stream.export._plot import plot

__all__ = ["ExportWarning", "RouteMap", "plot", "to_dataframe", "to_geojson", "to_map"]
