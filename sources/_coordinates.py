"""Where vertices are: the vertex nearest to a point, and a heuristic from distances."""

import math
import re
import warnings
from collections.abc import Callable, Collection, Container, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from typing import Any, Self, TypeAlias
from weakref import WeakKeyDictionary

from kstar_stream._model.errors import UnknownVertexError
from kstar_stream._model.messages import listed, message, option, shown
from kstar_stream._model.source import GraphSource, Vertex, shortcuts_of
from kstar_stream.sources import _saved
from kstar_stream.sources._files import read_nodes
from kstar_stream.sources._files.request import Path
from kstar_stream.sources._fit import Fit, Position
from kstar_stream.sources._memory import MemorySource
from kstar_stream.sources._sphere import FARTHEST, arc, is_on_earth, unit_vector
from kstar_stream.sources._tabular import LONGITUDE, key, respelled, usual_columns

Point: TypeAlias = Any  # (x, y), or a shapely Point
_WGS84 = re.compile(r".*(epsg:+4326|crs84)", re.IGNORECASE)


class Coordinates(Mapping[Vertex, tuple[float, float]]):
    """A mapping of vertex to `(x, y)`: longitude and latitude in degrees if `geographic`.

    A point may also be a shapely `Point`. `crs` is the points' coordinate reference system, in any
    form that GeoPandas takes. EPSG:4326 makes them geographic.

    >>> graph = MemorySource([("a", "b", 10)])
    >>> estimate = Coordinates({"a": (0, 0), "b": (3, 4)}).heuristic(graph, "b")
    >>> round(estimate("a"), 3)
    10.0
    """

    summary: str | None = None
    """One line on what `from_file` read."""

    _crs: Any = None

    def __init__(
        self, points: Mapping[Vertex, Point], *, geographic: bool = False, crs: Any = None
    ) -> None:
        self._geographic = geographic or _WGS84.fullmatch(str(crs)) is not None
        self._crs = crs
        self._points = {vertex: self._checked(point, vertex) for vertex, point in points.items()}
        self._from_text = False
        self._fits: WeakKeyDictionary[GraphSource, Fit] = WeakKeyDictionary()

    @classmethod
    def from_file(cls, path: Path, **options: Any) -> Self:
        """Read a node file, or the nodes of a graph file. docs/formats.md lists `options`."""
        file = _saved.read_points(path) if _saved.is_saved(path) else read_nodes(path, **options)
        coordinates = cls(file.points, geographic=file.geographic)
        coordinates._crs, coordinates.summary, coordinates._from_text = file.crs, file.summary, True
        return coordinates

    @classmethod
    def from_networkx(
        cls, graph: Any, *, x: Hashable = None, y: Hashable = None, geographic: bool | None = None
    ) -> Self:
        """The points of a NetworkX or OSMnx graph. A node that has none is left out.

        `x` and `y` are node attributes: by default `x` and `y`, `lon` and `lat` or their like, or
        else a pair under `pos`. The points are `geographic` if the attributes are named so, or if
        the graph's `crs` is EPSG:4326. Points under `x` and `y` have the graph's `crs`.
        """
        if (x is None) != (y is None):
            raise TypeError("give both x= and y=, or neither")
        nodes = graph.nodes(data=True)
        names = list(dict.fromkeys(name for _, attributes in nodes for name in attributes))
        if x is None:
            x, y = (_usual_attribute(role, names) for role in "xy")
        if x in names and y in names:
            points = {
                vertex: (attributes[x], attributes[y])
                for vertex, attributes in nodes
                if attributes.get(x) is not None and attributes.get(y) is not None
            }
        elif x is y is None and "pos" in names:
            points = {vertex: pos for vertex, pos in graph.nodes(data="pos") if pos is not None}
        else:
            raise ValueError(
                "give x= and y= as the node attributes that hold each point; the nodes have "
                + listed(map(shown, names))
            )
        crs = graph.graph.get("crs")
        if geographic is None:
            is_degrees = "epsg:4326" in str(crs).lower()
            geographic = is_degrees or LONGITUDE.fullmatch(key(str(x))) is not None
        coordinates = cls(points, geographic=geographic)
        # A projected OSMnx graph keeps its degrees too, under other names.
        coordinates._crs = crs if x in ("x", None) else None
        return coordinates

    @property
    def geographic(self) -> bool:
        """Whether distances are great circles, in metres, and not straight lines."""
        return self._geographic

    @property
    def crs(self) -> Any:
        """The coordinate reference system, or None if that is not known."""
        if not self._crs:
            return "EPSG:4326" if self.geographic else None
        # Graphs from OSMnx before 1.0 have a dict of PROJ settings, or that dict as text.
        settings = dict(re.findall(r"'(\w+)': '?([^',}]+)", str(self._crs)))
        proj = " ".join(f"+{name}={value}" for name, value in settings.items())
        return settings.get("init") or proj or self._crs

    def nearest(self, point: Point, *, among: Container[Vertex] | None = None) -> Vertex:
        """The vertex nearest to `point`, which is `(x, y)`: longitude first, if `geographic`.

        `among`, such as a `MemorySource` or a set, holds the vertices to choose from. A point far
        off the map is warned of, since it is most likely in other units or the wrong way round.

        >>> Coordinates({"a": (0, 0), "b": (3, 4)}).nearest((2, 2))
        'b'
        """
        point = self._checked(point)
        here = self._position(point)
        candidates = self._points if among is None else [v for v in self._positions if v in among]
        if not candidates:
            raise ValueError("none of the vertices to choose from has a point")
        if advice := self._advice_if_far(*point):
            warnings.warn(f"the point {point} is off the map; {advice}", stacklevel=2)
        positions = self._positions
        return min(candidates, key=lambda vertex: math.dist(here, positions[vertex]))

    def distance(self, point: Point, vertex: Vertex) -> float:
        """How far `point` is from `vertex`: in metres, if `geographic`."""
        here = self._position(self._checked(point))
        line = math.dist(here, self._position(self[vertex]))
        return arc(line) if self.geographic else line

    def heuristic(
        self,
        graph: GraphSource,
        target: Vertex = ...,
        *,
        targets: Collection[Vertex] | None = None,
        scale: float | None = None,
    ) -> Callable[[Vertex], float]:
        """A heuristic for `shortest_paths`: `scale` times the distance to the nearest target.

        It saves fetches on a lazy graph. In memory, a search is quicker without it.

        On a `MemorySource` the scale is measured, once for each graph, and the result never
        overestimates the graph's own weights. On any other source, or for a search that lowers
        weights, give `scale`: the least that one unit of distance can cost.
        """
        if (target is ...) == (targets is None) or isinstance(targets, str):
            raise TypeError("give one target, or a collection as targets=")
        if scale is not None:
            if not 0 <= scale < math.inf:
                name = option("scale", text="scale")
                raise ValueError(name + f" is a finite number from 0 up, not {scale!r}")
            positions: Mapping[Vertex, Position] = self._positions
            lacking = "there are no coordinates for the target"
        else:
            fit = self._fit(graph)
            positions, scale, lacking = fit.positions, fit.scale, "the graph has no vertex"
        goals = []
        for vertex in [target] if targets is None else targets:
            if vertex not in positions:
                raise UnknownVertexError(f"{lacking} {vertex!r}", vertex=vertex)
            goals.append(positions[vertex])
        return _Heuristic(positions, tuple(dict.fromkeys(goals)), float(scale), self.geographic)

    def __getitem__(self, vertex: Vertex) -> tuple[float, float]:
        # A file cannot say whether its 7 is the graph's 7 or the graph's "7".
        point = self._points.get(vertex) or (
            self._from_text and self._points.get(respelled(vertex))
        )
        if not point:
            raise KeyError(vertex)
        return point

    def __iter__(self) -> Iterator[Vertex]:
        return iter(self._points)

    def __len__(self) -> int:
        return len(self._points)

    def __repr__(self) -> str:
        return f"<Coordinates of {len(self):,} vertices, geographic={self.geographic}>"

    def __getstate__(self) -> dict[str, Any]:
        derived = ("_bounds", "_fits", "_positions")
        return {name: value for name, value in vars(self).items() if name not in derived}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _fits=WeakKeyDictionary())

    def _checked(self, point: Any, vertex: Vertex = ...) -> tuple[float, float]:
        try:
            pair = point.coords[0][:2] if getattr(point, "geom_type", "") == "Point" else point
            x, y = map(float, () if isinstance(pair, str) else pair)
        except (TypeError, ValueError, OverflowError, IndexError):
            x = y = math.nan
        if not (abs(x) <= FARTHEST and abs(y) <= FARTHEST):
            problem = "; a point is two finite numbers"
        elif self.geographic and not is_on_earth((x, y)):
            problem = ", which is no (longitude, latitude)"
        else:
            return x, y
        subject = "the point is" if vertex is ... else f"{vertex!r} is at"
        raise ValueError(f"{subject} {point!r}{problem}")

    def _advice_if_far(self, x: float, y: float) -> str:
        left, bottom, right, top = self._bounds
        margin = max(right - left, top - bottom) / 4

        def is_near(x: float, y: float) -> bool:
            xs = (x, x - 360, x + 360) if self.geographic else (x,)
            is_across = any(left - margin <= each <= right + margin for each in xs)
            return is_across and bottom - margin <= y <= top + margin

        if not margin or is_near(x, y):
            return ""
        if is_near(y, x):
            return f"x, or longitude, comes first, so did you mean {(y, x)}?"
        extent = f"the map runs from ({left:.7g}, {bottom:.7g}) to ({right:.7g}, {top:.7g})"
        if is_on_earth((x, y)) and not is_on_earth((right, top)):
            return f"{extent}, so longitude and latitude must be projected first"
        return extent

    @cached_property
    def _bounds(self) -> tuple[float, float, float, float]:
        xs, ys = zip(*self._points.values(), strict=True)
        return min(xs), min(ys), max(xs), max(ys)

    def _position(self, point: tuple[float, float]) -> Position:
        return unit_vector(*point) if self.geographic else point

    @cached_property
    def _positions(self) -> Mapping[Vertex, Position]:
        positions = {vertex: self._position(point) for vertex, point in self._points.items()}
        if not self._from_text:
            return positions
        return {respelled(vertex): at for vertex, at in positions.items()} | positions

    def _fit(self, graph: GraphSource) -> Fit:
        if not (isinstance(graph, MemorySource) and shortcuts_of(graph).whole_graph):
            unit = "metre" if self.geographic else "unit of distance"
            text = (
                "the edges of a {kind} are not all known, so give {scale=}: the least that "
                "one {unit} can cost"
            )
            raise ValueError(message(text, kind=type(graph).__name__, unit=unit))
        if graph not in self._fits:
            self._fits[graph] = Fit(graph, self._positions, self.geographic)
        return self._fits[graph]


def _usual_attribute(role: str, names: Sequence[Hashable]) -> Hashable:
    found = usual_columns(role, list(map(str, names)))
    return names[found[0]] if found else None


@dataclass(frozen=True, slots=True)
class _Heuristic:
    positions: Mapping[Vertex, Position] = field(repr=False)
    goals: tuple[Position, ...] = field(repr=False)
    scale: float
    geographic: bool

    def __call__(self, vertex: Vertex) -> float:
        position, goals = self.positions.get(vertex), self.goals
        if position is None or not goals:
            return 0.0
        if len(goals) == 1:
            line = math.dist(position, goals[0])
        else:
            line = min(map(math.dist, repeat(position), goals))
        return self.scale * (arc(line) if self.geographic else line)
