"""What the core keeps its state in. containers.h holds the compiled form of each.

A *column* is a list that grows at its end. A *table* has a value for every number from 0 up, so it
need not know how large a lazy graph will grow. *Groups* are a table of lists.
"""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable
from heapq import heappop, heappush
from itertools import repeat
from typing import Any, TypeAlias, TypeVar

from kstar_stream._model.costs import add_bounds

__all__ = ["add_bounds", "heappop", "heappush"]

IS_COMPILED = False

Cost: TypeAlias = Any
INFINITY: Cost = math.inf

Ints: TypeAlias = list[int]
Costs: TypeAlias = list[Cost]
IntTable: TypeAlias = list[int] | dict[int, int]
CostTable: TypeAlias = list[Cost] | dict[int, Cost]
FlagTable: TypeAlias = list[bool] | dict[int, bool]
Groups: TypeAlias = list[list[int]] | dict[int, list[int]]
IntMap: TypeAlias = dict[int, int]
Queue: TypeAlias = list[tuple[Cost, int]]
TieQueue: TypeAlias = list[tuple[Cost, Cost, int]]  # the second field breaks ties

_Function = TypeVar("_Function", bound=Callable[..., Any])

# A list is quicker to read than a dict, but a short search should not pay to fill a long one.
_LONGEST_LIST = 150_000


def _table(size: int, default: Any) -> Any:
    """`size` is 0 if it is not known, or if few of the places will be used."""
    return [default] * size if 0 < size <= _LONGEST_LIST else defaultdict(repeat(default).__next__)


int_table: Callable[[int, int], IntTable] = _table
cost_table: Callable[[int, Cost], CostTable] = _table
flag_table: Callable[[int, bool], FlagTable] = _table
int_column: Callable[[], Ints] = list
cost_column: Callable[[], Costs] = list
int_map: Callable[[], IntMap] = dict
new_queue: Callable[[], Queue] = list
new_tie_queue: Callable[[], TieQueue] = list


def new_groups() -> Groups:
    return defaultdict(list)


def grouped(keys: Ints, size: int) -> Groups:
    """For each number under `size`, the places in `keys` that hold it. These must not change."""
    groups: list[list[int]] = [[] for _ in range(size)]
    for place, key in enumerate(keys):
        groups[key].append(place)
    return list(map(tuple, groups))  # type: ignore[arg-type]  # the collector skips plain tuples


def overlay(groups: Groups) -> Groups:
    """A cheap copy for `set_group` to change. The original must not change afterwards."""
    return groups.copy()


def set_group(groups: Groups, key: int, items: Ints) -> None:
    """Replace one group of an overlay with a copy of `items`."""
    groups[key] = list(items)


def ints_from(values: Iterable[int]) -> Ints:
    return list(values)


def costs_from(values: Iterable[Cost]) -> Costs:
    return list(values)


def packed_ints(column: Ints) -> bytes:
    return array("i", column).tobytes()


def packed_costs(column: Costs) -> bytes:
    return array("d", column).tobytes()


def prefetch(groups: Groups, vertex: int, ends: Ints, weights: Costs) -> None:
    """Tells the processor that a vertex's arcs will soon be read. It helps when compiled."""


def check_signals() -> None:
    """Lets Ctrl-C into a long loop. The interpreter does that by itself."""


def exported(function: _Function) -> _Function:
    """Marks a function that code outside the core calls."""
    return function
