"""What the two rankers share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

from kstar_stream._core.graph import Arc
from kstar_stream._model.source import Cost


@dataclass(slots=True)
class Blocked:
    """No path is proven. Nothing that the ranker knows of is cheaper than `bound`."""

    bound: Cost


# A path as (cost, recipe), or Blocked, or None for a pause in a long piece of work.
Ranked: TypeAlias = tuple[Cost, Any] | Blocked | None


class Ranker(Protocol):
    """Lists paths in order of cost, up to the tree's horizon. It never explores."""

    unfold: Callable[[Any], list[Arc]]
    """From a recipe to its arcs, the one into the goal last. It outlives the ranker."""

    def run(self) -> Iterator[Ranked]:
        """Endless. The tree may change only while this is `Blocked`."""
