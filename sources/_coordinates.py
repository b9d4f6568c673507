"""Where vertices are, and the heuristic that follows from it.

Put every vertex at any point, and let `scale` be the least weight per unit of distance over all
edges. By the triangle inequality, no path then costs less than `scale` times the distance between
its ends. That holds wherever the points are, so they may be invented for vertices that have none,
and moved where rounding has made an edge look too quick. The scale is measured last.
"""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from heapq import heappop, heappush
from itertools import repeat
from typing import Any, Self, TypeAlias
from weakref import WeakKeyDictionary

from kstar_stream._errors import UnknownVertexError
from kstar_stream._source import GraphSource, Vertex, can_peek
from kstar_stream.sources._files import read_nodes
from kstar_stream.sources._files.nodes import FARTHEST, is_on_earth
from kstar_stream.sources._files.request import Path
from kstar_stream.sources._files.vertices import twin
from kstar_stream.sources._memory import MemorySource

# (x, y) on a plane, or a unit vector from the centre of the Earth.
Position: TypeAlias = tuple[float, ...]
# Two vertices by number, and the weight between them.
Link: TypeAlias = tuple[int, int, float]

_EARTH_RADIUS = 6_371_008.8  # metres
_MARGIN = 1 - 1e-7  # for float rounding, which is worst between antipodes
# Each attempt aims at the scale that all but this share of the edges already allow.
_SHARES_TO_MEND = (0.04, 0.1, 0.2)
_VISITS_PER_EDGE = 4


class Coordinates(Mapping[Vertex, tuple[float, float]]):
    """A mapping of vertex to `(x, y)`: longitude and latitude in degrees if `geographic`.

    >>> graph = MemorySource([("a", "b", 10)])
    >>> estimate = Coordinates({"a": (0, 0), "b": (3, 4)}).heuristic(graph, "b")
    >>> round(estimate("a"), 3)
    10.0
    """

    summary: str | None = None
    """One line on what `from_file` read."""

    def __init__(
        self, points: Mapping[Vertex, Sequence[float]], *, geographic: bool = False
    ) -> None:
        self._geographic = geographic
        self._points = {vertex: self._checked(vertex, point) for vertex, point in points.items()}
        self._from_text = False
        self._fits: WeakKeyDictionary[GraphSource, _Fit] = WeakKeyDictionary()

    @classmethod
    def from_file(cls, path: Path, **options: Any) -> Self:
        """Read a node file, or the nodes of a graph file. docs/formats.md lists `options`."""
        file = read_nodes(path, **options)
        coordinates = cls(file.points, geographic=file.geographic)
        coordinates.summary = file.summary
        coordinates._from_text = True
        return coordinates

    @property
    def geographic(self) -> bool:
        """Whether distances are great circles, in metres, and not straight lines."""
        return self._geographic

    def heuristic(
        self,
        graph: GraphSource,
        target: Vertex = ...,
        *,
        targets: Collection[Vertex] | None = None,
        scale: float | None = None,
    ) -> Callable[[Vertex], float]:
        """A heuristic for `shortest_paths`: `scale` times the distance to the nearest target.

        On a `MemorySource` the scale is measured, once for each graph, and the result never
        overestimates the graph's own weights. On any other source, or for a search that lowers
        weights, give `scale`: the least that one unit of distance can cost.
        """
        if (target is ...) == (targets is None) or isinstance(targets, str):
            raise TypeError("give one target, or a collection as targets=")
        if scale is not None:
            if not 0 <= scale < math.inf:
                raise ValueError(f"scale is a finite number from 0 up, not {scale!r}")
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
        point = self._points.get(vertex) or (self._from_text and self._points.get(twin(vertex)))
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
        derived = ("_fits", "_positions")
        return {name: value for name, value in vars(self).items() if name not in derived}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _fits=WeakKeyDictionary())

    def _checked(self, vertex: Vertex, point: Sequence[float]) -> tuple[float, float]:
        try:
            x, y = map(float, () if isinstance(point, str) else point)
        except (TypeError, ValueError, OverflowError):
            x = y = math.nan
        if not (abs(x) <= FARTHEST and abs(y) <= FARTHEST):
            raise ValueError(f"{vertex!r} is at {point!r}; a point is two finite numbers")
        if self.geographic and not is_on_earth((x, y)):
            raise ValueError(f"{vertex!r} is at {point!r}, which is no (longitude, latitude)")
        return x, y

    @cached_property
    def _positions(self) -> Mapping[Vertex, Position]:
        positions: dict[Vertex, Position] = dict(self._points)
        if self.geographic:
            positions = {vertex: _unit_vector(*point) for vertex, point in positions.items()}
        if self._from_text:
            return {twin(vertex): position for vertex, position in positions.items()} | positions
        return positions

    def _fit(self, graph: GraphSource) -> "_Fit":
        if not (isinstance(graph, MemorySource) and can_peek(graph)):
            raise ValueError(
                f"the edges of a {type(graph).__name__} are not all known, so give scale=: the "
                f"least that one {'metre' if self.geographic else 'unit of distance'} can cost"
            )
        if graph not in self._fits:
            self._fits[graph] = _Fit(graph, self._positions, self.geographic)
        return self._fits[graph]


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
        return self.scale * (_arc(line) if self.geographic else line)


