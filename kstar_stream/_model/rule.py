"""Conditions on a path that depend on the way it has come."""

import inspect
from collections.abc import Callable
from typing import Any

from kstar_stream._model.costs import as_number
from kstar_stream._model.edges import Edge
from kstar_stream._model.errors import InvalidEdgeError
from kstar_stream._model.source import Cost


class PathRule:
    """A machine that reads a path's edges in order. A subclass overrides what it needs.

    Its *state* is all that it must remember of the path so far: any hashable value but None. The
    fewer different states there are, the quicker the search.

    >>> from kstar_stream import shortest_paths_sync
    >>> from kstar_stream.sources import MemorySource
    >>> class OneFerry(PathRule):
    ...     initial = 0
    ...     def step(self, ferries, edge):
    ...         ferries += edge.data == "ferry"
    ...         return ferries if ferries <= 1 else None
    >>> graph = MemorySource([(1, 2, 1, "ferry"), (2, 3, 1, "ferry"), (2, 3, 5, "bridge")])
    >>> [path.cost for path in shortest_paths_sync(graph, 1, 3, rule=OneFerry())]
    [6]
    """

    initial: Any = ()
    """The state at the start."""

    def step(self, state: Any, edge: Edge) -> Any:
        """The state after `edge`, or None to forbid it."""
        return state

    def penalty(self, state: Any, edge: Edge) -> Cost:
        """What `edge` costs on top of its weight, from the state before it: 0 or more."""
        return 0

    def weight(self, state: Any, edge: Edge) -> Cost:
        """A new weight for `edge`, from the state before it.

        This may be lighter, so the search then runs from one end only. Prefer `penalty`.
        """
        return edge.weight

    def accepts(self, state: Any) -> bool:
        """Whether a path may end at a target in this state."""
        return True


Charge = Callable[[Any, Edge], Cost] | None


def costs_of(rule: PathRule) -> tuple[Charge, Charge]:
    """The rule's `weight` and `penalty`, or None for one that a search need not call.

    A rule that was written before `penalty` existed may use that name for something of its own: a
    number, a method with other parameters, or one that its `weight` adds already.
    """
    weight, penalty = (
        None if getattr(method, "__func__", None) is getattr(PathRule, name) else method
        for name, method in (("weight", rule.weight), ("penalty", rule.penalty))
    )
    if penalty is None or (weight is not None and _reads_penalty(type(rule))):
        return weight, None
    try:
        inspect.signature(penalty).bind(None, None)
    except (TypeError, ValueError):
        return weight, None
    return weight, penalty


def _reads_penalty(kind: type) -> bool:
    methods = [each for base in kind.__mro__ for each in vars(base).values()]
    codes = [each.__code__ for each in methods if inspect.isfunction(each)]
    return any("penalty" in code.co_names and code.co_name != "penalty" for code in codes)


def checked_penalty(edge: Edge, penalty: object) -> Cost:
    number = as_number(penalty)
    if number is None or number < 0:
        raise InvalidEdgeError(
            f"the rule gave a penalty of {penalty!r} for the edge {edge.source!r} -> "
            f"{edge.target!r}; a penalty is a number from 0 up. Only weight() can lower a cost"
        )
    return number


def checked_state(state: object) -> None:
    try:
        hash(state)
    except TypeError:
        raise TypeError(
            f"the rule gave the state {state!r}, which is not hashable; use a tuple or a frozenset"
        ) from None
