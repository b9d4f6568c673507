"""What an arc uses of something that a path has only so much of: hops, or one of `budgets`."""

import math
from fractions import Fraction
from typing import Any

from kstar_stream._core.graph import Graph
from kstar_stream._core.native.containers import CostTable, cost_table
from kstar_stream._model.costs import Number, as_number
from kstar_stream._model.errors import InvalidEdgeError
from kstar_stream._model.messages import message, shown
from kstar_stream._model.query import Query

_GRAINS = 2251799813685248.0  # 2 ** 51, so that a float holds the sum of two uses exactly
_FLOAT_ROOM = 1e-12  # 0.1 + 0.2 is within a limit of 0.3
_CURES = "; a file gives them with {numeric_data=}, and {max_cost=} limits the weight itself"


class Use:
    """Hops, of which each arc uses one."""

    limit: float
    least: float  # that any arc uses

    def __init__(self, limit: float, least: float) -> None:
        self.limit, self.least = limit, least

    def of(self, arc: int) -> float:
        return 1.0


class Budget(Use):
    """Uses are scaled to a limit of about 1, and rounded down to a whole number of tiny grains.

    So their sums are exact, and agree whether a path is added up from its start or from its end.
    """

    _graph: Graph
    _key: Any
    _scale: Any  # a power of two, so that scaling is exact
    _quick_scale: float  # the same, or 0 if a float cannot hold it
    _known: CostTable

    def __init__(self, graph: Graph, key: Any, limit: Number) -> None:
        exact = Fraction(limit) * Fraction(1 + _FLOAT_ROOM if type(limit) is float else 1)
        shift = exact.denominator.bit_length() - exact.numerator.bit_length() - 1
        self._scale = Fraction(2) ** (shift if limit else 2000)  # a limit of 0 allows nothing
        self._quick_scale = float(self._scale) if limit and abs(shift) < 900 else 0.0
        self._graph, self._key, self._known = graph, key, cost_table(0, -1.0)
        Use.__init__(self, self._scaled(exact), 0.0)

    def of(self, arc: int) -> float:
        if self._known[arc] < 0:
            self._known[arc] = self._scaled(self._read(arc))
        use: float = self._known[arc]
        return use

    def _read(self, arc: int) -> Number:
        key = self._key
        if callable(key):
            value = key(self._graph.edge(arc))
        else:
            try:
                value = self._graph.data_of(arc)[key]
            except (LookupError, TypeError):
                raise self._refusal(arc, f"has no {key!r} in its data", _CURES) from None
        use = value if type(value) is int else as_number(value)
        if use is None and getattr(value, "dtype", None) == "bool":
            use = int(value)
        if use is None or use < 0:
            fault = f"uses {shown(value)} of {getattr(key, '__name__', key)!r}"
            raise self._refusal(arc, fault, "")
        return use

    def _scaled(self, use: Number) -> float:
        """A use that is far over the limit becomes 2, which is enough to be over it."""
        if type(use) is float:
            use *= 1 - _FLOAT_ROOM
        if self._quick_scale and type(use) in (int, float) and use < _GRAINS:
            grains: float = use * self._quick_scale * _GRAINS
            return grains // 1 / _GRAINS if grains <= _GRAINS else 2.0
        share = math.inf if use == math.inf else Fraction(use) * self._scale
        return math.floor(share * int(_GRAINS)) / _GRAINS if share <= 1 else 2.0

    def _refusal(self, arc: int, fault: str, cures: str) -> InvalidEdgeError:
        edge = self._graph.edge(arc)
        return InvalidEdgeError(
            message(
                "the edge {edge.source!r} -> {edge.target!r} {fault}. For {budgets=}, every edge "
                "needs a number from 0 up" + cures,
                edge=edge,
                fault=fault,
            )
        )


def uses_of(graph: Graph, query: Query) -> list[Use]:
    hops = [] if query.max_hops is None else [Use(float(query.max_hops), 1.0)]
    return [*hops, *[Budget(graph, key, limit) for key, limit in query.budgets.items()]]
