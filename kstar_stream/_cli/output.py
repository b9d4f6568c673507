"""The output formats. Each writes a path as soon as it is given one."""

import csv
import io
import sys
import warnings
from collections.abc import Hashable
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from kstar_stream import GraphPath
from kstar_stream._cli.labels import Labels
from kstar_stream._cli.table import Labeller, Table
from kstar_stream._cli.terminal import emit
from kstar_stream._cli.text import as_cell, as_json

if TYPE_CHECKING:
    from kstar_stream.sources import Coordinates


class Pair(NamedTuple):
    """A row of the pairs file. With no file, the pairs are numbered as lines would be."""

    line: int
    start: Hashable
    target: Hashable


class Writer:
    """Leaving the block completes the document, so a run that is cut short leaves a valid one."""

    encoding: str | None = "utf-8"

    def __enter__(self) -> Self:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding=self.encoding, errors="backslashreplace")
        self._begin()
        return self

    def __exit__(self, *exc_info: object) -> None:
        self._end()

    def write(self, path: GraphPath, pair: Pair | None = None) -> None:
        raise NotImplementedError

    def hints(self) -> list[str]:
        """What to tell the user about the output, once it is complete."""
        return []

    def _begin(self) -> None:
        pass

    def _end(self) -> None:
        pass


class TableWriter(Writer):
    encoding = None  # the locale's, since people read it

    def __init__(
        self, names: Labels, label: Labeller | None, budgets: list[str], full: bool
    ) -> None:
        self._names, self._table = names, Table(names, label, budgets, full)

    def write(self, path: GraphPath, pair: Pair | None = None) -> None:
        self._names.learn(path)
        emit(self._table.row(path, pair.line if pair else None))

    def hints(self) -> list[str]:
        return ["Long routes are shortened; --full shows every vertex."] * self._table.has_shortened


class JSONLinesWriter(Writer):
    def __init__(self, hidden: set[str]) -> None:
        """`hidden` is edge data that was read for the program's own use, and not asked for."""
        self._hidden = hidden

    def write(self, path: GraphPath, pair: Pair | None = None) -> None:
        record = path.to_dict(exact=True)
        for edge in record["edges"] if self._hidden else ():
            if isinstance(data := edge["data"], dict):
                edge["data"] = {key: data[key] for key in data if key not in self._hidden} or None
        emit(as_json(_with_pair(pair, record)) + "\n")


class CSVWriter(Writer):
    def __init__(self, for_pairs: bool, may_be_unproven: bool) -> None:
        self._header = [*(Pair._fields if for_pairs else ()), "rank", "cost", "edges", "vertices"]
        self._header += ["proven"] * may_be_unproven
        self._rows = csv.writer(SimpleNamespace(write=emit), lineterminator="\n")

    def write(self, path: GraphPath, pair: Pair | None = None) -> None:
        # A JSON array is no formula, and gives back every name exactly. Semicolons are escaped
        # because some spreadsheets start a new cell at each.
        record = _cost_and_vertices(path)
        vertices = as_json(record["vertices"]).replace(";", "\\u003b")
        figures = [path.rank, as_json(record["cost"]), len(path.vertices) - 1]
        proven = [as_json(path.proven)] * ("proven" in self._header)
        self._rows.writerow([*map(as_cell, pair or ()), *figures, vertices, *proven])

    def _begin(self) -> None:
        self._rows.writerow(self._header)


class GeoJSONWriter(Writer):
    def __init__(self, coordinates: "Coordinates") -> None:
        self._coordinates = coordinates
        self._separator = ""
        self._has_warned = False

    def write(self, path: GraphPath, pair: Pair | None = None) -> None:
        from kstar_stream import export

        with warnings.catch_warnings(record=True) as caught:
            (feature,) = export.to_geojson([path], self._coordinates)["features"]
        if caught and not self._has_warned:  # every route would have the same complaint
            self._has_warned = True
            warnings.warn(caught[0].message, stacklevel=1)
        feature["properties"] = _with_pair(pair, feature["properties"] | _cost_and_vertices(path))
        separator, self._separator = self._separator, ","
        emit(f"{separator}{as_json(feature)}\n")

    def _begin(self) -> None:
        emit('{"type": "FeatureCollection", "features": [\n')

    def _end(self) -> None:
        emit("]}\n")


def _cost_and_vertices(path: GraphPath) -> dict[str, Any]:
    """Those fields of `to_dict(exact=True)`. It converts every edge too, which is slow."""
    if type(path.cost) in (int, float) and set(map(type, path.vertices)) <= {int, str}:
        return {"cost": path.cost, "vertices": path.vertices}
    record = path.to_dict(exact=True)
    return {"cost": record["cost"], "vertices": record["vertices"]}


def _with_pair(pair: Pair | None, record: dict[str, Any]) -> dict[str, Any]:
    if pair is None:
        return record
    vertices = record["vertices"]
    return {"line": pair.line, "start": vertices[0], "target": vertices[-1]} | record