class _Fit:
    """A position for every vertex of a graph, and the greatest scale that is safe with them."""

    def __init__(self, graph: MemorySource, known: Mapping[Vertex, Position], geographic: bool):
        self._geographic = geographic
        vertices = graph.vertices
        number = {vertex: at for at, vertex in enumerate(vertices)}
        links = [
            (number[u], number[v], float(min(weight, FARTHEST)))
            for u, v, weight, _ in graph.edges()
        ]
        # The ends of a free edge must share a position, or the scale would be zero.
        leader = _leaders(len(vertices), [link for link in links if link[2] == 0])
        links = [(leader[u], leader[v], weight) for u, v, weight in links if leader[u] != leader[v]]
        placed = {leader[at]: known[v] for at, v in enumerate(vertices) if v in known}
        if vertices and not placed:
            raise ValueError(
                f"no vertex of the graph has coordinates: it has {vertices[0]!r}, and the "
                f"coordinates are for the likes of {next(iter(known), None)!r}"
            )
        positions = _spread(placed, links, len(vertices))
        rates = self._rates(positions, links)
        scale = min(rates, default=0.0)
        rates.sort()
        for share in _SHARES_TO_MEND if rates else ():
            wanted = rates[int(share * len(rates))]
            if wanted > 1.05 * scale:
                moved = self._drawn_together(positions, links, wanted)
                reached = min(self._rates(moved, links), default=0.0)
                if reached > scale:
                    positions, scale = moved, reached
                if reached < 0.9 * wanted:
                    break
        self.scale = min(scale * _MARGIN, FARTHEST)
        self.positions = {vertex: positions[leader[at]] for vertex, at in number.items()}

    def _distance(self, here: Position, there: Position) -> float:
        line = math.dist(here, there)
        return _arc(line) if self._geographic else line

    def _rates(self, positions: list[Position], links: list[Link]) -> list[float]:
        distance = self._distance if self._geographic else math.dist
        lengths = ((weight, distance(positions[u], positions[v])) for u, v, weight in links)
        return [weight / length for weight, length in lengths if length]

    def _drawn_together(
        self, positions: list[Position], links: list[Link], scale: float
    ) -> list[Position]:
        """Shorten each edge that is too long for `scale`, as far as bounded work allows."""
        positions = positions.copy()
        touching = defaultdict(list)
        for link in links:
            touching[link[0]].append(link)
            touching[link[1]].append(link)
        queue, queued = deque(links), set(links)
        work = _VISITS_PER_EDGE * len(links) + 1000
        while queue and work > 0:
            work -= 1
            u, v, weight = link = queue.popleft()
            queued.discard(link)
            here, there = positions[u], positions[v]
            length, allowed = self._distance(here, there), weight / scale
            if length <= allowed * 1.01:
                continue
            share = (1 - 0.9 * allowed / length) / 2  # a little too far, to settle sooner
            positions[u] = self._between(here, there, share)
            positions[v] = self._between(there, here, share)
            work -= (len(touching[u]) + len(touching[v])) // 8  # a hub is dear to move
            for other in (*touching[u], *touching[v]):
                if other not in queued:
                    queued.add(other)
                    queue.append(other)
        return positions

    def _between(self, here: Position, there: Position, share: float) -> Position:
        point = tuple(a + (b - a) * share for a, b in zip(here, there, strict=True))
        if not self._geographic:
            return point
        norm = math.hypot(*point)
        return tuple(part / norm for part in point) if norm else here


def _leaders(count: int, links: list[Link]) -> list[int]:
    """For each vertex, one that stands for all those that `links` join it to."""
    leader = list(range(count))

    def find(vertex: int) -> int:
        while leader[vertex] != vertex:
            leader[vertex] = leader[leader[vertex]]
            vertex = leader[vertex]
        return vertex

    for u, v, _ in links:
        leader[find(u)] = find(v)
    return list(map(find, range(count)))


def _spread(placed: dict[int, Position], links: list[Link], count: int) -> list[Position]:
    """Every vertex's position. One that `placed` lacks is added at its nearest neighbour's."""
    neighbors = defaultdict(list)
    for u, v, weight in links:
        if u not in placed or v not in placed:
            neighbors[u].append((weight, v))
            neighbors[v].append((weight, u))
    queue = [(0.0, vertex, placed.pop(vertex)) for vertex in sorted(neighbors) if vertex in placed]
    while queue:
        cost, vertex, position = heappop(queue)
        if vertex not in placed:
            placed[vertex] = position
            for weight, other in neighbors[vertex]:
                heappush(queue, (cost + weight, other, position))
    anywhere = next(iter(placed.values()), ())  # for a part of the graph with no point at all
    return [placed.get(vertex, anywhere) for vertex in range(count)]


def _unit_vector(longitude: float, latitude: float) -> Position:
    east, north = math.radians(longitude), math.radians(latitude)
    return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)


def _arc(chord: float) -> float:
    return 2 * _EARTH_RADIUS * math.asin(chord / 2 if chord < 2 else 1)
