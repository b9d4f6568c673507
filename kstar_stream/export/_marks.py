"""The vertices that a picture marks, and the words that it uses for vertices and routes."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from string import ascii_uppercase
from typing import Any, TypeAlias

from kstar_stream._model.edges import Edge
from kstar_stream._model.messages import counted, printable
from kstar_stream._model.path import GraphPath
from kstar_stream._model.source import Cost, Vertex
from kstar_stream.export._common import COLOURS, Labels, namer

EdgeLabel: TypeAlias = Hashable | Callable[[Edge], object] | None

_LONGEST_NAME = 28


class Marks:
    """The starts, stops and targets of some paths, each once, and the name of any vertex."""

    def __init__(
        self,
        paths: Sequence[GraphPath],
        ends: Sequence[Vertex] | None,
        via: Iterable[Vertex] | None,
        labels: Labels | None,
    ) -> None:
        if isinstance(via, str | bytes) or not isinstance(via, Iterable | None):
            raise TypeError(f"via must be a collection of vertices; for one, use via=[{via!r}]")
        routes = [path.vertices for path in paths] or ([tuple(ends)] if ends else [])
        self.starts, self.targets = (list(dict.fromkeys(r[at] for r in routes)) for at in (0, -1))
        self.ends = list(dict.fromkeys([*self.starts, *self.targets]))
        self.stops = [
            stop for stop in dict.fromkeys(() if via is None else via) if stop not in self.ends
        ]
        self._name = namer(labels)

    def name(self, vertex: Vertex) -> str:
        name: Any = self._name(vertex)
        return f"({name[0]:.7g}, {name[1]:.7g})" if _is_point(name) else printable(name)

    def has_name(self, vertex: Vertex) -> bool:
        """A long number is an id, and so is a point. Those tell the reader of a map nothing."""
        name = self._name(vertex)
        text = str(name).lstrip("-")
        return not _is_point(name) and (len(text) <= 3 or not text.isdecimal())

    def role(self, vertex: Vertex) -> str:
        roles = {"start": self.starts, "target": self.targets, "stop": self.stops}
        return next((role for role, vertices in roles.items() if vertex in vertices), "vertex")

    def title(self) -> str:
        def side(vertices: Sequence[Vertex], noun: str) -> str:
            is_one = len(vertices) == 1
            return short(self.name(vertices[0])) if is_one else counted(len(vertices), noun)

        if not self.starts:
            return "No path"
        title = f"{side(self.starts, 'start')} to {side(self.targets, 'target')}"
        return f"{title} via {side(self.stops, 'stop')}" if self.stops else title


def _is_point(name: object) -> bool:
    return type(name) is tuple and len(name) == 2 and all(isinstance(x, float) for x in name)


def short(name: object) -> str:
    text = printable(name)
    return text if len(text) <= _LONGEST_NAME else f"{text[: _LONGEST_NAME - 1]}…"


def label_of(edge: Edge, key: EdgeLabel) -> str:
    """What the function `key` gives, or what the edge's data holds under it, or else ""."""
    data = edge.data if key is not None and isinstance(edge.data, Mapping) else {}
    value = key(edge) if callable(key) else data.get(key)
    return "" if value is None else short(value)


def route_tags(paths: Sequence[GraphPath]) -> list[str]:
    """Each route's rank. Routes from separate searches share ranks, so they get letters."""
    if len({path.rank for path in paths}) == len(paths):
        return [str(path.rank) for path in paths]
    return [f"{ascii_uppercase[at % 26]}{at // 26 or ''}" for at in range(len(paths))]


def legend_entries(paths: Sequence[GraphPath], marks: Marks) -> list[str]:
    """Such as "#2, cost 2140 (+0.4%)" or "B: Lyon to Rome, cost 990", for each path."""
    entries, costs = [], rounded_costs([path.cost for path in paths])
    for path, tag, cost in zip(paths, route_tags(paths), costs, strict=True):
        ends = path.vertices[0], path.vertices[-1]
        if tag.isdecimal():
            entry = f"#{tag}, cost {cost}{_surcharge(path, paths[0])}"
        elif len(marks.ends) > 2 and all(map(marks.has_name, ends)):
            entry = f"{tag}: {' to '.join(short(marks.name(end)) for end in ends)}, cost {cost}"
        else:
            entry = f"{tag}: cost {cost}"
        entries.append(entry if path.proven else f"{entry}, not proven")
    return entries


def _surcharge(path: GraphPath, best: GraphPath) -> str:
    if not (best.rank == 1 and 0 < best.cost < path.cost < 1e300):
        return ""
    extra = 100 * (float(path.cost) / max(float(best.cost), 1e-300) - 1)
    return f" (+{extra:.{1 if extra < 10 else 0}f}%)" if 0.05 <= extra < 1000 else ""


def rounded_costs(costs: Sequence[Cost]) -> list[str]:
    """Four digits of each cost, or as many more as it takes to tell the best ones apart."""

    def rounded(cost: Cost, digits: int) -> str:
        if not abs(cost) < 1e300 or cost == 0:
            return short(cost or 0)
        size = math.floor(math.log10(abs(float(cost)) or 1))
        if not -5 < size < 15:
            return f"{float(cost):.{digits}g}"
        text = f"{float(cost):.{max(0, digits - 1 - size)}f}"
        return text.rstrip("0").rstrip(".") if "." in text else text

    def kinds(digits: int) -> int:
        return len({rounded(cost, digits) for cost in costs[: len(COLOURS)]})

    digits = next(digits for digits in range(4, 9) if kinds(digits) >= kinds(8))
    return [rounded(cost, digits) for cost in costs]
