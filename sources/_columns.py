"""Edges as flat columns, which is how every loader hands them to `MemorySource`."""

import struct
from array import array
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from itertools import count, repeat
from typing import Any

from kstar_stream._core.native.builds import compiled
from kstar_stream._model.errors import InvalidEdgeError
from kstar_stream._model.source import Vertex


@dataclass(eq=False, repr=False)
class EdgeColumns:
    """Edge `row` runs from vertex number `tails[row]` to `heads[row]`."""

    numbers: dict[Vertex, int]
    """Each vertex's number, counted from 0 in the dict's own order."""
    tails: Sequence[int]
    heads: Sequence[int]
    weights: Sequence[Any] | None = None
    """None if every edge costs 1."""
    data: Sequence[Any] | None = None

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        """Each edge as `(u, v, weight)`, followed by its data if the edges have any."""
        vertex = list(self.numbers).__getitem__
        ends = map(vertex, self.tails), map(vertex, self.heads)
        weights = repeat(1, len(self.tails)) if self.weights is None else self.weights
        return zip(*ends, weights, *([] if self.data is None else [self.data]), strict=True)


class Records(Sequence[Any]):
    """Named columns that read as a dict for each row. A dict is made only when it is asked for."""

    def __init__(self, columns: Mapping[Hashable, Sequence[Any]], length: int) -> None:
        self.columns, self._length = columns, length

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, row: Any) -> Any:
        return {name: column[row] for name, column in self.columns.items()}

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(self._length))


class Numbering:
    """Numbers names from 0, in order of first mention. _numbering.pyx is the compiled form."""

    def __init__(self) -> None:
        self._numbers: dict[Any, int] = defaultdict(count().__next__)

    @property
    def names(self) -> list[Any]:
        return list(self._numbers)

    def number(self, names: list[Any]) -> bytes:
        """The number of each name, packed as 32-bit integers."""
        return struct.pack(f"{len(names)}i", *map(self._numbers.__getitem__, names))


def new_numbering() -> Numbering:
    """The compiled form where there is one."""
    form = Numbering
    if compiled:
        with suppress(ImportError):
            form = import_module("kstar_stream.sources._numbering").Numbering
    return form()


def numbered(vertices: Iterable[Vertex]) -> dict[Vertex, int]:
    """The number of each of these distinct vertices."""
    return dict(zip(vertices, count()))


def number_ends(
    ends: list[Vertex], vertices: Iterable[Vertex] = ()
) -> tuple[dict[Vertex, int], Sequence[int], Sequence[int]]:
    """Numbers, tails and heads, from each edge's two `ends` in turn. `vertices` come first."""
    numbering = new_numbering()
    numbering.number(list(vertices))
    try:
        numbers = array("i", numbering.number(ends))
    except TypeError:
        for pair in zip(ends[::2], ends[1::2], strict=True):
            _unpacked(pair)  # raises at the edge with an unhashable end
        raise
    return numbered(numbering.names), numbers[::2], numbers[1::2]


def columns_of(edges: Iterable[Sequence[Any]], vertices: Iterable[Vertex]) -> EdgeColumns:
    """Columns from `(u, v)`, `(u, v, weight)` or `(u, v, weight, data)` for each edge."""
    ends, weights, data = [], [], []
    for edge in edges:
        size = len(edge) if type(edge) is tuple else 0
        if size == 3:
            (source, target, weight), datum = edge, None
        elif size == 2:
            (source, target), weight, datum = edge, 1, None
        else:
            source, target, weight, datum = edge if size == 4 else _unpacked(edge)
        ends.append(source)
        ends.append(target)
        weights.append(weight)
        data.append(datum)
    has_data = any(datum is not None for datum in data)
    return EdgeColumns(*number_ends(ends, vertices), weights, data if has_data else None)


def flat_numbers(values: Any) -> Sequence[Any]:
    """A NumPy array as a column of 64-bit numbers, or as a list if they would not fit in those."""
    if values.dtype.kind == "f":
        return array("d", values.astype("d", copy=False).tobytes())
    if values.dtype.kind in "bi" or (values.dtype.kind == "u" and values.max(initial=0) < 2**63):
        return array("q", values.astype("q", copy=False).tobytes())
    return list(values.tolist())


def flat_ends(numbers: Any) -> Sequence[int]:
    """A NumPy array of vertex numbers as a column."""
    return array("i", numbers.astype("i", copy=False).tobytes())


def _unpacked(edge: Any) -> Sequence[Any]:
    defaults: dict[int, tuple[Any, ...]] = {2: (1, None), 3: (None,), 4: ()}
    try:
        if isinstance(edge, str | bytes | dict):
            raise TypeError
        fields = [*edge, *defaults[len(edge)]]
        hash((fields[0], fields[1]))
    except (TypeError, KeyError):
        raise InvalidEdgeError(
            f"{edge!r} is not an edge; expected (u, v), (u, v, weight) or "
            "(u, v, weight, data), with hashable u and v"
        ) from None
    return fields
