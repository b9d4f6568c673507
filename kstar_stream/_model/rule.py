"""Conditions on a path that depend on the way it has come."""

import inspect
import warnings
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
    number, a method with other parameters, or one that its other methods call.
    """
    weight, penalty = (
        None if getattr(method, "__func__", None) is getattr(PathRule, name) else method
        for name, method in (("weight", rule.weight), ("penalty", rule.penalty))
    )
    if not callable(penalty):
        return weight, None
    readers = _readers_of_penalty(type(rule))
    if not readers and _takes_two(penalty):
        return weight, penalty
    if not readers or ("weight" not in readers and _takes_two(penalty)):
        fault = f"{readers[0]}() uses it" if readers else "it does not take (self, state, edge)"
        warnings.warn(
            f"{type(rule).__name__}.penalty is not added to costs, since {fault}; "
            "if it serves another purpose, rename it",
            stacklevel=1,
        )
    return weight, None


def _readers_of_penalty(kind: type) -> list[str]:
    return [
        name
        for base in kind.__mro__
        for name, each in vars(base).items()
        if inspect.isfunction(each) and name != "penalty" and "penalty" in each.__code__.co_names
    ]


def _takes_two(method: Callable[..., object]) -> bool:
    try:
        inspect.signature(method).bind(None, None)
    except (TypeError, ValueError):
        return False
    return True


def penalized(edge: Edge, weight: Cost, penalty: object) -> Cost:
    number = as_number(penalty)
    if number is not None and number >= 0:
        try:
            return weight + number
        except TypeError:
            pass  # a Decimal and a float
    raise InvalidEdgeError(
        f"the rule gave a penalty of {penalty!r} for the edge {edge.source!r} -> {edge.target!r}; "
        "a penalty is a number from 0 up, of the weights' type. Only weight() can lower a cost"
    )


def checked_state(state: object) -> None:
    try:
        hash(state)
    except TypeError:
        raise TypeError(
            f"the rule gave the state {state!r}, which is not hashable; use a tuple or a frozenset"
        ) from None
